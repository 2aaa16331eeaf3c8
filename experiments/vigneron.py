"""Vigneron et al.'s trend: spindles that hvs_eigen finds, against sensors and SNR. All simulated.

python experiments/vigneron.py [white] [cortex]
"""

import logging
import sys
import tempfile

import numpy as np
from protocol import make_job
from trials import print_table, run, with_events

from swrnet.simulation.spindles import SpindleSimulator

SENSORS = [3, 5, 6, 8]
SNRS_DB = [-6, -3, 0, 6]
SEEDS = range(3)
# Their recordings had no artefacts. A low rate keeps the study short.
SIMULATOR = {"duration_s": 1200, "rate_hz": 100, "artefacts_per_minute": 0}
OVERRIDES = ["experiment=hvs", "model=hvs_eigen"]
RULE = ["threshold.rule=false_rate", "threshold.false_per_minute=1"]


def cell(background, n_sensors, snr_db, folder):
    """The test part's recall and false triggers, pooled over the animals."""
    job, found = make_job([*OVERRIDES, *RULE, f"data.channels={list(range(n_sensors))}"]), []
    for seed in SEEDS:
        simulator = SIMULATOR | {"seed": seed, "snr_db": snr_db, "background": background}
        data = job.data.changed(simulator=simulator | {"kind": "spindles"})
        spindles = SpindleSimulator(**simulator).simulate()[1]
        result = run(with_events(job.changed(data=data), spindles, folder))
        found.append(result.assessment.summaries["test"]["deployed"])
    recall = np.average([f["recall"] for f in found], weights=[f["n_events"] for f in found])
    return f"{100 * recall:.0f} ({np.mean([f['false_per_minute'] for f in found]):.1f})"


def study(background, folder):
    print(f"Simulated spindles found in {background} noise, in % (false triggers a minute).\n")
    rows = ([n, *(cell(background, n, snr_db, folder) for snr_db in SNRS_DB)] for n in SENSORS)
    print_table(["Sensors", *(f"{snr_db} dB" for snr_db in SNRS_DB)], rows)


if __name__ == "__main__":
    logging.disable(logging.WARNING)  # at the lowest SNR, spindles hardly stand out
    with tempfile.TemporaryDirectory() as scratch:
        for background in sys.argv[1:] or ["white", "cortex"]:
            study(background, scratch)
