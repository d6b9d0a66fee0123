"""`rt-ddm app`: many samples, from the page alone."""
