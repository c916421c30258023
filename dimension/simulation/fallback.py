"""Simulate a system that no exact solver takes, and say so."""

from dataclasses import dataclass, replace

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
    """Whether a run is a fifth of the usual length, unless the system is slow."""

    def __call__(self, solver: AnySolver, model: Model, why: str) -> Solution:
        from dimension.simulation.steady import USUAL_CUSTOMERS, as_solver  # numba is slow to import

        solver.require_stable(model)
        run = as_solver(model, self.settings, USUAL_CUSTOMERS // (5 if self.shorter else 1))
        what = "the system was"
        if exact := _but_for_customers(solver, model):
            own = [name for name in CUSTOMER_MEASURES if name in run.measures and name not in exact.measures]
            what = f"{' and '.join(own)} alone {'were' if own[1:] else 'was'}"
            run = replace(
                run,
                measures={**exact.measures, **{name: run.measures[name] for name in own}},
                method={**run.method, "name": f"{exact.method['name']}, and {run.method['name']}"},
                intervals={name: run.intervals[name] for name in own},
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
