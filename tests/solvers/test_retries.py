"""Reconnects, callbacks, availability and the customer's view, against whole chains and the simulator."""

import numpy as np
import pytest
from brute_force import stationary
from scipy.linalg import expm
from scipy.stats import gamma

import dimension


def measures(**fields):
    return dimension.evaluate({"model": "call-center", "service_rate": 1, **fields}).measures


def agree(found, expected, rel=1e-7):
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=rel, abs=1e-11)


@pytest.mark.parametrize(
    "servers, places, arrival, hang_up, redial, again, reconnect, retrial",
    [
        (3, 30, 2.5, 1.0, 0.5, 0.5, 0.2, 0.7),
        (2, 30, 3.0, 2.0, 0.0, 0.0, 0.4, 2.0),
        (4, 2, 3.5, 0.0, 0.6, 0.6, 0.1, 1.0),
        (4, 2, 3.5, 0.0, 0.9, 0.3, 0.0, 1.0),
        (4, 70, 1.5, 0.0, 0.0, 0.0, 0.3, 0.5),
    ],
)
def test_call_center_habits(servers, places, arrival, hang_up, redial, again, reconnect, retrial):
    top, orbits = servers + places, 45

    def moves(j, n):
        busy, hanging = min(n, servers), max(n - servers, 0) * hang_up
        yield (j, n - 1), busy * (1 - reconnect) + hanging * (1 - redial)
        yield (j + 1, n - 1), busy * reconnect + hanging * redial
        yield ((j, n + 1), arrival) if n < top else ((j + 1, n), arrival * redial)
        yield ((j - 1, n + 1), j * retrial) if n < top else ((j - 1, n), j * retrial * (1 - again))

    law, present = stationary((orbits, top + 1), moves), np.arange(top + 1)
    busy, orbit = law.sum(axis=0) @ np.minimum(present, servers), law.sum(axis=1) @ np.arange(orbits)
    expected = {
        "abandoned": law.sum(axis=0)
        @ np.maximum(present - servers, 0)
        * hang_up
        / (arrival + orbit * retrial),
        "lost": 1 - busy / (arrival + reconnect * busy),
        "occupancy": busy / servers,
        "mean_orbit": orbit,
    }
    habits = {"redial": redial, "redial_again": again, "reconnect": reconnect, "retrial_rate": retrial}
    queue = {"patience": 1 / hang_up if hang_up else None, "waiting_places": places if places < 30 else None}
    agree(measures(servers=servers, arrival_rate=arrival, **habits, **queue), expected)


def test_large_reconnects_are_expanded_and_conserve_calls():
    found = dimension.evaluate(
        servers=2000, arrival_rate=1850, service_rate=1, patience=1, redial=0.3, reconnect=0.08, redial_time=5
    )
    own, served = found.measures, found.measures.occupancy * 2000
    attempts = 1850 + own.mean_orbit / 5
    assert found.method.name == "Meixner expansion"
    assert attempts * (1 - own.abandoned) == pytest.approx(served, rel=1e-8)
    assert own.mean_orbit / 5 == pytest.approx(0.08 * served + 0.3 * own.abandoned * attempts, rel=1e-8)


@pytest.mark.parametrize(
    "servers, places, arrival, hang_up, callback, offered_from",
    [
        (3, 25, 2.2, 1.0, 0.5, 0),
        (2, 3, 1.4, 0.0, 0.3, 2),
        (4, 60, 2.4, 0.0, 0.6, 3),
        (2, 9, 1.5, 0.5, 1.0, 2),
    ],
)
def test_callbacks(servers, places, arrival, hang_up, callback, offered_from):
    top, most = servers + places, 110

    def moves(b, n):
        taking = callback * (n >= servers + offered_from)
        yield (b + 1, n), arrival * taking
        yield (b, n + 1), arrival * (1 - taking)
        yield (
            (b - 1, n) if b and n <= servers else (b, n - 1),
            min(n, servers) + max(n - servers, 0) * hang_up,
        )

    law, present = stationary((most, top + 1), moves), np.arange(top + 1)
    share = callback * law[:, servers + offered_from :].sum()
    expected = {
        "callback_share": share,
        "callback_wait": law.sum(axis=1) @ np.arange(most) / (share * arrival),
        "abandoned": law.sum(axis=0) @ np.maximum(present - servers, 0) * hang_up / arrival,
        "blocked_attempts": law[:, top].sum() * (1 - callback),
        "service_level": law[:, :servers].sum() / (1 - share),
        "delayed": law[:, servers:].sum(),
    }
    queue = {"patience": 1 / hang_up if hang_up else None, "waiting_places": places if places < 9 else None}
    offer = {"callback": callback, "callback_queue": offered_from, "answer_within": 0}
    agree(measures(servers=servers, arrival_rate=arrival, **queue, **offer), expected)


def test_callbacks_for_all_are_erlang_c():
    queue = measures(servers=400, arrival_rate=395)
    found = measures(servers=400, arrival_rate=395, patience=1, callback=1)
    agree(found, {"callback_share": queue.delayed, "callback_wait": queue.asa / queue.delayed, "lost": 0})


def test_callbacks_can_overload_a_center_whose_callers_hang_up():
    center = {"servers": 10, "arrival_rate": 12, "patience": 1, "callback": 0.8}
    for habits in {}, {"redial": 0.3, "redial_time": 1}:
        with pytest.raises(dimension.UnstableError, match="callback_queue"):
            measures(**center, **habits)
    assert measures(**center, callback_queue=12).callback_wait < 5


@pytest.mark.parametrize(
    "servers, guard, arrival, handover, redial, again, retrial, within",
    [(3, 0, 1.8, 0, 1, 1, 0.8, 2), (4, 1, 2.5, 1, 0.8, 0.5, 1.5, 1), (2, 0, 2, 0, 0.7, 0.7, 300, 0.01)],
)
def test_the_customers_view(servers, guard, arrival, handover, redial, again, retrial, within):
    shape, free = (60, servers + 1), np.tile(np.arange(servers + 1) < servers - guard, 60)

    def moves(j, n):
        yield (j, n - 1), n
        yield (j, n + 1), handover + arrival * (n < servers - guard)
        if n < servers - guard:
            yield (j - 1, n + 1), j * retrial
        else:
            yield from [((j + 1, n), arrival * redial), ((j - 1, n), j * retrial * (1 - again))]

    # The last state is the tagged customer's service.
    law, index = stationary(shape, moves).ravel(), {state: k for k, state in enumerate(np.ndindex(shape))}
    chain = np.zeros((len(law) + 1,) * 2)
    for state, k in index.items():
        for target, rate in moves(*state):
            if target in index:
                chain[k, index[target]] += rate
        chain[k, -1] = retrial * free[k]
        chain[k, k] = -chain[k].sum() - retrial * (1 - again) * (not free[k])
    start = law * ~free * redial
    served = np.linalg.solve(-chain[:-1, :-1], chain[:-1, -1])
    expected = {
        "served_in_time": law @ free + start @ expm(chain * within)[:-1, -1],
        "time_to_service": start @ np.linalg.solve(-chain[:-1, :-1], served) / (law @ free + start @ served),
    }
    fields = {"servers": servers, "arrival_rate": arrival, "retrial_rate": retrial, "served_within": within}
    cell = {"guard": guard, "handover_rate": handover, "redial": redial, "redial_again": again}
    agree(measures(model="cell", **fields, **cell), expected)
    if redial == 1:
        agree(measures(model="retrial", **fields), expected)


def test_immediate_retries_for_ever_are_a_queue():
    queue = measures(servers=5, arrival_rate=4, answer_within=0.5)
    found = measures(model="cell", servers=5, arrival_rate=4, redial=1, redial_time=0, served_within=0.5)
    agree(found, {"blocking": queue.delayed, "time_to_service": queue.asa}, rel=1e-5)


def test_days_on_which_callbacks_pile_up_are_solved_without_them():
    center, factors = {"servers": 10, "patience": 1}, gamma.ppf((np.arange(400) + 0.5) / 400, 25, scale=0.04)

    def abandoned(rate):
        try:
            return measures(**center, arrival_rate=rate, callback=0.5).abandoned
        except dimension.UnstableError:
            return measures(**center, arrival_rate=rate).abandoned

    found = measures(**center, arrival_rate=10, callback=0.5, forecast_error=0.2)
    expected = np.average([abandoned(10 * factor) for factor in factors], weights=factors)
    assert found.abandoned == pytest.approx(expected, rel=0.01)
    assert found.callback_wait == measures(**center, arrival_rate=10, callback=0.5).callback_wait


def test_a_single_attempt_sees_what_the_calls_do():
    found = measures(servers=5, arrival_rate=5, patience=2, answer_within=0.3, served_within=0.3)
    agree(found, {"served_in_time": found.service_level, "time_to_service": found.asa})


def test_availability_takes_agents_away():
    center = {"arrival_rate": 42, "patience": 1, "redial": 0.2, "redial_time": 3, "answer_within": 0.1}
    agree(measures(servers=50, availability=0.9, **center), dict(measures(servers=45, **center)))
    levels = [measures(servers=n, availability=0.94, **center).service_level for n in range(1, 70)]
    assert levels == sorted(levels)
    # One agent who is away for a tenth of the time is an M/M/1 queue that is a tenth slower.
    assert measures(servers=1, availability=0.9, arrival_rate=0.45).asa == pytest.approx(0.5 / 0.45)
    with pytest.raises(dimension.UnstableError, match=r"available \(9\)"):
        measures(servers=10, availability=0.9, arrival_rate=9)


QUEUE = {"servers": 6, "arrival_rate": 5, "patience": 1.5, "answer_within": 0.2}
CELL = {"model": "cell", "servers": 6, "guard": 1, "arrival_rate": 4, "handover_rate": 1, "served_within": 1}


@pytest.mark.parametrize(
    "fields",
    [
        QUEUE | {"callback": 0.5, "callback_queue": 1, "waiting_places": 3},
        QUEUE | {"servers": 1, "arrival_rate": 1.2, "handle_times": [1, 1.2], "callback": 0.5},
        QUEUE | {"availability": 0.9, "redial": 0.4, "reconnect": 0.2, "redial_time": 2},
        QUEUE | {"reconnect": 0.2, "redial_time": 2, "served_within": 0.5},
        QUEUE | {"redial": 0.5, "redial_time": 0},
        CELL | {"redial": 0.7, "reconnect": 0.2, "redial_time": 0.5},
        CELL | {"redial": 0.7, "max_attempts": 2, "redial_time": 0.5},
        {"model": "retrial", "servers": 3, "arrival_rate": 2, "redial_time": 0.5, "served_within": 1},
    ],
)
def test_the_simulator_agrees(fields):
    exact = dimension.evaluate({"service_rate": 1, **fields})
    run = dimension.simulate({"service_rate": 1, **fields}, customers=300_000, confidence=0.9999)
    assert not exact.intervals
    for name, value in exact.measures.items():
        low, high = run.intervals[name]
        assert low - 1e-6 <= value <= high + 1e-6, name
