"""Solve the multiclass model by the paper's criteria and as a chain where those apply, and else by simulation."""

from dataclasses import dataclass, field, replace
from typing import ClassVar

from dimension.models.multiclass import Multiclass
from dimension.simulation.base import Simulator
from dimension.simulation.multiclass.saturation import Saturation
from dimension.simulation.multiclass.stability import MulticlassCheck
from dimension.simulation.multiclass.system import multiclass
from dimension.simulation.settings import Settings
from dimension.simulation.steady import steady_state
from dimension.solvers.base import Solution, Solver
from dimension.solvers.multiclass.as_chain import solve_as_chain
from dimension.solvers.multiclass.criteria import criterion_for
from dimension.solvers.multiclass.orbits import margins, require_stable
from dimension.solvers.stability import CONJECTURED

# Short, because a search solves hundreds of systems and seldom asks for the sizes of the orbits.
_CUSTOMERS = 50_000

SIMULATOR = Simulator(
    multiclass, solve=lambda model, settings: Saturation(settings).solve(model), stability=MulticlassCheck
)


@dataclass(frozen=True)
class MulticlassSolver(Solver[Multiclass]):
    """The orbits' sizes are exact where the chain is cheap to solve. Otherwise they are simulated, with intervals."""

    may_simulate: ClassVar = True
    settings: Settings = field(default_factory=Settings)

    def require_supported(self, model: Multiclass) -> None:
        """A law that the criteria do not cover is simulated as it is."""

    def solve_stable(self, model: Multiclass) -> Solution:
        criterion = criterion_for(model)
        judge = criterion or Saturation(self.settings)
        require_stable(model, drifts := judge.drifts(model))
        known, intervals = margins(model, judge.boundaries(model, drifts))
        exact = solve_as_chain(model, known)
        # Only with one of these are the arrivals sure to be Poisson.
        known |= _by_conservation(model) if criterion or exact else {}
        if exact:
            note = "No criterion covers this system, so its margins were simulated. The rest is exact."
            measures = {**exact.measures, **known}
            # Released programs read a simulation's keys here, so an exact figure has an interval of no width.
            run_keys = {"customers": 0, "warm_up": 0, "replications": 0, "intervals_by": "the exact solve"}
            return Solution(
                measures,
                {
                    **exact.method,
                    **run_keys,
                    "seed": self.settings.seed,
                    "confidence": self.settings.confidence,
                },
                (*exact.warnings, *([] if criterion else [note])),
                {name: (value, value) for name, value in measures.items()} | intervals,
                orbit=exact.orbit if len(model.classes) == 1 else None,
            )
        short = criterion and not (self.settings.customers or self.settings.precision)
        settings = replace(self.settings, customers=_CUSTOMERS) if short else self.settings
        run = steady_state(model, settings, for_search=True)
        notes, method = list(run.warnings), dict(run.method)
        if criterion is None:
            notes.insert(
                0, "No criterion covers this system, so its stability and its measures were simulated."
            )
        else:
            method["name"] = "stability criterion, with the orbits' sizes simulated"
        if drifts[0].basis == CONJECTURED:
            notes.append(
                "That this system is stable rests on a conjectured criterion, which simulation supports."
            )
        intervals |= {name: interval for name, interval in run.intervals.items() if name not in known}
        return Solution({**run.measures, **known}, method, tuple(notes), intervals)


def _by_conservation(model: Multiclass) -> dict[str, float]:
    """In a stable system all work gets done (the paper's Theorem 2), and Poisson arrivals see time averages."""
    occupancy, suffixes = model.condition().utilization, ["", *(f"_{k}" for k in range(len(model.classes)))]
    known = {"occupancy": occupancy} | {f"growth{suffix}": 0.0 for suffix in suffixes}
    if model.servers + model.waiting_places == 1:
        known |= {f"blocking{suffix}": occupancy for suffix in suffixes}
    return known
