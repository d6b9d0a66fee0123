"""Time-cure superposition: the gel point, the master curves and the shift factors of a sample that sets."""
