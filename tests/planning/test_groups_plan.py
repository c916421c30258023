"""Plans by group. One group that serves like queues is a single pool, whose exact plan is the yardstick."""

import numpy as np
import pandas as pd
import pytest

import dimension
from dimension.errors import InputError, NoAnswerError
from dimension.search.groups import search

ASKED = {
    "handle_time": "4min",
    "patience": "3min",
    "min_service_level": 0.8,
    "answer_within": "20s",
    "workers": 1,
}
STARTS = pd.date_range("2026-03-02 09:00", periods=4, freq="h")
CALLS = np.array([60, 200, 120, 20])
QUEUES = pd.DataFrame(
    {"start": [*STARTS] * 2, "queue": np.repeat(["a", "b"], 4), "calls": [*CALLS, *CALLS // 2]}
)
MERGED = QUEUES.groupby("start", as_index=False)["calls"].sum()
EVERYONE = pd.DataFrame({"name": ["all"], "skills": ["a;b"]})
TWO = pd.DataFrame({"name": ["a", "both"], "skills": ["a", "a;b"], "cost": [1, 1.3]})


def by_group(table=QUEUES, groups=EVERYONE, customers=100_000, **more):
    return dimension.plan(table, groups=groups, customers=customers, **(ASKED | more))


@pytest.mark.parametrize(
    ("options", "columns"),
    [
        ({"min_staff": 10, "paid_hours": 35, "shrinkage": 0.3}, {}),
        ({}, {"forecast_error": 0.25}),
        ({"assurance": 0.9}, {"forecast_error": 0.2, "interval_error": 0.1}),
        ({"target_over": "day"}, {}),
        ({"target_over": "day", "assurance": 0.9}, {"forecast_error": 0.15}),
        ({"refine": True, "replications": 200}, {}),
        ({"target_over": "day", "refine": True, "replications": 200}, {}),
    ],
)
def test_one_group_plans_as_one_pool_does(options, columns):
    ours = by_group(QUEUES.assign(**columns), **options)
    exact = dimension.plan(MERGED.assign(**columns), **ASKED, **options)
    assert ours.decision.server_hours == pytest.approx(exact.decision.server_hours, abs=2)
    assert ours.decision.get("fte", 0) == pytest.approx(exact.decision.get("fte", 0), rel=0.04)
    assert ours.rows["groups.all.servers"].tolist() == ours.rows["servers"].tolist()
    assert ours.rows["cost"].tolist() == ours.rows["servers"].tolist()


def test_an_assurance_covers_each_queues_own_error():
    apart = pd.DataFrame({"name": ["a", "b"], "skills": ["a", "b"]})
    table = QUEUES.assign(forecast_error=np.repeat([0.3, 0.0], 4), **{"service level target": 0.8})
    rows = by_group(table, apart, assurance=0.95).rows
    exact = dimension.plan(table, **ASKED, assurance=0.95).rows["servers"].to_numpy(int).reshape(2, 4)
    assert np.abs(rows[["groups.a.servers", "groups.b.servers"]].to_numpy(int).T - exact).max() <= 1


APART = pd.DataFrame({"name": ["a", "b"], "skills": ["a", "b"]})
ONE_HOUR = pd.DataFrame({"start": STARTS[0], "queue": [*"ab"], "calls": [400, 150], "SL goal": 0.8})


def test_without_an_assurance_each_queue_is_averaged_over_its_own_error():
    table = ONE_HOUR.assign(forecast_error=[0, 0.4])
    made = by_group(
        table, APART, interval="1h", verify=True, replications=400, replay=ONE_HOUR.assign(minutes=60)
    )
    row, callers = made.rows.iloc[0], {name: value for name, value in ASKED.items() if name != "workers"}
    for name, calls, error in table[["queue", "calls", "forecast_error"]].to_numpy():
        asked = {"servers": row[f"groups.{name}.servers"], "forecast_error": error}
        exact = dimension.evaluate(**callers, **asked, arrival_rate=f"{calls}/h").measures.service_level
        assert exact > 0.79 and row[f"types.{name}.service_level"] == pytest.approx(exact, abs=0.02)
        assert row[f"simulated_types.{name}.service_level"] == pytest.approx(exact, abs=0.03)
    assert row["replay_calls"] == 550


def test_a_types_own_error_and_target_reach_the_plan():
    types = [{"name": "a"}, {"name": "b", "forecast_error": 0.4, "min_service_level": 0.9}]
    asked = {"interval": "1h", "assurance": 0.9, "customers": 20_000}
    made = by_group(ONE_HOUR, APART, types=types, **asked)
    by_column = by_group(ONE_HOUR.assign(forecast_error=[0, 0.4]), APART, **asked)
    assert made.decision == by_column.decision == dimension.plan(ONE_HOUR, made.inputs).decision
    assert any("column of min service level" in warning for warning in made.warnings)


def test_a_headline_does_not_give_one_types_error_as_that_of_all():
    types = [{"name": "a", "erlangs": 5}, {"name": "b", "erlangs": 5, "forecast_error": 0.4}]
    groups = [{"name": "all", "skills": ["a", "b"], "servers": 12}]
    found = dimension.evaluate(
        ASKED | {"workers": None}, model="skills", types=types, groups=groups, customers=2000
    )
    assert "errors that differ by type, up to 40%" in " ".join(repr(found).split())


def test_shrinkages_that_differ_by_queue_draw_a_warning():
    made = by_group(ONE_HOUR.assign(shrinkage=[0, 0.5]), APART, interval="1h", customers=2000)
    assert any("shrinkages differ" in warning for warning in made.warnings)


def test_a_refusal_quotes_the_max_as_it_was_given():
    with pytest.raises(dimension.NoAnswerError, match=r"'b' \(10\)"):
        by_group(ONE_HOUR, APART.assign(max=[None, 10]), interval="1h", shrinkage=0.3)


def test_a_day_target_keeps_each_queues_own_and_costs_no_more():
    asked = {
        "groups": TWO,
        "types": [{"name": "b", "targets": {"min_service_level": 0.9}}],
        "customers": 50_000,
    }
    table = QUEUES.drop(index=7)  # One interval has no calls of that queue.
    alone, day = (
        by_group(table, **asked),
        by_group(table, **asked, target_over="day", refine=True, replications=200),
    )
    assert day.decision.cost <= alone.decision.cost + 1.3
    assert day.measures["types.b.service_level"] >= 0.9 and day.measures.service_level >= 0.8
    assert (
        day.rows["servers"].tolist()
        == (day.rows["groups.a.servers"] + day.rows["groups.both.servers"]).tolist()
    )
    assert "each queue within its own targets over the day" in " ".join(repr(day).split())


def test_a_groups_max_bounds_the_people_scheduled_and_on_shift():
    groups = TWO.assign(max=[8, None])
    shifts = pd.DataFrame({"start": ["09:00", "10:00"], "end": ["13:00", "12:00"], "cost": [4, 2.5]})
    made = by_group(groups=groups, shrinkage=0.3, shifts=shifts, customers=20_000)
    assert made.rows["groups.a.servers"].max() == 5  # Six would need nine scheduled.
    assert made.decision.groups.a.peak_scheduled == made.rows["groups.a.on_duty"].max() == 8
    with pytest.raises(NoAnswerError, match="max_servers"):
        by_group(groups=EVERYONE.assign(max=25), shrinkage=0.3, customers=20_000)
    with pytest.raises(InputError, match="minimum staffing"):
        by_group(groups=EVERYONE.assign(max=25), min_staff=26)


def test_a_minimum_staffs_idle_intervals_from_the_cheapest_group():
    rows = by_group(QUEUES.assign(calls=[60, 0, 0, 0] * 2), TWO, min_staff=2, customers=10_000).rows
    assert rows[["groups.a.servers", "groups.both.servers"]][1:].to_numpy().tolist() == [[2, 0]] * 3


def test_months_are_spread_over_the_opening_hours():
    months = pd.DataFrame(
        {"month": ["2026-02"] * 2, "queue": ["a", "b"], "calls": [3000, 1000], "forecast error": "20%"}
    )
    hours = {"open": "Mon-Fri 09:00-11:00", "profile": "flat", "assurance": 0.9}
    exact = dimension.plan(months[:1].assign(calls=4000), **ASKED, **hours)
    assert exact.evidence.assurance.forecast_error == pytest.approx(0.2)
    assert by_group(months, **hours).decision.fte == pytest.approx(exact.decision.fte, rel=0.1)


def test_a_replay_feeds_each_queue_its_own_calls():
    came = QUEUES.assign(calls=[*CALLS // 2, *CALLS * 2])  # The calls move to the queue that few can serve.
    made = by_group(groups=TWO, replay=came, customers=20_000)
    assert made.rows["replay_calls"].tolist() == pytest.approx(CALLS * 2.5)
    assert made.evidence.replay.measures.service_level < 0.5
    assert by_group(groups=TWO, replay=QUEUES, customers=20_000).evidence.replay.measures.service_level > 0.78


def test_email_is_refused_alone_and_noted_beside_calls():
    email = {"patience": None, "answer_within": "8h", "customers": 5000}
    with pytest.raises(InputError, match="deferred work"):
        by_group(**email)
    assert by_group(**email, work="live").decision.peak_servers > 20
    mixed = by_group(**email, types=[{"name": "a", "answer_within": "20s"}])
    assert any("The work of b can wait" in note for note in mixed.warnings)


def test_the_hour_in_which_clocks_go_back_keeps_its_order():
    starts = pd.to_datetime(
        [f"2026-10-25 {time}" for time in ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]]
    )
    table = pd.DataFrame(
        {"start": [*starts] * 2, "queue": np.repeat(["a", "b"], 6), "calls": [*range(10, 16)] * 2}
    )
    rows = by_group(table, replay=table, customers=5000).rows
    assert rows["calls"].tolist() == rows["replay_calls"].tolist() == [20, 22, 24, 26, 28, 30]


def test_a_search_that_follows_its_neighbor_takes_fewer_runs_for_the_same_cost(monkeypatch):
    table, runs, count = (
        QUEUES.assign(calls=[900, 800, 700, 620, 300, 330, 280, 250]),
        [],
        search._Search._count,
    )
    monkeypatch.setattr(
        search._Search, "_count", lambda self, calls: (runs.append(calls), count(self, calls))
    )
    following, cost = by_group(table, TWO).decision.cost, len(runs)
    monkeypatch.setattr(search, "_NEAR", -1)
    assert following == pytest.approx(by_group(table, TWO).decision.cost, rel=0.01)
    assert cost < 0.6 * (len(runs) - cost)


@pytest.mark.parametrize("limits", [(0.5, 0.9), (0.9, 0.5)])
def test_the_tightest_of_the_queues_occupancy_limits_holds(limits):
    table = QUEUES.assign(**{"max occupancy": np.repeat(limits, 4)})
    assert by_group(table, customers=10_000).rows["occupancy"].max() <= 0.5


def test_a_blank_cell_takes_the_flags_value():
    rows = by_group(QUEUES.assign(**{"AHT (s)": [60, None, 60, 60] * 2}), customers=2000).rows
    assert rows["offered_erlangs"].tolist() == pytest.approx(CALLS * 1.5 * [60, 240, 60, 60] / 3600)
