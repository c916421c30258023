"""The threshold search against a plain scan of K, and against curves made to mislead it."""

import math

import pytest
from bmap_chain import ERLANG, MILD, VARIED, paper

import dimension
from dimension.errors import InputError, LimitError, UnstableError
from dimension.reporting.document import Chart
from dimension.reporting.pages.threshold import build
from dimension.search.threshold import ThresholdSearch
from dimension.solvers.bmap import BmapSolver
from dimension.solvers.bmap.stationary import StationarySolver


def smallest(values, limit, max_error):
    return max((k for k, value in enumerate(values) if abs(value / limit - 1) > max_error), default=-1) + 1


@pytest.mark.parametrize(("retrial", "expected"), [(MILD, 13), (VARIED, 30)])
def test_the_papers_systems(retrial, expected):
    answer = dimension.threshold(paper(load=0.5, retrial=retrial), max_error="0.04%")
    errors = {point["threshold"]: point["error"] for point in answer.evidence["curve"]}
    assert answer.decision == {"threshold": expected}
    assert errors[expected] <= 4e-4 < errors[expected - 1]
    assert answer.baselines["paper_rule"]["threshold"] < expected


def test_the_answer_is_not_solved_twice(monkeypatch):
    solve, solved = StationarySolver._solve, []

    def recorded(solver, threshold, equilibrium_phases):
        solved.append((threshold, equilibrium_phases))
        return solve(solver, threshold, equilibrium_phases)

    monkeypatch.setattr(StationarySolver, "_solve", recorded)
    answer = dimension.threshold(paper(servers=1, arrivals={"rate": 1}, load=0.3), max_error=0.01)
    assert solved.count((answer.decision["threshold"], False)) == 1
    assert len(set(solved)) == len(solved)


@pytest.mark.parametrize(("retrial", "redial_time"), [(VARIED, 0.07), (ERLANG, 1.0)])
def test_it_agrees_with_a_scan_of_every_threshold(retrial, redial_time):
    model = paper(servers=1, arrivals={"rate": 1}, load=0.6, retrial=retrial, redial_time=redial_time)
    scan = [BmapSolver().solve(model.replace(threshold=k)).measures for k in [*range(40), 110]]
    *values, limit = (measures["mean_orbit"] for measures in scan)
    stop = next(k for k in range(1, 40) if abs(values[k - 1] / values[k] - 1) < 4e-4)
    for max_error in (0.03, 1e-3):
        answer = dimension.threshold(model, max_error=max_error)
        assert answer.decision["threshold"] == smallest(values, limit, max_error)
        assert abs(answer.evidence["limit"] / limit - 1) <= answer.evidence["limit_error"]
        assert answer.baselines["paper_rule"]["threshold"] == stop


def test_the_flat_start_fools_the_papers_rule_but_not_the_search():
    answer = dimension.threshold(paper(), max_error=0.05)
    assert answer.baselines["paper_rule"]["threshold"] == 2
    assert answer.baselines["paper_rule"]["value"] == pytest.approx(36.54, abs=0.005)
    assert answer.evidence["limit"] == pytest.approx(40.619, rel=1e-3)
    assert answer.decision["threshold"] == 18


class Humped:
    """A curve that starts at its limit and leaves it once, between two points of the grid."""

    largest = largest_automatic = 400

    def measures(self, k):
        return {"m": 1 + 0.0101 * math.exp(-(((k - 56) / 25) ** 2))}

    def is_cheap(self, k):
        return k < 10

    def remaining_change(self, before, last, measure):
        return math.exp(-last / 20)

    def limits(self, measure):
        yield 400, 1.0, 1e-9


def test_a_peak_between_grid_points_is_found():
    curve = Humped()
    found, _ = ThresholdSearch(curve, "m", 0.01, lambda done: None).run()
    assert found == smallest([curve.measures(k)["m"] for k in range(400)], 1.0, 0.01) == 59


def test_what_does_not_depend_on_the_threshold_needs_none():
    assert dimension.threshold(paper(retrial=None, redial_time=0.07)).decision["threshold"] == 0
    assert dimension.threshold(paper(load=0.3), measure="mean_busy").decision["threshold"] == 0


def test_the_page_and_the_inputs():
    answer = dimension.threshold(paper(load=0.3, threshold=3), measure="blocking", max_error=1e-3)
    page = build(answer, True)
    assert page.headline.startswith(f"K = {answer.decision['threshold']} is enough")
    assert sum(isinstance(block, Chart) for section in page.sections for block in section.blocks) == 2
    assert "set aside" in answer.warnings[0]
    assert dimension.threshold(answer.inputs).decision == answer.decision


@pytest.mark.parametrize(
    ("source", "options", "error", "message"),
    [
        (paper(), {"max_error": 0}, InputError, "at least 1e-7"),
        (paper(), {"max_error": "much"}, InputError, "max_error"),
        (paper(), {"measure": "orbit"}, InputError, "mean_orbit"),
        (paper(servers=None), {}, InputError, "servers"),
        (paper(load=1.2), {}, UnstableError, "overloaded"),
        (paper(max_memory=0.03), {}, LimitError, "raise max_error or max_memory"),
        (
            {"model": "retrial", "servers": 2, "load": 0.5, "handle_time": 1, "redial_time": 1},
            {},
            InputError,
            "bmap",
        ),
    ],
)
def test_refusals(source, options, error, message):
    with pytest.raises(error, match=message):
        dimension.threshold(source, **options)


@pytest.mark.parametrize(("field", "value"), [("max_error", 0), ("measure", "orbit")])
def test_a_refusal_names_its_field(field, value):
    with pytest.raises(InputError) as refusal:
        dimension.threshold(paper(), **{field: value})
    assert refusal.value.field == field
