"""Read the columns that a caller of `read_intervals` asks for, beyond the traffic."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from dimension.errors import brief
from dimension.readers.column import Column, Floats
from dimension.readers.files.table import DataTable
from dimension.readers.reading import Reading
from dimension.readers.values import amounts


@dataclass(frozen=True)
class Wanted:
    """This describes a column to look for. The option ROLE_column names it outright, or leaves it out with `none`."""

    patterns: tuple[str, ...]
    """Regular expressions for the heading's words, run together in lower case without the unit: "minagents".
    The most specific comes first. A heading with a percent sign starts with %, so write "%?halfrate"."""
    kind: Literal["number", "count", "share", "duration", "text"] = "number"
    """Durations are given in seconds, and shares as fractions."""
    unit: float | None = None
    """Seconds in the unit of a duration that names none."""
    erlangs_each: float | None = None
    """For a column that gives traffic, the erlangs in one of its units. Those found add up to a row's traffic."""
    suffices: bool = False
    """Whether a table with this column can do without any traffic."""


@dataclass(frozen=True)
class FoundColumn:
    name: str
    values: Floats
    """NaN where a cell is empty. For text, the place of each row's label among the distinct ones."""
    column: Column
    """Gives `labels()`, and `refuse(rows, problem)` for an error that names the cell."""


def claiming(table: DataTable, wanted: Mapping[str, Wanted]) -> DataTable:
    """Set the wanted columns apart, so that none is taken for the traffic. An empty one says nothing."""
    for role, column in wanted.items():
        found = [] if f"{role}_column" in table.options else table.candidates(role, column.patterns)
        if filled := [name for name in found if any(table.column(name).texts)]:
            table = replace(table, options={**table.options, f"{role}_column": filled[0]})
    return table


def read_further(reading: Reading, wanted: Mapping[str, Wanted]) -> dict[str, FoundColumn]:
    table, found = reading.table, {}
    for role, asked in wanted.items():
        if not table.is_named(role) or (column := table.find(role, {})) is None:
            continue
        source, table.roles[column.name] = brief(column.name), role
        if asked.kind == "duration":
            values, source = amounts.durations(table, column, asked.unit or reading.format.duration_unit)
        elif asked.kind == "share":
            values = amounts.shares(table, column, may_be_fractions=True)
        elif asked.kind == "text":
            values = column.codes.astype(float)
        else:
            values = amounts.numbers(table, column, whole=asked.kind == "count")
        what = "need of people" if asked.suffices else role.replace("_", " ")
        reading.note(f"Each row's {what} is from {source}.")
        found[role] = FoundColumn(column.name, values, column)
    return found
