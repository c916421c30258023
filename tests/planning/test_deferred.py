"""Email and other work that can wait."""

import heapq

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import dimension
from dimension.errors import InputError, NoAnswerError
from dimension.planning.staffing.smoothing import smoothest

EMAIL = {"handle_time": "6min", "min_service_level": "90%", "answer_within": "24h", "replications": 60}


def hours(days, calls):
    first = pd.Timestamp("2026-03-02 09:00")
    starts = [first + pd.Timedelta(days=day, hours=hour) for day in days for hour in range(len(calls))]
    return pd.DataFrame({"start": starts, "calls": list(calls) * len(days)})


@pytest.mark.parametrize("seed", range(10))
def test_the_staffing_meets_every_deadline_at_the_lowest_peak(seed):
    rng = np.random.default_rng(seed)
    count, delay = 90, rng.integers(1, 12)
    arrived = rng.exponential(rng.uniform(0.3, 20), count).cumsum()
    due = np.concatenate([np.zeros(delay), arrived[: -delay - 1], arrived[-1:]])
    staff, done = smoothest(np.ones(count), due, arrived, np.zeros(count, np.int64)), 0.0
    for k in range(count):
        done = min(done + staff[k], arrived[k])
        assert done >= due[k] - 1e-6
    sums, none = np.tri(count), np.zeros((count, 1))
    lowest = linprog(
        np.eye(count + 1)[-1],
        np.block([[sums, none], [-sums, none], [np.eye(count), none - 1]]),
        np.concatenate([arrived, -due, np.zeros(count)]),
    )
    assert staff.max() == np.ceil(lowest.fun - 1e-9)


def test_a_morning_peak_is_spread_over_the_day_and_the_hours_equal_the_work():
    result = dimension.plan(hours([0], [200, 40, 40, 40]), **EMAIL)
    assert result.rows["servers"].tolist() == [8] * 4
    assert result.rows["backlog"].tolist() == [120, 80, 40, 0]
    assert result.evidence.backlog == {"opening": 0, "peak": 120, "closing": 0}
    assert "carries over" in repr(result)


def test_work_waits_overnight_but_not_over_a_weekend():
    overnight = hours([0, 1], [0, 0, 0, 0]).assign(calls=[160, 0, 0, 0, 0, 0, 0, 0])
    spread = dimension.plan(overnight, **EMAIL | {"answer_within": "48h"}).rows["servers"]
    assert spread.tolist() == [2] * 8
    weekend = overnight.assign(start=hours([4, 7], [0] * 4)["start"])
    friday = dimension.plan(weekend, **EMAIL | {"answer_within": "48h"}).rows["servers"]
    assert friday[:4].sum() >= 16
    assert friday[4:].sum() == 0


def test_backlogs_add_and_save_their_work():
    table = hours([0, 1], [50] * 4)
    plain, more, same = (
        dimension.plan(table, **EMAIL | {"answer_within": "48h"}, **given).decision.server_hours
        for given in ({}, {"opening_backlog": 80}, {"opening_backlog": 80, "closing_backlog": 80})
    )
    assert (plain, more, same) == (40, 48, 40)


def test_a_tight_deadline_holds_in_an_independent_simulation():
    table = hours([0, 1], [60, 25, 15, 30])
    staff = dimension.plan(table, **EMAIL | {"answer_within": "1h"}).rows["servers"].tolist()
    starts = ((table["start"] - table["start"][0]) / pd.Timedelta(hours=1)).tolist()
    rng, late, total = np.random.default_rng(0), 0, 0
    for _ in range(150):
        arrivals = [
            start + rng.random(rng.poisson(n)) for start, n in zip(starts, table["calls"], strict=True)
        ]
        ends, now, k = [], 0.0, 0
        for arrival in np.sort(np.concatenate(arrivals)):
            now = max(now, arrival)
            while k < len(starts):
                now = max(now, starts[k])
                while ends and ends[0] <= now:
                    heapq.heappop(ends)
                if now >= starts[k] + 1:
                    k += 1
                elif len(ends) < staff[k]:
                    break
                else:
                    now = min([*ends[:1], starts[k] + 1])
            heapq.heappush(ends, now + rng.exponential(0.1))
            late, total = late + (k == len(starts) or now > arrival + 1), total + 1
    assert 0.9 < 1 - late / total < 0.995


def test_an_actual_staffing_with_a_backlog_is_not_called_overloaded():
    result = dimension.plan(hours([0], [200, 40, 40, 40]).assign(agents=8.5), **EMAIL)
    assert result.evidence.actual.rows_unstable == result.evidence.actual.rows_missing_targets == 0


def test_refining_live_work_never_goes_below_the_work_that_it_serves():
    days = dimension.plan(hours([0], [100] * 4), **EMAIL, work="live", refine=True).evidence.days
    assert 39 < days.work_hours <= days.server_hours < 44
    assert days.hours_left_at_closing > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"opening_backlog": 10, "patience": "1h"}, "leave out patience"),
        ({"opening_backlog": 10, "work": "live"}, "for deferred work"),
        ({"opening_backlog": -1}, "whole number"),
        ({"opening_backlog": "sales=5"}, "no queue"),
        ({"work": "deferred", "min_service_level": None, "max_asa": "1h"}, "needs a deadline"),
    ],
)
def test_a_contradiction_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        dimension.plan(hours([0], [50] * 4), **EMAIL | options)


def test_mail_of_a_closed_weekend_cannot_meet_a_short_deadline():
    table = pd.DataFrame({"start": pd.date_range("2026-03-06", periods=96, freq="h"), "calls": 10})
    with pytest.raises(NoAnswerError, match="2026-03-06"):
        dimension.plan(table, **EMAIL, open="Mon-Fri 09:00-17:00")
    table = table.assign(start=table["start"] - pd.Timedelta(days=4))
    result = dimension.plan(table, **EMAIL, open="Mon-Fri 09:00-17:00")
    assert ((result.rows["servers"] > 0) == table["start"].dt.hour.between(9, 16)).all()
    assert any("70 items arrive after" in warning for warning in result.warnings)


def test_the_peak_backlog_is_of_all_queues_and_includes_the_opening():
    one = hours([0], [160, 0, 0, 0])
    two = pd.concat([one.assign(queue=name) for name in "AB"], ignore_index=True)
    assert dimension.plan(two, **EMAIL).evidence.backlog.peak == 240
    assert dimension.plan(hours([0], [10] * 4), **EMAIL, opening_backlog=200).evidence.backlog.peak == 200


def test_less_available_agents_take_as_many_hours_as_slower_ones():
    table = hours([0, 1], [60] * 8)
    away = dimension.plan(table, **EMAIL, availability="80%")
    slow = dimension.plan(table, **EMAIL | {"handle_time": "7.5min"})
    assert away.decision.server_hours == pytest.approx(slow.decision.server_hours, rel=0.02)
