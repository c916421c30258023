"""Today's projection agrees with arithmetic, with a chain solved in time, and with a separate simulation."""

import heapq
from functools import cache
from itertools import product

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import sparse, stats
from scipy.sparse.linalg import expm_multiply

import dimension
from dimension.planning.today import projection

LEVEL = {"min_service_level": 0.8, "answer_within": "20s"}
HABITS = {"patience": "3min", "redial": 0.5, "redial_time": "10min"}


def table(calls, start="2026-03-02 11:00", minutes=30, **more):
    starts = pd.date_range(start, periods=len(calls), freq=f"{minutes}min")
    return pd.DataFrame({"start": starts, "interval_minutes": minutes, "calls": calls, **more})


def plan(rows, **asked):
    return dimension.plan(rows, **{"handle_time": "4min", "workers": 1, "replications": 20} | asked)


def today(rows, **asked):
    return plan(rows, **asked).evidence.today.queues[0]


def near(outlook, name, exact):
    """Say whether an exact value is within twice the reach of the 95% interval."""
    low, high = outlook.intervals[name]
    return abs(outlook.measures[name] - exact) <= high - low


@cache
def chain(agents, rate, redial):
    """Return the states (busy, waiting, orbit), and a generator whose last two states count hang-ups and calls."""
    states = list(product(range(4 if redial else 8), range(18), range(16 if redial else 1)))
    place, size = {state: k for k, state in enumerate(states)}, len(states)
    moves = []
    for (busy, waiting, orbit), k in place.items():
        joined = (busy + 1, waiting) if busy < agents else (busy, waiting + 1)
        freed = (busy, waiting - 1) if waiting and busy <= agents else (busy - 1, waiting)
        for to, speed in [
            ((*joined, orbit), rate),
            ((*joined, orbit - 1) if rate else (busy, waiting, orbit - 1), orbit / 600),
            ((*freed, orbit), busy / 240),
            ((busy, waiting - 1, orbit + 1), waiting * redial / 180),
            ((busy, waiting - 1, orbit), waiting * (1 - redial) / 180),
        ]:
            if speed and to in place:
                moves += [(speed, place[to], k), (-speed, k, k)]
        moves += [(waiting / 180, size, k), (rate and rate + orbit / 600, size + 1, k)]
    speeds, *cells = zip(*moves, strict=True)
    taken = [place[b + (n := min(w, max(agents - b, 0))), w - n, o] for b, w, o in states]
    joining = sparse.csr_array((np.ones(size + 2), ([*taken, size, size + 1], np.arange(size + 2))))
    return place, sparse.csr_array((speeds, cells), shape=joining.shape), joining


def hang_ups_and_calls(on_duty, staff, calls, seconds, waiting, redial=0.0, orbit=0.0):
    place = chain(on_duty, 0, redial)[0]
    law = np.zeros(len(place) + 2)
    for count in range(16 if redial else 1):
        law[place[on_duty, waiting, count]] = stats.poisson.pmf(count, orbit)
    for agents, count, span in [*zip(staff, calls, [seconds] * len(calls), strict=True), (staff[-1], 0, 900)]:
        _, moves, joining = chain(agents, count / seconds, redial)
        law = expm_multiply(moves * span, joining @ law)
    return law[-2], law[-1] + waiting


def test_the_rest_of_the_day_starts_from_the_queue_and_from_those_who_will_redial():
    morning = table([40], "2026-03-02 10:50", 10, abandoned=12)
    rows = table([6, 4], minutes=10, agents=[2, 3])
    found = today(rows, so_far=morning, waiting=6, max_abandoned=0.9, replications=1000, **HABITS)
    assert found.redialing == pytest.approx(0.5 * 12 * (1 - np.exp(-1)))
    hung_up, calls = hang_ups_and_calls(2, [2, 3], [6, 4], 600, 6, 0.5, found.redialing)
    assert near(found.projected, "abandoned", (12 + hung_up) / (40 + calls))
    without = hang_ups_and_calls(2, [2, 3], [6, 4], 600, 6, 0.5)
    assert not near(found.projected, "abandoned", (12 + without[0]) / (40 + without[1]))


def test_no_fewer_extra_hours_meet_the_target_in_the_exact_chain():
    calls, asked = [12, 18, 6], {"patience": "3min", "max_abandoned": 0.2, "replications": 200}
    result = plan(table(calls, minutes=15), on_duty=3, waiting=5, so_far="calls=20,abandoned=25%", **asked)

    def abandoned(extra):
        hung_up, attempts = hang_ups_and_calls(3, [3 + more for more in extra], calls, 900, 5)
        return (5 + hung_up) / (20 + attempts)

    chosen = result.rows["extra_servers"].tolist()
    fewer = [extra for extra in product(range(5), repeat=3) if sum(extra) == sum(chosen) - 1]
    assert abandoned(chosen) <= 0.2 < min(map(abandoned, fewer))
    assert result.decision.extra_hours == sum(chosen) / 4


def other_simulation(random, staff, calls, waiting, error):
    """Return the calls answered in time and all calls. Nobody hangs up, and the staffing never falls."""
    counts = random.poisson(np.multiply(calls, random.gamma(error**-2, error**2)))
    arrivals = np.sort(1800 * (np.repeat(np.arange(len(calls)), counts) + random.random(counts.sum())))
    free = [*random.exponential(240, staff[0]), *np.repeat(1800.0 * np.arange(len(calls)), np.diff(staff))]
    heapq.heapify(free)
    # The callers in the queue came at the usual pace.
    arrivals, in_time = np.r_[-np.arange(waiting, 0, -1) * 1800 / calls[0], arrivals], 0
    for arrival, length in zip(
        arrivals.tolist(), random.exponential(240, len(arrivals)).tolist(), strict=True
    ):
        start = max(arrival, free[0])
        heapq.heapreplace(free, start + length)
        in_time += start - arrival <= 20
    return in_time, len(arrivals)


@pytest.mark.parametrize("assurance", [None, 0.8])
def test_a_separate_simulation_confirms_the_projection_and_the_extra_hours(assurance):
    calls, random = [40, 70, 110], np.random.default_rng(5)
    rows = table(calls, agents=[5, 10, 16], forecast_error=0.08)
    result = plan(rows, so_far="100,76%", waiting=4, assurance=assurance, replications=200, **LEVEL)
    found = result.evidence.today.queues[0]
    for outlook, extra in ((found.projected, 0), (found.with_extra, result.rows["extra_servers"])):
        staff = [5, *(rows["agents"] + extra)]
        days = np.array([other_simulation(random, staff, calls, 4, 0.08) for _ in range(600)]) + np.array(
            [76, 100]
        )
        levels = days[:, 0] / days[:, 1]
        assert near(outlook, "service_level", days[:, 0].sum() / days[:, 1].sum())
        assert outlook.chance == pytest.approx((levels >= 0.8).mean(), abs=0.07)
        assert outlook.ranges.service_level == pytest.approx(np.quantile(levels, [0.1, 0.9]), abs=0.04)
    assert found.with_extra.met and not found.projected.met
    if assurance:
        assert 0.8 <= found.with_extra.chance < 0.87
    else:
        assert 0.8 <= found.with_extra.measures.service_level < 0.825


def test_the_day_is_the_mean_of_its_parts_by_their_calls():
    rows, asked = table([60, 90]), {"on_duty": 14, **LEVEL}
    rest = today(rows, **asked).projected.measures.service_level
    days = [
        today(rows, so_far=(calls, 0.9), **asked).projected.measures.service_level for calls in (100, 700)
    ]
    to_come = [calls * (0.9 - day) / (day - rest) for calls, day in zip((100, 700), days, strict=True)]
    assert to_come[0] == pytest.approx(to_come[1]) and to_come[0] == pytest.approx(150, rel=0.05)


def test_a_lost_day_and_a_day_that_is_ahead_are_called_so():
    lost = plan(table([60, 90]), on_duty=12, so_far="1,240,76%", waiting=10, **LEVEL)
    found = lost.evidence.today.queues[0]
    assert found.best.service_level == pytest.approx((1240 * 0.76 + 160) / 1400)
    assert (
        not found.reachable and lost.decision.extra_hours is None and lost.rows["extra_servers"].isna().all()
    )
    assert "can no longer be met" in " ".join(repr(lost).split())
    ahead = plan(table([60, 90]), on_duty=12, so_far="1240,95%", **LEVEL)
    assert ahead.decision.extra_hours == 0 and "ahead of target" in " ".join(repr(ahead).split())
    rest = " ".join(repr(plan(table([60, 90]), on_duty=20, **LEVEL)).split())
    assert rest.startswith("The rest of today, from 11:00,") and "already taken are not counted" in rest


@pytest.mark.parametrize(
    ("staff", "expected"),
    [
        (pd.DataFrame({"time": ["10:00", "11:00", "12:00"], "agents": [3, 20, 22]}), [20, 20, 22]),
        (table([0] * 6, minutes=15, on_duty=[20, 23, 20, 20, 20.5, 20.5]), [21.5, 20, 20.5]),
        (table([0] * 48, "2026-03-01 00:00", 60, agents=range(48)), [35, 35, 36]),
        (
            pd.DataFrame({"start": ["08:00", "11:45"], "end": ["16:00", "20:00"], "agents": [20, 4]}),
            [20, 22, 24],
        ),
        (
            pd.DataFrame(
                {
                    "weekday": ["Mon", "Mon", "Tue", "Tue"],
                    "time": ["11:00", "12:00"] * 2,
                    "staff": [20, 21, 1, 1],
                }
            ),
            [20, 20, 21],
        ),
    ],
)
def test_the_people_on_duty_may_come_in_other_intervals(staff, expected):
    result = plan(table([60, 90, 70]), on_duty=staff, **LEVEL)
    assert result.rows["on_duty_servers"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    "columns",
    [
        {"service_level": ["10%", "50%", "90%", "10%"]},
        {"Service level": [10, 50, 90, 10]},
        {"answered_within": [1, 50, 270, 1]},
        {"Service level 60 seconds": 1.0, "Service level 20 seconds": [0.1, 0.5, 0.9, 0.1]},
        {"Calls answered in 20s": [1, 50, 270, 1]},
    ],
)
def test_only_todays_earlier_rows_count(columns):
    starts = pd.to_datetime(["2026-03-01 10:30", "2026-03-02 10:00", "2026-03-02 10:30", "2026-03-02 11:00"])
    history = table([500, 100, 300, 70], **columns).assign(start=starts)
    result = plan(table([60, 90]), on_duty=20, so_far=history, **LEVEL)
    so_far = result.evidence.today.queues[0].so_far
    assert (so_far.source, so_far.calls, so_far.measures.service_level) == ("table", 400, pytest.approx(0.8))
    assert any("70 calls" in note for note in result.warnings)


@pytest.mark.parametrize(
    ("formula", "level"), [("offered", 0.5), ("exclude-short", 2 / 3), ("answered", 2 / 3)]
)
def test_a_log_gives_its_own_waits(formula, level):
    arrivals = pd.Timestamp("2026-03-02 10:00:07") + pd.to_timedelta(np.arange(40) * 83, unit="s")
    log = pd.DataFrame({"arrival": arrivals, "wait_seconds": [0, 20, 70, 5] * 10})
    log = log.assign(
        handle_time_seconds=[200, 250, 300, 0] * 10, outcome=(["answered"] * 3 + ["abandoned"]) * 10
    )
    asked = {"service_level_formula": formula, "max_asa": "40s", **LEVEL, **HABITS}
    found = today(table([60, 90]), on_duty=20, so_far=log, **asked)
    assert found.so_far.source == "log" and dict(found.so_far.measures) == {
        "service_level": pytest.approx(level),
        "asa": pytest.approx(30),
    }
    assert found.redialing == pytest.approx(0.5 * np.exp(-(3593 - 83 * np.arange(3, 40, 4)) / 600).sum())


def test_a_morning_without_a_service_level_is_simulated_and_a_what_if_leaves_it_alone():
    history = table([150] * 12, "2026-03-02 05:00", agents=22)
    result = plan(
        table([60]), on_duty=20, so_far=history, patience="3min", what_if="handle_time=+20%", **LEVEL
    )
    so_far = result.evidence.today.queues[0].so_far
    steady = dimension.evaluate(
        arrival_rate="5/min", handle_time="4min", servers=22, patience="3min", answer_within="20s"
    )
    assert so_far.measures.service_level == pytest.approx(steady.measures.service_level, abs=0.03)
    assert so_far.source == "simulated" and any(
        "simulated from its calls" in note for note in result.warnings
    )
    assert result.evidence.what_ifs[0].today.queues[0].so_far == so_far


@pytest.mark.parametrize(("level", "doubts"), [(0.6, ["hopeful"]), (0.87, []), (1.0, ["gloomy"])])
def test_a_morning_that_the_model_cannot_repeat_draws_a_warning(level, doubts):
    history = table([150] * 6, "2026-03-02 08:00", agents=23, service_level=level)
    warnings = " ".join(plan(table([60]), on_duty=20, so_far=history, patience="3min", **LEVEL).warnings)
    assert [word for word in ("hopeful", "gloomy") if word in warnings] == doubts


def test_queues_later_days_wages_and_what_ifs_compose(tmp_path):
    days = pd.concat([table([60, 90]), table([50, 50], "2026-03-03 11:00")])
    rows = pd.concat([days.assign(queue="a"), days.assign(queue="b")], ignore_index=True)
    asked = {"wage": 20, "shrinkage": "20%", "what_if": "a.calls=+30%", **LEVEL, **HABITS}
    result = plan(rows, on_duty="a=8,b=20", waiting={"a": 5}, **asked)
    extra, decision = result.rows["extra_servers"], result.decision
    assert extra[:2].sum() > 0 and extra[4:6].sum() == 0 and extra[[2, 3, 6, 7]].isna().all()
    assert (
        decision.extra_hours == extra.sum() / 2 == sum(s.hours for s in result.evidence.today.queues[0].spans)
    )
    assert decision.extra_wages == pytest.approx(20 * decision.extra_hours / 0.8)
    assert result.evidence.what_ifs[0].difference.extra_hours > 0
    assert result.rows["servers"].equals(plan(rows, **LEVEL, **HABITS).rows["servers"])
    assert "on_duty" in result.inputs["plan"] and "on_duty" not in result.saved_scenario()["plan"]
    result.report(tmp_path / "today.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "today.xlsx")["Intervals"]
    assert next(c for c in sheet.iter_cols(values_only=True) if c[0] == "Extra agents today")[1:3] == (
        *extra[:2],
    )


def test_limits_on_each_interval_take_extra_agents_even_on_a_day_that_is_ahead():
    result = plan(table([15, 120]), on_duty=17, so_far="5000,99%", max_occupancy=0.8, min_staff=18, **LEVEL)
    assert result.rows["extra_servers"].tolist() == [1, 3]


@pytest.mark.parametrize("system", [{}, {"lines": 10, "wrap_up": "60s"}, {"concurrency": 2, "on_duty": 4}])
def test_a_long_even_day_forgets_its_start(system):
    asked = {"on_duty": 8, "patience": "3min", "answer_within": "20s"} | system
    found = today(table([55] * 20), waiting=1, min_service_level=0.1, **asked)
    steady = dimension.evaluate(
        arrival_rate="110/h", handle_time="4min", servers=asked.pop("on_duty"), **asked
    )
    assert near(found.projected, "service_level", steady.measures.service_level)


def test_the_report_has_its_charts(tmp_path, monkeypatch):
    monkeypatch.setattr(projection, "_MOST_RUNS", 20)
    plan(table([60, 90]), on_duty=10, so_far="100,76%", replications=None, **LEVEL).report(
        tmp_path / "today.html"
    )
    page = (tmp_path / "today.html").read_text(encoding="utf-8")
    assert page.count("<figure") == 2 and "can still be met" in page


@pytest.mark.parametrize(
    ("asked", "field", "words"),
    [
        ({"on_duty": None, "waiting": 3}, "on_duty", "add a column of agents"),
        ({"on_duty": table([0], agents=9)}, "on_duty", "on duty at 11:30"),
        ({"on_duty": table([0, 0], scheduled=9)}, "on_duty", "column of agents"),
        ({"on_duty": -1}, "on_duty", "-1"),
        ({"waiting": "sales=3"}, "waiting", "no queue 'sales'"),
        ({"waiting": 9, "waiting_places": 5}, "waiting", "only 5 places"),
        ({"so_far": "1240"}, "so_far", "1240,76%"),
        ({"so_far": "1240,76"}, "so_far", "write 76%"),
        ({"so_far": "1240,76%", "max_asa": "20s"}, "so_far", "lacks asa"),
        (
            {"so_far": table([9, 9], "2026-03-01 10:00", service_level=0.8)},
            "so_far",
            "no calls on 2026-03-02",
        ),
        (
            {"so_far": table([9], "2026-03-02 10:30"), "on_duty": table([0, 0], agents=9)},
            "so_far",
            "at 10:30",
        ),
        ({"so_far": "99,76%", "what_if": "answer_within=30s"}, "what_if", "counted in another way"),
        ({"refine": True}, "refine", "simulated anyway"),
        ({"min_service_level": None, "max_occupancy": 0.8}, "on_duty", "target on the calls"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(asked, field, words):
    with pytest.raises(dimension.InputError, match=words) as caught:
        plan(table([60, 90]), **{"on_duty": 20, **LEVEL} | asked)
    assert caught.value.field == field
