"""The stateful, causal steps that detectors are made of."""
