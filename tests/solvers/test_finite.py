import math
import re
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from policy_models import PAPER

import dimension
from dimension.errors import InputError, LimitError, NoAnswerError
from dimension.models.finite import CASES, CLASSES, Finite
from dimension.models.finite_grid import grid_of, links
from dimension.models.scenario import load
from dimension.simulation.settings import Settings
from dimension.simulation.steady import steady_state
from dimension.solvers.finite.passage import extended_range_law
from dimension.solvers.finite.solver import FiniteSolver


def solve(**fields):
    return FiniteSolver().solve(Finite(**fields))


def law_of(**fields):
    columns = FiniteSolver().distribution(Finite(**fields))
    return {(i, j): p for i, j, p in zip(*columns.values(), strict=True)}


def generator(top, room, arrival, service, retrial, join, to_orbit, retry_join, give_up=0):
    """Equation (2.1) of the paper, state by state, on the states that can be reached from empty."""
    rates, queue = {}, [(0, 0)]
    while queue:
        i, j = state = queue.pop()
        jumps = {
            (i + 1, j): arrival(i, j) * join(i) * (i < top),
            (i, j + 1): arrival(i, j) * to_orbit(i) * (j < room),
            (i - 1, j): service(i, j) * (i > 0),
            (i + 1, j - 1): retrial(i, j) * retry_join(i) * (i < top and j > 0),
            (i, j - 1): retrial(i, j) * give_up * (i == top and j > 0),
        }
        rates[state] = {target: rate for target, rate in jumps.items() if rate > 0}
        queue += [target for target in rates[state] if target not in rates]
    states = sorted(rates)
    matrix = np.array([[rates[one].get(other, 0.0) for other in states] for one in states])
    return states, matrix - np.diag(matrix.sum(axis=1))


def dense_law(states, matrix):
    system = np.vstack([matrix.T, np.ones(len(states))])
    return dict(zip(states, np.linalg.lstsq(system, np.eye(len(system))[-1])[0], strict=True))


def dense_time(states, matrix, start, arrived):
    away = [k for k, state in enumerate(states) if not arrived(state)]
    return np.linalg.solve(-matrix[np.ix_(away, away)], np.ones(len(away)))[away.index(states.index(start))]


@pytest.mark.parametrize(
    ("give_up", "expected"),
    [
        (0.41, (1.639733828, 1.61998485, 0.02862611095, 3.120562048)),
        (0.44, (1.646094014, 1.602842716, 0.02863621937, 2.91540748)),
    ],
)
def test_the_papers_example(give_up, expected):
    measures = FiniteSolver().solve(load(PAPER, {"give_up": give_up}).model()).measures
    names = ("mean_in_facility", "mean_orbit", "time_to_full", "time_to_empty")
    assert [measures[name] for name in names] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_random_tables_against_dense_algebra(seed):
    rng = np.random.default_rng(seed)
    top, room = int(rng.integers(1, 6)), int(rng.integers(0, 6))
    arrival, service, retrial = rng.uniform(0.5, 3, (3, top + 1, room + 1))
    join, to_orbit, retry_join = rng.uniform(0.1, 0.5, (3, top + 1))
    join[-1] = retry_join[-1] = 0
    fields = {"capacity": top, "orbit_capacity": room, "give_up": 0.3}
    fields |= {"arrival_rate": arrival, "service_rate": service, "retrial_rate": retrial}
    fields |= {"join": join, "to_orbit": to_orbit, "retry_join": retry_join}
    chain = generator(
        top, room, *(t.item for t in (arrival, service, retrial, join, to_orbit, retry_join)), 0.3
    )
    solution, law = solve(**fields), dense_law(*chain)

    assert law_of(**fields) == pytest.approx(law, rel=1e-8)
    assert extended_range_law(links(grid_of(Finite(**fields)))) == pytest.approx(list(law.values()), rel=1e-8)
    assert solution.orbit[-1] == pytest.approx(sum(law[i, room] for i in range(top + 1)))
    measures, offered = solution.measures, sum(p * arrival[state] for state, p in law.items())
    assert measures["throughput"] == pytest.approx(offered * (1 - measures["lost"]))
    assert measures["time_to_full"] == pytest.approx(dense_time(*chain, (0, 0), lambda s: s == (top, room)))
    assert measures["time_to_empty"] == pytest.approx(dense_time(*chain, (top, room), lambda s: s == (0, 0)))
    up, down = solution.details["time_up"], solution.details["time_down"]
    assert up[top][room] is down[0][0] is None
    for i, j in law:
        if i + j < top + room:
            assert up[i][j] == pytest.approx(dense_time(*chain, (i, j), lambda s, n=i + j: sum(s) > n))
        if i + j:
            assert down[i][j] == pytest.approx(dense_time(*chain, (i, j), lambda s, n=i + j: sum(s) < n))


USUAL = {
    "top": 2,
    "room": 4,
    "arrival": lambda i, j: 1.5,
    "service": lambda i, j: min(i, 2) * 0.9,
    "retrial": lambda i, j: 0.7 * j,
    "join": lambda i: 1,
    "to_orbit": lambda i: i == 2,
    "retry_join": lambda i: 1,
}
POOL = {"servers": 2, "orbit_capacity": 4}
SECTION_5 = {
    "truncated-poisson": (POOL, {"arrival": lambda i, j: 1.5 * ((i, j) != (2, 4))}),
    "waiting-room": (POOL | {"capacity": 5}, {"top": 5, "to_orbit": lambda i: i == 5}),
    "linear-retrials": (POOL | {"constant_retrial_rate": 2}, {"retrial": lambda i, j: 2 + 0.7 * j}),
    "balking": (
        POOL | {"capacity": 4, "join": "1/(i+1)", "to_orbit": 0.5},
        {"top": 4, "join": lambda i: 1 if i < 2 else 1 / (i + 1), "to_orbit": lambda i: 0.5 * (i >= 2)},
    ),
    "priority": (
        {"capacity": 3, "orbit_capacity": 4, "priority_share": 0.3},
        {
            "top": 3,
            "service": lambda i, j: 0.9,
            "join": lambda i: 0.3 if i else 1,
            "to_orbit": lambda i: (0, 0.7, 0.7, 1)[i],
            "retry_join": lambda i: i == 0,
        },
    ),
    "non-persistent": (POOL | {"give_up": 0.4}, {"give_up": 0.4}),
    "quasi-random": ({"servers": 2, "sources": 6}, {"arrival": lambda i, j: 1.5 * (6 - i - j)}),
}
RATES = {"arrival_rate": 1.5, "service_rate": 0.9, "retrial_rate": 0.7}


@pytest.mark.parametrize("case", CASES)
def test_each_named_case_is_the_papers(case):
    fields, changes = SECTION_5[case]
    assert law_of(case=case, **RATES, **fields) == pytest.approx(dense_law(*generator(**USUAL | changes)))
    model = Finite(case=case, **RATES, **fields)
    assert load(model.to_mapping(), {}).model() == model


def assert_simulation_agrees(model):
    exact = FiniteSolver().solve(model).measures
    run = steady_state(model, Settings(customers=100_000, confidence=0.999, seed=1))
    assert set(run.intervals) == set(exact) == set(model.measure_names())
    for name, (low, high) in run.intervals.items():
        assert low <= exact[name] <= high, name


def test_choices_may_depend_on_the_orbit():
    """Thinning a rate by a chance in j is the same as a rate in j, which the oracle takes."""
    fields = {"capacity": 2, "orbit_capacity": 4, "service_rate": "0.9*i", "retrial_rate": "0.7*j"}
    fields |= {"join": "0.6/(1+j)", "to_orbit": "0.4/(1+j)", "retry_join": "1/j", "arrival_rate": 1.5}
    changes = {"arrival": lambda i, j: 1.5 / (1 + j), "retrial": lambda i, j: 0.7}
    changes |= {"join": lambda i: 0.6, "to_orbit": lambda i: 0.4}
    assert law_of(**fields) == pytest.approx(dense_law(*generator(**USUAL | changes)))
    measures = solve(**fields).measures
    assert measures["throughput"] == pytest.approx(1.5 * (1 - measures["lost"]))
    assert_simulation_agrees(Finite(**fields))


def test_a_wrong_chance_is_harmless_where_it_cannot_be_reached():
    law = law_of(capacity=1, orbit_capacity=9, to_orbit="i*(1-j/2)", **RATES)
    assert max(j for _, j in law) == 2


def test_an_orbit_at_its_cap_draws_a_note():
    fields = {"case": "linear-retrials", "servers": 1, "orbit_capacity": 200, "constant_retrial_rate": 0.5}
    solution = solve(**fields, arrival_rate=0.8, service_rate=1, retrial_rate=0)
    (note,) = solution.warnings
    assert f"full {100 * solution.orbit[-1]:.3g}% of the time" in note
    assert f"away {100 * solution.measures['lost']:.3g}% of arrivals" in note
    assert "orbit_capacity (200)" in note


def test_a_simulated_orbit_at_its_cap_draws_the_note():
    model = Finite(case="truncated-poisson", servers=1, orbit_capacity=5, **RATES)
    exact, run = FiniteSolver().solve(model), steady_state(model, Settings(customers=100_000))
    said = [[float(x) for x in re.findall(r"([\d.]+)%", each.warnings[-1])] for each in (exact, run)]
    assert len(said[0]) == 2
    assert said[1] == pytest.approx(said[0], abs=1)


@pytest.mark.parametrize(
    "fields",
    [
        {"case": "quasi-random", "servers": 2, "sources": 6},
        {"case": "truncated-poisson", "servers": 4, "orbit_capacity": 30},
        {"capacity": 1, "orbit_capacity": 2, "to_orbit": "i*(j<2)"},
        {"capacity": 1, "orbit_capacity": 0},
    ],
)
def test_a_cap_that_shapes_nothing_draws_no_note(fields):
    assert not solve(**fields, **RATES).warnings


def by_class(top, room, share, give_up):
    """Solve the chain whose state has each class's orbit and the class in service, at the rates of RATES."""
    arrivals, (_, service, retrial) = (1.5 * share, 1.5 * (1 - share)), RATES.values()
    rates, queue = {}, [(0, 0, 0, 0)]
    while queue:
        i, serving, *orbits = state = queue.pop()
        jumps = Counter({(i - 1, 0, *orbits): service * (i > 0)})
        for k, step in enumerate(np.eye(2, dtype=int)):
            if i < (top, 1)[k]:
                jumps[i + 1, serving if i else k, *orbits] += arrivals[k]
            elif sum(orbits) < room:
                jumps[i, serving, *(orbits + step)] += arrivals[k]
            leaving = retrial * orbits[k] * (give_up * (i == top) if i else 1)
            jumps[i or 1, serving if i else k, *(orbits - step)] += leaving
        rates[state] = +jumps
        queue += [target for target in rates[state] if target not in rates]
    matrix = np.array([[rates[one][other] for other in rates] for one in rates], dtype=float)
    law = np.array(list(dense_law(list(rates), matrix - np.diag(matrix.sum(axis=1))).values()))
    i, serving, *orbits = np.array(list(rates)).T
    for k, name in enumerate(CLASSES):
        served, queued = law @ ((i > 0) & (serving == k)), law @ np.maximum(i - 1, 0) * (k == 0)
        blocked = i >= (top, 1)[k]
        staying = arrivals[k] * (1 - law @ (blocked & (sum(orbits) == room)))
        own = {"blocking": law @ blocked, "mean_wait": (queued + law @ orbits[k]) / staying}
        own |= {"lost": 1 - served * service / arrivals[k], "throughput": served * service}
        own |= {"mean_orbit": law @ orbits[k], "mean_in_facility": served + queued}
        yield from ((f"types.{name}.{measure}", value) for measure, value in own.items())


@pytest.mark.parametrize(("top", "room", "give_up"), [(3, 4, 0), (3, 4, 0.4), (1, 3, 0.2), (2, 0, 0)])
def test_each_class_against_the_chain_that_tells_them_apart(top, room, give_up):
    fields = {"capacity": top, "orbit_capacity": room, "give_up": give_up, **RATES}
    measures = solve(case="priority", priority_share=0.3, **fields).measures
    expected = dict(by_class(top, room, 0.3, give_up))
    assert {key: measures[key] for key in expected} == pytest.approx(expected, rel=1e-9, abs=1e-12)


def test_each_class_is_simulated():
    fields = {"capacity": 3, "orbit_capacity": 4, "give_up": 0.4, **RATES}
    assert_simulation_agrees(Finite(case="priority", priority_share=0.3, **fields))


def test_classes_in_ample_room_have_the_closed_form_waits():
    """With service rate 1 and loads a of the priority class and r of both, it waits r / (1 - a)."""
    fields = {"capacity": 30, "orbit_capacity": 80, "arrival_rate": 0.5, "service_rate": 1, "retrial_rate": 2}
    measures = solve(case="priority", priority_share=0.4, **fields).measures
    assert measures["types.priority.mean_wait"] == pytest.approx(0.5 / 0.8, rel=1e-9)
    assert measures["types.ordinary.mean_wait"] == pytest.approx(
        0.5 / (0.8 * 0.5) + 0.5 / (2 * 0.5), rel=1e-9
    )


def test_classes_of_an_orbit_that_hardly_drains():
    fields = {
        "case": "priority",
        "priority_share": 0.9,
        "capacity": 40,
        "orbit_capacity": 5,
        "service_rate": 1,
    }
    measures = solve(**fields, arrival_rate=100, retrial_rate=1).measures
    assert sum(measures[f"types.{name}.mean_orbit"] for name in CLASSES) == pytest.approx(5)
    assert measures["types.ordinary.mean_wait"] > 1e70
    stuck = solve(**fields, arrival_rate=1, retrial_rate=0)
    assert "types.ordinary.mean_wait" not in stuck.measures
    assert "by class are left out" in stuck.warnings[-1]


def test_classes_are_shown_unless_other_choices_replace_theirs():
    fields = {"model": "finite", "case": "priority", "capacity": 3, "orbit_capacity": 4, **RATES}
    result = dimension.evaluate(fields, priority_share=0.3)
    assert result.measures.types.priority.blocking < result.measures.types.ordinary.blocking
    assert "ordinary" in str(result)
    assert "no measures by class" in dimension.evaluate(fields, priority_share=0.3, join=0.5).warnings[0]


GATE = {"capacity": 6, "orbit_capacity": 3, "join": "i<K", "to_orbit": 0, "parameters": {"K": 3, "a": 2}}
GATE |= {"arrival_rate": "a", "service_rate": 1, "retrial_rate": 1}


def test_parameters_are_whole_if_only_compared_with_states_or_declared():
    model = Finite(**GATE)
    assert [model.is_whole(path) for path in ("parameters.K", "parameters.a", "capacity")] == [
        True,
        False,
        True,
    ]
    assert repr(model.at({"parameters.K": 4.0}).parameters) == "{'K': 4, 'a': 2.0}"
    assert model.at({"parameters.K": 2.5}).parameters["K"] == 2.5
    assert not model.replace(join="i<2*K").is_whole("parameters.K")
    declared = model.replace(whole="a")
    assert declared.is_whole("parameters.a")
    assert load(declared.to_mapping(), {}).model() == declared
    with pytest.raises(InputError, match=r"parameters\.a is 2\.5"):
        declared.at({"parameters.a": 2.5})
    with pytest.raises(InputError, match="parameter in whole"):
        model.replace(whole=["b"])


def test_searches_keep_a_threshold_whole():
    gate = {"model": "finite", **GATE}
    best = dimension.optimize(gate, maximize="5*throughput - mean_in_facility", over={"parameters.K": [0, 6]})
    assert repr(best.decision["parameters.K"]) == "2"
    assert best.method.proven
    assert (
        repr(dimension.size(gate, solve_for="parameters.K", min_throughput=0.9).decision["parameters.K"])
        == "3"
    )


def test_sizing_stops_at_the_capacity():
    fields = {"model": "finite", "case": "waiting-room", "capacity": 8, "orbit_capacity": 10}
    fields |= {"arrival_rate": 5, "service_rate": 1, "retrial_rate": 1}
    with pytest.raises(NoAnswerError, match="8 servers"):
        dimension.size(fields, max_blocking=0.01)


def test_a_population_with_a_waiting_room_leaves_states_unreachable():
    fields = {"case": "quasi-random", "servers": 2, "sources": 6, "capacity": 4, **RATES}
    changes = {"top": 4, "arrival": lambda i, j: 1.5 * (6 - i - j), "to_orbit": lambda i: i == 4}
    assert law_of(**fields) == pytest.approx(dense_law(*generator(**USUAL | changes)))
    solution = solve(**fields)
    assert "time_to_full" not in solution.measures
    assert "never full together" in solution.warnings[0]
    assert solution.details["time_down"][4][4] is None


def test_a_negative_rate_is_harmless_where_it_cannot_be_reached():
    fields = {"capacity": 4, "orbit_capacity": 18, "service_rate": "i", "retrial_rate": "1.2*j"}
    measures = solve(arrival_rate="0.1*(20-i-j)", **fields).measures
    assert measures["mean_in_facility"] == pytest.approx(1.800748043, rel=1e-8)
    assert measures["mean_orbit"] == pytest.approx(0.1917715262, rel=1e-8)


def test_an_orbit_that_never_drains_ends_as_erlangs_loss_system():
    solution = solve(capacity=2, orbit_capacity=3, arrival_rate=1, service_rate="i", retrial_rate=0)
    assert solution.measures["blocking"] == pytest.approx(0.2)
    assert solution.measures["mean_orbit"] == pytest.approx(3)
    assert solution.measures["time_to_full"] > 0
    assert "time_to_empty is left out" in solution.warnings[1]


@pytest.mark.parametrize(("arrival", "service", "mean"), [(0, 1, 0), (1, 0, 2)])
def test_a_system_that_comes_to_rest(arrival, service, mean):
    solution = solve(capacity=2, orbit_capacity=2, arrival_rate=arrival, service_rate=service, retrial_rate=1)
    assert solution.measures["mean_in_facility"] == solution.measures["mean_orbit"] == mean
    assert all(map(math.isfinite, solution.measures.values()))


def test_two_resting_places_have_no_single_answer():
    with pytest.raises(NoAnswerError, match=r"i=0, j=1 or at i=1, j=0|i=1, j=0 or at i=0, j=1"):
        solve(capacity=1, orbit_capacity=1, arrival_rate="i+j == 0", service_rate=0, retrial_rate=0, join=0.5)


def test_a_200_by_200_grid_keeps_the_digits_of_tiny_probabilities():
    """With half the arrivals sent to the orbit and plenty of room, this is a network with a product form."""
    rates = {"arrival_rate": 2, "service_rate": "i", "retrial_rate": 3}
    law = law_of(capacity=200, orbit_capacity=200, join=0.5, **rates)
    for i, j in [(0, 0), (100, 0), (150, 0), (0, 150), (120, 100)]:
        exact = math.exp(-2) * 2**i / math.factorial(i) * (2 / 3) / 3**j
        assert law[i, j] == pytest.approx(exact, rel=1e-10, abs=0)
    assert law[120, 100] < 1e-200


def test_a_crushing_load_matches_erlang_b():
    solution = solve(capacity=200, orbit_capacity=0, arrival_rate=20_000, service_rate="i", retrial_rate=0)
    terms = [Fraction(20_000**i, math.factorial(i)) for i in range(201)]
    assert solution.measures["blocking"] == pytest.approx(float(terms[-1] / sum(terms)), rel=1e-12)


def test_two_peaks_beyond_a_valley_too_deep_for_floats():
    """Detailed balance gives the weights 1e-20 ** min(i, 40 - i), so the ends are equally likely."""
    fields = {"capacity": 40, "orbit_capacity": 0, "retrial_rate": 0}
    law = law_of(**fields, arrival_rate="1e-20 if i < 20 else 1", service_rate="1 if i <= 20 else 1e-20")
    assert (law[0, 0], law[40, 0], law[39, 0]) == pytest.approx((0.5, 0.5, 5e-21), rel=1e-12, abs=0)


def test_a_trap_within_a_level_is_not_lost_to_underflow():
    """The orbit is hard to fill and harder to drain. Exact fractions give the law."""
    fields = {"arrival_rate": "1e-25 if 0 < j < 16 else 1", "retrial_rate": "1e-29 if j > 16 else 1"}
    model = Finite(capacity=2, orbit_capacity=29, service_rate=1, join=0.5, **fields)
    rates = [[Fraction(rate) for rate in row] for row in links(grid_of(model)).toarray()]
    order = sorted(range(90), key=lambda k: k % 30)
    rates = [{b: rates[one][other] for b, other in enumerate(order) if rates[one][other]} for one in order]
    for k in range(89, 0, -1):
        onward = {b: rate for b, rate in rates[k].items() if b < k}
        for row in rates[:k]:
            if k in row:
                row[k] /= sum(onward.values())
                for b, rate in onward.items():
                    row[b] = row.get(b, 0) + row[k] * rate
    weights = [Fraction(1)]
    for k in range(1, 90):
        weights.append(sum(weight * rates[a][k] for a, weight in enumerate(weights) if k in rates[a]))
    total = sum(weights)
    exact = [float(weight / total) for weight in weights]
    assert min(exact) == 0
    found = FiniteSolver().distribution(model)["probability"][order]
    assert found == pytest.approx(exact, rel=1e-10, abs=1e-300)


def test_a_passage_that_overflows_is_left_out():
    solution = solve(capacity=200, orbit_capacity=1, arrival_rate=0.5, service_rate="i", retrial_rate=1)
    assert "time_to_full" not in solution.measures
    assert "time_to_full is left out" in solution.warnings[0]
    assert solution.details["time_up"][0][0] == pytest.approx(2)
    assert solution.details["time_up"][199][0] is None


def test_rounding_does_not_swamp_a_tiny_loss():
    fields = {"capacity": 30, "orbit_capacity": 60, "service_rate": "i", "retrial_rate": "j"}
    lost = solve(**fields, arrival_rate=1, join=0.7, to_orbit=[0.3] * 30 + [1]).measures["lost"]
    assert 0 < lost < 1e-50


def test_formulas_take_the_declared_unit():
    fields = {
        "capacity": 2,
        "orbit_capacity": 2,
        "service_rate": "k*i",
        "retrial_rate": "j",
        "parameters": {"k": 2},
    }
    bare, timed = solve(**fields, arrival_rate=3), solve(**fields, arrival_rate="180/h", time_unit="min")
    assert timed.measures["time_to_full"] == pytest.approx(60 * bare.measures["time_to_full"])


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"service_rate": "1/(j-1)**2"}, "service_rate divides by zero.* state i=1, j=1"),
        ({"arrival_rate": "1.5-i"}, "arrival_rate is -0.5 in state i=2, j=0"),
        ({"arrival_rate": [[1, 2], [3, 4]]}, "give 3 rows of 3"),
        ({"join": [1, 1, 1]}, "facility is full"),
        ({"join": "1+i"}, "join is 2 in state i=1, j=0"),
        ({"join": 0.8, "to_orbit": 0.5}, r"join \+ to_orbit is 1.3 in state i=0, j=0"),
        ({"join": "k"}, "unknown name"),
        ({"join": "j"}, "join is 2 in state i=0, j=2"),
        ({"retry_join": "1/(j-1)"}, "retry_join divides by zero.* state i=0, j=1"),
        ({"sources": 5}, "quasi-random"),
        ({"case": "priority"}, "priority_share is missing"),
        ({"capacity": 0}, "at least one server"),
    ],
)
def test_refusals_name_the_place(changes, said):
    with pytest.raises(InputError, match=said):
        solve(**{"capacity": 2, "orbit_capacity": 2, **RATES, **changes})


@pytest.mark.parametrize("side", [500, 10**6])
def test_a_grid_past_the_limit_is_refused(side):
    with pytest.raises(LimitError, match="lower capacity"):
        solve(capacity=side, orbit_capacity=side, **RATES)
