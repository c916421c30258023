"""Show the days that were replayed against the calls that came, on the pages of `plan` and `forecast`."""

from collections.abc import Sequence

import pandas as pd

from dimension.commands.results.replay import Replayed, ReplayedDay
from dimension.models.base import Model
from dimension.objectives.targets import Target
from dimension.reporting.document import Axis, Block, Chart, Mark, Series, Table
from dimension.reporting.labels import axis_of, heading_of, value_of
from dimension.reporting.words import counted, percent, tenths

_MOST_LISTED = 14


def day_word(days: Sequence[ReplayedDay]) -> str:
    return "queue-day" if len({day.queue for day in days}) > 1 else "day"


def days_met_words(found: Replayed, noun: str) -> str:
    return f"{found.days_met:,} of {counted(found.days, noun)} ({found.days_met / found.days:.0%})"


def day_blocks(
    model: Model, targets: Sequence[Target], found: Replayed, days: Sequence[ReplayedDay], *, full: bool
) -> list[Block]:
    """List every day if they are few, else the worst of those that missed. Add a chart in a full report."""
    names, blocks = list(found.measures)[:2], list[Block]()
    listed, missed = list(days), sorted((day for day in days if not day.met), key=lambda day: day.chance)
    if len(days) > _MOST_LISTED:
        listed = sorted(missed[:_MOST_LISTED], key=lambda day: day.day)
        which = "The days" if len(missed) <= _MOST_LISTED else f"{_MOST_LISTED} of the days"
        if listed:
            blocks.append(f"{which} that missed:")
    rows = [
        [
            day.day if day_word(days) == "day" else f"{day.day} ({day.queue})",
            f"{day.forecast_calls:,.0f}",
            f"{day.calls:,.0f}",
            tenths(day.server_hours),
            *(value_of(model, name, day.measures.get(name)) for name in names),
            percent(day.chance, 2),
        ]
        for day in listed
    ]
    header = ["Day", "Forecast", "Came", "Hours", *(heading_of(model, n) for n in names), "Runs that met"]
    marked = [k for k, day in enumerate(listed) if not day.met and len(listed) == len(days)]
    blocks += [Table(header, rows, marked)] if rows else []
    if abs(found.expected_days_met - found.days_met) >= 1:
        blocks.append(
            "A day counts as met if most of its simulated runs meet the targets. Summing their shares instead, "
            f"{found.expected_days_met:,.1f} are met."
        )
    if full and len(days) > 1:
        series = []
        for label, own in ("met", [day for day in days if day.met]), ("missed", missed):
            dates = pd.to_datetime([day.day for day in own])
            values = [day.measures.get(names[0]) for day in own]
            series += [Series(label, dates, values, "points")] if own else []
        marks = [Mark("target", y=target.value) for target in targets if target.measure == names[0]]
        y = axis_of(model, names[0])
        blocks.append(
            Chart(f"Each day's {y.label} with the calls that came.", Axis("day", "date"), y, series, marks)
        )
    return blocks
