"""Intan, SpikeGadgets and SpikeGLX through neo, with the checks for gaps that neo lacks."""

import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from swrnet.errors import InputError
from swrnet.progress import progress
from swrnet.recordings.guards import pick
from swrnet.recordings.readers.checks import MICROVOLTS, check_rate, noted
from swrnet.recordings.readers.clock import clock_from_counter
from swrnet.recordings.readers.consecutive import concatenated
from swrnet.recordings.readers.lazy import Lazy, pick_segment
from swrnet.recordings.readers.options import ReadOptions
from swrnet.recordings.recording import Recording

INTAN_SUFFIXES = (".rhd", ".rhs")
INTAN_MAGIC = (b"\x02\x27\x91\xc6", b"\xac\x27\x91\xd6")
INTAN_TEMPERATURE = 20
PACKET_MARK = 0x55
MAX_REC_HEADER_BYTES = 2**24


def open_intan(path: Path, options: ReadOptions) -> Recording:
    """Intan starts a new file every few minutes, and numbers the samples on through them."""
    if not path.is_dir():
        return _open_intan_file(path, options)
    files = [file for file in path.glob("[!.]*") if file.suffix in INTAN_SUFFIXES]
    parts = [_open_intan_file(file, options) for file in progress(sorted(files), "Opening")]
    return concatenated(parts, path.resolve().name)


def _open_intan_file(path: Path, options: ReadOptions) -> Recording:
    from neo.rawio import IntanRawIO

    class Reader(IntanRawIO):
        def _assert_timestamp_continuity(self) -> None:
            """Gaps are kept instead. Neo fails on temperature sensors just after this call."""
            found: list[dict[str, Any]] = vars(self)["_ordered_channel_info"]
            found[:] = [each for each in found if each["signal_type"] != INTAN_TEMPERATURE]

    with path.open("rb") as file:
        if file.read(4) not in INTAN_MAGIC:
            raise InputError(f"{path.name} does not begin as an Intan file does.")
    reader = _parsed(Reader(str(path)))
    recording = _from_neo(reader, _stream(reader, options, path, "0"), 0, path, "Intan")
    stamps = reader._raw_data["timestamp"]
    if reader.file_format != "header-attached":
        files = (path, *sorted(path.parent.glob("*.dat")))
        recording = replace(recording, name=path.resolve().parent.name, files=files)
        stamps = stamps[0] if isinstance(stamps, list) else stamps
    if stamps.size < recording.n_samples:
        return noted(recording, f"time.dat of {recording.name} is incomplete, so gaps go unseen.")
    if recording.rate_hz != reader._global_info["sampling_rate"]:
        raise InputError("That Intan stream is slower than the amplifiers. Leave data.stream out.")
    return _with_counter(recording, stamps.flat)


def open_spike_gadgets(path: Path, options: ReadOptions) -> Recording:
    from neo.rawio import SpikeGadgetsRawIO

    with path.open("rb") as file:
        if b"</Configuration>" not in file.read(MAX_REC_HEADER_BYTES):
            raise InputError(
                f"{path.name} lacks SpikeGadgets' header. Merge it with its workspace in Trodes."
            )
    reader = _parsed(SpikeGadgetsRawIO(str(path)))
    packets, at = reader._raw_memmap, reader._timestamp_byte
    if (packets[:1000, 0] != PACKET_MARK).any():
        raise InputError(
            f"The packets of {path.name} are not laid out as neo expects. Convert it to NWB, or "
            "export it with trodesexport."
        )
    stream = _stream(reader, options, path, "trodes")
    recording = _from_neo(reader, stream, 0, path, "SpikeGadgets")
    return _with_counter(recording, packets[:, at : at + 4].view("<u4")[:, 0])


def open_spike_glx(path: Path, options: ReadOptions) -> Recording:
    from neo.rawio import SpikeGLXRawIO

    if not path.is_dir() and not path.with_suffix(".bin").is_file():
        raise InputError(f"{path.name} has no {path.with_suffix('.bin').name} beside it.")
    reader = _parsed(SpikeGLXRawIO(str(path if path.is_dir() else path.parent)))
    parts = sorted(reader.signals_info_list, key=lambda part: part["seg_index"])
    if not path.is_dir():
        parts = [part for part in parts if Path(part["bin_file"]) == path.with_suffix(".bin")]
    streams = sorted({part["stream_name"] for part in parts})
    stream = pick(streams, options.stream, path, "stream", "data.stream")
    parts = [part for part in parts if part["stream_name"] == stream]
    names = [Path(part["bin_file"]).name for part in parts]
    part = parts[pick_segment(names, options.segment, path.name)]
    index = list(reader.header["signal_streams"]["name"]).index(stream)
    signal = Path(part["bin_file"])
    recording = _from_neo(reader, index, part["seg_index"], signal, "SpikeGLX")
    return replace(
        recording,
        rate_hz=part["sampling_rate"],
        gain_uv=_spike_glx_gains_uv(part, recording),
        files=(signal, Path(part["meta_file"])),
    )


def _spike_glx_gains_uv(part: dict[str, Any], recording: Recording) -> Any:
    """Neo takes gains by position, which is wrong when only some channels were saved."""
    if part["device_kind"] != "imec":
        return recording.gain_uv
    meta, column = part["meta"], 4 if part["stream_kind"] == "lf" else 3
    table = [entry.split() for entry in meta["imroTbl"]]
    if len(table[0]) != 6 and "imProbeOpt" not in meta:
        return part["channel_gains"][0]  # one gain for the whole probe
    numbers = [int(re.sub(r"\D", "", name)) for name in recording.channel_names]
    gains = np.array([float(table[number][column]) for number in numbers])
    return 1e6 * float(meta["imAiRangeMax"]) / 512 / gains


def _parsed(reader: Any) -> Any:
    reader.logger.disabled = True  # we say what matters ourselves
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        reader.parse_header()
    return reader


def _stream(reader: Any, options: ReadOptions, path: Path, electrodes_id: str) -> int:
    """The electrodes, unless an auxiliary stream is asked for."""
    streams = reader.header["signal_streams"]
    if options.stream is None and electrodes_id in streams["id"]:
        return list(streams["id"]).index(electrodes_id)
    names = streams["name"].tolist()
    return names.index(pick(names, options.stream, path, "stream", "data.stream"))


def _from_neo(reader: Any, stream: int, segment: int, path: Path, kind: str) -> Recording:
    channels = reader.header["signal_channels"]
    channels = channels[channels["stream_id"] == reader.header["signal_streams"]["id"][stream]]
    units_uv = np.array([MICROVOLTS.get(unit.lower(), 1.0) for unit in channels["units"]])

    def fetch(start: int, stop: int, columns: list[int]) -> np.ndarray:
        return np.asarray(reader.get_analogsignal_chunk(0, segment, start, stop, stream, columns))

    return Recording(
        Lazy((int(reader.get_signal_size(0, segment, stream)), len(channels)), fetch),
        check_rate(float(channels["sampling_rate"][0]), path.name),
        channels["gain"] * units_uv,
        channels["offset"] * units_uv,
        name=path.name,
        files=(path,),
        format=kind,
        scale_source="file" if channels["units"][0].lower() in MICROVOLTS else "assumed",
        clock_start_s=float(reader.get_signal_t_start(0, segment, stream)),
        channel_names=tuple(channels["name"].tolist()),
    )


def _with_counter(recording: Recording, counter: Any) -> Recording:
    if recording.n_samples == 0:
        return recording  # refused later
    clock = clock_from_counter(counter, recording.n_samples, recording.rate_hz, recording.name)
    return clock.applied_to(recording)
