"""Causal stages, and the detectors composed of them."""

from swrnet.detectors.catalogue import build_detector
from swrnet.detectors.detector import Detector

__all__ = ["Detector", "build_detector"]
