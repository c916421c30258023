"""Stability verdicts against the paper's formulas, a brute-force chain and simulation."""

import math

import numpy as np
import pytest

import dimension
from dimension.errors import InputError, UnstableError
from dimension.models.multiclass import Multiclass
from dimension.simulation.multiclass.saturation import Saturation
from dimension.simulation.settings import Settings
from dimension.simulation.steady import steady_state
from dimension.solvers.multiclass.criteria import criterion_for


def system(servers, *classes, waiting_places=0, **laws):
    keys = ("arrival_rate", "service_rate", "retrial_rate")
    tables = [dict(zip(keys, rates, strict=True)) | laws for rates in classes]
    return Multiclass(servers=servers, waiting_places=waiting_places, classes=tables)


def paper(first, second, **laws):
    return system(1, (0.5, 10, first), (4, 10, second), **laws)


def column(result, key):
    return [entry[key] for entry in result.decision["classes"]]


def test_the_papers_figure_4():
    result = dimension.stability(paper(3.9375, 4), margin=0.2)
    assert (result.decision["stable"], result.decision["basis"]) == (True, "conjectured")
    assert column(result, "margin") == pytest.approx([0.493, 0.1], abs=5e-4)
    at_margin = dimension.stability(paper(*column(result, "retrial_rate_for_margin")))
    assert column(at_margin, "margin") == pytest.approx([0.2, 0.2])
    assert column(result, "min_service_rate") == pytest.approx([9, 9])


def test_a_negative_margin_does_not_mean_that_this_orbit_grows():
    result = dimension.stability(paper(0.35, 1.2))
    assert (result.decision["stable"], result.decision["basis"]) == (False, "proved")
    assert max(column(result, "margin")) < 0
    assert column(result, "stable") == [True, False]
    assert column(result, "growth") == pytest.approx([0, 0.75])


@pytest.mark.parametrize("service_rate", [0.6, 1, 3])
def test_two_servers_follow_the_papers_equation_9(service_rate):
    mu = service_rate
    least = (mu * math.sqrt(mu**2 + 2 * mu - 1) + 1 - mu**2 - mu) / (2 * mu - 1)
    assert column(dimension.stability(system(2, (1, mu, 1))), "min_retrial_rate") == pytest.approx(
        [least], rel=1e-9
    )
    at_edge = dimension.stability(system(2, (1, 1, least)))
    assert column(at_edge, "min_service_rate") == pytest.approx([mu], rel=1e-9)


def test_the_boundary_itself_is_unstable():
    assert dimension.stability(system(1, (1, 2, 1))).decision["stable"] is False
    corner = paper(9 / 22, 36 / 11)
    assert not any(drift.stable for drift in criterion_for(corner).drifts(corner))


def test_an_orbit_that_floods_the_servers_is_stable():
    drifts = Saturation(Settings()).drifts(system(2, (1, 1e6, 1e6), (0.5, 1e6, 2)))
    assert [drift.stable for drift in drifts] == [True, True]


def test_too_much_traffic_leaves_no_retrial_rate():
    result = dimension.stability(system(1, (0.5, 2.5, 0.4), (4, 2.5, 1)), customers=20_000)
    assert column(result, "margin") == pytest.approx([-3.05, -8])  # the paper's Figure 7
    assert column(result, "min_retrial_rate") == [None, None]
    assert column(result, "stable") == [False, False]


def test_growth_follows_a_brute_force_chain_with_waiting_places():
    arrival, retrial, servers, places = 2.4, 0.3, 3, 2
    size = servers + places + 1
    rates = np.diag([arrival + retrial] * (size - 1), 1) + np.diag(
        np.minimum(np.arange(1, size), servers), -1
    )
    equations = (rates - np.diag(rates.sum(axis=1))).T
    equations[0] = 1
    full = np.linalg.solve(equations, np.eye(size)[0])[-1]
    result = dimension.stability(system(servers, (arrival, 1, retrial), waiting_places=places))
    assert column(result, "growth") == pytest.approx([arrival * full - retrial * (1 - full)])


@pytest.mark.parametrize("seed", range(6))
def test_simulation_confirms_which_orbits_grow_and_how_fast(seed):
    random = np.random.default_rng(seed)
    arrivals, services = random.uniform(0.5, 2, 3), random.uniform(5, 12, 3)
    load = (arrivals / services).sum()
    retrials = arrivals * load / (1 - load) * random.choice([0.3, 0.6, 1.4], 3)
    law = ["exponential", "pareto(shape=8)", "deterministic"][seed % 3]
    model = system(1, *zip(arrivals, services, retrials, strict=True), service=law)
    run = steady_state(model, Settings(customers=300_000, confidence=0.999))
    for k, drift in enumerate(criterion_for(model).drifts(model)):
        low, high = run.intervals[f"growth_{k}"]
        assert low <= drift.growth <= high
        assert (f"mean_orbit_{k}" in run.measures) == drift.stable


@pytest.mark.parametrize("factor", [0.9, 1.1])
@pytest.mark.parametrize(("servers", "places"), [(1, 0), (3, 2)])
def test_both_sides_of_the_boundary(servers, places, factor):
    least = column(
        dimension.stability(system(servers, (0.7 * servers, 1, 1), waiting_places=places)), "min_retrial_rate"
    )
    model = system(servers, (0.7 * servers, 1, factor * least[0]), waiting_places=places)
    assert [drift.stable for drift in Saturation(Settings()).drifts(model)] == [factor > 1]


def test_blocking_in_an_unstable_system_is_erlangs_by_quasi_regeneration():
    run = steady_state(system(1, (1, 1.5, 1), service="pareto(shape=8)"), Settings(200_000, confidence=0.999))
    low, high = run.intervals["blocking"]
    assert run.method["intervals_by"] == "quasi-regeneration"
    assert low < 2 / 3.5 < high  # the paper's equation 7


def test_a_simulated_verdict_agrees_with_the_criterion():
    exact = dimension.stability(paper(2, 2), customers=50_000)
    simulated = dimension.stability(paper(2, 2), solver="simulation", customers=50_000, confidence=0.999)
    assert simulated.decision["basis"] == "simulation"
    assert column(simulated, "stable") == column(exact, "stable") == [True, False]
    for k, least in enumerate(column(exact, "min_retrial_rate")):
        low, high = simulated.to_dict()["intervals"][f"min_retrial_rate_{k}"]
        assert low < least < high < 1.4 * low
    assert column(simulated, "min_service_rate") == pytest.approx(column(exact, "min_service_rate"), rel=0.03)


def test_on_the_boundary_a_simulation_says_too_close_to_call():
    half = (0.5, 1, (math.sqrt(2) - 1) / 2)  # two halves of the paper's two-server system
    assert [drift.stable for drift in Saturation(Settings(100_000)).drifts(system(2, half, half))] == [
        None,
        None,
    ]


def test_no_criterion_is_used_beyond_its_assumptions():
    assert criterion_for(paper(4, 4, service="lognormal(cv=2)"))
    assert not criterion_for(paper(4, 4, interarrival="deterministic"))
    assert not criterion_for(paper(4, 4, retrial="erlang(phases=2)"))
    assert not criterion_for(system(2, (1, 1, 1), waiting_places=1, service="deterministic"))
    assert not criterion_for(system(2, (1, 1, 1), (1, 1, 1)))


def test_evaluate_and_size_work_on_the_model():
    # The mean orbit of the M/M/1 queue with a constant retrial rate, from its geometric law.
    ratio = 1 * (1 + 2) / (3 * 2)
    result = dimension.evaluate(system(1, (1, 3, 2))).to_dict()
    exact = (1 / 3) * ratio / (1 - ratio) + (1 / 6) / (1 - ratio)
    assert (
        result["intervals"]["mean_orbit"]
        == [result["measures"]["mean_orbit"]] * 2
        == pytest.approx([exact] * 2)
    )
    with pytest.raises(UnstableError, match="class 2"):
        dimension.evaluate(paper(4, 1))
    assert dimension.size(system(1, (1, 1, 1)), min_margin=0.5).decision["servers"] == 3


@pytest.mark.parametrize(
    "classes", [[(1, 0.9, 2)], [(0.4, 1, 2), (0.5, 2, 3)], [(0.4, 1, 2), (0.3, 1, 1.5)]], ids=str
)
def test_one_or_two_classes_are_exact_and_agree_with_the_simulator(classes):
    same_rates = len({entry[1] for entry in classes}) == 1
    model = system(2, *classes).replace(waiting_places=int(same_rates))
    result = dimension.evaluate(model, verify=True, customers=100_000)
    assert result.method.estimated_error < 1e-8
    assert result.evidence.verification.agrees


def test_regular_arrivals_do_not_see_time_averages():
    regular = {"arrival_rate": 0.5, "service_rate": 1, "retrial_rate": 5, "interarrival": "deterministic"}
    result = dimension.evaluate(model="multiclass", servers=1, classes=[regular], customers=20_000)
    simulated = dimension.simulate(result.model, customers=20_000).measures
    assert result.measures.blocking == simulated.blocking < 0.3
    assert set(result.intervals) == set(result.measures)


def test_evaluate_takes_a_seed_and_a_length_where_it_simulates():
    model = system(1, *[(0.1, 1, 1)] * 3)
    runs = [dimension.evaluate(model, customers=20_000, seed=seed) for seed in (4, 5)]
    assert [(run.method.seed, round(run.method.customers, -4)) for run in runs] == [(4, 20_000), (5, 20_000)]
    assert runs[0].measures.mean_orbit != runs[1].measures.mean_orbit
    assert "Nothing was simulated" in dimension.evaluate(system(1, (1, 3, 2)), seed=4).notes[0]


def test_other_models_give_their_condition_and_headroom():
    result = dimension.stability(model="retrial", servers=10, arrival_rate=16, service_rate=2, retrial_rate=1)
    assert dict(result.measures) == pytest.approx({"utilization": 0.8, "headroom": 0.25})
    assert (result.decision["min_servers"], result.decision["min_service_rate"]) == (9, pytest.approx(1.6))
    assert dimension.stability(servers=1, arrival_rate=9, handle_time=1, patience=1).decision["stable"]


def test_the_map_has_the_papers_zones():
    found = dimension.stability(paper(1, 4)).finished().region
    zone = {
        (x, y): found.zones[found.cells[j][i]] for i, x in enumerate(found.x) for j, y in enumerate(found.y)
    }
    assert all((name == "stable") == (x > 9 / 22 and y > 36 / 11) for (x, y), name in zone.items())
    assert set(zone.values()) == {"stable", "only class 1 grows", "only class 2 grows", "every orbit grows"}


@pytest.mark.parametrize(
    "asked",
    [{"margin": 1}, {"margin": "x"}, {"axes": ["servers"]}, {"axes": ["servers", "servers"]}, {"axes": 3}],
)
def test_bad_options_are_refused(asked):
    with pytest.raises(InputError, match=next(iter(asked))):
        dimension.stability(paper(4, 4), **asked)


def test_an_unstable_system_is_an_answer(run, tmp_path):
    result = run("stability --servers 3 --arrival-rate 4 --handle-time 1 --report map.md")
    assert result.code == 0
    assert "at least 5 agents" in result.out
    assert (tmp_path / "map-1.png").exists()
