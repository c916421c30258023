"""This part of a plan's page says where today is heading, and which extra hours would save it."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from dimension.commands.results.today import DayOutlook, PlanToday, QueueToday
from dimension.objectives.targets import Target
from dimension.reporting.document import Axis, Block, Bullets, Chart, Figure, Mark, Section, Series, Table
from dimension.reporting.labels import (
    axis_of,
    bound_words,
    heading_of,
    interval_words,
    label_of,
    target_words,
    value_against,
    value_of,
)
from dimension.reporting.pages.plan.charts import as_steps
from dimension.reporting.pages.plan.view import PlanView
from dimension.reporting.words import NOTHING, counted, listed, money, percent, sentence, show, tenths

_MOST_SPANS, _MOST_QUEUES = 4, 4
_SOURCES = {"typed": "as typed", "table": "from the table", "log": "from the log", "simulated": "simulated"}


def _rows(view: PlanView, own: QueueToday) -> pd.DataFrame:
    assert view.start is not None
    rows = view.rows.assign(start=view.start)[view.rows["on_duty_servers"].notna()]
    if view.table.queue is not None:
        rows = rows[view.table.queue[rows.index].astype(str) == own.queue]
    return rows.sort_values("start")


def _targets(view: PlanView, own: QueueToday) -> list[Target]:
    """Return the targets over the day, with a missed one first."""
    every, measures = view.result.plan.targets_at(int(_rows(view, own).index[0])), own.projected.measures
    known = {name: value for name, value in measures.items() if value is not None}
    return sorted((t for t in every if t.measure in measures), key=lambda target: target.holds(known))


def _chance(chance: float) -> str:
    """A few hundred simulated days cannot show that a thing is certain."""
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"


def _span_words(own: QueueToday) -> list[str]:
    return [
        f"{'' if span.fewest == span.most else f'{span.fewest} to '}{span.most} more from {span.start} to {span.end}"
        for span in own.spans
    ]


def _remedy(view: PlanView, own: QueueToday, targets: Sequence[Target]) -> str:
    assurance = view.result.plan.errors.assurance
    sure = f" with a chance of {percent(assurance)}" if assurance else ""
    goal = "the targets" if targets[1:] else "the target"
    if not own.reachable and own.projected.chance < 0.01:
        missed = next((target for target in targets if not target.holds(own.best)), targets[0])
        best = _value_words(view, missed, own.best[missed.measure])
        return f"{goal} can no longer be met, as answering every remaining call at once would give {best}"
    if own.extra_hours is None:
        return f"{goal} could be met only if all went well: no number of extra agents does it{sure or ' on average'}"
    if not own.extra_hours:
        return "that is ahead of target, and no extra hours are needed" + (
            f" to meet it{sure}" if sure else ""
        )
    spans, hours = _span_words(own), _hours(own.extra_hours)
    when = (
        listed(spans)
        if len(spans) <= _MOST_SPANS
        else f"between {own.spans[0].start} and {own.spans[-1].end}"
    )
    if own.projected.met:
        return f"that is ahead of target, but the limits on each interval take {hours}: {when}"
    return f"{goal} can still be met{sure}, which takes {hours}: {when}"


def _hours(hours: float) -> str:
    return counted(round(hours, 2), "extra agent-hour")


def _value_words(view: PlanView, target: Target, value: float | None) -> str:
    label, shown = label_of(view.model, target.measure), value_against(view.model, target, value)
    return f"a {label} of {shown}" if "service level" in label else f"{label} {shown}"


def _outlook_words(view: PlanView, own: QueueToday) -> str:
    model, targets, found = view.model, _targets(view, own), own.projected
    heading = listed(
        f"{_value_words(view, t, found.measures[t.measure])} "
        f"(likely {interval_words(model, t.measure, found.ranges[t.measure])})"
        for t in {target.measure: target for target in targets}.values()
    )
    goals = listed((target_words if targets[1:] else bound_words)(model, target) for target in targets)
    chance = f"its chance of ending with {goals} is {_chance(found.chance)}"
    return f"is heading for {heading}, and {chance}; {_remedy(view, own, targets)}"


def headline(view: PlanView) -> str:
    queues, decision = view.result.evidence.today.queues, view.result.decision
    is_whole = queues[0].so_far.source != "none"
    day = "Today" if is_whole else f"The rest of today, from {queues[0].now},"
    if len(queues) == 1:
        words = f"{day} {_outlook_words(view, queues[0])}."
    else:
        behind = [own for own in queues if not own.projected.met]
        lost = [str(own.queue) for own in queues if own.extra_hours is None]
        hours = _hours(sum(own.extra_hours or 0 for own in queues))
        state = f"behind target in {len(behind)} of" if behind else "ahead of target in all"
        words = f"{day} is {state} {len(queues)} queues"
        words += f"; {listed(lost)} can no longer be brought to it" if lost else ""
        if helped := [str(own.queue) for own in queues if own.extra_hours]:
            words += f"; it can still be met in {listed(helped)}, which takes {hours}"
        words += "."
    if decision.extra_hours and decision.extra_scheduled_hours > decision.extra_hours + 1e-9:
        words += f" With shrinkage, schedule {counted(round(decision.extra_scheduled_hours, 1), 'hour')}."
    if decision.get("extra_wages"):
        words += f" The extra wages come to {money(decision.extra_wages)}."
    if any(own.so_far.source == "simulated" for own in queues):
        words += " How the calls so far were served is simulated."
    return words + ("" if is_whole else " The calls already taken are not counted.")


def figures(view: PlanView) -> list[Figure]:
    today, model = view.result.evidence.today, view.model
    hours = view.result.decision.extra_hours
    extra = Figure(
        "Extra agent-hours", NOTHING if hours is None else show(hours), "out of reach" * (hours is None)
    )
    if today.queues[1:]:
        behind = sum(not own.projected.met for own in today.queues)
        return [Figure("Queues behind target", show(behind), f"of {len(today.queues)}"), extra]
    own = today.queues[0]
    name = _targets(view, own)[0].measure
    so_far = value_of(model, name, own.so_far.measures[name])
    return [
        *([Figure("So far", so_far, counted(round(own.so_far.calls), "call"))] if own.so_far.calls else []),
        Figure("Heading for", value_of(model, name, own.projected.measures[name]), label_of(model, name)),
        Figure("Chance of the target", _chance(own.projected.chance), "with the people on duty"),
        extra,
    ]


def _summary(view: PlanView, own: QueueToday, today: PlanToday) -> Table:
    model, names = view.model, list(own.projected.measures)

    def plain(label: str, measures: Sequence[float]) -> list[str]:
        values = (value_of(model, name, value) for name, value in zip(names, measures, strict=True))
        return [label, *(cell for value in values for cell in (value, "", "")), ""]

    def simulated(label: str, found: DayOutlook) -> list[str]:
        row = [label]
        for name in names:
            spreads = (interval_words(model, name, part[name]) for part in (found.intervals, found.ranges))
            row += [value_of(model, name, found.measures[name]), *spreads]
        low, high = found.chance_interval
        return [*row, f"{found.chance:.0%} ({low:.0%} to {high:.0%})"]

    rows = [simulated("With the people on duty", own.projected)]
    if own.so_far.calls:
        label = f"{own.so_far.calls:,.0f} calls so far, {_SOURCES[own.so_far.source]}"
        rows.insert(0, plain(label, [own.so_far.measures[name] for name in names]))
    if own.extra_hours:
        rows.append(simulated("With the extra hours", own.with_extra))
    rows.append(plain("If no more calls waited", [own.best[name] for name in names]))
    spreads = f"{percent(today.confidence)} interval", f"{percent(today.range)} of days"
    header = [
        "",
        *(cell for name in names for cell in (heading_of(model, name), *spreads)),
        "Chance of the target",
    ]
    return Table(header, rows)


def _listing(view: PlanView, own: QueueToday) -> Table:
    rows, name = _rows(view, own), _targets(view, own)[0].measure
    counts = {
        "Calls": view.result.plan.forecast_calls()[rows.index].round(),
        "On duty": rows["on_duty_servers"],
    }
    counts |= {"Extra": rows["extra_servers"]} if own.extra_hours else {}
    counts["Needed on its own"] = view.result.plan.interval_servers[rows.index].astype(float)
    columns = {"Start": rows["start"].dt.strftime("%H:%M").tolist()}
    columns |= {label: [tenths(value) for value in values] for label, values in counts.items()}
    for suffix, more in {"": "", "_with_extra": " with the extra"}.items():
        if own.extra_hours or not suffix:
            values = rows[f"projected_{name}{suffix}"]
            columns[heading_of(view.model, name) + more] = [value_of(view.model, name, v) for v in values]
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def _charts(view: PlanView, own: QueueToday) -> Iterator[Chart]:
    rows, target, whose = _rows(view, own), _targets(view, own)[0], f" in {own.queue}" if own.queue else ""
    name, ends = target.measure, rows["start"] + pd.to_timedelta((rows["hours"] * 3600).round(), unit="s")
    times, series = pd.DatetimeIndex([rows["start"].iloc[0], *ends]), []
    outlooks = {"with the people on duty": own.projected}
    for label, found in (
        outlooks | ({"with the extra hours": own.with_extra} if own.extra_hours else {})
    ).items():
        low, high = np.array([point.ranges[name] for point in found.course], float).T
        series.append(
            Series(label, times, [point.measures[name] for point in found.course], band=(low, high))
        )
    since = "the day" if own.so_far.calls else f"the calls since {own.now}"
    caption = (
        f"{heading_of(view.model, name)} of {since}{whose}, up to each time. "
        f"The bands hold {percent(view.result.evidence.today.range)} of the simulated days."
    )
    yield Chart(
        caption, Axis("time", "hours"), axis_of(view.model, name), series, [Mark("target", y=target.value)]
    )
    people = {"on duty": rows["on_duty_servers"]}
    if own.extra_hours:
        people["with the extra hours"] = rows["on_duty_servers"] + rows["extra_servers"]
    people["needed by each interval on its own"] = view.result.plan.interval_servers[rows.index]
    steps = as_steps(view, pd.DataFrame(people).astype(float).set_axis(rows["start"]))
    series = [
        Series(label, steps.index, steps[label], "steps" if k else "filled") for k, label in enumerate(people)
    ]
    yield Chart(
        f"Agents in each interval{whose}.", Axis("time", "hours"), axis_of(view.model, "servers"), series
    )


def _start_words(view: PlanView, own: QueueToday) -> str:
    waiting = f"{counted(own.waiting, 'caller')} waiting" if own.waiting else "nobody waiting"
    redials = f" and about {own.redialing:,.0f} who will redial" if own.redialing >= 0.5 else ""
    words = f"The {own.replications:,} simulated days start at {own.now} with {waiting}{redials}."
    if not view.result.plan.errors.any():
        words += (
            " No forecast error is given, so they differ by chance alone, and real days will differ more."
        )
    if np.any(view.result.plan.shrinkage) and "roster" in view.result.evidence:
        words += " Those on duty are the roster's people, less the shrinkage."
    elif np.any(view.result.plan.shrinkage):
        words += " Those on duty all take calls: shrinkage is not taken off them."
    return words


def sections(view: PlanView, full: bool) -> list[Section]:
    today, found = view.result.evidence.today, list[Section]()
    is_one, are_few = len(today.queues) == 1, len(today.queues) <= _MOST_QUEUES
    if not is_one:
        lines = [f"{own.queue} {_outlook_words(view, own)}." for own in today.queues]
        found.append(Section("Queue by queue", [Bullets(lines)]))
    for own in today.queues if full or are_few else ():
        blocks: list[Block] = [_summary(view, own, today), _start_words(view, own)]
        if len(own.spans) > _MOST_SPANS:
            blocks.append(sentence(f"The extra agents are {listed(_span_words(own))}."))
        if full and are_few:
            blocks += _charts(view, own)
        found.append(Section("Today" if is_one else f"Today in {own.queue}", blocks, folded=not are_few))
        if full or is_one:
            title = "Interval by interval" + ("" if is_one else f" in {own.queue}")
            found.append(Section(title, [_listing(view, own)], folded=not is_one))
    return found


def what_if_sections(view: PlanView, names: Sequence[str]) -> list[Section]:
    """`names` are those of the what-ifs."""
    evidence, rows = view.result.evidence, []
    is_one, lead = not evidence.today.queues[1:], _targets(view, evidence.today.queues[0])[0].measure
    has_wages = any("extra_wages" in case for case in (evidence.base_case, *evidence.what_ifs))
    for name, case in zip(["This plan", *names], [evidence.base_case, *evidence.what_ifs], strict=True):
        for own in case.today.queues:
            hours = "out of reach" if own.extra_hours is None else show(own.extra_hours)
            heading = value_of(view.model, lead, own.projected.measures.get(lead))
            rows.append(
                [name if is_one else f"{name}: {own.queue}", heading, _chance(own.projected.chance), hours]
            )
            if has_wages and is_one:
                rows[-1].append(money(case.extra_wages) if "extra_wages" in case else NOTHING)
    header = ["Case", f"{heading_of(view.model, lead)} with the people on duty", "Chance of the target"]
    header += ["Extra agent-hours", "Extra wages"][: len(rows[0]) - 3]
    return [Section("What if, today", [Table(header, rows, marked=[0]), "Each change holds from now on."])]
