"""From frames as they come to a Snapshot: what to keep, and where in time it belongs."""
