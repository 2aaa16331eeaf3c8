"""How much faster is each recursion through its exported graph than as a plain PyTorch loop?

python experiments/recursion_speed.py
"""

import time

import numpy as np
import torch
from trials import print_table, unfitted

from swrnet.detectors.detector import Window

# Model, rate and channels.
CASES = [("hbt", 1500, 1), ("cusum", 1500, 1), ("jadhav", 1500, 5), ("hvs_eigen", 250, 8)]
MINUTES = 10
# The loop takes the same time for every sample, so it is timed on this many and scaled up.
LOOP_SAMPLES = 30_000


def best_time_s(work):
    times_s = []
    for _ in range(3):
        start_s = time.process_time()
        work()
        times_s.append(time.process_time() - start_s)
    return min(times_s)


@torch.inference_mode()
def compare(name, rate_hz, n_channels):
    shape = (60 * MINUTES * rate_hz, n_channels)
    lfp = np.random.default_rng(0).normal(0, 50, shape).astype(np.float32)
    detector, part = unfitted(name, rate_hz, n_channels), torch.tensor(lfp[:LOOP_SAMPLES])
    detector.fit([Window(part, torch.zeros(len(part)), detector.warmup_samples)])
    network = detector.runner()
    loop_s = best_time_s(lambda: detector(part)) * len(lfp) / len(part)
    graph_s = best_time_s(lambda: network.process(lfp))
    return name, rate_hz, n_channels, f"{loop_s:.1f}", f"{graph_s:.2f}", f"{loop_s / graph_s:.1f}"


if __name__ == "__main__":
    torch.set_num_threads(1)
    print(f"Seconds of one core for {MINUTES} minutes of simulated noise.\n")
    header = ["Model", "Rate (Hz)", "Channels", "PyTorch loop (s)", "Graph (s)", "Times faster"]
    print_table(header, (compare(*case) for case in CASES))
