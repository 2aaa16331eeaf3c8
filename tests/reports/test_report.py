import base64
import csv
import json
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml
from tensorboard.backend.event_processing.plugin_event_accumulator import EventAccumulator
from tensorboard.plugins.hparams.metadata import parse_session_start_info_plugin_data

from swrnet.runs.folder import RunFolder

NASTY = '=1+1 <script>alert("x")</script> $\\frac$'


def copy_of(run, name, delays, channels, validation_f1, test_f1):
    folder = RunFolder(shutil.copytree(run, Path("sweep", name)))
    config, metrics = folder.read_config(), folder.read_metrics()
    config["model"]["delays"], config["data"]["channels"] = delays, channels
    metrics["validation"]["deployed"]["f1"], metrics["test"]["deployed"]["f1"] = (
        validation_f1,
        test_f1,
    )
    metrics["recordings"][0]["name"] = NASTY
    folder.config.write_text(yaml.safe_dump(config))
    folder.metrics.write_text(json.dumps(metrics))


@pytest.fixture
def sweep(swrnet, gevec_run):
    copy_of(gevec_run, "a", 1, [5], validation_f1=0.7, test_f1=0.99)
    copy_of(gevec_run, "b", 2, [5], validation_f1=0.9, test_f1=0.5)
    copy_of(gevec_run, "c", 2, [5, 6], validation_f1=0.8, test_f1=0.8)
    copy_of(gevec_run, "unfinished", 3, [5], validation_f1=1, test_f1=1)
    Path("sweep/unfinished/metrics.json").unlink()
    return Path("sweep/report")


def test_it_recommends_on_validation_data_and_keeps_names_as_text(swrnet, sweep):
    out = swrnet("report", "runs=sweep").out
    assert out.endswith(f"{Path('sweep/b/model.onnx')}\n") and "Left out unfinished" in out
    with (sweep / "runs.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [(Path(row["folder"]).name, float(row["test_f1"])) for row in rows] == [
        ("b", 0.5),
        ("c", 0.8),
        ("a", 0.99),
    ]
    assert rows[0]["data"].startswith("'=1+1")
    page = (sweep / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page
    assert all(source.startswith("data:") for source in re.findall('(?:src|href)="([^"]*)', page))
    figures = [
        ElementTree.fromstring(base64.b64decode(x)) for x in re.findall('base64,([^"]*)', page)
    ]
    assert all(NASTY in "".join(figure.itertext()) for figure in figures)
    assert {path.stem for path in sweep.glob("*.svg")} == {
        *("tradeoff", "sweep-model.delays", "grid", "weights", "examples")
    }


def test_figures_as_pdf(swrnet, gevec_run):
    swrnet("report", f"runs={gevec_run}", "out=here", "format=pdf")
    assert Path("here/tradeoff.pdf").read_bytes().startswith(b"%PDF")


def test_an_empty_folder_is_named(swrnet):
    assert "no finished run" in swrnet("report", "runs=.", code=1).err


def test_tensorboard_has_the_real_metrics_curves_and_figures(gevec_run):
    log = EventAccumulator(str(gevec_run / "tensorboard")).Reload()
    (f1,) = log.Tensors("test/f1")
    expected = RunFolder(gevec_run).read_metrics()["test"]["deployed"]["f1"]
    assert f1.tensor_proto.float_val[0] == pytest.approx(expected)
    start = log.PluginTagToContent("hparams")["_hparams_/session_start_info"]
    assert parse_session_start_info_plugin_data(start).hparams["model.delays"].number_value == 11
    assert len(log.Tensors("test_by_recall_percent/latency_ms")) > 30
    assert set(log.PluginTagToContent("images")) == {"tradeoff", "weights", "examples"}


def test_folds_are_averaged(swrnet):
    words = ["model=bandpass", "data.simulator.duration_s=45", "data.fold=0,1,2", "out=folds"]
    assert swrnet("train", "-m", *words).out.endswith("swrnet report runs=folds\n")
    f1s = [
        RunFolder(p).read_metrics()["test"]["deployed"]["f1"] for p in Path("folds").glob("band*")
    ]
    expected = f"bandpass, mean of 3  {sum(f1s) / 3:.2f} ({min(f1s):.2f} to {max(f1s):.2f})"
    assert expected in swrnet("report", "runs=folds").out
