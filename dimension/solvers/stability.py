"""Whether a system has a steady state, and how far it is from losing it."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dimension.errors import InputError
from dimension.models.base import Model
from dimension.solvers.base import Solution
from dimension.solvers.multiclass.orbits import CONJECTURED, PROVED

STABLE, UNDECIDED = "stable", "too close to call"


@dataclass(frozen=True)
class Finding:
    decision: Mapping[str, Any]
    solution: Solution
    landmarks: Mapping[str, float]
    """By path, a value at the boundary, which a map of the region should show."""


class Judge:
    """Judges any model by its condition."""

    def assess(self, model: Any, margin: float | None) -> Finding:
        if margin is not None:
            raise InputError(f"margin is for the multiclass model, not {model.name}: leave it out.")
        condition = model.condition()
        used = condition.utilization
        service_rate, servers = self._slowest_service(model), self._fewest_servers(model)
        markovian = all(
            law.is_exponential or (law.initial and name in model.phase_type_laws)
            for name, law in model.laws().items()
        )
        overloaded = bool(used) and model.offered_load() >= model.servers
        decision = {
            "stable": condition.stable,
            "basis": PROVED if markovian or overloaded or not used else CONJECTURED,
            "condition": condition.text,
            "min_servers": servers,
            "min_service_rate": service_rate,
        }
        measures = {"utilization": used, "headroom": 1 / used - 1 if used else math.inf}
        solution = Solution(
            {name: value for name, value in measures.items() if math.isfinite(value)},
            {"name": "stability condition", "estimated_error": 0.0},
        )
        landmarks = {
            "servers": servers,
            "service_rate": service_rate,
            "handle_time": service_rate and 1 / service_rate,
        }
        return Finding(decision, solution, {path: value for path, value in landmarks.items() if value})

    def _fewest_servers(self, model: Model) -> int | None:
        if not model.condition().utilization or model.traffic_follows_servers():
            return None
        least, most = model.server_range()
        counts = range(max(least, getattr(model, model.reserve[0]) if model.reserve else 0), most + 1)

        def is_stable(servers: int) -> bool:
            return model.with_servers(servers).condition().stable

        place = bisect_left(counts, True, key=is_stable)
        return counts[place] if place < len(counts) else None

    def _slowest_service(self, model: Any) -> float | None:
        """None where the speed of service has no say, as when the traffic is given in erlangs."""
        if not model.condition().utilization:
            return None

        def is_stable(rate: float) -> bool:
            return bool(model.at({"service_rate": rate}).condition().utilization < 1)

        slow, fast = max(model.service_rate * 1e-12, 1e-30), min(model.service_rate * 1e12, 1e30)
        if is_stable(slow) or not is_stable(fast):
            return None
        while fast > slow * (1 + 1e-13):
            middle = math.sqrt(slow * fast)
            slow, fast = (slow, middle) if is_stable(middle) else (middle, fast)
        return float(fast)

    def axes(self, model: Any) -> tuple[str, str] | None:
        """The two numbers to draw the region over, if there is a region."""
        if not model.condition().utilization:
            return None
        numbers = model.numbers()
        return "servers", next(
            path for path in ("load", "erlangs", "arrival_rate", "handle_time") if path in numbers
        )

    def is_quick(self, model: Any) -> bool:
        """Whether `zone` is a formula, and so can fill a fine map."""
        return True

    def zone(self, model: Any) -> str:
        return STABLE if model.condition().stable else "unstable"
