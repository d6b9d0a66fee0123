"""Simulated samples with known answers. Lengths are in pixels and times in frames."""
