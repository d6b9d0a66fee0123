"""A live run: its threads, its ring buffer and its recording."""
