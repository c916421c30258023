"""Tidy a table of intervals before it is read, and prepare what is handed back with its plan."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from dimension.errors import brief
from dimension.models.measures import MEASURES
from dimension.readers.clock import time_of_day
from dimension.readers.column import Column, rows_in_words
from dimension.readers.files.rows import TOTAL, filled_cells
from dimension.readers.files.table import DataTable, claimed_names
from dimension.readers.headings import heading, plain
from dimension.readers.intervals.vocabulary import INTERVAL_WORDS, names_cells
from dimension.readers.reading import Reading
from dimension.readers.undated import weekday_named
from dimension.readers.values import amounts
from dimension.readers.values.kinds import kind_of_cell

_PLAN_COLUMNS = re.compile(
    rf"(?:actual_|replay_|simulated_|baseline_simulated_)?(?:{'|'.join(MEASURES)})(?:_\d)?(?:_low|_high)?"
    r"|(?:\w+_)?servers|guard|scheduled(?:_fractional)?|offered_erlangs|actual_(?:stable|meets_targets)|on_duty"
    r"|(?:baseline_|day_)?holds|demand_factor|day_chance|replay_(?:calls|holds)|servers_fractional|backlog"
    r"|(?:actual_)?short_abandoned|projected_\w+|short|(?:types|groups)\..+"
)
_SUBTOTAL = re.compile(
    rf"{TOTAL}|all(?: (?:queues|skills|splits|teams|cells|sites))?|tod[ao]s(?: l?[ao]s \w+)?"
    r"|(?:tous|toutes)(?: les \w+)?|tutt[ei](?: (?:le|i|gli) \w+)?|alle(?: (?:warteschlangen|wachtrijen|queues))?",
    re.IGNORECASE,
)
EARLIER_PLAN = "The columns of an earlier plan are replaced."
_SETTINGS = re.compile(r".*(?:target|goal|threshold|answerwithin|handover).*")


def without_earlier_plan(table: DataTable) -> DataTable:
    """A plan's own output can be planned again: its results go, and the user's columns get their names back."""
    names = table.names
    lead = "offered_erlangs" if "offered_erlangs" in names else "servers"
    if lead not in names or {"scheduled_fractional", "apart_servers"}.isdisjoint(names):
        return table
    first = names.index(lead)
    claimed = claimed_names(table.options)
    ours = [name for name in names[first:] if _PLAN_COLUMNS.fullmatch(name) and plain(name) not in claimed]
    calls = table.matching((*INTERVAL_WORDS["calls"], *INTERVAL_WORDS["handled"]))
    if names[first - 1] == "fresh_calls" in calls and len(calls) > 1:
        ours.append("fresh_calls")
    frame = table.frame.drop(columns=ours).rename(columns={f"{name}_input": name for name in ours})
    return replace(table, frame=frame, notes=(*table.notes, EARLIER_PLAN))


def with_weekdays_apart(table: DataTable) -> DataTable:
    """Split times such as 'Mon 09:00', as a plan of a week writes them, into a weekday and a time of day."""
    times = table.matching(INTERVAL_WORDS["time"])
    if not times or table.matching(INTERVAL_WORDS["weekday"]):
        return table
    column = table.column(times[0])
    if any(weekday_named(text.partition(" ")[0]) is None for text in column.first_texts(1)):
        return table
    parts = [text.partition(" ") for text in column.texts]
    if not all(weekday_named(day) is not None and time_of_day(time) is not None for day, _, time in parts):
        return table
    days, _, clocks = np.array(parts, dtype=object).reshape(-1, 3)[column.codes].T
    frame = table.frame.assign(**{times[0]: pd.Series(clocks, table.frame.index, dtype=object)})
    frame.insert(table.names.index(times[0]), "weekday", pd.Series(days, frame.index, dtype=object))
    return replace(table, frame=frame)


def without_damage(table: DataTable) -> DataTable:
    """A row that is cut short keeps the cells that it has, unless it is cut within its first."""
    short = np.isin(table.row_numbers, list(table.short_rows))
    gone = short.copy()
    gone[short] = [
        len(cells := filled_cells(row)) == 1 and kind_of_cell(cells[0]) != table.kind(table.names[0])
        for row in table.frame[short].to_numpy()
    ]
    warnings = list(table.warnings)
    if rows := sorted([*table.broken_rows, *table.row_numbers[gone].tolist()]):
        warnings.append(f"Left out as damaged: {rows_in_words(rows)}, cut short or with too many cells.")
    if (short & ~gone).any():
        warnings.append(
            f"There are fewer cells than in the header in "
            f"{rows_in_words(table.row_numbers[short & ~gone])}: check that nothing is cut off."
        )
    return replace(table.keep(~gone) if gone.any() else table, warnings=tuple(warnings))


def without_subtotals(table: DataTable, columns: Iterable[Column | None]) -> DataTable:
    """Drop the rows that say 'Total' or 'All' where the others have a time or the name of a queue."""
    sums = np.zeros(len(table.frame), dtype=bool)
    for named in columns:
        if named is not None and named.values.dtype.kind not in "biufMm":
            total = np.array(
                [not text[:1].isdigit() and bool(_SUBTOTAL.fullmatch(text)) for text in named.texts]
            )
            sums |= total[named.codes] & (not total.all())
    if not sums.any() or sums.all():
        return table
    return table.keep(~sums, f"Skipped {rows_in_words(table.row_numbers[sums])} (totals).")


def with_numbers(table: DataTable) -> pd.DataFrame:
    """Return the user's columns. Those read as amounts hold numbers, so that the plan has one decimal mark."""
    frame = table.frame.copy(deep=False)
    for name, mark in table.decimal_marks.items():
        if name in frame and frame[name].dtype.kind not in "biufMm":
            frame[name] = amounts.as_numbers(table.column(name), mark)
    return frame


def remark_on_unused(reading: Reading) -> None:
    unused = reading.note_unused({*reading.table.decimal_marks, *reading.placing}, "Kept, but not used")
    settings = [name for name in unused if _SETTINGS.fullmatch(heading(name).key)]
    if not names_cells(reading.table.names) and (own := reading.table.matching(["%?(?:agent)?availability"])):
        reading.warn(f"The column {brief(own[0])} is not used: give --availability, one share for all rows.")
    if settings := [name for name in settings if reading.table.kind(name) != "empty"]:
        reading.warn(
            f"The plan takes nothing from {' or '.join(map(brief, settings[:3]))}. Targets and handovers "
            "come from the flags or the scenario; --queue plans one queue with its own."
        )
