"""Full-time equivalents are a plan's hours in a week, after shrinkage, over the paid hours of one person.

A period's week is its mean Monday, its mean Tuesday and so on. A closed day counts in those means, with no hours.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from dimension.errors import InputError, few
from dimension.models.units import DAY, HOUR, WEEK
from dimension.planning.inputs.volumes import Volumes, weeks_in
from dimension.planning.kinds import PlanKind
from dimension.planning.plan import Plan
from dimension.planning.totals import at_once
from dimension.readers.column import Floats, Labels, rows_in_words
from dimension.readers.opening_hours import OpeningHours
from dimension.readers.undated import has_date, has_weekday
from dimension.readers.values.stamps import wall_seconds

USUAL_PAID_HOURS, _USUAL_DAYS = 40.0, 5
USUAL_HOURS_NOTE = "One full-time equivalent is taken as 40 paid hours a week; --paid-hours sets that."
LONGEST_CLOSURE = 18
"""A longer run of days without rows is taken for a gap in the table. Two weeks and their weekends are shorter."""
_SUMS = ("calls", "work_hours", "server_hours", "paid_hours")


def _by_interval(plan: Plan) -> pd.DataFrame:
    """Return each interval's calls, and its hours: of work, on the phones, and paid under each plan."""
    hours, present = plan.lengths() / HOUR, 1 - plan.shrinkage
    calls = plan.calls() if plan.models.traffic == "arrival_rate" else np.nan
    # An assurance raises the demand that is staffed for, not the calls that are expected.
    margin = 1.0 if plan.demand.factors is None else plan.demand.factors
    columns = {
        "calls": calls / margin,
        "work_hours": plan.rows["offered_erlangs"] * hours / margin,
        "server_hours": plan.paid_servers * hours,
        "paid_hours": plan.paid_servers * hours / present,
    }
    classical = {name: plan.rows.get(f"{name}_servers") for name in plan.formulas}
    columns |= {name: servers * hours / present for name, servers in classical.items() if servers is not None}
    return pd.DataFrame(columns, dtype=float)[plan.rows["servers"].notna()]


def _days(plan: Plan) -> Floats:
    """Return each interval's day, counted from 1970."""
    table = plan.table
    if table.start is not None:
        seconds = wall_seconds(table.start)
        return seconds // DAY * (bool(plan.volumes) or np.ptp(seconds) >= DAY)  # one night is one day
    queues = np.zeros(len(plan.rows)) if table.queue is None else table.queue
    if pd.Series(plan.lengths()).groupby(queues).sum().max() > DAY:
        raise InputError(
            "--paid-hours needs to tell the days apart: add a column of times.", field="paid_hours"
        )
    return np.zeros(len(plan.rows))


def _dates(days: Floats) -> str:
    """Write days as dates, and a run of them as a range."""
    runs = np.split(days.astype("datetime64[D]"), np.flatnonzero(np.diff(days) > 1) + 1)
    return few((f"{run[0]}..{run[-1]}" if len(run) > 1 else run[0] for run in runs), 12)


def _absent_days(plan: Plan, days: Floats) -> tuple[Floats, Floats]:
    """Return the usually open days that no row covers: those that were closed, and those in long gaps."""
    table, hours = plan.volumes.table if plan.volumes else plan.table, plan.options.open
    if table.start is None or table.length is None or not has_date(table.start.min()) or not np.ptp(days):
        return np.zeros(0), np.zeros(0)
    # A row whose calls are missing covers its days too, since they are unknown and not closed.
    spans = np.unique(np.c_[wall_seconds(table.start) // DAY, np.maximum(table.length // DAY, 1)], axis=0)
    covered = np.unique(np.concatenate([np.arange(first, first + count) for first, count in spans]))
    usual = set(days % 7)
    expected = hours.days if hours else range(_USUAL_DAYS if np.ptp(days) < 7 else 0)
    if 2 * len(usual) > len(expected):  # A table of only Mondays stands for days like them.
        usual |= {(weekday - 3) % 7 for weekday in expected}  # Day zero was a Thursday.
    absent = np.setdiff1d(np.arange(covered[0], covered[-1]), covered)
    absent = absent[np.isin(absent % 7, list(usual))]
    is_gap = np.diff(covered)[np.searchsorted(covered, absent) - 1] > LONGEST_CLOSURE + 1
    return absent[~is_gap], absent[is_gap]


def on_calendar(plan: Plan) -> tuple[pd.DataFrame, int, list[str]]:
    """Return the intervals' figures with their days, the days worked in a week, and notes on what was assumed.

    Each closed day that the table leaves out is added after the intervals, as a row of zeros.
    """
    table, hours, days, notes = plan.table, plan.options.open, _days(plan), []
    closed, gaps = _absent_days(plan, days)
    figures = _by_interval(plan)
    added = pd.DataFrame(0.0, len(days) + np.arange(len(closed)), figures.columns[figures.notna().any()])
    figures, days = pd.concat([figures, added]) if len(closed) else figures, np.r_[days, closed]
    named = table.start is not None and has_weekday(table.start.min())
    figures = figures.assign(day=days[figures.index], weekday=days[figures.index] % 7 * named)
    seen = len(set(days % 7 * named))
    if hours and plan.volumes:
        worked = len({opens // DAY for opens, _ in hours.spans})
    elif seen >= _USUAL_DAYS or (named and np.ptp(days) >= 7):
        worked = max(seen, len(hours.days) if hours else 0)
    else:
        worked = len(hours.days) if hours else _USUAL_DAYS
    if worked != seen:
        own, remedy = "its days" if np.ptp(days) else "its one day", "" if hours else "; --open sets the days"
        notes.append(
            f"The table is not a whole week, so the headcount is for {worked} days a week like {own}{remedy}."
        )
    if table.start is not None and has_date(table.start.min()):
        daily = figures.groupby(["weekday", "day"])["paid_hours"].sum()
        idle = daily[(daily == 0) & (daily.groupby(level=0).transform("max") > 0)]
        closed = np.union1d(closed, idle.index.get_level_values("day"))
    if len(closed):
        notes.append(
            f"The headcount takes these days as closed, as they have no calls: {_dates(closed)}. If people are "
            "paid for them, count that in --shrinkage."
        )
    if len(gaps):
        first, last = gaps[[0, -1]].astype("datetime64[D]")
        notes.append(
            f"The headcount leaves out {len(gaps):,} days without rows, from {first} to {last}, as gaps in the "
            "table. If you are closed then, give rows with no calls."
        )
    return figures, worked, notes


def weekly(figures: pd.DataFrame, groups: "pd.Series[Any]", worked: int) -> pd.DataFrame:
    """Return each group's sums in a week: its mean Monday, its mean Tuesday and so on, scaled to the days worked."""
    by_day = figures.groupby([groups[figures.index], "weekday", "day"], sort=False).sum(min_count=1)
    weeks = by_day.groupby(level=[0, 1], sort=False).mean().groupby(level=0, sort=False).mean() * worked
    return weeks.assign(days=by_day.groupby(level=0).size())


def _periods(plan: Plan, closed: "pd.Series[float]") -> Labels:
    """Return the month, or the label of the row of volumes, of each interval and then of each closed day."""
    table, volumes = plan.table, plan.volumes
    if volumes and not volumes.dated:
        source = volumes.table
        texts = [cells for _, cells in source.table.items() if cells.dtype.kind == "O"]
        texts = [cells for cells in texts if source.queue is None or (cells.to_numpy() != source.queue).any()]
        names = (
            texts[0].astype(str).to_numpy(object) if texts else np.full(len(source.row_numbers), "", object)
        )
        assert table.start is not None
        weeks = pd.Series((wall_seconds(table.start) + 3 * DAY) // WEEK).rank(method="dense").astype(int)
        labels = pd.Series(names[volumes.rows]).groupby(weeks).transform("first")
        unique = labels.nunique() == weeks.max() and labels.ne("").all()
        return (labels if unique else "period " + weeks.astype(str)).to_numpy(object)
    if table.start is None or not has_date(table.start.min()):
        return np.full(len(plan.rows), "the table", object)
    start, unit = table.start.dt.tz_localize(None), "M"
    if volumes and volumes.table.start is not None and np.all(volumes.table.length == WEEK):
        start, unit = pd.Series(volumes.table.start.dt.tz_localize(None).to_numpy()[volumes.rows]), "D"
        closed = closed - (closed - wall_seconds(start).min() // DAY) % 7
    start = pd.Series(pd.DatetimeIndex(np.r_[start.to_numpy(), closed.to_numpy().astype("datetime64[D]")]))
    if unit == "M" and (start.max() - start.min()).days < 28:
        start = pd.Series(start.min(), start.index)
    periods = start.dt.to_period(unit)
    form = "%b %Y" if unit == "M" else "week of %Y-%m-%d"
    return periods.map({period: period.strftime(form) for period in periods.unique()}).to_numpy(object)


def with_headcount(plan: Plan) -> Plan:
    if plan.volumes is None:
        plan = plan.warned(*_on_opening_hours(plan))
    return plan if plan.volumes is None and plan.options.paid_hours is None else with_fte(plan)


def with_fte(plan: Plan) -> Plan:
    table, model, volumes, options = plan.table, plan.model, plan.volumes, plan.options
    paid, count = options.paid_hours or USUAL_PAID_HOURS, len(plan.rows)
    figures, worked, warnings = on_calendar(plan)
    labels = _periods(plan, figures["day"][figures.index >= count])
    weeks = weekly(figures.sort_values("day", kind="stable"), pd.Series(labels), worked)
    peaks = at_once(table, model, plan.rows["servers"]).astype(float).groupby(labels[:count]).max().to_dict()
    mean = weeks.mul(weeks["days"], axis=0).sum(min_count=1) / weeks["days"].sum()
    decision = {"fte": mean["paid_hours"] / paid, "peak_fte": weeks["paid_hours"].max() / paid}
    summary: dict[str, object] = {"paid_hours": paid, **_figures(mean, paid)}
    summary["periods"] = [
        {"period": label, **_figures(week, paid), "peak_servers": int(peaks.get(label, 0))}
        for label, week in weeks.iterrows()
    ]
    summary["classical_fte"] = {name: mean[name] / paid for name in plan.formulas if mean.get(name, 0) > 0}
    if volumes and (hours := options.open):
        summary |= {"open": hours.text, "open_hours": hours.seconds / HOUR, "profile": volumes.profile.words}
        figures = figures[figures.index < count]
        fte = weekly(figures, pd.Series(volumes.rows), worked)["paid_hours"] / paid
        plan = replace(plan, volume_rows=_by_volume(plan, volumes, hours, figures, fte))
    if (shifts := plan.evidence.get("shifts")) and (total := figures["paid_hours"].sum()):
        # People are hired to work the shifts, which hold more hours than the intervals need.
        decision = {name: fte * cast(float, shifts["paid_hours"]) / total for name, fte in decision.items()}
        summary["roster_fte"] = decision["fte"]
    if options.paid_hours is None:
        warnings.append(USUAL_HOURS_NOTE)
    return (
        replace(plan, decision={**decision, **plan.decision})
        .with_evidence(headcount=summary)
        .warned(*warnings)
    )


def _figures(week: "pd.Series[float]", paid: float) -> dict[str, float]:
    return {"fte": week["paid_hours"] / paid, **{f"weekly_{name}": week[name] for name in _SUMS}}


def _by_volume(
    plan: Plan, volumes: Volumes, hours: OpeningHours, figures: pd.DataFrame, fte: "pd.Series[float]"
) -> pd.DataFrame:
    """The hours are those of the row's whole day, week or month, and `fte` is at the row's pace."""
    lengths = volumes.table.length
    assert lengths is not None
    sums = figures[["server_hours", "paid_hours"]].groupby(volumes.rows[figures.index]).sum()
    if not volumes.dated:
        sums = sums.mul(weeks_in(lengths, hours)[sums.index], axis=0)
    peaks = plan.rows["servers"].groupby(volumes.rows).max()
    return pd.DataFrame({"fte": fte, "peak_servers": peaks}).join(sums).reindex(range(len(lengths)))


def _on_opening_hours(plan: Plan) -> Iterator[str]:
    """Say what --open means for a table of intervals whose calls cannot wait."""
    table, options = plan.table, plan.options
    if options.open is None or plan.kind not in (PlanKind.POOL, PlanKind.GROUPS):
        return
    if table.start is not None and table.length is not None and has_weekday(table.start.min()):
        closed = ~options.open.holds(wall_seconds(table.start), table.length) & (plan.calls() > 0)
        if closed.any():
            where = rows_in_words(table.row_numbers[closed])
            yield f"There are calls outside --open in {where}. They are staffed all the same: remove them if not."
    if options.paid_hours is None:
        yield "The rows are intervals already, so --open changes no staffing; with --paid-hours it gives a headcount."
