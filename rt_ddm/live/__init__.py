"""One run of frames that arrive as it goes: the threads that carry them, and the refits."""
