"""Each option of the call center, exactly and in the simulator, which shares no logic with the solver."""

import pytest

import dimension
from dimension import CallCenter
from dimension.simulation.estimates import estimate
from dimension.simulation.timed import timetable_of

CENTER = {"servers": 6, "arrival_rate": 1.5, "handle_time": 4, "patience": 2, "redial": 0.6, "redial_time": 5}
OPTIONS = [
    {"answer_within": [0.5, 0.1, 2, 0], "service_level_formula": "exclude-short"},
    {"answer_within": [0.5, 1], "service_level_formula": "include-short", "short_abandon": 0.2},
    {"answer_within": 0.5, "service_level_formula": "answered", "waiting_places": 2},
    {"answer_within": 0.5, "service_level_formula": "exclude-short", "lines": 8},
    {"answer_within": 0.5, "lines": 5},
    {"answer_within": 0.5, "lines": 8, "patience": "unlimited", "redial": 1, "arrival_rate": 1},
]


def _assert_agree(exact, sampled, names=None):
    for name in names or exact.measures:
        low, high = sampled.intervals[name]
        assert abs(exact.measures[name] - sampled.measures[name]) <= high - low + 1e-9, name


@pytest.mark.parametrize("options", OPTIONS)
def test_an_option_agrees_with_the_simulator(options):
    fields = CENTER | options
    _assert_agree(dimension.evaluate(fields), dimension.simulate(fields, customers=300_000, seed=1))


def test_one_agents_chats_agree_with_the_simulator():
    fields = CENTER | {"servers": 1, "handle_times": [4, 5, 7], "arrival_rate": 0.3, "answer_within": 0.5}
    _assert_agree(dimension.evaluate(fields), dimension.simulate(fields, customers=200_000, seed=1))


@pytest.mark.parametrize("patience", [2, "unlimited"])
def test_chats_that_do_not_slow_are_so_many_more_agents(patience):
    fields = CENTER | {"answer_within": 0.5, "patience": patience, "arrival_rate": 1.2}
    chats = fields | {"servers": 3, "concurrency": 2}
    calls, exact = dimension.evaluate(fields), dimension.evaluate(chats)
    names = [name for name in calls.measures if name != "occupancy"]
    assert [exact.measures[name] for name in names] == pytest.approx([calls.measures[name] for name in names])
    sampled = dimension.simulate(chats, customers=200_000, seed=1)
    _assert_agree(exact, sampled, names)
    assert calls.measures.occupancy < sampled.measures.occupancy < exact.measures.occupancy


def test_never_moving_a_chat_costs_little():
    fields = {
        "servers": 8,
        "arrival_rate": 2,
        "patience": 3,
        "handle_times": [6, 8, 10],
        "answer_within": 1 / 3,
    }
    exact, sampled = dimension.evaluate(fields), dimension.simulate(fields, customers=200_000, seed=1)
    for name, gap in (("service_level", 0.01), ("abandoned", 0.003), ("occupancy", 0.025)):
        assert sampled.measures[name] == pytest.approx(exact.measures[name], abs=gap)
    assert "never moves one" in dimension.evaluate(fields, verify=True, customers=50_000).warnings[0]


@pytest.mark.parametrize("options", [OPTIONS[0], OPTIONS[2], {"answer_within": 0.5, "concurrency": 3}])
def test_a_long_day_settles_to_each_periods_steady_state(options):
    fields = CENTER | options
    staff = [3, 2] if "concurrency" in options else [7, 5]
    day = timetable_of([CallCenter(**fields)] * 2, [3000.0, 3000.0])
    totals = day.replicate(staff, 1, 20)
    for period, servers in enumerate(staff):
        exact = dimension.evaluate(fields, servers=servers).measures
        for name in exact.keys() - {"occupancy"}:
            found = estimate(day.statistics[name], totals, 0.9999, 1e4)
            assert found.low[period] - 1e-3 <= exact[name] <= found.high[period] + 1e-3, name


@pytest.mark.parametrize(("lines", "wrap_up"), [(8, 1), (5, 2)])
def test_wrap_up_frees_a_line_about_as_the_formula_says(lines, wrap_up):
    fields = CENTER | {"arrival_rate": 1.2, "answer_within": 0.5, "lines": lines, "wrap_up": wrap_up}
    rough, sampled = dimension.evaluate(fields), dimension.simulate(fields, customers=200_000, seed=1)
    assert "approximation" in rough.method.name
    assert rough.measures.blocked_attempts == pytest.approx(sampled.measures.blocked_attempts, rel=0.25)
    assert rough.measures.service_level == pytest.approx(sampled.measures.service_level, abs=0.015)
    assert (
        sampled.measures.blocked_attempts
        < dimension.evaluate(fields, wrap_up=0).measures.blocked_attempts / 2
    )
