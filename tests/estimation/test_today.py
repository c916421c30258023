"""The rest of a day from its morning, and daily totals spread over opening hours."""

import numpy as np
import pandas as pd
import pytest
from histories import drawn, miss, rates

import dimension

RATES = rates(10, minutes=60, week=(1, 1, 1, 1, 1, 0, 0))
TODAY, NOW = pd.Timestamp("2026-03-11"), pd.Timestamp("2026-03-11 11:00")
BEFORE = drawn(RATES[RATES.index < TODAY], day_error=0.1, interval_error=0.02)
DAY = (1.2 * RATES["2026-03-11"]).round().rename("calls").rename_axis("start").reset_index()
MORNING, REST = DAY[DAY["start"] < NOW], DAY[DAY["start"] >= NOW]
PAST, DUE = pd.concat([BEFORE, MORNING], ignore_index=True), REST.set_index("start")["calls"]


def today(past, **options):
    return dimension.forecast(past, today=True, **options)


def said(found):
    return " ".join(found.notes)


@pytest.fixture(scope="module")
def plain():
    return today(PAST)


def test_a_busy_morning_raises_the_rest_and_narrows_its_error(plain):
    found = plain.evidence.today
    assert plain.rows["start"].tolist() == DUE.index.tolist() and miss(plain.rows, DUE) < 0.06
    assert (found.day, found.time, found.calls_seen) == ("2026-03-11", "11:00", MORNING["calls"].sum())
    assert plain.rows["forecast_error"].tolist() == pytest.approx([found.forecast_error] * 7, abs=1e-4)
    assert 0.02 < found.forecast_error < 0.06 < found.forecast_error_before < 0.13
    assert f"After {found.calls_seen:,.0f} calls so far" in str(plain)


def test_later_days_follow_unmoved_and_a_short_day_is_left_out_without_today():
    later, whole = today(PAST, days=2).rows, dimension.forecast(PAST, days=2)
    assert later[7:].reset_index(drop=True).equals(whole.rows) and whole.decision.first_day == "2026-03-12"
    assert "stops at 11:00" in said(whole) and "--today" in said(whole)


@pytest.mark.parametrize(
    "coming", [REST.assign(calls=0), REST.assign(calls=np.nan), REST[:1].assign(calls=90)]
)
def test_rows_that_are_blank_zero_or_incomplete_are_still_to_come(coming, plain):
    assert today(pd.concat([PAST, coming])).rows.equals(plain.rows)


def test_an_outage_is_not_a_quiet_day():
    found = today(PAST.assign(calls=PAST["calls"].mask(PAST["start"] == "2026-03-11 09:00", 0)))
    assert miss(found.rows, DUE) < 0.07 and "09:00 look like an outage" in said(found)


def test_each_queue_follows_its_own_morning_as_far_as_chance_allows(plain):
    small = drawn(RATES[RATES.index < NOW] / 200, seed=4)
    small.loc[small["start"] >= TODAY, "calls"] = 3
    found = today(pd.concat([PAST.assign(queue="large"), small.assign(queue="small")]))
    large, small = found.evidence.today.queues
    assert large.factor == pytest.approx(plain.evidence.today.factor)
    assert 1 < small.factor < (small.calls_seen / small.calls_forecast) ** 0.4


def test_a_log_ends_within_an_interval():
    past = pd.concat([PAST, REST[:1]])[-154:]
    arrivals = past["start"].repeat(past["calls"].astype(int) // 10).reset_index(drop=True)
    arrivals += pd.to_timedelta(np.random.default_rng(1).integers(0, 3600, len(arrivals)), unit="s")
    log = pd.DataFrame({"arrival": arrivals, "wait": "0s", "handle_time": "180s", "outcome": "answered"})
    found = today(log[log["arrival"] < "2026-03-11 11:20"], interval="1h")
    assert found.evidence.today.calls_seen == (MORNING["calls"] // 10).sum()
    assert found.rows["start"].tolist() == DUE.index.tolist() and miss(found.rows, DUE / 10) < 0.15


def test_erlangs_redials_and_your_own_forecast(plain):
    erlangs = today(pd.DataFrame({"start": PAST["start"], "erlangs": PAST["calls"] / 30}))
    assert erlangs.evidence.today.erlangs_seen == pytest.approx(MORNING["calls"].mean() / 30)
    assert (30 * erlangs.rows["erlangs"]).tolist() == pytest.approx(plain.rows["calls"].tolist(), rel=1e-3)
    fresh = today(PAST.assign(abandoned=PAST["calls"] // 4), redial="40%")
    assert fresh.decision.calls == pytest.approx(0.9 * plain.decision.calls, rel=0.01)
    own = today(PAST, own=(0.8 * RATES).rename("forecast").rename_axis("start").reset_index())
    assert len(own.rows) == 7 and miss(own.rows, DUE) < 0.05


DAILY = BEFORE.groupby(BEFORE["start"].dt.normalize())["calls"].sum().reset_index()


def test_days_are_spread_by_the_profile_and_keep_their_totals():
    days = dimension.forecast(DAILY).rows
    profile = pd.DataFrame({"time": ["08:00", "09:00", "10:00"], "calls": [1, 3, 4]})
    found = dimension.forecast(DAILY, open="Mon-Fri 08:00-11:00", profile=profile, interval="1h").rows
    assert found["calls"].tolist() == pytest.approx(np.outer(days["calls"], [1, 3, 4]).ravel() / 8, abs=0.01)
    assert set(found["interval_error"]) == {0.1} and (found["calls_high"] > 1.15 * found["calls"]).all()


@pytest.mark.parametrize(("past", "rows"), [(DAILY, 4 * 16), (BEFORE, 4 * 8)])
def test_opening_hours_that_differ_from_the_history_draw_notes(past, rows):
    found = dimension.forecast(past, open="Tue-Sat 09:00-17:00")
    assert len(found.rows) == rows and "closed, on Mon" in said(found) and "from Sat 09:00" in said(found)


@pytest.mark.parametrize(
    ("past", "options", "words"),
    [
        (DAILY, {"today": True}, "by time of day"),
        (BEFORE, {"today": True}, "18:00 on 2026-03-10, when that day is over"),
        (PAST, {"today": True, "closed": "2026-03-11"}, "is closed"),
        (PAST, {"today": True, "backtest": True}, "whole weeks"),
        (MORNING, {"today": True}, "weeks before"),
        (DAILY, {"profile": "flat"}, "opening hours"),
        (BEFORE, {"open": "24/7", "profile": "flat"}, "daily totals"),
    ],
)
def test_what_makes_no_sense_is_refused(past, options, words):
    with pytest.raises(dimension.InputError, match=words):
        dimension.forecast(past, **options)


def test_a_slow_morning_lengthens_the_rest():
    found = today(PAST.assign(handle_time_seconds=np.where(PAST["start"] >= TODAY, 360, 240)))
    assert found.rows["handle_time_seconds"].between(320, 360).all() and "handle time is moved" in said(found)


def test_a_surge_in_the_last_intervals_widens_the_error():
    seen = DAY[:8].assign(calls=DAY["calls"][:8] * [1, 1, 1, 1, 1, 2, 2, 2])
    found = today(pd.concat([BEFORE, seen]))
    assert found.evidence.today.forecast_error > 0.3 and "risen sharply" in said(found)


def test_a_months_total_counts_the_whole_of_a_day_that_was_cut_short():
    total = BEFORE["calls"][BEFORE["start"] >= "2026-03"].sum() + 15 * RATES["2026-03-11"].sum()
    found = dimension.forecast(PAST, days=20, months=pd.DataFrame({"month": ["2026-03"], "calls": total}))
    assert found.decision.calls == pytest.approx(14 * RATES["2026-03-11"].sum(), rel=0.01)
