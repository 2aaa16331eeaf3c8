"""Neuroscope: interleaved integers, described by an `.xml` of the same name."""

from pathlib import Path
from xml.etree import ElementTree

from swrnet.recordings.readers.arrays import map_int16
from swrnet.recordings.readers.options import ReadOptions
from swrnet.recordings.recording import Recording


def open_neuroscope(path: Path, options: ReadOptions) -> Recording:
    root = ElementTree.parse(path.with_suffix(".xml")).getroot()

    def number(key: str) -> float:
        return float(root.findtext(f"*/{key}", "nan"))

    rate_hz = number("samplingRate" if path.suffix == ".dat" else "lfpSamplingRate")
    gain_uv = number("voltageRange") * 1e6 / (2 ** number("nBits") * number("amplification"))
    raw = map_int16(path, int(number("nChannels")))
    return Recording(
        raw,
        options.rate_hz or rate_hz,
        options.gain_uv or gain_uv,
        name=path.name,
        files=(path, path.with_suffix(".xml")),
    )
