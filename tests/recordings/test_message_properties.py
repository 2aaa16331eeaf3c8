"""Whatever a plugin sends, a live source gives a block or a complaint, and then reads on."""

import itertools
import json
import struct
from contextlib import closing

import numpy as np
import pytest
import zmq
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from open_ephys import MESSAGES, bind

from swrnet.rig.sources import open_ephys
from swrnet.rig.sources.source import Malformed

SEEDED = settings(
    max_examples=150,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
LFP = np.arange(12, dtype=np.float32).reshape(6, 2)
MARKERS = itertools.count(2**45)


class Feed:
    """A source of channels 0 and 1, on loopback sockets of its own."""

    def __init__(self, protocol):
        (self.data, port), (self.beat, beat_port) = bind(zmq.XPUB), bind(zmq.REP)
        self.messages = MESSAGES[protocol]
        if protocol == "falcon":
            self.source = open_ephys.FalconOutput(open_ephys.PluginSettings(port=port))
        else:
            ports = {"port": port, "heartbeat_port": beat_port}
            self.source = open_ephys.ZmqInterface(open_ephys.ZmqSettings(**ports))
        self.source.open([0, 1])
        self.data.recv()  # the subscription
        self.blocks_of([])

    def blocks_of(self, messages):
        """What the source makes of these. A sound block follows them, and must arrive whole."""
        marker, blocks = next(MARKERS), []
        for frames in [*messages, *self.messages(LFP, marker)]:
            self.data.send_multipart(frames)
        for _ in range(len(messages) + 5):
            try:
                block = self.source.read(5.0)
            except Malformed as reason:
                assert 0 < len(str(reason)) < 1000
                continue
            if block and block.first_sample == marker:
                np.testing.assert_array_equal(block.lfp, LFP)
                return blocks
            if block:
                assert block.lfp.shape[1] == 2 and 0 < len(block.lfp) <= 2 * block.rate_hz
                assert block.first_sample >= 0 and np.isfinite(block.rate_hz)
                blocks.append(block)
        pytest.fail("the sound block never came")

    def close(self):
        for each in (self.source, self.data, self.beat):
            each.close()


@pytest.fixture(params=["falcon", "zmq"])
def feed(request):
    with closing(Feed(request.param)) as feed:
        yield feed


@settings(SEEDED, max_examples=40)
@given(
    lfp=arrays.arrays("f4", st.tuples(st.integers(1, 40), st.integers(2, 5))),
    first=st.integers(0, 2**44),
    rate_hz=st.integers(100, 10**6),
)
def test_any_block_arrives_as_it_was_sent(feed, lfp, first, rate_hz):
    (block,) = feed.blocks_of(feed.messages(lfp, first, rate_hz))
    np.testing.assert_array_equal(block.lfp, lfp[:, :2])
    assert (block.first_sample, block.rate_hz) == (first, rate_hz)


EXTREMES = st.sampled_from([struct.pack("<i", n) for n in (0, 1, -1, 2**16, 2**31 - 1, -(2**31))])


@SEEDED
@given(
    frame=st.integers(0, 2),
    patches=st.lists(st.tuples(st.integers(0, 300), EXTREMES | st.binary(max_size=4)), max_size=3),
    length=st.none() | st.integers(0, 200),
    n_frames=st.sampled_from([3, 3, 3, 1, 2, 4]),
)
def test_changed_bytes(feed, frame, patches, length, n_frames):
    *messages, frames = feed.messages(LFP, 600)
    content = bytearray(frames[frame % len(frames)])
    for at, patch in patches:
        content[at % len(content) : at % len(content) + len(patch)] = patch
    frames[frame % len(frames)] = bytes(content[:length])
    feed.blocks_of([*messages, [*frames[:n_frames], *[b"more"] * (n_frames == 4)]])


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["6", "x", 10**400]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=3,
)
KEYS = ["channel_num", "num_samples", "sample_num", "sample_rate", "channel_name", "stream"]


@pytest.mark.parametrize("feed", ["zmq"], indirect=True)
@SEEDED
@given(changes=st.dictionaries(st.sampled_from(KEYS), JSON, max_size=2), whole=st.none() | JSON)
def test_any_header(feed, changes, whole):
    messages = feed.messages(LFP, 600)
    for frames in messages[1:]:
        header = json.loads(frames[1])
        header["content"] = header["content"] | changes if whole is None else whole
        frames[1] = json.dumps(header).encode()
    feed.blocks_of(messages)
