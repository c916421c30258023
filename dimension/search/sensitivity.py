"""What lies around an answer: other numbers of servers, and other values of the uncertain inputs."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dimension import feedback
from dimension.errors import DimensionError
from dimension.models.base import Model
from dimension.objectives.targets import Target
from dimension.search.sizing import resized
from dimension.solvers.base import Solver

# A report's extras stop here, so that a slow model still gets its report.
_SECONDS = 45.0


@dataclass(frozen=True)
class Variation:
    field: str
    factor: float
    measures: Mapping[str, float] | None
    """With the servers unchanged; None if that system is unstable or too large."""
    servers: int | None


def measures_or_none(model: Model, solver: Solver[Any]) -> Mapping[str, float] | None:
    try:
        return solver.solve(model).measures
    except DimensionError:
        return None


def variations(
    model: Model, solver: Solver[Any], targets: Sequence[Target] = ()
) -> tuple[list[Variation], bool]:
    """Each uncertain input moved both ways, sized again if there are targets; and whether all were done."""
    found: list[Variation] = []
    deadline, changes = time.monotonic() + _SECONDS, model.variations()
    with feedback.progress("Varying the inputs", len(changes)) as advance:
        for field, factor, varied in changes:
            if time.monotonic() > deadline:
                return found, False
            servers = resized(varied, solver, targets) if targets else None
            found.append(Variation(field, factor, measures_or_none(varied, solver), servers))
            advance(1)
    return found, True


def neighbors(
    model: Model, solver: Solver[Any], servers: int, include: Sequence[int]
) -> list[tuple[int, Model, Any]]:
    """Counts around `servers` that span `include`, each with its model and its measures or None."""
    reach = max(3, round(0.6 * math.sqrt(servers)))
    least, most = model.server_range()
    reserve = getattr(model, model.reserve[0]) if model.reserve else 0
    low, high = max(least, reserve, min(servers - reach, *include)), min(most, max(servers + reach, *include))
    counts = {*range(low, high + 1, math.ceil((high - low + 1) / 16)), *include, servers - 1, servers}
    found, deadline = [], time.monotonic() + _SECONDS
    with feedback.progress("Solving nearby sizes", len(counts)) as advance:
        for count in sorted(
            (count for count in counts if low <= count <= high), key=lambda c: abs(c - servers)
        ):
            if time.monotonic() < deadline:
                nearby = model.with_servers(count)
                found.append((count, nearby, measures_or_none(nearby, solver)))
            advance(1)
    return sorted(found, key=lambda entry: entry[0])
