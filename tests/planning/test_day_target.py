"""Targets over the whole day."""

import itertools

import numpy as np
import pandas as pd
import pytest

import dimension
from dimension.errors import InputError, NoAnswerError
from dimension.planning.staffing.allocation import allocate

CALLERS = {
    "handle_time": "4min",
    "patience": "2min",
    "redial": "60%",
    "redial_time": "5min",
    "answer_within": "20s",
}
PLAN = {**CALLERS, "min_service_level": "80%", "target_over": "day"}
DAY = pd.DataFrame({"start": ["09:00", "09:30", "10:00", "10:30"], "calls": [12, 90, 40, 5]})


@pytest.mark.parametrize("seed", range(8))
def test_the_allocation_is_the_cheapest_of_all(seed):
    rng = np.random.default_rng(seed)
    targets, lengths = 1 + seed % 2, rng.choice([900, 1800], 4)
    # S-shaped below the start at 4 servers, and concave above it.
    tables = rng.uniform(1, 9, (4, 1, targets)) * (
        1 / (1 + np.exp(rng.uniform(1, 3, (4, 1, targets)) - np.arange(9)[:, None])) - 0.7
    )
    curves = [lambda s, table=table: table[s] if s < 9 else None for table in tables]

    def enough(servers):
        return (tables[range(4), servers].sum(axis=0) >= 0).all()

    found = allocate(curves, [4] * 4, [1, 1, 2, 1], lengths)
    plans = itertools.product(range(1, 9), range(1, 9), range(2, 9), range(1, 9))
    assert enough(found)
    assert found @ lengths == min(lengths @ servers for servers in plans if enough(servers))


def test_an_allocation_that_cannot_be_met_is_refused():
    with pytest.raises(NoAnswerError, match="no staffing"):
        allocate([lambda s: np.array([-(2.0**-s) - 1])], [1], [1], [60])


def test_a_day_gets_the_fewest_hours_over_all_its_attempts():
    result = dimension.plan(DAY, **PLAN)
    choices = []
    for calls, alone in zip(DAY["calls"], result.rows["interval_servers"], strict=True):
        found = {
            servers: dimension.evaluate(arrival_rate=f"{calls}/30min", servers=servers, **CALLERS).measures
            for servers in range(max(alone - 4, 1), alone + 3)
        }
        choices.append(
            [
                (servers, calls / (1 - measures.redial_share) * (measures.service_level - 0.8))
                for servers, measures in found.items()
                if measures.service_level >= 0.6
            ]
        )
    totals = [np.sum(plan, axis=0) for plan in itertools.product(*choices)]
    fewest = min(servers for servers, surplus in totals if surplus >= 0)
    assert result.rows["servers"].sum() == fewest < result.rows["interval_servers"].sum()
    assert result.measures.service_level >= 0.8
    assert result.evidence.over_day.floors == {"min_service_level": 0.6}
    assert result.evidence.over_day.saved_hours == (result.rows["interval_servers"].sum() - fewest) / 2
    assert "over the day" in repr(result)


def test_a_day_without_calls_needs_nobody():
    assert "0 agent-hours" in repr(dimension.plan(DAY.assign(calls=0), **PLAN))


def test_each_queue_and_date_is_a_day_of_its_own():
    days = [
        DAY.assign(start=f"2026-03-0{day} " + DAY["start"], queue=queue, calls=DAY["calls"] * day)
        for day in (2, 3)
        for queue in "ab"
    ]
    whole = dimension.plan(pd.concat(days, ignore_index=True), **PLAN)
    apart = [count for day in days for count in dimension.plan(day, **PLAN).rows["servers"]]
    assert whole.rows["servers"].tolist() == apart
    assert whole.evidence.over_day.days == 4


def test_the_floor_the_minimum_and_a_limit_on_occupancy_hold_in_every_interval():
    rows = dimension.plan(DAY, **PLAN, interval_floor="75%", min_staff=3, max_occupancy="75%").rows
    assert rows["service_level"].min() >= 0.75
    assert rows["occupancy"].max() <= 0.75
    assert rows["servers"].min() == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interval_floor": "90%"}, "looser floor"),
        ({"interval_floor": "max_asa=30s"}, "no target over the day"),
        ({"target_over": "week"}, "unknown target_over"),
        ({"min_service_level": None, "max_occupancy": 0.8}, "target on the calls"),
    ],
)
def test_a_contradiction_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        dimension.plan(DAY, **PLAN | options)


def test_a_refined_day_holds_on_fresh_numbers_with_fewer_hours_and_its_shifts_cover_it():
    day = pd.DataFrame({"start": pd.date_range("2026-03-02 09:00", periods=10, freq="30min")})
    day["calls"] = [10, 20, 70, 110, 60, 25, 20, 30, 15, 8]
    shifts = pd.DataFrame({"start": ["09:00", "10:00", "11:30"], "length": [5, 1.5, 2.5], "cost": [5, 2, 3]})
    result = dimension.plan(day, **PLAN, refine=True, replications=300, shifts=shifts)
    rows = result.rows
    assert result.evidence.days.day_misses == result.evidence.days.misses == 0
    assert result.evidence.over_day.saved_hours > 0
    assert (rows["on_duty"] >= rows["servers"]).all()
    # A minimum staffing under a target that is always met simulates just that plan.
    again = day.assign(**{"min agents": rows["servers"]})
    fresh = dimension.plan(again, **PLAN | {"min_service_level": 0.01}, verify=True, replications=600, seed=7)
    assert fresh.rows["servers"].tolist() == rows["servers"].tolist()
    assert fresh.measures.service_level > 0.8
    assert "simulation" in result.method.name
    assert result.method.estimated_error > 1e-3


def test_no_one_floor_is_stated_for_rows_with_their_own_targets():
    table = DAY.assign(**{"service level target": ["90%", "90%", "70%", "70%"]})
    assert "floor for its own targets" in " ".join(repr(dimension.plan(table, **PLAN)).split())


@pytest.mark.parametrize(
    ("calls", "options", "caveat"),
    [
        ([10, 200, 10, 10], {"verify": True}, "it falls below the floor in"),
        ([10, 200, 10, 10], {"verify": True, "target_over": "interval"}, "it misses a target in"),
        ([200, 140, 80, 40] * 3, {"verify": True}, "it misses a target over the day"),
        ([10, 200, 10, 10], {"refine": True}, ""),
        ([10, 200, 10, 10], {}, ""),
    ],
)
def test_the_headline_says_when_the_simulation_misses(calls, options, caveat):
    # A peak's redials come back after the staff has fallen.
    starts = pd.date_range("2026-03-02 09:00", periods=len(calls), freq="30min")
    slow = {"redial_time": "20min", "handle_time": "10min"}
    result = dimension.plan(pd.DataFrame({"start": starts, "calls": calls}), **PLAN | slow | options)
    headline = " ".join(repr(result).split("\n\n")[0].split())
    assert caveat in headline
    assert ("In simulation" in headline) == bool(caveat)
