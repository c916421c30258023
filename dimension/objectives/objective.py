"""Read objectives, which are formulas of a model's measures and numbers, to be made large or small."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from dimension.errors import InputError, brief
from dimension.models.base import Model
from dimension.models.formula import Formula
from dimension.models.synonyms import SYNONYMS

Goal = Literal["minimize", "maximize"]
GOALS: tuple[Goal, ...] = ("minimize", "maximize")
MAX_OBJECTIVES = 6


class UndefinedError(InputError):
    """An objective has no value for one system."""


@dataclass(frozen=True)
class Objective:
    goal: Goal
    formula: Formula
    measures: Mapping[str, str]
    """The key of each measure that the formula names: types.a.asa for types_a_asa."""
    paths: Mapping[str, str]
    """The path of each of the model's numbers that it names."""

    @property
    def sign(self) -> float:
        """Return the factor that makes lower better."""
        return 1.0 if self.goal == "minimize" else -1.0

    def value(self, model: Model, measures: Mapping[str, float]) -> float:
        named = {name: measures.get(key) for name, key in self.measures.items()}
        named |= {name: model.value_at(path) for name, path in self.paths.items()}
        if "scheduled" in self.formula.names - named.keys():
            named["scheduled"] = model.scheduled(model.value_at("servers"))[0]
        for name, number in sorted(named.items()):
            if not isinstance(number, int | float):
                raise UndefinedError(f"{self.goal} uses {name}, which has no finite value", field=self.goal)
        value = float(self.formula(named))
        if not math.isfinite(value):
            fault = "divides by zero, overflows or is undefined"
            raise UndefinedError(f"{self.goal} {brief(self.formula.text)} {fault}", field=self.goal)
        return value + 0.0


def _paths_by_name(model: Model, varied: Iterable[str]) -> dict[str, str]:
    """Map a formula's names to paths. `join.1` is `join_1`, and an entry of a table also goes by its own name."""
    paths = sorted(dict.fromkeys([*varied, *model.numbers()]), key=lambda path: path.count("."))
    named = {path.replace(".", "_"): path for path in paths}
    for path in paths:
        head, _, entry = path.partition(".")
        if entry.isidentifier() and isinstance(getattr(model, head), Mapping):
            named.setdefault(entry, path)
    # Calls are a count where the arrival rate is a rate, so that word would mislead in arithmetic.
    return {word: path for word, path in SYNONYMS.items() if path in named and word != "calls"} | named


def read_objectives(
    section: Mapping[str, object], model: Model, varied: Iterable[str]
) -> tuple[Objective, ...]:
    """Read the `minimize` and `maximize` of [optimize], in that order."""
    written = [
        (goal, text)
        for goal in GOALS
        if (given := section.get(goal)) is not None
        for text in (given if isinstance(given, list | tuple) else [given])
    ]
    if not written:
        raise InputError("there is nothing to optimize: give --minimize or --maximize.", field="minimize")
    if len(written) > MAX_OBJECTIVES:
        raise InputError(
            f"there are {len(written)} objectives: give at most {MAX_OBJECTIVES}.", field=written[-1][0]
        )
    measures = {re.sub(r"\W", "_", key): key for key in model.measure_names()}
    paths = {name: path for name, path in _paths_by_name(model, varied).items() if name not in measures}
    reasons = {name: why for name in model.measures if name not in measures and (why := model.why_no(name))}
    staffing = ["scheduled"] if {"servers", "shrinkage"} <= model.fields().keys() else []
    objectives = []
    for goal, text in written:
        formula = Formula(text, goal, dict.fromkeys([*measures, *reasons, *paths, *staffing]))
        if lacking := formula.names & reasons.keys():
            raise InputError(reasons[min(lacking)], field=goal)
        used = ({name: known[name] for name in formula.names & known.keys()} for known in (measures, paths))
        objectives.append(Objective(goal, formula, *used))
    return tuple(objectives)


def as_section(objectives: Iterable[Objective]) -> dict[str, str | list[str]]:
    texts: dict[str, list[str]] = {}
    for objective in objectives:
        texts.setdefault(objective.goal, []).append(objective.formula.text)
    return {goal: formulas[0] if len(formulas) == 1 else formulas for goal, formulas in texts.items()}
