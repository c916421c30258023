"""Define what a criterion, or a simulation in its place, can say about constant-rate orbits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from dimension.errors import UnstableError
from dimension.models.multiclass import Multiclass

Interval = tuple[float, float]


@dataclass(frozen=True)
class OrbitDrift:
    """This says whether one orbit stays finite, and else gives its drift in customers per unit of time."""

    stable: bool | None
    """None when it is too close to call."""
    growth: float
    basis: str
    interval: Interval | None = None


@dataclass(frozen=True)
class Boundary:
    """This is the share of a class's fresh customers who are blocked when its orbit only just keeps up."""

    blocking: float
    interval: Interval | None = None


class Criterion(Protocol):
    @property
    def tolerance(self) -> float:
        """Return the relative precision to which it pays to locate a boundary."""

    def drifts(self, model: Multiclass) -> list[OrbitDrift]: ...

    def boundaries(self, model: Multiclass, drifts: Sequence[OrbitDrift]) -> list[Boundary]:
        """Return each class's boundary while the other orbits are stable. The traffic is below capacity."""

    def slack(self, model: Multiclass) -> float:
        """Return a continuous figure that is above zero exactly where every orbit is stable."""


def verdict(drifts: Sequence[OrbitDrift]) -> bool | None:
    found = [drift.stable for drift in drifts]
    return False if False in found else None if None in found else True


def require_stable(model: Multiclass, drifts: Sequence[OrbitDrift]) -> None:
    if (stable := verdict(drifts)) is True:
        return
    label = next(label for label, drift in zip(model.labels(), drifts, strict=True) if drift.stable is stable)
    fault = "grows without end" if stable is False else "is too close to growing for a simulation to call"
    raise UnstableError(
        f"the orbit of {label} {fault}: raise its retrial_rate or add servers. "
        "`dimension stability` gives the rates that are needed."
    )


def margins(
    model: Multiclass, boundaries: Sequence[Boundary]
) -> tuple[dict[str, float], dict[str, Interval]]:
    """Return the measures `margin` and `margin_k`, and the intervals of those that were simulated."""
    pairs = list(zip(model.classes, boundaries, strict=True))
    values = {f"margin_{k}": entry.margin(boundary.blocking) for k, (entry, boundary) in enumerate(pairs)}
    intervals = {
        f"margin_{k}": (entry.margin(boundary.interval[1]), entry.margin(boundary.interval[0]))
        for k, (entry, boundary) in enumerate(pairs)
        if boundary.interval
    }
    if intervals:
        lows, highs = zip(*intervals.values(), strict=True)
        intervals["margin"] = (min(lows), min(highs))
    return {"margin": min(values.values()), **values}, intervals
