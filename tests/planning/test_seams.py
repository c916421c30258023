"""Places where one feature meets another."""

import numpy as np
import pandas as pd
import pytest

import dimension
from dimension.errors import InputError, LimitError

ASKED = {
    "handle_time": "4min",
    "patience": "3min",
    "min_service_level": 0.8,
    "answer_within": "20s",
    "workers": 1,
}
STARTS = pd.date_range("2026-03-02 09:00", periods=4, freq="h")
DAY = pd.DataFrame({"start": STARTS, "calls": [300, 500, 400, 200]})
CELL = {"model": "cell", "max_blocking": 0.02, "workers": 1}


def said(result, words):
    return any(words in note for note in result.warnings)


def test_a_replay_runs_those_on_duty_less_shrinkage():
    shifts = pd.DataFrame({"start": ["09:00"], "end": ["13:00"], "cost": [1], "max": [25]})
    made = dimension.plan(DAY, **ASKED, shrinkage=0.2, shifts=shifts, allow_gaps=True, replay=DAY)
    assert made.evidence.replay.server_hours == 4 * 20 and made.evidence.replay.days_met == 0
    exact = dimension.evaluate(
        ASKED | {"workers": None}, servers=20, arrival_rate="500/h"
    ).measures.service_level
    assert made.rows["replay_service_level"][1] == pytest.approx(exact, abs=0.06)
    assert "of the need uncovered" in " ".join(repr(made).split())


@pytest.mark.parametrize("came", [DAY.assign(calls=[300, None, 400, 200]), DAY.drop(index=1)])
def test_an_interval_without_a_count_is_not_judged(came):
    made = dimension.plan(DAY, **ASKED, replay=came)
    assert (
        made.rows["replay_calls"].isna().tolist() == made.rows["replay_holds"].isna().tolist() == [0, 1, 0, 0]
    )
    assert made.evidence.replay.intervals == 3
    assert made.evidence.replay.by_day[0].forecast_calls == pytest.approx(900)
    assert said(made, "blank or missing for row")


HALVES = pd.DataFrame({"start": pd.date_range(STARTS[0], periods=8, freq="30min"), "calls": 100.0})
BY_QUEUE = pd.concat([DAY.assign(queue="a"), DAY.assign(queue="b")], ignore_index=True)


@pytest.mark.parametrize(
    "came",
    [
        HALVES.drop(index=3),
        HALVES.assign(calls=HALVES["calls"].mask(HALVES.index == 2)),
        BY_QUEUE.assign(calls=BY_QUEUE["calls"].mask(BY_QUEUE.index == 5)),
    ],
)
def test_a_part_of_an_intervals_counts_does_not_pass_for_all(came):
    made = dimension.plan(DAY, **ASKED, replay=came)
    assert made.rows["replay_calls"].isna().tolist() == [0, 1, 0, 0] and said(made, "blank or missing")
    assert "but some intervals have no count." in " ".join(repr(made).split())


def test_a_replay_accounts_for_rows_and_queues_that_it_leaves_out():
    unplanned = dimension.plan(DAY.assign(calls=[300, None, 400, 200]), **ASKED, replay=DAY)
    assert unplanned.evidence.replay.calls_outside == 500 and said(unplanned, "500 calls")
    one_queue = dimension.plan(BY_QUEUE, **ASKED, replay=DAY.assign(queue="a"))
    assert said(one_queue, "no calls for 2026-03-02 (b)")


def test_a_replay_has_a_size_limit():
    with pytest.raises(LimitError, match="limit of 5,000,000 a day"):
        dimension.plan(DAY, **ASKED, replay=DAY.assign(calls=2e6))


def test_verifying_without_an_assurance_draws_the_forecast_error():
    flat = DAY.assign(calls=400)
    rows = dimension.plan(flat, **ASKED, forecast_error=0.25, verify=True, replications=400).rows
    assert rows["simulated_service_level"][2] == pytest.approx(rows["service_level"][2], abs=0.02)


def test_the_saving_by_pooling_is_that_of_the_merged_table():
    calls = np.random.default_rng(1).integers(2, 40, (5, 4))
    table = pd.DataFrame({"start": [*STARTS] * 5, "queue": np.repeat([*"abcde"], 4), "calls": calls.ravel()})
    apart, pooled = (dimension.plan(each, **ASKED) for each in (table, DAY.assign(calls=calls.sum(axis=0))))
    (note,) = (note for note in apart.warnings if "groups" in note)
    saving = int(note.partition("save about ")[2].partition("%")[0]) / 100
    assert saving == pytest.approx(1 - pooled.decision.server_hours / apart.decision.server_hours, abs=0.03)
    assert not said(pooled, "groups")


def test_queues_without_times_and_large_ones_are_told_what_pooling_saves():
    small = pd.DataFrame({"queue": [*"abc"], "calls": 20})
    large = pd.DataFrame({"start": STARTS[0], "queue": [*"abcdefgh"] * 8, "calls": 300})
    large["queue"] += (large.index // 8).astype(str)
    for table in (small, large):
        assert said(dimension.plan(table, **ASKED, interval="1h"), "it would save about")


def test_queues_without_times_that_are_never_busy_together_are_promised_no_saving():
    table = pd.DataFrame({"queue": [*"aabb"], "calls": [20, 0, 0, 20]})
    assert not said(dimension.plan(table, **ASKED, interval="1h"), "planned apart")


def test_an_upgrade_list_adds_what_a_minimum_asks_for():
    counters = pd.DataFrame({"start": STARTS, "cell": "a", "erlangs": 5, "channels": 14})
    row = dimension.plan(counters, **CELL, busy_hour="daily-peak", min_staff=20).rows.iloc[0]
    assert (row["action"], row["add"]) == ("add", 6)


@pytest.mark.parametrize("error", [{"forecast_error": 0.2}, {"forecast_error": 0.2, "assurance": 0.95}])
def test_an_upgrade_list_allows_for_forecast_error(error):
    counters = pd.DataFrame({"start": STARTS, "cell": "a", "erlangs": [5, 20, 8, 3], "channels": 45})
    row = dimension.plan(counters, **CELL, **error, demand="fresh", busy_hour="daily-peak").rows.iloc[0]
    asked = {"model": "cell", "max_blocking": 0.02, **error}
    assert row["servers"] == dimension.size(**asked, erlangs=20).decision.servers > 28
    grown = dimension.evaluate(**asked, erlangs=20 * (1 + row["headroom"]), servers=45)
    assert grown.measures.blocking == pytest.approx(0.02, rel=1e-3)


@pytest.mark.parametrize(
    ("column", "value", "flag"),
    [
        ("AHT (s)", 200, {}),
        ("service level target", 0.7, {}),
        ("min agents", 3, {"min_staff": 2}),
        ("shrinkage", 0.3, {"shrinkage": 0.1}),
        ("forecast error", 0.1, {"forecast_error": 0.2}),
    ],
)
@pytest.mark.parametrize("groups", [None, [{"name": "all", "skills": ["a"]}]])
def test_a_column_that_overrides_a_flag_draws_a_warning(column, value, flag, groups):
    table = DAY[:2].assign(queue="a", **{column: value})
    made = dimension.plan(table, **ASKED, **flag, groups=groups, customers=groups and 2000)
    # With groups, a row's target or minimum is its queue's, and the flag's still holds for all together.
    assert said(made, "The table has a column of") != bool(
        groups and column in ("service level target", "min agents")
    )


def test_cells_take_no_shifts_and_no_shrinkage(tmp_path):
    counters = pd.DataFrame({"start": STARTS, "cell": "a", "erlangs": 10})
    shifts = pd.DataFrame({"start": ["09:00"], "end": ["13:00"], "cost": [1]})
    for name, value in (("shifts", shifts), ("shrinkage", 0.3)):
        with pytest.raises(InputError, match=name):
            dimension.plan(counters, **CELL, **{name: value})
    (stored := tmp_path / "cell.toml").write_text('model = "cell"\nshrinkage = 0.3\nmax_blocking = 0.02\n')
    by_column = dimension.plan(counters.assign(shrinkage=0.3), **CELL)
    for made in (dimension.plan(counters, stored), by_column):
        assert made.decision.peak_scheduled == made.decision.peak_servers and said(made, "no effect")
    assert dimension.size(stored, erlangs=10).decision.scheduled == 17


def test_no_saving_is_promised_that_the_tightest_target_would_eat():
    table = pd.concat([DAY.assign(queue="a", target=0.5), DAY.assign(queue="b", calls=20, target=0.99)])
    assert not said(dimension.plan(table.rename(columns={"target": "SL target"}), **ASKED), "groups")
