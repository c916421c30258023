"""Read a planner's own year: the calls of each month, or the months' shares or indices."""

import re
from calendar import month_name, monthrange
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from dimension.advice import advising
from dimension.errors import InputError, brief, few
from dimension.readers.column import Column, Floats, Integers
from dimension.readers.files.load import read_table
from dimension.readers.files.table import DataTable
from dimension.readers.intervals.calendar import MONTH, YEAR, numbered
from dimension.readers.options import Options, TableSource
from dimension.readers.values.amounts import numbers
from dimension.readers.values.stamps import read_stamps

_WORDS = {
    "month": (MONTH, "date|start|period"),
    "year": (YEAR,),
    "queue": ("queues?(name)?", "skill|cell|line"),
    "calls": ("(total)?(calls|volume|contacts)(total|offered)?", "total|forecast|budget|target"),
    "share": ("%?(shares?|weight|proportion|fraction|distribution).*", "%(calls|volume|year|total)?"),
    "index": ("%?(season(al)?)?(index|factor|multiplier|shape|seasonality)%?",),
}
_ANY_YEAR = 2001


@dataclass(frozen=True)
class Months:
    """A queue of None stands for all of them."""

    totals: dict[tuple[str | None, int], float] = field(default_factory=dict)
    """By queue and month, which counts from January 1970."""
    shapes: dict[str | None, Floats] = field(default_factory=dict)
    """By queue, the logarithm of a day's calls in each month of the year, around zero."""


def _months(table: DataTable, column: Column, first_month: int) -> Integers:
    """Count each row's month from January 1970. One without a year is the next of its name from `first_month` on."""
    if (named := numbered(column, 12)) is None:
        days = read_stamps(column, table.options).day
        column.refuse(np.isnan(days), "is no month: write it as 2027-01 or January.")
        return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    if (year := table.find("year", _WORDS)) is None:
        return first_month + (named.astype(np.int64) - 1 - first_month) % 12
    years = numbers(table, year, whole=True)
    year.refuse(~((years >= 1970) & (years < 3000)), "is no year: write it as 2027.")
    return np.asarray(12 * (years - 1970) + named - 1, np.int64)


def _shape(rows: pd.DataFrame, column: Column, *, is_share: bool) -> Floats:
    amounts = rows.set_index("month")["amount"].reindex(range(12)).to_numpy()
    if lacking := [month_name[int(k) + 1] for k in np.flatnonzero(~(amounts > 0))]:
        raise InputError(
            f"{column.source} has no {brief(column.name)} above zero for {few(lacking)}: a shape needs all twelve "
            "months. Name a month without calls with --closed."
        )
    logs = np.log(amounts / [monthrange(_ANY_YEAR, k + 1)[1] if is_share else 1 for k in range(12)])
    return np.asarray(logs - logs.mean())


def _months_in(table: DataTable, first_month: int) -> tuple[Months, list[str]]:
    found = {role: column for role in _WORDS if (column := table.find(role, _WORDS))}
    kind = next((role for role in ("calls", "share", "index") if role in found), None)
    if "month" not in found or kind is None:
        what = "column calls, share or index" if "month" in found else "column month"
        raise table.lacks(
            what, "give a row for each month, with its calls, or its share of the year", "months"
        )
    column, months = found[kind], _months(table, found["month"], first_month)
    if kind != "calls":
        bare = column.values.map(lambda cell: re.sub(r"\s*%$", "", cell) if isinstance(cell, str) else cell)
        column, months = replace(column, values=bare), months % 12
    rows = pd.DataFrame({"queue": found["queue"].labels() if "queue" in found else "", "month": months})
    found["month"].refuse(rows.duplicated().to_numpy(), "comes twice: give one row for each month.")
    rows["amount"] = numbers(table, column, whole=kind == "calls")
    used = [found[role].name for role in ("month", "year", "queue", kind) if role in found]
    unused = [brief(name) for name in table.names if name not in used]
    notes = [*table.warnings, *([f"{few(unused)} is not used."] if unused else [])]
    if kind == "calls":
        column.refuse(
            rows["amount"].to_numpy() == 0, "would close the month: use --closed for that, or leave it blank."
        )
        return Months(
            {(queue or None, month): calls for queue, month, calls in rows.dropna().to_numpy()}
        ), notes
    shapes = {
        str(queue) or None: _shape(own, column, is_share=kind == "share")
        for queue, own in rows.groupby("queue")
    }
    return Months(shapes=shapes), notes


def read_months(source: TableSource, options: Options, first_month: int) -> tuple[Months, tuple[str, ...]]:
    """Return the months and warnings. `first_month` is the first that is forecast, counted from January 1970."""
    try:
        with advising(source, ("date_order",)) as reworded:
            months, notes = _months_in(read_table(source, options, _WORDS), first_month)
    except InputError as error:
        raise InputError(f"--months: {error.message}", field="months") from None
    return months, reworded([f"In the months: {text}" for text in notes])
