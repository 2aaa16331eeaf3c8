"""One live session, from opening its files and devices to its summary."""

import json
import logging
import math
import threading
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from swrnet import __version__
from swrnet.errors import InputError
from swrnet.files import check_free, write_text
from swrnet.rig.delivery import Delivery
from swrnet.rig.halting import RunawayStop
from swrnet.rig.live import LiveLoop
from swrnet.rig.sinks.sink import Sink
from swrnet.rig.sources.source import Source
from swrnet.rig.status import Console, StatusLine, describe, session_summary
from swrnet.runtime.log_format import LOG_VERSION
from swrnet.runtime.runaway import limit_per_minute
from swrnet.runtime.streaming import StreamingDetector
from swrnet.settings import Positive, Settings

log = logging.getLogger(__name__)


class SessionSettings(Settings):
    max_lag_ms: Positive | None = 25.0
    runaway_per_minute: Positive | Literal["auto", "off"] = "auto"
    duration_s: Positive | None = None
    overwrite: bool = False


class SessionFiles(NamedTuple):
    triggers: Path
    messages: Path
    summary: Path
    halted: Path

    @classmethod
    def of(cls, triggers: Path) -> Self:
        return cls(triggers, *(triggers.with_suffix(end) for end in (".log", ".json", ".halted")))


def run_session(
    detector: StreamingDetector,
    source: Source,
    sinks: Sequence[Sink],
    out: Path,
    settings: SessionSettings,
    stop: threading.Event,
) -> dict[str, Any]:
    """Stream until the source ends or `stop` is set. `out` is the trigger log."""
    files = SessionFiles.of(out)
    if out.suffix.lower() != ".csv":
        raise InputError(f"The trigger log is a CSV file. Give out={out.with_suffix('.csv')}.")
    for path in files:
        check_free(path, settings.overwrite)
    with ExitStack() as stack:
        with ExitStack() as unless_ready:
            for sink in sinks:
                sink.open()
                unless_ready.callback(sink.close)
            source.open(detector.columns)
            stack.enter_context(closing(source))
            out.parent.mkdir(parents=True, exist_ok=True)
            files.summary.unlink(missing_ok=True)
            files.halted.unlink(missing_ok=True)
            triggers = stack.enter_context(out.open("w", encoding="utf-8", newline=""))
            console = Console(stack.enter_context(files.messages.open("w", encoding="utf-8")))
            unless_ready.pop_all()
        stack.enter_context(console.showing())
        runaway, limit = None, settings.runaway_per_minute
        if limit != "off":
            limit = limit_per_minute(detector.info) if limit == "auto" else limit
            runaway = stack.enter_context(closing(RunawayStop(limit, files.halted)))
        loop = LiveLoop(detector, source, Delivery(sinks, triggers), settings.max_lag_ms, runaway)
        console.status = StatusLine(loop)
        _announce(loop, out)
        try:
            return _run(loop, files, settings, stop)
        except InputError:
            if not loop.n_samples:  # refused at the start: leave the name free for the next try
                stack.close()
                for path in files:
                    path.unlink(missing_ok=True)
            raise


def _run(
    loop: LiveLoop, files: SessionFiles, settings: SessionSettings, stop: threading.Event
) -> dict[str, Any]:
    try:
        loop.run(stop, settings.duration_s or math.inf)
    finally:
        loop.drop_waiting()
        loop.delivery.close(stop)
        summary = _write_summary(loop, files, settings)
    return summary


def _announce(loop: LiveLoop, out: Path) -> None:
    detector = loop.detector
    trigger = detector.info.trigger.model_dump(exclude_defaults=True)
    log.info(
        "%s on channels %s of %s, to %s.\nTrigger: %s.\nRunaway stop: %s.\n"
        "Logging to %s. Ctrl-C stops.",
        detector.info.model,
        detector.channels,
        loop.source.name,
        ", ".join(thread.name for thread in loop.delivery.threads),
        ", ".join(
            f"{key}={v:.5g}" if type(v) is float else f"{key}={v}" for key, v in trigger.items()
        ),
        f"beyond {loop.runaway.limit_per_minute:.0f} triggers a minute" if loop.runaway else "OFF",
        out,
    )


def _write_summary(
    loop: LiveLoop, files: SessionFiles, settings: SessionSettings
) -> dict[str, Any]:
    summary = {
        "format_version": LOG_VERSION,
        "swrnet": __version__,
        "model": loop.detector.info.model,
        "channels": loop.detector.channels,
        "trigger": loop.detector.info.trigger.model_dump(mode="json"),
        "max_lag_ms": settings.max_lag_ms,
        "runaway_per_minute": loop.runaway and loop.runaway.limit_per_minute,
        "source": loop.source.name,
        "live": loop.source.live,
        "acquisition_clock": loop.source.acquisition_clock,
        "sinks": [thread.name for thread in loop.delivery.threads],
        **session_summary(loop),
    }
    if loop.n_samples or loop.faults.total():
        log.info("%s\nLog:      %s", describe(summary), files.triggers)
    else:
        log.info("No signal was processed.")
    write_text(files.summary, json.dumps(summary, indent=2))
    return summary
