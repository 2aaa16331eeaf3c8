"""Our own parsers agree with independent writers, and survive any input.

Whatever the bytes, a parser gives a result or an `InputError`, in bounded memory. Time is measured
by experiments/fuzz_readers.py.
"""

import csv
import io
import itertools
import struct
import tracemalloc
import zlib

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from recordings import format_writers as write
from scipy.io import savemat

from swrnet import InputError
from swrnet.recordings import matlab, open_recording, read_events
from swrnet.recordings.tables import read_table
from swrnet.recordings.variables import read_variables

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

MAX_BYTES = 100e6
NUMBERS = itertools.count()


def seeded(n_examples):
    return settings(
        max_examples=n_examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def new_folder(tmp_path):
    """One for each example, since Windows cannot rewrite a file that is still mapped."""
    (folder := tmp_path / str(next(NUMBERS))).mkdir()
    return folder


def survives(path, content):
    path.write_bytes(content)
    tracemalloc.start()
    try:
        for attempt in (lambda: open_recording(path).read(0, 2000), lambda: read_events(path)):
            try:
                attempt()
            except InputError as error:
                assert 0 < len(str(error)) < 2000
                assert "damaged" not in str(error)
        assert tracemalloc.get_traced_memory()[1] < MAX_BYTES
    finally:
        tracemalloc.stop()


EXTREMES = [struct.pack("<i", n) for n in (0, 1, -1, 14, 15, 2**16, 2**31 - 1)]
WORDS = [b"0       ", b"-1      ", b"99999999", b"nan     ", b"1e308   ", b"1e-300  "]


def edits(places):
    """Each replaces some bytes at a place. The last number is how many bytes to drop at the end."""
    patch = st.sampled_from(EXTREMES + WORDS) | st.binary(min_size=1, max_size=8)
    return st.tuples(st.lists(st.tuples(places, patch), min_size=1, max_size=3), st.integers(0, 3))


def edited(content, edit):
    content = bytearray(content)
    for at, patch in edit[0]:
        content[at % len(content) : at % len(content) + len(patch)] = patch
    return bytes(content[: len(content) - (edit[1] == 3) * edit[0][0][0] % len(content)])


def cell(entries):
    array = np.empty((1, len(entries)), object)
    for i, entry in enumerate(entries):
        array[0, i] = entry
    return array


NAMES = st.sampled_from(["a", "lfp", "x_1", "a_rather_long_name_of_31_letter"])
MATRICES = arrays.arrays(
    st.sampled_from(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "i8"]),
    arrays.array_shapes(min_dims=2, max_dims=3, max_side=3),
)
VALUES = st.recursive(
    MATRICES | st.sampled_from(["text", 1j]),
    lambda inner: st.dictionaries(NAMES, inner, min_size=1) | st.lists(inner, max_size=3).map(cell),
    max_leaves=5,
)


def flattened(name, value):
    if isinstance(value, dict):
        parts = value.items()
    elif isinstance(value, np.ndarray):
        if value.dtype != object:
            return {name: value}
        parts = enumerate(value.flat, 1)
    else:
        return {}
    return {k: v for part, inner in parts for k, v in flattened(f"{name}.{part}", inner).items()}


@seeded(60)
@given(value=VALUES, compress=st.booleans())
def test_matlab_gives_back_what_scipy_saved(tmp_path, value, compress):
    savemat(path := new_folder(tmp_path) / "a.mat", {"v": value}, do_compression=compress)
    np.testing.assert_equal(read_variables(path), flattened("v", value))


@seeded(120)
@given(edit=edits(st.integers(0, 150).map(lambda word: 4 * word)), compress=st.booleans())
def test_matlab_survives(tmp_path, edit, compress):
    inner = {"fs": 1e3, "timestamps": [[1, 1.1]], "data": write.noise_counts(120, 1)}
    savemat(file := io.BytesIO(), {"s": cell(["text", inner])})
    head, body = file.getvalue()[:128], edited(file.getvalue()[128:], edit)
    if compress:
        body = struct.pack("<II", 15, len(zlib.compress(body))) + zlib.compress(body)
    survives(new_folder(tmp_path) / "a.mat", head + body)


def test_matlabs_limit_is_on_all_variables_together(tmp_path, monkeypatch):
    monkeypatch.setattr(matlab, "MAX_LOADED_BYTES", 100_000)
    savemat(tmp_path / "a.mat", dict.fromkeys("ab", np.zeros(10_000)), do_compression=True)
    with pytest.raises(InputError, match="unpacks to over"):
        read_variables(tmp_path / "a.mat")


@seeded(25)
@given(
    rate_hz=st.sampled_from([100, 256, 1250]),
    low=st.integers(-5000, 0),
    span=st.integers(1, 9000),
    digital=st.sampled_from([(-32768, 32767), (-2048, 2047), (0, 4095)]),
    unit=st.sampled_from([("uV", 1), ("mV", 1e3), ("V", 1e6)]),
    n_signals=st.integers(1, 3),
)
def test_edf_agrees_with_edfio(tmp_path, rate_hz, low, span, digital, unit, n_signals):
    import edfio

    rows = np.random.default_rng(0).uniform(low, low + span, (n_signals, 2 * rate_hz))
    scale = {"physical_range": (low, low + span), "digital_range": digital}
    signals = [edfio.EdfSignal(x, rate_hz, physical_dimension=unit[0], **scale) for x in rows]
    edfio.Edf(signals).write(path := new_folder(tmp_path) / "a.edf")
    expected = np.array([signal.data for signal in edfio.read_edf(path).signals]).T
    recording = open_recording(path)
    assert recording.rate_hz == rate_hz
    np.testing.assert_allclose(recording.read() / unit[1], expected, atol=0.01)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder, counts = tmp_path_factory.mktemp("samples"), write.noise_counts(2048, 1)
    write.neuralynx(folder, counts)
    edf = write.edf(folder, counts[:256])[0].read_bytes().replace(b"EDF+C", b"EDF+D")
    return {"edf": edf, "ncs": (folder / "CSC9.ncs").read_bytes()}


# The numbers of the file's header and of its two signals' headers, and then the first records.
@seeded(120)
@given(edit=edits(st.sampled_from([236, 244, 252, *range(448, 528, 8), 688, 696, 896, 1040])))
def test_edf_survives(tmp_path, samples, edit):
    survives(new_folder(tmp_path) / "a.edf", edited(samples["edf"], edit))


@seeded(30)
@given(n_samples=st.integers(3000, 4000), start=st.integers(1, 1500), length=st.integers(3, 1400))
def test_neuralynx_keeps_every_sample_at_its_time(tmp_path, n_samples, start, length):
    counts = write.noise_counts(n_samples + 2048, 2)
    path, _ = write.neuralynx(new_folder(tmp_path), counts, gap=(start, start + length))
    expected = counts * write.GAIN_UV
    expected[start : start + length] = np.nan
    np.testing.assert_allclose(open_recording(path).read(), expected, atol=1e-3)


RECORD_FIELDS = [16384 + 1044 * record + at for record in range(4) for at in range(0, 20, 4)]


@seeded(120)
@given(edit=edits(st.integers(0, 125) | st.sampled_from(RECORD_FIELDS)))
def test_neuralynx_survives(tmp_path, samples, edit):
    survives(new_folder(tmp_path) / "a.ncs", edited(samples["ncs"], edit))


@seeded(40)
@given(
    values=arrays.arrays(
        float,
        st.tuples(st.sampled_from([3, 30, 260]), st.integers(2, 4)),
        elements=st.floats(-1e5, 1e5, width=32),
    ),
    marks=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", " .", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    style=st.sampled_from([".4f", ".5e"]),
)
def test_a_table_gives_back_what_csv_wrote(
    tmp_path, values, marks, encoding, line_end, quoting, style
):
    values[1::2] *= -1  # or a column that only rises would be time
    cells = [[format(value, style) for value in row] for row in values]
    with (path := new_folder(tmp_path) / "a.csv").open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, delimiter=marks[0], lineterminator=line_end, quoting=quoting)
        writer.writerow(["é", "b", "c", "d"][: values.shape[1]])
        writer.writerows([cell.replace(".", marks[1]) for cell in row] for row in cells)
    table, expected = read_table(path), np.array(cells, dtype=float)
    np.testing.assert_array_equal([table.numbers(i) for i in range(len(table.names))], expected.T)
    np.testing.assert_array_equal(open_recording(path, rate_hz=1000, gain_uv=1).raw, expected)


CELLS = ["1", "0.001", "2,5", "-1e999", "nan", "", " ", '"', "# ", "1 s", "2 mV", "\0", "é", "²"]
CELLS += ["start", "stop", "time", "duration_ms", "status", "end of x", "sep=", "1" * 400]
LINES = st.lists(st.sampled_from(CELLS) | st.text(max_size=3), max_size=4)


@seeded(120)
@given(
    lines=st.lists(LINES, max_size=6),
    delimiter=st.sampled_from(",;\t "),
    encoding=st.sampled_from(["utf-8", "utf-16"]),
    name=st.sampled_from(["a.csv", "a.evt"]),
    n_sound=st.sampled_from([0, 0, 0, 3, 210]),
)
def test_tables_and_marks_survive(tmp_path, lines, delimiter, encoding, name, n_sound):
    sound = [[f"{i / 1000}", f"{i / 1000 + 0.05}"] for i in range(n_sound)]
    text = "\n".join(delimiter.join(cells) for cells in [*lines[:1], *sound, *lines[1:]])
    survives(new_folder(tmp_path) / name, text.encode(encoding))
