"""The page of `plan` for queues that share groups of agents."""

import pandas as pd

from dimension.commands.plan_groups import GroupPlanResult
from dimension.commands.results.plan import PlanResult
from dimension.readers.undated import moment_in_words
from dimension.reporting.document import Axis, Block, Bullets, Chart, Document, Mark, Section, Series, Table
from dimension.reporting.pages.parts import skills_words
from dimension.reporting.words import (
    NOTHING,
    counted,
    kind_of,
    label_of,
    listed,
    sentence,
    show,
    target_words,
    tenths,
    value_of,
)

_MOST_ROWS, _MOST_COLUMNS, _MOST_STEPS = 48, 8, 700


def _amount(value: float | None) -> str:
    return NOTHING if value is None or value != value else tenths(value)


def _lead(result: GroupPlanResult) -> str:
    return result.targets[0].measure.rpartition(".")[2]


def _labels(rows: pd.DataFrame) -> list[str]:
    if "start" not in rows:
        return [f"{k + 1:,}" for k in rows.index]
    one_day = rows["start"].dt.normalize().nunique() == 1
    return [f"{start:%H:%M}" if one_day else moment_in_words(start) for start in rows["start"]]


def _headline(result: GroupPlanResult) -> str:
    decision, apart = result.decision, result.baselines["apart"]
    goals = [target_words(result.model, target) for target in result.targets if "." not in target.measure]
    goals += ["each queue within its own targets"] * (len(goals) < len(result.targets))
    words = (
        f"The best plan found takes {_amount(decision.server_hours)} agent-hours, with "
        f"{counted(decision.peak_servers, 'agent')} at the peak, to keep {listed(goals)} in every interval"
    )
    if apart.get("server_hours"):
        words += f"; each queue apart would take {_amount(apart.server_hours)}"
    if "days" in result.evidence and (misses := result.evidence.days.misses):
        words += (
            f". Over a simulated day, {counted(misses, 'interval')} still fall{'s' * (misses == 1)} short"
        )
    return words + "."


def _comparison(result: GroupPlanResult) -> Section:
    rows = [
        [
            label,
            show(entry.get("peak_servers")),
            _amount(entry.get("server_hours")),
            _amount(entry.get("cost")),
        ]
        for label, entry in [
            ("Best found", result.decision),
            *((e["label"], e) for e in result.baselines.values()),
        ]
    ]
    blocks: list[Block] = [
        Table(["Staffing", "Peak agents", "Agent-hours", "Cost"], rows, marked=[0]),
        "The cost is each group's agent-hours times its cost. Apart, every queue meets the overall targets too. "
        "Pooled is one queue with the average habits, for which every agent has every skill.",
    ]
    if (scheduled := result.decision.scheduled_hours) > result.decision.server_hours:
        blocks.append(
            f"With shrinkage, schedule {_amount(scheduled)} hours and {result.decision.peak_scheduled:,} at the peak."
        )
    return Section("Beside no sharing and full sharing", blocks)


def _steps(rows: pd.DataFrame, columns: dict[str, str]) -> list[Series]:
    """Each interval's value holds until its end, and a closed stretch is a gap."""
    ends = rows["start"] + pd.to_timedelta(rows["interval_minutes"], unit="min")
    closing, values = ends[~ends.isin(rows["start"])], rows.set_index("start")[list(columns)].astype(float)
    last = values.iloc[closing.index].set_axis(closing.tolist())
    gaps = (last * float("nan")).set_axis((closing + pd.Timedelta(seconds=1)).tolist())
    values = pd.concat([values, last, gaps]).sort_index(kind="stable")
    return [Series(label, values.index, values[name], "steps") for name, label in columns.items()]


def _charts(result: GroupPlanResult) -> Section:
    rows, blocks = result.table, list[Block]()
    if "start" in rows and 1 < len(rows) <= _MOST_STEPS:
        totals = {
            "servers": "best found",
            "apart_servers": "each queue apart",
            "pooled_servers": "everyone pooled",
        }
        totals |= {"on_duty": "on duty"} if "on_duty" in rows else {}
        counts = result.plan.shared.counts
        largest = sorted(counts, key=lambda name: -rows[counts[name].field].sum())[: _MOST_COLUMNS - 1]
        groups = {
            count.field: name for name, count in counts.items() if name in largest and rows[count.field].any()
        }
        axes = Axis("time", "date"), Axis("agents", "count")
        blocks += [Chart("All agents in each interval.", *axes, _steps(rows, totals))]
        blocks += [Chart("The agents of each of the largest groups.", *axes, _steps(rows, groups))] * bool(
            groups
        )
    return Section("Through the day", blocks)


def _groups(result: GroupPlanResult) -> Section:
    rows = [
        [
            name,
            skills_words(skills),
            show(result.decision["groups"][name]["peak_servers"]),
            _amount(result.decision["groups"][name]["server_hours"]),
            show(result.measures.get("groups", {}).get(name, {}).get("occupancy"), "share"),
        ]
        for name, skills in result.plan.shared.serves.items()
    ]
    return Section("By group", [Table(["Group", "Skills", "Peak agents", "Agent-hours", "Occupancy"], rows)])


def _queues(result: GroupPlanResult) -> Section:
    model, name, table = result.model, _lead(result), result.table
    rows = []
    for queue in result.plan.shared.alone:
        calls = sum(
            each.traffic[queue]["arrival_rate"] * each.length for each in result.plan.workload.intervals
        )
        if (key := f"types.{queue}.{name}") in table:
            worst = table[key].min() if result.targets[0].is_floor else table[key].max()
            rows.append(
                [
                    queue,
                    _amount(calls),
                    value_of(model, key, result.measures.get(key)),
                    value_of(model, key, worst),
                ]
            )
    header = ["Queue", "Calls", sentence(label_of(model, name)), "In its worst interval"]
    return Section("By queue", [Table(header, rows)] if rows else [])


def _days(result: GroupPlanResult, full: bool) -> Section:
    if "days" not in result.evidence:
        return Section("", [])
    days, rows, name = result.evidence.days, result.table, _lead(result)
    blocks: list[Block] = [
        f"Over {days.replications:,} simulated runs, with queues and redials carried from one interval into the next, "
        f"{days.misses:,} of {counted(days.intervals, 'interval')} miss a target, {days.clear_misses:,} beyond doubt."
        + " The column missed names the targets." * bool(days.misses)
        + " --refine adds agents there." * bool(days.misses and not days.refined)
    ]
    if days.refined:
        added = (rows["servers"] - rows["unrefined_servers"]) @ rows["interval_minutes"] / 60
        blocks.append(
            f"Refining added {_amount(added)} agent-hours. The steady measures are from before that."
        )
    if full and (key := f"simulated_{name}") in rows and "start" in rows and 1 < len(rows) <= _MOST_STEPS:
        middle = rows["start"] + pd.to_timedelta(rows["interval_minutes"] / 2, unit="min")
        series = [Series("simulated", middle, rows[key], "points", (rows[f"{key}_low"], rows[f"{key}_high"]))]
        y = Axis(label_of(result.model, name), kind_of(result.model, name))
        marks = [Mark("target", y=target.value) for target in result.targets if target.measure == name]
        blocks.append(
            Chart(
                f"{sentence(y.label)} in each interval of the simulated day.",
                Axis("time", "date"),
                y,
                series,
                marks,
            )
        )
    return Section("Simulated over whole days", blocks)


def _shifts(result: GroupPlanResult) -> Section:
    if "shifts" not in result.evidence:
        return Section("", [])
    found = result.evidence.shifts
    roster = pd.DataFrame(map(dict, found.roster), columns=["queue", "shift", "people", "cost"])
    totals = roster.groupby(["queue", "shift"], sort=False).sum().reset_index().head(_MOST_ROWS)
    rows = [
        [group, shift, show(people), _amount(cost)]
        for group, shift, people, cost in totals.itertuples(index=False)
    ]
    text = (
        f"Covering each group on its own costs {_amount(found.cost)}: {counted(found.shifts_worked, 'shift')} and "
        f"{_amount(found.paid_hours)} paid hours, for {_amount(found.needed_hours)} hours of need. A shift costs its "
        "own cost times the group's. --json has the roster of each day, with any breaks."
    )
    return Section("Shifts", [text, Table(["Group", "Shift", "People", "Cost"], rows)])


def _listing(result: GroupPlanResult) -> Section:
    rows, counts, name = result.table.head(_MOST_ROWS), result.plan.shared.counts, _lead(result)
    columns = {
        "Interval": _labels(result.table)[:_MOST_ROWS],
        "Calls": [_amount(calls) for calls in rows["calls"]],
    }
    shown = {"Agents": "servers", **{f"{group} ": count.field for group, count in counts.items()}}
    for heading, column in list(shown.items())[: 1 if len(counts) > _MOST_COLUMNS else None]:
        columns[heading] = [show(value) for value in rows[column]]
    for heading, column in (("Steady", name), ("Simulated", f"simulated_{name}")):
        if column in rows:
            columns[heading] = [value_of(result.model, name, value) for value in rows[column]]
    table = Table([heading.strip() for heading in columns], list(zip(*columns.values(), strict=True)))
    note = (
        f"Steady is the {label_of(result.model, name)} if the interval lasted long. --out saves every column."
    )
    return Section("By interval", [table, note])


def build(result: PlanResult, full: bool) -> Document:
    assert isinstance(result, GroupPlanResult)
    sections = [_comparison(result), *([_charts(result)] if full else []), _groups(result), _queues(result)]
    sections += [_days(result, full), _shifts(result), _listing(result)]
    sections.append(Section("How the table was read", [Bullets(result.evidence.reading)]))
    return Document("Staffing plan by group", _headline(result), sections)
