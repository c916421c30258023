"""Read a table as the commands will, and show what each column was taken for, also when the reading fails."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dimension.advice import advising
from dimension.errors import DimensionError, InputError, brief
from dimension.models.scenario import load
from dimension.models.units import DAY, HOUR, WEEK
from dimension.planning.inputs.cell_columns import cell_columns, routed
from dimension.planning.inputs.forecast_error import ERROR_COLUMNS
from dimension.planning.inputs.required import FTE, REQUIRED, has_traffic
from dimension.planning.inputs.row_targets import COLUMNS
from dimension.readers.column import text_of
from dimension.readers.files.table import DataTable
from dimension.readers.intervals.further import Wanted
from dimension.readers.intervals.reader import LikeALog, intervals_in, open_intervals
from dimension.readers.intervals.table import Intervals
from dimension.readers.log import calls_in, open_log
from dimension.readers.options import FIT_OPTIONS, INTERVAL_OPTIONS
from dimension.readers.rosters.needs import is_by_shift
from dimension.reporting.words import counted
from dimension.sources import FILE_ROWS, file_names

_FIRST_ROWS, _LONGEST_CELL, _HISTORY_DAYS, _HISTORY_PERIODS = 4, 40, 14, 4
_TRAFFIC = {"": ("any traffic",), "data-cells": ("counters",)}
_FTE = {"fte": Wanted(FTE.patterns, suffices=True)}
_ROW = re.compile(r"\brows? (\d[\d,]*\d|\d)(?: of ([^,:]+))?")


@dataclass(frozen=True)
class Preview:
    is_log: bool
    table: DataTable | None
    summary: str = ""
    tags: Sequence[str] = ()
    """The page shows the steps and fields that have these tags."""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    error: DimensionError | None = None

    def _row_at_fault(self, table: DataTable) -> int | None:
        if not (self.error and (found := _ROW.search(self.error.message))):
            return None
        names = file_names(table.paths)
        named = [k for k, name in enumerate(names, 1) if names[1:] and name in self.error.message]
        return int(found[1].replace(",", "")) + FILE_ROWS * (named[0] if named else 0)

    def rows(self) -> list[tuple[int, list[str], bool]]:
        """Return the first rows and the one at fault, each as its number, its cells and whether it is at fault."""
        if (table := self.table) is None:
            return []
        at_fault = table.row_numbers == self._row_at_fault(table)
        shown = np.flatnonzero(at_fault | (np.arange(len(at_fault)) < _FIRST_ROWS))
        # Callers' numbers reach no output, not even this one.
        is_hidden = [table.roles.get(name) == "caller" for name in table.names]
        return [
            (
                int(table.row_numbers[k] % FILE_ROWS),
                [
                    "•••" if hidden else text_of(cell)[:_LONGEST_CELL]
                    for cell, hidden in zip(table.frame.iloc[k], is_hidden, strict=True)
                ],
                bool(at_fault[k]),
            )
            for k in shown
        ]


def _span(first: pd.Timestamp, last: pd.Timestamp) -> tuple[str, list[str]]:
    """Return the dates in words, and the tags that say whether they can be forecast and whether they are over."""
    days = (last.normalize() - first.normalize()).days + 1
    words = f" on {first:%Y-%m-%d}" if days == 1 else f" from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
    tags = {"history": days >= _HISTORY_DAYS, "past": last.date() <= pd.Timestamp.now().date()}
    return words, [tag for tag, holds in tags.items() if holds]


def _of_need(table: DataTable, read: Intervals) -> Preview:
    """The table has no traffic, but says how many people it needs."""
    is_long = read.length is None or read.length.max() >= WEEK
    need = "full-time equivalents needed" if is_long else "people required"
    summary = f"{counted(len(read.row_numbers), 'row')} with the {need}."
    return Preview(False, table, summary, ["fte" if is_long else "required"], read.notes, read.warnings)


def _of_intervals(table: DataTable, read: Intervals, kind: str) -> Preview:
    if not (has_traffic(read) or read.counters):
        return _of_need(table, read)
    kind = (
        "data-cells"
        if read.counters
        else kind or ("cells" if read.is_cells or read.calls is None else "calls")
    )
    length = 0.0 if read.length is None else float(read.length.min())
    span, dated = (
        _span(read.start.min(), read.start.max()) if read.start is not None and read.has_dates else ("", [])
    )
    tags = {
        "timed": read.start is not None,
        "staffed": kind == "calls" and read.staff is not None and 0 < length <= 2 * HOUR,
        "volumes": length >= DAY,
        "periods": length > DAY,
        "needs-handle-time": read.handle_time is None or bool(np.isnan(read.handle_time).any()),
        "no-handle-time": read.handle_time is None,
        "uncertain": bool(ERROR_COLUMNS.keys() & read.further.keys()),
    }
    if read.start is not None and read.start.nunique() < _HISTORY_PERIODS:
        dated = [tag for tag in dated if tag != "history"]
    words = counted(len(read.row_numbers), "row")
    if read.calls is not None:
        words += f" with {counted(round(float(np.nansum(read.calls))), 'call')}"
    if read.queue is not None:
        words += f" for {counted(len(pd.unique(read.queue)), 'cell' if kind.endswith('cells') else 'queue')}"
    tags["reported"] = tags["staffed"] and (bool(read.outcomes) or read.abandoned is not None)
    shown = [kind, *dated, *(tag for tag, holds in tags.items() if holds)]
    return Preview(False, table, f"{words}{span}.", shown, read.notes, read.warnings)


def _as_table(
    files: list[str], options: Mapping[str, str], kind: str, need: Mapping[str, Wanted] = REQUIRED
) -> Preview:
    further, table = {**ERROR_COLUMNS, **COLUMNS, **cell_columns(load(None, {})), **need}, None
    try:
        table = open_intervals(
            files, routed({k: v for k, v in options.items() if k in INTERVAL_OPTIONS}), further
        )
        return _of_intervals(table, intervals_in(table, further, ("length", *_TRAFFIC.get(kind, ()))), kind)
    except DimensionError as error:
        if need is REQUIRED and table and table.matching(_FTE["fte"].patterns):
            return (
                found
                if "fte" in (found := _as_table(files, options, kind, _FTE)).tags
                else Preview(False, table, error=error)
            )
        return Preview(False, table, error=error)


def _as_log(files: list[str], options: Mapping[str, str]) -> Preview:
    table = None
    try:
        table = open_log(files, {k: v for k, v in options.items() if k in FIT_OPTIONS})
        log = calls_in(table)
    except DimensionError as error:
        return Preview(True, table, error=error)
    span, dated = _span(*pd.to_datetime(log.calls.arrival[[0, -1]], unit="s"))
    summary = f"A log of {counted(len(log.calls), 'call')}{span}."
    if "queue" in options:
        summary += f" Those are the calls of queue {brief(options['queue'])} alone."
    elif (queues := len(np.unique(log.calls.kind))) > 1:
        summary += f" Its {queues:,} queues are planned as one pool."
    staffed = ["staffed"] if (log.calls.agent >= 0).any() else []
    return Preview(True, table, summary, ["calls", "timed", *staffed, *dated], log.notes, log.warnings)


def _either(files: list[str], options: Mapping[str, str], kind: str) -> Preview:
    if kind == "log" or (not kind and options.keys() - INTERVAL_OPTIONS.keys()):
        return _as_log(files, options)
    if not kind and is_by_shift(files):
        return Preview(
            False, None, "The table has the people required on each shift.", ["required", "by-shift"]
        )
    as_table = _as_table(files, options, kind)
    if kind or not isinstance(as_table.error, InputError) or options.keys() - FIT_OPTIONS.keys():
        return as_table
    as_log = _as_log(files, options)
    return as_log if as_log.error is None or isinstance(as_table.error, LikeALog) else as_table


def preview(files: list[str], options: Mapping[str, str], kind: str) -> Preview:
    """`kind` is calls, cells, data-cells or log, or empty to find it out."""
    with advising(files) as reworded:
        found = _either(files, options, kind)
        if found.error:
            # The picture lists the columns.
            (found.error.message,) = reworded([found.error.message.partition(" Its columns are ")[0]])
        tags = [*found.tags, "log" if found.is_log else "table"]
        return replace(found, tags=tags, notes=reworded(found.notes), warnings=reworded(found.warnings))
