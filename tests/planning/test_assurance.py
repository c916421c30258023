"""Plans under forecast error, their replay and the back-test."""

import numpy as np
import pandas as pd
import pytest
from histories import drawn, rates, split

import dimension
from dimension.commands.backtest import WeekPlanner
from dimension.estimation.forecasting.calendar import day_of
from dimension.estimation.forecasting.history import read_history
from dimension.estimation.forecasting.knowledge import Knowledge

CALLERS = {"handle_time": "4min", "patience": "3min", "min_service_level": 0.8, "answer_within": "20s"}
ASKED = {**CALLERS, "workers": 1}
ERRORS = {"forecast_error": 0.1, "interval_error": 0.05}


@pytest.fixture
def few_runs(monkeypatch):
    monkeypatch.setattr("dimension.planning.staffing.day_assurance._RUNS_OF_FEW", 20)
    monkeypatch.setattr("dimension.planning.days.replay._MOST_RUNS", 9)


def day(peak):
    due = rates(1, peak=peak, hours=(9, 13), minutes=60)["2026-01-07"]
    return due.rename("calls").rename_axis("start").reset_index()


@pytest.mark.parametrize("assurance", [None, 0.9])
def test_rows_are_sized_as_single_questions_from_flags_or_columns(assurance):
    table, both = day(100), (1.01 * 1.0025 - 1) ** 0.5
    by_flags = dimension.plan(table, **ASKED, **ERRORS, assurance=assurance)
    by_columns = dimension.plan(table.assign(**ERRORS), **ASKED, assurance=assurance).rows
    alone = [
        dimension.size(**CALLERS, arrival_rate=f"{calls}/h", forecast_error=both, assurance=assurance)
        for calls in table["calls"]
    ]
    assert by_flags.rows["servers"].tolist() == [found.decision.servers for found in alone]
    assert by_columns["servers"].tolist() == by_flags.rows["servers"].tolist()
    levels = [found.measures.service_level for found in alone]
    assert by_columns["service_level"].tolist() == pytest.approx(levels, rel=2e-3)
    assert dimension.plan(table, by_flags.inputs, workers=1).rows.equals(by_flags.rows)


@pytest.mark.parametrize("peak", [20, 300])
def test_nine_days_in_ten_meet_the_target_over_the_day(peak):
    """Days are drawn here, and each is simulated once through its whole plan."""
    from dimension.simulation.timed import timetable_of

    table, random = day(peak), np.random.default_rng(5)
    made = dimension.plan(table, **ASKED, **ERRORS, target_over="day", assurance=0.9)
    center = {key: value for key, value in CALLERS.items() if key != "min_service_level"}
    timetable = timetable_of([dimension.CallCenter(**center, arrival_rate="1/h")] * 4, [3600.0] * 4)
    factors = (
        random.gamma(100, 0.01, (500, 1)) * random.gamma(400, 1 / 400, (500, 4)) * table["calls"].to_numpy()
    )
    sums = timetable.replicate(made.rows["servers"].to_numpy(int), 1, 500, factors=factors, blocks=500)
    met = sums["in_time"].sum(axis=1) >= 0.8 * (sums["answered"] + sums["abandoned"]).sum(axis=1)
    assert 0.855 < np.mean(met) < 0.955
    assert made.evidence.assurance.chance >= 0.9


def test_the_curve_of_hours_is_close_to_planning_anew():
    asked = {**ASKED, **ERRORS, "target_over": "day"}
    costs = dimension.plan(day(300), **asked, assurance=0.9).evidence.assurance.costs
    for cost in (costs[0], costs[-1]):
        anew = dimension.plan(day(300), **asked, assurance=cost.assurance).decision.server_hours
        assert cost.server_hours == pytest.approx(anew, rel=0.03)


def test_a_history_s_signed_errors_are_no_spread():
    table = day(100)
    made = dimension.plan(table.assign(**{"Forecast error": [-3, 12, 0, 5]}), **ASKED)
    assert made.decision == dimension.plan(table, **ASKED).decision and "not used" in made.warnings[0]


def test_a_replay_meets_the_calls_that_came():
    table = pd.concat([day(300), day(300).assign(start=day(300)["start"] + pd.Timedelta(days=1))])
    came = table.assign(calls=(table["calls"] * np.repeat([0.9, 1.2], 4)).round())
    halves = pd.concat([came, came.assign(start=came["start"] + pd.Timedelta("30min"))]).sort_values("start")
    made = dimension.plan(table, **ASKED, replay=halves.assign(calls=halves["calls"] / 2))
    found = made.evidence.replay
    assert [each.met for each in found.by_day] == [True, False] and (found.days, found.days_met) == (2, 1)
    assert made.rows["replay_calls"].tolist() == came["calls"].tolist()  # in every run
    busy = made.rows.iloc[6]
    steady = dimension.evaluate(**CALLERS, servers=busy["servers"], arrival_rate=f"{busy['replay_calls']}/h")
    assert busy["replay_service_level"] == pytest.approx(steady.measures.service_level, abs=0.06)
    assert dimension.plan(made.rows, **ASKED).rows.columns.equals(dimension.plan(table, **ASKED).rows.columns)
    with pytest.raises(dimension.InputError, match="no calls on the plan's days"):
        dimension.plan(table, **ASKED, replay=came.assign(start=came["start"] + pd.Timedelta(days=9)))


SMALL = rates(6, peak=25, hours=(9, 12), minutes=60, week=(1.2, 1, 0, 0, 0.9, 0, 0))


def test_later_data_changes_no_earlier_plan(few_runs):
    table, monday = drawn(SMALL).assign(handle_time="240s", abandoned=2), pd.Timestamp("2026-02-02")
    later = table["start"] >= monday
    changed = table.assign(calls=table["calls"].mask(later, 500), handle_time=np.where(later, "900s", "240s"))
    changed = pd.concat([changed, changed[later].assign(start=changed["start"][later] + pd.Timedelta("51h"))])
    asked = {**CALLERS, "target_over": "day", "assurance": 0.9}
    plans = [
        WeekPlanner(read_history(own, {}), None, Knowledge(frozenset(), {}), None, asked).plans(
            day_of(monday, "")
        )
        for own in (table, changed.sort_values("start"), table[~later])
    ]
    for ours, simple in plans[1:]:
        assert ours.rows.equals(plans[0][0].rows) and simple.rows.equals(plans[0][1].rows)


def test_a_backtest_is_the_forecast_plan_and_replay_of_each_week(few_runs):
    table, asked = drawn(SMALL), {**ASKED, "target_over": "day", "assurance": 0.9}
    result = dimension.forecast(table, backtest=True, backtest_from="2026-02-02", **asked)
    found, past = result.evidence.backtest, split(SMALL)[0]
    assert (found.weeks, found.days, found.days_promised) == (2, 6, 5.4)
    last_week = dimension.plan(
        dimension.forecast(table.head(len(past)), days=9).rows, **asked, replay=table
    ).evidence.replay
    hours = [each.server_hours for each in last_week.by_day]
    assert [each.server_hours for each in found.by_day[3:]] == pytest.approx(hours, abs=1)
    assert found.flat_margin.days_met >= found.days_met >= found.no_margin.days_met
    assert "Eight-week mean" in repr(result)


def test_a_forecast_goes_to_plan_as_a_file_or_as_rows(run):
    made = dimension.forecast(drawn(SMALL).assign(handle_time="240s"))
    made.save("forecast.xlsx")
    asked = {**ASKED, "assurance": 0.9}
    from_rows = dimension.plan(made.rows, **asked)
    assert dimension.plan("forecast.xlsx", **asked).decision == from_rows.decision
    assert from_rows.evidence.assurance.demand_factor > 1.1


def test_erlangs_with_a_column_of_handle_times_are_planned_as_their_calls(few_runs):
    calls = day(100).assign(handle_time=["240s", "180s", "300s", "240s"])
    erlangs = calls.assign(erlangs=calls["calls"] * np.array([240, 180, 300, 240]) / 3600).drop(
        columns="calls"
    )
    asked = {name: value for name, value in ASKED.items() if name != "handle_time"}
    ours, theirs = (
        dimension.plan(table, **asked, **ERRORS, assurance=0.9, target_over="day", replay=calls).evidence
        for table in (erlangs, calls)
    )
    assert ours.replay.by_day[0].forecast_calls == pytest.approx(calls["calls"].sum())
    hours = [cost.server_hours for cost in theirs.assurance.costs]
    assert [cost.server_hours for cost in ours.assurance.costs] == pytest.approx(hours)
