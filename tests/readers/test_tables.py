"""Reading tables of intervals. Every file here is made up by the test that reads it."""

import datetime as dt
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from dimension.errors import DimensionError, InputError, LimitError
from dimension.readers.files import raw
from dimension.readers.intervals.reader import read_intervals

SHARED = Path(__file__).parents[3] / "shared"
STARTS = list(pd.date_range("2026-04-17 12:00", periods=4, freq="30min"))
CALLS, HANDLE_TIMES = [120, 0, 1350, 75], [210, 0, 195, 330]


@pytest.fixture
def read(tmp_path):
    def reader(text, encoded_as="utf-8", **options):
        path = tmp_path / "table.csv"
        path.write_bytes(text.encode(encoded_as))
        return read_intervals(path, options)

    return reader


def day(header="start,calls,handle_time", row="{start:%Y-%m-%d %H:%M},{calls},{seconds}s", top="", bottom=""):
    lines = [
        row.format(
            start=start, end=start + dt.timedelta(minutes=30), calls=calls, seconds=seconds, **spelt(seconds)
        )
        for start, calls, seconds in zip(STARTS, CALLS, HANDLE_TIMES, strict=True)
    ]
    return top + "\n".join([header, *lines]) + "\n" + bottom


def spelt(seconds):
    return {"clock": f"{seconds // 60}:{seconds % 60:02d}", "minutes": f"{seconds / 60}".replace(".", ",")}


def assert_is_the_day(found):
    assert list(found.start) == STARTS
    assert_array_equal(found.calls, CALLS)
    assert_array_equal(found.handle_time, HANDLE_TIMES)
    assert_array_equal(found.length, [1800] * 4)
    assert not found.warnings


AMAZON = """"Queue","StartInterval","EndInterval","Contacts queued","Contacts handled","Average handle time"
"Sales","2026-04-17T12:00:00.000Z","2026-04-17T12:30:00.000Z","120","110","210"
"Sales","2026-04-17T12:30:00.000Z","2026-04-17T13:00:00.000Z","-","-","-"
"Sales","2026-04-17T13:00:00.000Z","2026-04-17T13:30:00.000Z","1350","1300","195"
"Sales","2026-04-17T13:30:00.000Z","2026-04-17T14:00:00.000Z","75","70","330"
"""
AVAYA = """Date:,4/17/2026
Split/Skill:,Sales
Time,,,ACD Calls,Avg ACD Time,Avg ACW Time,Aban Calls
Totals,,,1480,3:00,:15,65
12:00,-,12:30PM,110,3:15,:15,10
12:30,-,1:00PM,0,,,0
1:00,-,1:30PM,1300,3:00,:15,50
1:30,-,2:00PM,70,5:30,,5
"""
GENESYS = """Interval Start UTC Date,Queue,Media Type,Offered,Interactions Handled,Total Handle Time
2026-04-17T12:00:00Z,Sales,VOICE,120,110,23100
2026-04-17T12:30:00Z,Sales,VOICE,0,0,0
2026-04-17T13:00:00Z,Sales,VOICE,1350,1300,253500
2026-04-17T13:30:00Z,Sales,VOICE,75,70,23100
"""


@pytest.mark.parametrize("text", [AMAZON, AVAYA, GENESYS], ids=["amazon", "avaya", "genesys"])
def test_vendor_layouts_need_no_flags(read, text):
    found = read(text)
    assert_is_the_day(found)
    assert_array_equal(found.abandoned, [10, 0, 50, 5])
    assert set(found.queue) == {"Sales"}


@pytest.mark.skipif(not SHARED.exists(), reason="the exports are not here")
@pytest.mark.parametrize("name", ["amazon-connect", "avaya-cms", "genesys-workforce"])
def test_exports_match_the_clean_file(name):
    found, clean = (read_intervals(SHARED / "exports" / f"{stem}.csv") for stem in (name, "clean"))
    for part in ("start", "length", "calls", "handle_time"):
        assert_array_equal(getattr(found, part), getattr(clean, part))


@pytest.mark.parametrize(
    "stamp",
    [
        *(
            "%Y-%m-%dT%H:%M:%S",
            "%Y-%m-%dT%H:%M:%S.000+05:30",
            "%Y-%m-%d %H:%M-05:00",
            "%Y/%m/%d %H:%M:%S UTC",
        ),
        *("%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d.%m.%Y %H.%M", "%d %b %Y %H:%M", "%d-%b-%y %I:%M%p"),
        *('"%A, %B %d, %Y %I:%M %p"', "%a %d/%m/%Y %Hh%M", "%Y%m%d%H%M", "%Y%m%dT%H%M%SZ", "%Y%m%d %H:%M"),
    ],
)
def test_spellings_of_a_start(read, stamp):
    rows = [
        f"{start.strftime(stamp)},{calls},{time}s"
        for start, calls, time in zip(STARTS, CALLS, HANDLE_TIMES, strict=True)
    ]
    assert_is_the_day(read("\n".join(["start,calls,aht", *rows])))


@pytest.mark.parametrize(
    "text",
    [
        day("Date,Time,Calls Offered,AHT", "{start:%d.%m.%Y},{start:%H:%M},{calls},{clock}"),
        day("Date,Interval,Volume,AHT (s)", "{start:%Y-%m-%d},{start:%H:%M} - {end:%H:%M},{calls},{seconds}"),
        day("Day,Period,Calls,aht_sec", "{start:%Y%m%d},{start:%H%M},{calls},{seconds}"),
        day("Interval,Calls,AHT", "{start:%Y-%m-%d %H:%M}-{end:%H:%M},{calls},0:0{clock}"),
        day("Interval End,Calls,AHT", "{end:%Y-%m-%d %H:%M},{calls},{seconds} sec"),
        day("Moment,Calls,handleTimeMs", "{start},{calls},{seconds}000"),
        day(" START ; CALLS ;Handle Time [min]", "{start};{calls};{minutes}"),
        day("start\tcalls\taht", "{start}\t{calls:,}\t{seconds}s"),
        day("start,calls,aht\n,calls,s", '{start},"{calls:,}",{seconds}'),
        day("start;calls;aht", "{start};{calls};{clock}", top="sep=;\n").replace("1350", "1.350"),
        day("start;calls;aht", "{start};{calls};{clock}").replace("1350", "1\N{NO-BREAK SPACE}350"),
        day("start,handled,offered,aht", "{start},0,{calls},{clock}"),
        day("start,calls,talk time (s),wrap time (s)", "{start},{calls},{seconds},0"),
        day(top="Calls, by half hour\nQueue,Sales\n\n", bottom="Total,1545,\n\nPrinted by Kim, page 1\n"),
        day(bottom=",1545,\n"),
        day(bottom=",,\n4 rows selected\n").replace("\n", "\r\n"),
        day().replace("0s\n2026-04-17 13", "0s\n\nstart,calls,handle_time\n2026-04-17 13", 1),
    ],
)
def test_untidy_files_read_as_the_clean_one(read, text):
    assert_is_the_day(read(text))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(read, encoding):
    found = read(day("start,calls,aht,queue", "{start},{calls},{clock},Qualité"), encoding)
    assert_is_the_day(replace(found, warnings=()))
    assert ("is a guess" in " ".join(found.warnings)) == (encoding == "cp1252")
    assert found.queue[0] == "Qualité"


def test_serial_and_unix_times(read):
    for unit, shift in ((86400, 25569), (1, 0)):
        rows = [f"{start.timestamp() / unit + shift:.5f},5" for start in STARTS]
        assert list(read("\n".join(["start,calls", *rows])).start) == STARTS


def test_rows_keep_their_numbers_and_values(read):
    found = read('Title\n\nstart,calls,note\n09:00,007,=1+1\n\n09:30,N/A,"a, b"\n10:00,,\nTotal,7,\n')
    assert list(found.row_numbers) == [4, 6, 7]
    assert found.table.to_numpy().tolist() == [
        ["09:00", 7, "=1+1"],
        ["09:30", "N/A", "a, b"],
        ["10:00", "", ""],
    ]
    assert_array_equal(found.calls, [7, np.nan, np.nan])
    assert not found.has_dates
    assert "row 5 (empty); row 8 (totals)" in " ".join(found.notes)


def test_a_dash_is_missing_outside_the_layout_that_says_otherwise(read):
    assert np.isnan(read("start,calls\n09:00,-\n09:30,4\n").calls[0])


def test_names_are_not_taken_for_totals_or_footers(read):
    found = read("cell,erlangs\nTotal Care,3.5\nNA,1\nNorth Hill,\n")
    assert list(found.queue) == ["Total Care", "NA", "North Hill"]


def test_cell_counters(read):
    found = read(
        "Traffic by cell\n\nStart Time,Period (min),GCELL,K3014:Traffic Volume on TCH "
        "(Erl),K3015:Available TCHs\n"
        '5/4/2026 9:00,60,"LABEL=A, CellIndex=1",11.5,21\n5/4/2026 9:00,60,"LABEL=B, CellIndex=2",NIL,7\n'
        "Total 2 Records\n"
    )
    assert found.carried and found.is_cells and found.calls is None
    assert found.start[0] == pd.Timestamp("2026-05-04 09:00")
    assert_array_equal([found.erlangs, found.staff, found.length], [[11.5, np.nan], [21, 7], [3600, 3600]])


def test_columns_of_model_fields(read):
    found = read(
        "time,calls,patience,redial,Shrinkage %,Abandoned %\n9:00,50,2min,40%,30,10\n9:30,50,,0.5,25,0\n"
    )
    expected = {"patience": [120, np.nan], "redial": [0.4, 0.5], "shrinkage": [0.3, 0.25]}
    np.testing.assert_equal(found.overrides, expected)
    assert_array_equal(found.abandoned, [5, 0])


def test_flags_name_columns_and_settle_doubts(read):
    text = "Zeitpunkt,X,Y\n03/04/2026 9:00,1.204,4\n03/04/2026 9:30,8,3\n"
    flags = {"calls_column": "x", "handle_time_column": "Y", "duration_unit": "min", "decimal": "comma"}
    found = read(text, date_order="dmy", **flags)
    assert found.start[0] == pd.Timestamp("2026-04-03 09:00")
    assert_array_equal([found.calls, found.handle_time], [[1204, 8], [240, 180]])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("start,calls\n03/04/2026 9:00,5\n03/04/2026 9:30,5\n", "row 2.*--date-order"),
        ("start,calls,aht\n9:00,5,240\n", "row 2.*--duration-unit"),
        ("start,calls,aht\n9:00,5,240s\n9:30,5,4\n", "row 3.*--duration-unit"),
        ("start,calls,aht\n9:00,5,3:30:00\n9:30,5,4:10:00\n", "--duration-unit min"),
        ("start,calls\n9:00,5\n9:30,1.204\n", "row 3.*--decimal"),
        ("start;erlangs\n9:00;1,5\n9:30;2.25\n", "row 3.*not a number"),
        ("start,calls\n9:00,5\n9:30,1,204\n", "row 3 has more cells"),
        ("start,calls\n" + "9:00,5\n" * 99 + "9:30,1,204\n" + "9:00,5\n" * 99, "row 101 has more cells"),
        ("start,calls\n9:00,5\n9:30,many\n", "row 3, column 'calls': 'many'"),
        ("start,calls\n9:00,-5\n", "row 2, column 'calls'.*negative"),
        ("start,calls\n9:00,1e999\n", "row 2.*too large"),
        ("start,calls\n9:00,5\n,6\n10:00,7\n", "row 3, column 'start'"),
        ("start,calls\n2026-02-30 9:00,5\n", "row 2.*no real date"),
        ("start,calls\n9:00,5\n25:00,5\n", "row 3.*no real date"),
        ('start,calls\n9:00,5\n"9:30,5\n', "row 3.*quotation mark"),
        ("start,forecast calls,actual calls\n9:00,5,6\n", "--calls-column"),
        ("start,widgets,gadgets\n9:00,5,6\n", "--calls-column.*'widgets'"),
        ("start,calls\n" + "".join(f"{h}:00,5\n" for h in range(8, 20)) + "19:07,5\n", "row 14.*--interval"),
        ("start,calls\n", "no rows"),
        ("", "empty"),
        ("PK\x03\x04junk", "not a workbook"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_the_place_and_the_remedy(read, text, said):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert re.search(said, refusal.value.message)


@pytest.mark.parametrize(
    "option",
    [
        *(
            {key: "nonsense"}
            for key in ("sheet", "encoding", "separator", "decimal", "date_order", "timezone")
        ),
        *({key: "nonsense"} for key in ("duration_unit", "queue", "calls_column", "interval", "colour")),
        {"interval": 30},
        {"queue": ["a"]},
    ],
    ids=str,
)
def test_bad_options_are_refused(read, option):
    with pytest.raises(InputError):
        read(day(), **option)


def test_a_handle_time_that_is_not_needed_needs_no_unit():
    frame = pd.DataFrame({"start": STARTS, "calls": CALLS, "aht": HANDLE_TIMES})
    assert read_intervals(frame, {"handle_time_column": "none"}).handle_time is None


def test_following_days_settle_the_date_order(read):
    found = read("start,calls\n" + "".join(f"0{d}/04/2026 {h}:00,5\n" for d in (1, 2, 3) for h in (9, 10)))
    assert found.start.iloc[-1] == pd.Timestamp("2026-04-03 10:00")
    assert "--date-order" in found.warnings[0]


@pytest.mark.parametrize("seed", range(5))
def test_length_despite_nights_gaps_queues_and_order(seed):
    rng = np.random.default_rng(seed)
    minutes = int(rng.choice([5, 15, 30, 60]))
    starts = pd.date_range("2026-03-02", "2026-03-09", freq=f"{minutes}min")
    starts = starts[(starts.hour >= 8) & (starts.hour < 18)]
    frame = pd.concat(pd.DataFrame({"start": starts, "queue": name, "calls": 1}) for name in "ABC")
    frame = frame.sample(frac=0.7, random_state=seed)
    assert set(read_intervals(frame).length) == {minutes * 60}
    assert len(read_intervals(frame, {"queue": "b"}).table) == (frame["queue"] == "B").sum()


@pytest.mark.parametrize(("date", "rows"), [("2026-03-29", 46), ("2026-10-25", 50)])
@pytest.mark.parametrize("stamp", ["{:%Y-%m-%d %H:%M}", "{:%Y-%m-%dT%H:%M%z}"])
@pytest.mark.parametrize("end", ["end", "ignored"])
def test_days_on_which_the_clocks_change(read, date, rows, stamp, end):
    edges = pd.date_range(date, periods=rows + 1, freq="30min", tz="Europe/Paris")
    lines = [f"{stamp.format(edges[i])},{stamp.format(edges[i + 1])},9" for i in range(rows)]
    found = read("\n".join([f"start,{end},calls", *lines]))
    assert list(found.start) == list(edges[:-1].tz_localize(None))
    assert set(found.length) == {1800}
    assert not found.warnings


def test_timezone_converts_utc(read):
    assert read(GENESYS, timezone="America/New_York").start[0] == pd.Timestamp("2026-04-17 08:00")


def test_times_of_day_run_past_midnight(read):
    found = read("time,calls\n11:00 PM,1\n11:30 PM,1\n12:00 AM,1\n12:30 AM,1\n")
    assert list(found.start.diff().dropna().dt.total_seconds()) == [1800] * 3


def test_rows_that_share_a_start_are_told_apart_or_reported(read):
    rows = "9:00,A,en,1\n9:00,A,fr,2\n9:30,A,en,3\n"
    assert list(read("time,queue,language,calls\n" + rows).queue) == ["A / en", "A / fr", "A / en"]
    assert list(read("time,queue,other,calls\n" + rows).queue) == ["A / en", "A / fr", "A / en"]
    assert "row 3" in read("time,queue,calls\n9:00,A,1\n9:00,A,2\n9:30,A,3\n").warnings[0]


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "week.xlsx"
    book.active.append(["About this report"])
    for name, factor in (("Sales", 1), ("Support", 2)):
        sheet = book.create_sheet(name)
        for row in ([], [None, "April"], [None, "Date", "Time", "Calls", "AHT"]):
            sheet.append(row)
        for start, calls, seconds in zip(STARTS, CALLS, HANDLE_TIMES, strict=True):
            date = start.date() if start == STARTS[0] else None
            sheet.append([None, date, start.time(), calls * factor, dt.timedelta(seconds=seconds)])
        sheet.append([None, "Total", None, sum(CALLS)])
    book.save(path)
    found = read_intervals(path)
    assert_is_the_day(found)
    assert list(found.row_numbers) == [4, 5, 6, 7]
    assert read_intervals(path, {"sheet": "support"}).calls[0] == 240
    with pytest.raises(InputError, match="did you mean"):
        read_intervals(path, {"sheet": "Suport"})


def test_a_frame_with_typed_columns_and_a_time_index():
    times = pd.to_timedelta(HANDLE_TIMES, unit="s")
    index = pd.DatetimeIndex(STARTS, tz="Asia/Tokyo")
    assert_is_the_day(read_intervals(pd.DataFrame({"calls": pd.array(CALLS, "Int64"), "aht": times}, index)))


def test_limits(tmp_path, monkeypatch):
    path = tmp_path / "big.csv"
    with path.open("wb") as file:
        file.truncate(raw.MAX_BYTES + 1)
    with pytest.raises(LimitError, match="400 MB"):
        read_intervals(path)
    monkeypatch.setattr(raw, "MAX_ROWS", 3)
    path.write_text(day())
    with pytest.raises(LimitError, match="5 rows"):
        read_intervals(path)


def test_damaged_files_are_read_or_refused(read):
    rng = np.random.default_rng(0)
    pieces = [*',;\t\n"-:./ 09eT%é', "", "Total", "1e400", "PM", "NIL", "99999999999"]
    refused = 0
    for text in [AMAZON, AVAYA, GENESYS, day()] * 50:
        for _ in range(3):
            at = rng.integers(len(text))
            text = text[:at] + pieces[rng.integers(len(pieces))] + text[at + rng.integers(4) :]
        try:
            found = read(text)
        except DimensionError as error:
            refused += 1
            assert "\n" not in str(error)
        else:
            assert len(found.calls) == len(found.table) == len(found.row_numbers)
    assert 0 < refused < 200


def test_options_are_imported_without_pandas():
    code = "import sys; from dimension.readers.options import FIT_OPTIONS; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
