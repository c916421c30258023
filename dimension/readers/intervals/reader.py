"""Read a table with one interval or one cell a row, as `plan` needs it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from dimension.models.units import DAY
from dimension.readers import plausibility
from dimension.readers.column import Column, Floats, Labels, rows_in_words
from dimension.readers.files.load import read_table
from dimension.readers.files.table import DataTable
from dimension.readers.formats.base import Format
from dimension.readers.formats.catalog import INTERVAL_FORMATS, format_of
from dimension.readers.intervals import tidying, timeline
from dimension.readers.intervals.calendar import monthly
from dimension.readers.intervals.further import Wanted, claiming, read_further
from dimension.readers.intervals.quantities import Quantities
from dimension.readers.intervals.queues import read_queues, report_repeats, rows_of_queue
from dimension.readers.intervals.table import Intervals
from dimension.readers.intervals.vocabulary import INTERVAL_WORDS, names_cells
from dimension.readers.intervals.wide import one_row_an_interval
from dimension.readers.options import INTERVAL_OPTIONS, TableSource, as_text
from dimension.readers.reading import Reading
from dimension.readers.values.stamps import Stamps, as_datetimes


def read_intervals(
    source: TableSource,
    options: Mapping[str, object] | None = None,
    further: Mapping[str, Wanted] | None = None,
) -> Intervals:
    """Read a file or DataFrame with one interval or cell a row.

    `options` are those of `IntervalOptions`. `further` asks for more columns, by role.
    """
    further = further or {}
    known = {**INTERVAL_OPTIONS, **{f"{role}_column": "" for role in further}}
    words = {**INTERVAL_WORDS, **{role: column.patterns for role, column in further.items()}}
    table = tidying.without_earlier_plan(read_table(source, as_text(options, known), words))
    table = tidying.with_weekdays_apart(table)
    table = tidying.without_subtotals(claiming(one_row_an_interval(tidying.without_damage(table)), further))
    reading, starts, queue = _rows_to_plan(table, format_of(table, INTERVAL_FORMATS))
    table, quantities = reading.table, Quantities(reading)
    counts = quantities.calls()
    found = read_further(reading, further)
    parts = [found[role].values * each for role in found if (each := further[role].erlangs_each) is not None]
    calls = counts["calls"]
    erlangs, carried = (np.sum(parts, axis=0), False) if parts else quantities.erlangs()
    if calls is None and erlangs is None:
        if starts and len(table.frame) > 20 and np.nanmean(np.nan_to_num(starts[0].second) % 300 > 0) > 0.5:
            remedy = (
                "give --calls-column or, if each row is one call, make a table with `dimension fit` and --out"
            )
            raise table.lacks("column of calls or erlangs", remedy, "calls_column")
        raise table.lacks(
            "column of calls or erlangs",
            "name one with --calls-column or --erlangs-column",
            "calls_column",
            ["number"],
        )
    start, length = _timeline(reading, starts, queue, needed=erlangs is None)
    handle_time = quantities.handle_time(calls, counts["handled"])
    staff, overrides = quantities.staff(), quantities.overrides()
    traffic = erlangs if calls is None else calls
    assert traffic is not None
    _remark_on(reading, traffic, is_labeled=start is not None or queue is not None)
    tidying.remark_on_unused(reading)
    intervals = Intervals(
        table=tidying.with_numbers(table),
        row_numbers=table.row_numbers,
        start=start,
        has_dates=bool(starts and starts[0].has_dates),
        length=length,
        queue=queue,
        calls=calls,
        erlangs=erlangs,
        handle_time=handle_time,
        staff=staff,
        abandoned=counts.get("abandoned"),
        blocked=counts.get("blocked"),
        failed_share=counts.get("failed_share"),
        overrides=overrides,
        further=found,
        carried=carried,
        fresh=quantities.are_fresh(),
        is_cells=names_cells(table.names),
        notes=(*table.notes, *reading.notes),
        warnings=tuple(dict.fromkeys((*table.warnings, *reading.warnings))),
        path=table.path,
    )
    return replace(intervals, warnings=(*intervals.warnings, *plausibility.of_table(intervals, table.source)))


def _remark_on(reading: Reading, traffic: Floats, *, is_labeled: bool) -> None:
    rows = reading.table.row_numbers
    if (missing := np.isnan(traffic)).any():
        reading.note(f"The traffic is missing, which is not zero, in {rows_in_words(rows[missing])}.")
    for end in (0, -1):
        if not is_labeled and (traffic > 0).sum() > 3 and np.isclose(2 * traffic[end], np.nansum(traffic)):
            reading.warn(f"Row {rows[end]} equals the sum of the others: remove it if it is a total.")


def _rows_to_plan(
    table: DataTable, known: Format
) -> tuple[Reading, tuple[Stamps, Column] | None, Labels | None]:
    """Read the starts and queues, and again after leaving out a bare total or the other queues."""
    reading = Reading(table, known, [f"The layout is that of {known.name} exports."] if known.name else [])
    starts = timeline.read_starts(reading)
    if starts and (missing := starts[0].missing() & np.isnan(starts[0].length)).any():
        if missing[:-1].any() or not _ends_in_total(reading):
            raise starts[1].error(int(np.argmax(missing)), "is not a time: fill it in, or remove the row.")
        return _rows_to_plan(table.keep(~missing, f"Skipped row {table.row_numbers[-1]} (totals)."), known)
    queue = read_queues(reading, _moments(starts) if starts else None)
    if "queue" in table.options:
        wanted = rows_of_queue(queue, table.options["queue"], table.source)
        reading.note(f"Kept the {wanted.sum():,} of {len(wanted):,} rows that --queue asks for.")
        reading.table, queue = table.keep(wanted), None if queue is None else queue[wanted]
        starts = starts and (starts[0].of_rows(wanted), starts[1])
    return reading, starts, queue


def _moments(starts: tuple[Stamps, Column]) -> Floats:
    """Return what tells rows apart in time. Months with no year have only their names."""
    return starts[1].codes.astype(float) if starts[0].missing().all() else starts[0].instant()


def _ends_in_total(reading: Reading) -> bool:
    quantities = Quantities(Reading(reading.table, reading.format))
    traffic = quantities.calls()["calls"]
    traffic = quantities.erlangs()[0] if traffic is None else traffic
    return traffic is not None and len(traffic) > 2 and bool(np.isclose(traffic[-1], np.nansum(traffic[:-1])))


def _timeline(
    reading: Reading, starts: tuple[Stamps, Column] | None, queue: Labels | None, *, needed: bool
) -> tuple["pd.Series[pd.Timestamp] | None", Floats | None]:
    if starts is None:
        return None, timeline.stated_lengths(reading, None, None)
    stamps, column = starts
    if stamps.missing().all():
        return None, timeline.stated_lengths(reading, stamps, column)
    queues = np.zeros(len(stamps.day), np.int64) if queue is None else pd.factorize(queue)[0]
    wall = stamps.wall() if stamps.has_dates else timeline.undated_starts(reading, stamps, queues)
    instants = stamps.instant() if stamps.has_dates else wall
    column.refuse(np.isnan(stamps.day) & stamps.has_dates, "has no date, though other rows have: add it.")
    length = timeline.stated_lengths(reading, stamps, column)
    if length is None and stamps.has_dates and (months := monthly(wall, queues)):
        wall, length = months[0], timeline.noted(reading, months[1], "as calendar months")
        return as_datetimes(wall), length
    if length is None:
        length = timeline.spaced_lengths(reading, instants, queues, needed=needed)
    else:
        timeline.report_overlaps(reading, instants, queues, length)
    report_repeats(reading, queue, instants, wall)
    if length is not None and timeline.marks_ends(reading.table, column):
        wall = wall - length
        reading.note("Those times are the intervals' ends.")
    elif length is not None and column.heading.key in ("weekend", "weekending"):
        wall = wall + DAY - length
        reading.note("Those dates are the weeks' last days.")
    return as_datetimes(wall), length
