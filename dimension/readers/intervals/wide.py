"""Turn a table with dates, weekdays, months or times across the top into one row an interval."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief
from dimension.readers.files.rows import TOTAL
from dimension.readers.files.table import DataTable, claimed_names
from dimension.readers.headings import plain, rank
from dimension.readers.intervals.calendar import is_month
from dimension.readers.intervals.vocabulary import INTERVAL_WORDS
from dimension.readers.undated import weekday_named
from dimension.readers.values.kinds import kind_of_cell

TAKEN_AS = "turned into rows, whose figures are taken as "
_MOST_LABELS = 20
"""A table with more columns than this beside its days or times is not of this kind."""
_QUANTITIES = [
    p
    for role in ("calls", "handled", "erlangs", "handle_time", "staff", "abandoned")
    for p in INTERVAL_WORDS[role]
]


def _role_of(text: str) -> str | None:
    if weekday_named(text) is not None:
        return "weekday"
    if is_month(text):
        return "month"
    return {"date": "date", "moment": "start", "clock": "time"}.get(kind_of_cell(text))


def _named_by_values(table: DataTable, name: str, across: str) -> str:
    """The corner cell of such a table is often blank, or names what stands across."""
    first = next((text for text in table.column(name).texts if text), "")
    role = _role_of(first)
    if role and role != across and (role == "month" or rank(name, INTERVAL_WORDS.get(role, ())) is None):
        return role
    return "queue" if role is None and re.fullmatch(r"column \d+", name) else name


def _one_column_a_quantity(frame: pd.DataFrame, labels: str, value: str) -> pd.DataFrame:
    """Rows labeled Calls, AHT and so on become columns."""
    keys = [name for name in frame if name not in (labels, value)]
    place = frame.groupby([*keys, labels], sort=False, dropna=False).cumcount()
    groups = (
        frame.assign(**{"\0": place}).groupby([*keys, "\0"], sort=False, dropna=False).ngroup().to_numpy()
    )
    firsts = np.unique(groups, return_index=True)[1]
    result = frame.iloc[firsts][keys]
    for label in pd.unique(frame[labels]):
        cells, rows = np.full(len(firsts), "", dtype=object), (frame[labels] == label).to_numpy()
        cells[groups[rows]] = frame[value].to_numpy()[rows]
        result[str(label)] = pd.Series(cells, result.index, dtype=object)
    return result


def one_row_an_interval(table: DataTable) -> DataTable:
    """Turn dates, weekdays, months or times across the top into rows. Return any other table as it is."""
    roles = {name: role for name in table.names if (role := _role_of(name.rstrip("_")))}
    if (
        len(roles) < 2
        or len(set(roles.values())) > 1
        or claimed_names(table.options) & set(map(plain, roles))
    ):
        return table
    totals = [
        name
        for name in table.names
        if re.fullmatch(f"{TOTAL}|avg|mean|total .*|.* total", name, re.IGNORECASE)
    ]
    kept = [name for name in table.names if name not in roles and name not in totals]
    if len(kept) > _MOST_LABELS:
        return table
    if any(table.kind(name) == "number" and rank(name, INTERVAL_WORDS["calls"]) is not None for name in kept):
        return table
    across, size = next(iter(roles.values())), len(table.frame)
    if across != "weekday" and (again := [name for name in roles if name.endswith("_")]):
        raise InputError(
            f"{table.source} has two columns for {brief(again[0].rstrip('_'))}: keep one for each.",
            field="table",
        )
    titles = " ".join([*kept, *(cell for cells in table.captions.values() for cell in cells)])
    value = "erlangs" if re.search(r"\berl(angs?)?\b", titles, re.IGNORECASE) else "calls"
    # In order of time: day by day if days stand across, and row by row if times do.
    rows, columns = np.divmod(np.arange(size * len(roles)), len(roles) if across == "time" else size)[
        :: 1 if across == "time" else -1
    ]
    frame = (
        table.frame[kept]
        .iloc[rows]
        .rename(columns={name: _named_by_values(table, name, across) for name in kept})
    )
    if {across, value} & set(frame) or frame.columns.has_duplicates:
        return table
    frame.insert(0, across, np.array([name.rstrip("_") for name in roles], dtype=object)[columns])
    frame[value] = pd.Series(
        table.frame[list(roles)].to_numpy(object)[rows, columns], frame.index, dtype=object
    )
    said = f"Its {len(roles):,} columns of {across}s were {TAKEN_AS}"
    for name in kept:
        texts = table.column(name).texts
        if name in frame and len(texts) < 20 and all(rank(text, _QUANTITIES) is not None for text in texts):
            frame, value = _one_column_a_quantity(frame, name, value), f"what {brief(name)} says"
            break
    notes = (
        *table.notes,
        f"{said}{value}.",
        *[f"Skipped the column {brief(name)} (totals)." for name in totals],
    )
    return replace(
        table, frame=frame.reset_index(drop=True), row_numbers=table.row_numbers[frame.index], notes=notes
    )
