"""A scenario made ready for a search: its model, its solver and its targets."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dimension.models.base import Model
from dimension.models.scenario import Scenario
from dimension.objectives.targets import Target, as_mapping, read_targets
from dimension.search.answer import Answer
from dimension.solvers.base import Solution, Solver
from dimension.solvers.registry import exact_solver


@dataclass(frozen=True)
class Question:
    scenario: Scenario
    model: Model
    solver: Solver[Any]
    targets: tuple[Target, ...]
    solver_inputs: Mapping[str, Any]

    def inputs(self, **sections: Mapping[str, Any]) -> dict[str, Any]:
        """The scenario that asks this question again, with the command's own tables."""
        tables = {"targets": as_mapping(self.targets), **sections}
        filled = {name: dict(table) for name, table in tables.items() if table}
        return {**self.model.to_mapping(), **self.solver_inputs, **filled}

    def answer(self, command: str, model: Model, solution: Solution, **parts: Any) -> Answer:
        """An answer about `model`. `parts` are Answer's fields; `method` and `warnings` add to the solver's."""
        usual: dict[str, Any] = {
            "inputs": self.inputs(),
            "measures": {name: solution.measures.get(name) for name in model.measure_names()},
            "intervals": solution.intervals or None,
            "sources": (self.scenario.path,) if self.scenario.path else (),
        }
        parts["method"] = {**solution.method, **parts.get("method", {})}
        caveats = self.model.caveats({target.measure for target in self.targets})
        said = (*self.model.notes, *caveats, *solution.warnings, *parts.get("warnings", ()))
        parts["warnings"] = tuple(dict.fromkeys(said))
        return Answer(command=command, model=model, solver=self.solver, targets=self.targets, **usual | parts)


def ask(scenario: Scenario, model: Model | None = None, *, own_targets: tuple[str, ...] = ()) -> Question:
    """`own_targets` are keys of [targets] that the command reads itself."""
    model = scenario.model() if model is None else model
    given = scenario.sections.get("targets", {})
    # max_error belongs to `threshold`; other commands pass over it, so that one scenario serves all.
    wanted = {name: value for name, value in given.items() if name not in (*own_targets, "max_error")}
    targets = read_targets(wanted, model, scenario.clock(model))
    if scenario.solver == "exact":
        return Question(scenario, model, exact_solver(model), targets, {})
    from dimension.solvers.simulation import SimulatedSolver, read_settings

    settings = read_settings(scenario.sections.get("simulate", {}))
    echo = {"solver": "simulation", "simulate": settings.to_mapping()}
    return Question(scenario, model, SimulatedSolver(settings), targets, echo)
