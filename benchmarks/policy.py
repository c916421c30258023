"""`optimize` against random search, the paper's example, and a large finite grid."""

import math
from collections.abc import Iterator
from statistics import mean

import numpy as np
from harness import ROOT, Row, best_time, seconds
from scipy.optimize import brentq, minimize_scalar

from dimension.models.finite import Finite
from dimension.models.retrial import Retrial
from dimension.models.scenario import load
from dimension.search.optimize import optimize
from dimension.solvers.registry import exact_solver

SEEDS = range(10)
NEAR = 1e-3
RANDOM_SOLVES_AT_MOST = 20_000

# Few fast servers or many slow ones, and how quickly customers are told to try again.
SERVERS, SPEEDS, RETRIAL_RATES, BLOCKING = (10, 40), (0.4, 2.0), (0.2, 1.0, 5.0), 0.05
MIXED = {
    "model": "retrial",
    "arrival_rate": 10,
    "targets": {"max_blocking": BLOCKING},
    "optimize": {
        "minimize": "servers*(1 + service_rate**2) + 5*mean_orbit + retrial_rate",
        "over": {"servers": SERVERS, "service_rate": SPEEDS, "retrial_rate": RETRIAL_RATES},
    },
}


def _cost_and_blocking(servers: int, speed: float, retrial_rate: float) -> tuple[float, float]:
    # Beyond this load the target is far out of reach, and solves are slow.
    if servers * speed * 0.95 < 10:
        return math.inf, 1.0
    model = Retrial(arrival_rate=10, servers=servers, service_rate=speed, retrial_rate=retrial_rate)
    measures = exact_solver(model).solve(model).measures
    return servers * (1 + speed**2) + 5 * measures["mean_orbit"] + retrial_rate, measures["blocking"]


def _best_over_speeds(servers: int, retrial_rate: float) -> float:
    """Blocking falls with speed and the cost is convex in it, so a root and one descent settle it."""

    def at(speed: float) -> tuple[float, float]:
        return _cost_and_blocking(servers, speed, retrial_rate)

    slowest, fastest = SPEEDS
    if at(fastest)[1] > BLOCKING:
        return math.inf
    if at(slowest)[1] > BLOCKING:
        slowest = brentq(lambda speed: at(speed)[1] - BLOCKING, slowest, fastest)
    inner = minimize_scalar(lambda speed: at(speed)[0], bounds=(slowest, fastest), method="bounded")
    return min(inner.fun, at(slowest)[0])


def _random_solves(seed: int, good_enough: float) -> int:
    rng = np.random.default_rng(seed)
    for solves in range(1, RANDOM_SOLVES_AT_MOST):
        servers = int(rng.integers(*SERVERS, endpoint=True))
        cost, blocking = _cost_and_blocking(servers, rng.uniform(*SPEEDS), rng.choice(RETRIAL_RATES))
        if blocking <= BLOCKING and cost <= good_enough:
            return solves
    return RANDOM_SOLVES_AT_MOST


def _our_solves(seed: int, good_enough: float) -> tuple[float, int]:
    """Until the first point that is good enough, and for the whole run."""
    answer = optimize(load(MIXED, {"optimize": {"seed": seed}}))
    in_order = enumerate(answer.for_report["landscape"].seen.values(), 1)
    hits = (solves for solves, outcome in in_order if outcome.feasible and outcome.values[0] <= good_enough)
    return next(hits, math.inf), answer.method["solves"]


def _against_random_search() -> Row:
    counts = range(SERVERS[0], SERVERS[1] + 1)
    optimum = min(_best_over_speeds(servers, rate) for servers in counts for rate in RETRIAL_RATES)
    first_hits, whole_runs = zip(*(_our_solves(seed, optimum * (1 + NEAR)) for seed in SEEDS), strict=True)
    at_random = mean(_random_solves(seed, optimum * (1 + NEAR)) for seed in SEEDS)
    return Row(
        "Mixed problem: solves to come within 0.1% of the optimum, mean of 10 seeds",
        f"{mean(first_hits):.0f} (whole run {mean(whole_runs):.0f}); random search {at_random:,.0f}",
        "at most 1/3 of random search",
        mean(first_hits) <= at_random / 3,
    )


def _papers_example() -> Row:
    answer = optimize(load(ROOT / "reports/give-up-probability.toml", {}))
    solves, give_up = answer.method["solves"], answer.decision["give_up"]
    return Row(
        "The paper's best give-up probability",
        f"{give_up:.6f} in {solves} solves",
        "0.445115 in at most 60 solves",
        solves <= 60 and abs(give_up - 0.445115) < 2e-6,
    )


def _large_grid() -> Row:
    """Away from the orbit's limit the law is a product: Poisson in the facility, geometric in the orbit."""
    rates = {"arrival_rate": 2, "service_rate": "i", "retrial_rate": 3}
    model = Finite(capacity=200, orbit_capacity=200, join=0.5, **rates)
    time, _ = best_time(lambda: exact_solver(model).solve(model))
    law = exact_solver(model).distribution(model)["probability"].reshape(201, 201)[:161, :41]
    poisson = [math.exp(-2) * 2**i / math.factorial(i) for i in range(161)]
    exact = np.outer(poisson, 2 / 3 / 3.0 ** np.arange(41))
    error = np.abs(law / exact - 1).max()
    return Row(
        "Finite model, 200 x 200, with all passage times",
        f"{seconds(time)}; relative error {error:.0e} down to probability {exact.min():.0e}",
        "about 1 s; error below 1e-8",
        bool(time <= 1.5 and error < 1e-8),
    )


def rows() -> Iterator[Row]:
    yield _against_random_search()
    yield _papers_example()
    yield _large_grid()
