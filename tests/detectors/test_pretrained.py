"""The shipped models, on simulated animals that they have not seen."""

import numpy as np
import onnx
import pytest
from onnx import numpy_helper

from swrnet import InputError
from swrnet.exporting.onnx_file import TOLERANCE, largest_error, model_bytes
from swrnet.labelling import make_labels, preset
from swrnet.presets import PRETRAINED_LABELLERS
from swrnet.recordings.intervals import Intervals
from swrnet.runs.pretrained import NAMES, example_lfp, load_pretrained
from swrnet.runtime import StreamingDetector
from swrnet.runtime.model_file import SHIPPED_FOLDER
from swrnet.scoring.matching import match
from swrnet.simulation.ripples import RippleSimulator
from swrnet.simulation.tetrodes import TetrodeSimulator

EACH = pytest.mark.parametrize("name", NAMES)
ANIMALS = {
    "pretrained": RippleSimulator(seed=5, duration_s=150, rate_hz=1250),
    "pretrained_consensus": TetrodeSimulator(seed=5, duration_s=240, n_tetrodes=4),
}


def exported(name, channels, folder):
    detector, info = load_pretrained(name, channels)
    (folder / "model.onnx").write_bytes(model_bytes(detector.to_onnx(), info))
    return StreamingDetector(folder / "model.onnx")


@EACH
def test_the_shipped_file_is_a_fresh_export(name, tmp_path):
    """If not, run `python experiments/pretrain.py --export-only`."""
    fresh, shipped = exported(name, [0], tmp_path), StreamingDetector(name)
    assert shipped.info == fresh.info
    paths = tmp_path / "model.onnx", SHIPPED_FOLDER / f"{name}.onnx"
    graphs = [onnx.load(path).graph for path in paths]
    assert [node.op_type for node in graphs[0].node] == [node.op_type for node in graphs[1].node]
    for new, old in zip(*(graph.initializer for graph in graphs), strict=True):
        np.testing.assert_allclose(*map(numpy_helper.to_array, (new, old)), rtol=1e-5, atol=1e-6)
    lfp = ANIMALS[name].changed(duration_s=40).simulate()[0].read()
    np.testing.assert_allclose(shipped.process(lfp).scores, fresh.process(lfp).scores, atol=1e-3)


@EACH
def test_it_finds_the_labellers_events_at_any_scale_with_no_training(name, tmp_path):
    recording = ANIMALS[name].simulate()[0]
    labels = make_labels(recording, preset(PRETRAINED_LABELLERS[name]))
    detector, spans = exported(name, labels.channels, tmp_path), Intervals(0, recording.duration_s)
    for gain in (0.2, 1, 2.5):
        detector.reset()
        fired_s = detector.process(gain * recording.read()).triggers / recording.rate_hz
        assert match(fired_s, labels.events, spans - labels.excluded).metrics()["f1"] > 0.75


@EACH
def test_a_dead_channel_changes_nothing(name, tmp_path):
    lfp = example_lfp(name, 2)
    live = exported(name, [0, 1], tmp_path).process(lfp).scores
    with_dead = exported(name, [0, 1, 2], tmp_path).process(np.c_[lfp, np.zeros(len(lfp))]).scores
    np.testing.assert_allclose(with_dead[len(lfp) // 2 :], live[len(lfp) // 2 :], atol=0.1)


@EACH
@pytest.mark.parametrize("n_channels", [1, 5])
def test_the_example_has_a_trigger_and_verifies_the_export(name, n_channels, tmp_path):
    detector, lfp = load_pretrained(name, range(n_channels))[0], example_lfp(name, n_channels)
    assert largest_error(detector.runner(), detector, lfp) < TOLERANCE
    assert len(exported(name, range(n_channels), tmp_path).process(lfp).triggers)


def test_noise_alone_does_not_become_events(tmp_path):
    lfp = np.random.default_rng(0).normal(0, 20, (1500 * 300, 4))
    assert len(exported("pretrained_consensus", range(4), tmp_path).process(lfp).triggers) == 0


@pytest.mark.parametrize("channels", [[], [1, 1], [-1], range(65)])
def test_impossible_channels_are_refused(channels):
    with pytest.raises(InputError, match="different channels"):
        load_pretrained("pretrained", channels)
