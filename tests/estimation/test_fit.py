"""Fitting call logs: against the simulator's known parameters, and against logs small enough to add up."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dimension
from dimension import fit
from dimension.errors import InputError
from dimension.estimation.staffing import Activity
from dimension.examples.call_log import sample_log
from dimension.models.call_center import CallCenter
from dimension.models.mmpp import Mmpp
from dimension.readers.intervals.reader import read_intervals
from dimension.readers.log import read_log
from dimension.readers.logs.calls import ABANDONED, ANSWERED, DIVERTED, Calls
from dimension.reporting.pages.fit import build
from dimension.simulation.timed import call_log

DATA = Path(__file__).parents[3] / "shared" / "data"
MONDAY = pd.Timestamp("2026-03-02")
TRUTH = {"arrival_rate": 0.04, "handle_time": 200, "patience": 120, "redial": 0.6, "redial_time": 300}


def simulated(days=3, seed=0, factors=None, period=None, **changes):
    """A log in which customers come back now and then, as real ones do."""
    model = CallCenter(**{"servers": 8, **TRUTH, **changes})
    log = call_log(model, duration=days * 86400, seed=seed, factors=factors, period=period)
    ids = np.random.default_rng(seed).integers(3000, size=log["customer"].max() + 1) + 5550100000
    columns = {
        "arrival": MONDAY + pd.to_timedelta(log["arrival"], unit="s"),
        "wait (s)": log["wait"],
        "handle time (s)": log["handle_time"],
        "outcome": np.array(["answered", "abandoned", "busy"])[log["outcome"]],
        "caller": ids[log["customer"]],
    }
    return pd.DataFrame(columns)


def covers(answer, name, value):
    low, high = answer.intervals[name]
    return low <= value <= high


@pytest.fixture(scope="module")
def sample():
    return pd.read_csv(io.StringIO(sample_log()))


def test_intervals_cover_the_truth():
    answers = [fit(simulated(seed=seed)) for seed in range(8)]
    for name, value in {**TRUTH, "handle_time_cv": 1}.items():
        assert sum(covers(answer, name, value) for answer in answers) >= 6, name
        assert np.mean([answer.measures[name] for answer in answers]) == pytest.approx(value, rel=0.03)
    assert all(answer.decision["mmpp"] is None for answer in answers)


@pytest.mark.parametrize(
    "changes", [{"redial_time": 1800}, {"redial": 1, "servers": 10}, {"waiting_places": 2}]
)
def test_other_habits(changes):
    answer = fit(simulated(days=6, **changes))
    for name, value in TRUTH.items():
        assert answer.measures[name] == pytest.approx(changes.get(name, value), rel=0.1)


def test_ordinary_repeat_calls_are_not_redials():
    log = simulated(redial=0)
    answer = fit(log.assign(caller=log["caller"] % 300 + 1))
    assert answer.measures["redial"] == 0
    assert "redial" not in answer.decision["scenario"]


def test_a_switchboard_is_left_out():
    log = simulated()
    answer = fit(log.assign(caller=log["caller"].where(log["caller"] % 4 > 0, 999)))
    assert answer.fitted.redials.heavy_ids == 1
    assert answer.measures["redial"] == pytest.approx(0.6, abs=0.04)


def test_ids_that_go_missing():
    log = simulated(days=6)
    queued_only = fit(log.assign(caller=log["caller"].where(log["wait (s)"] > 0, 0)))
    assert queued_only.measures["redial"] == pytest.approx(0.6, abs=0.05)
    assert fit(log.assign(caller=log["caller"] * (log["outcome"] != "answered"))).measures["redial"] is None
    at_random = fit(log.assign(caller=log["caller"] * (np.random.default_rng(0).random(len(log)) > 0.3)))
    assert covers(at_random, "redial", 0.6) and covers(at_random, "redial_time", 300)
    assert "carry a caller id" in " ".join(at_random.warnings)


def test_what_a_log_cannot_tell_is_left_out_and_said(sample):
    answer = fit(sample.drop(columns=["caller", "wait_seconds"]))
    assert answer.measures["redial"] is answer.measures["patience"] is None
    assert set(answer.decision["scenario"]) == {"model", "arrival_rate", "handle_time"}
    assert sum("cannot tell" in warning for warning in answer.warnings) == 2
    assert answer.rows["fresh_calls"].sum() == len(sample)
    assert "handle" in build(answer, True).headline


def test_a_daily_pattern_is_demand_and_not_bursts():
    answer = fit(
        simulated(days=5, factors=[0, 0, 0, 0, 1, 3, 1.5, 1.5, 0.5, 0, 0, 0], period=7200, servers=18)
    )
    assert answer.decision["mmpp"] is None
    assert answer.decision["peak_hour"] in (10, 11)
    assert answer.measures["peak_arrival_rate"] == pytest.approx(0.12, rel=0.08)
    peak = answer.rows[answer.rows["start"].dt.hour.isin([10, 11])]
    assert peak["fresh_calls"].mean() == pytest.approx(216, rel=0.04)
    assert peak["offered_calls"].mean() > 250


def test_bursts_are_fitted_as_an_mmpp():
    switches = np.cumsum(np.random.default_rng(0).exponential(1, 4000) * np.resize([2400, 800], 4000))
    factors = np.where(np.searchsorted(switches, np.arange(12 * 1440) * 60) % 2, 2.2, 0.6)
    answer = fit(simulated(days=12, factors=factors, period=60))
    mmpp = answer.fitted.bursts.mmpp
    assert mmpp.levels == pytest.approx((0.6, 2.2), rel=0.05)
    assert covers(answer, "burst_time", 600) and covers(answer, "burstiness", 0.48**0.5)
    model = Mmpp.from_mapping({**answer.decision["mmpp"], "handle_time": "200s", "redial_time": "5min"})
    assert model.total_rate() == pytest.approx(answer.measures["peak_arrival_rate"], rel=1e-2)
    assert build(answer, True).sections[-2].title == "Bursts"


def test_outputs_feed_size_and_plan(sample):
    answer = fit(sample)
    table = read_intervals(answer.rows)
    assert table.fresh and table.abandoned is None and set(table.length) == {1800}
    np.testing.assert_array_equal(
        [table.calls, table.handle_time], answer.rows[["fresh_calls", "handle_time_seconds"]].T
    )
    sized = dimension.size(answer.decision["scenario"], min_service_level="80%", answer_within="20s")
    assert 11 <= sized.to_dict()["decision"]["servers"] <= 14


def test_no_caller_id_reaches_an_output(tmp_path):
    log, path = simulated(days=1), tmp_path / "log.csv"
    shown = json.dumps(dimension.fit(log, backtest=log).to_dict(), allow_nan=False) + str(
        build(fit(log), True)
    )
    assert not any(str(caller) in shown for caller in set(log["caller"]))
    for column in ("arrival", "wait (s)", "outcome"):
        shifted = log.astype(str)
        shifted.loc[5:200, column] = "+1 5550100123"
        with pytest.raises(InputError, match="row 6") as refusal:
            fit(shifted)
        assert "5550" not in str(refusal.value)
    log.to_csv(path, header=False, index=False)
    with pytest.raises(InputError, match="header") as refusal:
        fit(path)
    assert "5550" not in str(refusal.value)


def test_layouts_of_a_log_agree(sample, tmp_path):
    start, served = pd.to_datetime(sample["arrival"]), sample["outcome"] == "answered"
    waited = start + pd.to_timedelta(sample["wait_seconds"], unit="s")
    ended = waited + pd.to_timedelta(sample["handle_time_seconds"], unit="s")
    moments = pd.DataFrame(
        {"Call Start": start, "Answer Time": waited.where(served), "End Time": ended, "ANI": sample["caller"]}
    )
    moments.sample(frac=1, random_state=0).to_csv(
        tmp_path / "log.csv", sep=";", index=False, encoding="utf-16"
    )
    coded = sample.assign(outcome=np.where(served, "A", "X"), arrival=(start - MONDAY).dt.total_seconds())
    flags = {"answered_values": "a", "abandoned_values": ["x"], "duration_unit": "s"}
    expected = fit(sample).measures
    for answer in (fit(tmp_path / "log.csv"), fit(coded, **flags)):
        for name in ("rows", "handle_time", "patience", "redial", "redial_time", "arrival_rate"):
            assert answer.measures[name] == pytest.approx(expected[name], rel=1e-3)


def test_asterisk_queue_log(tmp_path):
    path = tmp_path / "queue_log"
    path.write_text(
        "1772442000|NONE|NONE|NONE|QUEUESTART|\n"
        "1772442001|old.1|sales|SIP/1|COMPLETEAGENT|3|50|1\n"
        "1772442010|a.1|sales|NONE|ENTERQUEUE||5550101|1\n"
        '1772442012|b.1|sales|NONE|ENTERQUEUE||"anonymous|2\n'
        "1772442015|a.1|sales|SIP/2|RINGNOANSWER|5000\n"
        "1772442020|a.1|sales|SIP/1|CONNECT|10|a.2|2\n"
        "1772442042|b.1|sales|NONE|EXITWITHTIMEOUT|1|2|30\n"
        "1772442042|b.1|help|NONE|ENTERQUEUE||anonymous|1\n"
        "1772442049|b.1|help|NONE|ABANDON|1|1|7\n"
        "1772442120|a.1|sales|SIP/1|BLINDTRANSFER|200|default|10|100|1\n"
        "1772442130|c.1|sales|NONE|ENTERQUEUE||5550101|1\n"
    )
    log = read_log(path, {"timezone": "Europe/Paris"})
    assert list(log.calls.outcome) == [ANSWERED, ABANDONED]
    np.testing.assert_array_equal([log.calls.wait, log.calls.handle_time], [[10, 37], [100, np.nan]])
    assert log.calls.arrival[0] == 1772442010 + 3600
    assert sorted(int(rows[0]) for rows in log.left_out.values()) == [2, 11]
    assert list(read_log(path, {"queue": "sales"}).calls.outcome) == [ANSWERED, DIVERTED]


def test_technion_layout(tmp_path):
    path = tmp_path / "month.txt"
    lines = [
        "customer_id type date vru_entry vru_exit q_time outcome ser_time server",
        "7 PS 990301 23:59:55 0:00:05 20 AGENT 100 ANN",
        "7 TT 990301 9:00:00 9:00:02 0 AGENT 50 ANN",
        "0 PS 990301 8:00:00 8:00:09 0 HANG 0 NO_SERVER",
        "0 PS 990301 8:10:00 8:10:09 4 PHANTOM 3 NO_SERVER",
    ]
    path.write_text("\n".join(lines).replace(" ", "\t"))
    log = read_log(path, {})
    assert pd.Timestamp(log.calls.arrival[-1], unit="s") == pd.Timestamp("1999-03-02 00:00:05")
    assert list(log.calls.caller) == [-1, 0]
    assert [list(rows) for rows in log.left_out.values()] == [[5], [4]]
    assert len(read_log(path, {"exclude_types": "IN, tt"}).calls) == 1


@pytest.mark.parametrize(
    ("change", "options", "said"),
    [
        (lambda log: log.head(5), {}, "at least 10"),
        (lambda log: log.drop(columns="arrival"), {}, "--time-column"),
        (lambda log: log.drop(columns="handle_time_seconds"), {}, "--handle-time-column"),
        (lambda log: log.rename(columns={"wait_seconds": "wait"}), {}, "--duration-unit"),
        (lambda log: log.assign(outcome="odd"), {}, "--answered-values"),
        (lambda log: log.assign(outcome=""), {}, "no calls left"),
        (lambda log: log, {"interval": "7min"}, "divide a day"),
        (lambda log: log, {"exclude_types": "IN"}, "--queue-column"),
        (lambda log: log.assign(type="A"), {"exclude_types": "IN"}, "It has 'A'"),
        (lambda log: log, {"backtest": 3}, "path"),
    ],
)
def test_refusals(sample, change, options, said):
    with pytest.raises(InputError) as refusal:
        fit(change(sample), **options)
    assert said in refusal.value.message
    assert refusal.value.field or said == "path"


def test_staffing_against_a_count_second_by_second():
    rng = np.random.default_rng(0)
    agent = np.repeat(np.arange(4), 30)
    length, pause, wait = (rng.integers(low, high, (4, 30)) for low, high in ((30, 300), (0, 400), (0, 90)))
    ends = (length + pause).cumsum(axis=1) + 100
    starts = ends - length
    parts = {"arrival": starts - wait, "wait": wait, "handle_time": length}
    rest = dict.fromkeys(("row", "outcome", "caller", "kind"), 0 * agent)
    calls = Calls(**{name: part.ravel() * 1.0 for name, part in parts.items()}, agent=agent, **rest)
    activity = Activity(calls.where(np.argsort(calls.arrival)), np.array([0.0, 3600.0]))

    def count(first, last):
        seconds = np.arange(7200)
        return (
            ((first.reshape(-1, 1) <= seconds) & (seconds < last.reshape(-1, 1))).sum(axis=0).reshape(2, -1)
        )

    busy, queue = count(starts, ends), count(starts - wait, starts) > 0
    paused = count(ends[:, :-1], np.where(pause[:, 1:] <= 200, starts[:, 1:], 0))
    assert activity.in_calls_while_queue() == pytest.approx((busy * queue).sum(axis=1) / queue.sum(axis=1))
    assert activity.on_duty(200)[0] == pytest.approx((busy + paused).mean(axis=1))


def test_the_backtest_is_right_on_simulated_days_and_blind_to_hang_ups():
    first, second = simulated(days=2), simulated(days=2, seed=1, servers=7)
    answer = fit(first, backtest=second)
    score = answer.evidence["backtest"]
    assert abs(score["bias"]) < 0.015 and score["mean_absolute_error"] < 0.04
    failed = second["outcome"] != "answered"
    second.loc[failed, ["wait (s)", "outcome"]] = [999.0, "timeout"]
    hours, altered = (a.backtest.hours for a in (answer, fit(first, backtest=second)))
    assert altered["actual"].sum() == 0
    pd.testing.assert_frame_equal(hours[["predicted", "erlang_a"]], altered[["predicted", "erlang_a"]])


@pytest.mark.skipif(not DATA.exists(), reason="the Technion's logs are not here")
def test_february_1999():
    """The data are Guedj and Mandelbaum's, from the Technion."""
    answer = fit(DATA / "technion-1999-february.txt", backtest=DATA / "technion-1999-march.txt")
    measures, score = answer.measures, answer.evidence["backtest"]
    assert (measures["rows"], measures["abandoned_calls"]) == (33344, 3932)
    assert (measures["handle_time"], measures["patience"]) == pytest.approx((176.9, 347.7), abs=0.05)
    assert 0.13 < measures["redial"] < 0.4
    assert score["mean_absolute_error"] < 0.7 * score["erlang_a"]["mean_absolute_error"]
