"""Measuring a sample with nobody at the microscope: its frame rate, its fields of view, and their one answer."""
