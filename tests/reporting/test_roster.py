"""A roster's report, its sheet for the wall, and its calendars."""

import re
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

import dimension
from dimension.commands.results.records import Record
from dimension.commands.results.roster import RosterResult
from dimension.readers.rosters.worked import read_roster

# Clocks in Paris go forward in the night after the first day, which is a Saturday.
DAYS = {"2027-03-27": "Sat", "2027-03-28": "Sun", "2027-03-29": "Mon"}
LONG = "Ö" * 90
NAMES = ["Ann", "ann", "=1+1", "../<b>; a,b", "CON", LONG]
ROWS = [
    ["Ann", "2027-03-27", "night", "22:00", "06:00", 8.0, "sales", "lunch 01:00-01:30; break 04:00-04:15"],
    ["=1+1", "2027-03-29", "09:00-17:00", "09:00", "17:00", 8.0, "a; b", ""],
    [NAMES[3], "2027-03-28", "night", "22:00", "06:00", 8.0, "sales", None],
]


def roster(days=DAYS, **evidence):
    counts = dict.fromkeys(("shifts", "late_shifts", "weekend_shifts", "requests", "requests_met"), 0)
    person = {"hours": 8, "weekly_hours": [8, 0], "min_hours": 0, "max_hours": None, "sick": [], **counts}
    hours = {"needed_hours": 8.0, "short_hours": 0.02, "over_hours": 0.0}
    table = pd.DataFrame(ROWS, columns=["person", "day", "shift", "start", "end", "hours", "queue", "breaks"])
    table["day"] = table["day"].map(dict(zip(DAYS, days, strict=True)))
    parts = {
        "days": [{"day": day, "weekday": name, "people": 1, **hours} for day, name in days.items()],
        "people": [{"name": name, "leave": list(days)[2:] * (name == "Ann"), **person} for name in NAMES],
        "cover": [{"day": day, "start": "22:00", "hours": 1, "needed": 2, "on_duty": 1} for day in days],
    }
    found = {"people": 3, "shifts_worked": 3, "paid_hours": 24, "penalty": 9, "least_short_hours": 0.02}
    found |= {"rules_broken": 1, "changes": 1} if evidence else {}
    return RosterResult(
        inputs=Record(),
        decision=Record(**hours, **found),
        measures=Record(),
        intervals=Record(),
        method=Record(name="by hand"),
        evidence=Record(reading=[], penalty={"short": 9}, unmet_requests=[], **parts, **evidence),
        table=table,
    )


BROKEN = [{"person": "Ann", "rule": "min_rest", "day": "2027-03-27", "text": "too little rest"}]
CHANGES = [{"person": "Ann", "day": "2027-03-28", "before": "night", "after": None}]


def test_the_text_says_what_was_broken_and_what_was_changed():
    checked, repaired = (
        " ".join(repr(roster(broken=BROKEN, **own)).split()) for own in ({}, {"changes": CHANGES})
    )
    assert checked.startswith(
        "As it stands, this roster of 3 people breaks 1 rule and is 0.02 hours short of the need."
    )
    assert "Ann 22-06 ! 8" in checked and "Ann leave 0" in checked and "The team is too small" in checked
    assert repaired.startswith("The roster of 3 people broke 1 rule; with 1 change, it is")
    assert "Ann 22-06 off * 8" in repaired


def test_the_text_leaves_the_grid_of_a_large_team_to_the_files():
    small = roster()
    people = [*small.evidence.people, *({**small.evidence.people[1], "name": f"P{k}"} for k in range(94))]
    text = repr(replace(small, evidence=Record(**{**small.evidence, "people": people})))
    assert "Ann" not in text and "--out FILE.xlsx" in text and text.count("\n") < 40


@pytest.mark.parametrize("write", [RosterResult.save, RosterResult.report])
def test_the_sheet_prints_by_week_and_is_read_back_after_an_edit(tmp_path, write):
    write(roster(broken=BROKEN), path := tmp_path / "roster.xlsx")
    sheet = (book := openpyxl.load_workbook(path)).worksheets[0]
    assert (sheet.title, sheet.freeze_panes, sheet.page_setup.orientation) == ("Roster", "B4", "landscape")
    assert sheet.print_area == "'Roster'!$A$1:$C$9,'Roster'!$D$1:$E$9" and sheet["A6"].data_type == "s"
    sheet["C5"], sheet["C7"] = "10:00-14:00", None
    book.save(path)
    read = {own.person: own for own in read_roster(path)[0]}
    assert {
        name: (own.day, own.start / 3600, own.length / 3600, own.queue) for name, own in read.items()
    } == {
        "Ann": (20904, 22, 8, "sales"),
        "ann": (20905, 10, 4, None),
        "=1+1": (20906, 9, 8, "a; b"),
    }
    assert read["Ann"].breaks == (("lunch", 3 * 3600, 1800), ("break", 6 * 3600, 900))


def test_a_roster_without_dates_has_a_report_but_no_calendars(tmp_path):
    undated = roster({f"day {k}": "" for k in (1, 2, 3)})
    undated.report(tmp_path / "roster.html")
    page = (tmp_path / "roster.html").read_text()
    assert "../&lt;b&gt;; a,b</th>" in page and "[sales]\nlunch 01:00-01:30" in page
    with pytest.raises(dimension.InputError, match="calendars need dates"):
        undated.save_calendars(tmp_path / "calendars")
    assert not (tmp_path / "calendars").exists()


def calendars(result, folder):
    """Return each calendar's unfolded text by its title."""
    result.save_calendars(folder)
    files = [path.read_bytes() for path in folder.iterdir()]
    lines = [line for content in files for line in content.split(b"\r\n")]
    assert all(len(line) <= 75 and "\n" not in line.decode() for line in lines)
    texts = [content.decode().replace("\r\n ", "").replace("\r\n", "\n") for content in files]
    return {re.search("CALNAME:(.*)", text)[1]: text for text in texts}


def test_each_person_has_a_calendar_that_a_repair_updates(tmp_path):
    first = calendars(roster(), folder := tmp_path / "calendars")
    assert first.keys() == {*NAMES[:3], r"../<b>\; a\,b", "CON", LONG}
    stems = {path.stem.lower() for path in folder.iterdir()}
    assert len(stems) == 6 and "con" not in stems and list(tmp_path.iterdir()) == [folder]
    assert "DTSTART:20270327T220000\nDTEND:20270328T060000\n" in first["Ann"]
    later = calendars(replace(roster(broken=[], changes=CHANGES), timezone="Europe/Paris"), folder)
    assert "DTSTART:20270327T210000Z\nDTEND:20270328T040000Z\n" in later["Ann"]
    kept, cancelled = later["Ann"].split("BEGIN:VEVENT")[1:]
    assert re.search("UID:.*", first["Ann"])[0] in kept and "STATUS:CANCELLED" in cancelled


def test_calendars_overwrite_no_input_and_are_written_together(tmp_path):
    (source := tmp_path / "1_1.ics").write_text("mine")
    with pytest.raises(dimension.InputError, match="is an input"):
        replace(roster(), sources=(source,)).save_calendars(tmp_path)
    assert list(tmp_path.iterdir()) == [source] and source.read_text() == "mine"


@pytest.mark.parametrize(
    ("folder", "words"), [("new", "need dates"), ("need.csv", "is a file"), ("a/b", "not exist")]
)
def test_calendars_are_refused_before_the_people_are_read(run, tmp_path, folder, words):
    (tmp_path / "need.csv").write_text("start,required\n08:00,2\n09:00,3\n")
    refused = run(f"roster need.csv --people missing.csv --shifts missing.csv --calendars {folder}")
    assert refused.code == 2 and words in refused.err
