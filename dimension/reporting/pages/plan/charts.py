"""This part of a plan's page draws its rows as charts."""

import pandas as pd

from dimension.reporting.document import Axis, Block, Chart, Section, Series
from dimension.reporting.labels import axis_of
from dimension.reporting.pages.plan.view import PlanView
from dimension.reporting.steps import stepped
from dimension.reporting.words import sentence

MOST_STEPS, _MOST_DOTS = 700, 3000


def sections(view: PlanView, full: bool) -> list[Section]:
    return [Section("The plan in pictures", _charts(view))] if full else []


def _charts(view: PlanView) -> list[Block]:
    if not view.over_time:
        return [_by_traffic(view)] if view.result.plan.has_calls else []
    assert view.start is not None
    columns = list(view.curves)
    by_start = view.rows[columns].astype(float).groupby(view.start).sum(min_count=1)
    days = pd.DatetimeIndex(by_start.index).normalize()
    if days.nunique() <= 8 and len(by_start) <= MOST_STEPS:
        return [_steps(view, by_start)]
    word, curves = view.model.server_word, view.curves
    by_row = view.rows[columns].astype(float).mul(view.rows["hours"], axis=0)
    hours = by_row.groupby(view.start.dt.normalize()).sum(min_count=1)
    span = "for each day"
    if len(hours) > 62:
        hours = hours.resample("W-MON", label="left", closed="left").mean()
        span = "a day, averaged by week"
    daily = [
        Series(curves[name], hours.index, hours[name], "marked" if len(hours) < 40 else "line")
        for name in columns
    ]
    clock = by_start.groupby((by_start.index - days).total_seconds() / 3600)
    typical, band = clock.mean(), (clock["servers"].min(), clock["servers"].max())
    profile = [
        Series(curves[name], typical.index, typical[name], band=band if name == "servers" else None)
        for name in columns
    ]
    caption = "The average day. The band runs from the quietest day to the busiest."
    average = Chart(caption, Axis("hour of the day", "count"), axis_of(view.model, "servers"), profile)
    by_day = Chart(sentence(f"{word}-hours {span}."), Axis("day", "date"), Axis(f"{word}-hours"), daily)
    return [average, by_day] if len(hours) > 1 else [average]


def as_steps(view: PlanView, by_start: pd.DataFrame) -> pd.DataFrame:
    assert view.start is not None
    return stepped(by_start, view.rows["hours"].groupby(view.start).max())


def _steps(view: PlanView, by_start: pd.DataFrame) -> Chart:
    steps = as_steps(view, by_start)
    series = [
        Series(label, steps.index, steps[name], "filled" if name == "servers" else "steps")
        for name, label in view.curves.items()
    ]
    word = view.model.server_word
    caption = sentence(
        f"{word}s needed in each interval{', all queues together' if view.places > 1 else ''}."
    )
    return Chart(caption, Axis("time", "hours"), axis_of(view.model, "servers"), series)


def _by_traffic(view: PlanView) -> Chart:
    rows = view.rows.dropna(subset=["servers"]).sort_values("offered_erlangs")
    rows = rows.iloc[:: -(-len(rows) // _MOST_DOTS)]
    series = [
        Series(label, rows["offered_erlangs"], rows[name].astype(float), "points")
        for name, label in view.curves.items()
    ]
    y = axis_of(view.model, "servers")
    return Chart(
        sentence(f"{y.label} against traffic, one dot a row."), Axis("offered traffic (erlangs)"), y, series
    )
