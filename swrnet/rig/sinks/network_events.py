"""The Network Events plugin of the Open Ephys GUI."""

import time
from contextlib import suppress
from typing import Annotated, ClassVar

import zmq
from pydantic import Field

from swrnet.rig.sinks.sink import Sink
from swrnet.rig.sockets import Port, connect
from swrnet.settings import Settings

Milliseconds = Annotated[float, Field(ge=1, le=1000)]


class NetworkEventsSettings(Settings):
    """The GUI stamps each edge at the start of a block, so `pulse_ms` must exceed its buffer."""

    config_group: ClassVar[str] = "sink.network_events"

    host: str = "127.0.0.1"
    port: Port = 5556
    line: Annotated[int, Field(ge=1, le=256)] = 1
    pulse_ms: Milliseconds = 25.0
    timeout_ms: Milliseconds = 200.0


class NetworkEvents(Sink):
    """A TTL pulse is two requests. Until the line is known to be low, it is lowered again."""

    name = "network_events"
    n_blocks_late = 1  # the request joins the next block, and an output plugin acts at its end

    def __init__(self, settings: NetworkEventsSettings) -> None:
        self.pulse_ms = settings.pulse_ms
        self._settings, self._address = settings, f"{settings.host}:{settings.port}"
        self._is_low, self._started, self._lower_at_s = False, False, 0.0

    def open(self) -> None:
        self._socket = connect(zmq.REQ, self._settings.host, self._settings.port)
        self._socket.rcvtimeo = round(self._settings.timeout_ms)

    def start(self) -> bool:
        with suppress(OSError, zmq.ZMQError):
            self._request(1)
            self._started = True
        return self._started

    def send(self, sample: int, time_s: float) -> None:
        started, self._started, self._is_low = self._started, False, False
        if not started:
            self._request(1)
        self._await_echo(1)
        self._lower_at_s = time.perf_counter() + self._settings.pulse_ms / 1000

    def finish(self) -> None:
        time.sleep(max(0, self._lower_at_s - time.perf_counter()))
        self.check()

    def check(self) -> None:
        if not self._socket.poll(round(self._settings.timeout_ms), zmq.POLLOUT):
            self._is_low = False
        if not self._is_low:
            self._request(0)
            self._await_echo(0)
            self._is_low = True

    def close(self) -> None:
        with suppress(OSError):
            if not self._is_low:
                self.check()
        self._socket.close()

    def _request(self, state: int) -> None:
        try:
            self._socket.send(b"TTL Line=%d State=%d" % (self._settings.line, state), zmq.NOBLOCK)
        except zmq.Again:
            raise ConnectionError(f"no Network Events plugin is at {self._address}") from None

    def _await_echo(self, state: int) -> None:
        try:
            reply = b"".join(self._socket.recv_multipart()).decode("ascii", "replace")
        except zmq.Again:
            self._socket.close()  # a REQ socket is stuck until its reply comes
            self.open()
            raise TimeoutError(f"{self._address} did not reply, though it may have acted") from None
        if (
            reply.strip("\0 \r\n").lower()
            != f"ttlhandled: line={self._settings.line} state={state}"
        ):
            raise ConnectionError(
                f"{self._address} replied {reply[:60]!r}: it is not Network Events 0.2.1 or later"
            )
