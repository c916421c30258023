"""Recovering a known two-state MMPP from its arrivals."""

import numpy as np
import pytest

import dimension
from dimension.estimation.bursts import fit_bursts
from dimension.estimation.redials import Returns
from dimension.readers.logs.calls import Calls

MONDAY = 1772409600
RATES = (120, 900)


def arrivals(days, minutes, rates=RATES, pattern=np.ones_like, seed=0):
    """Thin a Poisson stream. `minutes` are the mean stays in each state, and `pattern` takes the hour."""
    random = np.random.default_rng(seed)
    switches = np.cumsum(random.exponential(60, 20_000) * np.resize(minutes, 20_000))
    times = np.sort(random.uniform(0, days * 86400, random.poisson(rates[1] * days * 24)))
    rate = np.take(rates, np.searchsorted(switches, times) % 2) * pattern(times / 3600 % 24)
    times = times[random.uniform(0, rates[1], len(times)) < rate]
    none = np.zeros(len(times), int)
    others = dict.fromkeys(("row", "wait", "handle_time", "outcome", "caller", "agent", "kind"), none)
    return Calls(arrival=MONDAY + times.round(), **others)


def working_day(hour):
    return np.interp(hour, [8, 10, 11, 13, 15, 18], [0.3, 1, 1, 0.6, 0.8, 0.25], left=0, right=0)


def servers(rates, leaving):
    up, down = leaving
    fields = {"rates": list(rates), "generator": [[-up, up], [down, -down]], "handle_time": 30}
    return dimension.size(model="mmpp", **fields, redial_time=60, max_blocking=0.02).decision.servers


@pytest.mark.parametrize(
    ("days", "minutes", "pattern"),
    [(4, (40, 10), np.ones_like), (3, (4, 12), np.ones_like), (12, (120, 40), working_day)],
    ids=["rare bursts", "short lulls", "slow, with a daily pattern"],
)
def test_the_rates_and_stays_come_back(days, minutes, pattern):
    mmpp = fit_bursts(arrivals(days, minutes, pattern=pattern), Returns()).mmpp
    rates = np.array(mmpp.levels) * mmpp.rate
    assert rates * 3600 == pytest.approx(RATES, rel=0.05)
    assert 1 / np.array(mmpp.leaving) / 60 == pytest.approx(minutes, rel=0.3)
    needed = servers(np.array(RATES) / 3600, 1 / np.array(minutes) / 60)
    assert servers(rates, mmpp.leaving) == pytest.approx(needed, abs=1)


@pytest.mark.parametrize("pattern", [np.ones_like, working_day])
def test_poisson_arrivals_have_no_bursts(pattern):
    for seed in range(4):
        assert fit_bursts(arrivals(3, (10, 10), (300, 300), pattern, seed), Returns()).mmpp is None
