"""The speed and memory of GEVec, threshold curves and a whole sweep, on simulated data the size
of the thesis' recording: 34 minutes of 16 channels at 1 kHz. Memory is read as on Linux.
"""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from scipy import linalg, signal

from swrnet.api.planning import plan_training
from swrnet.data.corpus import load_corpus
from swrnet.data.dataset import WindowedDataset
from swrnet.scoring.curves import trace_curve
from swrnet.simulation.ripples import RippleSimulator
from swrnet.training.operating_point import derive_trigger
from swrnet.training.scores import Scorer

DURATION_S = 34 * 60
DELAYS = 11
GAIN_UV = 0.195


def timed(function: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds)), result


def resident_mb(field: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) / 1000 for line in lines if line.startswith(field))


def extra_memory_mb(function: Callable[[], Any]) -> float:
    """The larger of two views: NumPy's own peak, and the rise in the process' peak."""
    Path("/proc/self/clear_refs").write_text("5")
    before_mb = resident_mb("VmRSS")
    tracemalloc.start()
    function()
    traced_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return max(traced_mb, resident_mb("VmHWM") - before_mb)


def stacked_eigenvector(lfp: np.ndarray, inside: np.ndarray, warmup: int) -> np.ndarray:
    x = signal.sosfilt(signal.butter(1, 2, "highpass", output="sos", fs=1000), lfp, axis=0)
    stacked = np.hstack([x[warmup - lag : len(x) - lag] for lag in range(DELAYS + 1)])
    events, rest = stacked[inside[warmup:]], stacked[~inside[warmup:]]
    return linalg.eigh(events.T @ events / len(events), rest.T @ rest / len(rest))[1][:, -1]


def fit_and_curve(data: dict[str, Any]) -> None:
    job, recordings = plan_training(model={"name": "gevec", "delays": DELAYS}, data=data)
    (prepared,) = corpus = load_corpus(recordings, [list(range(16))], 1000.0)
    detector = job.model.candidates()[0].build(1000.0, 16)
    dataset = WindowedDataset(corpus, "development", detector.warmup_samples)
    ours_mb = extra_memory_mb(lambda: detector.fit(dataset))
    ours_s, _ = timed(lambda: detector.fit(dataset))
    stop = dataset.places[-1].stop
    arguments = prepared.lfp[:stop], dataset.targets[0][:stop], detector.warmup_samples
    theirs_mb = extra_memory_mb(lambda: stacked_eigenvector(*arguments))
    theirs_s, vector = timed(lambda: stacked_eigenvector(*arguments))
    ours = detector.weights[0].ravel()
    cosine = abs(ours @ vector) / np.linalg.norm(ours) / np.linalg.norm(vector)
    print(
        f"GEVec fit: {ours_s:.2f} s and {ours_mb:.0f} MB; "
        f"stacked: {theirs_s:.2f} s and {theirs_mb:.0f} MB"
    )
    print(f"  {theirs_s / ours_s:.1f} times faster; cosine between the eigenvectors {cosine:.7f}")
    trigger = derive_trigger(detector, corpus, job.trigger)
    track, split = Scorer(detector, trigger.warmup_ms).whole(prepared).track, prepared.split
    parts = {"test part": split.test, "whole recording": split.development | split.test}
    for name, spans in parts.items():
        chosen = [track.during(spans)]
        seconds, curve = timed(lambda chosen=chosen: trace_curve(chosen, trigger))
        print(f"Curve of {len(curve['threshold'])} thresholds on the {name}: {seconds:.2f} s")


def swrnet(*words: str) -> tuple[float, float]:
    """Seconds, and the peak resident GB, which counts the mapped file too."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "swrnet", *words], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, words
    return time.perf_counter() - start, usage.ru_maxrss / 1e6


def main() -> None:
    torch.set_num_threads(2)
    with tempfile.TemporaryDirectory() as folder:
        counts = np.round(RippleSimulator(duration_s=DURATION_S).simulate()[0].read() / GAIN_UV)
        layout = {"rate_hz": 1000, "n_channels": 16, "gain_uv": GAIN_UV}
        words = {}
        for times in (1, 10):
            with Path(folder, f"{times}.bin").open("wb") as file:
                for _ in range(times):
                    counts.astype("<i2").tofile(file)
            words[times] = [f"data.path={folder}/{times}.bin"]
            words[times] += [f"data.{key}={value}" for key, value in layout.items()]
        del counts
        grid = ["experiment=channels_delays", "hydra/launcher=joblib", f"out={folder}/grid"]
        seconds = swrnet("train", *words[1], *grid)[0] + swrnet("report", f"runs={folder}/grid")[0]
        print(f"6 channel subsets x 5 delays, report included: {seconds:.0f} s")
        (short_s, short_gb), (long_s, long_gb) = (
            swrnet("train", *words[times], "model=gevec", f"out={folder}/run{times}")
            for times in (1, 10)
        )
        print(
            f"One run: {short_s:.1f} s, {short_gb:.2f} GB. "
            f"Ten times the length: {long_s:.1f} s, {long_gb:.2f} GB"
        )
        print(f"  {long_s / short_s:.1f} times the time")
        fit_and_curve({"path": f"{folder}/1.bin", **layout})


if __name__ == "__main__":
    main()
