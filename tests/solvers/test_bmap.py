"""The bmap solver against a chain written out by hand, closed forms and the other models."""

import numpy as np
import pytest
from bmap_chain import ERLANG, EXPERIMENT_1B, MILD, PAPER_ARRIVALS, STIFF, VARIED, FullChain, paper

import dimension
from dimension.errors import InputError, LimitError, UnstableError
from dimension.markov import multilevel
from dimension.models.bmap import Bmap
from dimension.solvers.bmap import BmapSolver, chain, solver
from dimension.solvers.bmap.counts import PhaseCounts, PhaseType, ways

SOLVER = BmapSolver()
SMALL = {"servers": 2, "load": 0.4}


def measures(model):
    return SOLVER.solve(model).measures


def joint_law(model):
    table = SOLVER.distribution(model)
    return table["probability"].reshape(-1, model.servers + 1, len(model.arrivals[0]))


def assert_matches_full_chain(model):
    solution, law = SOLVER.solve(model), joint_law(model)
    full = FullChain(model, len(solution.orbit) + 10).solve()
    np.testing.assert_allclose(law, full[: len(law)], rtol=1e-7, atol=1e-12)
    assert solution.measures["mean_orbit"] == pytest.approx(np.arange(len(full)) @ full.sum((1, 2)), rel=1e-8)
    assert solution.method["estimated_error"] <= 1e-8


def random_law(random, phases):
    matrix = 10 ** random.uniform(-1, 1, (phases, phases)) * (random.random((phases, phases)) < 0.5)
    np.fill_diagonal(matrix, 0)
    np.fill_diagonal(matrix, -matrix.sum(axis=1) - 10 ** random.uniform(-0.5, 1, phases))
    return {"initial": random.dirichlet(np.ones(phases)), "matrix": matrix}


@pytest.mark.parametrize("seed", range(12))
def test_random_systems_match_the_full_chain(seed):
    random = np.random.default_rng(seed)
    phases, batch = random.integers(1, 4), random.integers(1, 6)
    blocks = random.random((batch + 1, phases, phases))
    np.fill_diagonal(blocks[0], 0)
    np.fill_diagonal(blocks[0], -blocks.sum(axis=(0, 2)))
    model = Bmap(
        servers=random.integers(1, 4),
        arrivals=blocks,
        load=random.uniform(0.1, 0.5),
        service=random_law(random, random.integers(1, 3)),
        retrial=random_law(random, random.integers(2, 4)),
        threshold=seed % 6,
    )
    assert_matches_full_chain(model)


@pytest.mark.parametrize(
    "changes",
    [
        {"retrial": STIFF},
        {"retrial": ERLANG, "redial_time": 1e-5},
        {"redial_time": 10, "load": 0.2},
        {"arrivals": {"rates": [1, 5], "generator": [[-1e5, 1e5], [1e5, -1e5]]}, "threshold": 25},
        {"arrivals": {"rates": [1, 1.3], "generator": [[-1e-4, 1e-4], [1e-4, -1e-4]]}},
        {
            "retrial": {
                "initial": [1, 0, 0],
                "matrix": [[-1e5, 1e5 - 10, 1], [1e5, -1e5 - 3, 0], [0, 0, -0.3]],
            }
        },
        {"arrivals": {"rate": 1, "batch": 9}, "threshold": 4},
        {"servers": 3, "service": "erlang(phases=6, mean=0.2)", "load": 0.05, "threshold": 2},
    ],
    ids=[
        "stiff",
        "fast retrials",
        "slow retrials",
        "fast input",
        "slow input",
        "cycle",
        "batch past K",
        "wide",
    ],
)
def test_hard_systems_match_the_full_chain(changes):
    assert_matches_full_chain(paper(**SMALL | {"threshold": 7} | changes))


@pytest.mark.parametrize("phases", [3, 4])
def test_sweeps_by_lines_agree_with_sweeps_of_the_listed_rates(monkeypatch, phases):
    model = paper(**SMALL, retrial=random_law(np.random.default_rng(phases), phases), threshold=6)
    listed = joint_law(model)
    monkeypatch.setattr(chain, "_SHORT_LINE", 0)
    monkeypatch.setattr(chain, "listed", None)
    np.testing.assert_allclose(joint_law(model), listed, rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize(
    ("load", "retrial", "threshold", "expected"),
    [
        (0.1, MILD, 19, (0.008118444773, 0.9759326127, 0.9670870221)),
        (0.5, MILD, 0, (1.444274654, 0.5548141068, 0.5102690192)),
        (0.5, VARIED, 1, (1.429189289, 0.5490469449, 0.5061347676)),
        (0.5, ERLANG, 30, (1.381821301, 0.552363644, 0.5083052273)),
        (0.7, VARIED, 75, (14.09042913, 0.2178461015, 0.1919595824)),
    ],
)
def test_the_papers_systems(load, retrial, threshold, expected):
    found = measures(paper(load=load, retrial=retrial, threshold=threshold))
    assert (found["mean_orbit"], found["immediate"], found["batch_immediate"]) == pytest.approx(
        expected, rel=1e-8
    )
    assert found["blocking"] + found["immediate"] == pytest.approx(1, abs=1e-12)


def test_one_server_has_the_closed_form_of_mg1_with_retrials():
    rate, load, retrial_rate, scv = 0.7, 0.7, 0.3, 4.0
    service = {"law": "phase-type", "mean": 1, "scv": scv}
    found = measures(Bmap(servers=1, arrivals={"rate": rate}, service=service, retrial_rate=retrial_rate))
    expected = (load**2 * (1 + scv) / 2 + rate * load / retrial_rate) / (1 - load)
    assert found["mean_orbit"] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("threshold", [0, 12, None])
def test_a_disguised_exponential_law_agrees_with_retrial_and_mmpp(threshold):
    shared = {"servers": 6, "service_rate": 1, "retrial_rate": 2}
    disguised = {"retrial": {"initial": [0.3, 0.7], "matrix": [[-5, 3], [1, -3]]}, "threshold": threshold}
    bursts = {"rates": [2, 6], "generator": [[-0.2, 0.2], [0.5, -0.5]]}
    for arrivals, other in (
        ({"rate": 4}, {"model": "retrial", "arrival_rate": 4}),
        (bursts, {"model": "mmpp", **bursts}),
    ):
        expected = dimension.evaluate(shared | other).measures
        found = measures(Bmap(arrivals=arrivals, **shared, **disguised))
        for name in ("blocking", "mean_orbit", "mean_busy"):
            assert found[name] == pytest.approx(expected[name], rel=1e-8)


def test_tiny_blocking_keeps_its_digits():
    shared = {"servers": 8, "service_rate": 1, "retrial_rate": 200, "load": 0.001}
    disguised = {"initial": [0.3, 0.7], "matrix": [[-500, 300], [100, -300]]}
    found = measures(Bmap(arrivals={"rate": 1}, retrial=disguised, threshold=18, **shared))
    expected = dimension.evaluate({"model": "retrial", **shared}).measures
    assert 0 < expected["blocking"] < 1e-20
    assert found["mean_orbit"] / expected["mean_orbit"] == pytest.approx(1, rel=1e-8)


def test_an_orbit_too_rare_for_a_float_is_zero():
    found = measures(paper(servers=1000, load=0.01, service=None, handle_time=0.2, threshold=3))
    assert (found["blocking"], found["mean_busy"]) == (0, pytest.approx(10))


def test_levels_redone_in_runs_give_the_same_answer():
    model = paper(threshold=6)
    assert measures(model.replace(max_memory=0.012)) == pytest.approx(measures(model), rel=1e-9)


def test_counts_are_distinct_and_a_newcomer_adds_one():
    counts = PhaseCounts(PhaseType(np.array([0.2, 0.3, 0.1, 0.4]), -np.eye(4)), 6)
    assert len({tuple(row) for row in counts.counts}) == ways(6, 4) == 210
    joins = counts.join.tocoo()
    added = counts.counts[joins.col] - counts.counts[joins.row]
    assert np.array_equal(added, np.eye(4)[added.argmax(axis=1)])
    assert np.array_equal(joins.data, np.array([0.2, 0.3, 0.1, 0.4])[added.argmax(axis=1)])


def test_the_indicators_are_consistent_and_the_input_is_the_papers():
    solution = SOLVER.solve(paper(load=None, threshold=4))
    details, given = solution.details, solution.details["arrival_process"]
    assert (given["rate"], given["scv"], given["correlation"]) == pytest.approx((1.85, 12.34, 0.2), rel=5e-3)
    joint = np.array(details["orbit_and_busy"])
    orbit, busy = (
        np.array(details["orbit_distribution"][: len(joint)]),
        np.array(details["busy_distribution"]),
    )
    np.testing.assert_allclose(np.sum(details["orbit_busy_and_phase"], axis=2), joint)
    np.testing.assert_allclose(details["busy_given_orbit"] * orbit[:, None], joint)
    np.testing.assert_allclose(details["orbit_given_busy"] * busy[:, None], joint.T)
    # The paper's equation (11).
    sizes = 0.8 ** np.arange(3) / 2.44
    whole = sum(share * sum(details["busy_at_arrival"][str(k + 1)][: 5 - k]) for k, share in enumerate(sizes))
    assert solution.measures["batch_immediate"] == pytest.approx(whole)


@pytest.mark.parametrize("retrial", [MILD, VARIED, ERLANG])
def test_a_chosen_threshold_is_as_close_as_it_says(retrial):
    model = paper(retrial=retrial, **SMALL)
    chosen, far = SOLVER.solve(model), measures(model.replace(threshold=110))
    error = max(abs(chosen.measures[name] / far[name] - 1) for name in far)
    assert error <= chosen.method["threshold_error"] <= solver.TARGET_ERROR
    assert measures(model.replace(**chosen.chosen)) == pytest.approx(chosen.measures, rel=1e-8)


def test_a_threshold_that_cannot_rise_far_enough_is_a_warning_or_a_refusal(monkeypatch):
    monkeypatch.setattr(solver, "MOST_STATES", 28_000)
    (warning,) = SOLVER.solve(paper(load=0.5)).warnings
    assert "K stopped at 27" in warning
    with pytest.raises(LimitError, match="set threshold yourself"):
        SOLVER.solve(paper(redial_time=20, load=0.5))


def test_size_says_which_threshold_and_what_poisson_would_miss():
    scenario = {"model": "bmap", "arrivals": PAPER_ARRIVALS, "handle_time": 1, "retrial": VARIED}
    answer = dimension.size(scenario, max_blocking=0.02)
    servers = answer.decision["servers"]
    model = Bmap(
        arrivals=PAPER_ARRIVALS, handle_time=1, retrial=VARIED, threshold=answer.decision["threshold"]
    )
    at, below = (measures(model.with_counts(servers=count))["blocking"] for count in (servers, servers - 1))
    assert at <= 0.02 < below
    assert answer.baselines["poisson"]["servers"] < servers


def test_the_threshold_said_to_fit_does_and_the_next_does_not():
    model = paper(load=0.5, max_memory=0.02)
    with pytest.raises(LimitError, match=r"threshold 5,000 has 525,315,042 states") as refusal:
        SOLVER.solve(model.replace(threshold=5000))
    fits = int(str(refusal.value).split("threshold ")[2].split()[0])
    assert measures(model.replace(threshold=fits))["mean_busy"] == pytest.approx(2.5)
    with pytest.raises(LimitError, match="would fit"):
        SOLVER.solve(model.replace(threshold=fits + 1))


@pytest.mark.parametrize(
    "changes",
    [
        {"servers": 10**6},
        {"servers": 500},
        {"load": 0.99999},
        {"redial_time": 1e8},
        {"threshold": 10**14, "retrial": "erlang(phases=200, mean=1)"},
        {"servers": 1000, "service": "erlang(phases=200, mean=1)"},
    ],
)
def test_systems_too_large_are_refused_before_they_are_built(changes):
    with pytest.raises(LimitError, match="past the limit"):
        SOLVER.solve(paper(**{"threshold": 2} | changes))


def test_an_unfinished_iteration_is_no_answer(monkeypatch):
    monkeypatch.setattr(multilevel, "MAX_CYCLES", 0)
    with pytest.raises(LimitError, match="did not converge"):
        SOLVER.solve(paper(load=0.5, threshold=10))


@pytest.mark.parametrize("load", [1, 1.05])
def test_overload_is_unstable(load):
    with pytest.raises(UnstableError):
        SOLVER.solve(paper(load=load))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"arrivals": [[[-1, 0], [0, -1]], [[1, 0], [0, 1]]]}, "reducible: row 2"),
        ({"arrivals": [[[-1, 0], [0, -2]], [[0, 1], [1, 0]]]}, "row 2 sums to -1"),
        ({"arrivals": [[[-1, 0], [0, -1]], [[2, -1], [1, 0]]]}, "D1 row 1 has -1"),
        ({"arrivals": [[[-1, 0], [0, -1]], [[1]]]}, "D1 has 1 rows"),
        ({"retrial": {"initial": [0.5, 0.2], "matrix": MILD["matrix"]}}, "retrial.initial sums to 0.7"),
        ({"retrial": "lognormal(mean=1, cv=1)", "solver": "exact"}, "retrial is lognormal"),
        ({"load": 0}, "load is 0"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        dimension.evaluate({"model": "bmap"} | EXPERIMENT_1B | changes)


def test_the_papers_rounded_third_map_is_mended_and_said_to_be():
    arrivals = {"d0": [[-3.4, 0], [0.00101, -0.1103]], "d1": [[3.3645, 0.0354], [0.0121, 0.0971]]}
    answer = dimension.evaluate(paper(arrivals=arrivals, load=0.2, threshold=3))
    assert answer.measures["arrival_process"]["correlation"] == pytest.approx(0.4, abs=0.01)
    assert "mended" in answer.warnings[0]
