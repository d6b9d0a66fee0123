"""Files, streams and the simulator: each yields frames."""
