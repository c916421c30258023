"""Read an instance of Curtois and Qu's benchmark (2014) as the four tables that a user would give."""

import os
import re
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from dimension.errors import InputError, brief
from dimension.models.text import decode, read_bytes
from dimension.sources import files_in

_FIRST_DAY = date(2024, 1, 1)
_MOST_DAYS, _MOST_BYTES = 3660, 20 * 2**20
_FIELDS = {
    "HORIZON": "days",
    "SHIFTS": "id minutes shifts",
    "STAFF": "id limits minutes minutes count count count count",
    "DAYS_OFF": "person day",
    "SHIFT_ON_REQUESTS": "person day shift weight",
    "SHIFT_OFF_REQUESTS": "person day shift weight",
    "COVER": "day shift count weight weight",
}
"""The fields of each section's lines. A line of days off may have any number of days."""
_RUNS = ("max_days_in_a_row", "min_days_in_a_row", "min_days_off_in_a_row", "max_weekends")


@dataclass(frozen=True)
class BenchmarkTables:
    need: pd.DataFrame
    people: pd.DataFrame
    shifts: pd.DataFrame
    requests: pd.DataFrame


def _sections(path: Path) -> dict[str, list[tuple[int, list[str]]]]:
    """Return the number and the fields of each line, by section."""
    sections: dict[str, list[tuple[int, list[str]]]] = {}
    lines: list[tuple[int, list[str]]] = []
    for number, line in enumerate(decode(read_bytes(path, _MOST_BYTES), path)[0].split("\n"), 1):
        if (line := line.strip()).startswith("SECTION_"):
            if (name := line.removeprefix("SECTION_")) not in _FIELDS or name in sections:
                raise InputError(f"{path}, line {number}: {brief(line)} is unknown or repeated: correct it.")
            lines = sections[name] = []
        elif line and not line.startswith("#"):
            lines.append((number, [part.strip() for part in line.split(",")]))
    for name in ("HORIZON", "SHIFTS", "STAFF", "COVER"):
        if not sections.get(name):
            raise InputError(f"{path} has nothing under SECTION_{name}: give the whole instance.")
    return sections


def _checked(path: Path) -> dict[str, list[list[Any]]]:
    """Return the lines of each section, with numbers as numbers."""
    sections, rows = _sections(path), dict[str, list[list[Any]]]()
    ids = {
        name: [parts[0] for _, parts in sections[key]]
        for name, key in (("person", "STAFF"), ("shift", "SHIFTS"))
    }

    def value(kind: str, text: str, where: str) -> object:
        if kind in ("person", "shift", "shifts", "limits"):
            parts = [text] if kind in ids else list(filter(None, text.split("|")))
            for part in parts:
                if (part.partition("=")[0] if kind == "limits" else part) not in ids.get(kind, ids["shift"]):
                    raise InputError(f"{where}: {brief(part)} is not a declared id: correct it.")
            return "; ".join(parts)
        if kind == "id":
            return text
        least, most = {"days": (1, _MOST_DAYS), "day": (0, last)}.get(kind, (0, 10**9))
        if not re.fullmatch(r"-?[0-9]{1,10}", text) or not least <= int(text) <= most:
            raise InputError(
                f"{where}: {brief(text)} is not a whole number from {least} to {most:,}: correct it."
            )
        return int(text)

    last = 0
    for name, fields in _FIELDS.items():
        rows[name] = []
        for number, parts in sections.get(name, ()):
            kinds, where = fields.split(), f"{path}, line {number}"
            if name == "DAYS_OFF":
                parts = [parts[0], *filter(None, parts[1:])]
                kinds = ["person", *["day"] * len(parts[1:])]
            parts += [""] if name == "SHIFTS" and len(parts) == 2 else []
            if len(parts) != len(kinds) or (name == "HORIZON" and rows[name]):
                raise InputError(f"{where} does not fit SECTION_{name}: give the fields {', '.join(kinds)}.")
            rows[name].append([value(kind, text, where) for kind, text in zip(kinds, parts, strict=True)])
        last = rows["HORIZON"][0][0] - 1
    return rows


def read_benchmark(source: object) -> BenchmarkTables | None:
    """Return the tables, or None if the source is not such a file. Day 0 is 2024-01-01, and shifts start at 08:00."""
    paths = files_in(source)
    if len(paths) != 1 or not os.path.isfile(paths[0]) or not os.access(paths[0], os.R_OK):
        return None
    with paths[0].open("rb") as file:
        head = file.read(2**16).replace(b"\0", b"")
    if not re.search(rb"(^\W{0,3}|[\r\n]\s*)SECTION_(HORIZON|SHIFTS|STAFF)\s", head):
        return None
    rows = _checked(paths[0])
    dates = [str(_FIRST_DAY + timedelta(day)) for day in range(rows["HORIZON"][0][0])]
    leave: dict[str, list[str]] = {}
    for name, *days in rows["DAYS_OFF"]:
        leave.setdefault(name, []).extend(dates[day] for day in days)
    covered = {(day, shift) for day, shift, *_ in rows["COVER"]}
    # A shift with no line of cover costs nothing, however many work it.
    free = [
        [k, own[0], 0, 0, 0]
        for k in range(len(dates))
        for own in rows["SHIFTS"]
        if (k, own[0]) not in covered
    ]
    return BenchmarkTables(
        pd.DataFrame(
            [(dates[day], *rest) for day, *rest in rows["COVER"] + free],
            columns=["day", "shift", "required", "short_weight", "over_weight"],
        ),
        pd.DataFrame(
            [
                (name, limits, most / 60, least / 60, *runs, "; ".join(leave.get(name, ())))
                for name, limits, most, least, *runs in rows["STAFF"]
            ],
            columns=["name", "max_shifts", "max_total_hours", "min_total_hours", *_RUNS, "leave"],
        ),
        pd.DataFrame(
            [(name, "08:00", f"{minutes}min", 0, later) for name, minutes, later in rows["SHIFTS"]],
            columns=["name", "start", "length", "cost", "not_followed_by"],
        ),
        pd.DataFrame(
            [
                (name, dates[day], word + shift, weight)
                for word, section in (("", "SHIFT_ON_REQUESTS"), ("not ", "SHIFT_OFF_REQUESTS"))
                for name, day, shift, weight in rows[section]
            ],
            columns=["person", "day", "wish", "weight"],
        ),
    )
