"""Check and score rosters from plain tables, by the rules as they are documented. Nothing here uses the package.

A table is a CSV file's path or a list of dicts. A roster is a list of dicts with person, day and shift, and perhaps
queue. A day is a date or its ISO text. Times are in minutes.
"""

import csv
import math
import re
from collections import Counter, defaultdict
from datetime import date, datetime, timedelta
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

DAY = 1440
WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
MONDAY = date(2024, 1, 1)
"""The first day of an instance of Curtois and Qu's."""


class Broken(NamedTuple):
    person: str | None
    rule: str
    day: date | None = None


class Shift(NamedTuple):
    name: str
    start: float
    end: float
    hours: float
    kind: str
    days: set[int]
    most: float
    not_followed_by: list[str]


def table(source):
    """Return the rows without their empty cells."""
    if isinstance(source, str | Path):
        source = csv.DictReader(Path(source).read_text().splitlines())
    return [
        {key: cell for key, cell in row.items() if cell not in ("", None) and cell == cell} for row in source
    ]


def _day(value):
    return date.fromisoformat(str(value)[:10])


def _clock(text):
    hours, minutes = text.split(":")[:2]
    return 60 * int(hours) + int(minutes)


def _length(value):
    text = str(value)
    return float(text[:-3]) if text.endswith("min") else 60 * float(text.removesuffix("h"))


def _listed(text):
    return [part.strip() for part in re.split("[;,|]", text) if part.strip()]


def weekdays(text):
    found = set()
    for part in _listed(text):
        ends = [WEEKDAYS.index(name[:3].lower()) for name in part.split("-")]
        found |= {(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)}
    return found


def leave_of(person):
    spans = [[_day(end) for end in part.split("..")] for part in _listed(person.get("leave", ""))]
    return {span[0] + timedelta(k) for span in spans for k in range((span[-1] - span[0]).days + 1)}


def shifts_of(source):
    """Return the shifts by name. A column whose heading has "unpaid" holds a break, as in "30min 3h-5h"."""
    found = {}
    for row in table(source):
        start = _clock(row["start"])
        length = ((_clock(row["end"]) - start) % DAY or DAY) if "end" in row else _length(row["length"])
        unpaid = sum(_length(cell.split()[0]) for key, cell in row.items() if "unpaid" in key)
        found[row["name"]] = Shift(
            row["name"],
            start,
            start + length,
            (length - unpaid) / 60,
            row.get("kind", ""),
            weekdays(row.get("days", "Mon-Sun")),
            float(row.get("max", math.inf)),
            _listed(row.get("not_followed_by", "")),
        )
    return found


def within_hours(person, shift):
    """A window that ends at or before its start runs into the next day, and may hold that morning's shifts."""
    earliest = _clock(person.get("earliest", "00:00"))
    if "latest" not in person:
        return shift.start >= earliest
    latest = _clock(person["latest"])
    latest += DAY * (latest <= earliest)
    return any(earliest <= shift.start + later and shift.end + later <= latest for later in (0, DAY))


def _broken_by_shifts(person, line):
    leave, rest = leave_of(person), _length(person.get("min_rest", 0))
    for day, shift in line.items():
        if day.weekday() not in weekdays(person.get("days", "Mon-Sun")):
            yield "days", day
        if day.weekday() not in shift.days:
            yield "days of the shift", day
        if not within_hours(person, shift):
            yield "earliest or latest", day
        if day in leave or (shift.end > DAY and day + timedelta(1) in leave):
            yield "leave", day
    for (before, first), (day, second) in pairwise(sorted(line.items())):
        apart = (day - before).days
        if apart * DAY + second.start - first.end < rest:
            yield "min_rest", day
        if apart == 1 and {second.name, second.kind} & set(first.not_followed_by):
            yield "not_followed_by", day
    for word, most in (part.split("=") for part in _listed(person.get("max_shifts", ""))):
        if sum(word in (shift.name, shift.kind) for shift in line.values()) > int(most):
            yield "max_shifts", None


def _broken_by_totals(person, line, days):
    def limit(name):
        return float(person.get(name, math.inf if name.startswith("max") else 0))

    def hours(span):
        away = [day for day in leave_of(person) if day in span and day.weekday() in usual]
        return round(
            sum(line[day].hours for day in span if day in line) + len(away) * limit("leave_hours"), 6
        )

    usual = weekdays(person.get("days", "Mon-Sun"))
    weeks = [list(week) for _, week in groupby(days, lambda day: day.isocalendar()[:2])]
    for week in weeks:
        if hours(week) > limit("max_hours"):
            yield "max_hours", week[0]
        if len(week) == 7 and hours(week) < limit("min_hours"):
            yield "min_hours", week[0]
        if sum(day in line for day in week) > limit("max_days"):
            yield "max_days", week[0]
    if hours(days) > limit("max_total_hours"):
        yield "max_total_hours", None
    if hours(days) < limit("min_total_hours"):
        yield "min_total_hours", None
    if len({day.isocalendar()[:2] for day in line if day.weekday() > 4}) > limit("max_weekends"):
        yield "max_weekends", None
    for works, group in groupby(days, line.__contains__):
        run, least = list(group), "min_days_in_a_row" if works else "min_days_off_in_a_row"
        if works and len(run) > limit("max_days_in_a_row"):
            yield "max_days_in_a_row", run[0]
        if len(run) < limit(least) and run[0] != days[0] and run[-1] != days[-1]:
            yield least, run[0]


def broken_by(person, line, days):
    """Return the rules that one person's line breaks. It maps each day worked to its `Shift`."""
    found = [*_broken_by_shifts(person, line), *_broken_by_totals(person, line, days)]
    return [Broken(person["name"], rule, day) for rule, day in found]


def broken_rules(roster, people, shifts, days):
    """Return the hard rules that a roster breaks. `days` lists every date of the table, in order."""
    people, shifts = {row["name"]: row for row in table(people)}, shifts_of(shifts)
    found, lines, counts = [], defaultdict(dict), Counter()
    for row in table(roster):
        name, day, shift = row["person"], _day(row["day"]), shifts[row["shift"]]
        if day not in days:
            found.append(Broken(name, "the table's days", day))
        if day in lines[name]:
            found.append(Broken(name, "one shift a day", day))
        if (
            "queue" in row
            and "skills" in people[name]
            and row["queue"] not in _listed(people[name]["skills"])
        ):
            found.append(Broken(name, "skills", day))
        lines[name][day] = shift
        counts[day, shift.name] += 1
    found += [Broken(name, "not in the team") for name in lines if name not in people]
    found += [Broken(None, "max", day) for (day, name), n in counts.items() if n > shifts[name].most]
    return found + [each for name, person in people.items() for each in broken_by(person, lines[name], days)]


def _needs(need):
    """Return each row's start in minutes since the year 1, its queue and its people, and the intervals' length."""
    rows = [(datetime.fromisoformat(str(row["start"])), row) for row in table(need)]
    rows = [
        (at.toordinal() * DAY + 60 * at.hour + at.minute, row.get("queue"), int(row["required"]))
        for at, row in rows
    ]
    return rows, min(b - a for a, b in pairwise(sorted({start for start, _, _ in rows})))


def days_of(need):
    starts = [_day(row["start"]) for row in table(need)]
    return [min(starts) + timedelta(k) for k in range((max(starts) - min(starts)).days + 1)]


def needed_hours(need):
    rows, length = _needs(need)
    return sum(required for _, _, required in rows) * length / 60


def short_hours(roster, shifts, need):
    """Add up what each interval of a table of start and required lacks at its worst moment. Breaks are ignored."""
    shifts, (rows, length), spans = shifts_of(shifts), _needs(need), Counter()
    for row in table(roster):
        shift, midnight = shifts[row["shift"]], _day(row["day"]).toordinal() * DAY
        spans[midnight + shift.start, midnight + shift.end, row.get("queue")] += 1
    short = 0
    for start, queue, required in rows:
        near = [
            (a, b, n) for (a, b, own), n in spans.items() if own == queue and a < start + length and start < b
        ]
        moments = {start, *(b for _, b, _ in near if b < start + length)}
        short += max(0, required - min(sum(n for a, b, n in near if a <= at < b) for at in moments))
    return short * length / 60


class Instance:
    """An instance of Curtois and Qu (2014). Its shifts have no times, so they are all taken to start at midnight."""

    def __init__(self, path):
        self.sections = sections = defaultdict(list)
        for line in map(str.strip, Path(path).read_text().splitlines()):
            if line.startswith("SECTION_"):
                current = sections[line.removeprefix("SECTION_")]
            elif line and not line.startswith("#"):
                current.append(line.split(","))
        self.days = [MONDAY + timedelta(k) for k in range(int(sections["HORIZON"][0][0]))]
        self.shifts = [
            {"name": name, "start": "00:00", "length": f"{minutes}min", "not_followed_by": later}
            for name, minutes, later in sections["SHIFTS"]
        ]
        runs = ("max_days_in_a_row", "min_days_in_a_row", "min_days_off_in_a_row", "max_weekends")
        away = [(name, self.days[int(k)]) for name, *days in sections["DAYS_OFF"] for k in days]
        self.people = [
            {
                "name": name,
                "max_shifts": limits,
                "max_total_hours": round(int(most) / 60, 6),
                "min_total_hours": round(int(least) / 60, 6),
                "leave": ";".join(str(day) for who, day in away if who == name),
                **dict(zip(runs, rest, strict=True)),
            }
            for name, limits, most, least, *rest in sections["STAFF"]
        ]

    def broken_rules(self, roster):
        return broken_rules(roster, self.people, self.shifts, self.days)

    def penalty(self, roster):
        """Add the weights of the requests not met to the weighted shortage and excess of each row of cover."""
        worked = {(row["person"], (_day(row["day"]) - MONDAY).days, row["shift"]) for row in roster}
        counts, total = Counter((day, shift) for _, day, shift in worked), 0
        for section, wanted in (("SHIFT_ON_REQUESTS", True), ("SHIFT_OFF_REQUESTS", False)):
            for name, day, shift, weight in self.sections[section]:
                total += int(weight) * (((name, int(day), shift) in worked) != wanted)
        for day, shift, required, under, over in self.sections["COVER"]:
            excess = counts[int(day), shift] - int(required)
            total += excess * int(over) if excess > 0 else -excess * int(under)
        return total
