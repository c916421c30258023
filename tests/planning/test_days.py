"""Plans over whole days: simulation, refining and shifts."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import dimension
from dimension.errors import InputError, LimitError, NoAnswerError
from dimension.models.call_center import CallCenter
from dimension.objectives.targets import Target
from dimension.planning.days.interval_rule import refine_intervals
from dimension.planning.days.period import Period
from dimension.planning.days.stretch import opening_periods
from dimension.planning.days.verify import simulate_periods
from dimension.planning.workforce.shifts import cheapest_cover
from dimension.simulation.settings import Settings
from dimension.solvers.registry import exact_solver

CALLERS = {
    "handle_time": "4min",
    "patience": "2min",
    "redial": 0.6,
    "redial_time": "10min",
    "answer_within": "20s",
}
LEVEL = [Target("service_level", True, 0.8)]
MONDAY = pd.Timestamp("2026-03-02")


def day(calls, servers, *, start=8.0, length=1800, queue=None, **fields):
    def model(count):
        return CallCenter(**CALLERS | fields, arrival_rate=f"{count}/{length}s") if count else None

    moments = [MONDAY + pd.Timedelta(seconds=start * 3600 + k * length) for k in range(len(calls))]
    return [Period(k + 2, queue, moments[k], length, model(calls[k]), servers[k]) for k in range(len(calls))]


def simulate(periods, targets, settings, search=None):
    return simulate_periods(
        periods, targets, settings, lambda work, jobs, _: [*map(work, jobs)], search=search
    )


def test_a_changing_day_follows_the_forward_equations():
    calls, servers, size = [10, 40, 0, 15], [2, 4, 0, 3], 40
    periods = day(calls, servers, length=600, redial=0, waiting_places=0, patience=None)
    simulated = simulate(
        periods,
        [Target("blocked_attempts", False, 0.5)],
        Settings(replications=2000, confidence=0.999),
    )
    law = np.eye(size)[0]
    for k, (count, staff) in enumerate(zip(calls, servers, strict=True)):
        busy = np.arange(size)
        rates = np.diag(count / 600 * (busy[:-1] < staff), 1) + np.diag(busy[1:] / 240, -1)
        step, blocked = expm((rates - np.diag(rates.sum(axis=1))) * 0.5), 0.0
        for _ in range(1200):
            law = law @ step
            blocked += law[staff:].sum() / 1200
        low, high = (simulated.columns[f"simulated_blocked_attempts_{end}"][k] for end in ("low", "high"))
        assert low < blocked < high if count else low is None


def test_an_operation_that_never_closes_is_in_its_steady_state_throughout():
    periods = day([60] * 4, [3] * 4, start=0, length=21_600, handle_time="20min", patience="10min")
    model = periods[0].model.with_counts(servers=3)
    simulated = simulate(periods, LEVEL, Settings(replications=600, confidence=0.999))
    exact = exact_solver(model).solve(model).measures["service_level"]
    bounds = zip(
        simulated.columns["simulated_service_level_low"],
        simulated.columns["simulated_service_level_high"],
        strict=True,
    )
    assert all(low < exact < high for low, high in bounds)


def test_callers_wait_or_fail_while_nobody_is_on_duty():
    periods = day([20, 20, 20], [0, 60, 0], patience=None, redial=0)
    simulated = simulate(periods, [*LEVEL, Target("asa", False, 20)], Settings(replications=200))
    assert simulated.columns["holds"] == [False, True, False]
    assert simulated.columns["simulated_asa"][0] == pytest.approx(900, rel=0.05)
    assert simulated.columns["simulated_service_level"][2] == 0


def test_after_a_sharp_peak_the_refined_plan_holds_where_erlang_a_does_not():
    calls = [40, 60, 260, 300, 90, 50, 40]
    table = pd.DataFrame(
        {"start": pd.date_range("2026-03-02 08:00", periods=len(calls), freq="30min"), "calls": calls}
    )
    plan = dimension.plan(
        table, **CALLERS, min_service_level=0.8, refine=True, simulate={"replications": 300}
    ).rows

    def fresh_misses(servers):
        return simulate(day(calls, list(servers)), LEVEL, Settings(seed=77, replications=600)).summary[
            "misses"
        ]

    assert fresh_misses(plan["servers"]) == 0
    assert fresh_misses(plan["erlang_a_servers"]) >= 3
    assert fresh_misses(plan["unrefined_servers"]) >= 1
    assert fresh_misses(plan["servers"] - 2) >= 5


def test_refining_reaches_one_plan_from_above_and_from_below():
    calls, settings = [30, 120, 40, 30], Settings(replications=200)
    found = [simulate(day(calls, [start] * 4), LEVEL, settings, refine_intervals) for start in (1, 45)]
    assert all(simulated.summary["misses"] == 0 for simulated in found)
    assert abs(sum(found[0].servers) - sum(found[1].servers)) <= 2


def test_refining_mends_a_miss_that_an_earlier_interval_causes():
    targets = [Target("redial_share", False, 0.05)]
    simulated = simulate(day([200, 10], [26, 5]), targets, Settings(replications=100), refine_intervals)
    assert simulated.columns["holds"] == [True, True]
    assert simulated.servers[0] > 26
    assert simulated.servers[1] < simulated.servers[0] < 45


def test_opening_periods_end_at_gaps_nights_and_other_queues():
    night = day([5, 0, 5, 0, 0, 0, 0, 5, 0], [1, 0, 1, 0, 0, 0, 0, 1, 0])
    later, other = day([5, 5], [1, 1], start=20), day([5, 5], [1, 1], queue="sales")
    found = opening_periods([*night, *later[::-1], *other])
    assert [list(part.places) for part in found] == [[0, 1, 2], [7], [10, 9], [11, 12]]


def test_the_hour_that_comes_twice_does_not_end_a_stretch():
    assert len(opening_periods(day([5] * 4, [1] * 4, start=1) + day([5] * 4, [1] * 4, start=2))) == 1


def test_what_cannot_be_simulated_is_refused():
    with pytest.raises(LimitError, match="calls"):
        simulate(day([3e7], [1]), LEVEL, Settings())
    with pytest.raises(InputError, match="min_occupancy"):
        table = pd.DataFrame({"start": ["09:00", "09:30"], "calls": 30})
        dimension.plan(table, handle_time="4min", min_occupancy=0.5, max_asa="30s", refine=True)


@pytest.mark.parametrize("seed", range(5))
def test_the_cover_is_as_cheap_as_any(seed):
    random = np.random.default_rng(seed)
    spans = [(0, 3), (3, 6), *(sorted(random.choice(7, 2, replace=False)) for _ in range(3))]
    costs, needed = random.integers(1, 9, 5), random.integers(0, 4, 6)
    shifts = pd.DataFrame(
        [(f"{8 + a}:00", f"{8 + b}:00", cost) for (a, b), cost in zip(spans, costs, strict=True)]
    )
    found = cheapest_cover(
        day([1] * 6, [1] * 6, length=3600), list(needed), shifts.set_axis(["start", "end", "cost"], axis=1)
    )
    links = np.array([[a <= hour < b for a, b in spans] for hour in range(6)])
    rosters = np.array(list(itertools.product(range(4), repeat=5)))
    assert found.summary["cost"] == (rosters @ costs)[(rosters @ links.T >= needed).all(axis=1)].min()
    assert (found.on_duty >= needed).all()


def test_a_night_shift_runs_into_the_next_day(tmp_path):
    path = tmp_path / "shifts.csv"
    path.write_text(
        "Shift;Start;Length;Cost;Max people\nnight;22:00;8;90,5;\nday;06:00;16h;100;2\nextra;06:00;16:00;150;\n"
    )
    found = cheapest_cover(day([1] * 24, [1] * 24, start=0, length=3600), [1] * 6 + [3] * 16 + [2] * 2, path)
    assert found.table.drop(columns="queue").to_numpy().tolist() == [
        ["2026-03-01", "night", 1, 90.5, "22:00", "06:00"],
        ["2026-03-02", "night", 2, 181, "22:00", "06:00"],
        ["2026-03-02", "day", 2, 200, "06:00", "22:00"],
        ["2026-03-02", "extra", 1, 150, "06:00", "22:00"],
    ]


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"end": "08:45"}, NoAnswerError, r"no shift covers row 3 \(2026-03-02 08:30\)"),
        ({"max": 2}, NoAnswerError, "needs 3 people"),
        ({"cost": -1}, InputError, "negative"),
        ({"cost": math.nan}, InputError, "not a cost"),
        ({"start": "soon"}, InputError, "soon"),
    ],
)
def test_a_cover_that_cannot_be_had_is_explained(change, error, words):
    with pytest.raises(error, match=words):
        cheapest_cover(
            day([1, 1], [1, 1]),
            [1, 3],
            pd.DataFrame([{"start": "08:00", "end": "09:00", "cost": 1} | change]),
        )


def test_shifts_need_starts():
    periods = [replace(period, start=None) for period in day([1], [1])]
    with pytest.raises(InputError, match="start"):
        cheapest_cover(periods, [1], pd.DataFrame([{"start": "08:00", "end": "09:00", "cost": 1}]))


def test_the_page_marks_misses_and_lists_shifts(run, tmp_path):
    (tmp_path / "day.csv").write_text("start,calls\n08:00,300\n08:30,30\n09:00,0\n09:30,30\n")
    (tmp_path / "shifts.csv").write_text("name,start,end,cost\nall,08:00,10:00,10\n")
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in CALLERS.items())
    result = run(
        f"plan day.csv {flags} --min-service-level 80% --verify --shifts shifts.csv --customers 20000"
    )
    assert "(miss)" in result.out
    assert "cheapest cover" in result.out
    assert "first in row 3 (08:30)" in result.err
