"""What a microscope's optics do to the decay of its images."""
