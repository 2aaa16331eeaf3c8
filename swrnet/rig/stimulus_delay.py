"""How long after its trigger each stimulus went out."""

import logging
from typing import NamedTuple

import numpy as np

from swrnet.errors import InputError
from swrnet.recordings.recording import Recording
from swrnet.rig.gui_files import TtlLine, ttl_lines
from swrnet.rig.trigger_log import AuditSettings, TriggerLog

log = logging.getLogger(__name__)

# These stamp an edge at the first sample of a block, though it goes out at that block's end.
NEXT_BLOCK, OWN_BLOCK = "Network_Events", "Python_Processor"
# An edge may follow its trigger by two blocks, the log's own timings, and this.
REACH_S = 0.1
# Of all triggers and all edges, this share must be paired for a line to be the stimulus'.
MIN_PAIRED = 0.5


class Delays(NamedTuple):
    """`each_ms` has one for each row of the log: NaN if it was delivered but left no TTL."""

    each_ms: np.ndarray
    source: str


def stimulus_delays(triggers: TriggerLog, recording: Recording, settings: AuditSettings) -> Delays:
    """The delay that the user gave, or else the recorded TTLs', or else that in the log."""
    n_rows = len(triggers.times_s)
    if settings.hardware_delay_ms:
        return Delays(np.full(n_rows, settings.hardware_delay_ms), "as given")
    delays = _from_ttls(triggers, recording, settings.ttl_line) or _from_log(triggers)
    delays = delays or Delays(np.zeros(n_rows), "not known: give audit.hardware_delay_ms")
    if settings.output_delay_ms:
        source = f"{delays.source}, plus {settings.output_delay_ms:g} ms for the output"
        return Delays(delays.each_ms + settings.output_delay_ms, source)
    return delays


def _from_log(triggers: TriggerLog) -> Delays | None:
    wait_ms = triggers.timings["wait_ms"]
    if not triggers.live or not np.isfinite(wait_ms).all():
        return None
    n_blocks = "network_events" in triggers.sinks
    each_ms = wait_ms + _handling_ms(triggers) + n_blocks * (triggers.block_ms or 0)
    return Delays(each_ms, "estimated from the log, with no TTL to check it")


def _handling_ms(triggers: TriggerLog) -> np.ndarray:
    return np.asarray(np.nansum([triggers.timings[n] for n in ("lag_ms", "delivery_ms")], axis=0))


def _from_ttls(triggers: TriggerLog, recording: Recording, wanted: int | None) -> Delays | None:
    delivered = triggers.statuses == "delivered"
    lines = [each for each in ttl_lines(recording) if wanted in (None, each.line)]
    fits = [(*_pair(triggers, delivered, each), each) for each in lines]
    fits = [fit for fit in fits if fit[0] >= MIN_PAIRED or (wanted and fit[0])]
    if not fits:
        if wanted:
            raise InputError(
                f"No pulse on TTL line {wanted} of {recording.name} follows a delivered trigger. "
                "Check audit.ttl_line, which counts from 1, or leave it out."
            )
        if lines and delivered.any():
            log.warning("No recorded TTL line follows the triggers. audit.ttl_line=N names one.")
        return None
    # Between equals, a stimulus recorded on a hardware input is the better witness.
    _, each_ms, line = max(fits, key=lambda fit: (round(fit[0], 1), not _is_software(fit[2])))
    source = f"from TTL line {line.line} of {line.source}"
    if _is_software(line):
        block_ms = _block_ms(triggers, line, recording.rate_hz)
        each_ms += block_ms
        source += f", with the block of {block_ms:.3g} ms that its stamps leave out"
    each_ms[~delivered] = np.nanmedian(each_ms)
    return Delays(each_ms, source)


def _is_software(line: TtlLine) -> bool:
    return line.source.startswith((NEXT_BLOCK, OWN_BLOCK))


def _block_ms(triggers: TriggerLog, line: TtlLine, rate_hz: float) -> float:
    """Where the session does not say, the stamps do: they all lie whole blocks apart."""
    if triggers.block_ms:
        return triggers.block_ms
    n_samples = int(np.gcd.reduce(np.rint(np.diff(line.rises_s) * rate_hz).astype(np.int64)))
    if n_samples > 1 and len(line.rises_s) >= 10:
        return 1000 * n_samples / rate_hz
    log.warning("The block size is not known. Add one buffer's time with audit.output_delay_ms.")
    return 0.0


def _pair(triggers: TriggerLog, delivered: np.ndarray, line: TtlLine) -> tuple[float, np.ndarray]:
    """Give each delivered trigger the first free edge in its reach. Also how well that fits."""
    block_s = (triggers.block_ms or 25.0) / 1000
    early_s = 1.5 * block_s if line.source.startswith(OWN_BLOCK) else 1e-6
    reach_s = REACH_S + 2 * block_s + _handling_ms(triggers) / 1000
    rises_s, each_ms, free = line.rises_s, np.full(len(delivered), np.nan), 0
    for row in np.flatnonzero(delivered):
        time_s = triggers.times_s[row]
        edge = max(free, int(np.searchsorted(rises_s, time_s - early_s)))
        if edge < len(rises_s) and rises_s[edge] - time_s <= reach_s[row]:
            each_ms[row], free = 1000 * (rises_s[edge] - time_s), edge + 1
    n_paired = int(np.isfinite(each_ms).sum())
    n_all = delivered.sum() + triggers.period.contains(rises_s).sum() - n_paired
    return n_paired / max(n_all, 1), each_ms
