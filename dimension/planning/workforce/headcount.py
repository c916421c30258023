"""Full-time equivalents are a plan's hours in a week, after shrinkage, over the paid hours of one person."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from dimension.errors import InputError
from dimension.models.units import DAY, HOUR, WEEK
from dimension.planning.inputs.volumes import Volumes, weeks_in
from dimension.planning.kinds import PlanKind
from dimension.planning.plan import Plan
from dimension.planning.totals import at_once
from dimension.readers.column import Integers, Labels, rows_in_words
from dimension.readers.opening_hours import OpeningHours
from dimension.readers.undated import has_date, has_weekday
from dimension.readers.values.stamps import wall_seconds

USUAL_PAID_HOURS, _USUAL_DAYS = 40.0, 5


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


def _calendar(plan: Plan) -> tuple[pd.DataFrame, int, list[str]]:
    """Return each interval's day and weekday, the days worked in a week, and a note if that was assumed."""
    table, volumes, hours = plan.table, plan.volumes, plan.options.open
    if table.start is None:
        queues = np.zeros(len(plan.rows)) if table.queue is None else table.queue
        if pd.Series(plan.lengths()).groupby(queues).sum().max() > DAY:
            raise InputError(
                "--paid-hours needs to tell the days apart: add a column of times.", field="paid_hours"
            )
        days = np.zeros(len(plan.rows))
    else:
        seconds = wall_seconds(table.start)
        days = seconds // DAY * (bool(volumes) or np.ptp(seconds) >= DAY)  # one night is one day
    named = table.start is not None and has_weekday(table.start.min())
    calendar = pd.DataFrame({"weekday": days % 7 * named, "day": days})
    seen = calendar["weekday"].nunique()
    if hours and volumes:
        worked = len({opens // DAY for opens, _ in hours.spans})
    elif seen >= _USUAL_DAYS or (named and np.ptp(days) >= 7):
        worked = max(seen, len(hours.days) if hours else 0)
    else:
        worked = len(hours.days) if hours else _USUAL_DAYS
    own, remedy = "its days" if np.ptp(days) else "its one day", "" if hours else "; --open sets the days"
    said = f"The table is not a whole week, so the headcount is for {worked} days a week like {own}{remedy}."
    return calendar, worked, [said] if worked != seen else []


def _weekly(
    figures: pd.DataFrame, groups: Labels | Integers, calendar: pd.DataFrame, worked: int
) -> pd.DataFrame:
    """Return each group's sums in a week: its mean Monday, its mean Tuesday and so on, scaled to the days worked."""
    keys = [pd.Series(groups)[figures.index], *(calendar[name][figures.index] for name in ("weekday", "day"))]
    by_day = figures.groupby(keys, sort=False).sum(min_count=1)
    weeks = by_day.groupby(level=[0, 1], sort=False).mean().groupby(level=0, sort=False).mean() * worked
    return weeks.assign(days=by_day.groupby(level=0).size())


def _periods(plan: Plan) -> Labels:
    """Return each interval's month, or the label of its row of volumes."""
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
    elif (start.max() - start.min()).days < 28:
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
    paid, figures = options.paid_hours or USUAL_PAID_HOURS, _by_interval(plan)
    calendar, worked, warnings = _calendar(plan)
    if table.start is not None:
        figures = figures.iloc[np.argsort(wall_seconds(table.start)[figures.index], kind="stable")]
    labels = _periods(plan)
    weeks = _weekly(figures, labels, calendar, worked)
    peaks = at_once(table, model, plan.rows["servers"]).astype(float).groupby(labels).max().to_dict()
    mean = weeks.mul(weeks["days"], axis=0).sum(min_count=1) / weeks["days"].sum()
    decision = {"fte": mean["paid_hours"] / paid, "peak_fte": weeks["paid_hours"].max() / paid}
    summary: dict[str, object] = {"paid_hours": paid, **_figures(mean, paid)}
    summary["periods"] = [
        {"period": label, **_figures(week, paid), "peak_servers": int(peaks[label])}
        for label, week in weeks.iterrows()
    ]
    summary["classical_fte"] = {name: mean[name] / paid for name in plan.formulas if mean.get(name, 0) > 0}
    if volumes and (hours := options.open):
        summary |= {"open": hours.text, "open_hours": hours.seconds / HOUR, "profile": volumes.profile.words}
        fte = _weekly(figures, volumes.rows, calendar, worked)["paid_hours"] / paid
        plan = replace(plan, volume_rows=_by_volume(plan, volumes, hours, figures, fte))
    if (shifts := plan.evidence.get("shifts")) and (total := figures["paid_hours"].sum()):
        # People are hired to work the shifts, which hold more hours than the intervals need.
        decision = {name: fte * cast(float, shifts["paid_hours"]) / total for name, fte in decision.items()}
        summary["roster_fte"] = decision["fte"]
    if options.paid_hours is None:
        warnings.append(
            f"One full-time equivalent is taken as {paid:g} paid hours a week; --paid-hours sets that."
        )
    return (
        replace(plan, decision={**decision, **plan.decision})
        .with_evidence(headcount=summary)
        .warned(*warnings)
    )


def _figures(week: "pd.Series[float]", paid: float) -> dict[str, float]:
    names = ("calls", "work_hours", "server_hours", "paid_hours")
    return {"fte": week["paid_hours"] / paid, **{f"weekly_{name}": week[name] for name in names}}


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
