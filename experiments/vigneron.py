"""Vigneron et al.'s trend: spindles that hvs_eigen finds, against sensors and SNR. All simulated.

python experiments/vigneron.py [white] [cortex]
"""

import logging
import sys

import numpy as np
from trials import SPINDLE_DATA, SPINDLES, print_table

import swrnet
from swrnet.simulation.spindles import SpindleSimulator

SENSORS = [3, 5, 6, 8]
SNRS_DB = [-6, -3, 0, 6]
SEEDS = range(3)
# Their recordings had no artefacts. A low rate keeps the study short.
SIMULATOR = {"duration_s": 1200, "rate_hz": 100, "artefacts_per_minute": 0}
RULE = {"rule": "false_rate", "false_per_minute": 1}


def cell(background, n_sensors, snr_db):
    """The test part's recall and false triggers, pooled over the animals."""
    data, found = SPINDLE_DATA | {"channels": list(range(n_sensors))}, []
    for seed in SEEDS:
        simulator = SIMULATOR | {"seed": seed, "snr_db": snr_db, "background": background}
        recording, spindles = SpindleSimulator(**simulator).simulate()
        labels = {"name": "hvs", "events": spindles}
        run = swrnet.train(
            recording, model="hvs_eigen", labels=labels, data=data, threshold=RULE, **SPINDLES
        )
        found.append(run.metrics["test"]["deployed"])
    recall = np.average([f["recall"] for f in found], weights=[f["n_events"] for f in found])
    return f"{100 * recall:.0f} ({np.mean([f['false_per_minute'] for f in found]):.1f})"


def study(background):
    print(f"Simulated spindles found in {background} noise, in % (false triggers a minute).\n")
    rows = ([n, *(cell(background, n, snr_db) for snr_db in SNRS_DB)] for n in SENSORS)
    print_table(["Sensors", *(f"{snr_db} dB" for snr_db in SNRS_DB)], rows)


if __name__ == "__main__":
    logging.disable(logging.WARNING)  # at the lowest SNR, spindles hardly stand out
    for background in sys.argv[1:] or ["white", "cortex"]:
        study(background)
