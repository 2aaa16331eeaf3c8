"""Offline labels: the reference that causal detectors learn from and are scored against."""
