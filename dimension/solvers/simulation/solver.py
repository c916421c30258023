"""The simulator in the place of an exact solver."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from dimension.errors import DimensionError
from dimension.models.base import Model
from dimension.models.multiclass import Multiclass
from dimension.solvers.base import Baseline, Solution, Solver
from dimension.solvers.registry import exact_solver
from dimension.solvers.simulation.saturation import Saturation
from dimension.solvers.simulation.settings import Settings
from dimension.solvers.simulation.steady import steady_state


@dataclass(frozen=True)
class SimulatedSolver(Solver[Model]):
    """Every system is run from the same seed, so that the differences between them are not noise."""

    settings: Settings = field(default_factory=Settings)

    def require_supported(self, model: Model) -> None:
        """Every law can be simulated."""

    def solve_stable(self, model: Model) -> Solution:
        if isinstance(model, Multiclass):
            return Saturation(self.settings).solve(model)
        return steady_state(model, self.settings, for_search=True)

    def estimate(self, model: Model) -> Mapping[str, float] | None:
        twin = _exponential_twin(model)
        try:
            return exact_solver(twin).estimate(twin)
        except DimensionError:
            return None

    def baselines(self, model: Model) -> Mapping[str, Baseline[Model]]:
        twin = _exponential_twin(model)
        return {
            name: replace(baseline, measures=partial(_of_twin, baseline))
            for name, baseline in exact_solver(twin).baselines(twin).items()
        }


def _of_twin(baseline: Baseline[Model], model: Model) -> Mapping[str, float]:
    return baseline.measures(_exponential_twin(model))


def _exponential_twin(model: Model) -> Model:
    """The system that the classical formulas take this one for. It never supplies an answer."""
    laws = [name for name in model.laws() if name in model.fields()]
    return model.at(dict.fromkeys(laws)) if laws else model
