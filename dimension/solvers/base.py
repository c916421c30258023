"""What a solver is given, and what it gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from dimension.errors import InputError, UnstableError
from dimension.models.base import Model

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

M = TypeVar("M", bound=Model)

TOLERANCE = 1e-8
"""The relative error that an exact solver must reach."""


@dataclass(frozen=True)
class Solution:
    """One system, solved. A measure that the system does not define is left out."""

    measures: Mapping[str, float]
    method: Mapping[str, Any]
    """`name`, and where they apply `estimated_error` (relative), `states` and `seed`."""
    warnings: tuple[str, ...] = ()
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Confidence intervals, from a solver that samples."""
    chosen: Mapping[str, Any] = field(default_factory=dict)
    """Fields that the solver chose because the model left them open."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """Further results that are lists or tables; `evaluate` gives them beside the measures."""
    orbit: "NDArray[np.float64] | None" = None
    """The chance of each orbit size, from zero up."""


@dataclass(frozen=True)
class Baseline(Generic[M]):
    """A classical formula. It gives the measures that it knows, and raises UnstableError if it has none."""

    label: str
    measures: Callable[[M], Mapping[str, float]]
    knows_reserve: bool = False
    """Whether a reserve of servers, such as guard channels, changes what it says."""
    in_plans: bool = True
    """False for one that is too slow or too specialized to repeat for every row of a table."""


class Solver(Generic[M]):
    """Turns a model into measures. A new solver need only write `solve_stable`."""

    def solve(self, model: M) -> Solution:
        """The solution, or a refusal if the system is incomplete, unstable or not of this solver's kind."""
        model.require_complete()
        self.require_supported(model)
        self.require_stable(model)
        return self.solve_stable(model)

    @staticmethod
    def require_stable(model: Model) -> None:
        condition = model.condition()
        if not condition.stable:
            raise UnstableError(
                f"the system is overloaded. {condition.text} Add {model.server_word}s or lower the traffic."
            )

    def solve_stable(self, model: M) -> Solution:
        raise NotImplementedError

    def require_supported(self, model: M) -> None:
        for name, law in model.laws().items():
            if not (law.is_exponential or (law.initial and name in model.phase_type_laws)):
                raise InputError(
                    f"{name} is {law.name}, which the exact solver of the {model.name} model cannot take: "
                    "use `dimension simulate`, or add --solver simulation."
                )

    def estimate(self, model: M) -> Mapping[str, float] | None:
        """Rough measures at a small part of a solve's cost. They only tell a search where to start."""
        return None

    def baselines(self, model: M) -> Mapping[str, Baseline[M]]:
        """Classical formulas to compare with, the one that planners would use first."""
        return {}

    def approximations(self, model: M, solution: Solution) -> Mapping[str, Mapping[str, Any]]:
        """Baselines that are judged against the solution. `label` names one; `orbit` is its orbit law."""
        return {}

    def distribution(self, model: M) -> Mapping[str, Any]:
        """The joint law of the state as columns of equal length, `probability` last."""
        raise InputError(
            f"this solver of the {model.name} model gives no distribution: leave out that option."
        )
