"""What each command does. These modules are imported only when their command runs."""
