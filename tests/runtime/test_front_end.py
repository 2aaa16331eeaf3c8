import numpy as np
import pytest
from rig import bursts, found, random_blocks, write_model

from swrnet.runtime import StreamingDetector
from swrnet.runtime.front_end import FrontEnd
from swrnet.runtime.guarded_graph import GuardedGraph
from swrnet.runtime.model_file import GraphRunner


def bad_by_a_plain_loop(lfp, long_repeats=100, edge_uv=500, max_step_uv=2000):
    last, repeats, entry = np.zeros((3, lfp.shape[1]))
    for index, row in enumerate(lfp):
        usable, step = np.isfinite(row).all(), np.abs(row - last)
        if not usable or index == 0:
            repeats, entry, bad = 0 * last, 0 * last, not usable
        else:
            leaves = step * np.minimum(repeats, 8) >= edge_uv
            repeats, entry = np.where(step, 0, repeats + 1), np.where(step, step, entry)
            enters = (repeats <= 8) & (repeats * entry >= edge_uv) | (row == 0) & (
                2 * step >= edge_uv
            )
            bad = (leaves | enters | (step > max_step_uv)).any() or (repeats >= long_repeats).all()
        last = row if usable else last
        yield bad


@pytest.mark.parametrize("seed", range(12))
def test_bad_samples_are_those_of_a_plain_loop_in_any_blocks(seed):
    rng, n_channels = np.random.default_rng(seed), 1 + seed % 3
    lfp = 8 * np.round(bursts([1], 3, n_channels=n_channels, seed=seed) / 8) + 200 * (seed % 5)
    for start in rng.integers(0, 3000, 25):
        columns = rng.choice([slice(None), slice(0, 1)])
        value = rng.choice([0, np.nan, 3000, lfp[start, 0], lfp[start, 0] + 100])
        lfp[start : start + rng.choice([1, 2, 5, 30, 150]), columns] = value
    expected = list(bad_by_a_plain_loop(lfp))
    for blocks in ([lfp], random_blocks(lfp, seed), lfp[:, None]):
        front_end = FrontEnd(1000, 1000, n_channels, max_step_uv=2000)
        assert np.concatenate([front_end.process(b).suspect for b in blocks]).tolist() == expected
        assert front_end.n_bad == sum(expected)


@pytest.mark.parametrize("rate_hz", [1000, 1500, 30_000])
@pytest.mark.parametrize("duration_s", [0.001, 0.02, 0.3])
@pytest.mark.parametrize("fill_uv", [0, -100])
def test_a_dropout_triggers_nothing(tmp_path, rate_hz, duration_s, fill_uv):
    lfp = bursts([0.5, 1.5], 2, rate_hz) + 900
    lfp[round(0.8 * rate_hz) :][: round(duration_s * rate_hz) + 1] = fill_uv
    detector = StreamingDetector(write_model(tmp_path / "m.onnx"), rate_hz)
    assert found(detector.process(lfp).triggers, rate_hz) == [0.5, 1.5]


@pytest.mark.parametrize("quantum_uv", [0.195, 1, 4.7, 12])
@pytest.mark.parametrize("rate_hz", [1000, 30_000])
def test_quantised_data_and_one_dead_channel_are_not_bad(rate_hz, quantum_uv):
    live = quantum_uv * np.round(bursts([1, 2, 3], 10, rate_hz) / quantum_uv)
    for lfp in (live, np.c_[live, np.full_like(live, 700)]):
        front_end = FrontEnd(rate_hz, 1000, lfp.shape[1], max_step_uv=2000)
        assert not front_end.process(lfp).suspect.any()


def test_blanking_is_not_taken_for_flat_input(tmp_path):
    detector = StreamingDetector(write_model(tmp_path / "m.onnx", blank_ms=200))
    assert found(detector.process(bursts([0.5, 1.0], 2)).triggers) == [0.5, 1.0]
    assert detector.n_bad_samples == 0


class Counting(GraphRunner):
    """Its score is the sum of its input. Its state is that sum, and a count of the samples."""

    def __init__(self):
        self.state = np.zeros(2, np.float32)

    def process(self, lfp):
        scores = self.state[0] + np.cumsum(lfp[:, 0])
        self.state = self.state + np.array([lfp.sum(), len(lfp)], np.float32)
        return scores


@pytest.mark.parametrize("length", [1, 7, 300])
def test_a_failed_score_clears_all_but_the_kept_state_at_that_sample(length):
    lfp, graph = np.ones((300, 1), np.float32), GuardedGraph(Counting(), 5, 1000, (1, 2))
    lfp[100] = np.inf
    parts = [
        graph.process(block, np.zeros(len(block), bool))
        for block in np.split(lfp, range(length, 300, length))
    ]
    scores, blocked = map(np.concatenate, zip(*parts, strict=True))
    assert scores.tolist() == [*range(1, 101), np.inf, *range(1, 200)]
    assert np.flatnonzero(blocked).tolist() == [*range(5), *range(100, 106)]
    assert graph.runner.state.tolist() == [199, 299]
