"""The real files give the values that their sources state."""

import numpy as np
import pytest

from swrnet import InputError
from swrnet.recordings import open_recording, read_events


@pytest.mark.parametrize(
    ("folder", "options", "shape", "rate_hz"),
    [
        ("rat-rest", {}, (840 * 1500, 2), 1500),
        ("rat-awake", {}, (550 * 1500, 5), 1500),
        ("rat-chewing", {"rate_hz": 1000}, (150_000, 1), 1000),
        ("rat-probe", {}, (325_632, 3), 32_000),
        ("mouse-swd", {"rate_hz": 256, "segment": 49}, (2048, 2), 256),
        ("formats/openephys-legacy", {}, (133_120, 16), 40_000),
        ("formats/openephys-binary", {}, (66_438, 16), 40_000),
        ("formats/intan-rhd", {}, (40_320, 32), 20_000),
    ],
)
def test_recordings(shared_data, folder, options, shape, rate_hz):
    recording = open_recording(shared_data / folder, **options)
    assert (recording.read().shape, recording.rate_hz) == (shape, rate_hz)
    assert recording.notes == ()


def test_open_ephys_legacy_agrees_with_neo(shared_data):
    from neo.rawio import OpenEphysRawIO

    folder = shared_data / "formats/openephys-legacy"
    neo = OpenEphysRawIO(str(folder))
    neo.parse_header()
    lfp = open_recording(folder).read()
    expected = neo.rescale_signal_raw_to_float(neo.get_analogsignal_chunk(), "float64")
    np.testing.assert_allclose(lfp, expected, rtol=2 * np.finfo(np.float32).eps)
    assert lfp[:, 0].std() == pytest.approx(40.04, abs=0.005)


@pytest.mark.parametrize(
    ("folder", "message"),
    [
        ("formats/neuroscope", "signal file is missing"),
        ("formats/nwb-no-lfp", "holds no LFP"),
        ("rat-chewing", r"data\.rate_hz"),
        ("mouse-swd", "50 segments"),
        ("rat-rest/reference-events.csv", r"labels\.path"),
    ],
)
def test_errors(shared_data, folder, message):
    with pytest.raises(InputError, match=message):
        open_recording(shared_data / folder)


def test_events(shared_data):
    events = read_events(next(shared_data.glob("formats/neuroscope/*.evt")))
    assert len(events) == 4258
    assert next(iter(events)) == pytest.approx((5.6368, 5.6656))
    for name, count in {"rat-rest": 152, "rat-awake": 146}.items():
        folder = shared_data / name
        assert len(read_events(folder / "reference-events.csv", open_recording(folder))) == count
    assert sorted(read_events(shared_data / "mouse-swd/events.csv").columns["clip"]) == [*range(50)]


def test_the_thesis_probe_is_labelled(shared_data, swrnet):
    swrnet("label", f"data.path={shared_data / 'rat-probe'}")
    assert len(read_events("events.csv")) in (15, 16)


@pytest.mark.parametrize(
    ("folder", "expected"),
    [
        ("rat-probe", ["Sharp-wave channel  0", "labels=thesis"]),
        ("rat-rest", ["Ripple channel      0", "labels=thesis"]),
        ("rat-awake", ["labels=consensus", "labels.channels=[0,1,2,3,4]"]),
    ],
)
def test_info_suggests_what_suits_each_animal(shared_data, swrnet, folder, expected):
    out = swrnet("info", f"data.path={shared_data / folder}").out
    assert [text for text in expected if text not in out] == []
