"""Read a table with one interval or one cell a row, as `plan` needs it."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from dimension.errors import InputError, flag
from dimension.models.units import DAY, HOUR
from dimension.readers import plausibility
from dimension.readers.column import Column, Flags, Floats, Labels, rows_in_words
from dimension.readers.files.load import read_table
from dimension.readers.files.table import DataTable, Questions
from dimension.readers.formats.catalog import begin_reading
from dimension.readers.headings import heading
from dimension.readers.intervals import counters, tidying, timeline
from dimension.readers.intervals.calendar import monthly
from dimension.readers.intervals.counter_names import has_counters
from dimension.readers.intervals.further import Wanted, claiming, read_further
from dimension.readers.intervals.handle_times import HandleTimes, with_gaps_filled
from dimension.readers.intervals.overlaps import in_order_once, may_overlap
from dimension.readers.intervals.quantities import STAFF_ELSEWHERE, Quantities, is_percentage
from dimension.readers.intervals.queues import AS_SITES, read_queues, report_repeats, rows_of_queue
from dimension.readers.intervals.spacing import changing_lengths
from dimension.readers.intervals.table import Intervals
from dimension.readers.intervals.vocabulary import INTERVAL_WORDS, names_cells
from dimension.readers.intervals.wide import one_row_an_interval
from dimension.readers.options import COUNTER_OPTIONS, INTERVAL_OPTIONS, TableOptions, TableSource, as_text
from dimension.readers.reading import Reading
from dimension.readers.values.stamps import Stamps, as_datetimes
from dimension.sources import FILE_ROWS

_AS_ONE_CELL = "Such rows are averaged as one cell's"
_OF_ANY_TABLE = {*TableOptions.__annotations__, "interval"}


class LikeALog(InputError):
    """The rows start at odd moments and count nothing, so each may be one call."""


def _is_lean(first: pd.DataFrame) -> bool:
    return _is_of_data_cells(DataTable(first, np.arange(len(first)), {}), ("any traffic",))


def _tidied(table: DataTable) -> DataTable:
    return one_row_an_interval(
        tidying.without_damage(tidying.with_weekdays_apart(tidying.without_earlier_plan(table)))
    )


def read_intervals(
    source: TableSource,
    options: Mapping[str, object] | None = None,
    further: Mapping[str, Wanted] | None = None,
    needs: Collection[str] = (),
) -> Intervals:
    """Read files or a DataFrame with one interval or cell a row.

    `options` are those of `IntervalOptions`. `further` asks for more columns, by role. `needs` names what the
    caller cannot do without: "start", or beside calls their "length" and their "handle_time". With
    "history", the rows' spacing may change over time. With "outcomes", an unreadable one is refused. With
    "counters" it reads those of data cells, and with "any traffic" it does so if the table has no erlangs.
    """
    further = further or {}
    return intervals_in(open_intervals(source, options, further), further, needs)


def open_intervals(
    source: TableSource, options: Mapping[str, object] | None, further: Mapping[str, Wanted]
) -> DataTable:
    known = {**INTERVAL_OPTIONS, STAFF_ELSEWHERE: "", **{f"{role}_column": "" for role in further}}
    words = {**INTERVAL_WORDS, **{role: column.patterns for role, column in further.items()}}
    return read_table(
        source, as_text(options, known), words, tidy=_tidied, keep_repeats=True, is_lean=_is_lean
    )


def intervals_in(opened: DataTable, further: Mapping[str, Wanted], needs: Collection[str] = ()) -> Intervals:
    reading = begin_reading(opened, "intervals")
    table = claiming(reading.table, further)
    reading.table = tidying.without_subtotals(
        table, (table.find(role, INTERVAL_WORDS) for role in ("time", "queue"))
    )
    questions, starts, queue = Questions(reading.table.source), None, None
    with questions.collecting():
        reading, starts, queue = _rows_to_plan(reading)
    table, quantities, is_placed = reading.table, Quantities(reading), not questions.errors
    if _is_of_data_cells(table, needs):
        questions.refuse_any()
        return _data_cells(reading, starts, queue, further)
    counters.refuse_options(table)
    counts, found, erlangs, carried = dict[str, Floats | None](), {}, None, False
    with questions.collecting():
        counts = quantities.calls()
        found = read_further(reading, further)
        parts = [
            found[role].values * each for role in found if (each := further[role].erlangs_each) is not None
        ]
        erlangs, carried = (np.sum(parts, axis=0), False) if parts else quantities.erlangs()
        if counts["calls"] is None and erlangs is None and not any(further[role].suffices for role in found):
            raise _no_traffic(reading, starts)
    calls, start, length, side_by_side = counts.get("calls"), None, None, False
    with questions.collecting():
        if is_placed:
            start, length, side_by_side = _timeline(
                reading,
                starts,
                queue,
                calls,
                needed=erlangs is None and (calls is not None or bool(found)),
                may_change="history" in needs,
            )
        lacks_length = "length" in needs and length is None and erlangs is None
        if is_placed and starts is None and ("start" in needs or lacks_length):
            raise _no_starts(table, or_length=lacks_length)
    with questions.collecting():
        handle_time = HandleTimes(quantities, counts).read()
        if "handle_time" in needs and handle_time is None and erlangs is None:
            raise _no_handle_time(reading)
    questions.refuse_any()
    if "handle_time" in needs and reading.format.zero and handle_time is not None and calls is not None:
        handle_time = with_gaps_filled(reading, handle_time, calls, queue)
    staff, overrides, own = quantities.staff(), quantities.overrides(), quantities.optional("staff")
    has_use = calls is not None and (staff is not None or "outcomes" in needs)
    outcomes = quantities.outcomes(strict="outcomes" in needs) if has_use else {}
    traffic = erlangs if calls is None else calls
    if traffic is not None:
        _remark_on(reading, traffic, is_labeled=start is not None or queue is not None)
    tidying.remark_on_unused(reading)
    intervals = replace(
        _placed(reading, starts, start, length, queue),
        table=tidying.with_numbers(table),
        calls=calls,
        erlangs=erlangs,
        handle_time=handle_time,
        staff=staff,
        abandoned=counts.get("abandoned"),
        blocked=counts.get("blocked"),
        failed_share=counts.get("failed_share"),
        outcomes=outcomes,
        overrides=overrides,
        further=found,
        carried=carried,
        fresh=quantities.are_fresh(),
        is_cells=names_cells(table.names),
        side_by_side=side_by_side,
        staff_name=own.name if own else "",
        staff_has_half_rate=bool(own and "half_rate" in own.meaning.includes),
    )
    return replace(intervals, warnings=(*intervals.warnings, *plausibility.of_table(intervals, table.source)))


def _is_of_data_cells(table: DataTable, needs: Collection[str]) -> bool:
    if "counters" in needs or "any traffic" not in needs:
        return "counters" in needs
    if not has_counters(table) or table.is_named("calls") or table.is_named("erlangs"):
        return False
    return table.is_named("utilization") or not table.matching(INTERVAL_WORDS["erlangs"])


def _data_cells(
    reading: Reading,
    starts: tuple[Stamps, Column] | None,
    queue: Labels | None,
    further: Mapping[str, Wanted],
) -> Intervals:
    table = reading.table
    for option in sorted(
        table.options.keys() & (INTERVAL_OPTIONS.keys() - COUNTER_OPTIONS.keys() - _OF_ANY_TABLE)
    ):
        if table.is_named(option.removesuffix("_column")):
            raise InputError(
                f"{flag(option)} does not apply to data cells: leave it out. Their share of resource blocks in use "
                "goes in --utilization-column.",
                field=option,
            )
    start, length, _ = _timeline(reading, starts, queue, None, needed=False, may_change=False)
    reading.warnings[:] = [said.replace(AS_SITES, _AS_ONE_CELL) for said in reading.warnings]
    if length is not None and length.min() >= DAY and "interval" not in table.options:
        # A change of the clocks alone gives two hours of the day.
        moves = start is not None and start.dt.hour.nunique() > 2
        if moves or plausibility.says_busy_hour(table.names):
            length = timeline.noted(
                reading, np.full(len(length), HOUR), "as each row seems to be a busy hour"
            )
    found, own = read_further(reading, further), counters.read_counters(reading, length)
    reading.note_unused({*table.decimal_marks, *reading.placing}, "Not used")
    return replace(_placed(reading, starts, start, length, queue), counters=own, further=found, is_cells=True)


def _placed(
    reading: Reading,
    starts: tuple[Stamps, Column] | None,
    start: "pd.Series[pd.Timestamp] | None",
    length: Floats | None,
    queue: Labels | None,
) -> Intervals:
    """Return the rows in their times and queues, with all that the reading has said so far."""
    table = reading.table
    return Intervals(
        table=table.frame,
        row_numbers=table.row_numbers,
        start=start,
        has_dates=bool(starts and starts[0].has_dates),
        length=length,
        queue=queue,
        notes=(*table.notes, *reading.notes),
        warnings=tuple(dict.fromkeys((*table.warnings, *reading.warnings))),
        paths=table.paths,
        named_columns=table.named_columns(),
    )


def _taken(reading: Reading) -> set[str]:
    """Return the columns that have been read, or whose headings are known."""
    known = reading.table.matching([pattern for patterns in INTERVAL_WORDS.values() for pattern in patterns])
    return {*known, *reading.placing, *reading.table.decimal_marks}


def _spare_figures(reading: Reading) -> list[str]:
    table = reading.table
    shares = [name for name in table.names if is_percentage(table, name)]
    ids = [name for name in table.names if "id" in heading(name).words]
    return table.likely(["number"], {*_taken(reading), *shares, *ids}, lasting=False)


def _no_starts(table: DataTable, *, or_length: bool) -> InputError:
    remedy = "name one with --time-column" + (", or give --interval such as 30min" if or_length else "")
    likely = table.likely(("moment", "date", "clock"), lasting=False)
    return table.lacks("column of start times", remedy, "interval" if or_length else "date_column", likely)


def _no_handle_time(reading: Reading) -> InputError:
    table = reading.table
    likely = [name for name in table.likely(("number", "clock"), _taken(reading)) if table.is_duration(name)]
    likely = likely or _spare_figures(reading)
    remedy = (
        f"give --handle-time such as 4min, or name one with --handle-time-column{table.unit_advice(likely)}"
    )
    return table.lacks("column of handle times", remedy, "handle_time", likely)


def _no_traffic(reading: Reading, starts: tuple[Stamps, Column] | None) -> InputError:
    table, what = reading.table, "column of calls or erlangs"
    is_log = begin_reading(table, "calls").format.key or table.matching(["(?:call|contact|interaction)id"])
    if is_log or (starts and len(table.frame) > 5 and timeline.is_ragged(starts[0])):
        remedy = "give --calls-column, or if each row is one call make a table with `dimension fit` and --out"
        raise LikeALog(table.lacks(what, remedy, "calls_column").message, field="calls_column")
    return table.lacks(
        what, "name one with --calls-column or --erlangs-column", "calls_column", _spare_figures(reading)
    )


def _remark_on(reading: Reading, traffic: Floats, *, is_labeled: bool) -> None:
    rows = reading.table.row_numbers
    if (missing := np.isnan(traffic)).any():
        reading.note(f"The traffic is missing, which is not zero, in {rows_in_words(rows[missing])}.")
    for end in (0, -1):
        if not is_labeled and (traffic > 0).sum() > 3 and np.isclose(2 * traffic[end], np.nansum(traffic)):
            reading.warn(
                f"The sum of the others is in {rows_in_words([rows[end]])}: remove it if it is a total."
            )


def _rows_to_plan(reading: Reading) -> tuple[Reading, tuple[Stamps, Column] | None, Labels | None]:
    """Read the starts and queues, and leave out bare totals, overlaps between files, and the other queues."""
    table, starts = reading.table, timeline.read_starts(reading)
    if starts and (missing := starts[0].missing() & np.isnan(starts[0].length)).any():
        if not (totals := _closing_totals(reading, missing))[missing].all():
            raise starts[1].error(
                int(np.argmax(missing & ~totals)), "is not a time: fill it in, or remove the row."
            )
        table = table.keep(~missing, f"Skipped {rows_in_words(table.row_numbers[missing])} (totals).")
        return _rows_to_plan(Reading(table, reading.format))
    reading.is_timed = bool(starts and not timeline.is_ragged(starts[0]))
    queue, rows = read_queues(reading, _moments(starts) if starts else None), np.arange(len(table.frame))
    naming = (table.column(name) for name in reading.placing if table.kind(name) == "text")
    if (fewer := tidying.without_subtotals(table, naming)) is not table:
        return _rows_to_plan(Reading(fewer, reading.format))
    if starts and may_overlap(reading, starts[0]):
        rows, queue = in_order_once(reading, starts[0].instant(), queue)
    elif "queue" not in table.options:
        return reading, starts, queue
    if "queue" in table.options:
        wanted = rows_of_queue(queue, table.options["queue"], table.source)[rows]
        reading.note(f"Kept the {wanted.sum():,} of {len(wanted):,} rows that --queue asks for.")
        rows = rows[wanted]
    reading.table = reading.table.keep(rows)
    return (
        reading,
        starts and (starts[0].of_rows(rows), starts[1].of_rows(rows)),
        None if queue is None else queue[rows],
    )


def _moments(starts: tuple[Stamps, Column]) -> Floats:
    """Return what tells rows apart in time. Months with no year have only their names."""
    return starts[1].codes.astype(float) if starts[0].missing().all() else starts[0].instant()


def _closing_totals(reading: Reading, untimed: Flags) -> Flags:
    """Mark the last row of each file, if it has no time and holds the sum of that file's other rows."""
    quantities = Quantities(Reading(reading.table, reading.format, placing=reading.placing, is_timed=True))
    traffic = quantities.calls()["calls"]
    traffic = quantities.erlangs()[0] if traffic is None else traffic
    if traffic is None:
        return np.zeros(len(untimed), dtype=bool)
    files = reading.table.row_numbers // FILE_ROWS
    is_last = (np.diff(files, append=-1) != 0) & (np.bincount(files)[files] > 2)
    return np.asarray(
        untimed & is_last & np.isclose(2 * traffic, np.bincount(files, np.nan_to_num(traffic))[files])
    )


def _timeline(
    reading: Reading,
    starts: tuple[Stamps, Column] | None,
    queue: Labels | None,
    calls: Floats | None,
    *,
    needed: bool,
    may_change: bool,
) -> tuple["pd.Series[pd.Timestamp] | None", Floats | None, bool]:
    """Return the starts, the lengths, and whether rows run side by side."""
    if starts is None:
        return None, timeline.stated_lengths(reading, None, None), False
    stamps, column = starts
    if stamps.missing().all():
        return None, timeline.stated_lengths(reading, stamps, column), False
    queues = np.zeros(len(stamps.day), np.int64) if queue is None else pd.factorize(queue)[0]
    wall = stamps.wall() if stamps.has_dates else timeline.undated_starts(reading, stamps, queues)
    instants = stamps.instant() if stamps.has_dates else wall
    column.refuse(np.isnan(stamps.day) & stamps.has_dates, "has no date, though other rows have: add it.")
    length = timeline.stated_lengths(reading, stamps, column)
    if length is None and stamps.has_dates and (months := monthly(wall, queues)):
        wall, length = months[0], timeline.noted(reading, months[1], "as calendar months")
        return as_datetimes(wall), length, report_repeats(reading, queue, instants, wall)
    if length is None and may_change and (spaced := changing_lengths(wall, queues, calls)) is not None:
        length = timeline.noted(reading, spaced, "judging by the starts")
    elif length is None:
        length = timeline.spaced_lengths(reading, instants, queues, needed=needed)
    else:
        timeline.report_overlaps(reading, instants, queues, length)
    side_by_side = report_repeats(reading, queue, instants, wall)
    if length is not None and timeline.marks_ends(reading.table, column):
        wall = wall - length
        reading.note("Those times are the intervals' ends.")
    elif length is not None and column.heading.key in ("weekend", "weekending", "we"):
        wall = wall + DAY - length
        reading.note("Those dates are the weeks' last days.")
    return as_datetimes(wall), length, side_by_side
