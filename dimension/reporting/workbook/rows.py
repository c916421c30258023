"""Write the workbook of `--out`, whose headings are the JSON's keys, for programs to read."""

import re
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from openpyxl.styles import Font
from pandas import DataFrame

from dimension.commands.results.base import Result
from dimension.commands.results.roster import RosterResult
from dimension.reporting.data import flattened, summary, table_of
from dimension.reporting.workbook.sheets import MAX_TEXT, Sheet, require_room, saved
from dimension.reporting.workbook.wall import add_roster

_PLAIN_NUMBER = re.compile(r"(?![1-9]\d{0,2}\.\d{3}$)-?(0|[1-9]\d{0,8})(\.\d{0,5}[1-9])?", re.ASCII)


def _as_figures(cells: list[object]) -> list[object]:
    """Convert a column of text that plainly spells numbers. 007 and 1.204 may not be numbers, so they stay text."""
    if all(isinstance(cell, str) and (not cell or _PLAIN_NUMBER.fullmatch(cell)) for cell in cells):
        return [float(str(cell)) if cell else None for cell in cells]
    return cells


def _fill(result: Result, book: Any) -> None:
    def add(title: str, header: list[str], widths: list[int], rows: Iterable[Iterable[object]]) -> None:
        sheet = Sheet(book, title, widths, frozen="A2")
        sheet.add(sheet.cell(name, font=Font(bold=True)) for name in header)
        for row in rows:
            sheet.add(map(sheet.cell, row))

    def add_table(title: str, table: DataFrame) -> None:
        require_room(len(table))
        names = [str(name) for name in table.columns]
        widths = [min(40, max(20 if k < 2 else 10, len(name) + 2)) for k, name in enumerate(names)]
        columns = (_as_figures(column.tolist()) for _, column in table.items())
        add(title, names, widths, zip(*columns, strict=True))

    if isinstance(result, RosterResult):
        add_roster(book, result)
    # Sheets' names may not differ by case alone.
    add_table("list" if result.command == "roster" else result.command, table_of(result))
    facts = flattened(content := summary(result)).items()
    add(
        "summary",
        ["name", "value"],
        [44, 60],
        ((k, v[:MAX_TEXT] if isinstance(v, str) else v) for k, v in facts),
    )
    for title, entries in _further_sheets(result.command, content.get("evidence", {})).items():
        if names := list(dict.fromkeys(name for entry in entries for name in entry)):
            add(title, names, [16] * len(names), ([entry.get(name) for name in names] for entry in entries))
    if (intervals := getattr(result, "interval_rows", None)) is not None:
        add_table("intervals", intervals)


def _further_sheets(command: str, evidence: Mapping[str, Any]) -> dict[str, list[dict[str, object]]]:
    """Return the tables in the evidence. A plan's roster has a row for each group that shares its breaks."""
    if command == "roster":
        names = ("people", "days", "cover", "broken", "changes")
        return {name: [flattened(entry) for entry in evidence.get(name, ())] for name in names}
    shifts = evidence.get("shifts", {})
    roster = [
        {name: entry[name] for name in ("day", "queue", "shift")}
        | {"people": group["people"], "cost": entry["cost"] * group["people"] / entry["people"]}
        | group.get("times", {})
        for entry in shifts.get("roster", ())
        for group in entry.get("breaks") or [entry]
    ]
    return {
        "headcount": evidence.get("headcount", {}).get("periods", []),
        "roster": roster,
        "short": shifts.get("short", []),
        "what_ifs": [flattened(case) for case in evidence.get("what_ifs", ())],
    }


def render(result: Result) -> bytes:
    return saved(partial(_fill, result))
