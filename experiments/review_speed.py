"""How long does the review page take from a key to the next candidate on the screen?

python experiments/review_speed.py

It needs chromium on the PATH, and 1 GB in the temporary folder. Signals and votes are simulated.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from swrnet.events.events import Events
from swrnet.events.files import write_events
from swrnet.simulation.ripples import RippleSimulator

# Candidates, channels, rate in Hz, duration in s
CASES = [(100, 16, 1250, 60), (5000, 64, 1250, 1200), (5000, 64, 30_000, 200)]
PIECE_S = 10
N_MOVES = 30
PAUSE_MS = 400
QUIET = "background-networking component-update sync quic"

# A timer set in an animation frame runs once that frame has been drawn.
TIME_A_MOVE = """async (jumpTo) => {
  const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  const [title, strip] = ["title", "timeline"].map((id) => document.getElementById(id));
  const [before, start] = [title.textContent, performance.now()];
  if (jumpTo === null) dispatchEvent(new KeyboardEvent("keydown", { key: "a" }));
  else strip.dispatchEvent(new MouseEvent("click", { clientX: jumpTo * strip.clientWidth }));
  if (title.textContent === before) throw new Error("The page did not move.");
  do await frame();
  while (document.getElementById("plot").ariaBusy === "true");
  return performance.now() - start;
}"""


@contextmanager
def served(n_candidates, n_channels, rate_hz, duration_s):
    piece = RippleSimulator(duration_s=PIECE_S, rate_hz=rate_hz).simulate()[0].read()
    piece = np.repeat(piece, n_channels // piece.shape[1], axis=1).astype("<i2")
    with tempfile.TemporaryDirectory() as folder:
        with Path(folder, "probe.dat").open("wb") as file:
            for _ in range(duration_s // PIECE_S):
                piece.tofile(file)
        starts_s = np.linspace(1, duration_s - 1, n_candidates)
        write_events(Path(folder, "events.csv"), Events(starts_s, starts_s + 0.03))
        words = ["data.path=probe.dat", f"data.rate_hz={rate_hz}", f"data.n_channels={n_channels}"]
        words += ["data.gain_uv=1", "labels.path=events.csv", "labels.channels=[6]", "port=0"]
        command = [sys.executable, "-m", "swrnet", "review", *words]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
            try:
                yield next(url[0] for line in server.stdout if (url := re.search(r"http\S+", line)))
            finally:
                server.terminate()


def time_moves(browser, url):
    """In ms: votes, whose next candidate is fetched ahead, and jumps, whose is not."""
    page = browser.new_page(viewport={"width": 1920, "height": 1080})
    page.goto(url)
    page.fill("#name", "simulated")
    page.keyboard.press("Enter")
    page.wait_for_selector('#plot[aria-busy="false"]')
    times_ms = []
    for jump_to in [None] * N_MOVES + np.linspace(0.95, 0.45, 6).tolist():
        page.wait_for_timeout(PAUSE_MS if jump_to is None else 3 * PAUSE_MS)
        times_ms.append(page.evaluate(TIME_A_MOVE, jump_to))
    page.close()
    return times_ms[:N_MOVES], times_ms[N_MOVES:]


def main():
    flags = [*(f"--disable-{name}" for name in QUIET.split()), "--no-first-run"]
    print(f"From key to screen in ms, at 1920 × 1080, with a vote every {PAUSE_MS} ms.")
    print("| Candidates | Channels | Rate | Vote: median | 90% | Jump: median | Vote / first row |")
    print("|---|---|---|---|---|---|---|")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        medians_ms = []
        for case in CASES:
            with served(*case) as url:
                votes_ms, jumps_ms = time_moves(browser, url)
            medians_ms.append(np.median(votes_ms))
            figures = [*case[:3], medians_ms[-1], np.quantile(votes_ms, 0.9), np.median(jumps_ms)]
            cells = " | ".join(f"{figure:.0f}" for figure in figures)
            print(f"| {cells} | {medians_ms[-1] / medians_ms[0]:.1f} |", flush=True)


if __name__ == "__main__":
    main()
