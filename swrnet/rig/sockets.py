"""ZeroMQ sockets, as Open Ephys' plugins need them."""

from typing import Annotated

import zmq
from pydantic import Field

from swrnet.errors import InputError

Port = Annotated[int, Field(ge=1, le=65535)]


def connect(kind: int, host: str, port: int) -> zmq.Socket:
    """A socket that reconnects by itself, and never keeps a request to send it later."""
    socket: zmq.Socket = zmq.Context.instance().socket(kind)
    socket.linger = 0
    if kind == zmq.SUB:
        socket.subscribe(b"")
    else:
        socket.immediate = 1
    try:
        socket.connect(f"tcp://{host}:{port}")
    except zmq.ZMQError:
        socket.close()
        raise InputError(f"{host!r} is not a host. Give a name or an IPv4 address alone.") from None
    return socket
