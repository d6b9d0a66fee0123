"""The table of `--compare`: a rheometer's moduli or a tracked MSD, from its file to the result."""
