"""This part of a plan's page shows its rows as a table of readable length."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dimension.readers.undated import day_in_words
from dimension.reporting.document import Section, Table
from dimension.reporting.labels import heading_of, value_of
from dimension.reporting.pages.plan.groups import MOST_GROUPS
from dimension.reporting.pages.plan.view import PlanView
from dimension.reporting.words import sentence, show, tenths

_MOST_MEASURES = 3


def sections(view: PlanView, full: bool) -> list[Section]:
    return [_listing(view, full)]


def _cells(column: "pd.Series[float]") -> list[float | None]:
    return [None if pd.isna(value) else value for value in column.tolist()]


def _listing(view: PlanView, full: bool) -> Section:
    """List every row if they are few; else totals by queue or by a span of time, or the largest rows."""
    most = 60 if full else 32
    if len(view.rows) <= most:
        title = sentence(f"{view.row_word} by {view.row_word}")
        return Section(title, [_rows_table(view, list(range(len(view.rows))))], folded=len(view.rows) > 12)
    note = [] if full else [f"--out FILE.xlsx saves all {len(view.rows):,} rows."]
    if view.over_time:
        for name, key in _groupings(view):
            if len(pd.unique(key)) <= most:
                return Section(f"By {name}", [_sums_table(view, name, key), *note])
    order = view.rows.sort_values(["servers", "offered_erlangs"], ascending=False).index
    return Section(f"The largest {view.row_word}s", [_rows_table(view, list(order[:15])), *note])


def _groupings(view: PlanView) -> Iterator[tuple[str, NDArray[np.object_]]]:
    """Yield the ways to sum the rows, the finest first: a name, and each row's label."""
    assert view.start is not None
    if view.places > 1:
        yield "queue", np.asarray(view.table.queue)
    spans: list[tuple[str, str, Callable[[pd.Timestamp], str]]] = [
        ("hour", "h", "{:%H}:00".format),
        ("day", "D", day_in_words),
        ("month", "M", "{:%b %Y}".format),
        ("year", "Y", "{:%Y}".format),
    ]
    for name, unit, words in spans[view.start.dt.normalize().nunique() > 1 :]:
        periods = view.start.dt.to_period(unit)
        yield (
            name,
            periods.map({period: words(period.start_time) for period in periods.unique()}).to_numpy(),
        )


def _rows_table(view: PlanView, positions: list[int]) -> Table:
    rows, word = view.rows.iloc[positions], view.model.server_word
    columns: dict[str, list[str]] = {}
    if view.table.queue is not None and view.places > 1:
        columns[sentence(view.place_word)] = [str(view.table.queue[k]) for k in positions]
    if view.start is not None:
        one_day = view.start.dt.normalize().nunique() == 1
        columns["Start"] = [view.when(k)[-5:] if one_day else view.when(k) for k in positions]
    columns = columns or {"Row": [view.row_name(k).removeprefix("row ") for k in positions]}
    shown = {"offered_erlangs": "Erlangs"} if view.result.plan.has_calls else {}
    shown["servers"] = sentence(f"{word}s")
    if view.result.plan.options.fractional and "servers_fractional" in rows:
        shown["servers_fractional"] = "Fractional"
    if kit := view.model.equipment():
        shown[f"{kit.word}s"] = sentence(f"{kit.word}s")
    shown |= {name: sentence(name) for name in view.model.reserved() if rows[name].any()}
    if (rows["scheduled"] != rows["servers"]).any():
        shown["scheduled"] = "Scheduled"
    if "roster" in view.result.evidence:
        shown["on_duty"] = "On duty"
    if not (shared := view.result.plan.shared):
        shown |= {name: sentence(label) for name, label in view.curves.items() if name != "servers"}
    elif 1 < len(shared.counts) <= MOST_GROUPS:
        # The space keeps a group's name from replacing a column of the same heading.
        shown |= {count.field: f"{name} " for name, count in shared.counts.items()}
    if "backlog" in rows:
        rows, shown["backlog"] = rows.assign(backlog=rows["backlog"].round()), "Backlog at the end"
    columns |= {label: [show(value) for value in _cells(rows[name])] for name, label in shown.items()}
    rush = " in a rush" if view.is_rush else ""
    rush += ", as needed" if "roster" in view.result.evidence else ""
    for prefix, whose in (("", rush), ("actual_", ", actual")):
        for name in view.aimed_at[: 1 if prefix else _MOST_MEASURES]:
            if prefix + name in rows and not (shared and "unrefined_servers" in rows):
                values = [value_of(view.model, name, value) for value in _cells(rows[prefix + name])]
                columns[heading_of(view.model, name) + whose] = values
    return Table([heading.strip() for heading in columns], list(zip(*columns.values(), strict=True)))


def _sums_table(view: PlanView, name: str, key: NDArray[np.object_]) -> Table:
    assert view.start is not None
    shown = {"servers": sentence(f"{view.model.server_word}-hours")}
    if (view.rows["scheduled"] != view.rows["servers"]).any():
        shown["scheduled"] = "Scheduled hours"
    shown |= {
        column: f"{sentence(label)} hours" for column, label in view.curves.items() if column != "servers"
    }
    order = view.start.sort_values(kind="stable").index
    rows, key = view.rows.loc[order], key[order]
    if view.result.plan.options.fractional:
        rows = rows.assign(servers=view.result.plan.paid_servers, scheduled=rows["scheduled_fractional"])
    hours = rows[list(shown)].astype(float).mul(rows["hours"], axis=0).groupby(key, sort=False).sum()
    peaks = rows["servers" if name == "queue" else "at_once"].astype(float).groupby(key).max().to_dict()
    cells = [
        [str(label), show(peaks[label]), *(tenths(value if value < 1000 else round(value)) for value in sums)]
        for label, sums in hours.iterrows()
    ]
    return Table([sentence(name), "Peak", *shown.values()], cells)
