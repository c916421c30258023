"""A search problem, and what comes of solving one of its points."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from dimension.errors import InputError, LimitError, NoAnswerError
from dimension.models.base import Model
from dimension.objectives.objective import Objective, UndefinedError
from dimension.objectives.targets import Target
from dimension.search.optimize.space import Point, Value, Variable
from dimension.solvers.base import Solution, Solver

Fault = Literal["unstable", "invalid", "undefined", "unsolved"]

# Misses are logarithms, so these rank behind any miss of a target.
_UNDEFINED_MEASURE, _NO_VALUE = 1e3, 1e6


@dataclass(frozen=True)
class Outcome:
    point: Point
    values: tuple[float, ...] = ()
    """Of the objectives; empty when there is a fault."""
    miss: float = 0.0
    """How far the point is from feasible."""
    solution: Solution = field(default_factory=lambda: Solution({}, {}))
    fault: Fault | None = None
    reason: str = ""

    @property
    def feasible(self) -> bool:
        return not self.miss


def room(target: Target, measures: Mapping[str, float]) -> float:
    """A target's slack on a logarithmic scale, on which small probabilities vary gently."""
    slack, value = target.slack(measures), measures.get(target.measure, 0.0)
    if target.value > 0 and value > 0 and abs(slack) > 1e-9:
        return math.copysign(math.log(value) - math.log(target.value), slack)
    return max(math.copysign(math.log1p(abs(slack)), slack), -_UNDEFINED_MEASURE)


@dataclass(frozen=True)
class Problem:
    model: Model
    solver: Solver[Any]
    variables: tuple[Variable, ...]
    objectives: tuple[Objective, ...]
    targets: tuple[Target, ...]

    def named(self, point: Point) -> dict[str, Value]:
        return {variable.name: value for variable, value in zip(self.variables, point, strict=True)}

    def positions(self, point: Point) -> list[float]:
        return [variable.position(value) for variable, value in zip(self.variables, point, strict=True)]

    def point_at(self, positions: Any) -> Point:
        return tuple(variable.at(at) for variable, at in zip(self.variables, positions, strict=True))

    def costs(self, outcome: Outcome) -> tuple[float, ...]:
        """The objectives, each turned so that lower is better."""
        if outcome.fault:
            return (math.inf,) * len(self.objectives)
        return tuple(goal.sign * value for goal, value in zip(self.objectives, outcome.values, strict=True))

    def cost(self, outcome: Outcome) -> float:
        return self.costs(outcome)[0]

    def merit(self, outcome: Outcome) -> tuple[float, float]:
        """Lower is better: feasible points by their objective, then the rest by their miss."""
        return outcome.miss, self.cost(outcome)

    def height(self, outcome: Outcome) -> float:
        """`merit` as one number. No float's arcsinh exceeds 711, so every miss lies above every cost."""
        return math.asinh(self.cost(outcome)) if outcome.feasible else 1e3 + outcome.miss

    def rank(self, outcome: Outcome) -> tuple[float, ...]:
        """`merit`, with ties going to the lowest values so that the order of solving does not matter."""
        return outcome.miss, *self.costs(outcome), *self.positions(outcome.point)

    def assess(self, point: Point) -> Outcome:
        try:
            model = self.model.at(self.named(point))
        except (InputError, LimitError) as error:
            return _failed(point, error)
        return self.assess_model(model, point)

    def assess_model(self, model: Model, point: Point) -> Outcome:
        try:
            solution = self.solver.solve(model)
            values = tuple(objective.value(model, solution.measures) for objective in self.objectives)
        except NoAnswerError as error:
            # Ranking by overload leads a search from unstable points toward stable ones.
            overload = math.log1p(min(model.condition().utilization, 1e300))
            return Outcome(point, miss=_NO_VALUE + overload, fault="unstable", reason=str(error))
        except (InputError, LimitError) as error:
            return _failed(point, error)
        measures = solution.measures
        miss = sum(-room(target, measures) for target in self.targets if not target.holds(measures))
        return Outcome(point, values, miss, replace(solution, details={}, orbit=None))


def _failed(point: Point, error: InputError | LimitError) -> Outcome:
    if isinstance(error, LimitError):
        return Outcome(point, miss=_NO_VALUE, fault="unsolved", reason=str(error))
    if isinstance(error, UndefinedError):
        return Outcome(point, miss=_NO_VALUE / 2, fault="undefined", reason=str(error))
    return Outcome(point, miss=2 * _NO_VALUE, fault="invalid", reason=str(error))
