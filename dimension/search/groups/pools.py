"""Size single pools: each part on its own, and all merged. They are the search's start and its yardsticks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from dimension.errors import LimitError, NoAnswerError
from dimension.models.base import Model
from dimension.models.sharing import SharedCounts
from dimension.objectives.targets import Target
from dimension.search.sizing import Sizer
from dimension.simulation.settings import Settings
from dimension.simulation.solver import SimulatedSolver
from dimension.solvers.registry import exact_solver

_CUSTOMERS = 200_000


@dataclass(frozen=True)
class SinglePools:
    """This holds the fewest servers of each pool, or None where no number meets the targets."""

    apart: dict[str, int | None]
    """By part, for its own targets and the overall ones."""
    merged: int | None
    """For the overall targets, and any that all parts share."""


def overall_targets(targets: Sequence[Target]) -> list[Target]:
    return [target for target in targets if "." not in target.measure]


def part_of(target: Target) -> str | None:
    """Return the part's name in a key such as types.sales.asa."""
    return target.measure.partition(".")[2].rpartition(".")[0] or None


def own_targets(targets: Sequence[Target], part: str, shared: SharedCounts) -> list[Target]:
    """Return a part's targets, as those of a single pool."""
    return [
        replace(target, measure=target.measure.rpartition(".")[2], part="")
        for target in targets
        if part_of(target) == part and not target.measure.startswith(shared.paths()[0].partition(".")[0])
    ]


def _fewest(pool: Model, targets: Sequence[Target], seed: int) -> int | None:
    if not targets:
        return math.floor(pool.offered_load() or 0) + 1
    solver = (
        SimulatedSolver(Settings(customers=_CUSTOMERS, seed=seed)) if pool.unsolvable else exact_solver(pool)
    )
    try:
        return Sizer(pool, solver, targets).fewest()[0].counts()["servers"]
    except LimitError:
        return None
    except NoAnswerError:
        if any(target.value == target.is_floor for target in targets):
            raise  # no failures at all are out of reach with shared servers too
        return None


def size_pools(shared: SharedCounts, targets: Sequence[Target], seed: int) -> SinglePools:
    overall = overall_targets(targets)
    own = {part: own_targets(targets, part, shared) for part in shared.alone}
    apart = {part: _fewest(pool, [*overall, *own[part]], seed) for part, pool in shared.alone.items()}
    merged = shared.merged()
    kinds = set.intersection(*({(t.measure, t.is_floor) for t in each} for each in own.values()))
    loosest = [
        (min if is_floor else max)(
            (t for each in own.values() for t in each if (t.measure, t.is_floor) == (measure, is_floor)),
            key=lambda target: target.value,
        )
        for measure, is_floor in sorted(kinds)
    ]
    return SinglePools(apart, _fewest(merged, [*overall, *loosest], seed))


def staffed_apart(shared: SharedCounts, pools: SinglePools) -> dict[str, int] | None:
    """Return the servers by group if each part's own servers come from the cheapest group that can serve it."""
    servers = dict.fromkeys(shared.counts, 0)
    for part, count in pools.apart.items():
        if count is None:
            return None
        servers[min(shared.serving(part), key=shared.costs.__getitem__)] += count
    return servers
