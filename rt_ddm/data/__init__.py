"""What passes between the stages: frames, the rings of wave vectors, and snapshots of the sums."""
