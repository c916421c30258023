"""This part of a plan's page shows the work that can wait."""

import pandas as pd

from dimension.reporting.document import Axis, Block, Bullets, Chart, Section, Series
from dimension.reporting.pages.plan.days import by_day
from dimension.reporting.pages.plan.view import PlanView
from dimension.reporting.words import counted, tenths
from dimension.sources import along_axis

_MOST_POINTS = 3000
_ASSUMED = (
    "Items are taken in order of arrival, and count as answered when someone starts on them.",
    "The deadline runs on the clock, through nights and weekends. Nobody works in a gap of the table.",
    "Whoever goes off duty finishes the item in hand.",
    "What is left at the table's end is taken up at the next opening: by --open, or else the next day.",
)


def _chart(view: PlanView) -> Chart:
    backlog = view.rows["backlog"].astype(float)
    if view.start is None:
        x, values = Axis("row", "count"), backlog.set_axis(along_axis(view.table.row_numbers.tolist()))
    else:
        ends = view.start + pd.to_timedelta((3600 * view.rows["hours"]).round(), unit="s")
        x, values = Axis("time", "date"), backlog.groupby(ends).sum()
        # Nothing changes while the queue is closed.
        values = values.reindex(values.index.union(pd.Index(view.start.unique()))).ffill()
        values = values.fillna(view.result.evidence.backlog.opening)
        if len(values) > _MOST_POINTS:
            values = values.resample("D").max().dropna()
    series = [Series("backlog", values.index, values, "marked" if len(values) < 60 else "line")]
    return Chart("Items waiting, if arrivals and handle times are at their means.", x, Axis("items"), series)


def sections(view: PlanView, full: bool) -> list[Section]:
    result = view.result
    if not view.is_deferred:
        return []
    backlog, days = result.evidence.backlog, result.evidence.days
    work, left = (tenths(hours) for hours in (days.work_hours, days.hours_left_at_closing))
    blocks: list[Block] = [
        "This work carries over between intervals and days, so the staffing is as even as its deadline allows; "
        f"--work live sizes each interval alone. The backlog starts at {counted(backlog.opening, 'item')}, "
        f"peaks at {backlog.peak:,.0f} and ends at {backlog.closing:,.0f} if all goes as on average.",
        f"The plan was simulated {days.replications:,} times, on random numbers that the search had not used, and "
        f"meets its targets on each day's arrivals. Of the {work} hours of work, {left} are left at the end "
        "on average.",
        *by_day(result),
    ]
    if backlog.opening or backlog.closing:
        blocks.append("The classical plans know no backlog: they staff each interval's arrivals alone.")
    return [Section("The backlog", [*blocks, _chart(view), Bullets(_ASSUMED)] if full else blocks)]
