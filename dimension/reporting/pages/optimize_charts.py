"""Build the charts on the page of `optimize`."""

from collections.abc import Sequence
from typing import Literal

from dimension.commands.optimize import OptimizeResult
from dimension.reporting.document import Axis, Chart, Mark, Series, Surface
from dimension.reporting.labels import kind_of, label_of
from dimension.reporting.words import sentence, show
from dimension.search.optimize.problem import Outcome, Problem
from dimension.search.optimize.space import Value

_Style = Literal["line", "marked", "points"]
_MOST_OTHER_POINTS = 1500
# Values that span this factor are drawn on a logarithmic axis.
_WIDE, _WIDE_FOR_COLORS = 300, 5


def heading(label: str) -> str:
    """Give a label a capital, unless it is a path."""
    return label if "." in label else sentence(label)


def goals_of(problem: Problem) -> list[Axis]:
    """Return each objective's name and kind. A formula that is one measure or field goes by that one's name."""
    goals, composite = [], [o for o in problem.objectives if o.formula.text not in o.formula.names]
    for objective in problem.objectives:
        if objective in composite:
            noun = "cost" if objective.goal == "minimize" else "reward"
            alike = [o for o in composite if o.goal == objective.goal]
            goals.append(Axis(noun if len(alike) == 1 else f"{noun} {alike.index(objective) + 1}"))
        else:
            name = {**objective.paths, **objective.measures}.get(text := objective.formula.text, text)
            goals.append(Axis(label_of(problem.model, name), kind_of(problem.model, name)))
    return goals


def ranked(result: OptimizeResult) -> list[Outcome]:
    """Return the feasible points of the search, the best first."""
    return sorted((outcome for outcome in result.outcomes if outcome.feasible), key=result.problem.rank)


def _objective_axis(problem: Problem, position: int, outcomes: Sequence[Outcome], wide: int = _WIDE) -> Axis:
    goal = goals_of(problem)[position]
    values = [outcome.values[position] for outcome in outcomes if outcome.values]
    return Axis(sentence(goal.label), goal.kind, log=max(values) > wide * min(values) > 0)


def _variable_axis(problem: Problem, axis: int) -> Axis:
    variable = problem.variables[axis]
    label = heading(label_of(problem.model, variable.name))
    return Axis(label, variable.kind if variable.numeric else "category", variable.log)


def _placed(problem: Problem, axis: int, value: Value) -> Value:
    variable = problem.variables[axis]
    return value if variable.numeric else show(value, variable.kind, problem.model.time_unit)


def objective_charts(result: OptimizeResult) -> list[Chart]:
    if not (found := result.profiles):
        return []
    maps = [_map(result, found.grid, *found.grid_axes)] if found.grid else []
    return maps + [_curve(result, axis, outcomes) for axis, outcomes in found.curves.items()]


def _curve(result: OptimizeResult, axis: int, outcomes: Sequence[Outcome]) -> Chart:
    problem, current, variable = result.problem, result.current, result.problem.variables[axis]
    x, y = _variable_axis(problem, axis), _objective_axis(problem, 0, outcomes)
    places = [_placed(problem, axis, outcome.point[axis]) for outcome in outcomes]
    style: _Style = "line" if variable.continuous else "marked" if variable.numeric else "points"
    allowed = [outcome.values[0] if outcome.feasible else None for outcome in outcomes]
    missing = [outcome.values[0] if outcome.values and outcome.violation else None for outcome in outcomes]
    series = [Series("meets the targets" if result.targets else y.label, places, allowed, style)]
    if any(value is not None for value in missing):
        series.append(Series("misses a target", places, missing, "dashed" if style == "line" else "points"))
    marks = [Mark("chosen", _placed(problem, axis, result.chosen.point[axis]), result.chosen.values[0])]
    if current and current.values and current is not result.chosen and any(o is current for o in outcomes):
        marks.append(Mark("current", _placed(problem, axis, current.point[axis]), current.values[0]))
    held = ", with the other values as chosen" if len(problem.variables) > 1 else ""
    caption = f"{y.label} against {label_of(problem.model, variable.name)}{held}."
    return Chart(caption, x, y, series, marks)


def _map(result: OptimizeResult, rows: Sequence[Sequence[Outcome]], across: int, up: int) -> Chart:
    problem, cells = result.problem, [outcome for row in rows for outcome in row]
    xs, ys = [outcome.point[across] for outcome in rows[0]], [row[0].point[up] for row in rows]
    scale = _objective_axis(problem, 0, [result.chosen, *(o for o in cells if o.feasible)], _WIDE_FOR_COLORS)
    values = [[outcome.values[0] if outcome.feasible else float("nan") for outcome in row] for row in rows]
    held = ", with the other values as chosen" if len(problem.variables) > 2 else ""
    blank = "" if all(o.feasible for o in cells) else " Blank areas miss a target or have no answer."
    return Chart(
        f"{scale.label} over the ranges searched{held}.{blank}",
        _variable_axis(problem, across),
        _variable_axis(problem, up),
        marks=[Mark("chosen", result.chosen.point[across], result.chosen.point[up])],
        surface=Surface(xs, ys, values, scale),
    )


def front_charts(result: OptimizeResult) -> list[Chart]:
    """Chart each later objective against the first."""
    problem, members, current = result.problem, result.front, result.current
    on_front = {member.point for member in members}
    others = [outcome for outcome in ranked(result) if outcome.point not in on_front]
    others = others[:: len(others) // _MOST_OTHER_POINTS + 1]
    named = {"balanced": result.chosen} | ({"current": current} if current and current.values else {})
    style: _Style = "marked" if len(problem.objectives) == 2 else "points"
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
    spans = ((k, [member.values[k] for member in members]) for k in positions)
    return all(min(span) <= outcome.values[k] <= max(span) for k, span in spans)
