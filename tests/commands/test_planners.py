"""Planners' words, repeated targets, fractional agents, and inputs that must not be ignored."""

import json
import math

import pandas as pd
import pytest

import dimension
from dimension.models.catalog import MODELS
from dimension.models.units import per_second_in
from dimension.reporting.words import show

GOAL = {"min_service_level": "80%", "answer_within": "20s"}
PLAIN = {"arrival_rate": "100/30min", "handle_time": "3min"}
TWO_LEVELS = {"min_service_level": ["70%", "99%"], "answer_within": ["10s", "90s"]}


@pytest.mark.parametrize(
    ("text", "calls", "hours"),
    [
        ("27355/month", 27355, 730.5),
        ("1,549/12h", 1549, 12),
        ("84 calls a week", 84, 168),
        ("9/4 weeks", 9, 672),
    ],
)
def test_a_volume_is_a_rate(text, calls, hours):
    assert per_second_in(text) == pytest.approx(calls / hours / 3600)


@pytest.mark.parametrize("text", ["1,5/h", "0,549/h", "1,5490/h", "3/0week"])
def test_a_decimal_comma_is_not_taken_for_thousands(text):
    assert per_second_in(text) is None


@pytest.mark.parametrize("command", ["evaluate", "simulate --customers 20000", "stability"])
def test_planners_flags_ask_the_same_question(run, command):
    ours = run(f"{command} --arrival-rate 100/30min --handle-time 3min --servers 14 --json")
    theirs = run(f"{command} --calls 100 --interval 30min --aht 3min --agents 14 --json")
    assert ours.code == 0 and theirs.out == ours.out


def test_planners_words_in_scenarios_overrides_and_sweeps():
    written = {"calls": 50, "interval": "30min", "aht": "3min", **GOAL}
    expected = dimension.size(PLAIN | GOAL).decision
    for change in ({"calls": 100}, {"interval": "15min"}, {"calls": "200/h"}, {"arrival_rate": "200/h"}):
        assert dimension.size(written, **change).decision == expected
    assert list(dimension.sweep(written, over={"calls": "100..200:2"}).rows["servers"]) == [14, 24]
    found = dimension.size(written, agents=14, solve_for="calls")
    assert found.decision.calls == pytest.approx(found.decision.arrival_rate * 1800)
    assert "fresh calls in 30 min" in repr(found)
    assert dimension.size(found.to_dict()).decision == pytest.approx(dict(found.decision))


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--calls 100 --aht 3min", "add --interval"),
        ("--calls 100 --interval 30 --aht 180", "add its unit"),
        ("--calls 100 --interval 30min --aht 180", "aht is '180': add its unit"),
        ("--calls 100/h --interval 30min --aht 3min", "its own interval"),
        ("--erlangs 5 --interval 30min --aht 3min", "give those too"),
        ("--erlangs 5 --aht 3min --handle-time 4min", "the same field"),
        ("--erlangs 5 --handle-times 3min,4min --concurrency 3", "list one for each"),
        ("--erlangs 5 --handle-times soon,4min", "handle_times entry 1"),
        ("--erlangs 5 --aht 3min --lines 20 --wrap-up 3min", "must be shorter"),
        ("--erlangs 5 --aht 3min --lines 20 --waiting-places 3", "only one of them"),
        ("--erlangs 5 --aht 3min --service-level-formula exclude", "exclude-short"),
        (
            "--erlangs 5 --aht 3min --answer-within 1s --answer-within 2s" + " --min-service-level .5" * 3,
            "for 2 waits",
        ),
    ],
)
def test_contradictory_input_gets_one_line(run, flags, said):
    outcome = run(f"size {flags} --max-asa 20s")
    assert (outcome.code, outcome.err.count("\n")) == (2, 1) and said in outcome.err


def test_a_question_that_only_a_cell_answers_takes_that_model():
    assert dimension.size(erlangs=100, max_blocking="1%").decision.servers == 117
    assert dimension.sweep(erlangs=8, over={"channels": [10, 11]}).inputs.model == "cell"
    assert dimension.evaluate(erlangs=8, channels=10).inputs.model == "cell"
    assert dimension.evaluate(PLAIN, channels=14, answer_within="20s").inputs.model == "call-center"
    with pytest.raises(dimension.InputError, match="has no measure blocking"):
        dimension.size(PLAIN, redial_time="1min", max_blocking="1%")


def test_fractional_agents_lie_on_the_line_of_the_tightest_target():
    result = dimension.size(PLAIN | GOAL, max_asa="10s", shrinkage="30%", fractional=True)
    above, below = result.measures.asa, result.evidence.one_below.measures.asa
    needed = 13 + (below - 10) / (below - above)
    assert result.decision.servers_fractional == pytest.approx(needed)
    assert result.decision.scheduled == math.ceil(needed / 0.7)
    assert dimension.size(result.inputs).decision == result.decision
    assert dimension.size(PLAIN | GOAL, shrinkage="30%", fractional=True).decision.scheduled == 19
    assert dimension.size(PLAIN, max_occupancy=0.95).decision.servers_fractional == 11  # ten are overloaded


@pytest.mark.parametrize("order", [1, -1])
def test_two_service_levels_are_both_honored(run, order):
    pairs = list(zip(*TWO_LEVELS.values(), strict=True))[::order]
    alone = [dimension.size(PLAIN, min_service_level=level, answer_within=wait) for level, wait in pairs]
    needs = [result.decision.servers for result in alone]
    flags = " ".join(f"--min-service-level {level} --answer-within {wait}" for level, wait in pairs)
    result = json.loads(run(f"size --calls 100/30min --aht 3min {flags} --json").out)
    assert result["decision"]["servers"] == max(needs) > min(needs)
    assert [entry["target"] for entry in result["evidence"]["targets"]] == [
        "min_service_level",
        "min_service_level_2",
    ]
    assert dimension.size(result).to_dict() == result


def test_two_service_levels_hold_in_a_plan_and_its_simulation():
    table = pd.DataFrame({"start": ["09:00", "09:30"], "calls": [100, 100]})
    made = dimension.plan(table, aht="3min", verify=True, replications=40, **TWO_LEVELS)
    assert list(made.rows["servers"]) == [dimension.size(PLAIN | TWO_LEVELS).decision.servers] * 2
    assert made.rows["simulated_service_level_2"].min() > 0.98
    assert list(dimension.plan(table, made.inputs, verify=False).rows["servers"]) == list(
        made.rows["servers"]
    )


@pytest.mark.parametrize("bounds", [("1%", "2%"), ("2%", "1%")])
def test_a_repeated_target_does_not_replace_the_first(run, bounds):
    result = json.loads(
        run("size --erlangs 100 --json" + "".join(f" --max-blocking {b}" for b in bounds)).out
    )
    assert result["decision"]["servers"] == 117 and len(result["evidence"]["targets"]) == 2
    assert dimension.size(result).decision.servers == 117


def test_any_other_repeated_flag_draws_a_note(run):
    assert "more than once" in run("size --erlangs 1 --erlangs 100 --max-blocking 1%").err


VALUES = {
    "servers": 16,
    "load": 0.5,
    "handle_time": "2min",
    "service_rate": "1/min",
    "redial_time": "1min",
    "retrial_rate": "2/min",
    "shrinkage": "30%",
    "service": "deterministic",
    "retrial": "deterministic",
    "arrival_rate": "90/30min",
    "erlangs": 7,
    "interarrival": "deterministic",
    "forecast_error": "10%",
    "assurance": "90%",
    "waiting_places": 0,
    "patience": "1min",
    "redial": "30%",
    "answer_within": "5s",
    "patience_law": "deterministic",
    "also_within": "1min",
    "service_level_formula": "answered",
    "short_abandon": "5s",
    "concurrency": 2,
    "handle_times": "2min,3min",
    "lines": 15,
    "wrap_up": "30s",
    "availability": "90%",
    "redial_again": "10%",
    "max_attempts": 1,
    "backoff": 2,
    "max_redial_time": "1min",
    "reconnect": "10%",
    "served_within": "1min",
    "callback": "50%",
    "callback_queue": 2,
}
CENTERS = [
    PLAIN | GOAL,
    PLAIN | GOAL | {"patience": "2min", "redial": "50%", "redial_time": "5min", "lines": 20},
    PLAIN | GOAL | {"patience": "2min", "service_level_formula": "exclude-short"},
    PLAIN | {"waiting_places": 0, "max_lost": "5%"},
]
QUESTIONS = [
    ("size", {}),
    ("evaluate", {"servers": 14}),
    ("size", {"servers": 14, "solve_for": "arrival_rate"}),
]


def test_the_table_of_values_has_every_field():
    assert VALUES.keys() == MODELS["call-center"].fields().keys()


@pytest.mark.parametrize("center", CENTERS)
@pytest.mark.parametrize(("command", "keywords"), QUESTIONS)
def test_every_input_changes_the_answer_or_draws_a_note(center, command, keywords):
    center = {name: value for name, value in center.items() if name != keywords.get("solve_for")}

    def outcome(**change):
        try:
            result = getattr(dimension, command)(center, **keywords | change, simulate={"customers": 5000})
        except dimension.DimensionError as error:
            return str(error)
        staff = result.decision.scheduled if (command, keywords) == QUESTIONS[0] else None
        return (
            staff,
            result.decision.servers,
            result.decision.get("arrival_rate"),
            result.measures,
            result.notes,
        )

    before = outcome()
    assert not before[-1]
    changes = {name: value for name, value in VALUES.items() if center.get(name) != value}
    assert [name for name, value in changes.items() if outcome(**{name: value}) == before] == []


@pytest.mark.parametrize(
    ("keywords", "said"),
    [
        ({"arrival_rate": "1549/day"}, "spread evenly over 24 hours"),
        ({"max_blocked_attempts": "1%"}, "nobody meets a busy signal"),
        ({"max_abandoned": "1%"}, "nobody hangs up"),
        ({"max_redial_share": "1%"}, "nobody tries again"),
        ({"servers": 3}, "finds that number"),
        ({"seed": 3}, "had no effect"),
        ({"service_level_formula": "answered", "waiting_places": 0}, "add --max-lost"),
    ],
)
def test_an_input_that_would_mislead_draws_a_note(keywords, said):
    assert any(said in note for note in dimension.size(PLAIN | GOAL, **keywords).notes)


def test_reports_name_the_formula(tmp_path):
    result = dimension.size(PLAIN | GOAL, patience="1min", service_level_formula="include-short")
    assert "service level (short hang-ups included)" in repr(result)
    result.report(tmp_path / "r.md")
    assert "formula is 'include-short'" in (tmp_path / "r.md").read_text()


def test_a_cell_without_handovers_shows_none_dropped():
    result = dimension.evaluate(erlangs=2, channels=30)
    assert "andovers" not in repr(result) and "e-" not in repr(result).partition("Method")[0]
    assert "Handovers dropped" in repr(dimension.evaluate(erlangs=2, channels=30, handover_share=0.1))


def test_a_tiny_share_has_no_exponent():
    assert [show(2e-26, "share"), show(1e-8, "share", None, 3), show(2e-6, "share")] == [
        "<0.0001%",
        "0.000001%",
        "0.0002%",
    ]
