"""Statistics and linear algebra that know nothing of microscopy."""
