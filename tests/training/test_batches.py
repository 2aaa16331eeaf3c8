from dataclasses import replace

import numpy as np
import pytest
import torch
from jobs import make_corpus, make_job
from scipy import signal

from swrnet.data.dataset import WindowedDataset
from swrnet.detectors import build_detector
from swrnet.events.events import Events
from swrnet.recordings.intervals import Intervals
from swrnet.training import augmentation
from swrnet.training.batches import Batch, Batches, Geometry
from swrnet.training.gradient import plan
from swrnet.training.loss import detection_loss
from swrnet.training.recipe import TrainerSettings
from swrnet.training.teacher import find_teacher


@pytest.fixture(scope="module")
def prepared():
    return make_corpus(make_job("data.simulator.duration_s=200"))[0]


def with_own_labels(prepared, events, **changes):
    return replace(
        prepared, labels=replace(prepared.labels, events=events, thresholds=None, **changes)
    )


def batch_of(prepared, seed=0, **settings):
    geometry = Geometry.of([prepared], build_detector("filterbank_rnn"))
    dataset = WindowedDataset([prepared], "train", geometry.warmup)
    settings = TrainerSettings(**{"batch_size": 256, "artefacts": 0} | settings)
    return Batches(dataset, [find_teacher(prepared)], geometry, settings).make(
        [seed], False
    ), geometry


def band_amplitude(batch, geometry):
    sos = signal.butter(4, (100, 200), "bandpass", output="sos", fs=1000)
    analytic = signal.hilbert(signal.sosfiltfilt(sos, batch.lfp[..., 0].numpy()))
    return np.abs(analytic)[:, geometry.warmup :]


def test_relabelled_targets_follow_the_changed_signal(prepared):
    batch, geometry = batch_of(prepared)
    amplitude, inside = band_amplitude(batch, geometry)[:, :-30], batch.target.numpy()[:, :-30] > 0
    low_uv, high_uv = (level[0] for level in prepared.labels.thresholds)
    assert 0.15 < inside.any(axis=1).mean() < 0.6
    assert (amplitude[inside] > 0.6 * low_uv).mean() > 0.9
    assert inside[amplitude > 1.7 * high_uv].mean() > 0.97


def test_a_seed_gives_the_same_batch(prepared):
    first, again, other = (batch_of(prepared, seed, artefacts=0.5)[0].lfp for seed in (1, 1, 2))
    assert torch.equal(first, again) and not torch.equal(first, other)


def test_artefacts_are_loud_in_the_band_and_are_not_events(prepared):
    (clean, geometry), (dirty, _) = batch_of(prepared), batch_of(prepared, artefacts=0.9)
    assert torch.equal(clean.target, dirty.target)
    loud = band_amplitude(dirty, geometry) > prepared.labels.thresholds.high_uv[0]
    assert (loud & (dirty.target.numpy() == 0)).any(axis=1).mean() > 0.4


def test_a_labeller_stands_in_only_for_labels_that_it_reproduces(prepared):
    events = prepared.labels.events
    assert find_teacher(with_own_labels(prepared, events)).faithful
    assert not find_teacher(
        with_own_labels(prepared, events[np.arange(len(events)) % 4 > 0])
    ).faithful
    widened = Events(events.start_s - 0.01, events.stop_s + 0.01)
    assert not find_teacher(with_own_labels(prepared, widened)).faithful


def test_the_users_own_labels_stay_true_under_augmentation(prepared):
    quiet_s = (Intervals(1, 110) - prepared.labels.events.widened(0.3, 0.3)).start_s
    batch, geometry = batch_of(with_own_labels(prepared, Events(quiet_s, quiet_s + 0.04)))
    amplitude, inside = band_amplitude(batch, geometry), batch.target.numpy() > 0
    assert inside.any()
    assert inside[amplitude > 1.5 * prepared.labels.thresholds.high_uv[0]].mean() < 0.02


def test_rejected_events_are_drawn_as_negatives(prepared):
    marked = replace(prepared, rig_lfp=prepared.lfp.copy())
    marked.lfp[10_000:10_020] += 9000 * np.hanning(20)[:, None]
    rejected = Intervals([10.0] * 10, [10.02] * 10)

    def n_marked(**changes):
        batch, _ = batch_of(
            with_own_labels(marked, prepared.labels.events, **changes), augment=False
        )
        return int((batch.lfp.amax(dim=(1, 2)) > 5000).sum())

    assert n_marked(rejected=rejected) > n_marked() + 3


def test_reshaping_changes_the_waveform_and_keeps_the_envelope():
    envelope = np.exp(-0.5 * ((np.arange(512) - 256) / 15) ** 2)
    burst = (envelope * np.sin(np.arange(512)))[None, None].astype("f4")
    changed = augmentation.reshaped(np.random.default_rng(0), burst, 512, 2 * np.pi)
    assert np.abs(changed - burst).max() > 0.5
    np.testing.assert_allclose(np.abs(signal.hilbert(changed))[0, 0], envelope, atol=1e-3)


def test_relabelling_of_other_labels_must_beat_a_route_without_it():
    assert [phase.relabel for phase in plan(1000, faithful=False)] == [False, True, False]
    assert [step for phase in plan(1003, faithful=False) for step in phase.steps] == list(
        range(1003)
    )


def test_earliness_shifts_the_loss_to_the_start_of_an_event():
    age = torch.linspace(0, 1.5, 60)[None]
    batch = Batch(torch.zeros(1), torch.ones(1, 60), age, age)
    early_only, late_only = torch.where(age < 0.4, 4.0, -4.0), torch.where(age < 0.4, -4.0, 4.0)
    assert detection_loss(early_only, batch, 0) > detection_loss(late_only, batch, 0)
    assert detection_loss(early_only, batch, 1) < detection_loss(late_only, batch, 1)
