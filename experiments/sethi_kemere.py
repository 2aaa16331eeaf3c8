"""Sethi and Kemere's benchmark: latency against false positives and misses, on simulated ripples.

python experiments/sethi_kemere.py [FIGURE.png]
"""

import sys

import matplotlib
import numpy as np
import torch
from scipy import fft
from trials import print_table, unfitted

from swrnet.detectors.detector import Window
from swrnet.reports.style import COLOURS, DASHES, RC, new_figure
from swrnet.runtime.front_end import FrontEnd

# Each trial starts from rest, so the sum can go uncapped, as in the paper.
MODELS = {"pwt": {}, "hbt": {}, "edf": {}, "cusum": {"memory_ms": 10_000}}
SNRS_DB = [8, 0]
SEEDS = range(5)
N_TRIALS = 500
FAST_HZ, RATE_HZ = 30_000, 1500
# A trial is 100 ms of noise, then 100 ms that may hold a ripple. More noise goes before it.
SETTLE_S, NOISE_S, RIPPLE_S = 0.3, 0.1, 0.1
FALSE_RATES = np.linspace(0, 0.5, 26)
MISS_RATES = np.linspace(0, 0.5, 26)


def pink_noise(duration_s, rng):
    """Unit SD before any filter, with no period longer than one trial."""
    n_samples = round(duration_s * FAST_HZ)
    frequencies_hz = fft.rfftfreq(n_samples, 1 / FAST_HZ)
    gain = (frequencies_hz >= 1 / (NOISE_S + RIPPLE_S)) / np.sqrt(np.maximum(frequencies_hz, 1))
    noise = fft.irfft(fft.rfft(rng.standard_normal(n_samples)) * gain, n_samples)
    return noise / noise.std()


def resampled(fast):
    return FrontEnd(FAST_HZ, RATE_HZ, 1).process(fast.reshape(-1, 1).astype(np.float32)).lfp


def simulate(snr_db, rng):
    """The trials in a row. Every second one has a ripple."""
    trials = pink_noise(N_TRIALS * (SETTLE_S + NOISE_S + RIPPLE_S), rng).reshape(N_TRIALS, -1)
    times_s = np.arange(round(RIPPLE_S * FAST_HZ)) / FAST_HZ
    envelope = 10 ** (snr_db / 20) * np.sqrt(2) * np.sin(np.pi * times_s / RIPPLE_S)
    for trial in trials[::2]:
        cycles = rng.uniform(150, 250) * times_s + rng.random()
        trial[-len(times_s) :] += envelope * np.sin(2 * np.pi * cycles)
    return resampled(trials)


def score_trials(network, lfp):
    rows = []
    for trial in np.split(lfp, N_TRIALS):
        network.reset()
        rows.append(network.process(trial))
    return np.array(rows)


def trade_off(scores):
    """At each of FALSE_RATES and then MISS_RATES: the mean latency, its SD, and the misses."""
    trials = scores[:, round(SETTLE_S * RATE_HZ) :]
    ripples, rows = trials[::2, round(NOISE_S * RATE_HZ) :], []
    by_false = np.quantile(trials[1::2].max(axis=1), 1 - FALSE_RATES, method="higher")
    by_misses = np.quantile(ripples.max(axis=1), MISS_RATES, method="lower") * (1 - 1e-6)
    for threshold in np.r_[by_false, by_misses]:
        above = ripples > threshold
        latency_ms = 1000 * above[above.any(axis=1)].argmax(axis=1) / RATE_HZ
        rows.append([latency_ms.mean(), latency_ms.std(), 1 - above.any(axis=1).mean()])
    return rows


def benchmark(snr_db, order):
    """By model, `trade_off` for each seed."""
    detectors = {name: unfitted(name, RATE_HZ, 1, order=order, **MODELS[name]) for name in MODELS}
    results = {name: [] for name in MODELS}
    for rng in map(np.random.default_rng, SEEDS):
        noise, lfp = torch.tensor(resampled(pink_noise(20, rng))), simulate(snr_db, rng)
        for name, detector in detectors.items():
            detector.fit([Window(noise, torch.zeros(len(noise)), detector.warmup_samples)])
            results[name].append(trade_off(score_trials(detector.runner(), lfp)))
    return {name: np.array(rows) for name, rows in results.items()}


def table_rows(results):
    for (snr_db, order), by_model in results.items():
        for name, seeds in by_model.items():
            mean, (low, high) = seeds.mean(axis=0), np.quantile(seeds[:, 0, 0], [0, 1])
            none = [f"{mean[0, 0]:.1f} ({low:.1f}–{high:.1f})", f"{mean[0, 1]:.1f}"]
            some = [
                f"{np.interp(rate, FALSE_RATES, mean[: len(FALSE_RATES), 0]):.1f}"
                for rate in (0.1, 0.5)
            ]
            yield snr_db, order, name, *none, f"{100 * mean[0, 2]:.1f}", *some


def draw(results, path):
    figure = new_figure(5.2)
    for snr_db, (by_false, misses) in zip(SNRS_DB, figure.subplots(2, 2), strict=True):
        for index, (name, seeds) in enumerate(results[snr_db, 2].items()):
            style = {"color": COLOURS[index], "linestyle": DASHES[index], "label": name}
            lax, strict = np.split(seeds.mean(axis=0), [len(FALSE_RATES)])
            by_false.plot(100 * FALSE_RATES, lax[:, 0], **style)
            misses.plot(100 * strict[:, 2], strict[:, 0], **style)
        by_false.set(xlabel="False-positive rate (%)", ylabel="Mean latency (ms)")
        misses.set(xlabel="Miss rate (%)", ylabel="Mean latency (ms)")
        for axes in (by_false, misses):
            axes.set_title(f"{snr_db} dB, simulated")
    figure.axes[0].legend()
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    results = {(snr, order): benchmark(snr, order) for order in (2, 4) for snr in SNRS_DB}
    print(f"Simulated: {N_TRIALS} trials, mean of {len(SEEDS)} seeds. Latencies are in ms.\n")
    header = ["SNR (dB)", "Order", "Model", "No false positives: latency (range)", "Its SD"]
    print_table([*header, "Missed (%)", "Latency at 10% false", "At 50%"], table_rows(results))
    if len(sys.argv) > 1:
        with matplotlib.rc_context(RC):
            draw(results, sys.argv[1])
