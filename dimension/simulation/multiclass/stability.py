"""Assess the stability of the multiclass model, class by class, and what would restore it."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

from dimension.errors import DimensionError, LimitError
from dimension.models.fields import MAX_SERVERS
from dimension.models.multiclass import Multiclass
from dimension.simulation.multiclass.saturation import Saturation
from dimension.simulation.multiclass.system import multiclass
from dimension.simulation.settings import Settings
from dimension.simulation.steady import heavy_tails
from dimension.solvers.base import Solution
from dimension.solvers.multiclass.criteria import OneClass, OneServer, criterion_for
from dimension.solvers.multiclass.orbits import Boundary, Criterion, Interval, OrbitDrift, margins, verdict
from dimension.solvers.stability import (
    FLOW_BALANCE,
    PROVED,
    SIMULATION,
    STABLE,
    UNDECIDED,
    Assessment,
    StabilityCheck,
)

_CUSTOMERS_A_MAP_POINT = 30_000


@dataclass(frozen=True)
class MulticlassCheck(StabilityCheck[Multiclass]):
    """With `simulate`, the system is simulated even where a criterion applies."""

    settings: Settings
    simulate: bool = False

    def _criterion(self, model: Multiclass) -> OneClass | OneServer | Saturation:
        return (None if self.simulate else criterion_for(model)) or Saturation(self.settings)

    def assess(self, model: Multiclass, margin: float | None) -> Assessment:
        criterion, condition = self._criterion(model), model.condition()
        drifts = criterion.drifts(model)
        boundaries = (
            criterion.boundaries(model, drifts)
            if condition.stable
            else [Boundary(max(1, condition.utilization))] * len(drifts)
        )
        stable = verdict(drifts) if condition.stable else False
        slowdown = _largest_slowdown(model, criterion)
        servers, servers_basis = self._fewest(model, stable, drifts)
        classes = [
            _about_class(model, k, drifts[k], boundaries[k], margin, slowdown) for k in range(len(drifts))
        ]
        decision = {
            "stable": stable,
            "basis": _basis(drifts) if condition.stable else PROVED,
            "condition": criterion.text if condition.stable else condition.text,
            "min_servers": servers,
            "min_servers_basis": servers_basis,
            "classes": classes,
        }
        critical: dict[str, float | None] = {"servers": servers}
        for k, entry in enumerate(model.classes):
            critical[f"classes.{k}.retrial_rate"] = entry.retrial_rate_for(0.0, boundaries[k].blocking)
            critical[f"classes.{k}.service_rate"] = slowdown and entry.service_rate / slowdown
        solution = self._solution(
            model, drifts, boundaries, sampled=SIMULATION in (drifts[0].basis, servers_basis)
        )
        return Assessment(
            decision, solution, critical, tuple(entry.retrial_rate for entry in model.classes), slowdown
        )

    def _solution(
        self, model: Multiclass, drifts: list[OrbitDrift], boundaries: list[Boundary], *, sampled: bool
    ) -> Solution:
        values, intervals = margins(model, boundaries)
        undone = sum(
            drift.growth * entry.handle_time for drift, entry in zip(drifts, model.classes, strict=True)
        )
        measures = {
            "occupancy": min(1.0, max(0.0, (model.offered_load() - undone) / model.servers)),
            "margin": values["margin"],
            "growth": sum(drift.growth for drift in drifts),
        }
        simulated = drifts[0].basis == SIMULATION
        method: dict[str, object] = {
            "name": "simulation with saturated orbits" if simulated else "stability criterion"
        }
        if sampled:
            method |= {"confidence": self.settings.confidence, "seed": self.settings.seed}
        warnings = heavy_tails(model) if simulated else []
        if any(drift.stable is None for drift in drifts):
            warnings.append(
                "An orbit is too close to the boundary to call: raise --customers to look for longer."
            )
        if rough := [
            label
            for k, label in enumerate(model.labels())
            if (ends := intervals.get(f"margin_{k}")) and ends[1] - ends[0] > 0.3 * max(1, abs(ends[0]))
        ]:
            warnings.append(
                f"The margin and smallest rate of {', '.join(rough)} are rough: see their intervals."
            )
        return Solution(measures, method, tuple(warnings), intervals | _intervals(model, drifts, boundaries))

    def _fewest(
        self, model: Multiclass, stable: bool | None, drifts: list[OrbitDrift]
    ) -> tuple[int | None, str | None]:
        """Return the fewest servers that are shown to be stable, and what that rests on."""

        @cache
        def judged(servers: int) -> list[OrbitDrift]:
            other = model.with_counts(servers=servers)
            return drifts if servers == model.servers else self._criterion(other).drifts(other)

        least = math.floor(model.offered_load() * (1 + 1e-12)) + 1
        most = model.servers if stable else min(MAX_SERVERS, least + 40 * math.isqrt(least) + 40)
        failing, passing = least - 1, least
        try:
            while passing < most and not verdict(judged(passing)):
                failing, passing = passing, min(most, 2 * passing - least + 1)
            if passing > most or not verdict(judged(passing)):
                return None, None
            between = range(failing + 1, passing)
            fewest = between.start + bisect_left(
                between, True, key=lambda count: bool(verdict(judged(count)))
            )
        except LimitError:
            return None, None
        return fewest, _basis(judged(fewest))

    def axes(self, model: Multiclass) -> tuple[str, str]:
        if len(model.classes) == 1:
            return "classes.0.service_rate", "classes.0.retrial_rate"
        return "classes.0.retrial_rate", "classes.1.retrial_rate"

    def label(self, model: Multiclass, path: str) -> str | None:
        head, *rest = path.split(".")
        return (
            f"{' '.join(rest[1:]).replace('_', ' ')} of {model.labels()[int(rest[0])]}"
            if head == "classes"
            else None
        )

    def is_closed_form(self, model: Multiclass) -> bool:
        return not isinstance(self._criterion(model), Saturation)

    def zone(self, model: Multiclass) -> str:
        check = self
        if not self.is_closed_form(model):
            customers = int(max(_CUSTOMERS_A_MAP_POINT, 100 * multiclass(model).memory))
            check = replace(self, settings=replace(self.settings, customers=customers))
        drifts = check._criterion(model).drifts(model)
        growing = [
            label for label, drift in zip(model.labels(), drifts, strict=True) if drift.stable is False
        ]
        if any(drift.stable is None for drift in drifts):
            return UNDECIDED
        if len(growing) == len(drifts):
            return "every orbit grows" if len(drifts) > 1 else "the orbit grows"
        return STABLE if not growing else "several orbits grow" if growing[1:] else f"only {growing[0]} grows"


def _basis(drifts: Sequence[OrbitDrift]) -> str:
    """Flow balance only says which orbits grow. That one does is the paper's Theorem 3."""
    return PROVED if drifts[0].basis == FLOW_BALANCE else drifts[0].basis


def _about_class(
    model: Multiclass,
    k: int,
    drift: OrbitDrift,
    boundary: Boundary,
    margin: float | None,
    slowdown: float | None,
) -> dict[str, object]:
    entry = model.classes[k]
    wanted = (
        {}
        if margin is None
        else {"retrial_rate_for_margin": entry.retrial_rate_for(margin, boundary.blocking)}
    )
    return {
        "name": model.labels()[k],
        "stable": drift.stable,
        "basis": drift.basis,
        "margin": entry.margin(boundary.blocking),
        "growth": drift.growth,
        "min_retrial_rate": entry.retrial_rate_for(0.0, boundary.blocking),
        **wanted,
        "min_service_rate": entry.service_rate / slowdown if slowdown else None,
    }


def _intervals(
    model: Multiclass, drifts: Sequence[OrbitDrift], boundaries: Sequence[Boundary]
) -> dict[str, Interval]:
    found = {f"growth_{k}": drift.interval for k, drift in enumerate(drifts) if drift.interval}
    for k, (entry, boundary) in enumerate(zip(model.classes, boundaries, strict=True)):
        if boundary.interval:
            low, high = (entry.retrial_rate_for(0.0, blocking) or 0.0 for blocking in boundary.interval)
            found[f"min_retrial_rate_{k}"] = (low, high)
    return found


def _largest_slowdown(model: Multiclass, criterion: Criterion) -> float | None:
    """Return the factor on every handle time that brings the system to the boundary."""
    from scipy.optimize import brentq

    def factor(log_odds: float) -> float:
        return 1 / (1 + math.exp(-log_odds)) / model.condition().utilization

    @cache
    def slack(log_odds: float) -> float:
        times = [entry.handle_time * factor(log_odds) for entry in model.classes]
        return criterion.slack(model.changed("handle_time", times))

    # The search is over the log odds of the load, so that it never leaves loads below one.
    try:
        near, step = 0.0, 1.0 if slack(0.0) > 0 else -1.0
        while (slack(near + step) > 0) == (slack(near) > 0):
            near, step = near + step, 2 * step
            if abs(step) > 16:
                return factor(near) if step > 0 else None
        return factor(brentq(slack, min(near, near + step), max(near, near + step), xtol=criterion.tolerance))
    except DimensionError:  # the boundary lies at handle times that cannot be written or simulated
        return None
