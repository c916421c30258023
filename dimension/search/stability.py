"""Whether every orbit stays finite, and over which values of two parameters it does."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from dimension import feedback
from dimension.errors import DimensionError, InputError, brief
from dimension.models import units
from dimension.models.base import Model
from dimension.models.scenario import Scenario
from dimension.search.answer import Answer
from dimension.search.question import ask
from dimension.solvers.multiclass.stability import judge_for
from dimension.solvers.simulation import read_settings
from dimension.solvers.stability import STABLE

_FINE, _COARSE = 60, 14
_REACH = 2.0


@dataclass(frozen=True)
class Region:
    paths: tuple[str, str]
    x: list[float]
    y: list[float]
    zones: list[str]
    cells: list[list[int | None]]
    """By y, then x: a place in `zones`, or None where the values make no system."""
    simulated: bool


def _read_axes(given: Any, model: Model) -> tuple[str, str]:
    paths = [path.strip() for path in given.split(",")] if isinstance(given, str) else given
    if (
        not isinstance(paths, list | tuple)
        or len(paths) != 2
        or not all(isinstance(path, str) for path in paths)
    ):
        raise InputError(f"axes is {brief(given)}: name two parameters, such as servers,handle_time.")
    x, y = (path.replace("-", "_") for path in paths)
    for path in (x, y):
        model.kind_at(path)
        if path not in model.numbers():
            raise InputError(f"{path} has no number in this scenario, so it cannot be an axis: give it one.")
    if x == y:
        raise InputError(f"axes names {x} twice: name two different parameters.")
    return x, y


def _read_margin(given: Any) -> float:
    margin = units.ratio(given, "margin")
    if margin >= 1:
        raise InputError(f"margin is {brief(given)}, but a margin is always below 1: give less, such as 0.1.")
    return margin


def stability(scenario: Scenario) -> Answer:
    question = ask(scenario)
    model = question.model
    model.require_complete()
    section = scenario.section("stability", ("margin", "axes"))
    margin = None if section.get("margin") is None else _read_margin(section["margin"])
    chosen_axes = None if section.get("axes") is None else _read_axes(section["axes"], model)
    settings = read_settings(scenario.sections.get("simulate", {}))
    judge = judge_for(model, settings, simulate=scenario.solver == "simulation")
    finding = judge.assess(model, margin)
    solution = finding.solution
    asked = {"margin": margin, "axes": chosen_axes and list(chosen_axes)}
    return question.answer(
        "stability",
        model,
        replace(solution, measures={}),
        inputs=question.inputs(
            stability={key: value for key, value in asked.items() if value is not None},
            simulate=settings.to_mapping() if "seed" in solution.method else {},
        ),
        warnings=["Nothing was simulated: this model's condition settles it."]
        * (scenario.solver == "simulation" and not solution.intervals and "seed" not in solution.method),
        decision=finding.decision,
        measures=solution.measures,
        for_report={"judge": judge, "axes": chosen_axes or judge.axes(model), "landmarks": finding.landmarks},
    )


def _values(model: Model, path: str, landmarks: Mapping[str, float], points: int) -> list[float]:
    """From zero to well past both the user's value and the boundary."""
    kind, value = model.kind_at(path), model.value_at(path)
    top = _REACH * max(value, min(landmarks.get(path, 0.0), 10 * value)) or 1.0
    if kind == "count":
        first = 1 if path == "servers" else 0
        return list(range(first, max(math.ceil(top), 6) + 1, math.ceil(top / points)))
    if kind == "share":
        return [k / (points - 1) for k in range(points)]
    return [top * (k + 0.5) / points for k in range(points)]


def region(answer: Answer) -> Region | None:
    """The map for a report. It is drawn on demand, because it may take hundreds of simulations."""
    judge, paths, model = answer.for_report["judge"], answer.for_report["axes"], answer.model
    if paths is None or model is None:
        return None
    landmarks = answer.for_report["landmarks"]

    def system(x: float, y: float) -> Model | None:
        try:
            return model.at({paths[0]: x, paths[1]: y})
        except DimensionError:
            return None

    def zone(x: float, y: float) -> str | None:
        try:
            return None if (found := system(x, y)) is None else str(judge.zone(found))
        except DimensionError:
            return None

    far_corner = system(*(_values(model, path, landmarks, _COARSE)[-1] for path in paths))
    quick = judge.is_quick(model) and judge.is_quick(far_corner or model)
    xs, ys = (_values(model, path, landmarks, _FINE if quick else _COARSE) for path in paths)
    named = []
    with feedback.progress("Mapping the stable region", len(ys)) as advance:
        for y in ys:
            named.append([zone(x, y) for x in xs])
            advance(1)
    zones = [STABLE, *sorted({name for row in named for name in row if name} - {STABLE}, reverse=True)]
    cells = [[zones.index(name) if name else None for name in row] for row in named]
    return Region(paths, xs, ys, zones, cells, not quick)
