"""Does tuning recover a labeller from simulated votes that follow it, with one in ten flipped?

python experiments/review_tuning.py [DATA]

DATA is a folder that holds rat-rest. Without it, only simulated animals are used.
"""

import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from swrnet.data.settings import DataSettings
from swrnet.labelling.labels import make_labels
from swrnet.labelling.presets import preset
from swrnet.review.candidates import lax_candidates, spread
from swrnet.review.consensus import merge_votes
from swrnet.review.opening import ReviewSettings
from swrnet.review.outcome import tune_labels
from swrnet.review.votes import Ballot, Vote, as_intervals
from swrnet.scoring.matching import event_agreement

NOISE = 0.1
N_VOTES = 300
SEEDS = range(3)
JUDGEMENTS = {
    "lenient": {"band_hz": [110, 230], "high": 4.4, "low": 2.8},
    "strict": {"band_hz": [140, 220], "high": 8.0, "low": 4.5},
    "low band": {"band_hz": [85, 165], "high": 5.5, "low": 3.0},
}


def simulated_votes(shown_s, truth, rng):
    """Accept what overlaps `truth`, flip some votes, and leave all edges where they are."""
    accept = truth.overlaps(as_intervals(shown_s)) ^ (rng.random(len(shown_s)) < NOISE)
    statuses, now = np.where(accept, "accepted", "rejected").tolist(), datetime.now(UTC)
    return [
        Vote(candidate_s=span_s, edges_s=span_s, status=status, at=now)
        for span_s, status in zip(shown_s, statuses, strict=True)
    ]


def trial(recording, judgement, seed):
    """F1 against the noiseless labels before and after tuning, and the same against the votes."""
    start = preset("thesis")
    labels = make_labels(recording, start)
    truth = make_labels(recording, start.changed(**judgement, channels=labels.channels)).events
    offer = lax_candidates(recording, labels, ReviewSettings.model_fields["strictness"].default)
    votes = simulated_votes(spread(offer.candidates_s, N_VOTES), truth, np.random.default_rng(seed))
    consensus = merge_votes({"simulated": Ballot([offer], votes)}, recording.duration_s)
    with tempfile.TemporaryDirectory() as folder:
        tuning, tuned = tune_labels(recording, start, consensus, Path(folder, "tuned.yaml"))
    against_truth = [event_agreement(each.events, truth) for each in (labels, tuned)]
    return [*against_truth, tuning.before.f1, tuning.held_out.f1]


def main():
    signals = {"simulated": [DataSettings(simulator={"seed": seed}).open() for seed in SEEDS]}
    if len(sys.argv) > 1:
        path = Path(sys.argv[1], "rat-rest", "rat-rest.lfp")
        signals["rat-rest"] = [DataSettings(path=str(path)).open()] * len(SEEDS)
    print(f"{N_VOTES} simulated votes, {NOISE:.0%} flipped. F1 as mean (lowest) of {len(SEEDS)}.")
    print("| Signal | Votes follow | Labels: thesis | tuned | Held-out votes: thesis | tuned |")
    print("|---|---|---|---|---|---|")
    for signal, recordings in signals.items():
        for name, judgement in JUDGEMENTS.items():
            f1s = np.array([trial(each, judgement, seed) for seed, each in enumerate(recordings)])
            cells = " | ".join(f"{f1.mean():.2f} ({f1.min():.2f})" for f1 in f1s.T)
            print(f"| {signal} | {name} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
