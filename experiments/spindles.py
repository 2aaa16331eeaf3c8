"""The spindle detectors on simulated animals, and as a rough check on real spike-wave discharges.

python experiments/spindles.py [--data DATA] [--models hvs_eigen,gevec]

DATA is a folder that holds mouse-swd.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from protocol import make_job
from trials import print_table, run, triggers_s, with_events

from swrnet.events.events import Events
from swrnet.recordings.intervals import Intervals
from swrnet.scoring.matching import Outcome, match
from swrnet.simulation.spindles import SpindleSimulator

NETWORK = "filterbank_rnn"  # the real clips hold too little to train it on
MODELS = f"hvs_eigen,hvs_wavelet,gevec,{NETWORK}"
SEEDS = range(3)
CLIP_RATE_HZ = 256
# Half of the marked discharges last under 0.6 s, so a trigger this long after one still counts.
GRACE_S = 0.5
CHANCE_SHIFT_S = -2.5


def tuned_job(model, *overrides):
    """With every setting that the model can tune chosen without the test part."""
    job = make_job(["experiment=hvs", f"model={model}", *overrides])
    return job.changed(model=job.model.changed(**dict.fromkeys(job.model.tune)))


def scored(result, events):
    return match(triggers_s(result), events, result.corpus[0].split.test)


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
    true, labelled = [], []
    for seed in SEEDS:
        job = tuned_job(model, f"seed={seed}")
        settings = {"seed": seed, "duration_s": job.data.simulator["duration_s"]}
        result = run(job)
        true.append(scored(result, SpindleSimulator(**settings).simulate()[1]))
        labelled.append(scored(result, result.corpus[0].labels.events))
    return model, *figures(true), figures(labelled)[-1]


def joined_clips(folder, scratch):
    """The clips in a row, tilted so that they meet at zero, and their events."""
    clips = np.load(folder / "clips.npy")
    clips = clips - np.linspace(clips[:, 0], clips[:, -1], clips.shape[1], axis=1)
    np.save(scratch / "clips.npy", clips.reshape(-1, clips.shape[2]).astype(np.float32))
    clip, start_s, stop_s = np.loadtxt(folder / "events.csv", delimiter=",", skiprows=1).T
    offset_s = clip * clips.shape[1] / CLIP_RATE_HZ
    return scratch / "clips.npy", Events(offset_s + start_s, offset_s + stop_s + GRACE_S)


def real_row(model, path, events):
    true, chance = [], []
    moved = Intervals(events.start_s + CHANCE_SHIFT_S, events.stop_s + CHANCE_SHIFT_S)
    for fold in range(3):
        job = tuned_job(model, f"data.fold={fold}")
        job = job.changed(data=job.data.changed(path=str(path), rate_hz=CLIP_RATE_HZ))
        result = run(with_events(job, events, path.parent))
        true.append(scored(result, events))
        chance.append(scored(result, moved))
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
        with tempfile.TemporaryDirectory() as scratch:
            clips = joined_clips(arguments.data / "mouse-swd", Path(scratch))
            rows = (real_row(model, *clips) for model in models if model != NETWORK)
            print_table([*header, "Recall by chance"], rows)
