"""Frames in, sums of |F(t + lag) - F(t)|^2 per time block, lag and ring out."""
