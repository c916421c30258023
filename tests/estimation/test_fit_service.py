"""What a fit finds about reconnects, pauses and availability, against a small simulator written here."""

import heapq
import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dimension
from dimension import fit
from dimension.errors import InputError
from dimension.estimation.achieved import achieved
from dimension.estimation.fit import finer_habits, fit_log
from dimension.estimation.redials import fit_returns
from dimension.estimation.staffing import fit_pause
from dimension.readers.log import read_log
from dimension.reporting.pages.fit import build

DATA = Path(__file__).parents[3] / "shared" / "data"
GOAL = {"min_service_level": "80%", "answer_within": "20s"}
RATE = 0.04


@pytest.fixture(autouse=True)
def _short_calibrations(monkeypatch):
    monkeypatch.setattr("dimension.estimation.calibration._CALLS", 50_000)


@cache
def simulated(days=3, redial=0.5, again=0.5, reconnect=0.0, delays=(300,), customers=3000, agents=9, pause=0):
    """Calls take 200 s and callers wait 120 s. Customers differ in how often they call."""
    rng, rows, free = np.random.default_rng(0), [], [(0.0, k) for k in range(agents)]
    times, weights = rng.uniform(0, days * 86400, round(RATE * days * 86400)), rng.exponential(size=customers)
    callers = rng.choice(customers, len(times), p=weights / weights.sum()) + 1
    due = sorted(
        (time, caller, redial) for time, caller in zip(times.tolist(), callers.tolist(), strict=True)
    )
    while due and due[0][0] < days * 86400:
        time, caller, chance = heapq.heappop(due)
        wait, patience, work = max(free[0][0] - time, 0), rng.exponential(120), rng.exponential(200)
        if wait > patience:
            rows.append((time, patience, 0, "abandoned", caller, None))
            end, then = time + patience, again
        else:
            rows.append((time, wait, work, "answered", caller, f"agent {free[0][1]}"))
            end, chance, then = time + wait + work, reconnect, redial
            heapq.heapreplace(free, (end + rng.uniform(0, 2 * pause), free[0][1]))
        if rng.random() < chance:
            heapq.heappush(due, (end + rng.exponential(delays[len(rows) % len(delays)]), caller, then))
    log = pd.DataFrame(rows, columns=["arrival", "wait (s)", "handle time (s)", "outcome", "caller", "agent"])
    return log.assign(arrival=pd.Timestamp("2026-03-02") + pd.to_timedelta(log["arrival"], unit="s"))


def calls_of(**habits):
    return read_log(simulated(**habits), {}).calls


def report_of(log, agents):
    """Add up a log by the half hour."""
    answered = log["outcome"] == "answered"
    each = log.assign(
        start=log["arrival"].dt.floor("30min"),
        work=log["handle time (s)"].where(answered),
        in_time=answered & (log["wait (s)"] <= 20),
        hung_up=~answered,
    )
    sums = each.groupby("start", as_index=False).agg(
        calls=("outcome", "size"),
        handle_time_seconds=("work", "mean"),
        service_level=("in_time", "mean"),
        abandoned=("hung_up", "sum"),
    )
    return sums.assign(agents=agents)


def test_reconnects_are_found_and_taken_out_of_the_demand():
    answer = fit(simulated(reconnect=0.12, customers=500).drop(columns="agent"))
    for name, value in {
        "reconnect": 0.12,
        "redial": 0.5,
        "arrival_rate": RATE,
        "reconnect_time": 300,
    }.items():
        assert answer.measures[name] == pytest.approx(value, rel=0.02 if name == "arrival_rate" else 0.12), (
            name
        )
    assert answer.rows["fresh_calls"].sum() == pytest.approx(RATE * 3 * 86400, rel=0.02)
    assert "reconnect" in answer.decision.scenario and not answer.decision.finer
    assert "reconnects after service" in " ".join(answer.warnings)
    assert "counts as reconnects" in str(build(answer, True))


def test_frequent_customers_do_not_seem_to_reconnect():
    found = fit_returns(calls_of(customers=200))
    assert not found.reconnecting and not finer_habits(found)


def test_a_second_chance_and_two_phases_are_offered_as_fields():
    found = fit_returns(calls_of(redial=0.4, again=0.7, delays=(40, 1200), agents=7, customers=50_000))
    assert [own.value for own in found.by_failure] == pytest.approx([0.4, 0.7], abs=0.04)
    assert np.ravel(found.redials.phases) == pytest.approx([0.5, 40, 0.5, 1200], rel=0.2)
    center = dimension.CallCenter(
        arrival_rate="1/min", handle_time="1min", patience="1min", **finer_habits(found)
    )
    assert center.redial_time == pytest.approx(found.redials.delay.value, rel=0.01)


@pytest.mark.parametrize(("pause", "agents"), [(0, 9), (25, 9), (25, 12)])
def test_idle_time_is_no_part_of_the_pause(pause, agents):
    assert fit_pause(calls_of(days=2, pause=pause, agents=agents)).value == pytest.approx(pause, abs=1.5)


def test_a_log_gives_each_intervals_service_and_the_same_plan():
    log = simulated(days=1, pause=25)
    answer, sums = fit(log, answer_within="20s"), report_of(log, 9)
    rows = answer.rows
    np.testing.assert_allclose(rows["achieved_service_level"], sums["service_level"], atol=1e-4)
    assert rows["agents_on_duty"][1:-1].mean() == pytest.approx(9, abs=0.1)
    assert answer.measures.availability == pytest.approx(200 / 225, abs=0.03)
    assert answer.decision.scenario.handle_time == f"{answer.measures.handle_time:.4g}s"
    bare = rows.drop(columns=["agents_on_duty", "achieved_service_level", "asa_seconds"])
    plans = [
        dimension.plan(own[:6], answer.decision.scenario, **GOAL).rows["servers"] for own in (rows, bare)
    ]
    assert list(plans[0]) == list(plans[1])


def test_a_report_gives_a_scenario_with_limits(tmp_path):
    answer = fit(report_of(simulated(redial=0), agents=10), answer_within="20s")
    assert answer.measures.availability == pytest.approx(0.9, abs=0.015)
    assert answer.measures.patience == pytest.approx(120, rel=0.1)
    assert answer.measures.arrival_rate == pytest.approx(RATE)
    assert "Each hour's service level" in str(build(answer, True))
    for name in ("fitted.toml", "fitted.json"):
        answer.save(tmp_path / name)
        sized = dimension.size(tmp_path / name, min_service_level="80%")
        tried = [own.availability for name, _, own in sized.model.variations() if name == "availability"]
        assert tried == pytest.approx(answer.intervals.availability, abs=1e-4)
    again = dimension.size(json.loads(json.dumps(sized.to_dict())), patience="1h")
    assert "availability" in again.model.limits and "patience" not in again.model.limits


@pytest.mark.parametrize(
    ("is_report", "options", "said"),
    [
        (True, {}, "--answer-within"),
        (True, {"redial_window": "1h"}, "--redial-window is for a call log"),
        (True, {"model": "skills"}, "--model skills is for a call log"),
        (True, {"aht": "4min"}, "its own handle times"),
        (True, {"interval": "1h"}, "leave out --interval"),
        (True, {"answer_within": 20}, "add its unit"),
        (False, {"patience": "2min"}, "--patience is for an interval report"),
    ],
)
def test_refusals(is_report, options, said):
    log = simulated(days=1, pause=25)
    with pytest.raises(InputError) as refusal:
        fit(report_of(log, 9) if is_report else log, **options)
    assert said in refusal.value.message


def test_equal_rows_cannot_show_patience():
    starts = pd.date_range("2026-03-02 08:00", periods=4, freq="h")
    report = pd.DataFrame({"start": starts, "calls": 60, "agents": 6, "service level": "52%"})
    with pytest.raises(InputError, match="patience"):
        fit(report, answer_within="20s", aht="4min")


@pytest.mark.parametrize("limits", [{"patience": "2min"}, {"patience": ["3min", "1min"]}, {"patiense": []}])
def test_bad_limits(limits):
    scenario = {"arrival_rate": "1/min", "handle_time": "3min", "patience": "2min", "limits": limits}
    with pytest.raises(InputError, match="limits"):
        dimension.size(scenario, **GOAL)


@pytest.mark.skipif(not DATA.exists(), reason="the real centers' logs are not here")
def test_real_logs():
    """The logs are from VANAD Laboratories, and from Guedj and Mandelbaum at the Technion."""
    sums = pd.read_csv(DATA / "vanad-half-hours-01.csv", parse_dates=["start"], index_col="start")
    rows = (
        achieved(read_log(DATA / "vanad-2014-01.csv", {}).calls, 1800, 20).set_index("start").loc[sums.index]
    )
    assert (rows["agents"] - sums["agents"]).abs().mean() < 0.01
    assert (rows["service_level"] - sums["service_level"]).abs().mean() < 0.002
    found = fit_log(read_log(DATA / "technion-1999-march.txt", {"exclude_types": "IN,TT"}), 1800, None)
    assert found.returns.reconnects.chance.value == pytest.approx(0.07, abs=0.015)
    assert set(finer_habits(found.returns)) == {"redial", "redial_again", "retrial"}
