"""Paths, flags and users' YAML on the command line."""

import io
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import OmegaConf

from swrnet.commands.arguments import for_hydra
from swrnet.commands.main import main
from swrnet.recordings import read_events
from swrnet.simulation.ripples import RippleSimulator

NAMES = ["my rat é", "[old] rat", "a,b", "a=b (2)", "2024", "${x}", "it's", "true", "{a:1}", "[a]"]
SHORT = "data.simulator.duration_s=20"


def parsed(*words):
    """What Hydra and OmegaConf make of the first override: one value for each job."""
    override = OverridesParser.create().parse_override(for_hydra(list(words))[0])
    values = list(override.sweep_iterator()) if override.is_sweep_override() else [override.value()]
    values = [override._convert_value(value) for value in values]
    return OmegaConf.to_container(OmegaConf.create(values), resolve=True)


@pytest.mark.parametrize("seed", range(3))
def test_any_text_survives_as_a_path(seed):
    rng = np.random.default_rng(seed)
    pieces = [*"ab é,=[]{}()$:'\\/*#+ ", "${", "\\\\", "C:\\"]
    for _ in range(60):
        text = "x" + "".join(rng.choice(pieces, rng.integers(1, 9)))
        for key in ("data.path", "+labels.speed_path", "data.cache_dir", "out", "log"):
            assert parsed(f"{key}={text}") == [text]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["data.path=[a b.lfp, C:\\x\\é.lfp]"], [["a b.lfp", "C:\\x\\é.lfp"]]),
        (["data.path=['a,b',[old] c]"], [["a,b", "[old] c"]]),
        (["-m", "data.path=a b,é"], ["a b", "é"]),
        (["data.path=[a,b],[c]", "-m"], [["a", "b"], ["c"]]),
        (["-m", "data.path=real, file,b"], ["real, file", "b"]),
        (["-m", "out=a,b"], ["a,b"]),
        (["data.path='a b'"], ["a b"]),
        (['out=C:\\my runs"'], ["C:\\my runs"]),
        (["data.path=null"], [None]),
        (["data.path=~/a"], [os.path.expanduser("~/a")]),  # noqa: PTH111
        (["labels.table=Données (2)"], ["Données (2)"]),
        (["--cfg", "job", "-m", "model.delays=range(1,3)"], [1, 2]),
    ],
)
def test_lists_sweeps_and_names(words, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("real, file").touch()
    assert parsed(*words) == expected


@pytest.fixture(scope="module")
def lfp():
    return RippleSimulator(duration_s=20).simulate()[0].read(channels=[6])


@pytest.mark.parametrize("name", NAMES)
def test_odd_names_work_in_and_out(name, swrnet, lfp):
    Path(name).mkdir()
    np.savez(Path(name, "a.npz"), lfp=lfp, fs=1000)
    swrnet("label", f"data.path={name}", f"out={name}/{name}")
    assert len(read_events(Path(name, name))) > 3


def test_a_flag_may_stand_anywhere(swrnet, lfp):
    for name in ("a b", "é${x}"):
        np.savez(f"{name}.npz", lfp=lfp, fs=1000)
    out = swrnet(
        "info", "seed=1", "-m", "data.path=a b.npz,é${x}.npz", "hydra.sweep.dir=[s], ${y}"
    ).out
    assert out.count("Next:") == 2
    assert "é${x}.npz (NumPy)" in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["rat.lfp"], "data.path=FILE"),
        (["data.path=my", "rat.lfp"], "double quotes"),
        (["data.path="], "is empty"),
        (["data.path=nowhere"], "does not exist"),
        (["data.channels=0,1"], "data.channels=[0,1]"),
        (["data.channels=[0,"], "Cannot parse"),
        (["data.rate=5"], "Unknown key data.rate"),
        (["--config-dir", "nowhere"], "not a folder"),
    ],
)
def test_mistakes_get_one_short_message(words, message, swrnet):
    err = swrnet("label", *words, code=1).err
    assert message in err
    assert err.count("\n") == 1


def write_config(name, text, encoding="utf-8"):
    path = Path("my conf", name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding=encoding, newline="\r\n")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_users_yaml_however_saved(encoding, swrnet):
    write_config("labels/mine.yml", "# in µV\ndefaults: [thesis, _self_]\n\nhigh: 9\n", encoding)
    write_config("extra/mine.yaml", "# @package _global_\nlabels:\n  low: 5\n", encoding)
    swrnet("label", SHORT, "--config-dir", "my conf", "labels=mine", "+extra=mine", "out=a.csv")
    swrnet("label", SHORT, "labels.high=9", "labels.low=5", "out=b.csv")
    swrnet("label", SHORT, "out=c.csv")
    assert Path("a.csv").read_text() == Path("b.csv").read_text() != Path("c.csv").read_text()


@pytest.mark.parametrize(
    ("name", "text", "encoding", "message"),
    [
        ("thesis", "high: 9\n", "utf-8", "would be ignored"),
        ("mine", "high: 9\n\tlow: 3\n", "utf-16", "labels/mine.yaml, line 2, is not valid YAML"),
        ("mine", 'path: "C:\\Users\\me.csv"\n', "utf-8", "single quotes"),
        ("mine", "high: 9\nhigh: 8\n", "utf-8", "duplicate key high"),
        ("mine", "high: 6,2\n", "utf-8", "labels.high='6,2' is not valid"),
        ("mine", "high:9\n", "utf-8", "high:9"),
        ("mine", "path: café.csv\n", "cp1252", "Save the file as UTF-8"),
    ],
)
def test_a_bad_yaml_gets_a_short_message(name, text, encoding, message, swrnet):
    write_config(f"labels/{name}.yaml", text, encoding)
    err = swrnet("label", SHORT, f"labels={name}", "--config-dir=my conf", code=1).err
    assert message in err
    assert "Traceback" not in err


def test_an_ascii_console(tmp_path, monkeypatch, lfp):
    np.savez(tmp_path / "é鼠.npz", lfp=lfp, fs=1000)
    console = io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    assert main(["info", f"data.path={tmp_path}"]) == 0
    assert b"RMS uV" in console.buffer.getvalue()
    assert rb"\xe9\u9f20.npz" in console.buffer.getvalue()
