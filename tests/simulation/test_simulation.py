"""The simulator against exact solvers, closed forms and conservation laws."""

import math
import signal
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import dimension
from dimension.commands.verify import verified_if
from dimension.errors import InputError, LimitError, NoAnswerError, UnstableError
from dimension.models.laws import read_law
from dimension.models.scenario import load
from dimension.models.units import UnitParser
from dimension.simulation import primitives
from dimension.simulation.sampling import encoded
from dimension.simulation.settings import Settings, read_settings
from dimension.simulation.solver import SimulatedSolver
from dimension.simulation.steady import steady_state
from dimension.simulation.timed import call_log
from dimension.solvers.registry import exact_solver

RETRIAL = {"model": "retrial", "servers": 3, "arrival_rate": 2, "service_rate": 1, "retrial_rate": 0.7}
CENTER = {
    "servers": 12,
    "arrival_rate": 11,
    "handle_time": 1,
    "patience": 0.8,
    "redial": 0.6,
    "redial_time": 1.5,
}
CENTER |= {"answer_within": 0.1, "waiting_places": 4}
BMAP = {"model": "bmap", "servers": 2, "load": 0.6, "handle_time": 1, "redial_time": 1}
BMAP |= {"arrivals": {"rates": [1, 3], "generator": [[-1, 1], [2, -2]], "batch": [0.5, 0.3, 0.2]}}
BMAP |= {"service": "erlang(phases=2)", "retrial": "hyperexponential(scv=6)"}
SYSTEMS = {
    "retrial": RETRIAL,
    "fast retrials": RETRIAL | {"retrial_rate": 500},
    "call center": CENTER,
    "persistent callers": CENTER | {"patience": None, "redial": 1, "arrival_rate": 10},
    "cell": {
        "model": "cell",
        "servers": 6,
        "guard": 1,
        "arrival_rate": 3,
        "handover_rate": 1.5,
        "handle_time": 1,
    }
    | {"redial": 0.7, "redial_time": 0.4},
    "mmpp": {"model": "mmpp", "servers": 3, "rates": [0, 3], "generator": [[-1, 1], [0.5, -0.5]]}
    | {"service_rate": 1, "retrial_rate": 2},
    "bmap, K = 2": BMAP | {"threshold": 2},
    "bmap, K = 25": BMAP | {"threshold": 25},
    "finite": {
        "model": "finite",
        "capacity": 3,
        "orbit_capacity": 2,
        "arrival_rate": "2 + i",
        "service_rate": "2*i",
    }
    | {
        "retrial_rate": "j",
        "join": [1, 0.6, 0.5, 0],
        "to_orbit": [0, 0.3, 0.5, 0.8],
        "retry_join": 0.7,
        "give_up": 0.4,
    },
}


def model_of(scenario):
    return load(scenario, {}).model()


def inside(value, interval):
    return interval[0] - 1e-12 <= value <= interval[1] + 1e-12


@pytest.mark.parametrize("name", SYSTEMS)
def test_exact_values_lie_inside_the_intervals(name):
    model = model_of(SYSTEMS[name])
    exact = exact_solver(model).solve(model).measures
    run = steady_state(model, Settings(customers=400_000, confidence=0.999))
    assert set(run.intervals) == set(model.measure_names())
    for measure, (low, high) in run.intervals.items():
        assert inside(exact[measure], (low, high)), measure
        assert high - low <= 0.3 * exact[measure], measure


@pytest.mark.parametrize(("scenario", "method"), [(RETRIAL, "regeneration cycles"), (CENTER, "batch means")])
def test_intervals_cover_the_exact_value_as_often_as_they_say(scenario, method):
    model = model_of(scenario)
    exact = exact_solver(model).solve(model).measures
    runs = [steady_state(model, Settings(customers=25_000, seed=seed)) for seed in range(200)]
    assert {run.method["intervals_by"] for run in runs} == {method}
    for measure in model.measure_names():
        assert 180 <= sum(inside(exact[measure], run.intervals[measure]) for run in runs) <= 198, measure


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        ("exponential", stats.expon()),
        ("erlang(phases=4)", stats.gamma(4, scale=1 / 4)),
        ("lognormal(cv=2)", stats.lognorm(math.sqrt(math.log(5)), scale=5**-0.5)),
        ("pareto(shape=3)", stats.pareto(3, scale=2 / 3)),
        ({"initial": [1, 0], "matrix": [[-3, 2], [2, -3]]}, stats.expon()),
    ],
)
def test_draws_follow_their_law(law, reference):
    draws = np.empty(50_000)
    primitives.fill(np.array(encoded(read_law(law, "law", UnitParser())), dtype=float), 5, 0, draws)
    assert stats.kstest(draws, reference.cdf).pvalue > 1e-3
    assert abs(stats.spearmanr(draws[1:], draws[:-1]).statistic) < 0.02


@pytest.mark.parametrize(
    "law",
    [
        "deterministic",
        "hyperexponential(scv=4)",
        "phase-type(scv=0.3)",
        "lognormal(cv=1.2)",
        "pareto(shape=6)",
        {"law": "empirical", "values": [0, 0.5, 2.5]},
    ],
)
def test_the_wait_at_one_server_is_that_of_pollaczek_and_khinchine(law):
    model = model_of({"servers": 1, "arrival_rate": 0.6, "handle_time": 1, "service": law})
    run = steady_state(model, Settings(customers=300_000, confidence=0.999))
    assert inside(0.6 / 0.4 * (1 + model.service.scv) / 2, run.intervals["asa"])


def test_regular_arrivals_at_one_line_are_blocked_if_the_last_call_outlasts_the_gap():
    scenario = {
        "servers": 1,
        "waiting_places": 0,
        "arrival_rate": 2,
        "handle_time": 1,
        "interarrival": "deterministic",
    }
    run = steady_state(model_of(scenario), Settings(customers=100_000, confidence=0.999))
    assert inside(math.exp(-0.5), run.intervals["blocked_attempts"])


def test_fixed_patience_at_one_server_loses_what_barrer_found():
    scenario = {"servers": 1, "arrival_rate": 0.8, "handle_time": 1, "patience": "deterministic(mean=2)"}
    run = steady_state(model_of(scenario), Settings(customers=200_000, confidence=0.999))
    tail = math.exp(-0.2 * 2)
    assert inside(0.2 * 0.8 * tail / (1 - 0.64 * tail), run.intervals["abandoned"])


def test_a_result_depends_on_the_seed_and_not_on_the_workers():
    def result(seed, workers):
        return dimension.simulate(
            RETRIAL, simulate={"customers": 8000, "replications": 4, "seed": seed}, workers=workers
        )

    assert result(3, 1).to_dict() == result(3, 2).to_dict()
    assert result(3, 1).measures != result(4, 1).measures


def test_the_inputs_of_a_result_repeat_it():
    first = dimension.simulate(CENTER, customers=5000, seed=9).to_dict()
    assert dimension.simulate(first).to_dict() == first


def test_precision_is_reached_or_refused():
    run = steady_state(model_of(RETRIAL), Settings(precision=0.015))
    assert all((high - low) / 2 <= 0.015 * run.measures[name] for name, (low, high) in run.intervals.items())
    with pytest.raises(LimitError, match="precision"):
        steady_state(model_of(RETRIAL), Settings(precision=1e-4, customers=50_000))


def test_an_event_that_was_never_seen_gets_a_bound_and_an_impossible_one_gets_zero():
    model = model_of(CENTER | {"servers": 32, "waiting_places": None})
    run = steady_state(model, Settings(customers=10_000))
    assert (
        run.measures["abandoned"]
        == 0
        < exact_solver(model).solve(model).measures["abandoned"]
        < run.intervals["abandoned"][1]
    )
    assert run.intervals["blocked_attempts"] == (0, 0)
    assert any("only a bound" in warning for warning in run.warnings)


def test_a_short_run_of_a_large_system_still_warms_up():
    model = model_of(RETRIAL | {"servers": 5000, "arrival_rate": 4000})
    run = steady_state(model, Settings(customers=5000))
    assert run.measures["occupancy"] == pytest.approx(0.8, abs=0.04)
    assert any("short" in warning for warning in run.warnings)


def test_common_random_numbers_keep_a_curve_monotone():
    model, solver = (
        model_of(CENTER | {"arrival_rate": 100, "waiting_places": None}),
        SimulatedSolver(Settings(20_000)),
    )
    levels = [
        solver.solve(model.with_counts(servers=servers)).measures["service_level"]
        for servers in range(100, 108)
    ]
    assert levels == sorted(levels)


def test_size_by_simulation_finds_the_exact_answer():
    scenario = CENTER | {"servers": None, "max_abandoned": 0.035}
    exact = dimension.size(scenario).decision["servers"]
    simulated = dimension.size(scenario, solver="simulation", customers=100_000)
    assert simulated.decision["servers"] == exact
    assert simulated.method["confidence"] == 0.95


def test_verification_passes_a_right_answer_and_catches_a_wrong_one():
    from dataclasses import replace

    scenario = load(CENTER, {"simulate": {"customers": 100_000}})
    answer = dimension.evaluate(CENTER)
    assert verified_if(True, answer, scenario, ()).evidence["verification"]["agrees"]
    wrong = replace(answer, measures={**answer.measures, "asa": 1.2 * answer.measures["asa"]})
    assert "disagrees on asa" in verified_if(True, wrong, scenario, ()).warnings[-1]


def test_memory_does_not_grow_with_the_run():
    # Callers of great patience leave timers behind that are not due for ages.
    model = model_of({"servers": 2, "arrival_rate": 1.8, "handle_time": 1, "patience": 1e9})
    peaks = []
    for customers in (1000, 100_000, 1_000_000):
        tracemalloc.start()
        steady_state(model, Settings(customers=customers))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
def test_a_signal_interrupts_a_long_run():
    model = model_of(RETRIAL)
    steady_state(model, Settings(customers=1000))
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.1)
    try:
        with pytest.raises(KeyboardInterrupt):
            steady_state(model, Settings(customers=10**9))
    finally:
        signal.signal(signal.SIGVTALRM, previous)


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"arrival_rate": 0}, InputError, "no customer"),
        ({"servers": 0}, UnstableError, "overloaded"),
        ({"arrival_rate": 3}, UnstableError, "overloaded"),
        ({"interarrival": {"law": "empirical", "values": [0, 0]}}, InputError, "all zero"),
        ({"interarrival": "pareto(shape=1.0001)"}, LimitError, "too rare"),
        ({"service": "pareto(shape=1)"}, InputError, "no finite mean"),
        ({"retrial_rate": 1e-9}, LimitError, "steady state"),
        ({"retrial_rate": 1e9, "retrial": "deterministic"}, LimitError, "retries"),
    ],
)
def test_a_system_that_cannot_be_simulated_is_refused(change, error, words):
    with pytest.raises(error, match=words):
        dimension.simulate(RETRIAL | change)


def test_a_finite_system_that_gets_stuck_is_refused():
    stuck = {
        "capacity": 2,
        "orbit_capacity": 0,
        "arrival_rate": "2 - i",
        "service_rate": 0,
        "retrial_rate": 1,
    }
    with pytest.raises(NoAnswerError, match="i=2, j=0"):
        dimension.simulate(stuck, model="finite")


@pytest.mark.parametrize(
    "section",
    [{"customers": 0}, {"seed": -1}, {"seed": 1.5}, {"precision": 0}, {"confidence": 95}, {"runs": 3}],
)
def test_bad_settings_are_refused_by_name(section):
    with pytest.raises(InputError, match=next(iter(section))):
        read_settings(section)


def test_a_call_log_holds_every_attempt():
    model = model_of(CENTER)
    log = call_log(model, duration=6000, seed=2)
    exact = exact_solver(model).solve(model).measures
    assert np.mean(log["outcome"] == 1) == pytest.approx(exact["abandoned"], rel=0.06)
    assert np.mean(log["outcome"] == 2) == pytest.approx(exact["blocked_attempts"], rel=0.12)
    assert 1 - len(set(log["customer"])) / len(log["customer"]) == pytest.approx(
        exact["redial_share"], rel=0.08
    )
    assert np.bincount(log["customer"][log["outcome"] == 0]).max() == 1


def test_a_call_log_follows_its_factors():
    log = call_log(model_of(CENTER | {"redial": 0}), duration=3000, seed=2, factors=[0.5, 0, 1.5], period=10)
    counts = np.bincount((log["arrival"] // 10 % 3).astype(int))
    assert counts == pytest.approx([5500, 0, 16_500], rel=0.04)


def test_the_report_shows_intervals_and_a_trajectory(run, tmp_path):
    flags = "--model retrial --servers 3 --arrival-rate 2 --service-rate 1 --retrial-rate 1 --customers 20000"
    assert run(f"simulate {flags} --max-blocking 1% --report run.md").code == 0
    page = (tmp_path / "run.md").read_text()
    assert "missed" in page
    assert "run-1.png" in page
    assert "agrees with the answer" in run(f"evaluate {flags} --verify").out
