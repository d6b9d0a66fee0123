"""Finds the faults of single pixels, rows and frames, and mends those that can be mended."""
