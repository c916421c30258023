"""Objectives: a formula of a model's measures and numbers, to be made large or small."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from dimension.errors import InputError, brief
from dimension.models.base import Model
from dimension.models.formula import Formula

Goal = Literal["minimize", "maximize"]
GOALS: tuple[Goal, ...] = ("minimize", "maximize")
MAX_OBJECTIVES = 6


class UndefinedError(InputError):
    """An objective has no value for one system."""


@dataclass(frozen=True)
class Objective:
    goal: Goal
    formula: Formula
    paths: Mapping[str, str]
    """For each of the formula's names that is not a measure, where the model keeps that number."""

    @property
    def sign(self) -> float:
        """The factor that makes lower better."""
        return 1.0 if self.goal == "minimize" else -1.0

    def value(self, model: Model, measures: Mapping[str, float]) -> float:
        if "scheduled" in self.formula.names:
            measures = {**measures, "scheduled": model.scheduled(model.value_at("servers"))[0]}
        named = {
            name: model.value_at(self.paths[name]) if name in self.paths else measures.get(name)
            for name in sorted(self.formula.names)
        }
        for name, number in named.items():
            if not isinstance(number, int | float):
                raise UndefinedError(f"{self.goal} uses {name}, which has no finite value")
        value = float(self.formula(named))
        if not math.isfinite(value):
            raise UndefinedError(
                f"{self.goal} {brief(self.formula.text)} divides by zero, overflows or is undefined"
            )
        return value + 0.0


def _paths_by_name(model: Model, varied: Iterable[str]) -> dict[str, str]:
    """`join.1` is `join_1` in a formula, and the entry of a table of names is also known by its own."""
    paths = sorted(dict.fromkeys([*varied, *model.numbers()]), key=lambda path: path.count("."))
    named = {path.replace(".", "_"): path for path in paths}
    for path in paths:
        head, _, entry = path.partition(".")
        if entry.isidentifier() and isinstance(getattr(model, head), Mapping):
            named.setdefault(entry, path)
    return named


def read_objectives(section: Mapping[str, Any], model: Model, varied: Iterable[str]) -> tuple[Objective, ...]:
    """The `minimize` and `maximize` of [optimize], in that order."""
    written = [
        (goal, text)
        for goal in GOALS
        if (given := section.get(goal)) is not None
        for text in (given if isinstance(given, list | tuple) else [given])
    ]
    if not written:
        raise InputError(
            'there is nothing to optimize: give --minimize or --maximize a formula, such as "servers".'
        )
    if len(written) > MAX_OBJECTIVES:
        raise InputError(f"there are {len(written)} objectives: give at most {MAX_OBJECTIVES}.")
    measures = model.measure_names()
    paths = {name: path for name, path in _paths_by_name(model, varied).items() if name not in measures}
    reasons = {name: why for name in model.measures if name not in measures and (why := model.why_no(name))}
    staffing = ["scheduled"] * ("shrinkage" in model.fields())
    objectives = []
    for goal, text in written:
        formula = Formula(text, goal, dict.fromkeys([*measures, *reasons, *paths, *staffing]))
        for name in formula.names & reasons.keys():
            raise InputError(reasons[name])
        objectives.append(
            Objective(goal, formula, {name: paths[name] for name in formula.names & paths.keys()})
        )
    return tuple(objectives)


def as_section(objectives: Iterable[Objective]) -> dict[str, str | list[str]]:
    texts: dict[str, list[str]] = {}
    for objective in objectives:
        texts.setdefault(objective.goal, []).append(objective.formula.text)
    return {goal: formulas[0] if len(formulas) == 1 else formulas for goal, formulas in texts.items()}
