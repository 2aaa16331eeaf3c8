"""How fast, and in how much memory, does swrnet work through a large wideband file? Linux only.

python experiments/large_file.py [--minutes 60] [--folder FOLDER]

It writes a 64-channel, 30 kHz `.dat` (14 GB an hour) in a temporary folder, and deletes it. The
file is dropped from the system's cache before each command. Its signal is one simulated stretch
repeated, so the detector's scores mean nothing here.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from swrnet.simulation.ripples import RippleSimulator

RATE_HZ, SLOW_RATE_HZ, N_CHANNELS, GAIN_UV = 30_000, 1250, 64, 0.195
SIMULATED_S = 300
CHOSEN = "[4,5,6,7,8,9,10,11]"


def write_recording(path, duration_s):
    """Four copies of a 16-channel probe, each sample held, with noise of its own on top."""
    simulator = RippleSimulator(duration_s=min(duration_s, SIMULATED_S), rate_hz=SLOW_RATE_HZ)
    slow = np.tile(np.rint(simulator.simulate()[0].read() / GAIN_UV).astype("<i2"), 4)
    rng = np.random.default_rng(0)
    noise = rng.normal(0, 10 / GAIN_UV, (2 * RATE_HZ, N_CHANNELS)).astype("<i2")
    with path.open("wb") as file:
        for second in range(duration_s):
            rows = slow[second % SIMULATED_S * SLOW_RATE_HZ :][:SLOW_RATE_HZ]
            held = np.repeat(np.ascontiguousarray(rows), RATE_HZ // SLOW_RATE_HZ, axis=0)
            file.write(held + noise[rng.integers(RATE_HZ) :][:RATE_HZ])
        os.fsync(file.fileno())


def measure(path, words):
    """Seconds on the clock and on the CPU, and the most memory in GB that no file backs."""
    with path.open("rb") as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    stated = [f"data.n_channels={N_CHANNELS}", f"data.rate_hz={RATE_HZ}", f"data.gain_uv={GAIN_UV}"]
    command = [sys.executable, "-m", "swrnet", *words, f"data.path={path}", *stated]
    start_s, cpu_before_s, peak_kb = time.perf_counter(), sum(os.times()[2:4]), 0
    with subprocess.Popen(command, cwd=path.parent, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            found = re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
            peak_kb = max(peak_kb, int(found[1]) if found else 0)
            time.sleep(0.01)
    if process.returncode:
        sys.exit(f"swrnet {words[0]} failed.")
    return time.perf_counter() - start_s, sum(os.times()[2:4]) - cpu_before_s, peak_kb * 1024 / 1e9


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=int, default=60)
    parser.add_argument("--folder", help="where the temporary folder goes")
    arguments = parser.parse_args()
    duration_s = 60 * arguments.minutes
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        path = Path(folder, "wideband.dat").absolute()
        print(f"Writing {2e-9 * N_CHANNELS * RATE_HZ * duration_s:.1f} GB ...", flush=True)
        write_recording(path, duration_s)
        rows = ["| Command | Time (s) | CPU (s) | × real time | Memory (GB) |", "|---" * 5 + "|"]
        for words in (["train", "model=gevec", f"data.channels={CHOSEN}"], ["info"], ["label"]):
            wall_s, cpu_s, peak_gb = measure(path, words)
            figures = f"{wall_s:.0f} | {cpu_s:.0f} | {duration_s / wall_s:.0f} | {peak_gb:.2f}"
            rows.append(f"| `swrnet {' '.join(words)}` | {figures} |")
        print(*rows, sep="\n")


if __name__ == "__main__":
    main()
