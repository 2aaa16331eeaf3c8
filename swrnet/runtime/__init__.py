"""Running an exported detector. Nothing here imports PyTorch."""

from swrnet.runtime.streaming import StreamingDetector, StreamingResult

__all__ = ["StreamingDetector", "StreamingResult"]
