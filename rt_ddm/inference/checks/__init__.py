"""The warnings: one module per family, and the table that lists them."""
