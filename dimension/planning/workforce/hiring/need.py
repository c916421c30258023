"""Find the full-time equivalents that each month or week needs, and how far the forecast's error may move them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaincc

from dimension.errors import InputError, LimitError, brief
from dimension.estimation.forecasting.factor import SkewedFactor
from dimension.models.availability import availability_of
from dimension.models.units import DAY, SHORTEST_MONTH_DAYS
from dimension.planning.plan import Plan
from dimension.planning.workforce.headcount import LONGEST_CLOSURE, on_calendar, weekly
from dimension.readers.column import Floats, Integers, rows_in_words
from dimension.readers.files.table import DataTable
from dimension.readers.intervals.calendar import numbered
from dimension.readers.intervals.table import Intervals
from dimension.readers.undated import has_date
from dimension.readers.values.amounts import numbers
from dimension.readers.values.stamps import wall_seconds
from dimension.sources import source_in_words

DAYS_TOGETHER = 0.75
"""The correlation between the errors of a month's days. docs/background/real-data.md has its test on real series."""
_MOST_MONTHS, _NO_YEAR = 60, np.datetime64("1813-01")


@dataclass(frozen=True)
class MonthlyNeed:
    """Each array has an entry for each period, which is a month or a week, in the order of time."""

    days: Integers
    """The period's middle day, counted from 1970, which puts it in a month."""
    fte: Floats
    first_day: int
    is_weekly: bool = False
    elasticity: Floats | float = 1.0
    """The need grows as this power of the calls."""
    factor: SkewedFactor | None = None
    """The period's calls over their forecast."""
    errs_by_day: bool = False
    notes: tuple[str, ...] = ()

    @property
    def months(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(np.unique(_months(self.days)))

    @property
    def places(self) -> Integers:
        """Return each period's place in `months`."""
        return np.unique(_months(self.days), return_inverse=True)[1]

    def assured(self, chance: float | None) -> Floats:
        """Return the people who are enough with this chance, and for the forecast itself."""
        if self.factor is None or chance is None:
            return self.fte
        return np.asarray(self.fte * np.maximum(self.factor.quantile(chance), 1) ** self.elasticity)

    def chance_above(self, people: Floats) -> Floats:
        """Return the chance that each period needs more people than these. It inverts `assured`."""
        assert self.factor is not None
        # People who cover the need to the solver's tolerance are not short of it.
        covered = ((people + 1e-6) / np.maximum(self.fte, 1e-12)) ** (1 / self.elasticity)
        shape = 4 / np.maximum(self.factor.skew, 0.01) ** 2
        score = (covered - 1) / np.maximum(self.factor.error, 1e-12)
        return np.asarray(gammaincc(shape, np.maximum(shape + score * np.sqrt(shape), 0)))


def _months(days: Any) -> Any:
    return np.asarray(days).astype("datetime64[D]").astype("datetime64[M]")


def month_in_words(month: pd.Timestamp) -> str:
    return f"{month:%b %Y}" if has_date(month) else f"{month:%b}"


def _undated(what: str) -> InputError:
    return InputError(
        f"{what}: give a row for each month, such as 2027-01, or each week by its first date.", field="table"
    )


def _first_days(table: Intervals) -> Floats:
    """Return each row's first day. Months without a year must be listed in order."""
    if table.start is not None and has_date(table.start.min()):
        return wall_seconds(table.start) // DAY
    if table.length is not None and table.length.min() >= SHORTEST_MONTH_DAYS * DAY:
        cells = DataTable(table.table, table.row_numbers, {})
        for name in [*cells.matching([".*month.*"]), *cells.names[:2]]:
            if (months := numbered(cells.column(name), 12)) is not None:
                later = (months[0] - 1 + (months - months[0]) % 12).astype("timedelta64[M]")
                if (np.diff(pd.unique(later).astype(int)) < 0).any():
                    raise _undated("the months have no year and are out of order, so the first is not known")
                return np.asarray((_NO_YEAR + later).astype("datetime64[D]"), float)
    raise _undated("the table has no months or dates to hire for")


def _by_day(table: Intervals, values: Floats) -> pd.DataFrame:
    """Repeat each row for every day that it covers."""
    first = _first_days(table).astype(np.int64)
    assert table.length is not None
    counts = np.maximum(np.round(table.length / DAY), 1).astype(np.int64)
    rows = np.repeat(np.arange(len(first)), counts)
    days = first[rows] + np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
    queues = "" if table.queue is None else table.queue[rows]
    return pd.DataFrame({"day": days, "queue": queues, "row": rows, "value": values[rows]})


def _period_of(days: Any, first_day: int, *, is_weekly: bool) -> Any:
    """Return the middle day of each day's week or month."""
    if is_weekly:
        return days - (days - first_day) % 7 + 3
    return _months(days).astype("datetime64[D]").astype(np.int64) + 14


def _checked(need: MonthlyNeed, last_day: int) -> MonthlyNeed:
    """Refuse a month without a need. Say if the table has only part of its first or its last."""
    months = need.months
    if not len(months):
        raise _undated("the table covers less than a week of any month")
    if len(whole := pd.date_range(months[0], months[-1], freq="MS")) > _MOST_MONTHS:
        raise LimitError(
            f"the table spans {len(whole):,} months: give at most {_MOST_MONTHS}.", field="table"
        )
    if len(lacking := whole.difference(months)):
        raise InputError(
            f"the table has no need for {month_in_words(lacking[0])}: add it, with 0 if you are closed.",
            field="table",
        )
    opens, ends = (day.value // int(DAY * 1e9) for day in (months[0], months[-1] + pd.DateOffset(months=1)))
    # A weekend or a holiday may keep a whole month's table from starting on the first.
    is_late, is_early = need.first_day - opens >= 7, ends - last_day > 7
    notes = [
        f"The table has only part of {month_in_words(month)}, which is staffed at that pace and paid in full."
        for month in months[[0, -1]][[is_late, is_early]].unique()
    ]
    first_day = need.first_day if is_late else opens
    return replace(need, first_day=first_day, notes=(*need.notes, *notes))


def of_rows(table: Intervals, fte: Floats, *, may_close: bool = False) -> MonthlyNeed:
    """Add up rows of weeks or months. With `may_close`, a week or two without rows need nobody."""
    source, daily = source_in_words(table.paths), _by_day(table, fte)
    if (blank := np.isnan(fte)).any():
        where = rows_in_words(table.row_numbers[blank])
        raise InputError(
            f"{source} has no need in {where}: fill it in, with 0 if you are closed.", field="table"
        )
    if (again := daily.duplicated(["queue", "day"])).any():
        rows = daily.merge(daily[again][:1][["queue", "day"]])["row"]
        raise InputError(
            f"{source} has the same period in {rows_in_words(table.row_numbers[rows])}: keep one, or tell them "
            "apart by the year or by a column `queue`.",
            field="table",
        )
    assert table.length is not None
    first, last, is_weekly = (
        daily["day"].min(),
        daily["day"].max(),
        table.length.max() < SHORTEST_MONTH_DAYS * DAY,
    )
    grid = daily.pivot_table("value", "day", "queue").reindex(range(first, last + 1))
    for queue, own in grid.items():
        absent = own.isna()
        runs = absent.groupby((~absent).cumsum()).transform("sum")
        if (gap := absent & (runs > (LONGEST_CLOSURE if may_close else 0))).any():
            day = pd.Timestamp(int(first + gap.argmax()), unit="D")
            when = f"the week of {day:%Y-%m-%d}" if is_weekly else month_in_words(day)
            raise InputError(
                f"{source} has no row for {when}{f' in {brief(queue)}' if queue else ''}: add it, with 0 if you "
                "are closed then.",
                field="table",
            )
    means = grid.sum(axis=1).groupby(_period_of(grid.index.to_numpy(), first, is_weekly=is_weekly)).mean()
    need = MonthlyNeed(means.index.to_numpy(), means.to_numpy(), first, bool(is_weekly))
    ends = daily[daily["row"] == 0]["day"].to_numpy()[[0, -1]].astype("datetime64[D]")
    if not is_weekly and np.ptp(_months(ends)) and has_date(need.months[0]):
        said = f"The rows are not calendar months: the first is taken to run from {ends[0]} to {ends[1]}."
        need = replace(need, notes=(said,))
    return _checked(need, last)


def _of_days(figures: pd.DataFrame, worked: int, paid_hours: float) -> tuple[MonthlyNeed, pd.DataFrame]:
    """Return the need, and the hours in each month's mean week."""
    days = figures["day"].astype(np.int64)
    middles = pd.Series(_period_of(days, days.min(), is_weekly=False), days.index)
    hours = weekly(figures, middles, worked).sort_index()
    # A few days at either end of the table say little of their month.
    spans = days.groupby(middles).max() - days.groupby(middles).min() + 1
    few = hours.index[(spans < 7 - 2 * (worked <= 5)) & hours.index.isin(hours.index[[0, -1]])]
    notes = tuple(
        f"{month_in_words(pd.Timestamp(day, unit='D'))} is left out, as the table has under a week of it."
        for day in few
    )
    hours = hours.drop(index=few)
    fte = hours["paid_hours"].to_numpy() / paid_hours
    return _checked(MonthlyNeed(hours.index.to_numpy(), fte, days.min(), notes=notes), days.max()), hours


def of_fte(table: Intervals, paid_hours: float | None) -> MonthlyNeed:
    """Rows of days are a saved plan's, and add up as its intervals would. A day without a row was closed."""
    fte, cells = table.further["fte"].values, DataTable(table.table, table.row_numbers, {})
    if not np.all(table.length == DAY):
        return of_rows(table, fte)
    of_rows(table, np.nan_to_num(fte), may_close=True)  # It refuses repeated days and long gaps.
    rows = pd.DataFrame({"paid_hours": numbers(cells, cells.column("paid_hours")), "fte": fte})
    days = rows.groupby(_first_days(table).astype(np.int64)).sum(min_count=1)
    days = days.reindex(range(days.index[0], days.index[-1] + 1), fill_value=0.0).dropna()
    days = days.assign(day=days.index, weekday=days.index % 7).reset_index(drop=True)
    days = days[days.groupby("weekday")["fte"].transform("max") > 0]
    own = (worked := days["weekday"].nunique()) * days["paid_hours"].sum() / (days["fte"].sum() or 1)
    return _of_days(days, worked, paid_hours or round(own, 6))[0]


def of_plan(plan: Plan, paid_hours: float) -> MonthlyNeed:
    figures, worked, notes = on_calendar(plan)
    volumes = plan.volumes
    if volumes and volumes.table.length is not None and volumes.table.length.max() >= 7 * DAY:
        rows = weekly(figures[figures.index < len(plan.rows)], pd.Series(volumes.rows), worked)
        hours = rows.reindex(range(len(volumes.table.length)))
        need = of_rows(volumes.table, hours["paid_hours"].to_numpy() / paid_hours, may_close=True)
        hours = _by_day(volumes.table, np.zeros(len(hours))).join(hours, on="row")
        hours = hours.groupby(_period_of(hours["day"], need.first_day, is_weekly=False))[list(rows)].sum()
    elif plan.table.start is None or not has_date(plan.table.start.min()):
        raise _undated("the table has no dates to hire for")
    else:
        need, hours = _of_days(figures, worked, paid_hours)
    # By the square-root rule the busy hours grow with the calls, and the idle ones with their root.
    busy = (hours["work_hours"] / availability_of(plan.model) / hours["server_hours"]).clip(upper=1).fillna(1)
    by_month = busy.reindex(_period_of(need.days, 0, is_weekly=False), fill_value=1.0).to_numpy()
    return replace(need, elasticity=(1 + by_month) / 2, notes=(*notes, *need.notes))


def with_error(need: MonthlyNeed, table: Intervals | None, stated: float | None) -> MonthlyNeed:
    """Add the error of each period's total, from the table's columns or else as `stated`.

    Queues and the intervals of a day err together. So do the days of one row, but those of several only in part.
    """
    if table is None or "forecast_error" not in table.further:
        errors = np.full(len(need.fte), stated or 0.0)
        return replace(need, factor=SkewedFactor(errors, 2 * errors)) if stated else need
    columns = pd.DataFrame({name: found.values for name, found in table.further.items()})
    calls = columns["forecast_error"].fillna(stated or 0.0).to_numpy()
    skew = columns.get("forecast_skew", pd.Series(2 * calls)).fillna(pd.Series(2 * calls)).to_numpy()
    own = SkewedFactor(calls, skew).times_gamma(np.nan_to_num(columns.get("handle_time_error", 0.0)))
    assert table.length is not None
    work = table.erlangs * table.length if table.erlangs is not None else table.calls
    assert work is not None
    if table.erlangs is None and table.handle_time is not None:
        work = work * table.handle_time
    if (
        not stated
        and (blank := columns["forecast_error"].isna().to_numpy() & (np.nan_to_num(work) > 0)).any()
    ):
        raise InputError(
            f"{source_in_words(table.paths)} has no forecast error in {rows_in_words(table.row_numbers[blank])}: "
            "fill it in, with 0 if the need is certain, or give --forecast-error for such rows.",
            field="forecast_error",
        )
    daily = _by_day(table, np.nan_to_num(work) / np.maximum(table.length / DAY, 1))
    daily["spread"] = daily["value"] * np.asarray(own.error)[daily["row"]]
    daily["skew"] = daily["value"] * np.asarray(own.skew)[daily["row"]]
    daily = daily.groupby("day")[["value", "spread", "skew"]].sum()
    periods = _period_of(daily.index.to_numpy(), need.days[0] - 3, is_weekly=need.is_weekly)
    sums = daily.assign(square=daily["spread"] ** 2).groupby(periods).sum().reindex(need.days)
    together = DAYS_TOGETHER if table.length.max() < 7 * DAY else 1.0
    spread = np.sqrt(together * sums["spread"] ** 2 + (1 - together) * sums["square"])
    error, skew = ((part / sums["value"]).fillna(0.0).to_numpy() for part in (spread, sums["skew"]))
    return replace(need, factor=SkewedFactor(error, skew), errs_by_day=together < 1)
