import numpy as np
import openpyxl
import pytest
from recordings import format_writers as write
from scipy.io import loadmat, savemat

from swrnet import InputError
from swrnet.events.files import write_triggers
from swrnet.recordings import Events, Recording, open_recording, read_events, write_events

TIMES = [(1.25, 1.3), (12.5, 12.55), (40.0, 40.075)]
RECORDING = Recording(np.zeros((60_000, 1)), 1000.0, name="rat")
CLEAN = "start_s,stop_s\n1.25,1.3\n12.5,12.55\n40,40.075\n"
BODY = CLEAN.partition("\n")[2]
TABLES = {
    "clean": CLEAN,
    "no header": BODY,
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "semicolons, no header": BODY.replace(",", ";").replace(".", ","),
    "tabs, decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces, decimal commas": CLEAN.replace(",", "  ").replace(".", ","),
    "quoted decimal commas": 'start,end\n"1,25","1,3"\n"12,5","12,55"\n40,"40,075"\n',
    "Excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Ripples of rat 5, café\nsession,3\n\n" + CLEAN,
    "title, no header": "Ripples of rat 5\n" + BODY,
    "blank rows": "\n,\n" + CLEAN.replace("\n", "\n\n , \n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "spelled": "Ripple Start Time (s), Ripple End Time (s)\n" + BODY,
    "upper case": "ONSET,OFFSET\n" + BODY,
    "plural": "starts,stops\n" + BODY,
    "NumPy": "# begin end\n" + BODY.replace(",", " "),
    "units row": "start,stop\n(ms),(ms)\n1250,1300\n12500,12550\n40000,40075\n",
    "turned round": "stop,id,start\n40.075,c,40\n1.3,a,1.25\n12.55,b,12.5\n",
    "duration": "onset,duration_ms\n1.25,50\n12.5,50\n40,75\n",
    "ms": 'start_ms,stop_ms,x\n"1,250","1,300",0.5\n"12,500","12,550",1\n"40,000","40,075",1\n',
    "with peaks": "1.25 1.27 1.3\n12.5 12.52 12.55\n40 40.05 40.075\n",
    "with sizes": "1.25,1.3,200\n12.5,12.55,150\n40,40.075,90\n",
    "numbered": "1,1.25,1.3\n2,12.5,12.55\n3,40,40.075\n",
    "R": '"start" "end"\n"1" 1.25 1.3\n"2" 12.5 12.55\n"3" 40 40.075\n',
    "two files joined": CLEAN.replace("40,", "start_s,stop_s\n40,"),
    "rippl-AI": "ripIni ripMiddle ripEnd type shank\n40000 40050 40075 1 1\n1250 1270 1300 1 1\n"
    "12500 12520 12550 2 1\n",
}


def read(folder, text, name="a.csv", recording=RECORDING, **options):
    (folder / name).write_text(text, encoding="utf-8")
    return read_events(folder / name, recording, **options)


def assert_times(events, expected=TIMES):
    np.testing.assert_allclose(list(events), expected, atol=1e-9)


@pytest.mark.parametrize("name", TABLES)
def test_a_table_however_saved(name, tmp_path):
    for encoding, newline in [
        ("utf-8", "\n"),
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-be", "\n"),
        ("cp1252", "\r"),
    ]:
        (tmp_path / "a.csv").write_text(TABLES[name], encoding=encoding, newline=newline)
        assert_times(read_events(tmp_path / "a.csv", RECORDING))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start\tstop\n1,250\t1,300\n", "decimals or thousands"),
        ("start,stop\n1,25,1,3\n", "line 2: 4 cells"),
        (CLEAN + "50,x\n", "line 5: stop_s holds 'x'"),
        ("start,stop\n1.2x,1.3\n" + BODY, "line 2: start holds"),
        ("1.2x,1.3\n" + BODY, "line 1"),
        (CLEAN + "50,\n", "line 5: stop_s is empty"),
        (CLEAN + "50,49\n", "line 5: from 50 to 49"),
        ("a,b\n" + BODY, "needs columns start_s and stop_s"),
        ("start,onset,stop\n1,1,2\n", "several start columns"),
        ("1.25,0.05\n12.5,0.05\n", "Add a header row"),
        ('start,stop,note\n1,1.1,"oops\n2,2.1,a\n3,3.1,b\n', "quotation mark"),
        ("", "is empty"),
        ("# 1,2,3\n", "Add a header row"),
        ("start,stop\n1250,1300\n", "time_unit=ms would make it 50 ms"),
        ("start_s,stop_s\n1250,1300\n", "outside the recording"),
        ("start_ms,stop_ms\n1.25,1.3\n", "time_unit=s would make it 50 ms"),
        (CLEAN + "70,70.1\n", r"1 of the 4 events.*labels\.offset_s"),
    ],
)
def test_a_doubtful_table_is_refused(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_units_and_clocks_can_be_given(tmp_path, caplog):
    fast = Recording(np.zeros((120_000, 1)), 2000.0, clock_start_s=500)
    assert_times(read(tmp_path, "2500,2600\n", recording=fast, time_unit="samples"), TIMES[:1])
    with pytest.raises(InputError, match=r"labels\.offset_s=-500\.0"):
        read(tmp_path, "501.25,501.3\n", recording=fast)
    assert_times(read(tmp_path, "501.25,501.3\n", recording=fast, offset_s=-500), TIMES[:1])
    assert_times(read(tmp_path, CLEAN + "70,70.1\n", offset_s=0))
    assert "left out" in caplog.text


def test_times_that_fit_both_clocks_are_queried(tmp_path, caplog):
    assert_times(read(tmp_path, CLEAN, recording=Recording(RECORDING.raw, 1e3, clock_start_s=1)))
    assert "labels.offset_s=-1.0" in caplog.text


def test_long_periods_are_not_taken_for_ms(tmp_path, caplog):
    text = "start,stop,Status\n0,30,unreviewed\n31,31.05,accepted\n32,60,unreviewed\n"
    assert read(tmp_path, text).columns["status"][1] == "accepted"
    assert caplog.text == ""


def test_an_unknown_status_is_pointed_out(tmp_path, caplog):
    read(tmp_path, "start,stop,status\n1,1.05,Accepted\n2,2.05,bad\n")
    assert "status bad count as events" in caplog.text


def test_ripple_ai_counts_the_originals_samples(tmp_path):
    savemat(tmp_path / "info.mat", {"fs": 30000, "expName": "x"})
    assert_times(read(tmp_path, "ripIni ripEnd\n37500 39000\n", "ripples.csv"), TIMES[:1])


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the session"])
    for row in [["Rat 5"], [], [None, "Start", "End"], *[[None, *pair] for pair in TIMES]]:
        (book["day 1"] if "day 1" in book else book.create_sheet("day 1")).append(row)
    book.save(tmp_path / "a.xlsx")
    assert_times(read_events(tmp_path / "a.xlsx"))
    book.create_sheet("2").append([5, 5.1])
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=r"day 1, 2.*labels\.table"):
        read_events(tmp_path / "a.xlsx")
    assert_times(read_events(tmp_path / "a.xlsx", table=2), [(5, 5.1)])


@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.xlsx", "a.rip.evt", "a.evt.R01", "a.mat"])
@pytest.mark.parametrize("count", [0, 1, 2, 50])
def test_what_is_written_reads_back(name, count, tmp_path):
    start_s = np.random.default_rng(count).uniform(0, 2, count).round(4)  # some overlap
    events = Events(start_s, start_s + 0.05, {"peak_s": start_s + 0.02})
    write_events(tmp_path / name, events)
    again = read_events(tmp_path / name, RECORDING)
    assert_times(again, list(events))
    np.testing.assert_allclose(again.columns.get("peak_s", []), events.columns["peak_s"])


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_further_columns_survive_and_stay_text(name, tmp_path):
    columns = {"status": ["accepted", "unsure", ""], "n": [1, 2, 3], "who": ["=1+1", "é, b", "007"]}
    write_events(tmp_path / name, Events(*zip(*TIMES, strict=True), columns))
    assert {k: v.tolist() for k, v in read_events(tmp_path / name).columns.items()} == columns
    if name == "a.csv":
        assert ",'=1+1" in (tmp_path / name).read_text(encoding="utf-8")


def test_files_are_laid_out_as_neuroscope_and_cell_explorer_want(tmp_path):
    events = Events(*zip(*TIMES, strict=True), {"status": ["accepted", "rejected", "accepted"]})
    write_events(tmp_path / "a.rip.evt", events)
    write_events(tmp_path / "a.swr.events.mat", events)
    write_triggers(tmp_path / "a.trg.evt", np.array([0.5]), {"sample": [500]})
    lines = ["1250.000\tstart", "1300.000\tstop", "40000.000\tstart", "40075.000\tstop"]
    assert (tmp_path / "a.rip.evt").read_text().splitlines() == lines
    assert (tmp_path / "a.trg.evt").read_text() == "500.000\ttrigger\n"
    struct = loadmat(tmp_path / "a.swr.events.mat")["swr"][0, 0]
    assert_times(struct["timestamps"], TIMES[::2])
    assert struct["peaks"].shape == (2, 1)


def test_evt_labels(tmp_path):
    text = (
        " 1250\tRipple start 23\n1300 Ripple stop 23\n\n12500,0 RIPPLE START7\n12550 ripple end7\n"
    )
    assert_times(read(tmp_path, text, "a.rip.evt"), TIMES[:2])
    text += "100 spindle start\n900 spindle stop\n"
    with pytest.raises(InputError, match=r"ripple, spindle.*labels\.table"):
        read(tmp_path, text, "a.rip.evt")
    assert_times(read(tmp_path, text, "a.rip.evt", table="spindle"), [(0.1, 0.9)])
    with pytest.raises(InputError, match="line 1: this mark has no partner"):
        read(tmp_path, "100 start\n500 start\n550 stop\n", "a.rip.evt")


@pytest.mark.parametrize("version", [5, 7.3])
def test_buzcode_curation_is_applied(version, tmp_path):
    fields = {
        "timestamps": np.array(TIMES[:2]),
        "flagged": 2.0,
        "peakNormedPower": np.empty((0, 0)),
    }
    fields["added_intervals"] = np.array(TIMES[2:])
    path = tmp_path / "a.ripples.events.mat"
    if version == 5:
        savemat(path, {"ripples": fields})
    else:
        write.save_mat_73(path, {f"ripples/{key}": value for key, value in fields.items()})
    events = read_events(path, RECORDING)
    assert_times(events)
    assert events.columns["status"].tolist() == ["accepted", "rejected", "accepted"]


def test_nwb_intervals_move_to_the_recordings_clock(tmp_path):
    def extend(file, electrodes):
        file.add_epoch(10.0, 12.0, ["sleep"])
        table = file.create_time_intervals("Ripples")
        table.add_column("peaks", "")
        table.add_column("status", "")
        table.add_row(start_time=11.25, stop_time=11.3, peaks=11.27, status="accepted")

    path, _ = write.nwb(tmp_path, write.noise_counts(), extend=extend)
    events = read_events(path, open_recording(path))
    assert_times(events, TIMES[:1])
    assert events.columns["peak_s"] == pytest.approx([1.27])
    assert events.columns["status"].tolist() == ["accepted"]
    assert_times(read_events(path, table="epochs"), [(10, 12)])
