"""A roster's service and each person's worth, against counts by the minute and exact steady states."""

import random

import numpy as np
import pandas as pd
import pytest

import dimension
from dimension.planning.days.on_duty import on_duty
from dimension.planning.workforce.cover import needs
from dimension.planning.workforce.roster.service import roster_service
from dimension.planning.workforce.roster.worth import marginal_losses
from dimension.readers.rosters.entries import Worked

DAY = 20878  # 2027-03-01
HABITS = {
    "handle_time": "4min",
    "patience": "2min",
    "redial": 0.5,
    "redial_time": "5min",
    "answer_within": "20s",
}
GROUPS = pd.DataFrame({"name": ["few", "all"], "skills": ["a", "a;b"], "cost": [1, 1.1]})


def planned(calls, *, queues=(), simulate=None, habits=HABITS, **options):
    table = pd.DataFrame({"start": pd.date_range("2027-03-01", periods=len(calls), freq="h"), "calls": calls})
    table = pd.concat([table.assign(queue=queue) for queue in queues]) if queues else table
    options = (
        options if any(key.startswith("max_") for key in options) else {"min_service_level": 0.8, **options}
    )
    scenario = {"simulate": simulate or {"replications": 20}}
    return dimension.plan(table, scenario, workers=1, **habits, **options).plan


def team(size, hours=24, queue=None, day=DAY, breaks=()):
    return [Worked(f"P{k}", day, "shift", 0, 3600 * hours, queue, breaks) for k in range(size)]


def exact(servers, calls=150, **changes):
    return dimension.evaluate(servers=servers, calls=f"{calls}/h", **HABITS | changes).measures


def test_the_people_on_duty_are_the_fewest_at_any_minute():
    draw, (periods, _) = random.Random(1), needs(planned([0] * 47 + [5], queues="ab"))
    worked = [
        Worked(
            "P", DAY + draw.randint(-1, 1), "s", 900 * draw.randrange(96), 28800, draw.choice("ab"), breaks
        )
        for breaks in [(("lunch", 300 * draw.randrange(80), 1500),) for _ in range(60)]
    ]
    minutes = {queue: np.zeros(5 * 1440, int) for queue in "ab"}
    for shift in worked:
        start, lunch = (shift.day - DAY + 1) * 1440 + shift.start // 60, shift.breaks[0][1] // 60
        minutes[shift.queue][start : start + 480] += 1
        minutes[shift.queue][start + lunch : start + lunch + 25] -= 1
    fewest = {queue: own.reshape(-1, 60).min(axis=1)[24:] for queue, own in minutes.items()}
    expected = [fewest[each.queue][24 * (each.start.day - 1) + each.start.hour] for each in periods]
    assert on_duty(periods, worked).tolist() == expected
    assert on_duty([each for each in periods if each.queue == "a"], team(2, 1)).tolist() == [2] + [0] * 47


@pytest.mark.parametrize(("people", "shrinkage"), [(9, 0), (15, 0.3)])
def test_a_steady_day_gives_the_exact_service(people, shrinkage):
    plan = planned([150] * 24, shrinkage=shrinkage)
    found, servers = roster_service(plan, team(people)), people * (1 - shrinkage)
    around = [exact(count) for count in (int(servers), int(servers) + 1)]
    for name in ("service_level", "abandoned"):
        expected = np.interp(servers % 1, [0, 1], [each[name] for each in around])
        assert found.measures[name] == pytest.approx(expected, abs=0.015)
    assert found.by_day == {DAY: pytest.approx(found.measures)} and found.method["replications"] == 20
    assert found.meets_targets == (found.measures["service_level"] >= 0.8)
    assert roster_service(plan, team(int(needs(plan)[1][0]))).measures == found.planned


def test_a_break_counts_for_its_own_minutes_only():
    plan = planned([150] * 24)
    away = team(4, breaks=tuple(("break", 3600 * hour + 900, 60) for hour in range(24)))
    assert on_duty(needs(plan)[0], team(9) + away).max() == 9
    found = roster_service(plan, team(9) + away).measures["service_level"]
    assert exact(12).service_level < found < exact(13).service_level + 0.01


def test_calls_come_as_forecast_and_the_precision_is_reached():
    plan = planned(
        [150] * 24, forecast_error=0.2, assurance=0.9, simulate={"precision": 0.01, "replications": 10}
    )
    found = roster_service(plan, team(12))
    low, high = found.intervals["service_level"]
    assert low - 0.005 < exact(12).service_level < high + 0.005 and high - low < 0.025


def test_a_day_with_nobody_counts_against_the_service():
    found = roster_service(planned([150] * 48), team(14))
    assert found.by_day[DAY + 1]["service_level"] < 0.01 and found.measures["service_level"] < 0.4
    assert "About 3,600 calls" in found.warnings[0] and found.meets_targets is False
    found = roster_service(planned([150] * 48, max_asa="20s"), team(14))
    assert found.measures["asa"] < 20 and found.meets_targets is False


def test_a_queue_that_misses_is_not_hidden_by_another():
    found = roster_service(planned([150] * 24, queues="ab"), team(20, queue="a") + team(11, queue="b"))
    assert found.measures["service_level"] > 0.8 and found.meets_targets is False
    assert found.warnings == ("The queue b misses min_service_level.",)


def test_groups_share_their_queues():
    plan = planned([75] * 24, queues="ab", groups=GROUPS, shrinkage=0.3)
    found = roster_service(plan, team(15, queue="all")).measures
    expected = (exact(10).service_level + exact(11).service_level) / 2
    assert found["service_level"] == pytest.approx(expected, abs=0.02)
    found = roster_service(plan, team(15, queue="few"))
    assert found.measures["types.b.service_level"] == 0 and "About 1,800 calls" in found.warnings[0]
    needed, losses = needs(plan)[1], marginal_losses(plan)
    assert losses[0][needed[0]] == losses[24][needed[24]]


def test_deferred_work_waits_for_the_people():
    plan = planned([30] * 12, habits={"handle_time": "6min", "answer_within": "4h"})
    enough, half = (roster_service(plan, team(size, 12)) for size in (4, 1))
    # One person does 10 of the 30 items an hour, so those of the first two hours alone wait under four.
    assert enough.meets_targets and half.measures["service_level"] == pytest.approx(2 / 12, abs=0.03)
    assert marginal_losses(plan) is None


@pytest.mark.parametrize("target", [{"min_service_level": 0.8}, {"max_abandoned": 0.05}])
def test_marginal_losses_are_the_exact_differences(target):
    calls = [0, 30, 145, 150, 155, 1500]
    plan = planned(calls, **target)
    for count, need, losses in zip(calls, needs(plan)[1].tolist(), marginal_losses(plan), strict=True):
        assert len(losses) > need + 2 * need**0.5 and losses.min() > 0 and np.diff(losses).max() <= 0
        for n in (need - 1, need + 1) if count else ():
            failures = [
                (each.abandoned if "max_abandoned" in target else 1 - each.service_level)
                / (1 - each.redial_share)
                for each in (exact(n, count), exact(n + 1, count))
            ]
            assert losses[n] == pytest.approx(count * (failures[0] - failures[1]), rel=0.1)


def test_losses_go_on_growing_where_there_is_no_steady_state():
    habits = {"handle_time": "4min"}
    (losses, _) = marginal_losses(planned([150, 150], habits=habits, max_asa="20s", shrinkage=0.5))
    waits = [dimension.evaluate(servers=n, calls="150/h", **habits).measures.asa for n in (13, 14)]
    assert losses[26:28].sum() == pytest.approx(150 * (waits[0] - waits[1]), rel=0.05)
    assert (np.diff(losses[:21]) < 0).all()
    assert marginal_losses(planned([150, 150], habits=habits, max_occupancy=0.8)) is None
