"""Build the report on past days: what they gave, what the model makes of them, and why they missed their plan."""

from dataclasses import replace

import pandas as pd

from dimension.commands.review import APART, Reviewed, ReviewResult
from dimension.reporting.document import Axis, Block, Bullets, Chart, Document, Figure, Section, Series, Table
from dimension.reporting.words import NOTHING, counted, sentence

_CAUSES = {
    "calls": "calls that differed from the forecast",
    "handle_time": "handle times that differed from the plan",
    "staffing": "agents on duty who differed from the plan",
    "availability": "agents who were less available than planned",
    "chance": "chance, and whatever the model lacks",
}
_LEVELS = {
    "service_level": "Measured",
    "modeled_service_level": "Model",
    "erlang_c_service_level": "Erlang C",
}
_MOST_DAYS, _MOST_DAYS_IN_FULL = 31, 3


def _level(share: float | None) -> str:
    return NOTHING if share is None else f"{share:.1%}"


def _points(share: float | None, sign: str = "") -> str:
    return NOTHING if share is None else f"{round(100 * share, 1) + 0.0:{sign}.1f}"


def build(result: ReviewResult, full: bool) -> Document:
    found = result.decision
    shown = {"planned_service_level": "Planned", **_LEVELS}
    figures = [Figure(label, _level(found[name])) for name, label in shown.items() if name in found]
    if "parts" in found and "service_level" in found:
        reached = _level(found.planned_service_level - found.missed)
        if reached != _level(found.service_level):
            planned = [Figure("Planned", _level(found.planned_service_level)), Figure("Measured", reached)]
            figures = [replace(own, note="where there is a plan") for own in planned] + [
                replace(own, note="in the whole table") for own in figures[1:]
            ]
    sections = [*([_causes(result)] if "parts" in found else []), _model(result, full), _days(result)]
    if full:
        sections.append(Section("How the table was read", [Bullets(result.evidence.reading)], folded=True))
    return Document("Review of past days", _headline(result), sections, "s", figures=figures)


def _headline(result: ReviewResult) -> str:
    found, days = result.decision, counted(len({day.day for day in result.evidence.days}), "day")
    verb = "was" if "service_level" in found else "should have been"
    if "parts" in found and result.planned_by == "roster":
        cost = found.parts.staffing
        return (
            f"The service level {verb} {_level(found.planned_service_level - found.missed)}, and the roster's people "
            f"would have given {_level(found.planned_service_level)} with the same calls. The difference between "
            f"rostered and actual agents {'cost' if cost >= 0 else 'gained'} {_points(abs(cost))} points, and the "
            "rest is chance or the model's error."
        )
    if "parts" in found:
        cause = max(found.parts, key=lambda name: found.parts[name] * found.missed)
        reached = _level(found.planned_service_level - found.missed)
        said = f"The service level {verb} {reached} against a plan of {_level(found.planned_service_level)}"
        if (
            abs((found.stated_service_level or found.planned_service_level) - found.planned_service_level)
            > APART
        ):
            said += f" ({_level(found.stated_service_level)} on its own assumptions)"
            if found.missed < 0.005:
                return f"{said}, so the plan and this review assume different things."
        if found.missed < 0.005:
            return f"{said}, so no points were missed."
        return f"{said}, and the largest cause was {_CAUSES[cause]} ({_points(found.parts[cause])} points)."
    if "service_level" not in found:
        return f"Over {days}, these calls and agents give a service level of {_level(found.modeled_service_level)}."
    return (
        f"Over {days} the service level was {_level(found.service_level)}, and the model gives "
        f"{_level(found.modeled_service_level)} for the same calls and agents."
    )


def _shown_causes(result: ReviewResult) -> list[str]:
    """A roster alone plans only the people, so nothing else can differ from it."""
    names = result.decision.get("parts", ())
    return [name for name in names if result.planned_by == "plan" or name in ("staffing", "chance")]


def _causes(result: ReviewResult) -> Section:
    found, days = result.decision, [day for day in result.evidence.days if "parts" in day]
    names = _shown_causes(result)
    rows = [[sentence(name.replace("_", " ")), _points(found.parts[name], "+")] for name in names]
    blocks: list[Block] = [
        Table(["Cause", "Points missed"], [*rows, ["In all", _points(found.missed, "+")]], [len(rows)])
    ]
    stated = (
        f" The plan itself stated {_level(found.stated_service_level)}." if found.stated_service_level else ""
    )
    if "service_level" not in found:
        stated += (
            " The table has no service level, so the model's stands in for it. Chance is then only the gain of knowing "
            "each interval's calls and work, which a plan cannot."
        )
    blocks.append(
        "A negative part helped. Each part is the cause's cost on average over every order of the causes (its Shapley "
        "value), so they add up. Chance is the model's figure less the measured one, and includes the model's error. "
        f"The planned figure is from simulating the plan's own days, to about {_points(result.method['margin'])} "
        f"points a day.{stated}"
    )
    parts = pd.DataFrame([{**day.parts, "missed": day.missed} for day in days]) * 100
    calls, dates = pd.Series([day.calls for day in days]), pd.to_datetime([day.day for day in days])
    parts = parts.mul(calls, axis=0).groupby(dates).sum().div(calls.groupby(dates).sum(), axis=0)
    y, caption = (
        Axis("points of service level missed"),
        "Why each day missed its plan. Parts below zero helped.",
    )
    if len(parts) == 1:
        bars = Series("", [row[0] for row in rows], parts.iloc[0][names], "bars")
        return Section(
            "Why", [Chart("Why the day missed its plan.", Axis("cause", "category"), y, [bars]), *blocks]
        )
    is_short = len(parts) <= _MOST_DAYS
    x = [f"{day:%a %d %b}" for day in parts.index] if is_short else parts.index
    series = [Series(name.replace("_", " "), x, parts[name], "stacked") for name in names]
    series.append(Series("in all", x, parts["missed"], "points", color_of=6))
    return Section(
        "Why", [Chart(caption, Axis("day", "category" if is_short else "date"), y, series), *blocks]
    )


def _model(result: ReviewResult, full: bool) -> Section:
    blocks, rows = list[Block](), result.intervals_as_read
    if result.measures:
        errors = {"This model": result.measures, "Erlang C": result.baselines.erlang_c}
        lines = [
            [name, _points(own.mean_absolute_error), _points(own.bias, "+")] for name, own in errors.items()
        ]
        blocks.append(Table(["Hourly service level", "Mean error, in points", "Bias"], lines))
        blocks.append(f"That is over {counted(result.measures.hours, 'hour')}. A positive bias is too high.")
    if full:
        is_long = rows["start"].dt.normalize().nunique() > _MOST_DAYS_IN_FULL
        times, series = rows["start"].dt.floor("D" if is_long else "s"), []
        for name, label in ((name, label) for name, label in _LEVELS.items() if name in result.decision):
            calls = rows["calls"].where(rows[name].notna())
            level = (rows[name] * calls).groupby(times).sum() / calls.groupby(times).sum()
            series.append(
                Series(label, level.index, level, "dashed" if name.startswith("erlang") else "marked")
            )
        x = Axis("time", "date" if is_long else "hours")
        blocks.append(Chart("The service level over time.", x, Axis("service level", "share"), series))
    return Section("How close the model is", blocks)


def _days(result: ReviewResult) -> Section:
    found, days, blocks = result.decision, result.evidence.days, list[Block]()

    def badness(day: Reviewed) -> float:
        level = day.get("service_level")
        return (
            day.get("missed", -1.0)
            if "parts" in found
            else -(day.modeled_service_level if level is None else level)
        )

    if len(days) > _MOST_DAYS:
        days = sorted(sorted(days, key=badness)[-_MOST_DAYS:], key=lambda day: day.day)
        blocks.append(f"These are the worst {_MOST_DAYS}. The JSON has all of them.")
    levels = {name: label for name, label in _LEVELS.items() if name in found}
    parts = _shown_causes(result)
    if parts:
        levels = {"planned_service_level": "Planned"} | dict(list(levels.items())[:1])
    header = ["Day", "Calls offered", *levels.values(), *(sentence(name.replace("_", " ")) for name in parts)]
    rows = [
        [
            f"{day.day} ({day.queue})" if "queue" in day else day.day,
            f"{day.calls:,.0f}",
            *(_level(day.get(name)) for name in levels),
            *(_points(day.get("parts", {}).get(name), "+") for name in parts),
        ]
        for day in days
    ]
    return Section(
        "Day by day, with the points missed" if parts else "Day by day", [*blocks, Table(header, rows)]
    )
