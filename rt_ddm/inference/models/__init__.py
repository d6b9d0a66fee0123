"""Models of the ISF, their fits over q, and rheology."""
