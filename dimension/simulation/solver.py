"""Use the simulator in the place of an exact solver."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import ClassVar

from dimension.errors import DimensionError
from dimension.models.base import Model
from dimension.simulation.fallback import Fallback
from dimension.simulation.settings import Settings
from dimension.simulation.steady import as_solver
from dimension.solvers.base import AnySolver, Baseline, Solution, Solver, without_callbacks
from dimension.solvers.registry import exact_solver, solver_names


@dataclass(frozen=True)
class SimulatedSolver(Solver[Model]):
    """Every system is run from the same seed, so that the differences between them are not noise."""

    simulates: ClassVar = True
    settings: Settings = field(default_factory=Settings)
    stands_in_for: AnySolver | None = None
    """The exact solver, with its fallback, if nobody asked for a simulation. It still answers what it can."""

    def for_many_rows(self, model: Model) -> "SimulatedSolver | None":
        if not self.stands_in_for or self.settings.customers or self.settings.precision:
            return None
        return replace(
            self, stands_in_for=self.stands_in_for.with_fallback(Fallback(self.settings, shorter=True))
        )

    def solve(self, model: Model) -> Solution:
        return self.stands_in_for.solve(model) if self.stands_in_for else super().solve(model)

    def require_supported(self, model: Model) -> None:
        """Every law can be simulated."""

    def solve_stable(self, model: Model) -> Solution:
        return as_solver(model, self.settings)

    def estimate(self, model: Model) -> Mapping[str, float] | None:
        markovian = _with_exponential_laws(model)
        try:
            return _formulas(markovian).estimate(markovian)
        except DimensionError:
            return None

    def baselines(self, model: Model) -> Mapping[str, Baseline[Model]]:
        markovian = _with_exponential_laws(model)
        return {
            name: replace(baseline, measures=partial(_exponential_baseline, baseline))
            if baseline.classical
            else replace(baseline, measures=partial(without_callbacks, self))
            for name, baseline in _formulas(markovian).baselines(markovian).items()
        }


def _formulas(model: Model) -> Solver[Model]:
    """Return the source of rough measures and baselines. The base class has none."""
    return exact_solver(model) if solver_names(model) else Solver()


def _exponential_baseline(baseline: Baseline[Model], model: Model) -> Mapping[str, float]:
    return baseline.measures(_with_exponential_laws(model))


def _with_exponential_laws(model: Model) -> Model:
    """Return the same system with exponential laws, for baselines and starting points only."""
    laws = [name for name in model.laws() if name in model.fields()]
    return model.at(dict.fromkeys(laws)) if laws else model
