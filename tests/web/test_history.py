"""How far a history is forecast, with what the planner knows, and the projection of today."""

import json

import pandas as pd
import pytest

from dimension.examples import content
from dimension.planning.check import _NOT_TODAY
from dimension.planning.kinds import PlanKind
from dimension.planning.options import PLAN_OPTIONS
from dimension.web.forms import forms

REST = "start,calls,handle_time\n2026-05-19 11:00,20,4min\n2026-05-19 11:30,20,4min\n"
MORNING = (
    "start,calls,service level\n2026-05-18 10:00,9,10%\n2026-05-19 10:00,30,70%\n2026-05-19 10:30,10,90%\n"
)


def totals(last, count, step):
    starts = pd.date_range(end=last, periods=count, freq=step)
    return pd.DataFrame({"date": starts, "calls": 900}).to_csv(index=False)


def result(desk, outcome):
    assert "error" not in outcome, outcome
    name = f"{desk.workspace.record(outcome['run']).command}.json"
    return json.loads(desk.workspace.result(outcome["run"], name).read_text())


def project(desk, data=(), **today):
    data = {"table": desk.add("export.csv", MORNING), **dict(data)}
    fed, habits = desk.add("forecast.csv", REST), {"redial": "", "redial_time": ""}
    return desk.do("run", "today", fed=fed, data=data, habits=habits, today=today)


@pytest.mark.parametrize(
    ("table", "near", "year", "hours"),
    [
        (totals("2024-01-01", 6, "MS"), ("The next month", "29"), "366", "Mon-Fri"),
        (totals("2026-03-02", 6, "7D"), ("The next week", "7"), "364", "Mon-Fri"),
        (totals("2026-03-02", 30, "D"), ("The next week", "7"), "365", "Mon-Sun"),
    ],
    ids=["months", "weeks", "days"],
)
def test_totals_are_offered_whole_periods_and_their_open_days(desk, table, near, year, hours):
    read = desk.do("read", "data", data={"table": desk.add("totals.csv", table)})
    assert "history" in read["tags"] and read["suggested"] == {"staff": {"open": f"{hours} 08:00-20:00"}}
    assert read["horizons"] == {"next": {"label": near[0], "days": near[1]}, "year": {"days": year}}


def test_three_months_are_too_few_to_forecast(desk):
    table = desk.add("totals.csv", totals("2024-01-01", 3, "MS"))
    assert "history" not in desk.do("read", "data", data={"table": table})["tags"]


def test_today_is_chosen_for_a_history_that_stops_early_and_refused_in_words_for_another(desk):
    assert (
        desk.do("read", "data", data={"table": desk.add("today")})["suggested"]["forecast"]["horizon"]
        == "today"
    )
    data = {"table": desk.add("whole.csv", content("today").partition("2026-04-02")[0])}
    read = desk.do("read", "data", data=data)
    assert "today" in read["horizons"] and not read["suggested"]
    error = desk.do("run", "forecast", data=data, forecast={"horizon": "today", "days": ""})["error"]
    assert "when that day is over" in error["message"] and "--" not in error["message"]


def test_a_forecast_keeps_its_events_growth_and_months(desk):
    known = {
        "days": "59",
        "growth": "5",
        "events": desk.add("events.csv", "date,event,effect\n2026-02-02,<b>Launch,+20%\n"),
        "months": desk.add("months.csv", "month,calls\n2026-01,1000\n"),
    }
    data = {"table": desk.add("totals.csv", totals("2025-12-01", 6, "MS"))}
    outcome = desk.do("run", "forecast", data=data, forecast=known)
    assert result(desk, outcome)["rows"][0]["calls"] == pytest.approx(1000)
    record, report = (
        desk.workspace.record(outcome["run"]),
        desk.workspace.result(outcome["run"], "forecast.html"),
    )
    assert "--events events.csv --growth 5% --months months.csv" in record.command_line
    assert "&lt;b&gt;Launch" in report.read_text() and "Save it with" not in report.read_text()


def test_today_counts_the_exports_calls_and_opens_as_a_scenario(desk):
    first = project(desk, agents="4", waiting="2")
    (queue,) = result(desk, first)["evidence"]["today"]["queues"]
    assert (queue["so_far"]["calls"], queue["so_far"]["source"], queue["waiting"]) == (40, "table", 2)
    values = desk.workspace.record(first["run"]).as_scenario
    again = desk.do("run", "any-plan", scenario=values["scenario"], any_plan=values["any-plan"])
    assert result(desk, again) == result(desk, first)


@pytest.mark.parametrize("is_typed", [False, True])
def test_the_calls_so_far_follow_a_correction_or_are_typed(desk, is_typed):
    export = desk.add("odd.csv", MORNING.replace("calls", "Volumen A").replace(",", ";"))
    typed = {"calls_so_far": "1240", "level_so_far": "76"} if is_typed else {}
    on_duty = desk.add("duty.csv", forms()["today"].fields["on_duty"].sample)
    outcome = project(desk, data={"table": export, "calls_column": "Volumen A"}, on_duty=on_duty, **typed)
    so_far = result(desk, outcome)["evidence"]["today"]["queues"][0]["so_far"]
    expected = (1240, 0.76) if is_typed else (40, 0.75)
    assert (so_far["calls"], so_far["measures"]["service_level"]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("typed", "field", "words"),
    [
        ({}, "agents", "Fill in"),
        ({"agents": "many"}, "agents", "“Agents on duty” is 'many'"),
        ({"agents": "4", "on_duty": "0123456789abcdef/duty.csv"}, "agents", "not both"),
        ({"agents": "4", "calls_so_far": "90"}, "level_so_far", "Fill in"),
        ({"agents": "4", "level_so_far": "76"}, "calls_so_far", "Fill in"),
    ],
)
def test_a_refusal_of_today_stands_at_its_field(desk, typed, field, words):
    error = project(desk, **typed)["error"]
    assert (error["form"], error["field"]) == ("today", field) and words in error["message"]


def test_today_is_offered_nothing_that_it_refuses():
    refused = {*_NOT_TODAY, *(name for name, own in PLAN_OPTIONS.items() if PlanKind.POOL not in own.serves)}
    offered = {
        name for name, (_, own) in forms()["today"].taken().items() if "!today" not in own.when.split()
    }
    assert not offered & refused
