"""Lay a roster out by person and day, for the report and for the sheet that is pinned up."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from dimension.commands.results.roster import RosterResult
from dimension.readers.clock import DAY_NAMES
from dimension.reporting.document import CellMark, PeopleGrid, Section
from dimension.reporting.words import figure

LEGEND: Mapping[CellMark, str] = {"changed": "was changed", "broken": "breaks a rule"}
_MOST_LINES = 20


def day_heading(day: Mapping[str, Any]) -> str:
    return f"{day['weekday']} {day['day']}" if day["day"][0].isdigit() else str(day["day"])


def shift_words(row: Mapping[str, Any]) -> str:
    """Return a shift's times, and its name if that says more."""
    times = f"{row['start']}-{row['end']}"
    return times if row["shift"] in (times, times.replace(":00", "")) else f"{times} {row['shift']}"


def worked(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the rows, each with a queue and a list of breaks, which may be empty."""
    rows = [{str(key): own for key, own in row.items()} for row in table.to_dict("records")]
    for row in rows:
        queue, breaks = ("" if pd.isna(row.get(key)) else str(row[key]) for key in ("queue", "breaks"))
        row |= {"queue": queue, "breaks": breaks.split("; ") if breaks else []}
    return rows


def weeks(result: RosterResult) -> list[range]:
    """Return the places of the days of each week from Monday."""
    days = result.evidence.days
    first = DAY_NAMES.index(days[0].weekday) if days[0].weekday else 0
    return [range(max(0, k), min(k + 7, len(days))) for k in range(-first, len(days), 7)]


def grid(result: RosterResult, span: range, *, compact: bool = False) -> PeopleGrid:
    """Return the grid of these days. `roster --from` reads its cells back, unless they are compact."""
    evidence, days = result.evidence, result.evidence.days[span.start : span.stop]
    people, columns = evidence.people, {day.day: k for k, day in enumerate(days, 1)}
    places = {person.name: k for k, person in enumerate(people)}
    rows, hours = [[name, *[""] * len(days)] for name in places], [0.0] * len(places)
    marks: dict[tuple[int, int], CellMark] = {}
    for place, person in enumerate(people):
        # The sick days include any absence that a given roster marks, and a wall need not say who is ill.
        for word, absences in (("leave", person.leave), ("away", person.sick)):
            for column in filter(None, map(columns.get, absences)):
                rows[place][column], marks[place, column] = word, "away"
    for row in worked(result.table[result.table["day"].isin(list(columns))]):
        place, column = places[row["person"]], columns[row["day"]]
        lines = [shift_words(row), *([f"[{row['queue']}]"] if row["queue"] else []), *row["breaks"]]
        if compact:
            lines = [f"{row['start']}-{row['end']}".replace(":00", "")]
        rows[place][column] = "\n".join(lines)
        hours[place] += row["hours"]
        marks.pop((place, column), None)
    # The rules that a roster broke before its repair are no longer broken in these cells.
    is_repaired = "changes" in evidence
    for entry in evidence.get("changes" if is_repaired else "broken", ()):
        if entry.person in places and (entry.day is None or entry.day in columns):
            marks[places[entry.person], columns.get(entry.day, 0)] = "changed" if is_repaired else "broken"
    headings = [
        f"{day.weekday} {day.day[5:]}" if compact and day.day[0].isdigit() else day_heading(day)
        for day in days
    ]
    return PeopleGrid(
        ["Person", *headings, "Hours"],
        [[*row, figure(round(total, 2), 9)] for row, total in zip(rows, hours, strict=True)],
        marks=marks,
        weekends=[k for k, day in enumerate(days, 1) if day.weekday in DAY_NAMES[5:]],
    )


def is_small(result: RosterResult) -> bool:
    """Say whether a terminal has room for each person's weeks."""
    return len(result.evidence.people) * len(weeks(result)) <= _MOST_LINES


def section(result: RosterResult, full: bool) -> Section:
    is_shown = full or is_small(result)
    tables = [grid(result, span, compact=not full) for span in weeks(result) if is_shown]
    used = {mark for table in tables for mark in table.marks.values()}
    notes = [
        f"A cell with {PeopleGrid.SIGNS[mark]} {words}." for mark, words in LEGEND.items() if mark in used
    ]
    if not full and (not is_shown or {"queue", "breaks"} & {*result.table}):
        notes.append("--out FILE.xlsx and --report FILE.html show each person's shifts, breaks and hours.")
    return Section("The roster", [*tables, *notes])
