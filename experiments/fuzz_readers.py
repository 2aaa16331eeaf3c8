"""Does any input make a parser fail, hang or fill the memory? Not for Windows.

python experiments/fuzz_readers.py [--cpu-seconds 240] [--seed 0] [--keep FOLDER]

It changes sound files and live messages at random, for the same CPU time in each format. An input
is a fault if it gives anything but a result or a refusal, takes over 2 s of CPU, or raises the
process's peak memory by over 300 MB. `--keep` saves such inputs. The sound samples come from the
tests' writers, so it needs a clone and the `dev` extra.
"""

import argparse
import logging
import re
import resource
import signal
import struct
import sys
import tempfile
import time
import warnings
import zlib
from pathlib import Path

import numpy as np
from scipy.io import savemat

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from open_ephys import MESSAGES
from recordings.format_writers import WRITERS, noise_counts

from swrnet import InputError
from swrnet.recordings import Events, open_recording, read_events, write_events
from swrnet.rig.sources import open_ephys
from swrnet.rig.sources.source import Malformed

MAX_CPU_S, MAX_GROWTH_MB = 2.0, 300
RECORDINGS = ["edf", "neuralynx", "open_ephys_legacy", "csv", "intan", "spike_gadgets", "spike_glx"]
NUMBERS = [b"0", b"-1", b"nan", b"inf", b"1e308", b"1e-300", b"2147483648", b"9" * 30, b""]
TOKENS = [struct.pack("<i", n) for n in (0, 1, -1, 14, 15, 2**16, 2**31 - 1)]
TOKENS += [
    b'"',
    b",",
    b";",
    b"\t",
    b"\n",
    b"\r",
    b" s",
    b"\xff",
    b"\0",
    b"# ",
    b"start",
    b"end of ",
]


class TooSlow(BaseException):
    """Not an `Exception`, which a reader would turn into a refusal."""


def mutated(content, rng):
    for _ in range(rng.integers(1, 4)):
        at = int(len(content) * rng.random() ** rng.choice([1, 4]))  # headers come first
        kind, token = rng.integers(6), TOKENS[rng.integers(len(TOKENS))]
        end = at + len(token)
        if kind == 0 and (digits := re.compile(rb"[\d.]+").search(content, at)):
            (at, end), token = digits.span(), NUMBERS[rng.integers(len(NUMBERS))]
            token = token.ljust(end - at) if rng.random() < 0.7 else token
        elif kind == 1:
            token = rng.bytes(len(token))
        elif kind == 2:
            token, end = content[at : at + 40] * rng.integers(1, 300), at
        elif kind == 3:
            token, end = b"", len(content) if rng.random() < 0.3 else end
        content = content[:at] + token + content[end:]
    return content


def file_target(file, attempt, pack=bytes):
    original = file.read_bytes()

    def prepare(rng):
        content = pack(mutated(original, rng))
        file.unlink()  # an earlier attempt may still have it mapped
        file.write_bytes(content)
        return content

    return prepare, attempt


def reader(path):
    def attempt():
        recording = open_recording(path)
        recording.read(0, 3000), recording.read(recording.n_samples - 1)

    return attempt


def message_target(protocol):
    """The parser is handed its frames, so no socket carries them."""
    sound, waiting = MESSAGES[protocol](np.ones((6, 2)), 600), []
    kind = open_ephys.FalconOutput if protocol == "falcon" else open_ephys.ZmqInterface
    source = kind(open_ephys.ZmqSettings(port=1))
    source._columns, source._width, source._beat = {0, 1}, 2, lambda: None
    source._receive = lambda _: list(map(memoryview, waiting.pop(0))) if waiting else None

    def prepare(rng):
        frames = list(sound[-1])
        index = min(len(frames) - 1, rng.choice([0, 1, 1, 1, 2]))
        frames[index] = mutated(frames[index], rng)
        waiting[:] = [*sound[:-1], frames]
        return frames[index]

    return prepare, lambda: source.read(0)


def compressed(content):
    body = zlib.compress(content[128:])
    return content[:128] + struct.pack("<II", 15, len(body)) + body


def targets(root):
    for name in RECORDINGS:
        (root / name).mkdir()
        path, _ = WRITERS[name](root / name, noise_counts(320 if name == "csv" else 2048, 1))
        file = open_recording(path).files[-1]
        file.write_bytes(file.read_bytes().replace(b"EDF+C", b"EDF+D"))
        yield name, *file_target(file, reader(path))
    nested = np.empty((1, 2), object)
    nested[0] = "text", {"data": noise_counts(120, 1), "fs": 1e3, "t_ds": np.arange(120) / 1e3}
    for name, pack in {"matlab": bytes, "matlab, compressed": compressed}.items():
        savemat(path := root / f"{name}.mat", {"eeg": nested})
        yield name, *file_target(path, reader(path), pack)
    events = Events([1, 2, 3], [1.1, 2.1, 3.1], {"peak_s": [1.0, 2, 3], "status": ["accepted"] * 3})
    for name in ("events.csv", "events.rip.evt", "events.mat"):
        write_events(root / name, events)
        yield name, *file_target(root / name, lambda path=root / name: read_events(path))
    for protocol in MESSAGES:
        yield f"{protocol} messages", *message_target(protocol)


def peak_mb():
    per_mb = 1e6 if sys.platform == "darwin" else 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_mb


def outcome(attempt):
    """`read`, `refused`, or the fault."""
    before_mb = peak_mb()
    signal.setitimer(signal.ITIMER_PROF, MAX_CPU_S)
    try:
        attempt()
        result = "read"
    except (InputError, Malformed) as error:
        result = "out of memory" if isinstance(error.__cause__, MemoryError) else "refused"
    except (Exception, TooSlow) as error:
        result = f"{error!r:.200}"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    grown_mb = peak_mb() - before_mb
    return f"took {grown_mb:.0f} MB" if grown_mb > MAX_GROWTH_MB else result


def fuzz(name, prepare, attempt, cpu_s, rng, keep):
    counts, slowest_s, stop_s = (
        {"read": 0, "refused": 0, "faults": 0},
        0,
        time.process_time() + cpu_s,
    )
    while (start_s := time.process_time()) < stop_s:
        content = prepare(rng)
        result = outcome(attempt)
        slowest_s = max(slowest_s, time.process_time() - start_s)
        counts[result if result in counts else "faults"] += 1
        if result not in counts:
            print(f"{name}: {result}", file=sys.stderr)
            if keep:
                Path(keep, f"{name}-{counts['faults']}").write_bytes(content)
    figures = " | ".join(f"{count:,}" for count in counts.values())
    print(f"| {name} | {figures} | {1000 * slowest_s:.0f} |", flush=True)
    return counts["faults"]


def too_slow(*_):
    raise TooSlow


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cpu-seconds", type=float, default=240)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", help="an existing folder for the inputs that fail")
    arguments = parser.parse_args()
    logging.disable()
    warnings.simplefilter("error", RuntimeWarning)
    signal.signal(signal.SIGPROF, too_slow)
    rng = np.random.default_rng(arguments.seed)
    with tempfile.TemporaryDirectory() as root:
        every = list(targets(Path(root)))
        print("| Format | Read | Refused | Faults | Slowest (ms) |\n" + "|---" * 5 + "|")
        share_s = arguments.cpu_seconds / len(every)
        n_faults = sum(fuzz(*target, share_s, rng, arguments.keep) for target in every)
    print(f"Peak memory: {peak_mb():.0f} MB")
    sys.exit(bool(n_faults))


if __name__ == "__main__":
    main()
