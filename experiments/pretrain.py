"""Train the model that ships in the package, on simulated animals alone."""

import argparse
from pathlib import Path

import numpy as np
from protocol import make_job

from swrnet.api.training import share_threads
from swrnet.data.labelled import list_recordings
from swrnet.runs.checkpoint import PRETRAINED, save_checkpoint
from swrnet.training.fitting import fit_detector
from swrnet.training.preparation import prepare_corpus

RATE_HZ = 1250.0
N_ANIMALS = 32
# Far from the seeds that the demo and the tests use, so that those animals stay unseen.
FIRST_SEED = 1000


def draw_animal(seed: int) -> dict[str, object]:
    """Real ripples are seldom clean, and run from gamma to 250 Hz whatever the labels' band."""
    rng = np.random.default_rng(seed)
    return {
        "seed": seed,
        "duration_s": 200,
        "rate_hz": RATE_HZ,
        "band_hz": [rng.uniform(60, 120), rng.uniform(170, 250)],
        "broadband": rng.uniform(0.3, 1),
    }


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--out", type=Path, default=PRETRAINED)
    arguments.add_argument("--steps", type=int, default=3600)
    options = arguments.parse_args()
    job = make_job(
        [
            f"trainer.steps={options.steps}",
            "data.test_fraction=0",
            "trainer.patience=30",
            "trainer.artefacts=0.1",
        ]
    )
    animals = [{"simulator": draw_animal(FIRST_SEED + index)} for index in range(N_ANIMALS)]
    job = job.changed(data=job.data.changed(recordings=animals))
    share_threads(job)
    corpus = prepare_corpus(job, list_recordings(job.data, job.labels), RATE_HZ)
    save_checkpoint(options.out, fit_detector(job, corpus), job.model.name)
    print(f"{options.out}: {options.out.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
