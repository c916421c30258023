"""Simulate a system whose whole chain is too large to solve."""

from dataclasses import dataclass, field, replace
from typing import ClassVar

from dimension.errors import LimitError
from dimension.models.multirate import Multirate
from dimension.simulation.settings import Settings
from dimension.solvers.base import Solution
from dimension.solvers.loss.multirate import MultirateSolver


@dataclass(frozen=True)
class MultirateOrSimulation(MultirateSolver):
    may_simulate: ClassVar = True
    settings: Settings = field(default_factory=Settings)

    def solve_stable(self, model: Multirate) -> Solution:
        try:
            return super().solve_stable(model)
        except LimitError:
            from dimension.simulation.steady import steady_state

            run = steady_state(model, self.settings, for_search=True)
        note = "The whole chain is too large to solve, so the system was simulated; --customers sets for how long."
        return replace(run, warnings=(note, *run.warnings))
