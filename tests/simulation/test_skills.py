"""The skills simulator against an exact chain, the call-center solver and published figures."""

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.linalg import spsolve

import dimension
from dimension import Skills
from dimension.simulation.estimates import estimate
from dimension.simulation.timed import timetable_of

ARRIVALS, SERVICE, HANG_UP, PLACES = (0.7, 0.5), (1.0, 0.6), (0.5, 0.8), (2, 2)
REDIAL, RETRIAL, ORBITS = 0.4, 2.0, 5
SKILLS = ((0,), (1, 0))
"""Of two agents, in routing order."""


def moves(state, routing):
    """The state is the type that each agent serves, the waiting calls' types in order, and the orbits."""
    busy, queue, orbits = state

    def put(values, k, value):
        return (*values[:k], value, *values[k + 1 :])

    def fail(kind, rate, busy, queue, orbits):
        yield rate * REDIAL, (busy, queue, put(orbits, kind, min(orbits[kind] + 1, ORBITS)))
        yield rate * (1 - REDIAL), (busy, queue, orbits)

    for kind in (0, 1):
        free = [agent for agent in (0, 1) if kind in SKILLS[agent] and busy[agent] is None]
        for rate, left in (
            (ARRIVALS[kind], orbits),
            (orbits[kind] * RETRIAL, put(orbits, kind, orbits[kind] - 1)),
        ):
            if free:
                yield rate, (put(busy, free[0], kind), queue, left)
            elif queue.count(kind) < PLACES[kind]:
                yield rate, (busy, (*queue, kind), left)
            else:
                yield from fail(kind, rate, busy, queue, left)
    for place, kind in enumerate(queue):
        yield from fail(kind, HANG_UP[kind], busy, queue[:place] + queue[place + 1 :], orbits)
    for agent, kind in enumerate(busy):
        if kind is not None:
            able = [place for place, waiting in enumerate(queue) if waiting in SKILLS[agent]]
            if routing == "priority":
                able.sort(key=lambda place: SKILLS[agent].index(queue[place]))
            taken, rest = (queue[able[0]], queue[: able[0]] + queue[able[0] + 1 :]) if able else (None, queue)
            yield SERVICE[kind], (put(busy, agent, taken), rest, orbits)


def exact(routing):
    states, entries = [((None, None), (), (0, 0))], []
    number = {states[0]: 0}
    for k, state in enumerate(states):
        for rate, after in moves(state, routing):
            if rate:
                if number.setdefault(after, len(states)) == len(states):
                    states.append(after)
                entries += [(rate, number[after], k), (-rate, k, k)]
    rates, rows, columns = zip(*entries, strict=True)
    balance = coo_array((rates, (rows, columns))).tocsc()
    law = np.append(1, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray().ravel()))

    def mean(function):
        return law @ [function(*state) for state in states] / law.sum()

    found = {f"groups.{k}.occupancy": mean(lambda b, q, o, k=k: b[k] is not None) for k in (0, 1)}
    for k in (0, 1):
        attempts = mean(lambda b, q, o, k=k: ARRIVALS[k] + RETRIAL * o[k])
        blocked = mean(lambda b, q, o, k=k: (ARRIVALS[k] + RETRIAL * o[k]) * (q.count(k) == PLACES[k]))
        found[f"types.{k}.abandoned"] = mean(lambda b, q, o, k=k: HANG_UP[k] * q.count(k)) / attempts
        found[f"types.{k}.blocked_attempts"] = blocked / attempts
        found[f"types.{k}.mean_orbit"] = mean(lambda b, q, o, k=k: o[k])
        found[f"types.{k}.lost"] = 1 - mean(lambda b, q, o, k=k: SERVICE[k] * b.count(k)) / ARRIVALS[k]
    return found


def assert_covers(result, wanted):
    for key, value in wanted.items():
        low, high = result.intervals[key]
        assert low - 1e-9 <= value <= high + 1e-9, key
        assert high - low <= 0.25 * value + 1e-4, key


@pytest.mark.parametrize("routing", ["longest-waiting", "priority"])
def test_a_small_center_agrees_with_its_exact_chain(routing):
    types = [
        {"name": k, "arrival_rate": ARRIVALS[k], "service_rate": SERVICE[k], "patience": 1 / HANG_UP[k]}
        for k in (0, 1)
    ]
    groups = [{"name": k, "skills": SKILLS[k], "servers": 1} for k in (0, 1)]
    model = Skills(
        types=types, groups=groups, routing=routing, waiting_places=2, redial=REDIAL, redial_time=1 / RETRIAL
    )
    assert_covers(dimension.simulate(model, customers=400_000, confidence=0.999), exact(routing))


HABITS = {"handle_time": 1, "patience": 1, "redial": 0.5, "redial_time": 2, "answer_within": 0.1}
TWO = [{"name": "a", "arrival_rate": 3}, {"name": "b", "arrival_rate": 5}]


def solved(prefix="", **fields):
    measures = dimension.evaluate(**HABITS | fields).measures
    return {prefix + key: value for key, value in measures.items() if not (prefix and key == "occupancy")}


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"service_level_formula": "exclude-short", "short_abandon": 0.05},
        {"service_level_formula": "answered"},
        {"forecast_error": 0.2},
    ],
    ids=str,
)
def test_agents_with_every_skill_are_one_pool(more):
    groups = [{"name": name, "skills": ["b", "a"], "servers": count} for name, count in (("x", 5), ("y", 4))]
    result = dimension.simulate(
        Skills(types=TWO, groups=groups, **HABITS, **more), customers=200_000, confidence=0.999
    )
    assert_covers(result, solved(arrival_rate=8, servers=9, **more))


def test_agents_with_one_skill_are_separate_pools():
    groups = [{"name": "a", "skills": ["a"], "servers": 3}, {"name": "b", "skills": ["b"], "servers": 6}]
    types = [TWO[0], TWO[1] | {"patience": 0.5, "service_level_formula": "include-short"}]
    result = dimension.simulate(
        Skills(types=types, groups=groups, **HABITS), customers=300_000, confidence=0.999
    )
    assert_covers(result, solved("types.a.", arrival_rate=3, servers=3))
    own = {"patience": 0.5, "service_level_formula": "include-short"}
    assert_covers(result, solved("types.b.", arrival_rate=5, servers=6, **own))


def test_a_types_own_law_gives_the_pollaczek_khinchine_wait():
    types = [{"name": "a", "arrival_rate": 0.6, "handle_time": "deterministic(mean=1)"}]
    model = Skills(types=types, groups=[{"name": "a", "skills": "a", "servers": 1}], handle_time=3)
    assert_covers(dimension.simulate(model, customers=200_000, confidence=0.999), {"asa": 0.6 / (2 * 0.4)})


def test_a_type_that_priority_starves_is_named():
    types = [{"name": "vip", "arrival_rate": 6, "patience": 1}, {"name": "rest", "arrival_rate": 3}]
    groups = [{"name": "all", "skills": ["vip", "rest"], "servers": 5}]
    model = Skills(types=types, groups=groups, handle_time=1, routing="priority")
    with pytest.raises(dimension.UnstableError, match="'rest' keeps growing"):
        dimension.evaluate(model)
    assert "unstable" in repr(dimension.stability(model))
    assert dimension.stability(model, routing="longest-waiting").decision.stable


def simple_msk():
    periods = (
        ((4.2, 5.1, 6.3), 0.5, 0.3, (12, 15)),
        ((5.3, 4.3, 5.2), 0.6, 0.4, (18, 20)),
        ((3.2, 4.8, 4.8), 0.4, 0.2, (9, 11)),
    )
    return [
        Skills(
            types=[{"name": k, "arrival_rate": rate} for k, rate in enumerate(rates)],
            groups=[{"name": k, "skills": [k, k + 1], "servers": count} for k, count in enumerate(staff)],
            handle_time=1 / service,
            patience=1 / hang_up,
            answer_within=1 / 3,
            service_level_formula="exclude-short",
            forecast_error=28.7**-0.5,
        )
        for rates, service, hang_up, staff in periods
    ]


def test_days_agree_with_the_published_simple_msk():
    models, days, shapes = simple_msk(), 300, np.full(300, 28.7)
    timetable, staff = (
        timetable_of(models, [120] * 3),
        [[group.servers for group in model.groups] for model in models],
    )
    factors = np.random.default_rng(1).gamma(shapes, 1 / shapes)[:, None] * np.ones(3)
    sums, statistics = timetable.replicate(staff, 1, days, factors=factors), timetable.statistics
    whole = {name: values.sum(axis=1) for name, values in sums.items()}
    # Each tolerance is about three standard errors of these days and of the published ones together.
    assert whole["answered"].sum() / days == pytest.approx(4297, abs=90)
    assert whole["abandoned"].sum() / days == pytest.approx(910, abs=110)
    assert estimate(statistics["service_level"], whole, 0.95, days).value == pytest.approx(0.501, abs=0.025)
