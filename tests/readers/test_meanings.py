"""Columns are read by what their vendors mean, and an open meaning draws a warning with the other reading."""

import re
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

import dimension
from dimension.errors import InputError
from dimension.readers.formats.catalog import formats
from dimension.readers.intervals.reader import read_intervals
from dimension.readers.intervals.vocabulary import INTERVAL_WORDS
from dimension.readers.log import read_log
from dimension.readers.logs.calls import ABANDONED, ANSWERED, DIVERTED
from dimension.readers.logs.roles import LOG_WORDS

TARGET = {"min_service_level": 0.8, "answer_within": "20s"}
GSM = {"transceiver_channels": "gsm", "max_blocking": 0.02}
AMAZON = "StartInterval,Contacts queued,Contacts handled"
GENESYS = "Interval Start,Interval Complete,Offer,Answer"


def two_hours(header, cells):
    return f"{header} / 2026-03-16 09:00,{cells} / 2026-03-16 10:00,{cells}"


def said(found):
    return " ".join(found.warnings)


def test_every_layout_is_sound():
    extra = {"other", "half_rate_erlangs", "transceivers", "queue_entry", "queue_answer", "side"}
    for known in formats().values():
        roles = {*(INTERVAL_WORDS if known.rows == "intervals" else LOG_WORDS), *extra}
        assert known.rows in ("intervals", "calls") and known.checked and known.signatures
        for pattern, meaning in known.columns.items():
            assert re.compile(pattern) and meaning.quantity in roles
            assert meaning.over in ("", "handled", "held", "total")
            assert set(meaning.includes) <= {"outbound", "hold", "wait", "half_rate"}


# Of 100 calls, each has 200 s of talk and 30 s of wrap-up, and 10 are held for 120 s.
@pytest.mark.parametrize(
    ("header", "cells"),
    [
        (
            f"{AMAZON},Contacts put on hold,Average agent interaction time,Average customer hold time,"
            "Average after contact work time,Average agent talk time",
            "100,100,10,200,120,30,90",
        ),
        (
            f"{AMAZON},Average agent interaction time,Average customer hold time,"
            "Average customer hold time all contacts,Average after contact work time",
            "100,100,200,120,12,30",
        ),
        (
            f"{AMAZON},Average agent interaction and customer hold time,Average customer hold time,"
            "Average after contact work time",
            "100,100,212,120,30",
        ),
        (
            f"{AMAZON},Agent interaction time,Customer hold time,After contact work time",
            "100,100,20000,1200,3000",
        ),
        (f"{AMAZON},Contacts handled incoming,Contact handle time", "80,100,80,24200"),
        (f"{GENESYS},Talk,Hold,Avg Talk,Avg Hold,Avg ACW", "TRUE,100,100,100,10,200000,120000,30000"),
        (f"{GENESYS},Handle,Total Talk,Total Hold,Total ACW", "TRUE,80,80,100,20000000,1200000,3000000"),
        (
            "Time,ACD Calls,Aban Calls,Avg ACD Time,Avg ACW Time,Held Calls,Avg Hold Time",
            "100,5,3:20,:30,10,2:00",
        ),
        ("Time,ACDCALLS,ABNCALLS,ACDTIME,ACWTIME,HOLDTIME", "100,5,20000,3000,1200"),
        (
            "Start,Calls,Abandoned,Total Talk Time,Total Hold Time,Total Wrap Time",
            "110,10,5:33:20,0:20:00,0:50:00",
        ),
    ],
)
def test_the_parts_of_a_handle_time_count_by_what_they_are_over(intervals, header, cells):
    found = intervals(two_hours(header, cells))
    assert found.handle_time == pytest.approx([242, 242]) and not found.warnings


def test_an_open_hold_time_says_what_the_other_reading_gives(intervals):
    plain = two_hours("Start,Calls,Avg Talk,Avg Hold,Avg Wrap,Calls Held", "100,200s,120s,30s,10")
    assert intervals(plain).handle_time[0] == 242 and "350 s and not 242 s" in said(intervals(plain))
    for choice, seconds in (("none", 350), ("Calls Held", 242)):
        found = intervals(plain, held_column=choice)
        assert found.handle_time[0] == seconds and not found.warnings
    found = intervals(two_hours("Start,Calls,Avg Talk,Avg Hold,Avg Wrap", "100,200s,120s,30s"))
    assert found.handle_time[0] == 350 and "230 s and not 350 s" in said(found)
    found = intervals(two_hours(f"{GENESYS},Avg Talk,Avg Hold,Avg ACW", "TRUE,100,100,200000,120000,30000"))
    assert found.handle_time[0] == 230 and "350 s and not 230 s" in said(found)


def test_outbound_calls_are_no_demand(intervals):
    header = "StartInterval,Contacts handled,Contacts abandoned"
    found = intervals(two_hours(f"{header},Contacts handled outbound", "500,20,200"))
    assert list(found.calls) == [320, 320] and "67% more" in said(found)
    assert "includes any outbound" in said(intervals(two_hours(header, "500,20")))


def test_genesys_blanks(write):
    rows = ["09:00,TRUE,,,,", "09:30,TRUE,4,4,240000,", "10:00,TRUE,1,1,,", "10:30,FALSE,,,,"]
    text = " / ".join(
        [f"{GENESYS},Avg Handle,Service Level Target %", *(f"2026-03-16 {row}" for row in rows)]
    )
    result = dimension.plan(write(text), **TARGET)
    assert result.rows.offered_erlangs.tolist()[:3] == pytest.approx([0, 4 * 240 / 1800, 240 / 1800])
    assert result.decision.rows_without_plan == 1 and "not over in row 5" in said(result)
    assert "target" not in said(result).lower()


def workbook(path, header, rows, formats=()):
    book = openpyxl.Workbook()
    for row in (header, *rows):
        book.active.append(row)
    for cell, code in dict(formats).items():
        book.active[cell].number_format = code
    book.save(path)
    return path


CELLS = ["Cell", "TCH Traffic (Erl)", "TCH Congestion Rate (%)"]


def test_a_cells_format_says_whether_it_is_a_fraction(tmp_path):
    shown = {"C3": "0.00%", "C4": '0.00"%"', "C5": "#,##0.0%", "C6": "0.0\\%"}
    path = workbook(tmp_path / "cells.xlsx", CELLS, [[name, 7.2, 0.8] for name in "ABCDE"], shown)
    found = read_intervals(path)
    assert found.failed_share == pytest.approx([0.008, 0.8, 0.008, 0.8, 0.008]) and not found.warnings
    path = workbook(tmp_path / "calls.xlsx", ["Calls", "Abandoned"], [[200, 0.05]], {"B2": "0%"})
    assert list(read_intervals(path).abandoned) == [10]


def test_fractions_with_no_format_draw_a_warning(intervals):
    found = read_intervals(pd.DataFrame([["A", 7.2, 0.08]], columns=CELLS))
    assert found.failed_share[0] == 0.08 and "If it is 0.08%" in said(found)
    found = intervals(",".join([*CELLS, "Setup Success Rate (%)"]) + " / A,7.2,0.08,0.99")
    assert found.failed_share[0] == 0.08 and "If it is 0.08%" in said(found)
    assert intervals(",".join(CELLS) + " / A,7.2,0.08").failed_share[0] == 0.0008


def ods(path, *sheets):
    def cell(text):
        return (
            text
            if text.startswith("<")
            else f'<t:table-cell o:value-type="string"><x:p>{text}</x:p></t:table-cell>'
        )

    spaces = {"office": "o", "table": "t", "text": "x"}
    body = "".join(
        f'<t:table t:name="S{k}">'
        + "".join(f"<t:table-row>{''.join(map(cell, row))}</t:table-row>" for row in rows)
        + "</t:table>"
        for k, rows in enumerate(sheets)
    )
    body = f"<o:document-content NAMES><o:body><o:spreadsheet>{body}</o:spreadsheet></o:body></o:document-content>"
    for name, short in spaces.items():
        body = re.sub(rf"(?<=[</ ]){short}:", f"{name}:", body)
    names = " ".join(f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in spaces)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", body.replace("NAMES", names))
    return path


def test_an_ods_sheet_has_its_own_merged_cells_percents_and_long_times(tmp_path):
    merged = '<t:table-cell t:number-rows-spanned="2" o:value-type="string"><x:p>Sales</x:p></t:table-cell>'
    percent, number = (
        f'<t:table-cell o:value-type="{kind}" o:value="0.5"/>' for kind in ("percentage", "float")
    )
    long = '<t:table-cell o:value-type="time" o:time-value="PT40H00M00S"/>'
    rows = [
        ["Queue", "Time", "Calls", "Abandoned %", "Total handle time"],
        [merged, "9:00", "600", percent, long],
        ["<t:covered-table-cell/>", "10:00", "600", number, long],
    ]
    found = read_intervals(ods(tmp_path / "week.ods", [["About"], [merged], ["this"], ["file"]], rows))
    assert list(found.queue) == ["Sales"] * 2 and list(found.abandoned) == [300, 3]
    assert found.handle_time == pytest.approx([144000 / 300, 144000 / 597])


@pytest.mark.parametrize("hours", [20, 24, 40, 59 * 24 + 1, 61 * 24 + 1, 2400])
def test_a_workbook_shows_long_durations_as_clock_times(tmp_path, hours):
    path = workbook(
        tmp_path / "t.xlsx", ["Calls", "Total handle time"], [[3600, hours / 24]], {"B2": "h:mm:ss"}
    )
    assert read_intervals(path).handle_time[0] == pytest.approx(hours)


@pytest.mark.parametrize(
    "text", ["40:00:00", '"1 day, 16:00:00"', "1.16:00:00", "1:16:00:00", "1900-01-01 16:00:00"]
)
def test_long_durations_as_text(intervals, text):
    assert intervals(f"Calls,Total handle time / 3600,{text}").handle_time[0] == 40


HUAWEI = {"Start Time": ["2026-03-16 09:00", "2026-03-17 09:00"], "Period (min)": 60, "GCELL": "A"}
TRAFFIC, HALF = "K3014:Traffic Volume on TCH (Erl)", "K3034:TCHH Traffic Volume (Erl)"
CHANNELS, TRX = "K3015:Available TCHs", "S3655:Number of configured TRXs in a cell (None)"


def test_half_rate_is_applied_once():
    truth = dimension.evaluate(model="cell", servers=14, erlangs=16, half_rate=0.5).measures
    carried = truth.occupancy * 14 / 0.75
    columns = {**HUAWEI, TRAFFIC: carried, HALF: carried / 2, CHANNELS: 14 + carried / 4}
    columns["K3024:Traffic Volume on TCH (Signaling Channel) (Erl)"] = 0.1
    for more in ({}, {TRX: 2, CHANNELS: 21}):
        result = dimension.plan(pd.DataFrame(columns | more), **GSM)
        assert result.rows.offered_erlangs.item() == pytest.approx(16, rel=1e-6)
        assert result.rows.installed_transceivers.item() == 2 and "taken as 14 timeslots" in said(result)


def test_the_transceivers_show_half_rate_among_the_channels():
    result = dimension.plan(pd.DataFrame({**HUAWEI, TRAFFIC: 12, CHANNELS: 21, TRX: 2}), **GSM)
    assert result.rows.installed_transceivers.item() == 2 and result.rows["add"].item() == 0


def test_other_vendors_channels_stay_open():
    table = pd.DataFrame(
        {"Cell": ["A"], "TCH Traffic (Erl)": 16, "HR traffic (Erl)": 10, "Available TCHs": 20}
    )
    assert "If it counts half-rate channels too, its 20 in row 1 are 15" in said(dimension.plan(table, **GSM))


def test_daily_erlangs_are_no_busy_hour(intervals):
    text = "Date,Cell,{} / 2026-03-16,A,6 / 2026-03-17,A,6"
    assert "not the busy hour's" in said(intervals(text.format("Traffic (Erl)")))
    assert not intervals(text.format("BH Traffic (Erl)")).warnings
    assert not intervals(text.format("Traffic (Erl)"), interval="1h").warnings


def clock(seconds):
    return str(timedelta(seconds=int(seconds)))


def at(seconds):
    return datetime(2026, 3, 16, 9) + timedelta(seconds=int(seconds))


@pytest.mark.parametrize("seed", range(3))
def test_3cx_legs_without_ids(write, seed):
    rng, rows = np.random.default_rng(seed), []
    starts, waits = np.cumsum(rng.integers(10, 40, 80)), rng.integers(10, 200, 80)
    talks = rng.integers(30, 400, 80) * (rng.random(80) < 0.7)
    for k, (start, wait, talk) in enumerate(zip(starts, waits, talks, strict=True)):
        caller = "anonymous" if k % 10 == 0 else 5550000000 + k
        rows.append(
            f"{at(start)},{caller},Sales (800),{'Waiting' if talk else 'Unanswered'},0:00:00,{clock(wait)}"
        )
        if talk:
            rows.append(f"{at(start + wait - 5)},{caller},Desk (101),Answered,0:00:05,{clock(talk)}")
    text = " / ".join(["Call Time,Caller ID,Destination,Status,Ringing,Talking", *rng.permutation(rows)])
    calls = read_log(write(text), {}).calls
    assert list(calls.wait) == list(waits) and list(calls.handle_time) == list(talks)


def test_advice_names_no_column_that_is_not_there(write):
    rows = [f"{at(60 * k + 6 * ring)},55500000{k:02},missed,5s,0s" for k in range(20) for ring in range(2)]
    log = read_log(write(" / ".join(["start,caller id,status,wait,talk", *rows])), {})
    assert "export the log with its call ids" in said(log) and "call-id-column" not in said(log)


def test_freeswitch_queue_times(write):
    header = "start_stamp,answer_stamp,end_stamp,billsec,hangup_cause"
    rows, epoch = [], int(datetime.fromisoformat("2026-03-16 14:00Z").timestamp())
    for k in range(20):
        start, talk = 100 * k, 200 * (k % 4 > 0)
        times = f"{at(start)},{at(start)},{at(start + 55 + talk)},{55 + talk},NORMAL_CLEARING"
        rows.append((times, f"{epoch + start + 15},{epoch + start + 55 if talk else ''}"))
    text = " / ".join([f"{header},cc_queue_joined_epoch,cc_queue_answered_epoch", *map(",".join, rows)])
    log = read_log(write(text), {})
    assert set(log.calls.wait) == {40} and list(log.calls.handle_time[:2]) == [0, 200] and not log.warnings
    assert list(log.calls.outcome[:2]) == [ABANDONED, ANSWERED]
    assert "talk may include waiting" in said(
        read_log(write(" / ".join([header, *(row[0] for row in rows)])), {})
    )


def test_genesys_interactions(write):
    rows = [
        "A,voice,NO,5000,240000",
        ",voice,YES,60000,",
        "B,callback,NO,3600000,120000",
        ",voice,NO,30000,",
        ",voice,NO,,",
    ]
    header = "Date,Conversation ID,Users,Media Type,Abandoned,Total Queue,Total Handle"
    log = read_log(
        write(" / ".join([header, *(f"4/1/2026 9:0{k},c{k},{row}" for k, row in enumerate(rows))])), {}
    )
    assert list(log.calls.outcome) == [ANSWERED, ABANDONED, DIVERTED] and list(log.calls.wait) == [5, 60, 30]
    assert log.calls.handle_time[0] == 240 and "50.0% more" in said(log) and len(log.left_out) == 2


@pytest.mark.parametrize(
    ("header", "row", "names"),
    [
        ("Region,Code,Provider Name", lambda k: f"{'NNS'[k]},X{k},Site {k}", ["Site 0", "Site 1", "Site 2"]),
        ("Office,Rating", lambda k: f"{k + 10},4.{k}", ["10", "11", "12"]),
        ("Town,Desk", lambda k: f"{'AAB'[k]},{'xyx'[k]}", ["A / x", "A / y", "B / x"]),
        ("Note", lambda k: "none", None),
    ],
)
def test_rows_that_share_a_start_add_up_at_the_peak(write, header, row, names):
    lines = [f"2026-03-16 {hour}:00,{row(k)},{100 + 50 * k + hour}" for hour in (9, 10, 11) for k in range(3)]
    result = dimension.plan(write(" / ".join([f"Start,{header},Calls", *lines])), aht="4min", **TARGET)
    assert result.decision.peak_servers == result.decision.total_servers == result.rows.servers[6:].sum()
    assert result.plan.table.queue is None if names is None else list(result.plan.table.queue[:3]) == names


def test_days_are_no_sites_and_a_total_is_pointed_out(intervals):
    assert intervals("Wochentag,Time,Calls / Mo,9:00,1 / Mo,9:30,1 / Di,9:00,2 / Di,9:30,2").queue is None
    rows = [
        f"2026-0{m},{name},{n * m}" for m in (1, 2) for name, n in (("A", 100), ("B", 200), ("England", 300))
    ]
    assert "'England' is the sum" in said(intervals(" / ".join(["Month,Area,Calls", *rows])))


def starts(found):
    return list(found.start.dt.strftime("%d %H:%M"))


def test_bare_times_are_moved_only_from_a_named_zone(intervals):
    text = "Start,End,Calls / 2026-03-16 02:00,02:30,5 / 2026-03-16 02:30,03:00,6"
    found = intervals(text, timezone="America/New_York")
    assert starts(found)[0] == "16 02:00" and "each is 4 h too late" in said(found)
    for source, first in (("UTC", "15 22:00"), ("Europe/Paris", "15 21:00")):
        found = intervals(text, timezone="America/New_York", source_timezone=source)
        assert starts(found)[0] == first and set(found.length) == {1800} and not found.warnings
    assert "add --timezone" in said(intervals(text, source_timezone="UTC"))
    assert "own zone" in said(
        intervals(text.replace(",02:30,", "Z,02:30,").replace(",03", "Z,03"), source_timezone="UTC")
    )
    assert "no effect" in said(intervals("Time,Calls / 9:00,1 / 9:30,1", timezone="UTC"))
    with pytest.raises(InputError, match="source_timezone is 'Mars'"):
        intervals(text, source_timezone="Mars")


def test_the_hour_that_comes_twice_keeps_its_order(intervals):
    times = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    text = " / ".join(["Start,Calls", *(f"2026-10-25 {time},1" for time in times)])
    found = intervals(text, source_timezone="Europe/Paris", timezone="UTC")
    assert starts(found) == ["24 23:30", "25 00:00", "25 00:30", "25 01:00", "25 01:30", "25 02:00"]


def test_utc_across_a_change_of_clocks(intervals):
    text = "Start,Calls / 2026-03-{}T09:00Z,5 / 2026-03-30T09:00Z,5 / 2026-03-30T09:30Z,5"
    assert "within their span in Europe." in said(intervals(text.format(27)))
    assert "North America and Europe" in said(intervals(text.format("06")))
    assert not intervals(text.format(27), timezone="UTC").warnings


def test_totals_are_shared_with_the_outbound_calls(intervals):
    found = intervals(two_hours(f"{GENESYS},Outbound,Total Handle", "TRUE,60,60,40,24000000"))
    assert list(found.handle_time) == [240, 240] and list(found.calls) == [60, 60]


def test_hours_that_follow_the_calls_are_a_total(intervals):
    rows = [f"{9 + k}:00,{calls},{calls * 200}s,{calls * 40}s" for k, calls in enumerate((90, 300, 170))]
    found = intervals(" / ".join(["Time,Calls,Talk Time,Wrap Time", *rows]))
    assert list(found.handle_time) == [240] * 3 and "taken as a total, of 200 s" in said(found)


def test_an_abbreviation_that_means_another_time(intervals):
    found = intervals("Ora;Chiamate;TMA (sec);TMC (sec);ACW (sec) / 9:00;300;25;200;40")
    assert found.handle_time[0] == 240 and "shorter than" in said(found)
    found = intervals("Hora;Chamadas;TMA (s);Pós-atendimento (s) / 9:00;300;200;40")
    assert found.handle_time[0] == 200 and "240 s and not 200 s" in said(found)


def test_a_high_rate_may_be_in_percent(intervals):
    assert "If it is 0.8%" in said(intervals("Cell,TCH Traffic (Erl),TCH Congestion Rate / A,7,0.8"))
    assert not intervals("Cell,TCH Traffic (Erl),TCH Congestion Rate / A,7,0.02 / B,7,80%").warnings


@pytest.mark.parametrize(
    ("column", "total"), [("Cola", "Todas"), ("File", "Toutes les files"), ("Area", "Total")]
)
def test_totals_among_sites_are_skipped(intervals, column, total):
    rows = [
        f"{hour}:00,{name},{calls}" for hour in (9, 10) for name, calls in (("A", 1), ("B", 2), (total, 3))
    ]
    assert list(intervals(" / ".join([f"Time,{column},Calls", *rows])).queue) == ["A", "B", "A", "B"]


def test_freeswitch_agents_legs_are_no_calls(write):
    rows = [
        f"{at(100 * k + late)},{at(100 * k + late)},{60 - late},NORMAL_CLEARING,{side}"
        for k in range(10)
        for late, side in ((0, "member"), (20, "agent"))
    ]
    log = read_log(write(" / ".join(["start_stamp,answer_stamp,billsec,hangup_cause,cc_side", *rows])), {})
    assert len(log.calls) == 10 and list(log.left_out) == ["the agent's side of a call"]
