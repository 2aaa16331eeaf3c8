"""The page's server. It answers this computer only, and takes votes from its own page only."""

import json
import logging
import socket
from collections.abc import Callable
from importlib import resources
from typing import Any

import bottle
import numpy as np
import waitress

from swrnet.errors import InputError
from swrnet.review.state import Review
from swrnet.review.votes import Span, Vote, person_name
from swrnet.settings import Positive, Settings

ADDRESS = "127.0.0.1"
HOST_NAMES = (ADDRESS, "localhost")
MAX_BODY_BYTES = 2**16
MAX_REACHES = 8
MAX_SMALL = 64
TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class _Person(Settings):
    person: str


class _Cast(_Person):
    vote: Vote


class _Large(Settings):
    candidate_s: Span
    reach_s: Positive
    filtered: bool


class _Small(Settings):
    candidates_s: list[Span]


def make_app(review: Review) -> bottle.Bottle:
    app = bottle.Bottle()
    app.default_error_handler = lambda error: _plain(error.body)
    app.add_hook("before_request", _check_sender)
    app.add_hook("after_request", lambda: bottle.response.headers.update(HEADERS))
    for file in (resources.files("swrnet.review") / "page").iterdir():
        if kind := TYPES.get(file.name.rpartition(".")[2]):
            route = "/" if file.name == "index.html" else f"/{file.name}"
            app.get(route, callback=_fixed(file.read_bytes(), kind))
    app.get("/api/recording", callback=review.describe)
    for name, answer in {"list": _list, "vote": _vote, "large": _large, "small": _small}.items():
        app.post(f"/api/{name}", callback=_asked(review, answer))
    return app


def listen(port: int) -> socket.socket:
    """Port 0 takes any free one."""
    if not (type(port) is int and 0 <= port < 2**16):
        raise InputError(f"port={port} is not valid: give a number up to 65535, or 0 for any.")
    try:
        return socket.create_server((ADDRESS, port))
    except OSError:
        raise InputError(
            f"Port {port} is in use or not allowed. Choose another port=, or port=0 for any."
        ) from None


def serve(review: Review, listener: socket.socket) -> None:
    """Until Ctrl-C."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a waiting request is no news
    waitress.serve(
        make_app(review), sockets=[listener], max_request_body_size=MAX_BODY_BYTES, _quiet=True
    )


def _check_sender() -> None:
    """Any web page can make a browser send requests here, also under a name of its own."""
    host = bottle.request.get_header("Host", "")
    if host.partition(":")[0] not in HOST_NAMES:
        bottle.abort(403, f"Open this page as {ADDRESS} or localhost.")
    reading = bottle.request.method in ("GET", "HEAD")
    if not reading and bottle.request.get_header("Origin") != f"http://{host}":
        bottle.abort(403, "Only the review page itself may send this.")


def _fixed(content: bytes, kind: str) -> Callable[[], bytes]:
    def route() -> bytes:
        bottle.response.content_type = f"{kind}; charset=utf-8"
        return content

    return route


def _asked(review: Review, answer: Callable[[Review, dict[str, Any]], Any]) -> Callable[[], Any]:
    def route() -> Any:
        try:
            values = dict(json.load(bottle.request.body))
        except (ValueError, TypeError, RecursionError):
            bottle.abort(400, "The request is not a JSON object.")
        # A tab can outlive its server, and the next server on that port may have another file.
        if values.pop("recording_id", None) != review.folder.recording_id:
            bottle.abort(409, "The server now has another recording. Reload the page.")
        try:
            return answer(review, values)
        except InputError as error:
            bottle.abort(400, str(error))
        except OSError as error:
            bottle.abort(503, f"The server cannot use the disk: {error}.")

    return route


def _list(review: Review, values: dict[str, Any]) -> dict[str, Any]:
    person = person_name(_Person.parse(values).person)
    return {"person": person, "candidates": review.list_for(person)}


def _vote(review: Review, values: dict[str, Any]) -> dict[str, Any]:
    cast = _Cast.parse(values)
    _check_inside(review, cast.vote.candidate_s, cast.vote.edges_s)
    review.cast(person_name(cast.person), cast.vote)
    return {}


def _large(review: Review, values: dict[str, Any]) -> bytes:
    asked = _Large.parse(values)
    _check_inside(review, asked.candidate_s)
    reach_s = min(asked.reach_s, MAX_REACHES * review.traces.reach_s)
    rows, first_s, channel = review.traces.large(asked.candidate_s, reach_s, asked.filtered)
    bottle.response.set_header("X-Window", json.dumps({"first_s": first_s, "channel": channel}))
    return _binary(rows)


def _small(review: Review, values: dict[str, Any]) -> bytes:
    candidates_s = _Small.parse(values).candidates_s
    if len(candidates_s) > MAX_SMALL:
        raise InputError(f"Ask for at most {MAX_SMALL} small traces at once.")
    _check_inside(review, *candidates_s)
    return _binary(np.array([review.traces.small(span_s) for span_s in candidates_s]))


def _check_inside(review: Review, *spans_s: Span) -> None:
    if any(stop_s > review.folder.recording.duration_s + 1e-6 for _, stop_s in spans_s):
        raise InputError("That time lies past the end of the recording.")


def _binary(rows: np.ndarray) -> bytes:
    bottle.response.content_type = "application/octet-stream"
    return rows.astype("<f4").tobytes()


def _plain(message: str) -> str:
    bottle.response.content_type = "text/plain; charset=utf-8"
    bottle.response.headers.update(HEADERS)
    return message
