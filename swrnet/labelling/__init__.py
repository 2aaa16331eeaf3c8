"""Offline labels: the reference that causal detectors learn from and are scored against."""

from swrnet.labelling.labels import make_labels
from swrnet.labelling.presets import preset

__all__ = ["make_labels", "preset"]
