"""Detectors by kind. A stored run names a kind from this table, never code to import."""

from collections.abc import Mapping
from typing import Any

from swrnet.detectors.detector import AnyDetector
from swrnet.detectors.envelopes import AdaptiveGain, Cusum, EnvelopeFilter, PowerWindow
from swrnet.detectors.filterbank_rnn import FilterbankRnn
from swrnet.detectors.filters import RectifiedFilter, SmoothedPower
from swrnet.detectors.gevec import GEVec
from swrnet.detectors.plain_rnn import PlainRnn
from swrnet.detectors.spindles import EigenDetector, WaveletDetector
from swrnet.errors import InputError

KINDS: dict[str, type[AnyDetector]] = {
    "filter": RectifiedFilter,
    "smoothed_power": SmoothedPower,
    "power_window": PowerWindow,
    "envelope_filter": EnvelopeFilter,
    "adaptive_gain": AdaptiveGain,
    "cusum": Cusum,
    "eigenvalues": EigenDetector,
    "wavelet": WaveletDetector,
    "gevec": GEVec,
    "rnn": PlainRnn,
    "filterbank_rnn": FilterbankRnn,
}


def build_detector(
    kind: str, settings: Mapping[str, Any], rate_hz: float, n_channels: int
) -> AnyDetector:
    """An unfitted detector. `settings` are the keys of its file in `conf/model`."""
    if kind not in KINDS:
        raise InputError(f"Unknown model.kind {kind!r}. Choose from: {', '.join(KINDS)}.")
    return KINDS[kind](KINDS[kind].settings_type.parse(settings), rate_hz, n_channels).eval()
