import json

import numpy as np
import onnx
import pytest
from rig import power_detector, write_model

from swrnet import InputError
from swrnet.runtime import StreamingDetector


@pytest.fixture
def model(tmp_path):
    return write_model(tmp_path / "model.onnx")


def test_a_flipped_bit_is_caught_wherever_it_is(model):
    content = model.read_bytes()
    # A file whose checksum has lost its name is read as one that never had a checksum.
    name = content.index(b"swrnet_checksum")
    for position in np.random.default_rng(0).integers(name - 5, size=60):
        damaged = bytearray(content)
        damaged[position] ^= 4
        model.write_bytes(damaged)
        with pytest.raises(InputError, match=r"damaged|newer"):
            StreamingDetector(model)


@pytest.mark.parametrize("kind", ["empty", "cut", "text", "foreign"])
def test_a_file_that_is_no_model_is_refused(model, kind, capfd):
    foreign = power_detector().to_onnx().SerializeToString()
    contents = {"empty": b"", "cut": model.read_bytes()[:900], "text": b"a,b", "foreign": foreign}
    model.write_bytes(contents[kind])
    with pytest.raises(InputError, match="damaged, or is not a swrnet model"):
        StreamingDetector(model)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 2, "novelty": 1}, "newer swrnet"),
        ({"channels": [0, 1], "input_sd_uv": [1, 1]}, "damaged"),
        ({"rate_hz": -1}, "damaged"),
        ({"input_sd_uv": []}, "damaged"),
    ],
)
def test_metadata_that_does_not_fit_is_refused(model, changes, message):
    graph = onnx.load(model)
    stored = json.loads(graph.metadata_props[0].value) | changes
    onnx.helper.set_model_props(graph, {"swrnet": json.dumps(stored)})
    onnx.save(graph, model)
    with pytest.raises(InputError, match=message):
        StreamingDetector(model)


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a file"):
        StreamingDetector(tmp_path)


def test_a_file_exported_for_a_rig_expects_that_rate(tmp_path):
    model = write_model(tmp_path / "model.onnx", input_rate_hz=30_000)
    assert StreamingDetector(model).input_rate_hz == 30_000
