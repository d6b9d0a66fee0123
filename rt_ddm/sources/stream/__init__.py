"""Frames over ZeroMQ."""
