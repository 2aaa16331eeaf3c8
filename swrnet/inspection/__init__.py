"""Describing and checking a recording, for `swrnet info`."""
