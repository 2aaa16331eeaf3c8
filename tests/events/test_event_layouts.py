"""Other programs' event files, known by their content."""

import errno
from pathlib import Path

import numpy as np
import pytest
from recordings import format_writers as write
from scipy.io import savemat

from swrnet import InputError
from swrnet.recordings import Events, open_recording, read_events, write_events
from swrnet.simulation.ripples import RippleSimulator

NAMES = ["a.csv", "a.xlsx", "a.rip.evt", "a.evt.py.rip", "a.ripples.events.mat"]


@pytest.fixture(scope="module")
def times():
    """The start and stop of each of a simulated animal's ripples."""
    _, truth = RippleSimulator(duration_s=20).simulate()
    return np.array(list(truth)).round(4)


def assert_reads(path, times, **options):
    np.testing.assert_allclose(list(read_events(path, **options)), times, atol=1e-6)


@pytest.mark.parametrize("written", NAMES)
def test_the_content_says_the_format(written, times, tmp_path):
    write_events(tmp_path / written, Events(*times.T))
    content = (tmp_path / written).read_bytes()
    for name in [*NAMES, "a.nwb", "a.txt", "a.rip.evt.bak2", "ripples"]:
        (tmp_path / name).write_bytes(content)
        assert_reads(tmp_path / name, times)


def test_pynapples_files(times, tmp_path):
    marks = [zip((a, (a + b) / 2, b), ("start", "peak", "stop"), strict=True) for a, b in times]
    lines = [f"{1000 * time_s:.6f}\tPyRip {role} 1\n" for each in marks for time_s, role in each]
    (tmp_path / "a.evt.py.rip").write_text("".join(lines))
    np.savez(tmp_path / "a.npz", start=times[:, 0], end=times[:, 1], type=["IntervalSet"])
    np.save(tmp_path / "a.npy", times)
    for name in ("a.evt.py.rip", "a.npz", "a.npy"):
        assert_reads(tmp_path / name, times)
    with pytest.raises(InputError, match=r"labels\.path"):
        open_recording(tmp_path / "a.evt.py.rip")


def test_a_table_with_remarks_is_not_taken_for_marks(tmp_path):
    (tmp_path / "a.txt").write_text("1.25\t1.3\tstart of run\n12.5\t12.55\tend of run\n")
    assert_reads(tmp_path / "a.txt", [(1.25, 1.3), (12.5, 12.55)])
    (tmp_path / "a.txt").write_text("1 weekend 1.25 1.3\n2 start 12.5 12.55\n3 end 20 20.05\n")
    assert_reads(tmp_path / "a.txt", [(1.25, 1.3), (12.5, 12.55), (20, 20.05)])


def test_the_parts_of_a_session_are_named_periods(tmp_path, caplog):
    names = ["Rat-01-sleep", "Rat-02-start box", "Rat-03-sleep"]
    lines = [
        f"{6e4 * i} beginning of {n}\n{6e4 * (i + 1)} end of {n}\n" for i, n in enumerate(names)
    ]
    (path := tmp_path / "a.cat.evt").write_text("".join(lines))
    assert read_events(path).columns["name"].tolist() == names
    assert_reads(path, [(0, 60), (60, 120), (120, 180)])
    assert_reads(path, [(0, 60), (120, 180)], table="sleep")
    assert caplog.text == ""
    with pytest.raises(InputError, match="Rat-02-start box"):
        read_events(path, table="maze")


@pytest.mark.parametrize("save", [savemat, write.save_mat_73])
def test_matlab_layouts(save, times, tmp_path):
    noise, peaks = {"times": times[:3] + 0.5, "peaks": times[:3, :1]}, times.mean(1)[:, None]
    day = np.empty((1, 1), object)
    day[0, 0] = {"starttime": times[:, :1], "endtime": times[:, 1:], "midtime": peaks}
    for variables in [
        {"ripples": day},
        {"ripples": np.column_stack([times[:, 0], peaks, times[:, 1], peaks * 0 + 7])},
        {"ripples": {"times": times, "peaks": peaks, "detectorParams": {"passband": [130, 200]}}},
        {"ripples": {"timestamps": times, "peaks": peaks, "noise": noise}},
    ]:
        save(tmp_path / "a.mat", variables)
        assert_reads(tmp_path / "a.mat", times)
        assert_reads(tmp_path / "a.mat", times, table="ripples")
        np.testing.assert_allclose(read_events(tmp_path / "a.mat").columns["peak_s"], peaks[:, 0])
    assert_reads(tmp_path / "a.mat", times[:3] + 0.5, table="noise")


def test_one_of_buzcodes_states(tmp_path):
    states = {"NREMstate": [[5.0, 9]], "REMstate": [[9.0, 12]]}
    index = {"timestamps": np.arange(20.0)[:, None]}
    savemat(tmp_path / "a.mat", {"SleepState": {"ints": states, "idx": index}})
    assert_reads(tmp_path / "a.mat", [(5, 9)], table="NREM")
    assert_reads(tmp_path / "a.mat", [(9, 12)], table="REM")


def test_an_nwb_events_table(times, tmp_path):
    from pynwb.event import EventsTable

    def extend(file, electrodes):
        table = EventsTable(name="ripples", description="")
        for start_s, stop_s in times[:3]:
            table.add_row(timestamp=10 + start_s, duration=stop_s - start_s, annotation="fine")
        file.add_events_table(table)

    path, _ = write.nwb(tmp_path, write.noise_counts(40_000, 1), extend=extend)
    assert_reads(path, times[:3], recording=open_recording(path))
    assert read_events(path).columns["annotation"].tolist() == ["fine"] * 3


@pytest.mark.parametrize("header", ["start,stop\n", "start_s,stop_s\n", ""])
def test_units_in_the_cells(header, tmp_path):
    (tmp_path / "a.csv").write_text(f"{header}1250 ms,1300 ms\n12500 ms,12550 ms\n")
    assert_reads(tmp_path / "a.csv", [(1.25, 1.3), (12.5, 12.55)])


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("code", "words"), [(errno.EACCES, "Excel"), (errno.ENOSPC, "is full")])
def test_a_failed_write_names_the_file_and_keeps_the_old(name, code, words, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(code, "refused")

    (tmp_path / name).write_text("old")
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(InputError, match=words) as caught:
        write_events(tmp_path / name, Events([1], [2]))
    assert str(tmp_path / name) in str(caught.value)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
