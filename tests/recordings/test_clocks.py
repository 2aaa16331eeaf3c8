"""Dropped samples, and counters that wrap or restart, in every format that has a clock."""

import inspect

import numpy as np
import pytest
from recordings import format_writers as write
from recordings.format_writers import FIRST, GAIN_UV, RATE_HZ, WRITERS, noise_counts

from swrnet import InputError
from swrnet.labelling import make_labels, preset
from swrnet.recordings import Recording, open_recording
from swrnet.recordings.readers.timestamps import clock_from_counter, clock_from_times
from swrnet.simulation.ripples import RippleSimulator

NUMBERED = [name for name in WRITERS if "numbers" in inspect.signature(WRITERS[name]).parameters]
COUNTS = noise_counts()


def opened(name, folder, numbers, counts=COUNTS):
    path, options = WRITERS[name](folder, counts, numbers=numbers)
    return open_recording(path, **options)


def held(numbers, values):
    """By a plain loop: gaps of one or two repeat the value before, and longer ones are NaN."""
    rows = [values[0]]
    for step, value in zip(np.diff(numbers), values[1:], strict=True):
        rows += [rows[-1] if step <= 3 else value * np.nan] * (step - 1) + [value]
    return np.array(rows)


@pytest.mark.parametrize("name", NUMBERED)
def test_short_gaps_are_bridged_and_counted(name, tmp_path, caplog):
    counts = noise_counts(8192)
    numbers = FIRST + np.arange(8192) + np.repeat([0, 1, 3, 6], [1024, 1024, 1024, 5120])
    recording, expected = opened(name, tmp_path, numbers, counts), held(numbers, counts * GAIN_UV)
    for start, stop in [(0, None), (1024, 1025), (2050, 2060), (3074, 3077), (3076, 3080)]:
        np.testing.assert_allclose(recording.read(start, stop), expected[start:stop], atol=2e-3)
    np.testing.assert_allclose(list(recording.gaps), np.divide([(3075, 3077)], RATE_HZ))
    bridged = np.divide([(1024, 1024), (2049, 2050)], RATE_HZ)
    np.testing.assert_allclose(list(recording.bridged), bridged)
    assert "dropped 3 samples (0.002 s) in 2 gaps" in caplog.text


@pytest.mark.parametrize("seed", range(4))
def test_any_dropped_samples_are_put_back(seed):
    rng = np.random.default_rng(seed)
    present = np.ones(100_000, bool)
    for start in [65_536, *rng.integers(1, 90_000, 20)]:
        present[start : start + rng.choice([1, 2, 3, 900])] = False
    numbers = np.flatnonzero(present)
    jittered_s = 1e5 + (numbers + rng.uniform(-0.05, 0.05, len(numbers))) / 1250
    expected = held(numbers, numbers * 1.0)
    for clock in (
        clock_from_counter(numbers + 7, len(numbers), 1250, "x"),
        clock_from_times(jittered_s, "x"),
    ):
        placed = clock.spread(numbers[:, None], clock.starts_s[0])[:, [0]][:, 0]
        np.testing.assert_array_equal(placed, expected)


def test_dropped_packets_cost_no_event(tmp_path):
    simulated, _ = RippleSimulator(duration_s=40, rate_hz=RATE_HZ).simulate()
    counts = np.rint(simulated.read(channels=[6]) / GAIN_UV).astype(np.int16)
    kept = np.delete(np.arange(len(counts)), np.arange(499, len(counts) - 1, 1000))
    whole = make_labels(Recording(counts, RATE_HZ, GAIN_UV), preset("thesis"))
    dropped = make_labels(opened("spike_gadgets", tmp_path, kept, counts[kept]), preset("thesis"))
    assert len(whole.events) >= 10
    np.testing.assert_allclose(list(dropped.events), list(whole.events), atol=0.003)


@pytest.mark.parametrize("name", NUMBERED)
@pytest.mark.parametrize("restart_to", [0, FIRST + 500])
def test_a_counter_that_restarts_opens_with_a_warning(name, restart_to, tmp_path, caplog):
    numbers = np.r_[FIRST + np.arange(1024), restart_to + np.arange(3072)]
    recording = opened(name, tmp_path, numbers)
    np.testing.assert_allclose(recording.read(), COUNTS * GAIN_UV, atol=2e-3)
    assert "go back once at 0.512 s" in caplog.text
    assert recording.clock_start_s == pytest.approx((restart_to - 1024) / RATE_HZ)


@pytest.mark.parametrize("wrong_by", [-150, 10**6])
def test_one_wrong_number_makes_no_gap(wrong_by):
    numbers = np.r_[0:500, 600:1000]
    numbers[200] += wrong_by
    for clock in (clock_from_counter(numbers, 900, 1e3, "x"), clock_from_times(numbers / 1e3, "x")):
        np.testing.assert_allclose(list(clock.gaps(clock.starts_s[0])), [(0.5, 0.599)])


@pytest.mark.parametrize(
    ("name", "top"), [("intan", 2**31), ("intan_split", 2**31), ("spike_gadgets", 2**32)]
)
@pytest.mark.parametrize("n_dropped", [0, 50])
def test_a_counter_that_wraps_counts_on(name, top, n_dropped, tmp_path):
    numbers = top - 1000 + np.arange(4096) + n_dropped * (np.arange(4096) >= 990)
    recording = opened(name, tmp_path, numbers)
    np.testing.assert_allclose(recording.read(), held(numbers, COUNTS * GAIN_UV), atol=2e-3)
    assert len(recording.notes) == len(recording.gaps) == bool(n_dropped)


def test_intan_files_follow_each_other_across_a_wrap(tmp_path):
    for i in range(3):
        numbers = 2**31 - 5000 + 4097 * i + np.arange(4096)
        write.intan(tmp_path, COUNTS, numbers=numbers)[0].rename(tmp_path / f"s_{i}.rhd")
    recording = open_recording(tmp_path)
    assert (recording.n_samples, len(recording.gaps), len(recording.bridged)) == (12290, 0, 2)
    np.testing.assert_allclose(recording.read(4095, 4098), COUNTS[[-1, -1, 0]] * GAIN_UV, atol=2e-3)


@pytest.mark.parametrize("step", [0, 12])
def test_numbers_that_do_not_count_samples_are_set_aside(step, tmp_path, caplog):
    assert opened("open_ephys", tmp_path, step * np.arange(4096)).n_samples == 4096
    assert "do not count its samples" in caplog.text


def test_times_in_no_order_are_refused():
    times_s = np.arange(5000) / 1000
    with pytest.raises(InputError, match="do not rise"):
        clock_from_times(np.r_[times_s, np.random.default_rng(0).permutation(times_s)[:400]], "x")
