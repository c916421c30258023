"""The stability of the multiclass model, class by class, and what would restore it."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from dimension.errors import DimensionError, LimitError
from dimension.models.base import Model
from dimension.models.fields import MAX_SERVERS
from dimension.models.multiclass import Multiclass
from dimension.solvers.base import Solution
from dimension.solvers.multiclass.criteria import OneClass, OneServer, criterion_for
from dimension.solvers.multiclass.orbits import (
    FLOW_BALANCE,
    PROVED,
    SIMULATION,
    Edge,
    Fate,
    Interval,
    Theory,
    margins,
    verdict,
)
from dimension.solvers.simulation.saturation import Saturation
from dimension.solvers.simulation.settings import Settings
from dimension.solvers.simulation.steady import heavy_tails
from dimension.solvers.simulation.systems import multiclass
from dimension.solvers.stability import STABLE, UNDECIDED, Finding, Judge

_CUSTOMERS_A_MAP_POINT = 30_000


def judge_for(model: Model, settings: Settings, *, simulate: bool) -> Judge:
    """With `simulate`, a multiclass system is simulated even where a criterion applies."""
    return MulticlassJudge(settings, simulate) if isinstance(model, Multiclass) else Judge()


@dataclass(frozen=True)
class MulticlassJudge(Judge):
    settings: Settings
    simulate: bool = False

    def _theory(self, model: Multiclass) -> OneClass | OneServer | Saturation:
        return (None if self.simulate else criterion_for(model)) or Saturation(self.settings)

    def assess(self, model: Multiclass, margin: float | None) -> Finding:
        theory, condition = self._theory(model), model.condition()
        fates = theory.fates(model)
        edges = (
            theory.edges(model, fates)
            if condition.stable
            else [Edge(max(1, condition.utilization))] * len(fates)
        )
        stable = verdict(fates) if condition.stable else False
        slowdown = _largest_slowdown(model, theory)
        servers, servers_basis = self._fewest(model, stable, fates)
        classes = [_about_class(model, k, fates[k], edges[k], margin, slowdown) for k in range(len(fates))]
        decision = {
            "stable": stable,
            "basis": _basis(fates) if condition.stable else PROVED,
            "condition": theory.text if condition.stable else condition.text,
            "min_servers": servers,
            "min_servers_basis": servers_basis,
            "classes": classes,
        }
        landmarks = {
            f"classes.{k}.{field}": entry[f"min_{field}"]
            for k, entry in enumerate(classes)
            for field in ("retrial_rate", "service_rate")
        } | {"servers": servers}
        solution = self._solution(model, fates, edges, sampled=SIMULATION in (fates[0].basis, servers_basis))
        return Finding(decision, solution, {path: value for path, value in landmarks.items() if value})

    def _solution(
        self, model: Multiclass, fates: list[Fate], edges: list[Edge], *, sampled: bool
    ) -> Solution:
        values, intervals = margins(model, edges)
        undone = sum(
            fate.growth * entry.handle_time for fate, entry in zip(fates, model.classes, strict=True)
        )
        measures = {
            "occupancy": min(1.0, max(0.0, (model.offered_load() - undone) / model.servers)),
            "margin": values["margin"],
            "growth": sum(fate.growth for fate in fates),
        }
        simulated = fates[0].basis == SIMULATION
        method: dict[str, Any] = {
            "name": "simulation with saturated orbits" if simulated else "stability criterion"
        }
        if sampled:
            method |= {"confidence": self.settings.confidence, "seed": self.settings.seed}
        warnings = heavy_tails(model) if simulated else []
        if any(fate.stable is None for fate in fates):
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
        return Solution(measures, method, tuple(warnings), intervals | _intervals(model, fates, edges))

    def _fewest(
        self, model: Multiclass, stable: bool | None, fates: list[Fate]
    ) -> tuple[int | None, str | None]:
        """The fewest servers that are shown to be stable, and what that rests on."""

        @cache
        def judged(servers: int) -> list[Fate]:
            other = model.with_servers(servers)
            return fates if servers == model.servers else self._theory(other).fates(other)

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

    def is_quick(self, model: Multiclass) -> bool:
        return not isinstance(self._theory(model), Saturation)

    def zone(self, model: Multiclass) -> str:
        judge = self
        if not self.is_quick(model):
            customers = int(max(_CUSTOMERS_A_MAP_POINT, 100 * multiclass(model).memory))
            judge = replace(self, settings=replace(self.settings, customers=customers))
        fates = judge._theory(model).fates(model)
        growing = [label for label, fate in zip(model.labels(), fates, strict=True) if fate.stable is False]
        if any(fate.stable is None for fate in fates):
            return UNDECIDED
        if len(growing) == len(fates):
            return "every orbit grows" if len(fates) > 1 else "the orbit grows"
        return STABLE if not growing else "several orbits grow" if growing[1:] else f"only {growing[0]} grows"


def _basis(fates: Sequence[Fate]) -> str:
    """Flow balance only says which orbits grow. That one does is the paper's Theorem 3."""
    return PROVED if fates[0].basis == FLOW_BALANCE else fates[0].basis


def _about_class(
    model: Multiclass, k: int, fate: Fate, edge: Edge, margin: float | None, slowdown: float | None
) -> dict[str, Any]:
    entry = model.classes[k]
    wanted = (
        {} if margin is None else {"retrial_rate_for_margin": entry.retrial_rate_for(margin, edge.blocking)}
    )
    return {
        "name": model.labels()[k],
        "stable": fate.stable,
        "basis": fate.basis,
        "margin": entry.margin(edge.blocking),
        "growth": fate.growth,
        "min_retrial_rate": entry.retrial_rate_for(0.0, edge.blocking),
        **wanted,
        "min_service_rate": entry.service_rate / slowdown if slowdown else None,
    }


def _intervals(model: Multiclass, fates: Sequence[Fate], edges: Sequence[Edge]) -> dict[str, Interval]:
    found = {f"growth_{k}": fate.interval for k, fate in enumerate(fates) if fate.interval}
    for k, (entry, edge) in enumerate(zip(model.classes, edges, strict=True)):
        if edge.interval:
            low, high = (entry.retrial_rate_for(0.0, blocking) or 0.0 for blocking in edge.interval)
            found[f"min_retrial_rate_{k}"] = (low, high)
    return found


def _largest_slowdown(model: Multiclass, theory: Theory) -> float | None:
    """The factor on every handle time that brings the system to the boundary."""
    from scipy.optimize import brentq

    def factor(log_odds: float) -> float:
        return 1 / (1 + math.exp(-log_odds)) / model.condition().utilization

    @cache
    def room(log_odds: float) -> float:
        times = [entry.handle_time * factor(log_odds) for entry in model.classes]
        return theory.room(model.changed("handle_time", times))

    # The search is over the log odds of the load, so that it never leaves loads below one.
    try:
        near, step = 0.0, 1.0 if room(0.0) > 0 else -1.0
        while (room(near + step) > 0) == (room(near) > 0):
            near, step = near + step, 2 * step
            if abs(step) > 16:
                return factor(near) if step > 0 else None
        return factor(brentq(room, min(near, near + step), max(near, near + step), xtol=theory.tolerance))
    except DimensionError:  # the boundary lies at handle times that cannot be written or simulated
        return None
