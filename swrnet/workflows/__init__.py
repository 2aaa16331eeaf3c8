"""Whole jobs, from a recording to a run folder, with plain arguments."""
