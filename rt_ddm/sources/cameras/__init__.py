"""Cameras that rt-ddm drives itself."""
