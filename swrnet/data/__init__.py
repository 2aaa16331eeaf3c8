"""Recordings made ready for a detector: labels, splits, the cache and the windowed dataset."""
