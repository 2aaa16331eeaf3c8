"""Train a causal detector of hippocampal ripples for each animal, and run it on the rig."""

from swrnet.errors import InputError

__version__ = "0.1.0"
__all__ = ["InputError", "__version__"]
