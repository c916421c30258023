"""Show how each part moved a forecast, and draw the far days beside the history."""

from typing import Literal

import numpy as np
import pandas as pd

from dimension.commands.results.forecast import DayEffect, ForecastResult
from dimension.estimation.forecasting.history import CALL_IN_ERLANGS
from dimension.models.units import DAY
from dimension.reporting.document import Axis, Block, Chart, Section, Series, Table
from dimension.reporting.words import counted

_PARTS = {
    "recent_level": "Ordinary days at the recent level",
    "long_run_level": "Passing swings, and the return to the long-run level",
    "growth": "Growth of {:+.1%} a year",
    "season": "The yearly season, from where it stands now",
    "holidays": "Worked holidays, and the days around holidays",
    "year_end": "The year's end",
    "events": "Your events",
    "closed_days": "Closed days",
    "today": "Today's calls so far",
    "own_totals": "Your totals by month",
}
_LEAST_SHARE = 0.0005
_MOST_EFFECTS, _MOST_IN_BRIEF, _YEARS_DRAWN = 40, 8, 3


def _source(effect: DayEffect) -> str:
    if effect.given:
        return "given"
    return f"seen {counted(effect.times_seen, 'time')}" if effect.times_seen else "not seen before"


def _effects(effects: list[DayEffect], most: int) -> list[Block]:
    largest = sorted(effects, key=lambda own: (own.kind != "event", -abs(own.change)))[:most]
    lines = [
        [
            own.first_day + (f" to {own.last_day}" if own.last_day != own.first_day else ""),
            own.name + (f" ({own.queue})" if own.queue else ""),
            f"{own.change:+.0%}",
            _source(own),
        ]
        for own in sorted(largest, key=lambda own: own.first_day)
    ]
    more = (
        [f"These are {most} of {len(effects):,}: the events, and then the largest."]
        if len(effects) > most
        else []
    )
    return [Table(["Days", "Holiday or event", "Effect", "Source"], lines), *more] if lines else []


def _moves_chart(result: ForecastResult) -> list[Block]:
    """Draw each part's share of the recent level, by week."""
    stages = result.made.stages()
    weeks = stages.groupby(np.arange(len(stages)) // 7).sum()[: len(stages) // 7]
    moves, firsts = (
        weeks.diff(axis=1).div(weeks.iloc[:, 0], axis=0),
        pd.to_datetime(stages.index[::7], unit="D"),
    )
    series = [
        Series(str(name).replace("_", " "), firsts[: len(weeks)], own)
        for name, own in moves.items()
        if own.abs().max() > 0.01
    ]
    caption = "How far each part moves a week's calls from the recent level."
    return (
        [Chart(caption, Axis("week", "date"), Axis("change", "share"), series)]
        if series and len(weeks) > 3
        else []
    )


def moves(result: ForecastResult, full: bool) -> Section:
    """A brief answer has this section only if a part is large, or the planner gave one."""
    parts, effects = result.evidence.get("parts", []), result.evidence.get("effects", [])
    given = {"growth", "months", "events"} & set(result.to_dict()["inputs"]["forecast"])
    if not parts or not (full or effects or given or any(abs(own.share) > 0.02 for own in parts[1:])):
        return Section("", [])
    growth, has_calls = result.evidence.yearly_growth, "calls" in parts[0]
    lines = [
        [
            _PARTS[own.name].format(growth),
            *([f"{round(own.calls):{'+' if k else ''},}"] if has_calls else []),
            f"{own.share:+.1%}" if k else "100%",
        ]
        for k, own in enumerate(parts)
        if abs(own.share) >= _LEAST_SHARE or own.name in given
    ]
    total = [f"{result.decision.calls:,.0f}"] if has_calls else []
    lines.append(["The forecast", *total, f"{sum(own.share for own in parts):.1%}"])
    blocks: list[Block] = [
        Table(["Part", *(["Calls"] if has_calls else []), "Share"], lines, [len(lines) - 1])
    ]
    blocks += _moves_chart(result) if full else []
    return Section(
        "What moved the forecast", blocks + _effects(effects, _MOST_EFFECTS if full else _MOST_IN_BRIEF)
    )


def far_chart(result: ForecastResult, whose: str) -> Chart:
    """Draw whole weeks, or the history's own periods, since single days would hide the year's course."""
    made, is_calls = result.made, "calls" in result.table
    past = pd.concat([queue.history for queue in made.queues.values()], axis=1).sum(axis=1).sort_index()
    rows, now = pd.concat(queue.rows for queue in made.queues.values()), int(made.days[0])
    edges = now + 7 * np.arange(-52 * _YEARS_DRAWN, len(made.days) // 7 + 1)
    if made.edges is not None:
        edges = np.r_[past.index[past.index > now - 365 * _YEARS_DRAWN], made.edges]
    edges = edges[(edges >= past.index[0]) & (edges <= made.days[-1] + 1)]

    def summed(calls: "pd.Series[float]") -> "pd.Series[float]":
        totals = (
            calls.groupby(np.searchsorted(edges, calls.index, side="right"))
            .sum()
            .reindex(range(1, len(edges)))
        )
        scale = 1 if is_calls else CALL_IN_ERLANGS / DAY / np.diff(edges)
        return pd.Series(totals.to_numpy() * scale, pd.to_datetime(edges[:-1], unit="D"))

    before, coming = summed(past), summed(rows.set_index(rows["start"] // DAY)["calls"])
    style: Literal["line", "marked"] = "line" if made.edges is None else "marked"
    series = [Series("history", before.index, before, style), Series("forecast", coming.index, coming, style)]
    unit, name = "week" if made.edges is None else "period", "calls" if is_calls else "mean erlangs"
    return Chart(f"The {name} of each {unit}{whose}.", Axis(unit, "date"), Axis(name), series)
