"""Derive the measures of the skills model from a run's sums."""

from dataclasses import replace

from dimension.markov.compiled import Floats
from dimension.models.skills.model import Skills
from dimension.simulation.estimates import Statistic, share
from dimension.simulation.run import Totals
from dimension.simulation.systems import pool_statistics


class _OfType(dict[str, Floats]):
    """This gives one type's sums under the names that a single pool gives them."""

    def __init__(self, totals: Totals, position: int) -> None:
        self.totals, self.position = totals, position

    def __missing__(self, name: str) -> Floats:
        return self.totals[name if name == "time" else f"{name}.{self.position}"]


def _of_type(statistic: Statistic, position: int) -> Statistic:
    return replace(statistic, formula=lambda totals: statistic.formula(_OfType(totals, position)))


def every_statistic(model: Skills) -> dict[str, Statistic]:
    """Return a single pool's formulas, on all calls and on each type's, and each group's occupancy."""
    found = pool_statistics(model.merged)
    for k, (name, pool) in enumerate(model.pools.items()):
        found |= {f"types.{name}.{key}": _of_type(each, k) for key, each in pool_statistics(pool).items()}
    for k, group in enumerate(model.groups):
        found[f"groups.{group.name}.occupancy"] = share(f"busy.{k}", f"capacity.{k}")
    return found


def skills_statistics(model: Skills) -> dict[str, Statistic]:
    """Keep the formulas of the types that have calls and of the groups that have agents."""
    found = every_statistic(model)
    empty = {f"groups.{g.name}.occupancy" for g in model.groups if not g.servers}
    return {key: found[key] for key in model.measure_names() if key in found and key not in empty}
