"""Describing a recording, a model file or a run, for `swrnet info`."""
