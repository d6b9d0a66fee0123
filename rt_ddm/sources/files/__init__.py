"""Recordings on disk. Every reader is lazy: it holds one frame, or one chunk, at a time."""
