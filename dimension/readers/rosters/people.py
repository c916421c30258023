"""Read the table of people, and the options that name people and days."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from dimension.errors import InputError, brief, few, flag
from dimension.models.units import DAY, HOUR
from dimension.readers.clock import on_clock
from dimension.readers.column import Column, text_of
from dimension.readers.options import TableSource
from dimension.readers.rosters.availability import read_availability
from dimension.readers.rosters.days import days_in_words, read_days
from dimension.readers.rosters.entries import Person
from dimension.readers.rosters.sheet import PERSON, RosterTable, cells, key_of, opened, place_in
from dimension.readers.shifts import Shift, names_and_kinds, not_among, spelled
from dimension.readers.values.amounts import costs, durations

_MIN, _MAX, _HOURS, _WEEKLY = "min(imum)?", "max(imum)?", "(hours|hrs)", "((per|a)?(week|wk)(ly)?)?"
_LEAVE = "((annual)?leave|holiday|vacation|pto)"
_WORDS = {
    "name": PERSON,
    "first_name": ("(first|given|fore)name",),
    "last_name": ("(last|family|sur)name",),
    **{
        name: (f"{end}{_WEEKLY}{_HOURS}{_WEEKLY}|{_WEEKLY}{_HOURS}{_WEEKLY}{end}",)
        for name, end in (("min_hours", _MIN), ("max_hours", _MAX))
    },
    "contract": (f"(contract(ed)?)?{_WEEKLY}{_HOURS}{_WEEKLY}",),
    "min_total_hours": (f"{_MIN}(total{_HOURS}|{_HOURS}(in)?total)",),
    "max_total_hours": (f"{_MAX}(total{_HOURS}|{_HOURS}(in)?total)",),
    "leave_hours": (f"leave(day)?{_HOURS}|{_HOURS}perleaveday",),
    "min_rest": (f"({_MIN})?rest(time|period|betweenshifts)?({_HOURS}|h)?",),
    "max_days": (f"{_MAX}(work(ing)?)?days{_WEEKLY}", f"({_MAX})?(days|shifts)(per|a)week"),
    "max_weekends": (f"{_MAX}(work(ing)?)?weekends(worked)?",),
    **{
        name: (f"{end}({what}inarow|consecutive{what})",)
        for name, end, what in (
            ("max_days_in_a_row", _MAX, "((work(ing)?)?days|shifts)"),
            ("min_days_in_a_row", _MIN, "((work(ing)?)?days|shifts)"),
            ("min_days_off_in_a_row", _MIN, "daysoff"),
        )
    },
    "days_off": (f"{_MIN}daysoff",),
    "max_shifts": (f"{_MAX}shifts",),
    "days": ("days|weekdays|work(ing)?days|availabledays|daysavailable", "availability|available"),
    "earliest": ("earliest(start|time)?|notbefore",),
    "latest": ("latest(end|finish|time)?|notafter",),
    "leave": (
        "leave(days|dates)?|annualleave",
        "holidays?|vacations?|absences?|away|unavailable|pto|timeoff|daysoff",
    ),
    "leave_start": (f"{_LEAVE}(start|from)(date)?",),
    "leave_end": (f"{_LEAVE}(end|to|until)(date)?",),
    "rest_days": ("(regular|fixed|weekly)?daysoff|restdays|unavailable",),
    "skills": ("skills?|queues?", "groups?", "teams?"),
    "wage": ("(hourly)?(wage|pay|rate)(perhour)?|payrate|costperhour|hourlycost",),
}
_MOST_HOURS = {
    **dict.fromkeys(("min_hours", "max_hours", "min_rest"), 168),
    **dict.fromkeys(("min_total_hours", "max_total_hours"), np.inf),
    "leave_hours": 24,
}
_COUNTS = ("max_days", "max_weekends", "max_days_in_a_row", "min_days_in_a_row", "min_days_off_in_a_row")
_GUESSES = {"max_hours": "contract", "min_days_off_in_a_row": "days_off"}
"""These fields take a column with a vaguer heading if they have none of their own."""


def _rule(sheet: RosterTable, name: str) -> Column | None:
    column = sheet.find(name)
    if column is None and name in _GUESSES and (column := sheet.find(_GUESSES[name])):
        sheet.notes.append(f"{brief(column.name)} is taken as {name}.")
    return column and _clear(column, name.startswith(("max_", "days")))


def _clear(column: Column, is_ceiling: bool = True) -> Column:
    """Refuse the words that would pass for a blank and so lift a limit, such as a failed lookup's #N/A."""
    words = ("#n/a", "none", "nil") if is_ceiling else ("#n/a",)
    unclear = np.array([text.lower() in words for text in cells(column)])
    column.refuse(unclear, "is unclear: give the rule, or leave the cell empty for no limit.")
    return column


def _amounts(sheet: RosterTable) -> dict[str, Sequence[Any]]:
    """Return each numeric field by row, with None where the cell is blank."""
    found = {}
    for name, most in _MOST_HOURS.items():
        if column := _rule(sheet, name):
            is_time = column.fits(r"([-+\d:.,].*)?")
            column.refuse(~is_time, "is not a number of hours: write it as 37.5, 37:30 or 11h.")
            in_hours = replace(column, heading=replace(column.heading, unit=HOUR, hours_first=True))
            seconds = durations(sheet.table, in_hours)[0].round()
            column.refuse(seconds > most * HOUR, f"is over {most} hours: give {name} in hours, such as 8.")
            found[name] = seconds if name == "min_rest" else seconds / HOUR
    for name in _COUNTS:
        if column := _rule(sheet, name):
            found[name] = np.maximum(sheet.counts(column), name.startswith("min_"))
            if name == "max_days":
                column.refuse(found[name] > 7, "is more days than a week has: give the most in one week.")
    if column := sheet.find("wage"):
        found["wage"] = costs(sheet.table, column)
    return {
        name: [None if np.isnan(own) else int(own) if name in _COUNTS else float(own) for own in values]
        for name, values in found.items()
    }


def _max_shifts(sheet: RosterTable, shifts: Sequence[Shift]) -> list[dict[str, int]]:
    known, limits = names_and_kinds(shifts), [dict[str, int]() for _ in sheet.table.row_numbers]
    if column := sheet.find("max_shifts"):
        for k, code in enumerate(column.codes):
            for part in filter(str.strip, re.split(r"(?<=\d)\s*[;,|\n]\s*", column.texts[code])):
                if not (found := re.fullmatch(r"(.+?)\s*[=:]\s*(\d{1,6})", part)):
                    raise column.error(k, "is not a list of limits: write it as night=4; late=6.")
                if (name := spelled(found[1], known)) is None:
                    problem = not_among("a shift or a kind", found[1], known)
                    raise column.error(k, f"has {brief(found[1])}, which {problem}")
                limits[k][name] = min(int(found[2]), limits[k].get(name, 10**6))
    for title in sheet.table.names:
        found = re.fullmatch(r"max(?:imum)?[\W_]*(.+?)[\W_]*(shifts?)?", title, re.IGNORECASE)
        if title in sheet.used or not found:
            continue
        alike = [own for own in known if key_of(found[1]) in (key_of(own), key_of(own) + "s")]
        if name := spelled(found[1], known) or (alike[0] if len(alike) == 1 else None):
            for own, most in zip(limits, sheet.counts(_clear(sheet.take(title))), strict=True):
                if not np.isnan(most):
                    own[name] = min(int(most), own.get(name, int(most)))
        elif found[2]:
            problem = not_among("a shift or a kind", found[1], known)
            raise InputError(
                f"{sheet.table.source}, column {brief(title)}: {brief(found[1])} {problem}", field=title
            )
    return limits


def _leave(sheet: RosterTable, days: range) -> list[list[int]]:
    """Join all the columns of days away, and any from a first to a last day."""
    found = []
    while column := _rule(sheet, "leave"):
        found.append(sheet.days(column, days, may_be_blank=True))
    if first := sheet.find("leave_start"):
        last = sheet.need("leave_end", f"{brief(first.name)} needs the last day of the leave too")
        starts, ends = (sheet.days(own, days, may_be_blank=True) for own in (first, last))
        is_odd = [len(a) > 1 or len(a) != len(b) or a > b for a, b in zip(starts, ends, strict=True)]
        last.refuse(
            np.array(is_odd), "does not end the leave: give one first day, and one last day from then on."
        )
        found.append([list(range(a[0], b[0] + 1)) if a else [] for a, b in zip(starts, ends, strict=True)])
    return [list(chain(*own)) for own in zip(*found, strict=True)]


def _names(sheet: RosterTable) -> list[str]:
    is_split = not any(place_in(PERSON[:2], title) is not None for title in sheet.table.names)
    parts = [own for role in ("first_name", "last_name") if is_split and (own := sheet.find(role))]
    column, *others = parts or [sheet.need("name", "give one row to each person, with a name")]
    names, seen = (
        [" ".join(own).strip() for own in zip(*map(cells, (column, *others)), strict=True)],
        set[str](),
    )
    for k, name in enumerate(names):
        if not name or name.casefold() in seen:
            raise column.error(
                k, f"is {'repeated' if name else 'empty'}: give each person one row and a name of their own."
            )
        seen.add(name.casefold())
    return names


def read_people(source: TableSource, shifts: Sequence[Shift], days: range) -> tuple[list[Person], list[str]]:
    """Return the people and notes. A blank cell limits nothing, and leave outside `days` is left out."""
    with opened(source, "people", _WORDS) as sheet:
        names = _names(sheet)
        fields = _amounts(sheet)
        fields["days"], fields["windows"] = read_availability(sheet, _rule(sheet, "days"))
        fields["earliest"] = sheet.clock(sheet.find("earliest"))
        fields["latest"] = [DAY if time == 0 else time for time in sheet.clock(sheet.find("latest"))]
        if leave := _leave(sheet, days):
            fields["leave"] = [frozenset(day for day in own if day in days) for own in leave]
            if outside := [
                brief(name) for name, own in zip(names, leave, strict=True) if set(own) - set(days)
            ]:
                sheet.notes.append(f"Leave outside the roster's days has no effect ({few(outside)}).")
        if column := sheet.find("skills"):
            lists = [re.split(r"\s*[;,|\n]\s*", text) for text in cells(column)]
            fields["skills"] = [
                () if own[0].lower() in ("any", "all", "-") else tuple(dict.fromkeys(filter(None, own)))
                for own in lists
            ]
        fields["max_shifts"] = _max_shifts(sheet, shifts)
        people = [
            Person(name, **{key: own[k] for key, own in fields.items() if own[k] is not None})
            for k, name in enumerate(names)
        ]
        # With a clock of 12 hours, 9 to 5 reads as a window of twenty hours.
        for own in people:
            if own.earliest and own.latest and own.latest < own.earliest < 13 * HOUR:
                sheet.notes.append(
                    f"{brief(own.name)} may work from {on_clock(own.earliest)} to {on_clock(own.latest)} the next "
                    f"day. For the same day, write {on_clock(own.latest + DAY / 2)}."
                )
                break
    return people, sheet.notes


def _option_days(text: str, days: range, field: str) -> list[int]:
    """Return the days in an option. A weekday must stand for one day, since it would else mean every week's."""

    def error(_: int, problem: str) -> InputError:
        return InputError(f"{flag(field)}: {brief(text)} {problem}", field=field)

    (found,) = read_days([text], days, [], error)
    if not re.search(r"\d", text) and found and found[-1] - found[0] >= 7:
        raise error(0, "comes in more than one week of the roster: give the date.")
    if not any(day in days for day in found):
        raise error(0, f"is not among the roster's days, {days_in_words(days)}: give one of those.")
    return found


def read_absences(
    given: str | Sequence[str], people: Sequence[Person], days: range
) -> dict[str, frozenset[int]]:
    """Read entries such as 'Ann: 2027-03-02..2027-03-04', and return each person's days within `days`."""
    names, absences = [own.name for own in people], dict[str, frozenset[int]]()
    for text in map(text_of, given if isinstance(given, list | tuple) else [given]):
        written, _, when = (part.strip() for part in text.rpartition(":"))
        if not written or not when:
            raise InputError(
                f"--sick: {brief(text)} lacks a name or a day: write it as 'Ann: 2027-03-02..2027-03-04'.",
                field="sick",
            )
        if (name := spelled(written, names)) is None:
            problem = not_among("among the people", written, names)
            raise InputError(f"--sick: {brief(written)} {problem}", field="sick")
        away = frozenset(day for day in _option_days(when, days, "sick") if day in days)
        absences[name] = absences.get(name, frozenset()) | away
    return absences


def read_day(value: object, days: range, field: str) -> int:
    """Return the one day within `days` that an option names."""
    found = _option_days(text_of(value), days, field)
    if len(found) > 1:
        raise InputError(f"{flag(field)}: {brief(value)} is several days: give one.", field=field)
    return found[0]
