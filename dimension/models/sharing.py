"""A search asks these things of a model whose groups of servers share several kinds of traffic."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from dimension.models.base import Model
from dimension.models.variables import CountVector


@dataclass(frozen=True)
class SharedCounts(CountVector):
    """These are the servers in each group, where a group serves some of the model's parts."""

    serves: Mapping[str, Sequence[str]]
    """By group, the names of its parts."""
    alone: Mapping[str, Model]
    """By the name of each part that has traffic: that traffic at a single pool of its own."""
    merged: Callable[[], Model]
    """All the traffic at a single pool, with the parts' average habits."""
    pooled: Callable[[], Model]
    """The same parts, with one group that serves them all."""
    most_scheduled: Mapping[str, int]
    """By each group that has one, its limit on the people scheduled. Its count's `most` is that less shrinkage."""

    def values(self, model: Model) -> dict[str, int]:
        return {name: model.value_at(count.field) for name, count in self.counts.items()}

    def cost(self, servers: Mapping[str, int]) -> float:
        # Rounding keeps 3 x 1.1 from showing as 3.3000000000000003.
        return float(f"{sum(self.costs[name] * count for name, count in servers.items()):.12g}")

    def serving(self, part: str) -> list[str]:
        return [name for name, parts in self.serves.items() if part in parts]


def shared_counts(model: Model) -> SharedCounts | None:
    return next((entry for entry in model.variables() if isinstance(entry, SharedCounts)), None)
