"""A what-if gives what the changed question gives when it is asked on its own."""

import json

import numpy as np
import pandas as pd
import pytest

import dimension
from dimension.planning.cases import read_cases

STARTS = pd.date_range("2026-03-02 09:00", periods=4, freq="h")
DAY = pd.DataFrame({"start": STARTS, "calls": [120, 240, 300, 0]})
TWO = pd.DataFrame({"start": [*STARTS[:2]] * 2, "queue": [*"aabb"], "calls": [60, 120, 30, 45]})
GOAL = {"min_service_level": "80%", "answer_within": "20s"}
CALLERS = {"handle_time": "4min", "patience": "3min", "redial": 0.5, "redial_time": "5min", **GOAL}
COLUMNS = DAY.assign(
    aht=["200s", "240s", "260s", "240s"],
    shrinkage=["20%", "30%", "30%", "30%"],
    service_level_target=["70%", "80%", "90%", "80%"],
    forecast_error=0.1,
)
HABITS = {"patience": "3min", "answer_within": "20s"}
COUNTERS = pd.DataFrame(
    {"start": [*STARTS[:2]] * 2, "cell": [*"aabb"], "erlangs": [6, 7, 3, 9.0], "channels": 14}
)
RADIO = {"max_blocking": "2%", "transceiver_channels": "gsm", "busy_hour": "time-consistent"}
MONTHS = pd.DataFrame({"month": ["2026-03", "2026-04"], "calls": [9000, 12000]})
WEEK = {**CALLERS, "open": "Mon-Fri 09:00-12:00", "wage": 20}
SHIFTS = pd.DataFrame({"start": ["09:00", "10:00"], "end": ["12:00", "12:00"], "cost": [3, 2]})
EMAIL = {"handle_time": "5min", "min_service_level": 0.9, "answer_within": "2h", "replications": 20}
ERLANGS = pd.DataFrame({"start": STARTS[:2], "erlangs": [10.0, 20.0]})


def times(table, column, factor):
    return table.assign(**{column: table[column] * factor})


# The table and question, a what-if, and the table and keywords that ask the same.
SAME = [
    (DAY, CALLERS, "aht=+10%", DAY, {"handle_time": "264s"}),
    (DAY, CALLERS, "handle_time=-30s, patience=unlimited", DAY, {"handle_time": "210s", "patience": None}),
    (DAY, CALLERS, "calls=200", DAY.assign(calls=[200, 200, 200, 0]), {}),
    (DAY, CALLERS, "min-service-level=+10pt; max_occupancy=80%", DAY, {"min_service_level": 0.9, "max_occupancy": 0.8}),
    (DAY, {"aht": "4min", **GOAL}, "patience=2min, redial=50%, redial_time=5min", DAY,
     {"patience": "2min", "redial": 0.5, "redial_time": "5min"}),
    (DAY, {**CALLERS, "wage": 20}, "wage=+5%, shrinkage=30%, min_staff=12", DAY,
     {"wage": 21, "shrinkage": 0.3, "min_staff": 12}),
    (DAY, {**CALLERS, "time_unit": "min", "handle_time": 4}, "handle_time=5min", DAY, {"handle_time": 5}),
    (DAY, {**CALLERS, "target_over": "day"}, "calls=+20%", times(DAY, "calls", 1.2), {}),
    (DAY, {**CALLERS, "shifts": SHIFTS, "wage": 20}, "calls=+20%", times(DAY, "calls", 1.2), {}),
    (DAY, {**CALLERS, "handle_time": None, "handle_times": "4min,6min"}, "aht=+50%", DAY,
     {"handle_times": "6min,9min"}),
    (COLUMNS, HABITS, "handle_time=+10%", COLUMNS.assign(aht=["220s", "264s", "286s", "264s"]), {}),
    (COLUMNS, HABITS, "handle_time=3min", COLUMNS.assign(aht="180s"), {}),
    (COLUMNS, {**HABITS, "wage": 20}, "shrinkage=+5pt", COLUMNS.assign(shrinkage=["25%", "35%", "35%", "35%"]), {}),
    (COLUMNS, HABITS, "min_service_level=95%", COLUMNS.assign(service_level_target="95%"), {}),
    (COLUMNS, {**HABITS, "assurance": 0.8}, "forecast_error=+100%, assurance=95%",
     COLUMNS.assign(forecast_error=0.2), {"assurance": 0.95}),
    (ERLANGS, CALLERS, "handle_time=+25%", times(ERLANGS, "erlangs", 1.25), {"handle_time": "5min"}),
    (TWO, CALLERS, "b.calls=+100%", TWO.assign(calls=[60, 120, 60, 90]), {}),
    (MONTHS, WEEK, "calls=+10%", times(MONTHS, "calls", 1.1), {}),
    (MONTHS, WEEK, "calls=6000, paid_hours=35", MONTHS.assign(calls=6000), {"paid_hours": 35}),
    (DAY, EMAIL, "calls=+30%", times(DAY, "calls", 1.3), {}),
    (COUNTERS, RADIO, "erlangs=+50%", times(COUNTERS, "erlangs", 1.5), {}),
    (COUNTERS, RADIO, "max_blocking=0.1%", COUNTERS, {"max_blocking": 0.001}),
]  # fmt: skip


@pytest.mark.parametrize(
    ("table", "asked", "what_if", "other", "changes"), SAME, ids=[row[2] for row in SAME]
)
def test_a_what_if_equals_the_changed_question(table, asked, what_if, other, changes):
    result, alone = dimension.plan(table, **asked, what_if=what_if), dimension.plan(other, **asked | changes)
    (case,), base = result.evidence.what_ifs, dimension.plan(table, **asked)
    assert result.decision == base.decision and result.rows.equals(base.rows)
    names = [name for name in case.difference if name in alone.decision]
    assert {name: case[name] for name in names} == pytest.approx(
        {name: alone.decision[name] for name in names}
    )
    assert any(case.difference[name] for name in names)
    for name in names:
        assert case.difference[name] == pytest.approx(alone.decision[name] - base.decision[name])
    if "assurance" not in asked and "shifts" not in asked:
        lead = alone.targets[0].measure
        assert case.measures[lead] == pytest.approx(alone.measures[lead])
    again = dimension.plan(table, json.loads(json.dumps(result.to_dict())), shifts=asked.get("shifts"))
    assert again.evidence.what_ifs == result.evidence.what_ifs


def test_the_base_staff_gives_what_each_interval_does_with_those_agents():
    result = dimension.plan(DAY, **CALLERS, wage=25, what_if={"Rush": {"calls": "+20%"}})
    busy, (case,) = result.rows[:3], result.evidence.what_ifs
    levels = [
        dimension.evaluate(
            **CALLERS, calls=1.2 * calls, interval="1h", servers=servers
        ).measures.service_level
        for calls, servers in zip(busy["calls"], busy["servers"], strict=True)
    ]
    assert case.name == "Rush" and case.base_staff.service_level == pytest.approx(
        np.average(levels, weights=busy["calls"])
    )
    assert case.base_staff.wages == result.decision.wages == 25 * result.decision.server_hours
    assert case.base_staff.difference.service_level < 0 < case.difference.fte


def test_more_shrinkage_takes_the_base_staff_off_the_phones():
    (case,) = dimension.plan(DAY, **CALLERS, shrinkage=0.2, what_if="shrinkage=30%").evidence.what_ifs
    assert case.difference.server_hours == 0 < case.difference.paid_hours
    assert case.base_staff.service_level < 0.7


def test_an_overloaded_interval_answers_nobody_and_has_no_mean_wait():
    (case,) = dimension.plan(DAY, aht="4min", **GOAL, what_if="calls=+100%").evidence.what_ifs
    assert (case.base_staff.rows_overloaded, case.base_staff.service_level) == (3, 0)
    assert "asa" not in case.base_staff.measures


def test_the_past_is_read_before_the_habits_change():
    history = DAY.assign(abandoned=[30, 60, 80, 0])
    fresh = DAY.assign(calls=DAY["calls"] - 0.5 * history["abandoned"])
    (case,) = dimension.plan(history, **CALLERS, demand="attempts", what_if="redial=90%").evidence.what_ifs
    assert case.service_level == pytest.approx(
        dimension.plan(fresh, **CALLERS | {"redial": 0.9}).measures.service_level
    )


def test_groups_are_restaffed_and_tried_with_the_base_groups():
    groups = pd.DataFrame({"name": ["a", "both"], "skills": ["a", "a;b"]})
    asked = {**CALLERS, "groups": groups, "customers": 2000, "workers": 1}
    result = dimension.plan(TWO, **asked, what_if="b.calls=+100%, aht=+25%")
    (case,) = result.evidence.what_ifs
    assert "no effect" not in " ".join(result.warnings)
    alone = dimension.plan(TWO.assign(calls=[60, 120, 60, 90]), **asked | {"handle_time": "5min"})
    assert case.server_hours == alone.decision.server_hours
    assert case.base_staff.service_level < 0.6 < case.service_level


def test_an_assured_plan_says_what_to_expect_when_the_calls_come_as_forecast():
    result = dimension.plan(DAY[:1], **CALLERS, interval="1h", forecast_error=0.15, assurance=0.9)
    usual = dimension.evaluate(**CALLERS, calls="120/h", servers=result.decision.peak_servers)
    assert result.evidence.assurance.as_forecast.service_level == pytest.approx(usual.measures.service_level)
    assert usual.measures.service_level > result.measures.service_level + 0.05


def test_wages_pay_for_shrinkage_shifts_and_whole_volumes():
    away = dimension.plan(DAY, **CALLERS, shrinkage=0.3, wage=20)
    assert away.decision.wages == 20 * away.rows["scheduled"].sum()
    covered = dimension.plan(DAY, **CALLERS, shifts=SHIFTS, wage=20)
    assert covered.decision.wages == 20 * covered.rows["on_duty"].sum()
    months = dimension.plan(MONTHS, **WEEK, shrinkage=0.3)
    assert months.decision.wages == pytest.approx(20 * months.rows["paid_hours"].sum())


@pytest.mark.parametrize(
    ("what_if", "says"),
    [
        ("calls", "not understood"),
        ("handel_time=+10%", "did you mean 'handle_time'"),
        ("agents=+2", "finds agents itself"),
        ("calls=+10", "give a share"),
        ("calls=-120%", "below zero"),
        ("shrinkage=+10%", "has no shrinkage"),
        ("redial=+150%", "outside 0 to 100%"),
        ("max_asa=-10%", "has no max_asa"),
        ("handle_time=300", "write 300s"),
        ("handle_time=-20", "write -20s"),
        ("max_asa=20", "write 20s"),
        ("aht=5min, handle_time=6min", "same field"),
        ("sales.calls=+10%", "no queue 'sales'"),
        ("growth=30%", "does not apply"),
        ("shifts=other.csv", "on its own"),
        (["calls=+5%", "calls=+5%"], "twice"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_solved(what_if, says, monkeypatch):
    monkeypatch.setattr("dimension.commands.plan.make_plan", None)
    with pytest.raises(dimension.InputError, match=says) as caught:
        dimension.plan(DAY, **CALLERS, what_if=what_if)
    assert caught.value.field == "what_if"


def test_a_case_without_effect_draws_a_note():
    assert "changes nothing" in " ".join(dimension.plan(DAY, **CALLERS, what_if="aht=240s").warnings)


def test_a_case_repeats_no_note_on_the_base_and_makes_no_false_one():
    asked = {**CALLERS, "verify": True, "replications": 20}
    notes = dimension.plan(TWO, **asked, what_if=["aht=+20%", "redial=0"]).warnings
    assert [note for note in notes if note.startswith("What-if")] == [
        "What-if 'redial=0': redial_time has no effect while redial is 0."
    ]


def test_names_and_values_may_hold_colons_and_commas():
    (case,) = read_cases("Plan B: 09:00: handle_time=lognormal(mean=4:30, cv=2), handle_times=4min,6min", "")
    assert case.name == "Plan B: 09:00"
    assert case.changes == {"handle_time": "lognormal(mean=4:30, cv=2)", "handle_times": "4min,6min"}
