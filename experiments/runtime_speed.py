"""How quick the runtime is, for the default model on one thread, on simulated input.

    python experiments/runtime_speed.py [--model NAME]

The weights do not affect the speed, so the models are trained for a few steps only.
"""

import argparse
import contextlib
import io
import itertools
import math
import runpy
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import zmq

from swrnet.commands.main import main as swrnet
from swrnet.recordings.resampling import Resampler, ResamplerDesign
from swrnet.runtime import StreamingDetector
from swrnet.runtime.model_file import OUTPUTS, load_model
from swrnet.simulation.ripples import RippleSimulator

OPEN_EPHYS = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "open_ephys.py"))
RATE_HZ, BLOCK = 30_000, 690
N_CALLS, N_BLOCKS = 50_000, 400
RATE_PAIRS_HZ = [(30_000, 1250), (30_000, 1500), (30_000, 1000), (32_000, 1500), (20_000, 1250)]
RATE_PAIRS_HZ += [(24_414.0625, 1250), (2500, 1250), (1500, 1250), (1000, 1250)]
RIPPLE_BAND_HZ = (100, 250)


def quietly(*words):
    with contextlib.redirect_stdout(io.StringIO()):
        if swrnet([str(word) for word in words]):
            sys.exit(1)


def train(model, out, *words):
    data = ["data.simulator.duration_s=90", "data.simulator.rate_hz=1250"]
    quietly("train", f"model={model}", "trainer.steps=20", *data, *words, f"out={out}")
    return out / "model.onnx"


def one_sample_us(path, lfp):
    """process() and the bare call take turns, so that both meet the same machine."""
    detector, (network, info) = StreamingDetector(path), load_model(path)
    rows = lfp[:N_CALLS, None]
    chosen, state, run = (
        np.ascontiguousarray(rows[..., info.channels]),
        network.state,
        network.onnx.run,
    )
    times_ns, clock = np.empty((len(rows), 3), np.int64), time.perf_counter_ns
    for index, (row, own) in enumerate(zip(rows, chosen, strict=True)):
        start = clock()
        detector.process(row)
        middle = clock()
        _, state = run(OUTPUTS, {"lfp": own, "state": state})
        times_ns[index] = start, middle, clock()
    return np.diff(times_ns[len(rows) // 10 :]).T / 1000


def block_us(path, blocks):
    detector, times_ns = StreamingDetector(path, RATE_HZ), []
    for block in blocks * 5:
        start = time.perf_counter_ns()
        detector.process(block)
        times_ns.append(time.perf_counter_ns() - start)
    return np.array(times_ns[len(blocks) :]) / 1000


# The least that any Python program can do: it answers every third message, unread.
BARE_RELAY = """
import sys, zmq
data, events = zmq.Context.instance().socket(zmq.SUB), zmq.Context.instance().socket(zmq.REQ)
events.connect(f"tcp://127.0.0.1:{sys.argv[2]}")
events.send(b"TTL Line=1 State=0"), events.recv()
data.subscribe(b""), data.connect(f"tcp://127.0.0.1:{sys.argv[1]}")
while data.recv() and data.recv() and data.recv():
    events.send(b"TTL Line=1 State=1"), events.recv()
"""


def loop_us(path, protocol, blocks, log):
    """From just before a block is published, in real time, until its TTL request is in.

    With no `path`, a bare relay stands in for swrnet.
    """
    bind, length = OPEN_EPHYS["bind"], len(blocks[0])
    (data, port), (events, events_port), (beat, beat_port) = map(bind, [zmq.XPUB, zmq.REP, zmq.REP])
    words = [f"onnx={path}", f"source={protocol}", f"source.port={port}", f"out={log}"]
    words += [f"source.heartbeat_port={beat_port}"] * (protocol == "zmq")
    words += ["sink=network_events", f"sink.network_events.port={events_port}", "overwrite=true"]
    # Every score is above this threshold, so the lock-out sets the pace.
    words += ["threshold.value=-1e9", "trigger.lockout_ms=60", "runaway_per_minute=off"]
    words = ["-m", "swrnet", "stream", *words] if path else ["-c", BARE_RELAY, port, events_port]
    messages = [OPEN_EPHYS["MESSAGES"][protocol](x, i * length) for i, x in enumerate(blocks)]
    command = [sys.executable, *map(str, words)]
    with data, events, beat, subprocess.Popen(command, stderr=subprocess.DEVNULL) as stream:
        try:
            OPEN_EPHYS["answer_ttl"](events)
            data.recv()
            return 1e6 * np.array(list(publish(messages, length / RATE_HZ, data, events)))
        finally:
            stream.kill()


def publish(messages, period_s, data, events):
    """Yield each trigger's delay, counted from the newest block."""
    next_s = time.perf_counter()
    for block in messages:
        sent_s, next_s = time.perf_counter(), next_s + period_s
        for frames in block:
            data.send_multipart(frames)
        while (wait_s := next_s - time.perf_counter()) > 0:
            if events.poll(math.ceil(1000 * wait_s)):
                delay_s = time.perf_counter() - sent_s
                if OPEN_EPHYS["answer_ttl"](events)[1]:
                    yield delay_s


def tone_response(input_hz, output_hz, tones_hz, heard_hz):
    """The complex gain from each input tone to the output at `heard_hz`, on the input's clock."""
    design = ResamplerDesign.between(input_hz, output_hz)
    phases = 2 * np.pi * np.arange(round(0.4 * input_hz))[:, None] / input_hz * tones_hz
    parts = [Resampler(design, len(tones_hz)).process(wave(phases)) for wave in (np.cos, np.sin)]
    output, times_s = parts[0][0] + 1j * parts[1][0], parts[0][1][:, None] / input_hz
    window = np.blackman(len(output))[:, None]
    if heard_hz is None:  # the group delay counts the wait for the newest input sample too
        return (window * output * np.exp(-2j * np.pi * tones_hz * times_s)).sum(0) / window.sum()
    times_s = np.arange(len(output))[:, None] / output_hz
    return (window * output * np.exp(-2j * np.pi * heard_hz * times_s)).sum(0) / window.sum()


def resampler_figures(input_hz, output_hz):
    """The group delay at 150 Hz, and the least rejection of what lands in the ripple band."""
    low, high = tone_response(input_hz, output_hz, np.array([149.0, 151.0]), None)
    band_hz = np.linspace(*RIPPLE_BAND_HZ, 7)
    band_hz = np.r_[band_hz, -band_hz]
    multiples = np.arange(1, max(4, input_hz / output_hz / 2 + 1))[:, None]
    tones_hz = (multiples * output_hz + band_hz + input_hz / 2) % input_hz - input_hz / 2
    heard_hz = np.broadcast_to(band_hz, tones_hz.shape)
    other = np.abs(tones_hz - heard_hz) > 20
    gains = tone_response(input_hz, output_hz, tones_hz[other], heard_hz[other])
    return 1000 * np.angle(low / high) / (4 * np.pi), -20 * np.log10(np.abs(gains).max())


def show(name, figure, target="", holds=None):
    print(f"{name:52}{figure:42}{target:12}{'' if holds is None else 'met' if holds else 'MISSED'}")


def spread(times_us, tail=99.9):
    return f"median {np.median(times_us):.1f} µs, p{tail} {np.percentile(times_us, tail):.0f} µs"


def benchmark(model, folder):
    default, wide = train(model, folder / "a"), train(model, folder / "b", "data.channels=all")
    lfp = RippleSimulator(duration_s=60, rate_hz=1250).simulate()[0].read()
    lfp = np.ascontiguousarray(lfp)
    fast = Resampler(ResamplerDesign.between(1250, RATE_HZ), 16).process(lfp[: N_BLOCKS * 30])[0]
    blocks = np.split(np.ascontiguousarray(fast[: N_BLOCKS * BLOCK]), N_BLOCKS)
    n_channels = len(load_model(default)[1].channels)
    print(f"{model} at 1250 Hz, on {n_channels} channel(s) of 16 unless stated; simulated input")

    ours, bare = one_sample_us(default, lfp)
    show("One sample: bare onnxruntime call", spread(bare))
    show("One sample: process()", spread(ours))
    ratio = np.median(ours) / np.median(bare)
    show("  process() over the bare call", f"{ratio:.2f} times", "<= 1.3", ratio <= 1.3)
    for path, used in ((default, n_channels), (wide, 16)):
        times_us = block_us(path, blocks)
        share = np.median(times_us) / (1e6 * BLOCK / RATE_HZ)
        name = f"23 ms of 16 channels at 30 kHz, {used} used"
        show(name, f"{spread(times_us, 99)}, {share:.1%}", "< 2%", share < 0.02)
    floor_us = loop_us(None, "falcon", blocks, None)
    show("Publish to TTL request: bare relay, 23 ms blocks", spread(floor_us, 99))
    short = [piece for block in blocks[: N_BLOCKS // 2] for piece in np.split(block, 6)]
    for protocol, sent in itertools.product(("falcon", "zmq"), (blocks, short)):
        times_us = loop_us(default, protocol, sent, folder / "log.csv")
        name = f"Publish to TTL request: {protocol}, {1000 * len(sent[0]) / RATE_HZ:.2g} ms blocks"
        show(name, spread(times_us, 99), "< 1000 µs", np.median(times_us) < 1000)
    for input_hz, output_hz in RATE_PAIRS_HZ:
        delay_ms, rejection_db = resampler_figures(input_hz, output_hz)
        figure = f"{delay_ms:.2f} ms at 150 Hz, {rejection_db:.1f} dB"
        holds = delay_ms <= 1 and rejection_db >= 40
        show(f"Resampler, {input_hz:g} to {output_hz} Hz", figure, "1 ms, 40 dB", holds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="filterbank_rnn")
    with tempfile.TemporaryDirectory() as scratch:
        benchmark(parser.parse_args().model, Path(scratch))
