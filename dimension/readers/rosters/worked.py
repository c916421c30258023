"""Read a roster: a list with one shift a row, or a grid of people and days."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pandas as pd

from dimension.errors import InputError, brief, few
from dimension.models.scenario import MAX_BYTES, parsed
from dimension.models.text import decode, read_bytes
from dimension.readers.column import Column, rows_in_words, text_of
from dimension.readers.files.rows import filled_cells
from dimension.readers.options import TableSource
from dimension.readers.rosters.days import read_days, without_weekday
from dimension.readers.rosters.duties import (
    AWAY,
    WrittenDuty,
    breaks_in,
    duties_in,
    is_no_shift,
    is_off,
    readings,
    worked,
)
from dimension.readers.rosters.entries import Worked
from dimension.readers.rosters.sheet import (
    DATE,
    PERSON,
    QUEUE,
    SHIFT,
    RosterTable,
    cells,
    opened,
    place_in,
    roles_in,
    row_texts,
)
from dimension.readers.shifts import Shift
from dimension.readers.undated import weekday_named
from dimension.readers.values.kinds import kind_of_cell
from dimension.sources import files_in, is_json

_WORDS = {
    "person": PERSON,
    "day": DATE,
    "shift": SHIFT,
    "start": ("(shift)?starts?(time)?", "from|begins?|in"),
    "end": ("(shift)?ends?(time)?", "to|until|finish|out"),
    "queue": QUEUE,
    "breaks": ("breaks?",),
    "status": ("status|activity|absence",),
    "hours": ("(total|paid)?(hours|hrs)|total",),
}

Entry = tuple[Column, int, str, list[int], list[WrittenDuty]]
"""A cell's column and place, and its person, days and duties."""


def _day_score(text: str) -> int:
    """Return 2 for a heading that looks like a date, 1 for a weekday, and 0 for any other."""
    rest = re.sub(r"[ T]00:00:00$", "", without_weekday(text.rstrip("_"))[0])
    if re.fullmatch(r"(?i)day ?\d+|[45]\d{4}|\d\d?\.\d\d?\.(\d{4})?|\d\d?[./]\d\d?", rest):
        return 2
    # Times such as 1900-03 or 0700-15 would pass for a month.
    if not re.fullmatch(r"\d{3,4} ?- ?\d+", rest) and "date" in map(kind_of_cell, (rest, f"{rest} 2000")):
        return 2 * bool(re.search(r"\d", rest))
    return int(weekday_named(rest) is not None)


def _score(row: Sequence[object]) -> int:
    """Score a row as a header. Counting known words would prefer a row of shifts that are named Day."""
    texts = set(filled_cells(row))
    roles = roles_in(_WORDS, row)
    days = sorted(filter(None, map(_day_score, texts)))
    if len(days) > 2 or (days[1:] and days[0] == days[1]) or "person" in roles:
        return len(roles) + sum(days) + ("person" in roles)
    return 0 if days else len(roles) + (len(texts) > 1 and not filled_cells(row[:1]))


def _rows_of_result(source: "TableSource | Mapping[str, Any]") -> TableSource:
    paths = files_in(source)
    if len(paths) == 1 and is_json(source):
        source = parsed(decode(read_bytes(paths[0], MAX_BYTES), paths[0])[0], paths[0])
    if not isinstance(source, Mapping):
        is_indexed = isinstance(source, pd.DataFrame) and source.index.dtype.kind not in "iuf"
        return (
            source.reset_index(allow_duplicates=True)
            if isinstance(source, pd.DataFrame) and is_indexed
            else source
        )
    rows = source.get("rows")
    if not (
        isinstance(rows, list) and rows and all(isinstance(row, Mapping) and "person" in row for row in rows)
    ):
        raise InputError(
            f"{paths[0] if paths else 'the result'} has no roster: give what `dimension roster --out` wrote."
        )
    return with_absences(pd.DataFrame(rows), source.get("evidence", {}).get("people", ()))


def with_absences(rows: pd.DataFrame, people: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """Add a row for each sick day, so that the next repair does not fill it."""
    away = [
        {"person": own["name"], "day": day, "shift": "away", "hours": 0.0}
        for own in people
        for day in own.get("sick", ())
    ]
    return pd.concat([rows, pd.DataFrame(away)], ignore_index=True) if away else rows


@contextmanager
def _at(column: Column, place: int) -> Iterator[None]:
    try:
        yield
    except ValueError as fault:
        raise column.error(place, str(fault)) from None


def _listed(sheet: RosterTable, names: Sequence[str], days: range | None) -> Iterator[Entry]:
    remedy = "give a list with person, day and shift, or a grid with a day over each column"
    person, shift, start, end = sheet.need("person", remedy), *map(sheet.find, ("shift", "start", "end"))
    day = sheet.find("day") or (
        start if start and sheet.table.kind(start.name) == "moment" else sheet.need("day", remedy)
    )
    if not (start and end):
        sheet.used -= {own.name for own in (start, end) if own and own is not day}
        start = end = None
    if (main := shift or start) is None:
        raise sheet.table.lacks("column shift, nor start and end", "add them", sheet.what)
    queue, breaks = sheet.find("queue"), sheet.find("breaks")
    if (
        breaks
        and not any(re.search(r"\d\s*[-\N{EN DASH}]", text) for text in breaks.texts)
        and any(breaks.texts)
    ):
        sheet.used.remove(breaks.name)  # It has lengths, and no times.
        breaks = None
    people, when = cells(person), sheet.days(day, days)
    texts, queues, pauses = (cells(own) if own else [""] * len(people) for own in (shift, queue, breaks))
    firsts, lasts = (row_texts(own) if own else [""] * len(people) for own in (start, end))
    status = sheet.find("status")
    states = cells(status) if status else [""] * len(people)
    if others := {own for own in states if not is_no_shift(own) and own.lower() != "working"}:
        sheet.notes.append(f"Rows whose status is {few(map(brief, sorted(others)))} count as worked.")
    for k, name in enumerate(people):
        if status and states[k] and is_no_shift(states[k]):
            yield status, k, name, when[k], []
            continue
        with _at(main, k):
            duties = duties_in(texts[k], names)
        if start and (firsts[k] or lasts[k]) and (duties or not texts[k]) and duties_in(firsts[k] or "?", ()):
            with _at(start, k):
                times = readings(firsts[k], lasts[k])
            duties = [
                replace(duties[0], times=times)
                if len(duties) == 1 and not duties[0].times
                else WrittenDuty(texts[k], times)
            ]
        for duty in duties:
            with _at(breaks or main, k):
                duty.queue, duty.breaks = queues[k] or duty.queue, duty.breaks + breaks_in(pauses[k])
        yield main, k, name, when[k], duties


def _grid(
    sheet: RosterTable, headings: list[str], names: Sequence[str], days: range | None
) -> Iterator[Entry]:
    def error(place: int, problem: str) -> InputError:
        return InputError(f"{sheet.table.source}: the heading {brief(headings[place].rstrip('_'))} {problem}")

    if repeated := [k for k, name in enumerate(headings) if name.endswith("_")]:
        raise error(repeated[0], "is repeated: head each column with its own date.")
    columns = [sheet.take(name) for name in headings]
    others = [name for name in sheet.table.names if name not in headings]
    person = sheet.find("person") or (sheet.take(others[0]) if others else sheet.need("person", "add one"))
    people, queue = cells(person), sheet.find("queue")
    queues = cells(queue) if queue else [""] * len(people)
    for column, when in zip(columns, read_days(headings, days, sheet.notes, error), strict=True):
        for k, text in enumerate(cells(column)):
            # Weekdays may stand in a row of their own under the dates.
            if people[k] or weekday_named(text) is None:
                with _at(column, k):
                    duties = [
                        replace(own, queue=own.queue or queues[k] or None) for own in duties_in(text, names)
                    ]
                yield column, k, people[k], when, duties


def _transposed(sheet: RosterTable, names: Sequence[str], days: range | None) -> Iterator[Entry]:
    when = sheet.days(sheet.find("day") or sheet.take(sheet.table.names[0]), days)
    sheet.find("day")  # The weekday may stand beside the date.
    for name in sheet.table.names:
        if name not in sheet.used and place_in(_WORDS["hours"], name) is None:
            column = sheet.take(name)
            for k, text in enumerate(cells(column)):
                with _at(column, k):
                    duties = duties_in(text, names)
                yield column, k, name, when[k], duties


def _entries(sheet: RosterTable, names: Sequence[str], days: range | None) -> Iterator[Entry]:
    table = sheet.table
    roles = roles_in(_WORDS, table.names)
    headings = [name for name in table.names if _day_score(name) or re.fullmatch(r"\d\d?", name)]
    starts_with_days = all(map(_day_score, filter(None, table.column(table.names[0]).texts[:5])))
    if roles & {"shift", "start"} or not (headings or starts_with_days) or {"person", "day"} <= roles:
        return _listed(sheet, names, days)
    if starts_with_days and "person" not in roles:
        return _transposed(sheet, names, days)
    return _grid(sheet, headings, names, days)


def read_roster(
    source: "TableSource | Mapping[str, Any]",
    shifts: Sequence[Shift] = (),
    days: range | None = None,
    *,
    away: dict[str, set[int]] | None = None,
) -> tuple[list[Worked], list[str]]:
    """Return the shifts worked, including any outside `days`, and notes.

    `away` is filled with each person's days that are marked as leave, sickness or the like.
    """
    names, found = [own.name for own in shifts], list[Worked]()
    places: dict[str, dict[str, None]] = {}
    with opened(_rows_of_result(source), "roster", _WORDS, _score) as sheet:
        for column, k, person, when, duties in _entries(sheet, names, days):
            text = text_of(column.values.iloc[k])
            remarks = (
                ["A weekday stands for that day of every week"]
                if when and when[-1] - when[0] >= 7 and duties
                else []
            )
            marks = [own.name for own in duties if is_off(own, names)] if duties else [text]
            duties = [own for own in duties if not is_off(own, names)]
            if any(map(AWAY.fullmatch, marks)):
                remarks += ["A shift beside an absence is taken as not worked"] if duties else []
                duties = []
                if away is not None:
                    away.setdefault(person, set()).update(when)
            if duties and not person:
                raise column.error(k, "is nobody's shift: give the person's name in its row.")
            if duties and not when:
                remarks.append("Weekdays that the roster's days lack are left out")
            with _at(column, k):
                found += [worked(person, day, duty, shifts, remarks) for day in when for duty in duties]
            for remark in remarks:
                places.setdefault(remark, {})[f"{brief(person)} in {rows_in_words([column.rows[k]])}"] = None
        sheet.find("hours")
        sheet.notes += [f"{remark} ({few(where, 3)})." for remark, where in places.items()]
        if titles := [
            row for row, own in sheet.table.captions.items() if own[2:] and not all(map(_day_score, own[1:]))
        ]:
            sheet.notes.append(f"What stands in {rows_in_words(titles)} is taken as titles.")
        if not found:
            sheet.notes.append("Nobody works: every cell is read as a day off.")
    return found, sheet.notes
