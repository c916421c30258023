import datetime as dt
import json
import math
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from dimension.errors import InputError
from dimension.examples import content
from dimension.readers.rosters.benchmark import read_benchmark
from dimension.readers.rosters.entries import Person, ShiftNeed, Worked
from dimension.readers.rosters.needs import read_shift_needs
from dimension.readers.rosters.people import read_absences, read_day, read_people
from dimension.readers.rosters.requests import read_requests
from dimension.readers.rosters.worked import read_roster
from dimension.readers.shifts import Shift, read_shifts

H = 3600.0
MON = (dt.date(2027, 3, 1) - dt.date(1970, 1, 1)).days
DAYS = range(MON, MON + 14)
MARKER = (dt.date(1810, 1, 1) - dt.date(1970, 1, 1)).days
CLOCK = (dt.date(1801, 1, 1) - dt.date(1970, 1, 1)).days
SHIFTS = [
    Shift("Day", 9 * H, 8 * H, 1, math.inf),
    Shift("late", 12 * H, 8 * H, 1, math.inf, kind="unsocial"),
    Shift("night", 22 * H, 8 * H, 1, math.inf, kind="unsocial"),
]
PEOPLE = [Person("Ann"), Person("Bo")]
INSTANCE = (
    "# A comment / SECTION_HORIZON / 7 / SECTION_SHIFTS / off,480, / Off,600,off|Off / SECTION_STAFF / "
    "NA,off=3|Off=0,2410,600,5,2,3,1 / SECTION_DAYS_OFF / NA,0,6 / SECTION_SHIFT_ON_REQUESTS / NA,1,off,2 / "
    "SECTION_SHIFT_OFF_REQUESTS / NA,2,Off,3 / SECTION_COVER / 0,off,4,100,1 / 0,Off,-0,100,1"
)


@pytest.fixture
def book(tmp_path):
    def save(*rows):
        workbook = openpyxl.Workbook()
        for row in rows:
            workbook.active.append(row)
        workbook.save(path := tmp_path / "book.xlsx")
        return path

    return save


def person(days=DAYS, **columns):
    return read_people(pd.DataFrame([{"name": "Ann"} | columns]), SHIFTS, days)[0][0]


def cell(text, shifts=SHIFTS):
    return read_roster(pd.DataFrame({"Person": ["Ann"], "Mon 2027-03-01": [text]}), shifts, DAYS)


def test_a_rosters_shifts_have_kinds_and_need_no_cost(write):
    path = write(
        "name,start,end,kind,not followed by,unpaid lunch / a,8:00,16:00,,,30min / b,22:00,6:00,Night,a; night, / "
        "c,20:00,4:00,night,,"
    )
    (a, b, c), _ = read_shifts(path, needs_cost=False)
    assert (a.cost, b.cost, c.kind, b.not_followed_by) == (7.5, 8, "Night", {"a", "b", "c"})
    for text, said in (("a,8,16, / a,9,17,", "two shifts are named 'a'"), ("late,8,16,lat", "mean 'late'")):
        with pytest.raises(InputError, match=said):
            read_shifts(write(f"name,start,end,not_followed_by / {text}"), needs_cost=False)


@pytest.mark.parametrize(
    ("columns", "days", "windows"),
    [
        ({"availability": "Mon-Tue 9-3; Sat"}, (0, 1, 5), {0: [(9, 15)], 1: [(9, 15)]}),
        ({"days": "Mon 06:00-12:00, 14:00-24:00, Wed, Fri"}, (0, 2, 4), {0: [(6, 12), (14, 24)]}),
        ({"Mon": "9-13", "Tue": "", "Wed": "yes", "Thu": "off"}, (0, 2), {0: [(9, 13)]}),
        ({"Fri": "", "Sat": "off", "Sun": "no"}, (0, 1, 2, 3, 4), {}),
        ({"days": "Mon-Sat", "Days off": "Wed, Sat"}, (0, 1, 3, 4), {}),
    ],
)
def test_availability_is_read_as_people_write_it(columns, days, windows):
    (found,), _ = read_people(pd.DataFrame([{"name": "Ann"} | columns]), SHIFTS, DAYS)
    in_hours = {day: [(a / H, b / H) for a, b in own] for day, own in found.windows.items()}
    assert (found.days, in_hours, found.leave) == (days, windows, set())


def test_leave_and_names_may_take_two_columns():
    row = {"First name": "Ann", "Surname": "Lee", "Leave start": "2027-03-02", "Leave end": "2027-03-03"}
    (found,), _ = read_people(pd.DataFrame([row | {"Days off": "2027-03-09"}]), SHIFTS, DAYS)
    assert (found.name, found.leave) == ("Ann Lee", {MON + 1, MON + 2, MON + 8})


@pytest.mark.parametrize(
    "row",
    [{"shift": text} for text in ("A/L", "9-17 Day SICK", "Day\nsick")]
    + [{"shift": "Day", "status": "Sick"}],
)
def test_an_absence_wins_over_a_shift(row):
    away = {}
    found, _ = read_roster(
        pd.DataFrame([{"person": "Ann", "day": "2027-03-01"} | row]), SHIFTS, DAYS, away=away
    )
    assert (found, away) == ([], {"Ann": {MON}})


def test_every_rule_of_a_person_is_read(write):
    path = write(
        "Employee;Min hours;Max. hours per week;max_days;min_total_hours;max_total_hours;max_weekends;max_shifts;"
        "Max night shifts;days;earliest;latest;leave;leave_hours;Max consecutive days;min_days_in_a_row;"
        "min_days_off;min_rest;Queues;wage;phone / "
        'Ann;37,5;40:30;4;60;80h;1;"unsocial=6; LATE=5";2;Mon-Fri;7;24:00;"02.03.2027..04.03.2027; 9.3.";7,5;5;2;3;11;'
        '"a; b";12,50 €;1 / NA' + ";" * 20
    )
    (ann, other), notes = read_people(path, SHIFTS, DAYS)
    limits, leave = {"unsocial": 6, "late": 5, "night": 2}, {MON + 1, MON + 2, MON + 3, MON + 8}
    rest = (0, 1, 2, 3, 4), 7 * H, 24 * H, leave, 7.5, 5, 2, 3, 11 * H, ("a", "b"), 12.5
    assert (ann, other) == (Person("Ann", 37.5, 40.5, 4, 60, 80, 1, limits, *rest), Person("NA"))
    assert len(notes) == 2 and "min_days_off_in_a_row" in notes[0] and "'phone' is not used" in notes[1]


def test_a_workbooks_dates_and_times_are_read(book):
    path = book(
        ["Our team"],
        ["name", "max_hours", "earliest", "leave"],
        ["Ann", dt.timedelta(hours=37.5), dt.time(8, 30), dt.date(2027, 3, 2)],
        [17, 20, None, "3 Mar 2027"],
    )
    assert read_people(path, SHIFTS, DAYS)[0] == [
        Person("Ann", max_hours=37.5, earliest=8.5 * H, leave={MON + 1}),
        Person("17", max_hours=20, leave={MON + 2}),
    ]


@pytest.mark.parametrize(
    ("text", "first", "places"),
    [
        ("04/03/2027", MON, [3]),
        ("03/04/2027", MON, [3]),
        ("3/1/2027-3/2/2027", MON, [0, 1]),
        ("2027-02-20 to 2027-03-02", MON, [0, 1]),
        ("2027-03-02, 2027-03-05", MON, [1, 4]),
        ("March 2, 2027; Fri 5 Mar", MON, [1, 4]),
        ("Fri", MON, [4, 11]),
        ("Tue..Wed", MARKER, [1, 2, 8, 9]),
        ("day 2..day 3", CLOCK, [1, 2]),
    ],
)
def test_days_are_read_as_people_write_them(text, first, places):
    assert person(range(first, first + 14), leave=text).leave == {first + k for k in places}


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({"leave": "2027-02-30"}, "not a day"),
        ({"leave": "2027-03-04..2027-03-02"}, "ends before"),
        ({"leave": "Tue 2027-03-01"}, "weekday that is not"),
        ({"leave": "03/04/2027", "days": range(MON, MON + 60)}, "day or the month first"),
        ({"leave": "Mon", "days": range(CLOCK, CLOCK + 2)}, "write day 1"),
        ({"max_hours": 170}, "over 168 hours"),
        ({"max_days": 20}, "more days than a week"),
        ({"max_weekends": 1.5}, "whole number"),
        ({"max_weekends": "none"}, "unclear"),
        ({"min_rest": "#N/A"}, "unclear"),
        ({"max_shifts": "nite=2"}, "mean 'night'"),
        ({"max_shifts": 4}, "night=4"),
        ({"max_early_shifts": 4}, "'early' is not a shift"),
        ({"earliest": "25:00"}, "time of day"),
        ({"name": "", "max_hours": 1}, "empty"),
    ],
)
def test_a_bad_rule_is_refused(columns, said):
    with pytest.raises(InputError, match=said):
        person(**columns)


def test_nobody_is_lost_or_doubled_in_silence(write):
    with pytest.raises(InputError, match=r"row 3.*repeated"):
        read_people(write("name / Ann / ann"), SHIFTS, DAYS)
    assert "row 3 (totals)" in read_people(write("name,max_hours / Ann,1 / Sum,2"), SHIFTS, DAYS)[1][0]


def test_options_name_people_and_days():
    given = ["ann: 2027-03-02..2027-03-03", "Ann:2027-03-14..2027-03-20"]
    assert read_absences(given, PEOPLE, DAYS) == {"Ann": {MON + 1, MON + 2, MON + 13}}
    assert (
        read_day(dt.date(2027, 3, 2), DAYS, "keep_until")
        == read_day("Tue", DAYS[:7], "keep_until")
        == MON + 1
    )
    for text, said in {
        "Anne: Fri": "'Ann'",
        "Ann": "lacks",
        "Ann: Fri": "week",
        "Bo: 2026-03-01": "among",
    }.items():
        with pytest.raises(InputError, match=said):
            read_absences(text, PEOPLE, DAYS)


def test_requests_are_read_for_each_of_their_days(write):
    head = "person,day,wish,weight / "
    path = write(head + "Ann,Fri,OFF, / bo,2027-03-14..2027-03-15,not unsocial,3 / Bo,2027-03-01,day,")
    found, (note,) = read_requests(path, PEOPLE, SHIFTS, DAYS)
    assert [
        (own.person, own.day - MON, len(own.shifts), own.wanted, own.weight, own.text) for own in found
    ] == [
        ("Ann", 4, 3, False, None, "off"),
        ("Ann", 11, 3, False, None, "off"),
        ("Bo", 13, 2, False, 3, "not unsocial"),
        ("Bo", 0, 1, True, None, "Day"),
    ]
    assert "left out (row 3)" in note
    for row, said in {
        "Anne,Fri,off,": "mean 'Ann'",
        "Ann,Fri,not lat,": "'not late'",
        "Ann,,off,": "not a day",
    }.items():
        with pytest.raises(InputError, match=said):
            read_requests(write(head + row), PEOPLE, SHIFTS, DAYS)


@pytest.mark.parametrize(
    "text",
    ["day", "9-17", "9am-5pm", "0900-1700", "9.00 - 17.00", "9-5", "09:00-17:00 Day", "Day (9-17)", "9h-17h"],
)
def test_a_cell_gives_a_shift_by_name_or_times(text):
    assert cell(text)[0] == [Worked("Ann", MON, "Day", 9 * H, 8 * H)]


def test_a_cell_holds_a_queue_and_breaks_or_two_shifts():
    breaks = (("break 2", H, 900), ("lunch", 4 * H, 1800))
    for gap in " \n":
        found = cell(f"22:00-06:00 night{gap}[a b]\nbreak 2 23:00-23:15\nlunch 02:00-02:30")
        assert found == ([Worked("Ann", MON, "night", 22 * H, 8 * H, "a b", breaks)], [])
    assert [own.shift for own in cell("08:00-10:00 / 12:00-20:00")[0]] == ["08:00-10:00", "late"]
    assert [own.shift for own in cell("Day\nnight")[0]] == ["Day", "night"]


def test_edited_times_win_over_the_name_unless_they_are_another_shifts():
    (found,), notes = cell("13:00-17:00 Day\nlunch 12:00-12:30\nbreak 15:00-15:15")
    assert found == Worked("Ann", MON, "13:00-17:00", 13 * H, 4 * H, None, (("break", 2 * H, 900),))
    assert "times are taken" in notes[0] and "dropped" in notes[1]
    assert cell("10:00-12:00")[0][0].length == 2 * H
    for text, shifts, said in (
        ("12:00-20:00 Day", SHIFTS, "times of 'late'"),
        ("lat", SHIFTS, "mean 'late'"),
        ("late", (), "--shifts"),
        ("9-27", SHIFTS, "no real times"),
    ):
        with pytest.raises(InputError) as caught:
            cell(text, shifts)
        assert said in caught.value.message


@pytest.mark.parametrize(
    "text",
    [
        "Roster / Bold: changed / Person,Mon 2027-03-01,Tue 2027-03-02,Hours / '=x,Day,Day,16 / Bo,sick,late,8",
        ";01.03.2027;02.03.2027 / =x;Day;Day / Bo;sick;late",
        ",Mon,Tue / Name,3/1/2027,3/2/2027 / =x,Day,Day / Bo,sick,late",
        "Name,1 Mar,2 Mar / ,Mon,Tue / =x,Day,Day / Bo,sick,late",
        "Name,Monday,Tuesday,Wednesday / =x,9-17,9-17,- / Bo,sick,12-20,x",
        "Name,1,2 / =x,Day,Day / Bo,sick,late",
        "Date,=x,Bo / 2027-03-01,Day,sick / 2027-03-02,Day,late",
        ",=x,Bo / Mon,Day,sick / Tue,Day,late",
        "date,weekday,=x,Bo / 2027-03-01,Mon,Day,sick / 2027-03-02,Tue,Day,late",
        "name,date,shift / =x,1/3/2027,Day / =x,2/3/2027,Day / Bo,2/3/2027,late / Bo,1/3/2027,sick",
        "name,day,from,to / =x,Mon,9,17 / =x,Tue,9am,5pm / Bo,Tue,12:00,20:00 / Bo,Mon,sick,",
        "person,shift,start,end / =x,,2027-03-01 09:00,2027-03-01 17:00 / =x,Day,2027-03-02 09:00,2027-03-02 17:00 / "
        "Bo,late,2027-03-02 12:00,2027-03-02 20:00 / Bo,sick,2027-03-01 12:00,2027-03-01 20:00",
    ],
)
def test_each_layout_gives_the_same_roster(write, text):
    away = {}
    found, notes = read_roster(write(text), SHIFTS, DAYS[:7], away=away)
    expected = [("=x", 0, "Day"), ("=x", 1, "Day"), ("Bo", 1, "late")]
    assert sorted((own.person, own.day - MON, own.shift) for own in found) == expected
    assert away == {"Bo": {MON}} and all("first" in note for note in notes)


def test_a_roster_is_read_from_a_result_a_workbook_or_a_pivot(write, book):
    row = {"person": "Ann", "day": "2027-03-01", "shift": "Day", "start": "09:00", "end": "17:00", "hours": 8}
    result = {"command": "roster", "rows": [row | {"queue": None, "breaks": None}]}
    for source in (
        result,
        write(json.dumps(result), "roster.json.txt"),
        book(["Roster"], [None, dt.date(2027, 3, 1), dt.date(2027, 3, 2)], ["Ann", "Day", None]),
        pd.DataFrame({pd.Timestamp("2027-03-01"): ["Day"]}, ["Ann"]),
        pd.DataFrame({"Ann": ["Day"]}, pd.to_datetime(["2027-03-01"])),
    ):
        assert read_roster(source, SHIFTS) == ([Worked("Ann", MON, "Day", 9 * H, 8 * H)], [])
    assert read_roster(result)[0] == [Worked("Ann", MON, "Day", 9 * H, 8 * H)]
    with pytest.raises(InputError, match="has no roster"):
        read_roster({"command": "plan", "rows": [{"start": 1}]})


def test_only_a_table_by_shift_gives_needs(write):
    found = read_shift_needs(write("day,shift,required,short_weight / Sat-Sun,LATE,2,5"), SHIFTS)
    assert found == ([ShiftNeed(MARKER + k, "late", 2, None, 5) for k in (5, 6)], [])
    by_interval = "date,start,shift,required / 2027-03-01,09:00,Day,1 / 2027-03-01,10:00,Day,2"
    for text in (by_interval, "start,calls / 09:00,3", '{"rows": []}', ""):
        assert read_shift_needs(write(text), SHIFTS) is read_benchmark(write(text)) is None
    assert read_shift_needs("absent.csv", SHIFTS) is read_benchmark("absent.csv") is None
    for rows, said in {
        "Mon,Day,1 / Mon,day,2": "earlier row",
        "Mon,Day,1 / 2027-03-01,Day,1": "throughout",
    }.items():
        with pytest.raises(InputError, match=said):
            read_shift_needs(write(f"day,shift,required / {rows}"), SHIFTS)


def test_a_benchmark_is_read_as_a_users_tables(tmp_path):
    (path := tmp_path / "instance.txt").write_bytes(INSTANCE.replace(" / ", "\r\n").encode())
    tables, first = read_benchmark(path), (dt.date(2024, 1, 1) - dt.date(1970, 1, 1)).days
    shifts, days = read_shifts(tables.shifts, needs_cost=False)[0], range(first, first + 7)
    assert [(own.length / 60, own.not_followed_by) for own in shifts] == [(480, set()), (600, {"off", "Off"})]
    (one,), notes = read_people(tables.people, shifts, days)
    assert (one.name, one.max_shifts, one.leave, notes) == (
        "NA",
        {"off": 3, "Off": 0},
        {first, first + 6},
        [],
    )
    assert (one.min_total_hours, one.max_total_hours * 60) == pytest.approx((10, 2410))
    assert (one.max_days_in_a_row, one.min_days_in_a_row, one.min_days_off_in_a_row, one.max_weekends) == (
        5,
        2,
        3,
        1,
    )
    wishes = read_requests(tables.requests, [one], shifts, days)[0]
    assert [(own.shifts, own.wanted, own.weight) for own in wishes] == [
        ({"off"}, True, 2),
        ({"Off"}, False, 3),
    ]
    needs = read_shift_needs(tables.need, shifts)[0]
    assert needs[0] == ShiftNeed(first, "off", 4, None, 100, 1) and {own.day for own in needs} == set(days)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("NA,0,6", "NA,0,7", "line 10: '7'"),
        ("NA,1,off", "B,1,off", "'B' is not a declared"),
        ("4,100,1", "4,100", "does not fit SECTION_COVER"),
        ("SECTION_COVER", "SECTION_COVE", "unknown"),
        ("/ 7 /", "/", "nothing under SECTION_HORIZON"),
    ],
)
def test_a_damaged_benchmark_is_refused(write, old, new, said):
    with pytest.raises(InputError, match=said):
        read_benchmark(write(INSTANCE.replace(old, new)))


def test_the_example_team_is_read_without_notes(tmp_path):
    for name in ("shifts", "people", "requests"):
        Path(tmp_path, name).write_text(content(name))
    shifts, days = read_shifts(tmp_path / "shifts", needs_cost=False)[0], range(MON - 364, MON - 358)
    people, notes = read_people(tmp_path / "people", shifts, days)
    assert not notes and not read_requests(tmp_path / "requests", people, shifts, days)[1]
