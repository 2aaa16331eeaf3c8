"""The labeller's band and multipliers, fitted to a consensus by a search from coarse to fine."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from swrnet.errors import InputError
from swrnet.labelling.labeller import Labeller, Thresholds
from swrnet.labelling.relabelling import Relabeller
from swrnet.progress import progress
from swrnet.recordings.intervals import Intervals
from swrnet.review.consensus import Consensus

log = logging.getLogger(__name__)

# A band is how far its two edges lie from the starting labeller's, in sixteenths of an octave.
COARSE_BANDS = tuple(product((-8, -4, 0, 4, 8), (-4, 0, 4)))
FINER_STEPS = (2, 1)
# These scale the starting labeller's high threshold, counting from the median envelope.
HIGH_FACTORS = tuple(2 ** (np.arange(-10, 9) / 7))
LOW_PER_HIGH = (0.05, 0.15, 0.3, 0.4, 0.5, 0.6, 0.75, 0.9)
EDGE_WEIGHT = 0.1
N_FOLDS = 5
MIN_EACH = 10
CONTEXT_CYCLES = 30


@dataclass(frozen=True)
class Agreement:
    precision: float
    recall: float
    f1: float


@dataclass(frozen=True, eq=False)
class Tuning:
    """`labeller` is fitted to all votes. For `held_out`, each fifth of the `n_votes` is predicted
    by a fit to the other four. `before` is the starting labeller on the same votes.
    """

    labeller: Labeller
    before: Agreement
    held_out: Agreement
    n_votes: int


class _Trial(NamedTuple):
    band: tuple[int, int]
    changes: dict[str, Any]
    tally: np.ndarray


def tune(relabeller: Relabeller, consensus: Consensus) -> Tuning:
    judge = _Judge(relabeller, consensus)

    @cache
    def try_band(band: tuple[int, int]) -> list[_Trial]:
        labeller = relabeller.with_band(2 ** (band[0] / 16), 2 ** (band[1] / 16))
        return [_Trial(band, *each) for each in judge.try_multipliers(labeller)] if labeller else []

    coarse = [trial for band in progress(COARSE_BANDS, "Tuning") for trial in try_band(band)]

    def fit(left_out: int | None) -> _Trial:
        """The folds that it learns from also steer its search, and the one left out does not."""
        folds = np.arange(N_FOLDS + 1) != left_out
        best = _best(coarse, folds)
        for step in FINER_STEPS:
            low, high = best.band
            around = [
                (low - step, high),
                (low + step, high),
                (low, high - step),
                (low, high + step),
            ]
            best = _best([best, *(trial for band in around for trial in try_band(band))], folds)
        return best

    held_out = [fit(fold).tally[fold] for fold in progress(range(N_FOLDS), "Refining")]
    before, best = judge.try_as_it_is(relabeller.labeller)[:N_FOLDS], fit(None)
    highs = [trial.changes["high"] for trial in try_band(best.band)]
    if best.changes["high"] in (min(highs), max(highs)):
        log.warning("labels.high is at the end of the range searched. Tune again from there.")
    labeller = relabeller.labeller.changed(**best.changes)
    return Tuning(labeller, _agreement(before), _agreement(held_out), judge.n_votes)


class _Judge:
    """Sets a labeller's events against the accepted and rejected rows.

    Each row answers for the time that is nearer to it than to any other, so that an event where
    nothing was offered counts as false in the fold that it lies in, and only beside decided rows.
    """

    def __init__(self, relabeller: Relabeller, consensus: Consensus) -> None:
        self.relabeller, self.rows = relabeller, consensus.rows
        status = self.rows.columns["status"]
        self.accepted = status == "accepted"
        decided = (self.accepted | (status == "rejected")) & relabeller.usable.covers(self.rows)
        self.voted = decided & consensus.voted
        self.n_votes = int(self.voted.sum())
        _check_enough(int((self.voted & self.accepted).sum()), self.n_votes)
        # Folds are stretches of time. One more holds the events that needed no vote.
        self.fold = np.where(decided, N_FOLDS, -1)
        self.fold[self.voted] = np.arange(self.n_votes) * N_FOLDS // self.n_votes
        reach_s = np.maximum.accumulate(self.rows.stop_s)
        self.borders_s = np.maximum.accumulate((reach_s[:-1] + self.rows.start_s[1:]) / 2)
        # Only the time around decided rows is searched, which makes hours of data quick.
        cells_s = np.r_[0, self.borders_s, np.inf]
        context_s = CONTEXT_CYCLES / relabeller.labeller.band_hz[0]
        near = Intervals(cells_s[:-1][decided], cells_s[1:][decided]).widened(context_s, context_s)
        self.samples = np.flatnonzero(relabeller.traces.mask(near))

    def try_as_it_is(self, labeller: Labeller) -> np.ndarray:
        envelope = self.relabeller.envelope(labeller)
        thresholds = labeller.thresholds(envelope[self.relabeller.baseline])
        return self._tally(labeller, envelope[self.samples], thresholds)

    def try_multipliers(self, labeller: Labeller) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
        envelope = self.relabeller.envelope(labeller)
        baseline, near = envelope[self.relabeller.baseline], envelope[self.samples]
        # Thresholds are linear in their multipliers, on the scale that the statistics are of.
        exponent = 2 if labeller.statistics_of == "power" else 1
        zero, one = (
            labeller.changed(high=m).thresholds(baseline).high_uv ** exponent for m in (0, 1)
        )
        rest = float(np.mean((np.median(baseline, axis=0) ** exponent - zero) / (one - zero)))
        for factor, share in product(HIGH_FACTORS, LOW_PER_HIGH):
            height = factor**exponent * (labeller.high - rest)
            low, high = (round(float(rest + part * height), 2) for part in (share**exponent, 1))
            levels = (np.maximum(zero + m * (one - zero), 0) ** (1 / exponent) for m in (low, high))
            changes = {"band_hz": labeller.band_hz, "low": low, "high": high}
            yield changes, self._tally(labeller, near, Thresholds(*levels))

    def _tally(self, labeller: Labeller, near: np.ndarray, thresholds: Thresholds) -> np.ndarray:
        """By fold: accepted rows found, those missed, false events, and how well edges match."""
        rate_hz, rows = self.relabeller.rate_hz, self.rows
        starts, stops = labeller.segments(near, thresholds, rate_hz)
        events = Intervals(self.samples[starts] / rate_hz, self.samples[stops - 1] / rate_hz)
        # An event answers for the one row that it overlaps most: lumping a burst is no success.
        row, overlap = _best_overlap(events, rows)
        stray = (row < 0) & self.relabeller.usable.covers(events)
        found, match = np.zeros(len(rows), bool), np.zeros(len(rows))
        found[row[row >= 0]] = True
        np.maximum.at(match, row[row >= 0], overlap[row >= 0])
        strays = np.bincount(
            np.searchsorted(self.borders_s, events.start_s[stray]), None, len(rows)
        )
        yes = self.accepted
        parts = [found & yes, ~found & yes, (found & ~yes) + strays, match * yes]
        return np.transpose([np.bincount(self.fold + 1, part, N_FOLDS + 2)[1:] for part in parts])


def _best_overlap(events: Intervals, rows: Intervals) -> tuple[np.ndarray, np.ndarray]:
    """For each event: the row that shares most time with it, or -1; and that over their union."""
    first = np.searchsorted(np.maximum.accumulate(rows.stop_s), events.start_s)
    count = np.searchsorted(rows.start_s, events.stop_s, side="right") - first
    best, most_s = np.full(len(events), -1), np.full(len(events), -1e-9)
    for step in range(count.max(initial=0)):
        row = np.minimum(first + step, len(rows) - 1)
        shared_s = np.minimum(events.stop_s, rows.stop_s[row])
        shared_s -= np.maximum(events.start_s, rows.start_s[row])
        best, most_s = np.where(shared_s > most_s, row, best), np.maximum(shared_s, most_s)
    return best, most_s / np.maximum(events.duration_s + rows.duration_s[best] - most_s, 1e-9)


def _best(trials: list[_Trial], folds: np.ndarray) -> _Trial:
    """The highest F1, with a little credit for edges that lie where people left them."""
    found, missed, false, match = np.array([each.tally for each in trials])[:, folds].sum(axis=1).T
    merit = (found + EDGE_WEIGHT * match) / np.maximum(2 * found + missed + false, 1)
    return trials[int(merit.argmax())]


def _agreement(tallies: ArrayLike) -> Agreement:
    found, missed, false, _ = np.sum(np.asarray(tallies), axis=0).tolist()
    precision = found / (found + false) if found + false else np.nan
    return Agreement(precision, found / (found + missed), 2 * found / (2 * found + missed + false))


def _check_enough(n_accepted: int, n_decided: int) -> None:
    if min(n_accepted, n_decided - n_accepted) < MIN_EACH:
        raise InputError(
            f"Tuning needs at least {MIN_EACH} accepted and {MIN_EACH} rejected candidates, and "
            f"there are {n_accepted} and {n_decided - n_accepted}. Review more of them; "
            "a lower strictness= offers more to reject."
        )
