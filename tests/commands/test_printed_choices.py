"""A choice that is read off a page and typed back in earns what the page says, and meets the targets."""

import re
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from policy_models import search

import dimension
from dimension.models import units
from dimension.models.base import Model
from dimension.models.digits import DIGITS, either_side
from dimension.models.finite import Finite
from dimension.reporting.document import Table
from dimension.reporting.pages.optimize import build
from dimension.reporting.words import figure, in_full

GATE = {"model": "finite", "capacity": 6, "orbit_capacity": 0, "join": "i<2*x", "parameters": {"x": 3}}
GATE |= {"arrival_rate": 2, "service_rate": 1, "retrial_rate": 1}
REWARD = "5*throughput - mean_in_facility"
CENTER = {"servers": 12, "arrival_rate": "90/h", "handle_time": "6min", "answer_within": "20s"}


def tables(answer):
    return [
        block for part in build(answer, False).sections for block in part.blocks if isinstance(block, Table)
    ]


@settings(max_examples=40)
@given(st.floats(1e-9, 1e7), st.sampled_from(["number", "ratio", "time", "rate"]), st.sampled_from(DIGITS))
def test_a_rounded_value_reads_back_from_its_text(value, kind, digits):
    read = {"time": units.seconds_in, "rate": units.per_second_in}.get(
        kind, lambda text: units.ratio(text, "x")
    )
    low, high = either_side(value, kind, "s", digits)
    assert low * (1 - 1e-14) <= value <= high * (1 + 1e-14) <= 1.0011 * low
    for end in (low, high):
        assert read(in_full(end, kind, "s").replace(",", "")) == pytest.approx(end, rel=1e-14, abs=0)


def test_a_round_time_stays_as_it_is():
    assert either_side(400.0, "time", "s") == (400, 400)
    assert [in_full(time, "time", "s") for time in (400.0, 390.0, 18600.0)] == ["400 s", "6.5 min", "310 min"]


@pytest.mark.parametrize("method", ["scan", "multistart", "evolution", "optuna", "random"])
def test_an_optimum_just_past_a_jump(method):
    answer = search({}, maximize="10*(x > 1) - x", over={"x": [0, 3]}, method=method, trials=8)
    x, reward = re.fullmatch(r"Set x to (.+): .*, (.+)\.", build(answer, False).headline).groups()
    assert figure(10 * (float(x) > 1) - float(x), 6) == reward
    assert float(reward) >= (1 - 2e-5) * answer.decision.objective
    for span in tables(answer)[1].rows[0][1:3]:
        assert float(span.split()[0]) > 1


def test_a_choice_on_two_targets_at_once():
    fields = {"risk_is": "3*x + y", "yield_is": "7*y - x", "max_risk": 1, "min_yield_": 1}
    answer = search(fields, maximize="x", over={"x": [0, 1], "y": [0, 1]}, trials=8)
    x, y = (float(row[1]) for row in tables(answer)[0].rows[:2])
    assert 3 * x + y <= 1 <= 7 * y - x
    assert x == round(x, 7) == pytest.approx(3 / 11, rel=2e-5)


def test_each_listed_member_of_a_front():
    fields = {"risk_is": "floor(1e4*x) % 2 + 1/x", "max_risk": 4}
    answer = search(fields, minimize=["x", "risk"], over={"x": [0.1, 1]}, method="random", trials=30)
    rows = tables(answer)[0].rows
    assert len(rows) > 5
    for x, risk in rows:
        assert figure(int(1e4 * float(x)) % 2 + 1 / float(x)) == risk


def test_listed_values_are_shown_in_full():
    answer = search({}, maximize="x > 2", over={"x": {"values": [2, 2.00001]}})
    assert "Set x to 2.00001:" in build(answer, False).headline


def test_a_threshold_within_a_formula():
    best = dimension.optimize(GATE, maximize=f"{REWARD} - x/100", over={"parameters.x": [0, 3]})
    x, reward = re.search(r"x to (\S+): .*, (\S+)\.", build(best, False).headline).groups()
    measures = dimension.evaluate(GATE, parameters={"x": x}).measures
    assert figure(5 * measures.throughput - measures.mean_in_facility - float(x) / 100, 6) == reward
    assert "is 1.001." in " ".join(
        str(dimension.size(GATE, solve_for="parameters.x", min_throughput=0.9)).split()
    )


@pytest.mark.parametrize("level", ["70%", "80%"])
@pytest.mark.parametrize(
    ("path", "said", "unit"),
    [
        ("arrival_rate", r"up to (\S+) fresh", "/h"),
        ("arrival_rate", r"\((\S+) a half hour", "/30min"),
        ("erlangs", r"up to (\S+) erlangs", ""),
        ("handle_time", r" is (\S+) min", "min"),
    ],
)
def test_the_value_found_for_a_field(path, said, unit, level):
    text = " ".join(str(dimension.size(CENTER, solve_for=path, min_service_level=level)).split())
    typed = {path: re.search(said, text)[1] + unit}
    assert dimension.evaluate(CENTER, **typed, min_service_level=level).decision.meets_targets


def test_a_saved_decision_keeps_every_digit(tmp_path):
    found = dimension.size(CENTER, solve_for="erlangs", min_service_level="80%")
    found.save(tmp_path / "found.csv")
    assert repr(found.decision.erlangs) in (tmp_path / "found.csv").read_text()


def test_a_study_from_before_whole_parameters_resumes(tmp_path):
    gate = GATE | {"join": "i<x"}
    asked = {"maximize": REWARD, "over": {"parameters.x": [0.5, 6]}, "study": tmp_path / "study"}
    with patch.object(Finite, "is_whole", Model.is_whole):
        begun = dimension.optimize(gate, **asked, method="random", trials=6)
    again = dimension.optimize(gate, **asked, method="random", trials=8)
    assert again.method.solves == 2
    assert again.decision.objective >= begun.decision.objective
