"""A plate on the page and in its report."""
