"""Explore around the value found for a field: nearby values, and the value if other inputs are off."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dimension import feedback
from dimension.errors import DimensionError
from dimension.models.base import Model
from dimension.objectives.targets import Target
from dimension.search.boundary import find_boundary, shortened
from dimension.search.trials import FieldTrials
from dimension.solvers.base import AnySolver

# For the curve and again for the variations, in the seconds of `Solver.effort`.
_BUDGET = 30.0
_SOLVES_A_SEARCH = 12
_HALF_THE_POINTS = 6


@dataclass(frozen=True)
class Response:
    values: Sequence[float]
    measures: Sequence[Mapping[str, float]]
    """At each of those values; empty where there is no answer."""
    variations: Sequence[tuple[str, float, float | None]]
    """A field, a factor on it, and the value that is then found, shortened for print."""
    complete: bool
    """False if some variations were left out for their cost."""


def _spread(model: Model, path: str) -> float:
    """Return the share the curve spans either way. It is less for traffic, to which a large pool is sensitive."""
    value, servers = model.value_at(path), model.counts().get("servers", 0)
    try:
        is_traffic = model.at({path: 0.9 * value}).offered_load() != model.offered_load()
    except DimensionError:
        return 0.6
    return min(0.6, 1.2 / (1 + servers) ** 0.5) if is_traffic else 0.6


def response(
    model: Model,
    solver: AnySolver,
    effort: float,
    targets: Sequence[Target],
    path: str,
    *,
    vary: bool = True,
    period: float | None = None,
) -> Response:
    """`model` has the value that was found, and `effort` is that of one solve. A rate is shown over `period`."""
    search, value = FieldTrials(model, solver.solve, path), model.value_at(path)
    solves = 1 + int(_BUDGET / max(effort, 1e-6))
    step = value * _spread(model, path) / _HALF_THE_POINTS
    step = max(1, round(min(step, value**0.5 / 5))) if search.whole else step
    reach = min(_HALF_THE_POINTS, solves // 2)
    values = sorted({min(max(value + k * step, search.least), search.most) for k in range(-reach, reach + 1)})
    # A variation of the unknown, or of a field that stands for it, would only be set aside again.
    changes = [entry for entry in model.variations() if vary and entry[2].value_at(path) == value]
    kept, variations = changes[: solves // _SOLVES_A_SEARCH], []
    with feedback.progress("Solving nearby systems", 1 + len(kept)) as advance:
        measures = [search.trial(entry).measures for entry in values]
        advance(1)
        for field, factor, varied in kept:
            try:
                found = shortened(
                    find_boundary(varied, solver, targets, path, value), solver, targets, path, period
                ).value
            except DimensionError:
                found = None
            variations.append((field, factor, found))
            advance(1)
    return Response(values, measures, variations, len(kept) == len(changes))
