"""A profile spreads the calls of a day, week or month over the open intervals."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dimension.errors import InputError, LimitError
from dimension.models.units import DAY, WEEK
from dimension.planning.options import PlanOptions
from dimension.readers.column import Floats, Integers, rows_in_words
from dimension.readers.intervals.table import Intervals
from dimension.readers.opening_hours import OpeningHours
from dimension.readers.profile import Profile, read_profile
from dimension.readers.undated import WEEKDAYS_ONLY, day_in_words, has_weekday, moment_in_words
from dimension.readers.values.stamps import wall_seconds

MAX_INTERVALS = 1_000_000
_SHORTEST_VOLUME = DAY / 4


@dataclass(frozen=True)
class Volumes:
    """This holds a table of volumes, and the same calls interval by interval."""

    table: Intervals
    intervals: Intervals
    rows: Integers
    """Each interval's place in `table`."""
    dated: bool
    """Whether the intervals are those of the calendar, or one typical week for each row."""
    profile: Profile


def spread_volumes(table: Intervals, options: PlanOptions) -> Volumes | None:
    """Spread the table, or return None if its rows are intervals already or nothing asks for a spread."""
    long = table.length is not None and table.length.min() >= (
        DAY if table.start is not None else _SHORTEST_VOLUME
    )
    if options.open is None and (options.profile is not None or (long and options.paid_hours)):
        raise InputError(
            'a volume is spread over the opening hours: give them, as in --open "Mon-Fri 08:00-20:00" or "24/7".',
            field="open",
        )
    if options.open is None or not long:
        if options.profile is not None:
            raise InputError(
                "--profile spreads calls a day, week or month, but these rows are intervals: leave it out.",
                field="profile",
            )
        return None
    return spread(table, options.open, options)


def spread(table: Intervals, hours: OpeningHours, options: PlanOptions) -> Volumes:
    """Rows with dates are spread over their own days, and the others over one week each."""
    if table.calls is None:
        raise InputError(
            "--open spreads calls, not erlangs: name them with --calls-column.", field="calls_column"
        )
    profile = read_profile(options.profile, hours)
    starts, lengths = hours.intervals(profile.step)
    weights = profile.weights(starts, lengths)
    assert table.length is not None
    dated = table.start is not None and has_weekday(table.start.min())
    if len(starts) * (table.length.sum() / WEEK if dated else len(table.length)) > MAX_INTERVALS:
        raise LimitError(f"these volumes make more than {MAX_INTERVALS:,} intervals: split the file.")
    rows, slots, moments, shares = (_on_calendar if dated else _by_week)(table, hours, starts, weights)
    known = ~np.isnan(table.calls[rows])
    if not known.any():
        raise InputError("no row has calls on an open day: correct the table or --open.", field="table")
    rows, slots, moments, shares = rows[known], slots[known], moments[known], shares[known]
    start = pd.Series(pd.to_datetime(moments.astype(np.int64), unit="s"))

    def same(values: Floats | None) -> Floats | None:
        return None if values is None else values[rows]

    def parted(counts: Floats | None) -> Floats | None:
        return None if counts is None else counts[rows] * shares

    queue = None if table.queue is None else table.queue[rows]
    columns = {"queue": queue, "start": start if dated and table.has_dates else start.map(moment_in_words)}
    shown = pd.DataFrame({name: cells for name, cells in columns.items() if cells is not None})
    intervals = replace(
        table,
        table=shown.assign(minutes=lengths[slots] / 60, calls=parted(table.calls)),
        row_numbers=table.row_numbers[rows],
        start=start,
        length=lengths[slots],
        queue=queue,
        calls=parted(table.calls),
        erlangs=None,
        handle_time=same(table.handle_time),
        staff=None,
        abandoned=parted(table.abandoned),
        blocked=parted(table.blocked),
        failed_share=same(table.failed_share),
        overrides={name: values[rows] for name, values in table.overrides.items()},
        further={name: replace(found, values=found.values[rows]) for name, found in table.further.items()},
        warnings=(*_warnings(table, profile), *profile.warnings),
    )
    return Volumes(table, intervals, rows, dated, profile)


def _on_calendar(
    table: Intervals, hours: OpeningHours, starts: Floats, weights: Floats
) -> tuple[Integers, Integers, Floats, Floats]:
    """Return, for each row's open intervals, the row, the place in the week, the start and the share of calls."""
    assert table.start is not None and table.length is not None and table.calls is not None
    begins = wall_seconds(table.start) + 3 * DAY  # from a Monday

    def before(moments: Floats) -> Integers:
        weeks, rest = np.divmod(moments, WEEK)
        return np.asarray(weeks.astype(np.int64) * len(starts) + np.searchsorted(starts, rest))

    first, counts = before(begins), before(begins + table.length) - before(begins)
    rows = np.repeat(np.arange(len(begins)), counts)
    weeks, slots = np.divmod(
        first[rows] + np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows], len(starts)
    )
    totals = np.bincount(rows, weights[slots], len(begins))
    if (closed := (totals == 0) & (table.calls > 0)).any():
        row = int(closed.argmax())
        raise InputError(
            f"{rows_in_words([table.row_numbers[row]])} has calls on {day_in_words(table.start.iloc[row])}, which "
            f"is closed or has none in the profile: add that day to --open ({hours.text}), or remove the row.",
            field="open",
        )
    shares = weights[slots] / np.where(totals > 0, totals, 1)[rows]
    return rows, slots, weeks * WEEK + starts[slots] - 3 * DAY, shares


def _by_week(
    table: Intervals, hours: OpeningHours, starts: Floats, weights: Floats
) -> tuple[Integers, Integers, Floats, Floats]:
    """Do as `_on_calendar` does, for one week a row. A queue's rows follow one another, so that none overlap."""
    assert table.length is not None
    rows, slots = np.divmod(np.arange(len(table.length) * len(starts)), len(starts))
    queues = pd.Series(np.zeros(len(table.length)) if table.queue is None else table.queue)
    weeks = queues.groupby(queues).cumcount().to_numpy()[rows]
    moments = pd.Timestamp(WEEKDAYS_ONLY).timestamp() + weeks * WEEK + starts[slots]
    return rows, slots, moments, weights[slots] / weights.sum() / weeks_in(table.length, hours)[rows]


def weeks_in(lengths: Floats, hours: OpeningHours) -> Floats:
    """A time under a day counts open hours, one under a week open days, and a longer one the calendar."""
    return np.where(
        lengths < DAY, lengths / hours.seconds, lengths / DAY / np.where(lengths < WEEK, len(hours.days), 7)
    )


def _warnings(table: Intervals, profile: Profile) -> list[str]:
    said = [warning for warning in table.warnings if "average away the busy hours" not in warning]
    if table.calls is not None and (missing := np.isnan(table.calls)).any():
        said.append(f"No headcount for {rows_in_words(table.row_numbers[missing])}: the calls are missing.")
    if table.staff is not None:
        said.append("The table's staffing is not judged, as it does not say who works when.")
    if not profile.own:
        said.append("The calls are spread over the day by a typical profile; --profile FILE takes your own.")
    return said
