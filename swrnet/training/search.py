"""Finding the best of many candidates that are slow to judge."""

from collections.abc import Callable
from functools import cache


def finest_peak(merit: Callable[[int], float], n_candidates: int, stride: int) -> int:
    """The index with the most merit, where neighbours are alike: every `stride`th is tried, and
    then those around the best.
    """
    merit = cache(merit)
    rough = max(range(0, n_candidates, stride), key=merit)
    return max(range(max(rough - stride + 1, 0), min(rough + stride, n_candidates)), key=merit)
