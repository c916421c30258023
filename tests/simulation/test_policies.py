"""Retry policies in each event loop, and the simulation that stands in for an exact solver."""

import math

import numpy as np
import pandas as pd
import pytest
from brute_force import stationary

import dimension
from dimension.models.laws import read_law
from dimension.models.units import UnitParser
from dimension.simulation.primitives import fill
from dimension.simulation.sampling import joined
from dimension.simulation.trials import trial

RUN = {"customers": 200_000, "confidence": 0.9999}


def covers(run, expected):
    for name, value in expected.items():
        low, high = run.intervals[name]
        assert low <= value <= high, name


@pytest.mark.parametrize("engine", [{}, {"half_rate": 1e-12}])
def test_attempts_and_a_capped_backoff_match_the_chain_with_an_orbit_for_each_attempt(engine):
    servers, arrival, redial, again, rates = 2, 1.8, 0.9, 0.7, (2, 1 / 1.2)

    def moves(second, third, n):
        yield (second, third, n - 1), n
        yield ((second, third, n + 1), arrival) if n < servers else ((second + 1, third, n), arrival * redial)
        yield (second - 1, third, min(n + 1, servers)), second * rates[0] * (1 - again * (n == servers))
        yield (second - 1, third + 1, n), second * rates[0] * again * (n == servers)
        yield (second, third - 1, min(n + 1, servers)), third * rates[1]

    law = stationary((14, 14, servers + 1), moves)
    second, third, busy = (float((law * count).sum()) for count in np.indices(law.shape))
    policy = {
        "redial": redial,
        "redial_again": again,
        "max_attempts": 3,
        "backoff": 3,
        "max_redial_time": 1.2,
    }
    cell = {
        "model": "cell",
        "servers": servers,
        "arrival_rate": arrival,
        "handle_time": 1,
        "redial_time": 0.5,
    }
    run = dimension.evaluate(cell | policy | engine, **RUN)
    covers(run, {"blocking": law[..., -1].sum(), "lost": 1 - busy / arrival, "mean_orbit": second + third})
    assert any("max_attempts" in note and "simulated" in note for note in run.warnings)


def test_the_loss_engine_reconnects_and_follows_customers():
    cell = {"model": "cell", "servers": 4, "erlangs": 3, "handle_time": 1, "redial_time": 0.5}
    cell |= {"redial": 0.6, "reconnect": 0.2, "served_within": 0.5}
    exact = dimension.evaluate(cell).measures
    covers(dimension.evaluate(cell, half_rate=1e-12, **RUN), dict(exact))


@pytest.mark.parametrize(
    "habits",
    [
        {"callback": 0.5, "callback_queue": 1, "availability": 0.9},
        {"reconnect": 0.2, "redial_time": 1, "served_within": 0.5, "availability": 0.8},
    ],
)
def test_one_skill_is_a_call_center(habits):
    calls = {"handle_time": 1, "patience": 1, "answer_within": 0.2, **habits}
    exact = dimension.evaluate(servers=6, arrival_rate=4, **calls).measures
    center = {
        "types": [{"name": "a", "arrival_rate": 4}],
        "groups": [{"name": "g", "skills": "a", "servers": 6}],
    }
    covers(dimension.evaluate(model="skills", **center, **calls, **RUN), dict(exact))


def test_a_type_has_its_own_policy():
    policy = {"redial": 1, "redial_time": 0.5, "max_attempts": 3, "backoff": 2, "served_within": 1}
    calls = {"arrival_rate": 4, "handle_time": 1, "patience": 0.5, **policy}
    pool = dimension.evaluate(servers=3, **calls, customers=2_000_000).measures
    center = {"types": [{"name": "a", **calls}], "groups": [{"name": "g", "skills": "a", "servers": 3}]}
    run = dimension.evaluate(model="skills", **center, **RUN)
    covers(run, {name: pool[name] for name in ("lost", "mean_orbit", "time_to_service", "served_in_time")})


@pytest.mark.parametrize(
    "text, below_one",
    [
        ("uniform(mean=3)", 0.5),
        ("uniform(minimum=1, maximum=5)", 0.5),
        ("weibull(shape=0.7, mean=3)", 1 - math.exp(-(math.gamma(1 + 1 / 0.7) ** 0.7))),
        (f"weibull(shape=2, scale={3 / math.gamma(1.5)})", 1 - math.exp(-math.pi / 4)),
    ],
)
def test_laws_of_pauses(text, below_one):
    law, drawn = read_law(text, "retrial", UnitParser()), np.empty(200_000)
    fill(joined([law])[0], 1, 0, drawn)
    assert law.mean == pytest.approx(3)
    found = drawn.mean(), drawn.var(), (drawn < 1).mean()
    assert found == pytest.approx((1, law.scv, below_one), rel=0.03)


CENTER = {"arrival_rate": 10, "handle_time": 4, "patience": 2, "redial": 0.2, "redial_time": 5}


def test_only_what_has_no_exact_answer_is_simulated():
    exact = dimension.evaluate(CENTER, servers=38).measures
    mixed = dimension.evaluate(CENTER, servers=38, served_within=5, customers=50_000)
    assert set(mixed.intervals) == {"time_to_service", "served_in_time"}
    assert mixed.measures.abandoned == exact.abandoned
    assert mixed.measures.served_in_time < 1 - exact.lost
    swept = dimension.sweep(CENTER, servers=38, over={"backoff": [1, 2]}, customers=50_000).rows
    assert swept.abandoned[0] == exact.abandoned
    assert swept.mean_orbit[1] > exact.mean_orbit


def test_the_exact_solver_refuses_when_it_is_named():
    with pytest.raises(dimension.InputError, match="backoff: leave out solver"):
        dimension.evaluate(CENTER, servers=38, backoff=2, solver="exact")


def test_a_target_on_the_time_to_service_needs_no_served_within():
    cell = {"model": "cell", "erlangs": 10, "handle_time": "90s", "redial": "100%", "redial_time": "30s"}
    found = dimension.size(cell, max_time_to_service="5s")
    # Nobody gives up, so Little's law gives the time.
    assert found.measures.time_to_service == pytest.approx(found.measures.mean_orbit * 9)
    assert found.measures.time_to_service <= 5 < found.evidence.one_below.measures.time_to_service
    with pytest.raises(dimension.InputError, match="served_within"):
        dimension.size(cell, min_served_in_time="90%")


def test_max_attempts_is_still_a_target_of_a_chain():
    chain = {
        "model": "chain",
        "state": {"n": 1},
        "events": [{"rate": 1, "when": "n < 1", "change": {"n": 1}}, {"rate": "n", "change": {"n": -1}}],
        "measures": {"attempts": "mean(n)"},
    }
    assert not dimension.evaluate(chain, max_attempts=0.4).decision.meets_targets


def test_a_trial_of_callbacks_with_no_agents_is_an_overload_under_forecast_error():
    calls = {"name": "a", "arrival_rate": 1, "handle_time": 1, "patience": 1, "callback": 0.5}
    groups = [{"name": "g", "skills": "a", "servers": 0}]
    with pytest.raises(dimension.UnstableError, match="at any demand"):
        trial(dimension.Skills(types=[calls], groups=groups, forecast_error=0.2), ["abandoned"], 1000, 1)


def test_patience_is_not_sought_by_simulation():
    table = pd.DataFrame({"start": ["09:00", "09:30"], "calls": 100, "agents": 13, "abandoned": 9})
    habits = {"handle_time": "4min", "redial": 0.5, "redial_time": "1min", "backoff": 2}
    with pytest.raises(dimension.InputError, match="none takes backoff: find the patience without"):
        dimension.plan(table, **habits, solve_for="patience", max_abandoned=0.05)
