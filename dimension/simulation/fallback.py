"""Simulate a system that no exact solver takes, and say so."""

from dataclasses import dataclass, replace
from pkgutil import resolve_name

from dimension.errors import LimitError
from dimension.models.base import Model
from dimension.models.habits import CUSTOMER_MEASURES
from dimension.simulation.settings import Settings
from dimension.solvers.base import AnySolver, Solution


@dataclass(frozen=True)
class Fallback:
    """An exact solver calls this with a system, and the clause that says why it cannot solve it."""

    settings: Settings
    shorter: bool = False

    def __call__(self, solver: AnySolver, model: Model, why: str) -> Solution:
        # It is found by name because it is slow to import, and imports this file.
        simulated = resolve_name("dimension.simulation.solver:SimulatedSolver")
        run: Solution = simulated(self.settings, shorter=self.shorter).solve(model)
        what = "the system was"
        if exact := _but_for_customers(solver, model):
            own = [name for name in CUSTOMER_MEASURES if name in run.measures and name not in exact.measures]
            run, what = (
                replace(
                    run,
                    measures={**exact.measures, **{name: run.measures[name] for name in own}},
                    method={**run.method, "name": f"{exact.method['name']}, and {run.method['name']}"},
                    intervals={name: run.intervals[name] for name in own},
                ),
                f"{' and '.join(own)} alone {'were' if own[1:] else 'was'}",
            )
        note = f"{why}, so {what} simulated; --customers sets for how long."
        return replace(run, warnings=(note, *run.warnings))


def _but_for_customers(solver: AnySolver, model: Model) -> Solution | None:
    """Solve the system exactly if only the measures that follow a customer are out of reach."""
    if getattr(model, "served_within", None) is None:
        return None
    plain = model.at({"served_within": None})
    try:
        found = None if plain.unsolvable else solver.solve(plain)
    except LimitError:
        return None
    return None if found is None or found.intervals else found
