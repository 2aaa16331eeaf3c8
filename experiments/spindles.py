"""The spindle detectors on simulated animals, and as a rough check on real spike-wave discharges.

python experiments/spindles.py [--data DATA] [--models hvs_eigen,gevec]

DATA is a folder that holds mouse-swd.
"""

import argparse
from pathlib import Path

import numpy as np
from trials import SPINDLE_DATA, SPINDLES, exported, print_table, triggers_s, tuned

import swrnet
from swrnet.events.events import Events
from swrnet.recordings.intervals import Intervals
from swrnet.recordings.recording import Recording
from swrnet.scoring.matching import Outcome, match
from swrnet.simulation.spindles import SpindleSimulator

NETWORK = "filterbank_rnn"  # the real clips hold too little to train it on
MODELS = f"hvs_eigen,hvs_wavelet,gevec,{NETWORK}"
SEEDS = range(3)
SIMULATED_S = 1800
CLIP_RATE_HZ = 256
# Half of the marked discharges last under 0.6 s, so a trigger this long after one still counts.
GRACE_S = 0.5
CHANCE_SHIFT_S = -2.5


def outcomes_of(model, recording, labels, references, seed=0, **data):
    """Fit the tuned model, and set its file's triggers in the test part against each reference."""
    data |= SPINDLE_DATA
    run = swrnet.train(
        recording, model=tuned(model), labels=labels, data=data, seed=seed, **SPINDLES
    )
    fired_s = triggers_s(exported(run, recording.rate_hz), recording)
    test = Intervals(*np.transpose(run.metrics["recordings"][0]["test_s"]))
    return [match(fired_s, events, test) for events in references]


def figures(outcomes):
    """Precision counts each found event once, however many triggers fall inside it."""
    pooled = Outcome.pooled(outcomes)
    metrics, n_found = pooled.metrics(), pooled.found.sum()
    precision = n_found / max(1, n_found + (~pooled.correct).sum())
    quartiles = f"{metrics['latency_q1_ms']:.0f}–{metrics['latency_q3_ms']:.0f}"
    latency = f"{metrics['latency_ms']:.0f} ({quartiles})"
    return (
        f"{n_found} of {len(pooled.found)}",
        f"{metrics['recall']:.2f}",
        f"{precision:.2f}",
        latency,
    )


def simulated_row(model):
    """Each detector learns from the labeller, and is scored against what the simulator put in."""
    outcomes = []
    for seed in SEEDS:
        recording, spindles = SpindleSimulator(seed=seed, duration_s=SIMULATED_S).simulate()
        references = [spindles, swrnet.label(recording, labels="hvs")]
        outcomes.append(outcomes_of(model, recording, "hvs", references, seed))
    true, labelled = zip(*outcomes, strict=True)
    return model, *figures(true), figures(labelled)[-1]


def joined_clips(folder):
    """The clips in a row, tilted so that they meet at zero, and their events."""
    clips = np.load(folder / "clips.npy")
    clips = clips - np.linspace(clips[:, 0], clips[:, -1], clips.shape[1], axis=1)
    recording = Recording(clips.reshape(-1, clips.shape[2]).astype(np.float32), CLIP_RATE_HZ)
    clip, start_s, stop_s = np.loadtxt(folder / "events.csv", delimiter=",", skiprows=1).T
    offset_s = clip * clips.shape[1] / CLIP_RATE_HZ
    return recording, Events(offset_s + start_s, offset_s + stop_s + GRACE_S)


def real_row(model, recording, events):
    moved = Intervals(events.start_s + CHANCE_SHIFT_S, events.stop_s + CHANCE_SHIFT_S)
    labels = {"name": "hvs", "events": events}
    outcomes = [outcomes_of(model, recording, labels, [events, moved], fold=i) for i in range(3)]
    true, chance = zip(*outcomes, strict=True)
    return model, *figures(true), figures(chance)[1]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--models", default=MODELS)
    arguments = parser.parse_args()
    models = arguments.models.split(",")
    header = ["Model", "Found", "Recall", "Precision", "Median latency, ms (quartiles)"]
    print(f"Simulated: the test parts of {len(SEEDS)} animals, at the deployed threshold.\n")
    print_table([*header, "From the labeller's start"], map(simulated_row, models))
    if arguments.data:
        print("Real: mouse-swd (Pfammatter, Jones, Nelson and Mangon), three folds.\n")
        clips = joined_clips(arguments.data / "mouse-swd")
        rows = (real_row(model, *clips) for model in models if model != NETWORK)
        print_table([*header, "Recall by chance"], rows)
