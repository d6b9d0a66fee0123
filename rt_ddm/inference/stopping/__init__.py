"""The stop rule, and its memory of earlier checks."""
