"""Tables of intervals: headings by their words, wide tables, weeks and months, workbooks and code pages."""

import zipfile
from datetime import datetime

import openpyxl
import pandas as pd
import pytest

import dimension
from dimension.errors import InputError, LimitError
from dimension.readers.intervals.further import Wanted
from dimension.readers.intervals.reader import read_intervals

DAY = 86400


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "table.csv").write_bytes(text.replace(" / ", "\n").encode(encoding))
        return read_intervals(tmp_path / "table.csv", options)

    return read


@pytest.mark.parametrize(
    "header",
    [
        "CallsDateTime,CallsAHT,CallsOffered,MaxAHT",
        "callsdatetime,callsaht,callsoffered,callsheld",
        "Slot,Support AHT,Support Calls,Transferred Calls",
        "interval_start_ts,avg_inbound_handle_time,num_voice_calls,outbound_calls",
    ],
)
def test_headings_by_their_words(read, header):
    found = read(f"{header} / 2026-03-16 09:00,4:00,60,1 / 2026-03-16 09:30,4:00,70,2")
    assert (list(found.calls), list(found.handle_time), list(found.length)) == (
        [60, 70],
        [240] * 2,
        [1800] * 2,
    )


def test_doubtful_headings_are_refused(read):
    with pytest.raises(InputError, match="both 'Sales Calls' and 'Support Calls'"):
        read("start,Sales Calls,Support Calls / 9:00,1,2 / 9:30,3,4")
    with pytest.raises(InputError, match=r"calls_column.*likely 'Outbound Calls'"):
        read("start,Outbound Calls / 9:00,1 / 9:30,3")


def test_a_table_without_a_header(read):
    text = "2026-03-16 09:00,60,240 / 2026-03-16 09:30,70,240 / 2026-03-16 10:00,80,240"
    with pytest.raises(InputError, match="no header row"):
        read(text)
    found = read(text, calls_column=2, handle_time_column=3, duration_unit="s")
    assert list(found.calls) == [60, 70, 80] and list(found.row_numbers) == [1, 2, 3]


@pytest.mark.parametrize(
    "text",
    [
        "Time,16/03/2026,17/03/2026 / 09:00,1,3 / 09:30,2,4",
        "Calls offered /  / ;16.03.2026;17.03.2026;Total / 09:00;1;3;4 / 09:30;2;4;6 / Total;3;7;10",
        "Interval,Mon,Tue / 09:00-09:30,1,3 / 09:30-10:00,2,4",
        ",Monday,Tuesday / ,2026-03-16,2026-03-17 / 9:00 AM,1,3 / 9:30 AM,2,4",
        "Date,09:00,09:30 / 2026-03-16,1,2 / 2026-03-17,3,4",
        "Day,9:00,9:30 / Mon,1,2 / Tue,3,4",
        "Time,Metric,Mon,Tue / 9:00,Calls,1,3 / 9:00,AHT (s),200,220 / 9:30,Calls,2,4 / 9:30,AHT (s),210,230",
    ],
)
def test_days_or_times_across_the_top(read, text):
    found = read(text)
    assert list(found.calls) == [1, 2, 3, 4] and set(found.length) == {1800}
    assert list(found.start.dt.strftime("%a %H:%M")) == ["Mon 09:00", "Mon 09:30", "Tue 09:00", "Tue 09:30"]
    assert found.handle_time is None or list(found.handle_time) == [200, 210, 220, 230]


@pytest.mark.parametrize(
    "text",
    [
        "Month,Calls / 1/1/2024,5 / 2/1/2024,6 / 3/1/2024,7",
        "Month,Calls / 01/01/2024,5 / 01/02/2024,6 / 01/03/2024,7",
        "Date,Calls / 2024-01-31,5 / 2024-02-29,6 / 2024-03-31,7",
        "Period,Calls / Jan 2024,5 / Feb 2024,6 / Mar 2024,7",
        "Month,Calls / Jan-24,5 / Feb-24,6 / Mar-24,7",
        "Month,Calls / 2024-01,5 / 2024-02,6 / 2024-03,7",
        "Month,Calls / 202401,5 / 202402,6 / 202403,7",
        "Year,Month,Calls / 2024,January,5 / 2024,February,6 / 2024,March,7",
        "Year,Month,Calls / 2024,1,5 / 2024,2,6 / 2024,3,7 / ,Total,18",
        "Queue,Jan 2024,Feb 2024,Mar 2024 / Sales,5,6,7",
        "Year,Jan,Feb,Mar / 2024,5,6,7",
    ],
)
def test_months_have_their_true_lengths(read, text):
    found = read(text)
    assert list(found.length / DAY) == [31, 29, 31] and list(found.calls) == [5, 6, 7]
    assert list(found.start) == list(pd.date_range("2024-01-01", periods=3, freq="MS"))
    assert "24 hours a day" in found.warnings[-1]


@pytest.mark.parametrize(
    "text",
    [
        "Week,Calls / 2024-W01,5 / 2024-W02,6 / 2024-W03,7",
        "Week commencing,Calls / 1/1/2024,5 / 1/8/2024,6 / 1/15/2024,7",
        "Week ending,Calls / 2024-01-07,5 / 2024-01-14,6 / 2024-01-21,7",
        "Year,Week,Calls / 2024,1,5 / 2024,2,6 / 2024,3,7",
    ],
)
def test_weeks(read, text):
    found = read(text)
    assert set(found.length) == {7 * DAY}
    assert list(found.start) == list(pd.date_range("2024-01-01", periods=3, freq="7D"))


def test_months_without_a_year_and_dates_that_may_be_months(read):
    found = read("Month,Calls / January,5 / February,6")
    assert found.start is None and list(found.length / DAY) == [31, 28]
    with pytest.raises(InputError, match="date_order"):
        read("Date,Calls / 1/1/2024,5 / 2/1/2024,6 / 3/1/2024,7")


def test_further_columns_are_not_taken_for_the_traffic():
    frame = pd.DataFrame({"start": ["9:00", "9:30"], "calls": [5, 6], "agents": [2, 3], "goal %": [80, 70]})
    found = read_intervals(
        frame, further={"least": Wanted(("agents",), "count"), "goal": Wanted(("%?goal",), "share")}
    )
    assert found.staff is None
    assert [list(column.values) for column in found.further.values()] == [[2, 3], [0.8, 0.7]]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", "Réclamations Télévente Büro"),
        ("cp1250", "Sprzedaż Obsługa Księgowość"),
        ("cp1251", "Продажи Поддержка"),
        ("cp1251", "ПРОДАЖИ СЕРВИС ЗАКАЗЫ"),
        ("cp1253", "Πωλήσεις Υποστήριξη"),
        ("cp1255", "מכירות תמיכה"),
        ("cp1256", "المبيعات الدعم"),
        ("cp932", "営業 サポート"),
        ("gb18030", "销售 技术支持"),
        ("cp949", "영업 고객지원"),
    ],
    ids=lambda text: text if text.isascii() else "",
)
def test_code_pages_are_guessed_and_said_to_be(read, encoding, names):
    found = read("queue,erlangs / " + " / ".join(f"{name},5" for name in names.split()), encoding)
    assert list(found.queue) == names.split() and "is a guess" in found.warnings[0]


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.active.append(["queue", "start", "calls"])
    for k in range(4):
        book.active.append(["Sales", datetime(2026, 3, 16, 9 + k), 10 + k])
    return book


def saved(book, tmp_path, change=lambda xml: xml):
    book.save(plain := tmp_path / "plain.xlsx")
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(tmp_path / "book.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "worksheets" in name else old.read(name))
    return tmp_path / "book.xlsx"


def test_hidden_sheets_merged_cells_and_far_styles(book, tmp_path):
    shown = book.copy_worksheet(book.active)
    book.active.sheet_state, book.active["C2"] = "hidden", 999
    shown.merge_cells("A2:A5")
    shown["XFD1048576"].number_format = "0.0"
    book.active = 1
    found = read_intervals(path := saved(book, tmp_path))
    assert list(found.calls) == [10, 11, 12, 13] and set(found.queue) == {"Sales"}
    assert read_intervals(path, {"sheet": 1}).calls[0] == 999


def test_a_stray_cell_is_refused_before_loading_whatever_the_sheet_declares(book, tmp_path):
    book.active["BZ700000"] = 1
    with pytest.raises(LimitError, match="row 700,000 and column 78"):
        read_intervals(saved(book, tmp_path, lambda xml: xml.replace(b"A1:BZ700000", b"A1:C5")))


@pytest.mark.parametrize("value", [b"<v />", b"<v>0</v>"])
def test_formulas_without_a_saved_value_are_named(book, tmp_path, value):
    def change(xml):
        return xml.replace(b"<v></v>", b"<v />").replace(b"<v />", value)

    book.active["D1"], book.active["D3"] = "remark", "=C3*2"
    assert "row 3, column 'remark'" in read_intervals(saved(book, tmp_path, change)).warnings[0]
    book.active["C4"] = "=C3+1"
    with pytest.raises(InputError, match="row 4, column 'calls': a formula has no saved value"):
        read_intervals(saved(book, tmp_path, change))


def test_what_cannot_be_true_is_refused_or_warned_of(read):
    cells = "cell,TCH traffic (Erl),Available TCHs / A,{},12 / B,6,24"
    with pytest.raises(InputError, match=r"than there are channels in row 2.*sums"):
        read(cells.format(36))
    assert "channels in row 2" in read(cells.format(14)).warnings[0]
    history = "start,calls,AHT (s),agents,abandoned / 9:00,200,240,{0},{1} / 9:30,200,240,{0},{1}"
    assert "More calls failed" in read(history.format(30, 300)).warnings[0]
    assert "more work than the staff" in read(history.format(5, 3)).warnings[0]


@pytest.mark.parametrize(("abandoned", "warned"), [(8, False), (55, True)])
def test_the_model_is_held_against_the_table(abandoned, warned):
    table = pd.DataFrame(
        {"start": ["9:00", "9:30"], "calls": 200, "AHT (s)": 240, "agents": 30, "abandoned": abandoned}
    )
    plan = dimension.plan(table, patience="2min", max_abandoned="5%")
    assert ("the table shows 27.5%" in " ".join(plan.warnings)) == warned


def test_a_call_log_given_as_a_table_is_sent_to_fit():
    starts = pd.date_range("2026-03-16 09:00", periods=30, freq="77s").astype(str)
    with pytest.raises(InputError, match=r"each row is one call.*dimension.fit"):
        read_intervals(pd.DataFrame({"date_received": starts, "answered": starts}))


def test_emails_are_the_work_unless_there_are_calls(read):
    assert read("start,Emails received / 09:00,7 / 10:00,8").calls.tolist() == [7, 8]
    assert read("start,chats,calls / 09:00,7,1 / 10:00,8,2").calls.tolist() == [1, 2]


def test_a_saved_result_is_not_read_as_a_table(tmp_path):
    (tmp_path / "plan.json").write_text('{\n"command": "plan"\n}')
    with pytest.raises(InputError, match="is not a table"):
        read_intervals(tmp_path / "plan.json", {})


def test_a_weekday_may_stand_before_the_time(read):
    joined = read("start,calls / Mon 09:00,7 / Mon 09:30,8 / Tuesday 9:00am,9")
    apart = read("day,start,calls / Mon,09:00,7 / Mon,09:30,8 / Tue,09:00,9")
    assert joined.start.tolist() == apart.start.tolist()
