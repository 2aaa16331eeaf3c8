"""`swrnet label`. All votes here are simulated."""

import csv
import runpy
import shlex
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from swrnet.data.settings import DataSettings
from swrnet.events.files import read_events
from swrnet.labelling.labels import make_labels
from swrnet.labelling.presets import preset
from swrnet.review.candidates import lax_candidates
from swrnet.review.votes import Offer, Vote, VoteFolder
from swrnet.scoring.matching import event_agreement

SHORT = "data.simulator.duration_s=20"
STUDY = Path(__file__).parents[2] / "experiments" / "review_tuning.py"


def simulated(duration_s):
    return DataSettings(simulator={"duration_s": duration_s}).open()


@pytest.fixture
def voted(tmp_path):
    """Three people on four of five candidates, in a recording whose last 2 s were not searched."""
    folder, spans_s = (
        VoteFolder(tmp_path / "votes", simulated(20)),
        [(s, s + 0.05) for s in range(1, 6)],
    )
    names = {"a": "accepted", "r": "rejected", "u": "unsure"}
    for person, letters in {"simulated": "aaru", "2": "aarr", "simulated \x1b[2J": "arra"}.items():
        votes = [
            Vote(candidate_s=span_s, edges_s=span_s, status=names[letter], at=datetime.now(UTC))
            for span_s, letter in zip(spans_s, letters, strict=False)
        ]
        folder.append(person, [Offer(candidates_s=spans_s, searched_s=[(0, 18)]), *votes])
    return folder


def column(name, path="events.csv"):
    return [row[name] for row in csv.DictReader(Path(path).read_text().splitlines())]


@pytest.mark.parametrize(
    ("animal", "labels", "share"), [("rat-rest", "thesis", 0.97), ("rat-awake", "consensus", 0.95)]
)
def test_real_recordings_give_the_reference_events(swrnet, shared_data, animal, labels, share):
    swrnet("label", f"data.path={shared_data / animal / animal}.lfp", f"labels={labels}")
    ours, theirs = (
        np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1))
        for path in ["events.csv", shared_data / animal / "reference-events.csv"]
    )
    same = np.abs(ours[:, None] - theirs).max(axis=2) <= 0.002
    assert same.any(axis=0).mean() >= share
    assert same.any(axis=1).mean() >= share


def test_nothing_is_overwritten_unasked(swrnet):
    Path("events.csv").write_text("mine")
    assert "overwrite=true" in swrnet("label", SHORT, code=1).err
    assert Path("events.csv").read_text() == "mine"
    swrnet("label", SHORT, "labels.channels=[6]", "overwrite=true")
    assert Path("events.csv").read_text().startswith("start_s,stop_s")


def test_merged_votes_are_labels(swrnet, voted):
    report = swrnet("label", SHORT, "votes=votes").out
    assert "2 accepted, 1 rejected, 1 unsure, 2 unreviewed" in report
    assert "3      100%      1.00  2 and simulated\n" in report
    assert "\x1b" not in report
    labels = make_labels(voted.recording, preset("thesis", path="events.csv"))
    assert list(labels.events) == [(1, 1.05), (2, 2.05)]
    assert list(labels.rejected) == [(3, 3.05)]
    assert list(labels.excluded) == [(4, 4.05), (5, 5.05), (18, 20)]


def test_k_of_n_and_a_choice_of_people(swrnet, voted):
    swrnet("label", SHORT, "votes=votes", "agree=3")
    assert column("status")[:4] == ["accepted", "rejected", "rejected", "rejected"]
    swrnet("label", SHORT, "votes=votes", "people=[2]", "out=one.csv")
    assert column("n_rejected", "one.csv")[:4] == ["0", "0", "1", "1"]


@pytest.mark.parametrize("name", ["merged.rip.evt", "merged.ripples.events.MAT"])
def test_formats_without_a_status_hold_accepted_events_only(swrnet, voted, name):
    assert "only the 2 accepted" in swrnet("label", SHORT, "votes=votes", f"out={name}").err
    assert read_events(name).start_s == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["votes=votes", "seed=1"], "votes on another signal: simulated animal 0"),
        (["votes=nowhere"], "holds no votes"),
        (["votes=votes", "agree=4"], "between 1 and the 3"),
        (["votes=votes", "agree=most"], "agree="),
        (["votes=votes", "people=[x]"], "x cast no votes"),
        (["votes=votes", "tune=consensus"], "own presets"),
        (["votes=votes", "tune=true"], "tune="),
        (["votes=votes", "tune=../x"], "plain name"),
        (["votes=votes", "tune=ours"], "at least 10"),
        (["votes=votes", "tune=ours", "labels=sharp_wave_ripple"], "sharp_wave_channel=null"),
        (["tune=ours"], "need votes="),
    ],
)
def test_mistakes_are_named_and_write_nothing(swrnet, voted, words, message):
    assert message in swrnet("label", SHORT, *words, code=1).err
    assert not [*Path().rglob("*.csv"), *Path().rglob("*.yaml")]


def test_tuning_recovers_a_labeller_from_noisy_votes_for_label_and_train(swrnet):
    recording, data = simulated(200), "data.simulator.duration_s=200"
    start = make_labels(recording, preset("thesis"))
    truth = make_labels(recording, preset("thesis", band_hz=[120, 230], high=4, low=2.6)).events
    offer, rng = lax_candidates(recording, start, 0.5), np.random.default_rng(0)
    votes = runpy.run_path(str(STUDY))["simulated_votes"](offer.candidates_s, truth, rng)
    VoteFolder("our votes", recording).append("simulated", [offer, *votes])

    report = swrnet("label", data, "votes=our votes", "tune=ours", "labels.exclude_s=[[0,1]]").out
    tuned = read_events("events.csv")
    assert event_agreement(start.events, truth) < 0.9 <= event_agreement(tuned, truth)
    stored = Path("our votes/labels/ours.yaml").read_text()
    assert "votes of simulated" in stored
    assert "exclude_s" in report
    assert "exclude_s" not in stored

    _, command, *words = shlex.split(report.splitlines()[-1])
    swrnet("label", *words, "out=again.csv")
    assert list(read_events("again.csv")) == list(tuned)
    swrnet(command, *words, "model=bandpass", "out=run")
    assert event_agreement(read_events("run/events.csv"), tuned) > 0.97
    again = swrnet("label", data, "votes=our votes", "tune=ours", "out=new.csv", code=1)
    assert "ours.yaml exists" in again.err


def test_a_reviewed_file_keeps_its_statuses(swrnet, voted):
    swrnet("label", SHORT, "votes=votes")
    swrnet("label", SHORT, "labels.path=events.csv", "out=again.csv")
    for name in ("start_s", "stop_s", "status", "n_accepted"):
        assert column(name, "again.csv") == column(name)
    measured = [bool(cell) for cell in column("amplitude_uv", "again.csv")]
    assert measured == [status == "accepted" for status in column("status")]
    swrnet("label", SHORT, "labels.path=again.csv", "labels.exclude_s=[[0,1.5]]", "out=less.csv")
    assert column("status", "less.csv") == ["unreviewed", *column("status")[1:]]
