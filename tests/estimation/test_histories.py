"""Untidy histories give the forecast of the tidy ones, and say what was done."""

import numpy as np
import pandas as pd
import pytest
from histories import drawn, miss, rates, split

import dimension

WEEKDAYS = (1, 1, 1, 1, 1, 0, 0)
PAST, DUE = split(rates(7, minutes=60, week=WEEKDAYS))
QUARTERS, _ = split(rates(7, minutes=15, week=WEEKDAYS))
LATE = PAST["start"] >= "2026-02-09"


def next_week(past, **options):
    return dimension.forecast(past, **options)


def said(found):
    return " ".join(found.notes)


def pooled(table, length):
    return table.groupby(table["start"].dt.floor(length))["calls"].sum().reset_index()


@pytest.fixture(scope="module")
def tidy():
    return next_week(PAST).rows


@pytest.fixture(scope="module")
def half_hours():
    return next_week(QUARTERS, interval="30min").rows.set_index("start")["calls"]


def in_parts(rows):
    part = np.random.default_rng(1).binomial(rows["calls"], 0.5)
    return pd.concat([rows.assign(calls=part), rows.assign(calls=rows["calls"] - part)])


@pytest.mark.parametrize(
    ("past", "words"),
    [
        (pd.concat([PAST[~LATE], in_parts(PAST[LATE])]), "added up"),
        (pd.concat([PAST, PAST]), "copies"),
        (pd.concat([PAST.head(250), PAST.iloc[[250]].assign(calls=7), PAST.tail(70)]), "copies"),
        (pd.concat([in_parts(PAST), in_parts(PAST).query("start >= '2026-02-02'")]), "except for the copies"),
    ],
)
def test_parts_are_added_and_copies_count_once(past, words, tidy):
    found = next_week(past)
    assert found.rows["calls"].tolist() == pytest.approx(tidy["calls"].tolist(), rel=1e-3)
    assert words in said(found)


def test_equal_rows_of_named_queues_are_parts(tidy):
    found = next_week(pd.concat([PAST.assign(queue="a"), PAST.assign(queue="b")]), queue_column="none")
    assert found.decision.calls == pytest.approx(2 * tidy["calls"].sum(), rel=0.01)


@pytest.mark.parametrize("change", ["2026-01-07", "2026-02-12 13:00"])
@pytest.mark.parametrize("lengths", [("15min", "30min"), ("30min", "15min")])
def test_a_change_of_interval_changes_nothing(change, lengths, half_hours):
    early = QUARTERS["start"] < change
    found = next_week(pd.concat([pooled(QUARTERS[early], lengths[0]), pooled(QUARTERS[~early], lengths[1])]))
    assert miss(found.rows, half_hours) < 1e-3
    assert "15 min and 30 min" in said(found)


def test_old_long_rows_are_shared_out():
    early = QUARTERS["start"] < "2026-01-26"
    found = next_week(pd.concat([pooled(QUARTERS[early], "h"), QUARTERS[~early]]), interval="15min")
    assert miss(found.rows, split(rates(7, minutes=15, week=WEEKDAYS))[1]) < 0.04


@pytest.mark.parametrize("old", [PAST[~LATE], PAST.assign(calls=PAST["calls"].mask(LATE, 0))])
def test_a_retired_queue_is_named_and_left_out(old):
    main = PAST[PAST["start"].dt.normalize() != "2026-01-21"]
    found = next_week(pd.concat([main.assign(queue="main"), old.assign(queue="old")]))
    assert set(found.rows["queue"]) == {"main"} and "'old' (after 2026-02-06)" in said(found)
    assert "2026-01-21 in 'main'" in " ".join(str(found).split())


def test_weeks_of_zeros_are_refused_unless_they_were_closed():
    past = PAST.assign(calls=PAST["calls"].mask(PAST["start"] >= "2026-02-02", 0))
    with pytest.raises(dimension.InputError, match="no calls came after 2026-01-30"):
        next_week(past)
    assert len(next_week(past, closed="2026-02-02..2026-02-13").rows) == len(DUE)


@pytest.mark.parametrize("zeros", [True, False])
@pytest.mark.parametrize(("night", "hours"), [(0.15, 24), (0.01, 10)])
def test_quiet_nights_are_open_and_strays_are_not(night, hours, zeros):
    due = rates(8, minutes=60, hours=(0, 24), week=(1,) * 7)
    past = drawn(due.where((due.index.hour >= 8) & (due.index.hour < 18), night))
    assert len(next_week(past if zeros else past[past["calls"] > 0]).rows) == 7 * hours


def test_stray_calls_do_not_open_a_weekend():
    strays = pd.DataFrame({"start": pd.date_range("2026-01-10 13:00", periods=6, freq="7D"), "calls": 2})
    found = next_week(pd.concat([PAST, strays]))
    assert miss(found.rows, DUE) < 0.04 and len(found.rows) == len(DUE) and "on Sat" in said(found)


@pytest.mark.parametrize("peak", [0.5, 0.05])
def test_a_sparse_history_may_omit_its_zeros(peak):
    past = drawn(rates(8, peak=peak, minutes=15, week=WEEKDAYS))
    whole, found = next_week(past), next_week(past[past["calls"] > 0])
    assert found.decision.calls == pytest.approx(whole.decision.calls, rel=0.1)
    assert set(found.rows["interval_minutes"]) == {15} and "absent row" in said(found)


@pytest.mark.parametrize("date", ["2027-01-20", "2026-02-19", "2016-01-20"])
def test_a_mistyped_date_is_named_and_left_out(date):
    past = PAST.copy()
    past.loc[112, "start"] = pd.Timestamp(f"{date} 10:00")
    found = next_week(past)
    assert miss(found.rows, DUE) < 0.04 and f"row 113, dated {date}" in said(found)


def test_a_backtest_goes_on_after_a_gap():
    past = drawn(rates(10, peak=10, minutes=60, hours=(9, 11), week=(1, 1, 0, 0, 0, 0, 0)))
    past = past[~past["start"].between("2026-02-02", "2026-03-08")]
    goal = {"handle_time": "3min", "min_service_level": "80%", "answer_within": "20s", "workers": 1}
    found = next_week(past, backtest_from="2026-03-02", **goal)
    assert found.evidence.backtest.weeks == 1 and "leaves out the weeks from 2026-03-02" in said(found)


def test_a_later_export_with_small_revisions_counts_once(tidy):
    again = PAST.tail(100)
    again = again.assign(calls=again["calls"] + np.random.default_rng(1).integers(0, 3, len(again)))
    assert next_week(pd.concat([PAST, again])).decision.calls == pytest.approx(tidy["calls"].sum(), rel=0.02)
