"""Average over forecast error for the many rows of a plan, with a third of the solves and an error under 0.2%."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from dimension.errors import DimensionError
from dimension.models.base import Model
from dimension.models.uncertainty import error_of
from dimension.solvers.base import AnySolver, Baseline, Solution, Solver
from dimension.solvers.uncertainty import Factor, Node, largest_change, solve_uncertain

ERROR = 2e-3
_LONGEST_STEP, _REACH, _FARTHEST = 1.25, 3.7, 9.0  # in standard deviations


def _nodes(factor: Factor, solve: Callable[[Model], Solution]) -> list[Node]:
    """Solve at evenly spaced scores. The step follows how sharply the measures turn, so no second pass checks it."""
    model = factor.model
    step = min(_LONGEST_STEP, 0.65 / (error_of(model) * math.sqrt(1 + (model.offered_load() or 0.0))))
    step, reach = max(step, 0.05), math.ceil(_REACH / max(step, 0.05))
    nodes = [factor.node(k * step, solve) for k in range(-reach, reach + 1)]
    while (
        reach * step < _FARTHEST
        and largest_change(*map(factor.averages, (nodes[:-1], nodes))) > 3 * ERROR * step
    ):
        reach += 1
        nodes.append(factor.node(reach * step, solve))
    return nodes


@dataclass(frozen=True)
class RowAverages(Solver[Model]):
    exact: AnySolver

    def solve(self, model: Model) -> Solution:
        if not error_of(model):
            return self.exact.solve(model)
        self.require_stable(model)
        if (factor := Factor(model)).limit < math.inf:  # measures turn sharply toward an overload
            return solve_uncertain(model, self.exact.solve)
        nodes = _nodes(factor, self.exact.solve)
        name = f"{nodes[len(nodes) // 2].solution.method.get('name')}, averaged over the forecast error"
        return Solution(
            factor.averages(nodes), {"name": name, "estimated_error": ERROR}, factor.warnings(nodes)
        )

    def estimate(self, model: Model) -> Mapping[str, float] | None:
        if not error_of(model) or (rough := self.exact.estimate(model)) is None:
            return self.exact.estimate(model)
        factor = Factor(model)
        try:
            nodes = [
                factor.node(z, lambda m: Solution(self.exact.estimate(m) or {}, {})) for z in (-1.5, 0.0, 1.5)
            ]
        except DimensionError:
            return rough
        return factor.averages(nodes)

    def require_supported(self, model: Model) -> None:
        self.exact.require_supported(model)

    def baselines(self, model: Model) -> Mapping[str, Baseline[Model]]:
        return self.exact.baselines(model)
