"""Choose the search that suits a model's count of servers."""

from collections.abc import Sequence

from dimension.models.base import Model
from dimension.models.variables import Count
from dimension.objectives.targets import Target
from dimension.search.equipment import EquipmentSearch
from dimension.search.guards import GuardSearch
from dimension.search.monotone import CountSearch, Measurer
from dimension.search.scan import ScanSearch
from dimension.solvers.base import AnySolver


def search_for(
    model: Model,
    counts: Sequence[Count],
    targets: Sequence[Target],
    measure: Measurer,
    *,
    reserves: bool = True,
    solver: AnySolver | None = None,
) -> CountSearch:
    """`solver` is given if `measure` is its own, rather than a formula."""
    if counts[0].period:
        return (GuardSearch if counts[0].part_guards else ScanSearch)(
            model, counts[0], targets, measure, solver
        )
    kind = CountSearch if model.equipment() is None else EquipmentSearch
    return kind(model, counts, targets, measure, reserves=reserves)
