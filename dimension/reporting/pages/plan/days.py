"""This part of a plan's page shows its simulation over whole days."""

from collections.abc import Sequence

from dimension.commands.results.plan import PlanResult, SimulatedDays
from dimension.models.base import Model
from dimension.objectives.targets import Target
from dimension.planning.days.period import Period, SimulatedPlan
from dimension.readers.column import rows_in_words
from dimension.readers.undated import day_in_words, has_weekday, moment_in_words
from dimension.reporting.document import Axis, Block, Bullets, Chart, Mark, Section, Series, Table
from dimension.reporting.labels import axis_of, heading_of, interval_words
from dimension.reporting.pages.plan.view import PlanView
from dimension.reporting.pages.shared import judged_value
from dimension.reporting.words import counted, percent, sentence, show, tenths
from dimension.sources import along_axis

_MOST_ROWS, _MOST_MISSES, _MOST_POINTS = 30, 12, 300
_ASSUMED = (
    "A day starts with nobody waiting, unless the queue never closes. An attempt counts in the interval in "
    "which it arrives.",
    "When the staff falls, calls in progress are finished, and no new one starts until fewer are in progress "
    "than the new staff can take.",
    "At closing time those still waiting are answered, and later redials are lost.",
)


def _hardest_day(periods: Sequence[Period], simulated: SimulatedPlan) -> list[int]:
    """Return the places of the one day, in one queue, on which the plans are changed most or else miss most."""
    days: dict[object, list[int]] = {}
    for k, period in enumerate(periods):
        day = period.start.date() if period.start and has_weekday(period.start) else None
        days.setdefault((period.queue, day), []).append(k)
    own = simulated.columns["holds"]
    classical = simulated.columns.get("baseline_holds", simulated.columns["holds"])

    def rank(places: list[int]) -> tuple[int, ...]:
        changed = sum(abs(simulated.servers[k] - periods[k].servers) for k in places)
        misses = (sum(verdicts[k] is False for k in places) for verdicts in (own, classical))
        return changed, *misses, sum(simulated.servers[k] for k in places)

    places = max(days.values(), key=rank)
    return sorted(places, key=lambda k: periods[k].start or k)[:_MOST_POINTS]


def _along(periods: Sequence[Period], places: list[int]) -> tuple[Axis, Sequence[object], str]:
    """Return the horizontal axis of a day, its values, and the day in words."""
    first = periods[places[0]]
    where = f" in {first.queue}" if first.queue else ""
    if first.start is None:
        return Axis("row", "count"), along_axis([periods[k].row for k in places]), where
    day = f" on {day_in_words(first.start)}" if has_weekday(first.start) else ""
    return Axis("start of the interval", "date"), [periods[k].start for k in places], day + where


def _baseline_label(result: PlanResult) -> str:
    return next((entry.label for entry in result.baselines.values()), "The classical plan")


def _shown_targets(result: PlanResult, simulated: SimulatedPlan) -> list[Target]:
    """Return up to four targets that some interval misses, and the first others to make two."""
    missed = set()
    for k, period in enumerate(simulated.periods):
        if simulated.columns["holds"][k] is not False:
            continue
        for target in period.judged_by(result.targets):
            value = simulated.columns[f"simulated_{target.measure}"][k]
            if value is not None and not target.holds({target.measure: value}):
                missed.add(target.name)
    ranked = sorted(result.targets, key=lambda target: target.name not in missed)
    return [target for target in result.targets if target in ranked[: min(max(len(missed), 2), 4)]]


def _charts(result: PlanResult, simulated: SimulatedPlan) -> list[Chart]:
    model, periods = result.model, simulated.periods
    places = _hardest_day(periods, simulated)
    axis, x, day = _along(periods, places)

    def column(name: str) -> list[float | None]:
        return [simulated.columns[name][k] for k in places]

    charts = []
    for target in _shown_targets(result, simulated):
        name = f"simulated_{target.measure}"
        values = column(name)
        series = [Series("this plan", x, values, "marked", (column(f"{name}_low"), column(f"{name}_high")))]
        if f"baseline_{name}" in simulated.columns:
            series.append(
                Series(f"the {_baseline_label(result)} plan", x, column(f"baseline_{name}"), "dashed")
            )
        bounds = [
            next((own for own in periods[k].judged_by(result.targets) if own.name == target.name), None)
            for k in places
        ]
        missed = [
            value if verdict is False and bound and not bound.holds({target.measure: value or 0.0}) else None
            for value, verdict, bound in zip(values, column("holds"), bounds, strict=True)
        ]
        if any(value is not None for value in missed):
            series.append(Series("a miss", x, missed, "points", color_of=6))
        y = axis_of(model, target.measure)
        caption = f"Simulated {y.label}{day}, with its confidence interval."
        levels = {bound.value for bound in bounds if bound}
        word = "floor" if result.plan.days else "target"
        marks = [Mark(word, y=min(levels))] if len(levels) == 1 else []
        if len(levels) > 1:
            series.append(Series(word, x, [bound and bound.value for bound in bounds], "dashed"))
        elif result.plan.days and target.value not in levels:
            marks.append(Mark("target over the day", y=target.value))
        charts.append(Chart(caption, axis, y, series, marks))
    if result.evidence.days.refined:
        before = "before refining" if result.plan.days else "each interval sized alone"
        refined = Series("refined", x, [simulated.servers[k] for k in places], "marked")
        staff = [refined, Series(before, x, [periods[k].servers for k in places], "dashed")]
        charts.append(Chart(f"What refining changed{day}.", axis, axis_of(model, "servers"), staff))
    return charts


def _header(model: Model, names: Sequence[str]) -> list[str]:
    return [heading for name in names for heading in (heading_of(model, name), "Confidence interval")]


def _intervals(result: PlanResult, simulated: SimulatedPlan, full: bool) -> list[Block]:
    """List every interval of a short plan, and else the first misses."""
    model, periods, columns, rows = result.model, simulated.periods, simulated.columns, []
    misses = [k for k, verdict in enumerate(columns["holds"]) if verdict is False]
    whole = len(periods) <= _MOST_ROWS
    names = list(dict.fromkeys(target.measure for target in _shown_targets(result, simulated)))
    for k in range(len(periods)) if whole else misses[: _MOST_ROWS if full else _MOST_MISSES]:
        period, servers = periods[k], simulated.servers[k]
        when = (
            rows_in_words([period.row], result.plan.table.paths)
            if period.start is None
            else moment_in_words(period.start)
        )
        change = f" ({servers - period.servers:+,})" if servers != period.servers else ""
        rows.append([f"{period.queue or ''} {when}".strip(), f"{servers:,}{change}"])
        judged = period.judged_by(result.targets) if period.model else ()
        for name in names:
            value, *ends = (columns[f"simulated_{name}{end}"][k] for end in ("", "_low", "_high"))
            rows[-1].append(judged_value(model, judged, name, {name: value}))
            rows[-1].append(interval_words(model, name, None if None in ends else ends))
    header = ["Interval", heading_of(model, "servers"), *_header(model, names)]
    blocks: list[Block] = [Table(header, rows, misses if whole else ())] if rows else []
    if not whole and misses[len(rows) :]:
        blocks.append("These are the first misses; the saved plan has every interval's figures.")
    return blocks


def by_day(result: PlanResult) -> list[Block]:
    """List the measures over each day's calls; of many days, only those that come nearest to a miss."""
    model, days, rows = result.model, result.plan.days, []
    pairs = zip(days, result.evidence.days.get("by_day", ()), strict=True)
    found = [(day, entry) for day, entry in pairs if entry.holds is not None]
    if many := len(found) > _MOST_MISSES:
        found.sort(key=lambda pair: min(t.slack(pair[1].measures) for t in pair[0].targets))
    names = list(dict.fromkeys(target.measure for day in days for target in day.targets))[:2]
    for day, entry in found[:_MOST_MISSES]:
        rows.append([day.name()])
        for name in names:
            rows[-1].append(judged_value(model, day.targets, name, entry.measures))
            rows[-1].append(interval_words(model, name, entry.intervals.get(name)))
    note = ["These are the worst days; --json has all."] if many else []
    return [Table(["Day", *_header(model, names)], rows), *note] if rows else []


def _days_words(summary: SimulatedDays) -> str:
    """Count the days that miss their targets, or else all."""
    return (
        "the day" if summary.days == 1 else f"{summary.day_misses or summary.days:,} of {summary.days:,} days"
    )


def shortfall(view: PlanView) -> str:
    """Return a sentence to follow the headline, if the simulation contradicts it."""
    if view.result.plan.simulated is None or view.is_deferred:
        return ""
    summary, faults = view.result.evidence.days, []
    if summary.get("day_misses"):
        faults.append(f"misses a target over {_days_words(summary)}")
    if summary.misses:
        fault = "falls below the floor" if "day_misses" in summary else "misses a target"
        faults.append(f"{fault} in {summary.misses:,} of {counted(summary.intervals, 'interval')}")
    return f" In simulation, though, it {' and '.join(faults)}." if faults else ""


def _verdict(summary: SimulatedDays) -> str:
    total, plan = counted(summary.intervals, "interval"), "refined plan" if summary.refined else "plan"
    text = (
        f"Each day was simulated {summary.replications:,} times, with queues and redials spilling from one "
        f"interval into the next{', on random numbers that the search had not used' if summary.refined else ''}. "
    )
    if "day_misses" in summary:
        text += f"The {plan} {'misses' if summary.day_misses else 'meets'} its targets over {_days_words(summary)}."
        if summary.misses:
            return f"{text} It falls below the floor in {summary.misses:,} of {total}."
        return f"{text} It keeps the floor in all {total}." if summary.intervals else text
    if not summary.misses:
        mended = f" ({summary.mended:,} after a last top-up)" if summary.get("mended") else ""
        return f"{text}The {plan} meets its targets in all {total}{mended}."
    return (
        f"{text}The {plan} misses a target in {summary.misses:,} of {total}; in {summary.clear_misses:,} "
        f"of them the whole {percent(summary.confidence, 5)} confidence interval misses."
    )


def sections(view: PlanView, full: bool) -> list[Section]:
    result, model, simulated = view.result, view.model, view.result.plan.simulated
    if simulated is None or view.is_deferred:
        return []
    summary = result.evidence.days
    plans = [("This plan", summary.server_hours, summary.misses)]
    if "baseline_misses" in summary:
        plans.append((_baseline_label(result), summary.baseline_server_hours, summary.baseline_misses))
    rows = [[label, tenths(hours), show(misses)] for label, hours, misses in plans]
    header = ["Plan", sentence(f"{model.server_word}-hours"), "Intervals that miss"]
    if "day_misses" in summary:
        header[-1:] = ["Intervals below the floor", "Days that miss"]
        for row, key in zip(rows, ("day_misses", "baseline_day_misses"), strict=False):
            row.append(show(summary[key]))
    blocks: list[Block] = [_verdict(summary), Table(header, rows, [0]), *by_day(result)]
    if summary.refined:
        change = summary.server_hours - summary.server_hours_before
        hours = counted(round(abs(change), 1), f"{model.server_word}-hour")
        against = "Refining" if result.plan.days else "Against sizing each interval alone, refining"
        effect = f"{'adds' if change > 0 else 'saves'} {hours}" if change else "leaves the total as it is"
        blocks.append(f"{against} {effect}.")
    if model.staffed and summary.hours_left_at_closing:
        left, work = (tenths(summary[key]) for key in ("hours_left_at_closing", "work_hours"))
        blocks.append(f"Of the {work} hours of work, {left} are left at closing time on average.")
    if full:
        blocks += _charts(result, simulated)
    blocks += _intervals(result, simulated, full)
    return [Section("Over whole days", [*blocks, Bullets(_ASSUMED)] if full else blocks)]
