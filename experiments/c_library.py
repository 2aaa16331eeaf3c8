"""How quick the exported C is, and whether it and `stream` halt when stimuli trigger one another.

    python experiments/c_library.py speed
    python experiments/c_library.py feedback [RECORDING] [--steps N] [--models NAME ...]

With no recording, an animal is simulated. It needs the `library` extra, and `speed` a C compiler.
"""

import argparse
import ctypes
import json
import logging
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
from trials import print_table

import swrnet
from swrnet.exporting import c_code
from swrnet.exporting.library import TARGETS, this_platform
from swrnet.presets import PRETRAINED_LABELLERS
from swrnet.recordings import open_recording
from swrnet.rig.session import SessionSettings, run_session
from swrnet.runtime import StreamingDetector
from swrnet.runtime.model_file import OUTPUTS, load_model
from swrnet.simulation.ripples import RippleSimulator

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))
from native import Library, with_feedback  # noqa: E402
from rig import Animal, Scripted  # noqa: E402

MODELS = {path.stem for path in (ROOT / "conf/model").glob("*.yaml")}
RIPPLE_MODELS = [*sorted(MODELS - {"module", "hvs_eigen", "hvs_wavelet"}), *PRETRAINED_LABELLERS]
N_TURNS, TURN_SAMPLES = 40, 1250
TRAINING_S, FEEDBACK_S = 240, 60


def zig_library(run, folder, **keys):
    return Library(
        run.export(folder, format="library", **keys) / TARGETS[this_platform()].file_name
    )


def compiled_source(run, folder):
    """`format=c` with this machine's compiler, made a library so that it is timed alike."""
    run.export(folder, format="c")
    (folder / "heap.c").write_text(
        '#include <stdlib.h>\n#include "swrnet.h"\n'
        "void *swrnet_create(void) { void *d = malloc(sizeof(swrnet_detector)); "
        "swrnet_init(d); return d; }\nvoid swrnet_describe(void) {}"
    )
    words = [*c_code.find_compiler(), *c_code.FLAGS, "-shared", "-fPIC", *c_code.SOURCES, "heap.c"]
    subprocess.run([*words, "-lm", "-o", "c.so"], cwd=folder, check=True)
    return Library(folder / "c.so")


def speed(folder):
    """Each takes its turn on the same second of input, so that all meet the same machine."""
    lfp = np.ascontiguousarray(RippleSimulator(duration_s=90, rate_hz=1250).simulate()[0].read())
    run = swrnet.train(lfp, 1250, trainer={"steps": 20})  # the weights do not affect the speed
    runner, info = load_model(run.export(folder / "model.onnx"))
    source, library = compiled_source(run, folder / "c"), zig_library(run, folder / "library")
    fast = zig_library(run, folder / "fast", input_rate_hz=30_000)

    def bare(rows):
        for row in rows:
            _, runner.state = runner.onnx.run(OUTPUTS, {"lfp": row, "state": runner.state})

    times_us = {}
    for part in np.split(lfp[: N_TURNS * TURN_SAMPLES], N_TURNS):
        for name, work, given in (
            ("Bare onnxruntime call", bare, list(part[:, None, info.channels].copy())),
            ("format=c, this machine's compiler", source.feed, part),
            ("format=library", library.feed, part),
            ("format=library, with its 24 inputs at 30 kHz", fast.feed, np.repeat(part, 24, 0)),
        ):
            start_s = time.process_time()
            work(given)
            times_us.setdefault(name, []).append(1e6 * (time.process_time() - start_s) / len(part))
    bare_us = np.array(times_us["Bare onnxruntime call"])
    print(f"{info.model} at 1250 Hz on {len(info.channels)} channel(s); simulated input.\n")
    print_table(
        ["One sample", "Median CPU time (µs)", "Times quicker"],
        [(k, f"{np.median(v):.2f}", f"{np.median(bare_us / v):.1f}") for k, v in times_us.items()],
    )


def streamed(model, lfp, rate_hz):
    """The stimuli that a live session delivers, and whether it raised the alarm."""
    animal, log = Animal(lfp, rate_hz), model.with_suffix(".csv")
    detector, settings = StreamingDetector(model, rate_hz), SessionSettings(max_lag_ms=None)
    run_session(detector, Scripted(animal.blocks()), [animal], log, settings, threading.Event())
    summary = json.loads(log.with_suffix(".json").read_text())
    return summary["triggers"].get("delivered", 0), summary["faults"]["runaways"] > 0


def feedback(folder, path, steps, names):
    """Each model is trained on the first four minutes, and plays against the fifth."""
    simulator = RippleSimulator(duration_s=TRAINING_S + FEEDBACK_S)
    recording = open_recording(path) if path else simulator.simulate()[0]
    rate_hz = recording.rate_hz
    lfp = recording.read(0, round((TRAINING_S + FEEDBACK_S) * rate_hz))
    training, played = np.split(lfp, [round(TRAINING_S * rate_hz)])

    def row(name):
        keys = {"model": name, "trainer": {"steps": steps} if steps else {}}
        is_shipped = name in PRETRAINED_LABELLERS
        run = swrnet.load_run(name) if is_shipped else swrnet.train(training, rate_hz, **keys)
        guarded = zig_library(run, folder / name, input_rate_hz=rate_hz)
        plain, unguarded = (Library(guarded.c._name) for _ in range(2))
        unguarded.set_runaway_limit(ctypes.c_double(0))
        counts = [len(with_feedback(each, played, rate_hz)) for each in (unguarded, guarded)]
        live = streamed(run.export(folder / f"{name}.onnx"), played, rate_hz)
        outcomes = (counts[1], guarded.is_halted()), live
        cells = (f"{n}, alarm" if alarm else n for n, alarm in outcomes)
        return name, plain.feed(played), counts[0], *cells

    logging.disable(logging.ERROR)  # the table says which raised the alarm
    print(f"Stimuli in {FEEDBACK_S} s of {path or 'a simulated animal'}.\n")
    header = ["Model", "No artefacts", "Artefacts, no stop", "Library", "`stream`"]
    print_table(header, map(row, names))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["speed", "feedback"])
    parser.add_argument("recording", nargs="?")
    parser.add_argument("--steps", type=int, help="for the networks; by default their own")
    parser.add_argument("--models", nargs="+", default=RIPPLE_MODELS)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if given.what == "speed":
            speed(Path(scratch))
        else:
            feedback(Path(scratch), given.recording, given.steps, given.models)
