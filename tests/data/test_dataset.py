from dataclasses import replace

import numpy as np
import pytest
from jobs import make_corpus, make_job

from swrnet.data.dataset import WindowedDataset
from swrnet.data.splits import Split, split_development
from swrnet.errors import InputError
from swrnet.recordings.intervals import Intervals

SPANS = Intervals([1, 20.5, 21], [20, 20.55, 80])


@pytest.fixture(scope="module")
def dataset():
    """Each sample's value is its own index."""
    (prepared,) = make_corpus(make_job("data.channels=[0]", "labels.artefacts=keep"))
    indices = np.arange(len(prepared.lfp), dtype=np.float32)[:, None]
    prepared = replace(prepared, rig_lfp=indices, extent=Split(SPANS, Intervals(), Intervals()))
    return WindowedDataset([prepared], "train", warmup=100)


def test_in_order_each_sample_past_a_spans_warm_up_counts_once(dataset):
    counted = np.concatenate([window.lfp[window.warmup :, 0] for window in dataset])
    assert list(counted) == [*range(1100, 20_001), *range(21_100, 80_001)]


def test_targets_mark_the_events(dataset):
    events = dataset.corpus[0].labels.events
    for window in dataset:
        times_s = window.lfp[:, 0].double().numpy() / 1000
        assert list(window.target > 0) == list(events.widened(1e-6, 1e-6).contains(times_s))


def test_drawn_windows_never_leave_a_span(dataset):
    centres = np.random.default_rng(0).integers(0, 90_000, 2000)
    starts = dataset.around(0, centres, 500)
    assert SPANS.covers(Intervals(starts / 1000, (starts + 499) / 1000)).all()
    roomy = (centres > 22_000) & (centres < 79_000)
    assert (starts[roomy] == centres[roomy] - 250).all()


def test_too_short_a_part_is_refused(dataset):
    with pytest.raises(InputError, match="longer recording"):
        WindowedDataset(dataset.corpus, "train", warmup=70_000)


def test_validation_takes_the_last_events_however_they_cluster():
    events = Intervals(np.arange(10), np.arange(10) + 0.1)
    split = split_development(Intervals(0, 600), Intervals(), events, 0.2)
    assert list(split.validation.covers(events)) == [False] * 8 + [True] * 2
    assert split.train.total_s + split.validation.total_s == pytest.approx(600)
