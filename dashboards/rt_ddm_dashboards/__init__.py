"""A Result in, a picture out: the figures, the live page and the reports. It has no public names."""
