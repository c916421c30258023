"""The charts on the page of `optimize`."""

from collections.abc import Sequence
from typing import Any

from dimension.objectives.objective import Objective
from dimension.reporting import words
from dimension.reporting.document import Axis, Chart, Mark, Series, Surface
from dimension.search.answer import Answer
from dimension.search.optimize.landscape import Landscape
from dimension.search.optimize.problem import Outcome, Problem

_MOST_CURVES = 4
_MOST_OTHER_POINTS = 1500
# Values that span this factor are drawn on a logarithmic axis.
_WIDE, _WIDE_FOR_COLORS = 300, 5


def heading(label: str) -> str:
    """With a capital, unless it is a path."""
    return label if "." in label else words.sentence(label)


def objective_label(problem: Problem, objective: Objective) -> tuple[str, str]:
    """A name and a kind. A formula that is one measure or field goes by that one's name."""
    name = objective.paths.get(objective.formula.text, objective.formula.text)
    if objective.formula.text in objective.formula.names:
        return words.label_of(problem.model, name), words.kind_of(problem.model, name)
    noun = "cost" if objective.goal == "minimize" else "reward"
    alike = [
        o for o in problem.objectives if o.goal == objective.goal and o.formula.text not in o.formula.names
    ]
    return (noun if len(alike) == 1 else f"{noun} {alike.index(objective) + 1}"), "number"


def _objective_axis(
    problem: Problem, position: int, outcomes: Sequence[Outcome], wide: float = _WIDE
) -> Axis:
    label, kind = objective_label(problem, problem.objectives[position])
    values = [outcome.values[position] for outcome in outcomes if outcome.values]
    return Axis(words.sentence(label), kind, log=min(values) > 0 and max(values) > wide * min(values))


def _variable_axis(problem: Problem, axis: int) -> Axis:
    variable = problem.variables[axis]
    label = heading(words.label_of(problem.model, variable.name))
    return Axis(label, variable.kind if variable.numeric else "category", variable.log)


def _placed(problem: Problem, axis: int, value: Any) -> Any:
    variable = problem.variables[axis]
    return value if variable.numeric else words.show(value, variable.kind, problem.model.time_unit)


def objective_charts(answer: Answer, land: Landscape) -> list[Chart]:
    variables = land.problem.variables
    free = [axis for axis, variable in enumerate(variables) if len(variable.choices) != 1]
    numeric = [axis for axis in free if variables[axis].numeric]
    maps = [_map(land, *numeric[:2])] if len(numeric) > 1 else []
    return maps + [_curve(answer, land, axis) for axis in free[:_MOST_CURVES]]


def _curve(answer: Answer, land: Landscape, axis: int) -> Chart:
    problem, outcomes, variable = land.problem, land.curve(axis), land.problem.variables[axis]
    x, y = _variable_axis(problem, axis), _objective_axis(problem, 0, outcomes)
    places = [_placed(problem, axis, outcome.point[axis]) for outcome in outcomes]
    style: Any = "line" if variable.continuous else "marked" if variable.numeric else "points"
    allowed = [outcome.values[0] if outcome.feasible else None for outcome in outcomes]
    missing = [outcome.values[0] if outcome.values and outcome.miss else None for outcome in outcomes]
    series = [Series("meets the targets" if answer.targets else y.label, places, allowed, style)]
    if any(value is not None for value in missing):
        series.append(Series("misses a target", places, missing, "dashed" if style == "line" else "points"))
    marks = [Mark("chosen", _placed(problem, axis, land.chosen.point[axis]), land.chosen.values[0])]
    current = answer.for_report["current"]
    if (
        current
        and any(outcome is current for outcome in outcomes)
        and current.values
        and current is not land.chosen
    ):
        marks.append(Mark("current", _placed(problem, axis, current.point[axis]), current.values[0]))
    held = ", with the other values as chosen" if len(problem.variables) > 1 else ""
    return Chart(
        f"{y.label} against {words.label_of(problem.model, variable.name)}{held}.", x, y, series, marks
    )


def _map(land: Landscape, across: int, up: int) -> Chart:
    problem, (xs, ys, rows) = land.problem, land.map(across, up)
    scale = _objective_axis(
        problem, 0, [land.chosen, *(o for row in rows for o in row if o.feasible)], _WIDE_FOR_COLORS
    )
    values = [[outcome.values[0] if outcome.feasible else float("nan") for outcome in row] for row in rows]
    held = ", with the other values as chosen" if len(problem.variables) > 2 else ""
    blank = (
        ""
        if all(o.feasible for row in rows for o in row)
        else " Blank areas miss a target or have no answer."
    )
    return Chart(
        f"{scale.label} over the ranges searched{held}.{blank}",
        _variable_axis(problem, across),
        _variable_axis(problem, up),
        marks=[Mark("chosen", land.chosen.point[across], land.chosen.point[up])],
        surface=Surface(xs, ys, values, scale),
    )


def front_charts(answer: Answer, land: Landscape) -> list[Chart]:
    """Each later objective against the first."""
    problem, members, current = land.problem, answer.for_report["front"], answer.for_report["current"]
    on_front = {member.point for member in members}
    others = [outcome for outcome in land.ranked() if outcome.point not in on_front]
    others = others[:: len(others) // _MOST_OTHER_POINTS + 1]
    named = {"balanced": land.chosen} | ({"current": current} if current and current.values else {})
    style: Any = "marked" if len(problem.objectives) == 2 else "points"
    charts = []
    for k in range(1, len(problem.objectives)):
        x, y = (_objective_axis(problem, position, [*members, *named.values()]) for position in (0, k))
        beaten = [outcome for outcome in others if _in_view(outcome, members, (0, k))]
        series = [Series("worth considering", *_pairs(members, k), style)]
        series += [Series("beaten by another choice", *_pairs(beaten, k), "points")] if beaten else []
        marks = [Mark(label, outcome.values[0], outcome.values[k]) for label, outcome in named.items()]
        charts.append(Chart(f"{y.label} against {x.label[:1].lower()}{x.label[1:]}.", x, y, series, marks))
    return charts


def _pairs(outcomes: Sequence[Outcome], k: int) -> tuple[list[float], list[float]]:
    return [outcome.values[0] for outcome in outcomes], [outcome.values[k] for outcome in outcomes]


def _in_view(outcome: Outcome, members: Sequence[Outcome], positions: Sequence[int]) -> bool:
    """Far-off choices would squeeze the front into a corner."""
    return all(
        any(m.values[k] <= outcome.values[k] for m in members)
        and any(m.values[k] >= outcome.values[k] for m in members)
        for k in positions
    )
