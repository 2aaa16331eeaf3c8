"""MATLAB, NWB and text recordings in the layouts that labs have."""

import doctest

import h5py
import numpy as np
import pytest
from recordings import format_writers as write
from recordings.format_writers import GAIN_UV, RATE_HZ
from scipy.io import savemat

from swrnet import InputError, recordings
from swrnet.recordings import open_recording
from swrnet.recordings.readers import text_numbers

TIMES_S = np.arange(4096) / RATE_HZ
EMPTY = np.empty((0, 0))


def cell(*entries):
    array = np.empty((1, len(entries)), object)
    for i, entry in enumerate(entries):
        array[0, i] = entry
    return array


def epoch(x):
    return {"descript": "rat 5", "data": x, "samprate": RATE_HZ, "starttime": 100.0}


LAYOUTS = {
    "Frank lab": lambda x: {"eeg": cell(EMPTY, cell(EMPTY, cell(EMPTY, epoch(x))))},
    "FieldTrip": lambda x: {"d": {"trial": cell(x.T), "time": cell(TIMES_S), "fsample": RATE_HZ}},
    "suffixed": lambda x: {"lfp_ds": x, "fs_ds": RATE_HZ, "t_ds": TIMES_S},
    "suffixed rate": lambda x: {"lfp_ds": x, "fs_ds": RATE_HZ, "fs": 30_000, "fs_video": 60},
    "suffixed times": lambda x: {"lfp2": x, "time2_ms": 1000 * TIMES_S},
    "prefixed": lambda x: {"lfp": x, "lfpSampleRate": RATE_HZ, "frame_rate": 60},
    "only signal": lambda x: {"data": x, "lfp_fs": RATE_HZ, "spike_times": TIMES_S[:700]},
    "rate outside": lambda x: {"lfp": {"data": x}, "Fs": RATE_HZ},
    "cells beside": lambda x: {"lfp": x, "fs": RATE_HZ, "waveforms": cell(x[:500], x[:200])},
}


@pytest.mark.parametrize("version", [5, 7.3])
@pytest.mark.parametrize("name", LAYOUTS)
def test_matlab_layouts_need_no_key(name, version, counts, tmp_path):
    save = savemat if version == 5 else write.save_mat_73
    save(tmp_path / "a.mat", LAYOUTS[name](counts * 1.0))
    recording = open_recording(tmp_path / "a.mat")
    assert (recording.rate_hz, recording.clock_start_s) == (RATE_HZ, 100 * (name == "Frank lab"))
    np.testing.assert_array_equal(recording.read(), counts)


def test_cells_and_struct_arrays_are_listed_and_picked(counts, tmp_path):
    structs = np.array([(counts[:, 0], 1000), (counts[:, 1], 1250)], [("x", "O"), ("fs", "O")])
    savemat(tmp_path / "a.mat", {"eeg": cell(epoch(counts[:, 2])), "s": structs})
    with pytest.raises(InputError, match=r"eeg\.1\.data, s\.1\.x, s\.2\.x.*data\.variable"):
        open_recording(tmp_path / "a.mat")
    for variable, rate_hz, column in [("s.1", 1000, 0), ("s(2).x", 1250, 1), ("eeg{1}", 2000, 2)]:
        recording = open_recording(tmp_path / "a.mat", variable=variable)
        assert recording.rate_hz == rate_hz
        np.testing.assert_array_equal(recording.read()[:, 0], counts[:, column])


def test_another_signals_rate_is_not_borrowed(counts, tmp_path):
    np.savez(tmp_path / "a.npz", raw=counts, lfp_ds=counts[::2], fs_ds=1000, fs_video=60)
    assert open_recording(tmp_path / "a.npz", variable="lfp_ds").rate_hz == 1000
    with pytest.raises(InputError, match="does not state its rate"):
        open_recording(tmp_path / "a.npz", variable="raw")
    assert open_recording(tmp_path / "a.npz", variable="lfp_ds", rate_hz=900).rate_hz == 900


def test_a_cell_that_holds_itself_ends(counts, tmp_path):
    write.mat_73(tmp_path, counts)
    with h5py.File(tmp_path / "a.mat", "r+") as file:
        loop = file.create_dataset("loop", (50,), h5py.ref_dtype)
        loop[:], loop.attrs["MATLAB_class"] = [loop.ref] * 50, np.bytes_("cell")
    assert open_recording(tmp_path / "a.mat").n_channels == 3


@pytest.mark.parametrize(
    "linked", ["processing", "processing/ecephys/LFP/lfp", "processing/ecephys/LFP/lfp/data"]
)
def test_an_nwb_series_behind_a_link(linked, counts, tmp_path):
    raw, _ = write.nwb(tmp_path, counts)
    (path := tmp_path / "b.nwb").write_bytes(raw.read_bytes())
    with h5py.File(path, "r+") as file:
        del file[linked]
        file[linked] = h5py.ExternalLink(raw.name, linked)
        file["analysis/again"] = h5py.SoftLink("/processing/ecephys")
        file["analysis/circle"] = h5py.SoftLink("/")
    (tmp_path / "alone").mkdir()
    (tmp_path / "alone/b.nwb").write_bytes(path.read_bytes())
    with pytest.raises(InputError, match=r"links to a\.nwb, which is missing"):
        open_recording(tmp_path / "alone/b.nwb")
    recording = open_recording(path)
    np.testing.assert_allclose(recording.read(), open_recording(raw).read())
    assert {file.name for file in recording.files} == {"a.nwb", "b.nwb"}


@pytest.mark.parametrize(
    ("kind", "unit", "gain_uv"), [("LabSeries", "volts", 1e6), ("TimeSeries", "mV", 1e3)]
)
def test_an_nwb_series_of_another_type(kind, unit, gain_uv, counts, tmp_path):
    with h5py.File(tmp_path / "a.nwb", "w") as file:
        series = file.create_group("acquisition/LFP")
        series["data"], series["starting_time"] = counts / gain_uv, 0.0
        if kind != "TimeSeries":
            series["electrodes"] = [0, 1, 2]
        series.attrs["neurodata_type"], series["data"].attrs["unit"] = kind, unit
        series["starting_time"].attrs["rate"] = RATE_HZ
    np.testing.assert_allclose(open_recording(tmp_path / "a.nwb").read(), counts, rtol=1e-6)


def test_an_nwb_files_own_series_comes_before_a_linked_one(counts, tmp_path):
    write.nwb(tmp_path, 2 * counts[:500])[0].rename(tmp_path / "raw.nwb")
    path, _ = write.nwb(tmp_path, counts)
    with h5py.File(path, "r+") as file:
        file["acquisition/wide"] = h5py.ExternalLink("raw.nwb", "processing/ecephys/LFP/lfp")
    assert [open_recording(path, stream=each).n_samples for each in (None, "wide")] == [4096, 500]


def write_text(folder, header, lines):
    (folder / "a.csv").write_text("\n".join([header, *lines]).lstrip() + "\n", encoding="utf-8")
    return folder / "a.csv"


@pytest.mark.parametrize(
    ("name", "unit_uv"),
    [
        *[(f"Ca1 {unit}", 1) for unit in ("(U V)", "[µ V]", "u V", "(microvolts)", "(ÂµV)")],
        *[(name, 1e3) for name in ("Ca1 (m V)", "Ca1_MV", "Ca1/mV")],
        *[(name, 1e6) for name in ("Ca1 (V)", "Ca1_V", "Ca1 [Volts]")],
        *[(name, None) for name in ("Layer V", "Ca1 (?V)", "Ca1 (0.1 V)", "Ca1 (a.u. V)")],
    ],
)
def test_the_unit_in_a_header(name, unit_uv, counts, tmp_path):
    lfp = counts[:300, 0] * GAIN_UV
    path = write_text(tmp_path, name, [f"{value / (unit_uv or 1):.10f}" for value in lfp])
    recording = open_recording(path, rate_hz=RATE_HZ)
    np.testing.assert_allclose(recording.read()[:, 0], lfp, atol=1e-3)
    assert recording.scale_source == ("file" if unit_uv else "assumed")


ROWS = {
    "plain": ("time,a,b", "{s:.6f},{a},{b}"),
    "seconds in cells": ("Time,a,b", "{s:.6f} s,{a},{b}"),
    "MATLAB's timetable": ("Time,a,b", "{s:g} sec,{a},{b}"),
    "units in all cells": ("elapsed\ta\tb", "{ms:.1f}ms\t{a} uV\t{b} uV"),
    "units and no header": ("", "{ms:.1f} ms,{a},{b}"),
    "minutes": ("Time (min),a,b", "{minutes:.12f},{a},{b}"),
    "decimal commas": ("time;a;b", "{comma};{a};{b}"),
    "spaces": ("time a b", " {s:.6f}   {a}\t{b} "),
    "quoted, with text": ("time,a,note,b,", '"{s:.6f}","{a}","x, y",{b},'),
}


def text_lines(row, counts):
    return [
        row.format(s=s, ms=1000 * s, minutes=s / 60, comma=f"{s:.4f}".replace(".", ","), a=a, b=b)
        for s, (a, b, _) in zip(TIMES_S, counts, strict=True)
    ]


@pytest.mark.parametrize("name", ROWS)
def test_long_text_is_read_by_numpy(name, counts, tmp_path, monkeypatch):
    """Only its first rows go cell by cell, which takes ten times as long."""
    parse, sizes = text_numbers._parse, []
    monkeypatch.setattr(text_numbers, "_parse", lambda t, c: sizes.append(len(t)) or parse(t, c))
    monkeypatch.setattr(text_numbers, "STRETCH_CHARACTERS", 5000)
    recording = open_recording(
        write_text(tmp_path, ROWS[name][0], text_lines(ROWS[name][1], counts))
    )
    assert recording.rate_hz == RATE_HZ
    np.testing.assert_array_equal(recording.read(), counts[:, :2])
    assert sum(sizes) <= 200


def test_odd_lines_far_down_a_text_file(counts, tmp_path, monkeypatch):
    monkeypatch.setattr(text_numbers, "STRETCH_CHARACTERS", 5000)
    lines, expected = text_lines("{a},{b}", counts), counts[:, :2] * 1.0
    lines[1000], lines[2000], lines[3000] = ",7", "NA,7", f"a,b\n\n# joined\n{lines[3000]}"
    expected[[1000, 2000]] = np.nan, 7
    lfp = open_recording(write_text(tmp_path, "a,b", lines), rate_hz=RATE_HZ).read()
    np.testing.assert_array_equal(lfp, expected)
    for line, message in [
        ("1,x", "b holds 'x'"),
        ("1", "1 cells"),
        ("1,2,3", "3 cells"),
        (",", "empty cells"),
    ]:
        lines[4000] = line
        with pytest.raises(InputError, match=f"line 4005: {message}"):
            open_recording(write_text(tmp_path, "a,b", lines), rate_hz=RATE_HZ)


def test_times_of_day_are_named_as_the_obstacle(counts, tmp_path):
    path = write_text(tmp_path, "time,a,b", text_lines("12:00:{s:07.4f},{a},{b}", counts))
    with pytest.raises(InputError, match=r"such as '12:00:00\.0000'.*data\.rate_hz"):
        open_recording(path)
    assert open_recording(path, rate_hz=RATE_HZ).n_channels == 2


def test_a_recording_opens_as_itself(counts):
    recording = open_recording(counts, rate_hz=RATE_HZ)
    assert open_recording(recording) is open_recording(recording, rate_hz=RATE_HZ) is recording
    for options in ({"rate_hz": 1000}, {"gain_uv": 2}, {"segment": 0}):
        with pytest.raises(InputError, match="open already"):
            open_recording(recording, **options)


@pytest.mark.parametrize("name", recordings.__all__)
def test_the_example_in_each_public_docstring(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {each: getattr(recordings, each) for each in recordings.__all__} | {"np": np}
    example = doctest.DocTestParser().get_doctest(names[name].__doc__, names, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > failed == 0
