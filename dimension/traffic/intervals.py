"""A table with one interval or one cell a row, as `plan` needs it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from dimension.traffic import tidying, timeline
from dimension.traffic.column import Column, Floats, Integers, rows_in_words
from dimension.traffic.layouts import INTERVAL_WORDS, Layout, layout_of, names_cells
from dimension.traffic.options import INTERVAL_OPTIONS, Options, as_text
from dimension.traffic.quantities import Quantities
from dimension.traffic.queues import Labels, read_queues, report_repeats, rows_of_queue
from dimension.traffic.reading import Reading
from dimension.traffic.stamps import DAY, Stamps, as_datetimes
from dimension.traffic.table import Source, Table, read_table


@dataclass(frozen=True, kw_only=True)
class Intervals:
    """Every array has an entry for each row of `table`, in the file's order. NaN is a missing value."""

    table: pd.DataFrame
    """The user's own columns: amounts as numbers, and all else as written."""
    row_numbers: Integers
    start: "pd.Series[pd.Timestamp] | None" = None
    """On the wall clock, so an hour may come twice or be skipped. Without dates, see `undated`."""
    has_dates: bool = False
    length: Floats | None = None
    """In seconds; None if nothing in the file or the options gives it."""
    queue: Labels | None = None
    calls: Floats | None = None
    erlangs: Floats | None = None
    handle_time: Floats | None = None
    """In seconds; it is zero only where there are no calls."""
    staff: Floats | None = None
    abandoned: Floats | None = None
    blocked: Floats | None = None
    failed_share: Floats | None = None
    """Abandoned and blocked calls together, as a share of all."""
    overrides: Mapping[str, Floats] = field(default_factory=dict)
    """Model fields that the file gives row by row, in seconds or as shares."""
    carried: bool = False
    """The erlangs are those carried, not those offered."""
    fresh: bool = False
    """The header says that redials are already taken out of the calls, as in a table from `fit`."""
    is_cells: bool = False
    notes: tuple[str, ...] = ()
    """How the file was read."""
    warnings: tuple[str, ...] = ()
    path: Path | None = None


def read_intervals(source: Source, options: Options | None = None) -> Intervals:
    table = read_table(source, as_text(options, INTERVAL_OPTIONS), INTERVAL_WORDS)
    table = tidying.without_subtotals(tidying.without_earlier_plan(table))
    layout = layout_of(table.names)
    reading, starts, queue = _rows_to_plan(table, layout)
    table, quantities = reading.table, Quantities(reading, layout)
    counts = quantities.calls()
    calls, (erlangs, carried) = counts["calls"], quantities.erlangs()
    if calls is None and erlangs is None:
        raise table.lacks("column of calls or erlangs", "name one with --calls-column or --erlangs-column")
    start, length = _timeline(reading, starts, queue, needed=erlangs is None)
    handle_time = quantities.handle_time(calls, counts["handled"])
    staff, overrides = quantities.staff(), quantities.overrides()
    traffic = erlangs if calls is None else calls
    assert traffic is not None
    _remark_on(reading, traffic, is_labeled=start is not None or queue is not None)
    tidying.remark_on_unused(reading)
    return Intervals(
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
        carried=carried,
        fresh=quantities.are_fresh(),
        is_cells=names_cells(table.names),
        notes=(*table.notes, *reading.notes),
        warnings=tuple(dict.fromkeys(reading.warnings)),
        path=table.path,
    )


def _remark_on(reading: Reading, traffic: Floats, *, is_labeled: bool) -> None:
    rows = reading.table.row_numbers
    if (missing := np.isnan(traffic)).any():
        reading.notes.append(f"The traffic is missing, which is not zero, in {rows_in_words(rows[missing])}.")
    for end in (0, -1):
        if not is_labeled and (traffic > 0).sum() > 3 and np.isclose(2 * traffic[end], np.nansum(traffic)):
            reading.warnings.append(
                f"Row {rows[end]} equals the sum of the others: remove it if it is a total."
            )


def _rows_to_plan(
    table: Table, layout: Layout
) -> tuple[Reading, tuple[Stamps, Column] | None, Labels | None]:
    """Read the starts and queues, and again after leaving out a bare total or the other queues."""
    reading = Reading(
        table, layout.date_order, [f"The layout is that of {layout.name} exports."] * bool(layout.name)
    )
    starts = timeline.read_starts(reading)
    if starts and (missing := starts[0].missing()).any():
        if missing[:-1].any() or not _ends_in_total(reading, layout):
            raise starts[1].error(int(np.argmax(missing)), "is not a time: fill it in, or remove the row.")
        note = f"Skipped row {table.row_numbers[-1]} (totals)."
        return _rows_to_plan(replace(table.keep(~missing), notes=(*table.notes, note)), layout)
    queue = read_queues(reading, starts[0].instant() if starts else None)
    if "queue" in table.options:
        wanted = rows_of_queue(queue, table.options["queue"], table.source)
        reading.notes.append(f"Kept the {wanted.sum():,} of {len(wanted):,} rows that --queue asks for.")
        reading.table, queue = table.keep(wanted), None if queue is None else queue[wanted]
        starts = starts and (starts[0].of_rows(wanted), starts[1])
    return reading, starts, queue


def _ends_in_total(reading: Reading, layout: Layout) -> bool:
    quantities = Quantities(Reading(reading.table), layout)
    traffic = quantities.calls()["calls"]
    traffic = quantities.erlangs()[0] if traffic is None else traffic
    return traffic is not None and len(traffic) > 2 and bool(np.isclose(traffic[-1], np.nansum(traffic[:-1])))


def _timeline(
    reading: Reading, starts: tuple[Stamps, Column] | None, queue: Labels | None, *, needed: bool
) -> tuple["pd.Series[pd.Timestamp] | None", Floats | None]:
    if starts is None:
        return None, timeline.stated_lengths(reading, None, None)
    stamps, column = starts
    queues = np.zeros(len(stamps.day), np.int64) if queue is None else pd.factorize(queue)[0]
    wall = stamps.wall() if stamps.has_dates else timeline.undated_starts(reading, stamps, queues)
    instants = stamps.instant() if stamps.has_dates else wall
    if stamps.has_dates and (undated := np.isnan(stamps.day)).any():
        raise column.error(int(np.argmax(undated)), "has no date, though other rows have: add it.")
    length = timeline.stated_lengths(reading, stamps, column)
    if length is None:
        length = timeline.spaced_lengths(reading, instants, queues, needed=needed)
    else:
        timeline.report_overlaps(reading, instants, queues, length)
    report_repeats(reading, queue, instants, wall)
    if length is not None and timeline.marks_ends(reading.table, column):
        wall = wall - length
        reading.notes.append("Those times are the intervals' ends.")
    if needed and length is not None and length.max() >= DAY / 4:
        reading.warnings.append(
            "Intervals this long average away the busy hours: use shorter ones if you can."
        )
    return as_datetimes(wall), length
