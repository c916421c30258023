"""Decide whether a system has a steady state, and how far it is from losing it."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Generic

from dimension.errors import InputError, NoAnswerError
from dimension.solvers.base import M, Solution, Solver

STABLE, UNDECIDED = "stable", "too close to call"
PROVED, CONJECTURED, FLOW_BALANCE, SIMULATION = "proved", "conjectured", "flow balance", "simulation"


@dataclass(frozen=True)
class Assessment:
    decision: Mapping[str, object]
    solution: Solution
    critical_values: Mapping[str, float | None]
    """The value, by path, at the stability boundary, which a map of the region should show."""
    retrial_rates: tuple[float, ...] = ()
    """The retrial rate of each class that `decision` lists."""
    slowdown: float | None = None
    """The factor on those classes' handle times that brings the system to the boundary."""


class StabilityCheck(Generic[M]):
    """This decides stability by `Model.condition`. A model whose condition is only necessary has a subclass."""

    simulates = True
    """Whether the zones that are no closed form are simulated."""

    def assess(self, model: M, margin: float | None) -> Assessment:
        self.refuse_margin(model, margin)
        condition, traffic = model.condition(), model.offered_load()
        used = condition.utilization
        service_rate, servers = self._slowest_service(model), self._fewest_servers(model)
        overloaded = traffic is not None and traffic >= model.counts().get("servers", math.inf)
        decision = {
            "stable": condition.stable,
            "basis": CONJECTURED if used and model.non_markovian_laws() and not overloaded else PROVED,
            "condition": condition.text,
            "min_servers": servers,
            "min_service_rate": service_rate,
        }
        measures = {"utilization": used, "headroom": 1 / used - 1 if used else math.inf}
        solution = Solution(
            {name: value for name, value in measures.items() if math.isfinite(value)},
            {"name": "stability condition", "estimated_error": 0.0},
        )
        critical = {
            "servers": servers,
            "service_rate": service_rate,
            "handle_time": service_rate and 1 / service_rate,
        }
        return Assessment(decision, solution, critical)

    @staticmethod
    def refuse_margin(model: M, margin: float | None) -> None:
        if margin is not None:
            raise InputError(
                f"margin is for the multiclass model, not {model.name}: leave it out.", field="margin"
            )

    @staticmethod
    def with_regimes(found: Assessment, model: M, solver: Solver[M]) -> Assessment:
        """Add the regimes of a stable system, since it may be of no use in one of them."""
        from dimension.solvers.regimes import regimes_by

        try:
            regimes, notes = regimes_by(solver, model)
        except NoAnswerError as error:
            regimes, notes = [], [f"Nothing grows without end, but {error.message}"]
        decision = {**found.decision, **({"regimes": regimes} if regimes else {})}
        solution = replace(found.solution, warnings=(*found.solution.warnings, *notes))
        return replace(found, decision=decision, solution=solution)

    def _fewest_servers(self, model: M) -> int | None:
        if not model.condition().utilization or model.traffic_follows_servers():
            return None
        counts = model.server_range()
        place = bisect_left(
            counts, True, key=lambda count: model.with_counts(servers=count).condition().stable
        )
        return counts[place] if place < len(counts) else None

    def _slowest_service(self, model: M) -> float | None:
        """Return the least stable service rate, or None if it does not matter, as with traffic given in erlangs."""
        numbers = model.numbers()
        path = "service_rate" if "service_rate" in numbers else "handle_time"
        if not (model.condition().utilization and numbers.get(path)):
            return None
        power = 1 if path == "service_rate" else -1

        def is_stable(rate: float) -> bool:
            return model.at({path: rate**power}).condition().utilization < 1

        slow, fast = max(numbers[path] ** power * 1e-12, 1e-30), min(numbers[path] ** power * 1e12, 1e30)
        if is_stable(slow) or not is_stable(fast):
            return None
        while fast > slow * (1 + 1e-13):
            middle = math.sqrt(slow * fast)
            slow, fast = (slow, middle) if is_stable(middle) else (middle, fast)
        return float(fast)

    def axes(self, model: M) -> tuple[str, str] | None:
        """Name the two numbers to draw the region over, if there is a region."""
        numbers = model.numbers()
        preferred = dict.fromkeys(("servers", "load", "erlangs", "arrival_rate", "handle_time", *numbers))
        paths = [path for path in preferred if path in numbers]
        return (paths[0], paths[1]) if model.condition().utilization and paths[1:] else None

    def label(self, model: M, path: str) -> str | None:
        """Return words for an axis whose path would not do."""
        return None

    def is_closed_form(self, model: M) -> bool:
        """Tell whether `zone` is a formula, and so can fill a fine map."""
        return True

    def zone(self, model: M) -> str:
        return STABLE if model.condition().stable else "unstable"
