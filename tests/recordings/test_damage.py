"""Seeded damage to every kind of file gives a result or an `InputError`, and nothing else."""

import contextlib
import os
import struct

import numpy as np
import pytest
from recordings import format_writers as write
from recordings.format_writers import WRITERS, noise_counts
from scipy.io import savemat

from swrnet import InputError
from swrnet.recordings import Events, Recording, open_recording, read_events, write_events

TRIALS = int(os.environ.get("SWRNET_DAMAGE_TRIALS", "30"))
TOKENS = [b"", b"0", b"-1", b"nan", b"1e999", b"99999999999999", b'"', b",", b";", b"\n", b"\xff"]


def damaged(content, rng):
    # Headers come first, and matter most.
    at = int(len(content) * rng.random() ** rng.choice([1, 4]))
    kind = rng.integers(4)
    size = int(rng.integers(1, 9))
    token = TOKENS[rng.integers(len(TOKENS))]
    patch = [None, rng.bytes(size), token, token.ljust(size)[:size]][kind]
    return content[:at] if patch is None else content[:at] + patch + content[at + size :]


def count_refusals(files, attempt):
    rng, refused = np.random.default_rng(0), 0
    originals = {file: file.read_bytes() for file in files}
    for trial in range(TRIALS):
        file = files[trial % len(files)]
        replace(file, damaged(originals[file], rng) if trial else b"")
        try:
            attempt()
        except InputError as error:
            assert len(str(error)) < 1500
            assert "damaged" not in str(error).replace("test_damaged", "")  # we cannot know that
            refused += 1
        replace(file, originals[file])
    return refused


def replace(file, content):
    """A new file, since Windows cannot rewrite one that is still mapped."""
    with contextlib.suppress(FileNotFoundError):
        file.rename(file.with_name(f".{os.urandom(6).hex()}"))
    file.write_bytes(content)


def plain_mat(folder, counts):
    savemat(folder / "a.mat", {"s": {"lfp": counts[:128], "fs": 1000.0}})
    return folder / "a.mat", {}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("writer", [*WRITERS.values(), plain_mat], ids=lambda each: each.__name__)
def test_damaged_recordings(writer, tmp_path):
    path, options = writer(tmp_path, noise_counts(2048, 2))

    def attempt():
        recording = open_recording(path, **options)
        assert recording.read(0, 5000).shape[1] == recording.n_channels
        assert len(recording.read(recording.n_samples - 1)) == 1

    files = list(open_recording(path, **options).files)
    assert count_refusals(files, attempt) > 0


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "bare.csv", "a.xlsx", "a.rip.evt", "a.mat"])
def test_damaged_events(name, tmp_path):
    start_s, path = np.arange(1, 6) + 0.5, tmp_path / name
    write_events(path, Events(start_s, start_s + 0.05, {"peak_s": start_s, "who": ["a b"] * 5}))
    if name == "bare.csv":
        path.write_text(path.read_text().partition("\n")[2])

    def attempt():
        events = read_events(path, Recording(np.zeros((9000, 1)), 1000))
        assert (events.duration_s >= 0).all()

    assert count_refusals([path], attempt) > 0


@pytest.mark.parametrize(
    ("name", "file", "old", "new", "message"),
    [
        ("neuroscope", "a.xml", b"<nChannels>3", b"<nChannels>3000000000", "1 to 4,096"),
        ("neuroscope", "a.xml", b"Rate>2000<", b"Rate>1e12<", "50 to 1,000,000"),
        ("neuroscope", "a.xml", b"<nChannels>3", b"<nChannels>5", "truncated"),
        ("npy", "a.npy", b"(4096, 3), }" + b" " * 9, b"(4096000000000, 3), }", "incomplete"),
        ("open_ephys", "*.oebin", b'"num_channels": 3', b'"num_channels": 1e9', "1 to 4,096"),
        ("edf", "a.edf", b"0.032   4   ", b"0.032   9999", "1 to 4,096"),
        ("spike_gadgets", "a.rec", b"U\0" + struct.pack("<I", 24095), b"U\0\0\0\0\x70", "hours"),
    ],
)
def test_absurd_headers_are_refused(name, file, old, new, message, tmp_path):
    path, options = WRITERS[name](tmp_path, noise_counts())
    header = next(tmp_path.rglob(file))
    assert old in header.read_bytes()
    header.write_bytes(header.read_bytes().replace(old, new))
    with pytest.raises(InputError, match=message):
        open_recording(path, **options)


def test_a_huge_but_empty_dataset_is_refused(tmp_path):
    import h5py

    path, _ = write.nwb(tmp_path, noise_counts(), gap=(1, 2))
    with h5py.File(path, "r+") as file:
        series = file["processing/ecephys/LFP/lfp"]
        for key, shape in {"data": (10**14, 3), "timestamps": (10**14,)}.items():
            del series[key]
            series.create_dataset(key, shape, "f8", chunks=True)
        series["timestamps"][:20_000] = np.arange(20_000) / 1000
    with pytest.raises(InputError):
        open_recording(path)
