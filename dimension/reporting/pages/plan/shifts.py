"""This part of a plan's page shows its shifts."""

import pandas as pd

from dimension.commands.results.shifts import GivenRoster, ShiftCover
from dimension.planning.kinds import PlanKind
from dimension.reporting.document import Axis, Block, Chart, Section, Series, Table
from dimension.reporting.labels import facts, heading_of, value_of
from dimension.reporting.pages.plan.charts import MOST_STEPS, as_steps
from dimension.reporting.pages.plan.view import PlanView
from dimension.reporting.words import counted, figure, percent, sentence, show, tenths

_MOST_ROWS, _MOST_ROWS_IN_A_REPORT = 30, 400


def sections(view: PlanView, full: bool) -> list[Section]:
    if "roster" in view.result.evidence:
        return _of_roster(view, full)
    if "shifts" not in view.result.evidence:
        return []
    summary = view.result.evidence.shifts
    table = pd.DataFrame(
        map(dict, summary.roster), columns=["day", "queue", "shift", "people", "cost", "start"]
    )
    keys = [key for key in ("day", "queue") if table[key].nunique() > 1]
    count = "Shifts worked" if "day" in keys and len(table) > _MOST_ROWS else "People"
    if len(table) > _MOST_ROWS:
        keys, table = [], table.sort_values("start", kind="stable")
    keys.append("shift")
    totals = table.groupby(keys, sort=False)[["people", "cost"]].sum().reset_index().head(_MOST_ROWS)
    rows = [
        [*map(str, labels), show(people), figure(cost, 9)]
        for *labels, people, cost in totals.itertuples(index=False)
    ]
    word = "group" if view.result.plan.kind is PlanKind.GROUPS else "queue"
    header = [sentence(word if key == "queue" else key) for key in keys]
    blocks: list[Block] = [_cost(summary), Table([*header, count, "Cost"], rows)]
    if word == "group":
        blocks.append("Each group works its own shifts, and a shift costs its own cost times the group's.")
    if summary.get("shift_max") == "all":
        blocks.append(f"A shift's max holds for all {word}s together.")
    elif "shift_max" in summary:
        blocks.append(
            f"A shift's max holds for each {word} on its own; --shift-max all shares it among them."
        )
    if len(table) > _MOST_ROWS:
        blocks.append("These are totals by shift; --json and --out FILE.xlsx have the roster of each day.")
    most = _MOST_ROWS_IN_A_REPORT if full else _MOST_ROWS
    return [
        Section("Shifts", [*blocks, *(_chart(view) if full else [])]),
        Section("Short of people", _short(summary, most, word)),
        Section("Breaks", _breaks(summary, most, word), folded=True),
    ]


def _of_roster(view: PlanView, full: bool) -> list[Section]:
    found, model = view.result.evidence.roster, view.model
    paid = counted(round(found.paid_hours, 1), "paid hour")
    blocks: list[Block] = [
        f"The roster has {counted(found.shifts_worked, 'shift')} and {paid}, "
        f"for {tenths(found.needed_hours)} hours of need. At the worst moment of each interval it is "
        f"{counted(round(found.short_hours, 1), 'hour')} short in all, and {tenths(found.over_hours)} over."
    ]
    if names := [name for name in view.aimed_at if name in found.get("measures", ())]:
        rows = [
            [
                heading_of(model, name),
                value_of(model, name, found.measures[name]),
                " to ".join(value_of(model, name, end) for end in found.intervals[name]),
                value_of(model, name, found.planned.get(name)),
            ]
            for name in names
        ]
        blocks.append(
            Table(["On simulated days", "This roster", "Confidence interval", "The people needed"], rows)
        )
    word = "group" if view.result.plan.shared else "queue"
    return [
        Section("The roster", [*blocks, *(_chart(view) if full else [])]),
        Section("Short of people", _short(found, _MOST_ROWS_IN_A_REPORT if full else _MOST_ROWS, word)),
    ]


def shortfall(view: PlanView) -> str:
    """Return a sentence to follow the headline: on a given roster, or on shifts that do not cover the need."""
    if found := view.result.evidence.get("roster"):
        short = counted(round(found.short_hours, 1), "hour")
        said = (
            f" The roster leaves {short} of the need uncovered"
            if found.short_hours
            else " The roster covers that"
        )
        if not (names := [name for name in view.aimed_at if found.get("measures", {}).get(name) is not None]):
            return f"{said}."
        verdict = {True: ", which meets the targets", False: ", which misses a target", None: ""}
        gives = facts(view.model, found.measures, names[:3])
        return f"{said}, and on simulated days gives {gives}{verdict[found.meets_targets]}."
    if not (short := view.result.evidence.get("shifts", {}).get("short_hours")):
        return ""
    return f" The shifts, however, leave {counted(round(short, 1), 'hour')} of the need uncovered."


def _cost(summary: ShiftCover) -> str:
    kind = "partial cover" if summary.get("short") else "cover"
    breaks = f" ({tenths(summary.break_hours)} of them on breaks)" if "break_hours" in summary else ""
    text = (
        f"The cheapest {kind}{' found' if summary.gap else ''} costs {figure(summary.cost, 9)}: "
        f"{counted(summary.shifts_worked, 'shift')} and {counted(round(summary.paid_hours, 1), 'paid hour')}{breaks}, "
        f"for {tenths(summary.needed_hours)} hours of need."
    )
    if summary.gap:
        return f"{text} The gap is {percent(summary.gap, 2)}: no {kind} can be cheaper by more than that."
    return f"{text} The gap is 0%: it is proved the cheapest." if breaks else text


def _chart(view: PlanView) -> list[Block]:
    if view.start is None:
        return []
    columns = view.rows[["on_duty", "scheduled"]].astype(float).groupby(view.start).sum(min_count=1)
    if len(columns) > MOST_STEPS:
        return []
    steps = as_steps(view, columns)
    series = [
        Series("on duty", steps.index, steps["on_duty"], "steps"),
        Series("needed", steps.index, steps["scheduled"], "filled"),
    ]
    caption = "People on duty and not on a break, at the worst moment of each interval, against those needed."
    return [Chart(caption, Axis("time", "hours"), Axis("people", "count"), series)]


def _table(rows: list[dict[str, str]], most: int) -> list[Block]:
    """Make a table of the rows, without the days, queues or groups if they are all the same."""
    if not rows:
        return []
    table = pd.DataFrame(rows).fillna("")
    table = table.drop(
        columns=[key for key in ("day", "queue", "group") if key in table and table[key].nunique() < 2]
    )
    shown = Table([*map(sentence, table.columns)], table.head(most).to_numpy().tolist())
    more = f"These are the first {most} of {len(rows):,} rows; --json and --out FILE.xlsx have them all."
    return [shown, more] if len(rows) > most else [shown]


def _short(summary: ShiftCover | GivenRoster, most: int, word: str) -> list[Block]:
    rows = [
        {
            "interval": gap.start,
            word: str(gap.queue),
            "needed": show(gap.needed),
            "on duty": show(gap.on_duty),
            "short": show(gap.needed - gap.on_duty),
        }
        for gap in summary.get("short", ())
    ]
    if not rows:
        return []
    queues = {gap.queue for gap in summary.short}
    where = counted(len(rows), "interval") + (
        f" of {queues.pop()}" if len(queues) == 1 and None not in queues else ""
    )
    text = f"{tenths(summary.short_hours)} hours of need cannot be covered, in {where}."
    if "shifts_worked" in summary:
        text = f"The roster is short in {where}."
    return [text, *_table(rows, most)]


def _breaks(summary: ShiftCover, most: int, word: str) -> list[Block]:
    rows = [
        {
            "day": entry.day,
            word: str(entry.queue),
            "shift": entry.shift,
            "people": show(group.people),
            **group.times,
        }
        for entry in summary.roster
        for group in entry.get("breaks", ())
    ]
    return _table(rows, most)
