"""The call center with hang-ups and redials."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from dimension.errors import UnstableError
from dimension.models.call_center import CallCenter
from dimension.solvers import pool_chain
from dimension.solvers.base import Baseline, Solution, Solver
from dimension.solvers.birth_death import UNLIMITED, Rates
from dimension.solvers.compiled import Floats, kernel
from dimension.solvers.erlang import erlang_c
from dimension.solvers.pool_chain import Averages, Features


@kernel
def _fates(
    capacity: float, hang_up: float, within: float, servers: int, top: int, first: int, last: int
) -> Floats:
    """For a call that finds n present: 1, in time, hangs up, blocked, answered, wait if answered, busy.

    With q waiting ahead it passes q + 1 stages of rates capacity + k * hang_up, k = q + 1 down to 1, so it is
    answered with chance capacity / (capacity + (q + 1) * hang_up). Given that, the stages that end within a
    time are a negative binomial count (Poisson if nobody hangs up).
    """
    fates = np.zeros((last - first + 1, 7))
    longest = max(last - servers + 1, 0)
    span = -math.expm1(-hang_up * within) / hang_up if hang_up else within
    beyond, log_chance, below = np.zeros(longest + 1), -(capacity + hang_up) * within, 0.0
    for k in range(longest):
        beyond[k] = math.exp(log_chance)
        below += beyond[k]
        log_chance += math.log((capacity + (k + 1) * hang_up) * span / (k + 1))
    if below < 0.5:
        beyond[longest] = 1 - below
    else:
        # Summing a small tail keeps its digits, where subtracting from one would not.
        k, chance = longest, math.exp(log_chance)
        while chance > 1e-17 * beyond[longest]:
            beyond[longest] += chance
            k += 1
            chance *= (capacity + k * hang_up) * span / k
    for k in range(longest - 1, -1, -1):
        beyond[k] += beyond[k + 1]
    wait = 0.0
    for n in range(min(first, servers), last + 1):
        stages = n - servers + 1
        rate = capacity + stages * hang_up
        wait += 1 / rate if stages > 0 else 0.0
        if n < first:
            continue
        k = n - first
        fates[k, 0], fates[k, 6] = 1.0, min(n, servers)
        if n == top:
            fates[k, 3] = 1.0
        elif stages <= 0:
            fates[k, 1] = fates[k, 4] = 1.0
        else:
            fates[k, 2], fates[k, 4] = stages * hang_up / rate, capacity / rate
            fates[k, 1], fates[k, 5] = capacity / rate * min(beyond[stages], 1.0), capacity / rate * wait
    return fates


def _chain(model: CallCenter, redial: float) -> tuple[Rates, Features]:
    hang_up, servers = 1 / model.patience if model.patience else 0.0, model.servers
    # With nobody to serve and nobody leaving, the places fill for good.
    places = model.waiting_places if servers or hang_up else 0
    top = UNLIMITED if places is None else servers + places
    retrial = model.retrial_rate or 0.0
    rates = Rates(model.arrival_rate, 0.0, model.service_rate, hang_up, redial, retrial, servers, top, top)
    return rates, partial(
        _fates, servers * model.service_rate, hang_up, model.answer_within or 0.0, servers, top
    )


def _measures(model: CallCenter, averages: Averages, redial: float) -> dict[str, float]:
    _, in_time, abandoned, blocked, answered, wait, _ = averages.over_attempts
    attempts = model.arrival_rate + averages.retry_rate
    repeats = attempts / model.arrival_rate if attempts else 1.0
    measures = {
        "abandoned": min(abandoned, 1.0),
        "lost": min((1 - redial) * (abandoned + blocked) * repeats, 1.0),
        "blocked_attempts": min(blocked, 1.0),
        "redial_share": attempts and averages.retry_rate / attempts,
        "mean_orbit": averages.mean_orbit,
    }
    if model.answer_within is not None:
        measures["service_level"] = min(in_time, 1.0)
    if model.servers:
        measures["occupancy"] = min(averages.over_time[6] / model.servers, 1.0)
    if answered:
        measures["asa"] = wait / answered
    return measures


def _erlang_c(model: CallCenter) -> dict[str, float]:
    """Nobody hangs up and nobody is refused."""
    load, servers = model.offered_load(), model.servers
    if load >= servers * (1 - 1e-12):
        raise UnstableError("Erlang C has no answer when the traffic reaches the number of agents.")
    waiting, draining = erlang_c(servers, load), (servers - load) * model.service_rate
    measures = {"asa": waiting / draining, "occupancy": load / servers}
    if model.answer_within is not None:
        measures["service_level"] = 1 - waiting * math.exp(-draining * model.answer_within)
    return measures


def _erlang_a(model: CallCenter) -> dict[str, float]:
    """Nobody redials."""
    if not model.can_fail():
        return _erlang_c(model) | dict.fromkeys(("abandoned", "lost", "blocked_attempts"), 0.0)
    measures = _measures(model, pool_chain.estimated(*_chain(model, 0.0)), 0.0)
    del measures["redial_share"], measures["mean_orbit"]
    return measures


class CallCenterSolver(Solver[CallCenter]):
    def solve_stable(self, model: CallCenter) -> Solution:
        if not model.can_fail() and model.arrival_rate:
            measures = _erlang_a(model) | {"redial_share": 0.0, "mean_orbit": 0.0}
            return Solution(measures, {"name": "Erlang C formula", "estimated_error": 1e-12})
        averages = pool_chain.solved(*_chain(model, model.redial))
        return Solution(_measures(model, averages, model.redial), averages.method, orbit=averages.orbit())

    def estimate(self, model: CallCenter) -> Mapping[str, float] | None:
        if not model.retries():
            return None
        self.require_stable(model)
        return _measures(model, pool_chain.estimated(*_chain(model, model.redial)), model.redial)

    def baselines(self, model: CallCenter) -> Mapping[str, Baseline[CallCenter]]:
        known = {"erlang_c": Baseline("Erlang C", _erlang_c), "erlang_a": Baseline("Erlang A", _erlang_a)}
        return dict(reversed(known.items())) if model.can_fail() else known

    def distribution(self, model: CallCenter) -> Mapping[str, Any]:
        return pool_chain.distribution(_chain(model, model.redial if model.can_fail() else 0.0)[0], "present")
