"""The upgrade lists of voice cells and of data cells share these tables, charts and words."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from dimension.reporting.document import Axis, Block, Chart, Mark, Section, Series, Table
from dimension.reporting.pages.plan.view import PlanView
from dimension.reporting.words import NOTHING, counted, percent, sentence, show

Columns = Mapping[str, tuple[str, Callable[[Any], str]]]
"""By name, a column's heading and how its values are shown."""

_SHARED: Columns = {
    "action": ("Action", str),
    "busy_hour": ("Busy hour", str),
    "headroom": ("Room to grow", lambda share: percent(share, 2)),
    "growth": ("Growth a year", lambda share: f"{share:.0%}"),
    "months_left": ("Months left", "{:.1f}".format),
    "passes_target_in": ("Passes its target in", str),
    "at_the_earliest": ("Or as soon as", str),
    "note": ("Why", lambda note: sentence(str(note))),
}
_BUSY_HOURS = {
    "time-consistent": "The busy hour is time-consistent: for each {}, the hour of the day with the highest mean",
    "daily-peak": "The busy hour is the daily peak: for each {}, the mean of each day's busiest hour",
}
_CHART_MONTHS = 36


def cell_name(view: PlanView, position: int) -> str:
    queue = view.table.queue
    if queue is None and len(view.rows) == 1:
        return f"The {view.place_word}"
    return view.row_words(position) if queue is None or view.start is not None else str(queue[position])


def cell_table(view: PlanView, rows: pd.DataFrame, own: Columns, names: list[str], full: bool) -> list[Block]:
    """List no more rows than can be read, with those of the named columns that they have."""
    columns, most = {**_SHARED, **own}, 40 if full else 10
    shown, wanted = rows.head(most), [name for name in names if name in rows]
    cells = [
        [NOTHING if pd.isna(x) else columns[name][1](x) for x in shown[name].tolist()] for name in wanted
    ]
    header = [sentence(view.place_word), *(columns[name][0] for name in wanted)]
    table = Table(header, list(zip([cell_name(view, k) for k in shown.index], *cells, strict=True)))
    if len(rows) > most:
        return [table, f"{len(rows) - most:,} more follow; --out FILE.xlsx saves the whole list."]
    return [table] if len(rows) else []


def month_columns(view: PlanView) -> list[str]:
    return ["passes_target_in", "at_the_earliest"] if "passes_target_in" in view.rows else ["months_left"]


def growth_section(view: PlanView, listed: list[Block], full: bool) -> Section:
    """`listed` shows the cells that pass a target within a year."""
    found, place = view.result.evidence.upgrades, view.place_word
    if "growth" not in found:
        return Section("", [])
    blocks = listed or [f"No further {place} passes its target within a year."]
    title = f"With {percent(found.growth)} growth a year"
    if "growth_error" in found:
        assurance = view.result.plan.errors.assurance
        sure = f"A {place} passes its target before the month given with a chance of {percent(1 - (assurance or 0.5))}"
        sure += (
            "."
            if assurance
            else ", and before the earliest month with one of 10%; --assurance plans for that."
        )
        title = f"With each {place}'s own growth"
        blocks.append(
            f"The median {place} grows by {found.growth:.0%} a year, and its traffic a year from now has a standard "
            f"error of {found.growth_error:.0%}. Seasons are not told from trends, and no month is given beyond five "
            f"years. {sure}"
        )
    if full:
        months = np.arange(_CHART_MONTHS + 1)
        passed = np.searchsorted(np.sort(view.rows["months_left"].dropna()), months, side="right")
        x, y = Axis("months from the table's end", "count"), Axis(f"{place}s past the target", "count")
        caption = f"{sentence(y.label)} as the traffic grows, if nothing is added."
        blocks.append(Chart(caption, x, y, [Series("", months, passed, "steps")], [Mark("a year", x=12)]))
    return Section(title, blocks)


def has_hours(view: PlanView) -> bool:
    return "busy_hour" in view.rows or "uplink_busy_hour" in view.rows


def busy_hour_words(view: PlanView) -> str:
    found = view.result.evidence.upgrades
    if found.busy_hour not in _BUSY_HOURS:
        return "Each row is judged as it stands."
    how = _BUSY_HOURS[found.busy_hour].format(view.place_word)
    if not has_hours(view):
        how = "The table has no hours, so its rows stand for busy hours"
    most = "up to " if "days" in view.rows and view.rows["days"].nunique() > 1 else ""
    return f"{how}, over {most}{counted(found.days, 'day')}."


def actions_table(view: PlanView) -> Table:
    actions = view.result.evidence.upgrades.actions
    rows = [[sentence(name), show(count)] for name, count in actions.items() if count]
    return Table(["Action", f"{sentence(view.place_word)}s"], rows)
