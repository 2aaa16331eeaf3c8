"""Bare arrays: in memory, or in `.npy`, `.npz` and `.mat` files."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from swrnet.errors import InputError
from swrnet.recordings.guards import listed, pick
from swrnet.recordings.readers.checks import MIN_RATE_HZ, UNKNOWN_RATE, noted
from swrnet.recordings.readers.lazy import Lazy, pick_segment, time_first
from swrnet.recordings.readers.options import ReadOptions
from swrnet.recordings.readers.timestamps import clock_from_times, usual_step
from swrnet.recordings.recording import Recording
from swrnet.recordings.tables import simplified
from swrnet.recordings.variables import is_numeric, read_variables

RATE_NAMES = {"fs", "sr", "srate", "sfreq", "rate", "samplerate", "samplingrate", "fsample"}
RATE_NAMES |= {"samplingfrequency", "samplingfreq", "samplefrequency", "sampfreq", "samprate"}
TIME_NAMES = {"t", "ts", "time", "times", "timestamp", "timestamps", "tvec", "sec", "seconds"}
TIME_UNITS_S = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6}
MIN_SIGNAL_SAMPLES = 100


def open_npy(path: Path, options: ReadOptions) -> Recording:
    with path.open("rb") as file:
        if b"'|O'" in file.read(128):
            raise InputError(
                f"{path.name} holds Python objects, which swrnet never loads: they can run code. "
                "Save the signal as a plain numeric array."
            )
    array = np.lib.format.open_memmap(path, "r")
    return replace(from_array(array, path.name, options), files=(path,), format="NumPy")


def open_variables(path: Path, options: ReadOptions) -> Recording:
    variables = read_variables(path)
    names = [name for name, array in variables.items() if math.prod(array.shape) > 1]
    if options.variable is None:
        long = [name for name in names if max(variables[name].shape) >= MIN_SIGNAL_SAMPLES]
        names = [name for name in long if time_unit_s(name.split(".")[-1]) is None]
    if not names:
        raise InputError(
            f"{path.name} holds no signal. Its numeric variables: {listed(variables) or 'none'}. "
            "Cells, objects and arrays of structs are not read: save the signal as a matrix."
        )
    name = pick(names, options.variable, path, "variable", "data.variable")
    parent = name.rpartition(".")[0]
    beside = {
        key.rpartition(".")[2]: array
        for key, array in variables.items()
        if key.rpartition(".")[0] == parent and key != name
    }
    label = f"{path.name} ({name})" if options.variable else path.name
    recording = from_array(variables[name], label, options, beside)
    kind = "NumPy" if path.suffix.lower() == ".npz" else "MATLAB"
    return replace(recording, files=(path,), format=kind)


def from_array(
    array: Any, name: str, options: ReadOptions, beside: dict[str, Any] | None = None
) -> Recording:
    """The longer side is time. `beside` are the other variables, with perhaps a rate or times."""
    array = _one_segment(array, name, options)
    channels_first = len(array.shape) == 2 and array.shape[0] < array.shape[1]
    rate_hz = _stated_rate_hz(beside or {}, name, options)
    recording = Recording(time_first(array, channels_first), rate_hz, name=name)
    if channels_first and recording.n_channels > 1:
        recording = noted(recording, f"{name} is read as (channel, time): {array.shape}.")
    for key, times in (beside or {}).items():
        unit_s = time_unit_s(key)
        if unit_s is not None and math.prod(times.shape) == recording.n_samples:
            return with_times(recording, np.ravel(times), unit_s, options)
    return with_time_column(recording, options)


def _one_segment(array: Any, name: str, options: ReadOptions) -> Any:
    if isinstance(array, np.ndarray) and array.ndim > 2:
        array = array.squeeze()
    if not is_numeric(array) or len(array.shape) not in (1, 2, 3) or 0 in array.shape:
        raise InputError(
            f"{name} is an array of {array.dtype} with shape {array.shape}. "
            "A recording is an array of numbers with shape (time, channel)."
        )
    if len(array.shape) < 3:
        pick_segment([f"shape {array.shape}"], options.segment, name)
        return array
    if options.segment is None or options.segment >= array.shape[0]:
        raise InputError(
            f"{name} has shape {array.shape}: {array.shape[0]} segments, which are never joined. "
            f"Pick one with data.segment=0 to {array.shape[0] - 1}."
        )
    return array[options.segment, :, :]


def _stated_rate_hz(beside: dict[str, Any], name: str, options: ReadOptions) -> float:
    rates_hz = {
        key: float(np.ravel(value)[0])
        for key, value in beside.items()
        if simplified(key).removesuffix("hz") in RATE_NAMES and math.prod(value.shape) == 1
    }
    if len(set(rates_hz.values())) < 2:
        return next(iter(rates_hz.values()), UNKNOWN_RATE)
    if options.rate_hz is None:
        choices = listed(f"{key} = {rate_hz:g}" for key, rate_hz in rates_hz.items())
        raise InputError(f"{name} states several rates: {choices}. Give data.rate_hz=RATE.")
    return UNKNOWN_RATE


def time_unit_s(name: str) -> float | None:
    """The unit that a name such as `time_ms` states, 0 for plain `time`, None for other names."""
    name = simplified(name)
    if name in TIME_NAMES:
        return 0.0
    units_s = TIME_UNITS_S.items()
    return next((s for unit, s in units_s if name.removesuffix(unit) in TIME_NAMES), None)


def with_time_column(recording: Recording, options: ReadOptions) -> Recording:
    """A first column that only ever rises, beside columns that do not, is time."""
    stored, (n_samples, n_columns) = recording.raw, recording.raw.shape
    if n_columns < 2 or n_samples < MIN_SIGNAL_SAMPLES:
        return recording
    with np.errstate(all="ignore"):
        steps = np.diff(np.asarray(stored[0:1000, [0, n_columns - 1]], dtype=float), axis=0)
    rising = (steps >= 0).all(axis=0) & ((steps > 0).mean(axis=0) > 0.5)
    if not rising[0] or rising[1]:
        return recording
    raw = Lazy((n_samples, n_columns - 1), lambda a, b, kept: stored[a:b, [c + 1 for c in kept]])
    recording = replace(recording, raw=raw, channel_names=recording.channel_names[1:])
    recording = noted(recording, f"The first column of {recording.name} is read as time.")
    return with_times(recording, stored[0:n_samples, [0]][:, 0], 0.0, options)


def with_times(
    recording: Recording, times: np.ndarray, unit_s: float, options: ReadOptions
) -> Recording:
    """Times of no stated unit (0) are seconds, or ms, µs or samples if only those fit the rate."""
    step, _ = usual_step(times, recording.name)
    known_hz = (options.rate_hz or 0) if math.isnan(recording.rate_hz) else recording.rate_hz
    if not unit_s:
        units_s = [1.0, 1e-3, 1e-6, 1 / known_hz] if known_hz else []
        fitting = [each for each in units_s if abs(step * each * known_hz - 1) < 0.01]
        if not fitting and step > 1 / MIN_RATE_HZ:
            raise InputError(
                f"The times in {recording.name} step by {step:g}, so they are not seconds. "
                "Give the data.rate_hz that fits them as ms, µs or sample numbers."
            )
        unit_s = fitting[0] if fitting else 1.0
    clock = clock_from_times(times if unit_s == 1 else times * np.float64(unit_s), recording.name)
    if abs(clock.rate_hz / recording.rate_hz - 1) > 0.01:
        raise InputError(
            f"{recording.name} states {recording.rate_hz:g} Hz, but its times run at "
            f"{clock.rate_hz:g} Hz. Save it without the one that is wrong."
        )
    return clock.applied_to(recording)
