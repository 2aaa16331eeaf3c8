"""A stand-in for the Open Ephys GUI, written from the plugins' protocols.

As a program: `open_ephys.py PROTOCOL SIGNAL.npy BLOCKS_JSON`. It prints its addresses, plays the
signal at 30 kHz, and prints what reached Network Events and its pseudo-terminal. After each of the
listed blocks it waits for a stimulus, so that it need not play in real time.
"""

import json
import os
import re
import sys
import time
from pathlib import Path

import flatbuffers
import numpy as np
import zmq

RATE_HZ, BLOCK = 30_000, 690
PATIENCE_MS = 30_000


def falcon_messages(lfp, first, rate_hz=RATE_HZ):
    builder = flatbuffers.Builder(lfp.size * 4 + len(lfp) * 2 + 256)
    samples = builder.CreateNumpyVector(lfp.T.astype("<f4").ravel())
    codes = builder.CreateNumpyVector(np.zeros(len(lfp), "<u2"))
    stream = builder.CreateString("example_data")
    builder.StartObject(9)
    for slot, offset in enumerate([samples, codes, stream]):
        builder.PrependUOffsetTRelativeSlot(slot, offset, 0)
    builder.PrependUint32Slot(3, lfp.shape[1], 0)
    builder.PrependUint32Slot(4, len(lfp), 0)
    builder.PrependUint64Slot(5, first, 0)
    builder.PrependFloat64Slot(6, time.perf_counter(), 0)
    builder.PrependUint64Slot(7, first // BLOCK + 1, 0)
    builder.PrependUint32Slot(8, rate_hz, 0)
    builder.Finish(builder.EndObject())
    return [[bytes(builder.Output())]]


def zmq_messages(lfp, first, rate_hz=RATE_HZ):
    """A TTL event, and then each channel."""
    number = first // BLOCK * (lfp.shape[1] + 1) + 1

    def message(index, kind, content, payload):
        header = {"message_num": number + index, "type": kind, "content": content}
        header |= {"data_size": len(payload), "timestamp": int(1000 * time.time())}
        return [kind.upper().encode() + b"\0", json.dumps(header).encode(), payload]

    shared = {"stream": "example_data", "sample_num": first}
    messages = [message(0, "event", shared | {"source_node": 100, "type": 3}, bytes(10))]
    for channel, row in enumerate(lfp.T):
        content = shared | {"channel_num": channel, "channel_name": f"CH{channel + 1}"}
        content |= {"num_samples": len(row), "sample_rate": float(rate_hz)}
        messages.append(message(1 + channel, "data", content, row.astype("<f4").tobytes()))
    return messages


MESSAGES = {"falcon": falcon_messages, "zmq": zmq_messages}


def write_recording(folder, lfp, first=0, start_unix_s=0, names=("CH1",)):
    """A binary recording at 1000 Hz. `lfp` is in µV, or in volts for an ADC."""
    stream = Path(folder, "continuous", "Acquisition_Board-100.Rhythm")
    stream.mkdir(parents=True)
    units = [("V", 0.00015) if "ADC" in name else ("uV", 0.195) for name in names]
    np.rint(lfp / [gain for _, gain in units]).astype("<i2").tofile(stream / "continuous.dat")
    np.save(stream / "sample_numbers.npy", first + np.arange(len(lfp)))
    channels = [
        {"channel_name": name, "units": unit, "bit_volts": gain}
        for name, (unit, gain) in zip(names, units, strict=True)
    ]
    about = {"folder_name": f"{stream.name}/", "sample_rate": 1000, "num_channels": len(names)}
    structure = {"GUI version": "0.6.7", "continuous": [about | {"channels": channels}]}
    Path(folder, "structure.oebin").write_text(json.dumps(structure))
    start = f"Software Time (milliseconds since midnight Jan 1st 1970 UTC): {1000 * start_unix_s}"
    Path(folder, "sync_messages.txt").write_text(start)


def write_ttl(folder, source, rises_by_line):
    edges = sorted(
        (sample + 5 * (sign < 0), sign * line)
        for line, rises in rises_by_line.items()
        for sample in rises
        for sign in (1, -1)
    )
    events = Path(folder, "events", f"{source}.Rhythm", "TTL")
    events.mkdir(parents=True)
    np.save(events / "sample_numbers.npy", np.array(edges)[:, 0])
    np.save(events / "states.npy", np.array(edges, np.int16)[:, 1])
    return events


def bind(kind, port="*"):
    """A loopback socket, and the port that the system picked for it."""
    socket = zmq.Context.instance().socket(kind)
    socket.linger, socket.sndhwm, socket.rcvtimeo = 0, 0, PATIENCE_MS
    socket.bind(f"tcp://127.0.0.1:{port}")
    return socket, int(socket.last_endpoint.rsplit(b":", 1)[1])


def answer_ttl(socket):
    """Handle one request as Network Events does. Returns its line and state."""
    found = re.fullmatch(r"TTL Line=(\d+) State=([01])", socket.recv_string())
    socket.send_string(f"TTLHandled: Line={found[1]} State={found[2]}")
    return int(found[1]), int(found[2])


class Gui:
    def __init__(self):
        # An XPUB socket sends what a PUB does, and also tells when a reader has joined.
        self.data, data_port = bind(zmq.XPUB)
        self.heartbeat, heartbeat_port = bind(zmq.REP)
        self.events, events_port = bind(zmq.REP)
        self.terminal, self.other_end = os.openpty()
        self.addresses = [data_port, heartbeat_port, events_port, os.ttyname(self.other_end)]
        self.poller = zmq.Poller()
        for each in (self.data, self.heartbeat, self.events, self.terminal):
            self.poller.register(each, zmq.POLLIN)
        self.seen = {"readers": [], "heartbeats": [], "on": [], "off": [], "serial": []}
        self.block = -1

    def serve(self, timeout_ms):
        ready = dict(self.poller.poll(timeout_ms))
        if self.data in ready:
            self.seen["readers"].append(self.data.recv()[0])
        if self.heartbeat in ready:
            self.seen["heartbeats"].append(self.heartbeat.recv_json())
            self.heartbeat.send_string("heartbeat received")
        if self.events in ready:
            now_s, (line, state) = time.perf_counter(), answer_ttl(self.events)
            self.seen["on" if state else "off"].append([self.block, line, now_s])
        if self.terminal in ready:
            self.seen["serial"] += [[self.block, byte] for byte in os.read(self.terminal, 99)]
        return bool(ready)

    def await_count(self, kind, count):
        while len(self.seen[kind]) < count:
            if not self.serve(PATIENCE_MS):
                sys.exit(f"Waited in vain for {kind} after block {self.block}.")

    def play(self, protocol, lfp, expected_blocks):
        self.await_count("readers", 1)
        for self.block, first in enumerate(range(0, len(lfp), BLOCK)):
            for frames in MESSAGES[protocol](lfp[first : first + BLOCK], first):
                self.data.send_multipart(frames)
            self.serve(0)
            if self.block in expected_blocks:
                n_expected = sum(block <= self.block for block in expected_blocks)
                self.await_count("on", n_expected)
                self.await_count("serial", n_expected)
        self.await_count("off", len(expected_blocks) + 1)
        self.await_count("readers", 2)  # it has left


if __name__ == "__main__":
    gui = Gui()
    print(json.dumps(gui.addresses), flush=True)
    gui.play(sys.argv[1], np.load(sys.argv[2], mmap_mode="r"), json.loads(sys.argv[3]))
    print(json.dumps(gui.seen))
