"""Read a table of intervals or a call log as one list of intervals, with the redials taken out."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from dimension.advice import advising
from dimension.errors import InputError, flag
from dimension.estimation.forecasting.repeats import one_row_a_start
from dimension.estimation.redials import fit_redials
from dimension.models.units import DAY
from dimension.readers.headings import rank
from dimension.readers.intervals.further import Wanted
from dimension.readers.intervals.queues import AS_SITES
from dimension.readers.intervals.reader import LikeALog, read_intervals
from dimension.readers.intervals.table import Intervals
from dimension.readers.intervals.vocabulary import INTERVAL_WORDS
from dimension.readers.log import read_log
from dimension.readers.logs.calls import CallLog
from dimension.readers.options import FIT_OPTIONS, INTERVAL_OPTIONS, TableSource, as_text
from dimension.readers.values.stamps import wall_seconds

NO_QUEUE = ""
CALL_IN_ERLANGS = 120.0
"""The seconds that a call is taken to last, where a table has only erlangs. It sets how much of them is chance."""
_LOG_STEP = 60.0


@dataclass(frozen=True)
class History:
    rows: pd.DataFrame
    """`queue`, `start` and `length` in seconds, `calls`, `failed`, `handle_time`, the calls `timed`, and the `row`."""
    log: CallLog | None
    in_erlangs: bool
    fresh: bool
    """Whether the calls are known to hold no redials."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    paths: tuple[Path, ...]
    blanks: pd.DataFrame
    """The rows that have no count, which are not among `rows`."""
    named_columns: Mapping[str, str]

    @property
    def first_day(self) -> int:
        """Return it in days since 1970, as all days here are counted."""
        return int(self.rows["start"].min() // DAY)

    @property
    def last_day(self) -> int:
        ends = self.rows["start"] + (self.rows["length"] - DAY if self.by_period else 0)
        return int(ends.max() // DAY)

    @property
    def by_period(self) -> bool:
        """Say whether the rows are totals of weeks, months or the like."""
        return bool(self.rows["length"].median() > DAY)

    def without_warning(self, words: str) -> "History":
        return replace(self, warnings=tuple(own for own in self.warnings if words not in own))

    def between(self, first: float, end: float) -> "History":
        def within(rows: pd.DataFrame) -> pd.DataFrame:
            days = rows["start"] // DAY
            return rows[(days >= first) & (days < end)]

        return replace(self, rows=within(self.rows), blanks=within(self.blanks))


def _labels(table: Intervals) -> "pd.Series[int]":
    """Number the rows by the queues that they name, even where --queue-column none joins those."""
    names = [name for name in table.table if rank(str(name), INTERVAL_WORDS["queue"]) is not None]
    cells = table.table[names].reset_index(drop=True).astype(str)
    return cells.groupby(names, dropna=False).ngroup() if names else pd.Series(0, cells.index)


def _from_table(table: Intervals) -> History:
    if table.start is None or not table.has_dates:
        raise InputError(
            "the table has no dates: add them to its times, or name their column with --date-column.",
            field="date_column",
        )
    if table.length is None:
        raise InputError("the table does not show how long its rows are: give --interval.", field="interval")
    if table.calls is None:
        assert table.erlangs is not None
        calls = table.erlangs * table.length / CALL_IN_ERLANGS
    else:
        calls = table.calls
    failed = calls * (0.0 if table.failed_share is None else np.nan_to_num(table.failed_share))
    if table.carried and table.calls is None:  # the counters leave out the calls that were refused
        calls, failed = (
            part / np.maximum(1 - failed / np.maximum(calls, 1e-9), 0.1) for part in (calls, failed)
        )
    known = table.handle_time is not None and table.calls is not None
    times = table.handle_time if known and table.handle_time is not None else np.full(len(calls), np.nan)
    columns = {
        "queue": NO_QUEUE if table.queue is None else np.asarray(table.queue).astype(str),
        "start": wall_seconds(table.start),
        "length": table.length,
        "calls": calls,
        "failed": np.minimum(failed, calls),
        "handle_time": times,
        "timed": np.where(times > 0, np.maximum(calls - failed, 0), 0.0),
        "row": table.row_numbers,
    }
    every, blank = pd.DataFrame(columns), np.isnan(calls)
    rows, blanks, warnings = every[~blank], every[blank], table.warnings
    if table.side_by_side and len(rows):
        rows, said = one_row_a_start(rows, _labels(table))
        warnings = tuple(own.replace(AS_SITES, said) for own in warnings)
    return History(
        rows,
        None,
        table.calls is None,
        table.fresh,
        table.notes,
        warnings,
        table.paths,
        blanks,
        table.named_columns,
    )


def _from_log(log: CallLog) -> History:
    calls = log.calls
    names = np.array([*log.queues, "(none)"] if log.queues else [NO_QUEUE], dtype=object)
    each = pd.DataFrame(
        {
            "queue": names[calls.kind if log.queues else np.zeros(len(calls), int)],
            "start": calls.arrival // _LOG_STEP * _LOG_STEP,
            "calls": 1.0,
            "failed": calls.failed * 1.0,
            "handle_time": np.where(calls.timed, calls.handle_time, 0.0),
            "timed": calls.timed * 1.0,
            "row": calls.row,
        }
    )
    minutes = each.groupby(["queue", "start"], as_index=False)
    rows = minutes.sum().assign(row=minutes["row"].min()["row"])
    rows = rows.assign(length=_LOG_STEP, handle_time=rows["handle_time"] / rows["timed"])
    notes = ("The file is a log with one call a row.", *log.notes)
    return History(rows, log, False, False, notes, log.warnings, log.paths, rows[:0], log.named_columns)


def _read(source: TableSource, options: Mapping[str, object], without: str | None) -> History:
    for_logs = [name for name in options if name not in INTERVAL_OPTIONS]
    for_tables = [name for name in options if name not in FIT_OPTIONS]
    if for_logs and for_tables:
        raise InputError(
            f"{flag(for_logs[0])} is for a call log and {flag(for_tables[0])} for a table: leave out one.",
            field=for_logs[0],
        )
    if for_logs:
        return _from_log(read_log(source, as_text(options, FIT_OPTIONS)))
    apart = {"own_forecast_column": without} if without else {}
    try:
        table = read_intervals(
            source,
            {**options, **apart},
            {"own_forecast": Wanted(())} if without else {},
            ("start", "history"),
        )
    except InputError as as_table:
        if for_tables:
            raise
        try:
            return _from_log(read_log(source, as_text(options, FIT_OPTIONS)))
        except InputError as as_log:
            raise (as_log if isinstance(as_table, LikeALog) else as_table) from None
    return _from_table(table)


def read_history(
    source: TableSource,
    options: Mapping[str, object],
    offered: Collection[str] = (),
    *,
    without: str | None = None,
    periods: bool = False,
) -> History:
    """`options` are for reading a table or a log, and messages name only those `offered`.

    The column `without` is not taken for the calls. With `periods`, the rows may be weeks or months.
    """
    with advising(source, (*offered, "scenario", "scenario_out")) as reworded:
        history = _read(
            source, {name: value for name, value in options.items() if value is not None}, without
        )
        if not history.rows["calls"].sum() > 0:
            raise InputError("the table has no calls: check --calls-column.", field="calls_column")
        lengths = history.rows["length"]
        if lengths.max() > DAY and not (periods and history.by_period and not (lengths % DAY).any()):
            raise InputError(
                "the table needs one row for each interval of a day or less: export it by the half hour.",
                field="interval",
            )
        return replace(history, notes=reworded(history.notes), warnings=reworded(history.warnings))


def without_redials(history: History, redial: float | None) -> History:
    """Each failed call brings a redial with chance `redial`. Without one, a log with caller ids gives its own."""
    rows, source = history.rows, "as given"
    failed_share = rows["failed"].sum() / rows["calls"].sum()
    if history.fresh or not failed_share or redial == 0:
        return history
    if redial is None and history.log and (fitted := fit_redials(history.log.calls, None)):
        redial, source = float(fitted.chance.value), "as the log shows"
    if redial is None:
        warning = (
            f"{failed_share:.1%} of the calls failed, and any redials of theirs are counted as fresh calls: "
            "give --redial, such as 20%, to take them out."
        )
        return replace(history, warnings=(*history.warnings, warning))
    note = (
        f"Redials are taken out: {redial:.0%} of the failed calls, {source}, "
        f"which is {redial * failed_share:.1%} of all calls."
    )
    fresh = rows.assign(calls=rows["calls"] - redial * rows["failed"])
    return replace(history, rows=fresh, fresh=True, notes=(*history.notes, note))
