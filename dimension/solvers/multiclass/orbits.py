"""What a criterion, or a simulation in its place, can say about constant-rate orbits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from dimension.errors import UnstableError
from dimension.models.multiclass import Multiclass

Interval = tuple[float, float]
PROVED, CONJECTURED, FLOW_BALANCE, SIMULATION = "proved", "conjectured", "flow balance", "simulation"


@dataclass(frozen=True)
class Fate:
    stable: bool | None
    """None when it is too close to call."""
    growth: float
    basis: str
    interval: Interval | None = None


@dataclass(frozen=True)
class Edge:
    """The share of a class's fresh customers who are blocked when its orbit only just keeps up."""

    blocking: float
    interval: Interval | None = None


class Theory(Protocol):
    @property
    def tolerance(self) -> float:
        """How finely it pays to locate a boundary, relatively."""

    def fates(self, model: Multiclass) -> list[Fate]: ...

    def edges(self, model: Multiclass, fates: Sequence[Fate]) -> list[Edge]:
        """Each class's edge while the other orbits are stable. The traffic is below capacity."""

    def room(self, model: Multiclass) -> float:
        """A continuous figure that is above zero exactly where every orbit is stable."""


def verdict(fates: Sequence[Fate]) -> bool | None:
    found = [fate.stable for fate in fates]
    return False if False in found else None if None in found else True


def require_stable(model: Multiclass, fates: Sequence[Fate]) -> None:
    if (stable := verdict(fates)) is True:
        return
    label = next(label for label, fate in zip(model.labels(), fates, strict=True) if fate.stable is stable)
    fault = "grows without end" if stable is False else "is too close to growing for a simulation to call"
    raise UnstableError(
        f"the orbit of {label} {fault}: raise its retrial_rate or add servers. "
        "`dimension stability` gives the rates that are needed."
    )


def margins(model: Multiclass, edges: Sequence[Edge]) -> tuple[dict[str, float], dict[str, Interval]]:
    """The measures `margin` and `margin_k`, and the intervals of those that were simulated."""
    pairs = list(zip(model.classes, edges, strict=True))
    values = {f"margin_{k}": entry.margin(edge.blocking) for k, (entry, edge) in enumerate(pairs)}
    intervals = {
        f"margin_{k}": (entry.margin(edge.interval[1]), entry.margin(edge.interval[0]))
        for k, (entry, edge) in enumerate(pairs)
        if edge.interval
    }
    if intervals:
        lows, highs = zip(*intervals.values(), strict=True)
        intervals["margin"] = (min(lows), min(highs))
    return {"margin": min(values.values()), **values}, intervals
