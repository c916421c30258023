"""Solve the multirate model by the recursion where that is exact, and else by the whole chain."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TypeVar

import numpy as np

from dimension.markov import kaufman_roberts
from dimension.markov.compiled import Floats, Ints
from dimension.markov.erlang import erlang_b
from dimension.markov.joint import Columns
from dimension.models.multirate import Multirate
from dimension.solvers.base import Baseline, Solution, Solver
from dimension.solvers.loss.exact import exact_outcomes
from dimension.solvers.loss.recursion import StreamOutcome, by_recursion, has_product_form

Amount = TypeVar("Amount", float, Floats)


def _over_calls(model: Multirate, name: str, values: Sequence[Amount]) -> dict[str, Amount]:
    """Key each service's share by its measure's name, and add the share over all calls."""
    weights = [stream.rate for stream in model.streams()]
    overall = values[0] * 0.0
    for weight, value in zip(weights, values, strict=True):
        overall += value * (weight / sum(weights) if any(weights) else 1 / len(weights))
    of_each = {part.key(name): value for part, value in zip(model.parts(), values, strict=True)}
    return {name: overall, **of_each}


def _measures(model: Multirate, outcomes: Sequence[StreamOutcome]) -> dict[str, float]:
    orbits = {
        part.key("mean_orbit"): got.mean_orbit for part, got in zip(model.parts(), outcomes, strict=True)
    }
    return {
        **_over_calls(model, "blocking", [got.blocking for got in outcomes]),
        **_over_calls(model, "lost", [got.lost for got in outcomes]),
        **orbits,
        "mean_orbit": sum(orbits.values()),
        "occupancy": min(sum(got.held for got in outcomes) / model.servers, 1.0),
    }


@lru_cache(maxsize=8)
def _allotment(services: tuple[tuple[float, int, float], ...]) -> tuple[Ints, Ints]:
    """Return the order in which separate pools get channels, the one furthest from its target first.

    `services` holds each one's erlangs, units and target. Returns whose each channel is, and the units by then.
    """
    misses = []
    for erlangs, _, target in services:
        most = int(erlangs + 12 * math.sqrt(erlangs)) + 30 if erlangs else 0
        curve = kaufman_roberts.blocking_by_capacity(np.array([erlangs]), np.ones(1, np.int64), most)[0]
        misses.append(curve / max(target, 1e-300))
    owners = np.repeat(np.arange(len(services)), [len(curve) for curve in misses])
    owners = owners[np.argsort(-np.concatenate(misses), kind="stable")]
    return owners, np.cumsum(np.array([units for _, units, _ in services])[owners])


def _erlang_b_apart(model: Multirate) -> dict[str, float]:
    """Give each service a pool of its own, with no redials. One with no target takes the others' loosest."""
    bounds = [
        min((given[name] for name in ("max_blocking", "max_lost") if name in given), default=0.0)
        for given in (service.targets or {} for service in model.services)
    ]
    services = tuple(
        (stream.rate / stream.service_rate, stream.requests[0].units, bound or max(bounds) or 1.0)
        for stream, bound in zip(model.streams(), bounds, strict=True)
    )
    owners, used = _allotment(services)
    channels = np.bincount(
        owners[: np.searchsorted(used, model.servers, side="right")], minlength=len(services)
    )
    blocking = [erlang_b(count, each[0]) for count, each in zip(channels.tolist(), services, strict=True)]
    return _over_calls(model, "blocking", blocking) | _over_calls(model, "lost", blocking)


class MultirateSolver(Solver[Multirate]):
    states_a_second = 1e5

    def solve_stable(self, model: Multirate) -> Solution:
        found = exact_outcomes(model.servers, model.streams())
        return Solution(_measures(model, found.streams), found.method)

    def simulates_past_limits(self, model: Multirate) -> bool:
        return True

    def effort(self, solution: Solution) -> float:
        """Estimate the seconds, allowing that a step of the recursion is far cheaper than a state of the chain."""
        return super().effort(solution) / (200 if "Roberts" in solution.method["name"] else 1)

    def estimate(self, model: Multirate) -> Mapping[str, float]:
        self.require_stable(model)
        return _measures(model, by_recursion(model.servers, model.streams()).streams)

    def by_servers(self, model: Multirate, most: int) -> Mapping[str, Floats] | None:
        streams = model.streams()
        if any(stream.retries or stream.requests[0].guard for stream in streams):
            return None
        loads = np.array([stream.rate / stream.service_rate for stream in streams])
        units = np.array([stream.requests[0].units for stream in streams])
        blocking = kaufman_roberts.blocking_by_capacity(loads, units, most)
        orbits = ["mean_orbit", *(part.key("mean_orbit") for part in model.parts())]
        return {
            **_over_calls(model, "blocking", list(blocking)),
            **_over_calls(model, "lost", list(blocking)),
            **dict.fromkeys(orbits, np.zeros(most + 1)),
            "occupancy": (loads * units) @ (1 - blocking) / np.maximum(np.arange(most + 1), 1),
        }

    def baselines(self, model: Multirate) -> Mapping[str, Baseline[Multirate]]:
        return {"erlang_b": Baseline("Erlang B for each service apart", _erlang_b_apart)}

    def distribution(self, model: Multirate) -> Columns:
        from dimension.solvers.loss.chain import distribution

        names = [f"orbit_{service.name}" for service in model.services]
        return distribution(model.servers, model.streams(), "busy", names)


class MultirateApproximation(MultirateSolver):
    def solve_stable(self, model: Multirate) -> Solution:
        found = by_recursion(model.servers, model.streams())
        note = "This approximation can misjudge blocking by half, either way: check the answer with --verify."
        warnings = () if has_product_form(model.streams()) else (note,)
        return Solution(_measures(model, found.streams), found.method, warnings)
