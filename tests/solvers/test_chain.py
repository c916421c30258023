"""Hold the declared chain against closed forms, the built-in models, a dense solve and its own simulator."""

import math
import random
import tomllib

import numpy as np
import pytest

import dimension
from dimension.errors import InputError, LimitError, NoAnswerError, UnstableError
from dimension.examples import EXAMPLES, content
from dimension.markov import frontal, state_graph
from dimension.solvers.chain.solver import ChainSolver

EXACT = {"rel": 1e-8}


def chain(state, events, measures=None, **more):
    """An event is (name, when, rate, change)."""
    tables = [dict(zip(("name", "when", "rate", "change"), event, strict=True)) for event in events]
    return dimension.Chain(state=state, events=tables, measures=measures, **more)


def solve(*declaration, **more):
    return ChainSolver().solve(chain(*declaration, **more))


def queue(up, down, measures=None, bound="unlimited", **more):
    events = [
        ("up", f"n < {bound}" if bound != "unlimited" else 1, up, {"n": 1}),
        ("down", "n > 0", down, {"n": -1}),
    ]
    return chain({"n": bound}, events, measures, **more)


def retrial(retries="orbit * retry", measures=None, more=(), **parameters):
    events = [
        ("served", "busy < servers", "calls", {"busy": 1}),
        ("blocked", "busy == servers", "calls", {"orbit": 1}),
        ("retried", "busy < servers and orbit > 0", retries, {"busy": 1, "orbit": -1}),
        ("ended", 1, "busy", {"busy": -1}),
        *more,
    ]
    measures = measures or {"blocking": "rate(blocked) / calls", "mean_orbit": "mean(orbit)"}
    return chain(
        {"busy": "servers", "orbit": "unlimited"}, events, measures, parameters={"servers": 1} | parameters
    )


def measures(model):
    return dimension.evaluate(model).measures


@pytest.mark.parametrize(("a", "r"), [(0.5, 1), (0.8, 0.5), (0.99, 0.1), (0.2, 1e6)])
def test_one_server_with_a_linear_rate_has_its_closed_form(a, r):
    result = dimension.evaluate(retrial(calls=a, retry=r))
    assert result.measures.mean_orbit == pytest.approx(a * (a + a / r) / (1 - a), **EXACT)
    assert result.method.estimated_error < 1e-8
    assert not result.notes


@pytest.mark.parametrize("r", [1, 0.272, 0.26668])
def test_a_constant_rate_has_an_exact_tail(r):
    result = dimension.evaluate(retrial("retry", calls=0.4, retry=r))
    assert result.measures.mean_orbit == pytest.approx(0.16 * (1.4 + r) / (r - 0.4 * (0.4 + r)), **EXACT)
    assert result.method.name == "matrix-geometric tail"
    assert result.method.states < 30


def test_moments_and_far_conditions_are_summed_over_the_tail():
    found = measures(
        queue(0.9, 1, {"second": "mean(n**2)", "far": "mean(n >= 400)", "odd": "mean(max(n - 30, 0))"})
    )
    assert found["second"] == pytest.approx(0.9 * 1.9 / 0.01, **EXACT)
    assert found["far"] == pytest.approx(0.9**400, rel=1e-8, abs=0)
    assert found["odd"] == pytest.approx(0.9**31 / 0.1, **EXACT)


def test_a_cut_is_checked_for_each_measure():
    assert measures(queue(0.5, 1, {"m": "mean(1.8**n)"})).m == pytest.approx(0.5 / 0.1, **EXACT)
    far = math.fsum(math.exp(-2 + n * math.log(2) - math.lgamma(n + 1)) for n in range(60, 150))
    assert measures(queue(2, "n", {"m": "mean(n >= 60)"})).m == pytest.approx(far, rel=1e-8, abs=0)


def test_a_mean_that_is_infinite_is_no_number():
    with pytest.raises((LimitError, InputError)):
        ChainSolver(20_000).solve(queue(0.5, 1, {"m": "mean(2.5**n)"}))


@pytest.mark.parametrize("size", [2, 7, 40])
def test_batches_have_their_closed_form(size):
    events = [("in", 1, 0.8 / size, {"n": size}), ("out", "n > 0", 1, {"n": -1})]
    assert solve({"n": "unlimited"}, events).measures["mean_n"] == pytest.approx(2 * (size + 1), **EXACT)


def test_states_that_skip_levels_are_no_obstacle():
    events = [("in", 1, 0.5, {"n": 3}), ("out", "n > 0", 1, {"n": -3})]
    solution = solve({"n": "unlimited"}, events)
    assert solution.measures["mean_n"] == pytest.approx(3, **EXACT)
    assert not solution.warnings


def test_disasters_clear_the_level():
    solution = solve({"n": "unlimited"}, [("in", 1, 3, {"n": 1}), ("clear", 1, 0.5, {"n": "-n"})])
    assert solution.measures["mean_n"] == pytest.approx(6, **EXACT)


def test_a_server_that_waits_for_many_is_followed_past_its_threshold():
    events = [
        ("in", 1, 0.5, {"n": 1, "on": "not on and n + 1 >= 300"}),
        ("out", "on", 1, {"n": -1, "on": "-(n == 1)"}),
    ]
    assert solve({"on": 1, "n": "unlimited"}, events).measures["mean_n"] == pytest.approx(
        1 + 299 / 2, **EXACT
    )


@pytest.mark.parametrize("up", ["(20 - n) * 0.1", "0.1 * (20 - floor(n))", "(n < 20) * 0.1 * (20 - n)"])
def test_an_unlimited_variable_may_turn_out_bounded(up):
    assert measures(queue(up, "n")).mean_n == pytest.approx(20 / 11, **EXACT)


@pytest.mark.parametrize("service", ["1", "x"])
def test_two_stations_in_a_row_have_jacksons_law(service):
    events = [
        ("in", 1, 0.6, {"x": 1}),
        ("on", "x > 0", service, {"x": -1, "y": 1}),
        ("out", "y > 0", 0.8, {"y": -1}),
    ]
    solution = solve({"x": "unlimited", "y": "unlimited"}, events)
    assert solution.measures == pytest.approx(
        {"mean_x": 1.5 if service == "1" else 0.6, "mean_y": 3}, **EXACT
    )
    assert bool(solution.warnings) == (service == "x")


def test_passage_times_have_their_closed_forms():
    times = {"full": "time_to(n == 30)", "now": "time_to(n == 0)", "never": "time_to(n < 0)"}
    result = dimension.evaluate(queue(1, 2, times))
    assert result.measures.full == pytest.approx(2**31 - 32, **EXACT)
    assert (result.measures.now, result.measures.never) == (0, None)
    assert "no value for never" in result.notes[0]
    assert measures(queue(1, 1.25, {"t": "time_to(n == 0)"}, start={"n": 50})).t == pytest.approx(
        200, **EXACT
    )


def test_it_is_the_retrial_and_the_cell_model():
    built_in = dimension.evaluate(
        model="retrial", servers=20, arrival_rate=18, handle_time=1, redial_time=2
    ).measures
    found = measures(retrial(servers=20, calls=18, retry=0.5))
    assert dict(found) == pytest.approx({name: built_in[name] for name in found}, **EXACT)
    events = [
        ("new", "busy < 8", 5, {"busy": 1}),
        ("handover", "busy < 10", 2, {"busy": 1}),
        ("ended", 1, "busy", {"busy": -1}),
    ]
    found = solve(
        {"busy": 10}, events, {"blocking": "mean(busy >= 8)", "dropping": "mean(busy == 10)"}
    ).measures
    cell = dimension.evaluate(
        model="cell", servers=10, guard=2, arrival_rate=5, handover_rate=2, handle_time=1
    )
    assert found == pytest.approx({name: cell.measures[name] for name in found}, **EXACT)


def test_it_is_the_call_center():
    events = [
        ("fresh", 1, 9, {"n": 1}),
        ("redial", 1, "orbit / 3", {"n": 1, "orbit": -1}),
        ("ended", 1, "min(n, 10)", {"n": -1}),
        ("hung_up", 1, "max(n - 10, 0) / 0.5 * 0.6", {"n": -1, "orbit": 1}),
        ("lost", 1, "max(n - 10, 0) / 0.5 * 0.4", {"n": -1}),
    ]
    formulas = {"lost": "rate(lost) / 9", "mean_orbit": "mean(orbit)", "occupancy": "rate(ended) / 10"}
    found = solve({"n": "unlimited", "orbit": "unlimited"}, events, formulas).measures
    center = dimension.evaluate(
        servers=10, arrival_rate=9, handle_time=1, patience=0.5, redial=0.6, redial_time=3
    )
    assert found == pytest.approx({name: center.measures[name] for name in found}, **EXACT)


@pytest.mark.parametrize("model", ["mmpp", "bmap"])
def test_it_is_the_models_of_bursts(model):
    events = [
        ("served", "busy < 4", "1 + 3 * burst", {"busy": 1}),
        ("blocked", "busy == 4", "1 + 3 * burst", {"orbit": 1}),
        ("retried", "busy < 4", "2 * orbit", {"busy": 1, "orbit": -1}),
        ("ended", 1, "busy", {"busy": -1}),
        ("switch", 1, "0.2 + 0.3 * burst", {"burst": "1 - 2 * burst"}),
    ]
    found = solve({"burst": 1, "busy": 4, "orbit": "unlimited"}, events).measures
    traffic = {
        "mmpp": {"rates": [1, 4], "generator": [[-0.2, 0.2], [0.5, -0.5]]},
        "bmap": {"arrivals": [[[-1.2, 0.2], [0.5, -4.5]], [[1, 0], [0, 4]]]},
    }
    built_in = dimension.evaluate(model=model, servers=4, handle_time=1, redial_time=0.5, **traffic[model])
    assert found["mean_orbit"] == pytest.approx(built_in.measures.mean_orbit, rel=1e-7)


def test_it_is_the_multirate_model():
    events = [
        ("voice", "v + 3 * w + 1 <= 12", 4, {"v": 1}),
        ("video", "v + 3 * w + 3 <= 12", 1.5, {"w": 1}),
        ("ended", 1, "v", {"v": -1}),
        ("ended", 1, "w", {"w": -1}),
    ]
    found = solve({"v": 12, "w": 4}, events, {"video": "1 - rate(video) / 1.5"}).measures
    services = [{"name": "voice", "erlangs": 4, "units": 1}, {"name": "video", "erlangs": 1.5, "units": 3}]
    built_in = dimension.evaluate(model="multirate", servers=12, services=services).measures
    assert found["video"] == pytest.approx(built_in["services"]["video"]["blocking"], **EXACT)


STORM = {"capacity": 50, "orbit_capacity": 400, "arrival_rate": 7}
STORM |= {"model": "finite", "service_rate": "10/(1+0.01*j)", "retrial_rate": "j"}


def test_it_is_the_finite_model_and_both_have_two_regimes():
    events = [
        ("in", "in_facility < 50", 7, {"in_facility": 1}),
        ("blocked", "in_facility == 50 and orbit < 400", 7, {"orbit": 1}),
        ("retried", "in_facility < 50", "orbit", {"in_facility": 1, "orbit": -1}),
        ("ended", "in_facility > 0", "10 / (1 + 0.01 * orbit)", {"in_facility": -1}),
    ]
    formulas = {"mean_orbit": "mean(orbit)", "time_to_full": "time_to(in_facility + orbit == 450)"}
    found = measures(chain({"in_facility": 50, "orbit": 400}, events, formulas))
    built_in = dimension.evaluate(STORM).measures
    assert [found[name] for name in formulas] == pytest.approx([built_in[name] for name in formulas], **EXACT)
    calm, stuck = built_in["regimes"]
    assert (calm.usual, stuck.usual) == (0, 400)
    assert calm.measures.lost < 1e-9 < 0.7 < stuck.measures.lost
    assert calm.mean_time_to[1] == pytest.approx(built_in.time_to_full, rel=1e-6)
    assert stuck.mean_time_to[0] == pytest.approx(built_in.time_to_empty, rel=1e-3)
    assert found["regimes"][1].mean_time_to[0] == pytest.approx(stuck.mean_time_to[0], **EXACT)


def test_simulate_and_stability_tell_of_regimes():
    assert "2 regimes" in dimension.simulate(STORM, customers=20_000).notes[0]
    result = dimension.stability(STORM)
    assert len(result.decision.regimes) == 2
    assert "can get stuck" in str(result)


@pytest.mark.parametrize("bound", [200, 3000])
def test_a_far_regime_is_found_however_rare_either_is(bound):
    for up in ("0.5 + 0.6 * (n > 40)", "0.5 + 1.5 * (n > 40)"):
        regimes = measures(queue(up, 1, bound=bound))["regimes"]
        assert [each.usual for each in regimes] == [0, bound]


def test_a_regime_beyond_a_harmless_looking_cut_is_found():
    up = "0.5 + 3 * (n > 100 and n < 200)"
    logs = np.append(0, np.cumsum(np.log([0.5 + 3 * (100 < n < 200) for n in range(400)])))
    found = measures(queue(up, "1 + 0.0 * sqrt(n)"))
    assert found.mean_n == pytest.approx(np.exp(logs) @ np.arange(401) / np.exp(logs).sum(), **EXACT)
    assert len(found["regimes"]) == 2


def random_chain(rng):
    bounds = {name: rng.randint(1, 6) for name in "abc"}
    steps = [{name: step} for name in bounds for step in (1, -1)]
    steps += [{name: rng.randint(-2, 2) for name in bounds} for _ in range(3)]
    events = [
        (
            f"e{k}",
            " and ".join(f"{-step} <= {name} <= {bounds[name] - step}" for name, step in change.items()),
            f"{rng.uniform(0.1, 3)} * (1 + {rng.choice('abc')}) ** {rng.choice([-1, 0, 1, 2])}",
            change,
        )
        for k, change in enumerate(steps)
    ]
    return bounds, events


@pytest.mark.parametrize("way", ["small fronts", "large fronts", "iteration"])
def test_random_chains_match_a_dense_solve(way, monkeypatch):
    if way == "iteration":
        monkeypatch.setattr(state_graph, "MOST_WORK", 0)
    rng = random.Random(way)
    for _ in range(1 if way == "large fronts" else 4):
        bounds, events = random_chain(rng)
        if way == "large fronts":
            bounds = dict.fromkeys("abcdefghij", 1)
            events = [(k, 1, f"{rng.uniform(0.5, 2)} + a * {k}", {k: f"1 - 2 * {k}"}) for k in bounds]
            monkeypatch.setattr(frontal, "_eliminate_large", spy := Spy(frontal._eliminate_large))
        states = {state: k for k, state in enumerate(np.ndindex(*(bound + 1 for bound in bounds.values())))}
        rates = np.zeros((len(states),) * 2)
        for _, when, rate, change in events:
            target = ", ".join(f"{name} + {change.get(name, 0)}" for name in bounds)
            code = compile(f"{when} and ({rate}, [{target}])", "", "eval")
            for state, k in states.items():
                if move := eval(code, dict(zip(bounds, state, strict=True))):
                    rates[k, states[tuple(move[1])]] += move[0]
        balance = (rates - np.diag(rates.sum(axis=1))).T
        balance[0] = 1
        law = np.linalg.solve(balance, np.eye(len(states))[0])
        table = ChainSolver().distribution(chain(bounds, events))
        assert table["probability"] == pytest.approx(law, rel=1e-7, abs=1e-13)
    assert way != "large fronts" or spy.calls


class Spy:
    def __init__(self, function):
        self.function, self.calls = function, 0

    def __call__(self, *arguments):
        self.calls += 1
        return self.function(*arguments)


def test_the_distribution_lists_the_tail():
    table = dimension.evaluate(queue(0.99, 1), distribution=True).table
    assert table["probability"].to_numpy() == pytest.approx(
        0.01 * 0.99 ** table["n"].to_numpy(), rel=1e-8, abs=0
    )
    assert table["probability"].sum() == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("name", [name for name, example in EXAMPLES.items() if "chain" in example.about])
def test_each_example_agrees_with_the_simulator(name):
    scenario = tomllib.loads(content(name))
    scenario["parameters"] |= {"limit": 20, "storm": 20} if name == "retry-storm" else {}
    checked = dimension.evaluate(scenario, verify=True, customers=300_000).evidence.verification
    assert checked.agrees
    assert set(checked.measures) == set(scenario["measures"])


def test_the_simulator_keeps_a_negative_mean_and_its_precision():
    result = dimension.simulate(queue(0.5, 1, {"m": "mean(n - 3)"}), precision=0.01)
    low, high = result.intervals["m"]
    assert low < -2 < high < low + 0.04


def ranges(model):
    return {
        each.parameter.removeprefix("parameters."): each
        for each in dimension.stability(model).decision.ranges
    }


def test_stable_ranges_have_their_closed_forms():
    found = ranges(retrial("retry", calls=0.4, retry=0.26))
    assert (found["retry"].low, found["retry"].high) == (pytest.approx(0.16 / 0.6, **EXACT), None)
    assert found["calls"].high == pytest.approx((math.sqrt(0.26**2 + 4 * 0.26) - 0.26) / 2, **EXACT)
    assert found["servers"].low == 2
    found = ranges(tomllib.loads(content("feedback")))
    assert (found["servers"].low, found["unsolved"].high) == (21, pytest.approx(1 / 3, **EXACT))
    assert (found["redial_time"].low, found["redial_time"].high) == (None, None)


def two_orbits(first, second, a=0.2, b=0.3):
    events = [("served", "not busy", a + b, {"busy": 1}), ("ended", 1, "busy", {"busy": -1})]
    for name, rate, retry in (("x", a, first), ("y", b, second)):
        events.append(("blocked", "busy", rate, {name: 1}))
        events.append(("retried", f"not busy and {name}", retry, {"busy": 1, name: -1}))
    return chain({"busy": 1, "x": "unlimited", "y": "unlimited"}, events)


def abandoning(calls):
    events = [("in", 1, calls, {"q": 1}), ("out", "q > 0", 1, {"q": -1})]
    events += [("left", "q > 1", "3 * (q - 1)", {"q": -1, "j": 1}), ("back", 1, "j", {"q": 1, "j": -1})]
    return chain({"q": "unlimited", "j": "unlimited"}, events)


def shorter(calls):
    events = [("in", "x <= y", calls, {"x": 1}), ("in", "x > y", calls, {"y": 1})]
    events += [("out", name, 1, {name: -1}) for name in "xy"]
    return chain({"x": "unlimited", "y": "unlimited"}, events)


def test_joining_the_shorter_queue_matches_a_brute_force_solve():
    assert dict(measures(shorter(1))) == pytest.approx(
        {"mean_x": 0.8837954770, "mean_y": 0.5425252742}, **EXACT
    )


def test_a_far_regime_is_found_beside_a_second_unlimited_variable():
    down = "0.01 * n + 2 * n / (1 + (n / 100)**2)"
    events = [
        ("in", 1, 40, {"n": 1}),
        ("out", 1, down, {"n": -1}),
        ("on", 1, 0.01, {"y": 1}),
        ("off", "y", 1, {"y": -1}),
    ]
    n = np.arange(1, 9000)
    logs = np.cumsum(np.log(40 / (0.01 * n + 2 * n / (1 + (n / 100) ** 2))))
    law = np.exp(logs - logs.max())
    found = solve({"n": "unlimited", "y": "unlimited"}, events).measures
    assert found["mean_n"] == pytest.approx(law @ n / law.sum(), **EXACT)


def test_what_piles_up_at_the_cut_is_no_regime():
    events = [("in", 1, 2, {"n": 1}), ("out", "n", 1, {"n": -1}), ("clear", 1, 0.001, {"n": "-n"})]
    assert not solve({"n": "unlimited"}, events).details


def test_states_on_their_way_to_the_cut_are_no_place_to_settle():
    events = [
        ("up", "not on", 1, {"n": 1}),
        ("turn", "not on", 0.5, {"n": 2, "on": 1}),
        ("down", "on and n", 1, {"n": -1}),
    ]
    assert solve({"on": 1, "n": "unlimited"}, events).measures == {"mean_on": 1, "mean_n": 0}


def test_a_range_says_where_it_has_no_verdict():
    (found,) = ranges(queue("a if n % 2 else 0.1", 1, parameters={"a": 0.5})).values()
    assert (found.high, found.decided) == (pytest.approx(1), False)
    (found,) = ranges(queue(1, "1 + a / n", parameters={"a": 30})).values()
    assert (found.low, found.decided) == (pytest.approx(1, rel=1e-3), True)


def test_likely_slips_are_pointed_out():
    assert (
        "'odd' never holds"
        in dimension.evaluate(retrial(more=[("odd", "busy > 1", 1, {})], calls=0.5, retry=1)).notes[0]
    )
    with pytest.raises(UnstableError, match="write only the step"):
        solve({"n": "unlimited"}, [("up", 1, 2, {"n": 1}), ("down", "n", 1, {"n": "n - n"})])
    with pytest.raises(InputError, match="write ==, and"):
        queue("n = 1", 1)
    with pytest.raises(InputError, match="did you mean 'calls'"):
        dimension.evaluate(tomllib.loads(content("negative")), cals=1)


IMPATIENT = [("gave_up", 1, "0.01 * orbit", {"orbit": -1})]
COLLIDING = [("collided", "busy", "orbit", {"busy": -1, "orbit": 1})]


@pytest.mark.parametrize(
    ("model", "stable", "basis"),
    [
        (queue(1, 1), False, "proved"),
        (queue(1, 1 + 1e-7), True, "proved"),
        (queue(1e6, "n"), True, "proved"),
        (queue(1, "where(n < 1e9, 2, 0.5)"), None, "conjectured"),
        (queue(0.5, "where(n % 100 >= 50, 1, 0.1)"), None, "conjectured"),
        (retrial("log(1 + orbit)", calls=0.99), None, "conjectured"),
        (
            chain({"n": "unlimited"}, [("up", 1, "1 + 2 * n", {"n": 1}), ("all", 1, 1, {"n": "-n"})]),
            None,
            "conjectured",
        ),
        (queue(1, "1 + 1.1 / n"), True, "conjectured"),
        (retrial(more=COLLIDING, calls=0.1, retry=1), True, "conjectured"),
        (abandoning(0.9), True, "conjectured"),
        (abandoning(1.1), False, "conjectured"),
        (shorter(2.1), False, "conjectured"),
        (queue(1, "sqrt(n)"), True, "conjectured"),
        (queue(1, "2 / (1 + n / 1000)"), False, "conjectured"),
        (queue("1 + 3 * (n % 2)", 1.5), None, "conjectured"),
        (queue(1, "1 + 0.9 / n"), False, "conjectured"),
        (retrial(servers=3, calls=3, retry=1), False, "proved"),
        (retrial(servers=3, calls=2.999, retry=1), True, "proved"),
        (retrial(more=IMPATIENT, calls=5, retry=1), True, "proved"),
        (retrial(more=COLLIDING, calls=0.6, retry=1), False, "conjectured"),
        (two_orbits(0.201, 0.301), True, "proved"),
        (two_orbits(0.199, 5), False, "proved"),
        (two_orbits(5, 0.299), False, "proved"),
        (two_orbits("x", "3 * y", 0.5, 0.49), True, "conjectured"),
        (two_orbits("x", "3 * y", 0.5, 0.51), False, "conjectured"),
    ],
)
def test_the_drift_decides_and_says_whether_it_is_proof(model, stable, basis):
    decision = dimension.stability(model).decision
    assert (decision.stable, decision.basis) == (stable, basis)
    for command in (dimension.evaluate, dimension.simulate) if stable is False else ():
        with pytest.raises(UnstableError):
            command(model)


def test_a_chain_that_does_not_converge_gives_no_number():
    for model in (queue("1 + 3 * (n % 2)", 1.5), queue(1, "1 + 1.5 / n")):
        with pytest.raises(LimitError):
            ChainSolver(30_000).solve(model)


def test_the_size_limit_is_stated():
    with pytest.raises(LimitError, match="limit of 3,000,000 states"):
        dimension.evaluate(queue(1, 2, bound=10**12))


def test_two_ends_are_refused_and_one_is_noted():
    events = [("left", "n == 1", 1, {"n": -1}), ("right", "n == 1", 1, {"n": 1})]
    with pytest.raises(NoAnswerError, match="around n=0, or around n=2"):
        solve({"n": 2}, events, start={"n": 1})
    assert "keeps n at 5 for good" in dimension.evaluate(queue(1, 0, bound=5)).notes[0]


@pytest.mark.parametrize("command", [dimension.evaluate, dimension.simulate])
@pytest.mark.parametrize(
    ("event", "message"),
    [
        (("odd", 1, 1, {"n": 1}), "'odd' would take n to 4, past its bound of 3, in the state n=3"),
        (("odd", 1, 1, {"n": -1}), "'odd' would take n to -1, below 0, in the state n=0"),
        (("odd", "n == 2", 1, {"n": 0.5}), "'odd' would take n to 2.5, no whole number, in the state n=2"),
        (("odd", 1, "1 - n", {}), "'odd' has the negative rate -1 in the state n=2"),
        (("odd", 1, "1 / (2 - n)", {}), "'odd' has a rate or condition that divides by zero.* n=2"),
        (("odd", 1, "__import__('os')", {}), "in the event 'odd', unknown function"),
        (("odd", 1, 1, {"m": 1}), "in the event 'odd', unknown state variable"),
    ],
)
def test_a_mistake_names_the_event_and_the_state(command, event, message):
    with pytest.raises(InputError, match=message):
        command(chain({"n": 3}, [("up", "n < 3", 1, {"n": 1}), ("down", "n > 0", 1, {"n": -1}), event]))


def test_a_mistake_far_out_is_found():
    with pytest.raises(InputError, match=r"'up' has the negative rate .* n=501"):
        dimension.evaluate(queue("0.5005 - n / 1000", 1))
    with pytest.raises(InputError, match=r"mean\(1 / n\) divides by zero.* n=0"):
        dimension.evaluate(queue(1, 2, {"m": "mean(1 / n)"}))


def test_every_search_takes_a_chain():
    scenario = tomllib.loads(content("outgoing"))
    best = dimension.optimize(scenario)
    assert (best.decision["parameters.reserve"], best.decision.objective) == (2, pytest.approx(-0.9303973536))
    swept = dimension.sweep(scenario, over={"reserve": [0, 1, 2]}).table
    assert swept["outgoing"][1] == pytest.approx(1.839016487)
    assert dimension.size(tomllib.loads(content("breakdowns"))).decision.servers == 8
    most = dimension.size(retrial(calls=0.1, retry=1), solve_for="calls", targets={"max_mean_orbit": 1})
    assert most.decision["parameters.calls"] == pytest.approx(0.5, rel=1e-5)
