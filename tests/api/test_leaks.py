"""Scrambling the test part changes nothing that is learned or chosen."""

import numpy as np
import pytest
import torch
from jobs import keywords

import swrnet
from swrnet.api.planning import plan_training
from swrnet.data.overlap import find_learned, learned_entry
from swrnet.recordings import Recording
from swrnet.recordings.intervals import Intervals
from swrnet.simulation.ripples import RippleSimulator
from swrnet.training.job import job_id


@pytest.fixture(scope="module")
def animal():
    recording, ripples = RippleSimulator(duration_s=90).simulate()
    return recording.read(channels=range(3, 12)), ripples


def scrambled(lfp, start_s, stop_s):
    changed, rows = lfp.copy(), slice(1000 * start_s, 1000 * stop_s)
    changed[rows] = 3 * lfp[rows, ::-1]
    return changed


def assert_same_choices(one, other):
    torch.testing.assert_close(
        one.detector.state_dict(), other.detector.state_dict(), rtol=1e-3, atol=1e-4
    )
    chosen = []
    for run in (one, other):
        metrics = run.metrics
        numbers = [metrics["trigger"].pop("threshold"), metrics["validation"]["deployed"]["f1"]]
        numbers += [each["gain"] for each in metrics["recordings"]]
        numbers += [
            point["validation"]["threshold"] for point in metrics["operating_points"].values()
        ]
        numbers += [metrics[b]["validation"]["deployed"]["threshold"] for b in BASELINES]
        channels = [each["channels"] for each in metrics["recordings"]]
        tuned = [metrics[baseline]["settings"] for baseline in BASELINES]
        chosen.append((numbers, [metrics["settings"], metrics["trigger"], channels, tuned]))
    assert chosen[0][0] == pytest.approx(chosen[1][0], rel=1e-3)
    assert chosen[0][1] == chosen[1][1]


BASELINES = ("baseline", "power_baseline")


@pytest.mark.parametrize(
    ("words", "test_s"),
    [
        ("model=gevec model.shrinkage=null data.channels=both", (54, 90)),
        ("model=smoothed_power labels=consensus labels.channels=[2,3]", (54, 90)),
        ("model=gru trainer.steps=4", (54, 90)),
        ("trainer.steps=4", (54, 90)),
        ("model=jadhav data.channels=[2,3,4] data.fold=0", (0, 30)),
        ("model=smoothed_power model.window_ms=null model.follow_level=true data.fold=1", (30, 60)),
        ("trainer.steps=4 data.fold=0", (0, 30)),
    ],
    ids=str,
)
def test_the_test_part_of_a_recording(animal, words, test_s):
    lfp, keys = animal[0], keywords(*words.split())
    runs = [swrnet.train(each, 1000, **keys) for each in (lfp, scrambled(lfp, *test_s))]
    assert_same_choices(*runs)
    assert runs[0].metrics["test"] != runs[1].metrics["test"]


def test_the_users_own_events_in_the_test_part(animal):
    lfp, ripples = animal
    ripples = ripples[ripples.columns["amplitude_uv"] > 150]
    fewer = ripples[(ripples.stop_s < 54) | (ripples.stop_s > 75)]
    pairs = (lfp, ripples), (scrambled(lfp, 54, 90), fewer)
    assert_same_choices(*(swrnet.train(x, 1000, labels=y, trainer={"steps": 10}) for x, y in pairs))


def test_all_but_the_start_of_a_held_out_animal(animal):
    first = RippleSimulator(seed=1, duration_s=60).simulate()[0]
    data = {"channels": "both", "test_animal": 1}
    held_out = animal[0], scrambled(animal[0], 18, 90)
    assert_same_choices(
        *(swrnet.train([first, x], 1000, model="gevec", data=data) for x in held_out)
    )


@pytest.mark.parametrize("parent", ["pretrained", "gevec"])
def test_the_test_part_in_fine_tuning(animal, parent, gevec_run):
    run = swrnet.load_run(gevec_run if parent == "gevec" else parent)
    lfp = RippleSimulator(seed=5, duration_s=90).simulate()[0].read(channels=range(3, 12))
    keys = {"data": {"fold": 0, "channels": [2, 3]}, "trainer": {"steps": 4}}
    assert_same_choices(*(run.finetune(x, 1000, **keys) for x in (lfp, scrambled(lfp, 0, 30))))


def test_fine_tuning_never_tests_on_what_an_ancestor_learned_from(animal):
    lfp = animal[0]
    parent = swrnet.train(lfp, 1000, model="gevec", data={"fold": 1})
    stranger = RippleSimulator(seed=5, duration_s=90).simulate()[0].read(channels=range(9))
    child = parent.finetune(stranger, 1000)
    assert child.metrics["recordings"][0]["test_s"] == [[54, 90]]
    # Cut, rescaled and with other columns, it is still the parent's recording.
    grandchild = child.finetune(0.5 * lfp[10_000:, ::-1], 1000, data={"test_fraction": 0.6})
    (test_s,) = grandchild.metrics["recordings"][0]["test_s"]
    assert test_s == pytest.approx([32, 50], abs=0.5)
    assert any("already learned" in doubt for doubt in grandchild.metrics["doubts"])


def test_the_parents_weights_stay_where_training_only_harms(animal):
    parent, keys = swrnet.load_run("pretrained"), {"recording": animal[0], "rate_hz": 1000}
    recalibrated = parent.finetune(**keys, trainer={"steps": 0})
    ruined = parent.finetune(**keys, trainer={"steps": 8, "learning_rate": 30})
    torch.testing.assert_close(ruined.detector.state_dict(), recalibrated.detector.state_dict())


@pytest.mark.parametrize("cached", [False, True])
def test_a_channel_newly_marked_as_skipped_makes_a_new_job(animal, cached, tmp_path):
    def plan(skipped):
        recording = Recording(animal[0], 1000.0, skipped_channels=skipped)
        return plan_training(recording, data={"cache_dir": tmp_path if cached else None})

    job, (before,) = plan(())
    (best,) = before.labels.channels
    _, (after,) = plan((best,))
    assert after.labels.channels != [best]
    assert job_id(job, [before]) == job_id(*plan(())) != job_id(job, [after])


@pytest.mark.parametrize("seed", range(20))
def test_a_recording_is_known_by_its_events_and_no_other_is(seed):
    rng = np.random.default_rng(seed)

    def events(starts_s):
        return Intervals(starts_s, starts_s + rng.uniform(0.03, 0.08, len(starts_s)))

    def bursty(n):
        return np.cumsum(0.1 + rng.exponential(np.where(rng.random(n) < 0.4, 0.1, 3)))

    n, shift_s = rng.choice([40, 150, 2000]), rng.choice([0, -7.3, 100])
    starts_s = bursty(n)
    known = [learned_entry("a", Intervals(0, starts_s[-1] + 1), events(starts_s))]
    relabelled = events(starts_s[rng.random(n) < 0.7] + shift_s)
    assert find_learned(known, relabelled).start_s == pytest.approx([shift_s], abs=0.05)
    assert len(find_learned(known, events(bursty(n)))) == 0
    regular = events(np.arange(n) * 2.0)
    assert len(find_learned([learned_entry("b", Intervals(0, 2 * n), regular)], regular)) == 0
