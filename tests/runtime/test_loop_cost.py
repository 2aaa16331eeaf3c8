import numpy as np
import pytest
from rig import Collecting, Scripted, blocks_of, bursts, stream

from swrnet.labelling import make_labels, preset
from swrnet.recordings import open_recording
from swrnet.rig.loop_cost import share_reached
from swrnet.runtime import StreamingDetector

# A tenth of the events is missed, and the others have 0 to 50 ms left.
SCORED = {"performance": {"test": {"slack_ms": [-1] * 20 + np.linspace(0, 50, 180).tolist()}}}


@pytest.mark.parametrize(
    ("block_ms", "n_blocks_late", "delay_ms", "warns"),
    [(23, 1, 35.5, True), (3, 1, 5.5, False), (20, 0, 11, False)],
)
def test_the_delay_and_the_share_reached_are_told(
    tmp_path, block_ms, n_blocks_late, delay_ms, warns
):
    sink, source = Collecting(), Scripted(blocks_of(bursts([], 0.3), length=block_ms))
    sink.n_blocks_late = n_blocks_late
    _, summary, messages = stream(tmp_path, source, [sink], about=SCORED)
    cost = summary["acquisitions"][0]["expected"]
    assert cost["delay_ms"] == pytest.approx(delay_ms)
    assert cost["share_reached"] == pytest.approx(0.9 * (1 - delay_ms / 50), abs=0.01)
    assert f"reaches {cost['share_reached']:.0%} of its events" in messages
    assert ("TOO LATE" in messages) == ("Audio Settings" in messages) == warns


@pytest.mark.parametrize(
    "figures", [{}, {"latency_ms": None}, {"latency_ms": 9.0, "relative_latency": 1.0}]
)
def test_a_file_with_no_figures_says_so(tmp_path, figures):
    source, about = Scripted(blocks_of(bursts([], 0.3), length=40)), {"performance": {"a": figures}}
    _, _, messages = stream(tmp_path, source, [Collecting()], about=about)
    assert "does not say" in messages and "TOO LATE" in messages


def test_the_estimate_for_a_file_of_the_first_release_is_near_the_truth(shared_data):
    detector = StreamingDetector(shared_data / "open-ephys-session" / "model.onnx")
    recording = open_recording(shared_data / "rat-rest" / "rat-rest.lfp")
    times_s = np.r_[detector.process(recording.read()).triggers / 1500, np.inf]
    events = make_labels(recording, preset("thesis", channels=[0])).events
    slack_ms = 1000 * (events.stop_s - times_s[np.searchsorted(times_s, events.start_s)])
    for delay_ms in (4.3, 12.8, 37.6):
        share, is_estimate = share_reached(detector.info, np.array([delay_ms]))
        truth = np.mean(slack_ms[events.start_s > 504] >= delay_ms)
        assert is_estimate and share == pytest.approx(truth, abs=0.1)
