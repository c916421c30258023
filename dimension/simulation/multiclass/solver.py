"""Solve the multiclass model by the paper's criteria where one applies, and else by simulation."""

from dataclasses import replace

from dimension.models.multiclass import Multiclass
from dimension.simulation.base import Simulator
from dimension.simulation.multiclass.saturation import Saturation
from dimension.simulation.multiclass.stability import MulticlassCheck
from dimension.simulation.multiclass.system import multiclass
from dimension.simulation.settings import Settings
from dimension.simulation.steady import steady_state
from dimension.solvers.base import Solution, Solver
from dimension.solvers.multiclass.criteria import criterion_for
from dimension.solvers.multiclass.orbits import margins, require_stable
from dimension.solvers.stability import CONJECTURED

# Short, because a search solves hundreds of systems and seldom asks for the sizes of the orbits.
_CUSTOMERS = 50_000

SIMULATOR = Simulator(
    multiclass, solve=lambda model, settings: Saturation(settings).solve(model), stability=MulticlassCheck
)


class MulticlassSolver(Solver[Multiclass]):
    """No formula gives the sizes of the orbits, so those are always simulated, and come with intervals."""

    def require_supported(self, model: Multiclass) -> None:
        """A law that the criteria do not cover is simulated as it is."""

    def solve_stable(self, model: Multiclass) -> Solution:
        criterion = criterion_for(model)
        if criterion is None:
            run = Saturation(Settings()).solve(model)
            note = "No criterion covers this system, so its stability and its measures were simulated."
            return replace(run, warnings=(note, *run.warnings))
        drifts = criterion.drifts(model)
        require_stable(model, drifts)
        exact = margins(model, criterion.boundaries(model, drifts))[0] | _by_conservation(model)
        run = steady_state(model, Settings(customers=_CUSTOMERS), for_search=True)
        simulated = [name for name in run.measures if name not in exact]
        notes = [note.replace("raise --customers", "use `dimension simulate`") for note in run.warnings]
        if drifts[0].basis == CONJECTURED:
            notes.append(
                "That this system is stable rests on a conjectured criterion, which simulation supports."
            )
        return Solution(
            measures={name: run.measures[name] for name in simulated} | exact,
            method={**run.method, "name": "stability criterion, with the orbits' sizes simulated"},
            warnings=tuple(notes),
            intervals={name: run.intervals[name] for name in simulated},
        )


def _by_conservation(model: Multiclass) -> dict[str, float]:
    """In a stable system all work gets done (the paper's Theorem 2), and Poisson arrivals see time averages."""
    occupancy, suffixes = model.condition().utilization, ["", *(f"_{k}" for k in range(len(model.classes)))]
    known = {"occupancy": occupancy} | {f"growth{suffix}": 0.0 for suffix in suffixes}
    if model.servers + model.waiting_places == 1:
        known |= {f"blocking{suffix}": occupancy for suffix in suffixes}
    return known
