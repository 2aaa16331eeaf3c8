"""What users stored must keep opening. tests/stored/N holds files of format N: never edit them.

Their data is channel 6 of a simulated animal, kept as signal.npy, and their votes are scripted.
"""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from swrnet.runs.checkpoint import load_checkpoint
from swrnet.runtime import StreamingDetector

SIGNAL = ["data.path=signal.npy", "data.rate_hz=1000"]


@pytest.fixture(autouse=True)
def stored(swrnet):
    shutil.copytree(Path(__file__).parent / "stored/1", ".", dirs_exist_ok=True)


def column(path, name):
    with Path(path).open(encoding="utf-8-sig") as file:
        return [row[name] for row in csv.DictReader(file)]


@pytest.mark.parametrize("run", ["gevec", "filterbank_rnn"])
def test_a_run_gives_its_stored_scores_and_works_with_every_command(swrnet, run):
    lfp, scores = np.load("signal.npy"), np.load(f"{run}/scores.npz")["scores_0"]
    restored = load_checkpoint(Path(run, "checkpoint.ckpt"))[0].runner().process(lfp)
    np.testing.assert_allclose(restored, scores, atol=1e-3)
    swrnet("export", f"run={run}", "out=again.onnx")
    expected = [round(1000 * float(time_s)) for time_s in column(f"{run}/triggers.csv", "time_s")]
    for model in (f"{run}/model.onnx", "again.onnx"):
        assert list(StreamingDetector(model, channels=[0]).process(lfp).triggers) == expected != []
    assert run in swrnet("report", f"runs={run}").out
    swrnet("finetune", f"run={run}", *SIGNAL, "trainer.steps=0", "out=child")
    swrnet("evaluate", f"run={run}", *SIGNAL, "data.channels=[0]")


def test_a_trigger_log_can_be_audited(swrnet):
    swrnet("evaluate", "triggers=session.csv", *SIGNAL, "out=audit.json")
    audit = json.loads(Path("audit.json").read_text())
    assert audit["n_triggers"] == column("session.csv", "status").count("delivered") > 0


def test_votes_can_be_merged(swrnet):
    swrnet("label", *SIGNAL, "votes=votes", "out=merged.csv")
    assert column("merged.csv", "status")[:3] == ["accepted", "rejected", "unreviewed"]
    assert float(column("merged.csv", "stop_s")[0]) == pytest.approx(1.06)
