"""Find the chance that a system meets its targets under forecast error, and the price of a higher chance."""

import math
from collections.abc import Sequence
from functools import cache

from dimension.errors import DimensionError, UnstableError
from dimension.models.base import Model
from dimension.models.uncertainty import assurance_of, error_of, levels_around, scaled
from dimension.objectives.assurance import quiet_day_targets
from dimension.objectives.targets import Target
from dimension.search.sizing import Sizer
from dimension.solvers.base import AnySolver
from dimension.solvers.uncertainty import chance_below, quantile

_TAIL = 1e-5


def chance_of_meeting(model: Model, solver: AnySolver, targets: Sequence[Target]) -> float | None:
    """Return the chance of a demand whose steady state meets the targets, or None where a root would not tell."""
    from scipy.optimize import brentq

    if not targets or solver.simulates or quiet_day_targets(model, targets):
        return None

    @cache  # brentq asks for the bracket's ends again
    def room(factor: float) -> float:
        try:
            measures = solver.solve(scaled(model, factor)).measures
        except UnstableError:
            return -1.0
        return math.tanh(min(target.slack(measures) for target in targets))

    error = error_of(model)
    low, high = quantile(error, _TAIL), quantile(error, 1 - _TAIL)
    try:
        if room(low) < 0:
            return 0.0
        if room(high) >= 0:
            return 1.0
        return chance_below(error, float(brentq(room, low, high, xtol=1e-6 * error)))
    except DimensionError:
        return None


def servers_by_assurance(model: Model, solver: AnySolver, targets: Sequence[Target]) -> dict[float, int]:
    """Return the fewest servers at each of the usual levels that has an answer."""
    found = {}
    for level in () if quiet_day_targets(model, targets) else levels_around(assurance_of(model)):
        try:
            busy = scaled(model, quantile(error_of(model), level))
            found[level] = Sizer(busy, solver, targets).fewest()[0].counts()["servers"]
        except (DimensionError, KeyError):
            continue
    return found
