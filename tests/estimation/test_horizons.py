"""Forecasts beyond a week, of synthetic histories whose seasons, holidays, growth and events are known."""

import datetime

import holidays
import numpy as np
import pandas as pd
import pytest

import dimension
from dimension.estimation.forecasting.calendar import day_of
from dimension.estimation.forecasting.factor import SkewedFactor
from dimension.estimation.forecasting.public_holidays import Holiday, public_holidays
from dimension.estimation.forecasting.regression import _Level

WEEK = np.array([1.2, 1.1, 1.0, 1.0, 0.95, 0.5, 0.3])
NOW = pd.Timestamp("2026-03-02")


def due_calls(past, *, season=0.0, growth=0.0, now=NOW):
    days = pd.date_range(now - pd.Timedelta(days=past), periods=past + 400)
    year = np.exp(season * np.sin(2 * np.pi * days.day_of_year.to_numpy() / 365.25))
    return pd.Series(1000 * WEEK[days.day_of_week] * year * (1 + growth) ** ((days - now).days / 365), days)


def history(due, *, now=NOW, noise=0.04, seed=1):
    random, past = np.random.default_rng(seed), due[due.index < now]
    return pd.DataFrame(
        {"date": past.index, "calls": random.poisson(past * random.lognormal(0, noise, len(past)))}
    )


def by_day(found):
    return found.rows.groupby(found.rows["start"].dt.normalize())["calls"].sum()


def miss(found, due, unit="MS"):
    said = by_day(found).asfreq("D", fill_value=0)
    return (said - due[said.index]).resample(unit).sum().abs().sum() / due[said.index].sum()


def says(found, words):
    return any(words in warning for warning in found.warnings)


def events(*rows, columns=("date", "event", "effect", "queue")):
    return pd.DataFrame(list(rows)).set_axis(columns[: max(map(len, rows))], axis=1)


FLAT = due_calls(84)
SHORT = history(FLAT)


@pytest.mark.parametrize("shape", [{"season": 0.35}, {"growth": 0.3}, {"season": 0.3, "growth": -0.2}, {}])
def test_eighteen_months_show_the_season_and_the_growth(shape):
    due = due_calls(546, **shape)
    found = dimension.forecast(history(due), days=365)
    assert miss(found, due) < 0.035
    assert found.evidence.yearly_growth == pytest.approx(shape.get("growth", 0), abs=0.04)
    assert sum(part.calls for part in found.evidence.parts) == pytest.approx(found.decision.calls)
    rows = found.rows.set_index("start")
    limit = rows["calls"] * SkewedFactor(rows["forecast_error"], rows["forecast_skew"]).quantile(0.9)
    came = history(due, now=due.index[-1], seed=2).set_index("date")["calls"][rows.index]
    assert (came <= limit).mean() > 0.85 and (limit / rows["calls"]).max() < 1.3


def test_a_step_lasts_once_it_is_old_and_passes_while_it_is_young():
    due = due_calls(300)
    old = due.where(due.index < NOW - pd.Timedelta(weeks=10), 1.5 * due)
    assert miss(dimension.forecast(history(old), days=270), old) < 0.03
    young = history(due.where(due.index < NOW - pd.Timedelta(weeks=2), 0.6 * due))
    found = dimension.forecast(young, days=270)
    assert says(found, "2026-02-16..") and any(says(found, f"run -{fall}%") for fall in range(37, 44))
    assert by_day(found)[-91:].sum() == pytest.approx(due[NOW:][179:270].sum(), rel=0.04)
    told = dimension.forecast(young, days=270, events=events(("2026-02-16..", "new app")))
    assert miss(told, 0.6 * due) < 0.04 and not says(told, "too recent")


def test_a_history_that_ends_in_the_christmas_dip_gives_a_whole_year():
    now = pd.Timestamp("2026-01-01")
    due = due_calls(300, now=now)
    due = due.where((due.index.month < 12) | (due.index.day < 22), 0.6 * due)
    found = dimension.forecast(history(due, now=now), days=365)
    assert miss(found, due) < 0.03 and miss(found, due, "W") < 0.04


def test_worked_holidays_and_the_days_after_them_are_learned():
    due = due_calls(730)
    free = due.index.isin(pd.to_datetime(list(holidays.country_holidays("US", years=range(2024, 2028)))))
    after = np.roll(free, 1) & ~free & (due.index.day_of_week < 5)
    due = due.where(~free, 300.0) * np.where(after, 1.2, 1)
    found = dimension.forecast(history(due), days=365, holidays="US")
    said = by_day(found)
    for days in (free, after):
        assert (said - due[days]).dropna().abs().sum() / due[days][NOW:].sum() < 0.08
    labor_day = next(own for own in found.evidence.effects if own.name == "Labor Day")
    assert (labor_day.change, labor_day.times_seen) == (pytest.approx(-0.75, abs=0.03), 2)
    assert found.decision.closed == [] and says(found, "regional")


def test_the_month_before_a_moving_feast_is_learned():
    now = pd.Timestamp("2026-01-05")
    due = due_calls(1092, now=now)
    for feast in ("2023-04-21", "2024-04-10", "2025-03-30", "2026-03-20"):
        due[pd.date_range(end=feast, periods=30)[:-1]] *= 1.4
    assert miss(dimension.forecast(history(due, now=now), days=91, holidays="SA"), due, "W") < 0.04


def test_a_holiday_that_was_never_seen_is_named_and_an_effect_opens_it():
    past = history(FLAT, now=pd.Timestamp("2026-01-15"))
    past = past[~past["date"].isin(pd.to_datetime(["2025-12-25", "2026-01-01"]))]
    guessed = dimension.forecast(past, holidays="US-NY")
    assert guessed.decision.closed == ["2026-01-19"] and says(guessed, "Martin Luther King")
    told = dimension.forecast(past, holidays="US-NY", events=events(("2026-01-19", "open", "-50%")))
    assert by_day(told)["2026-01-19"] == pytest.approx(600, rel=0.06) and not says(told, "Martin Luther King")


def test_holidays_keep_their_identity(monkeypatch):
    def named(region, date):
        return public_holidays(region, day_of(date, ""), day_of(date, ""))[day_of(date, "")]

    for name in ("LANG", "LANGUAGE", "LC_ALL"):
        monkeypatch.setenv(name, "uk")
    assert named("es-barcelona", "2025-09-24") == (Holiday("Our Lady of Mercy", False),)
    assert named("US", "2026-07-03") == (Holiday("Independence Day", True),)
    assert named("TR", "2040-10-08") == named("TR", "2024-04-11") == (Holiday("Eid al-Fitr, day 2", False),)
    assert {own.name for own in named("DE-Bayern", "2008-05-01")} == {"Ascension Day", "Labor Day"}
    with pytest.raises(dimension.InputError, match="BY"):
        dimension.forecast(SHORT, holidays="DE-XX")


def test_it_says_when_the_horizon_outruns_the_history():
    found = dimension.forecast(SHORT, days=365)
    assert all(says(found, words) for words in ("has only 84", "no yearly season"))
    assert miss(found, FLAT) < 0.04 and found.rows["forecast_error"].iloc[-7:].mean() < 0.2
    assert not says(dimension.forecast(SHORT, days=28), "history")


def test_past_events_teach_coming_ones_with_their_tail():
    due, dates = (
        due_calls(200),
        pd.to_datetime(["2025-09-10", "2025-10-21", "2025-12-01", "2026-01-22", "2026-03-03"]),
    )
    due[dates] *= 1.6
    due[dates + pd.Timedelta(days=1)] *= 1.25
    table = pd.DataFrame({"Date": dates, "Event": ["Mailing"] * 4 + [" mailing"]})
    found = dimension.forecast(history(due, noise=0.01), events=table)
    assert by_day(found).to_numpy() == pytest.approx(due[NOW:][:7].to_numpy(), rel=0.07)
    assert [(own.times_seen, own.given) for own in found.evidence.effects] == [(4, False)]
    given = dimension.forecast(history(due), events=table.assign(effect=[None] * 4 + ["+10%"]))
    assert given.evidence.effects[0].change == pytest.approx(0.1) and given.evidence.effects[0].given


@pytest.mark.parametrize(
    ("date", "effect", "factors"),
    [
        ("2026-03-03", "+20%", [1, 1.2, 1, 1]),
        ("2026-03-03..2026-03-04", "x1.5", [1, 1.5, 1.5, 1]),
        ("03/03/2026 to 13/03/2026", -0.25, [1, 0.75, 0.75, 0.75]),
        ("2026-03", "1,5", [1.5] * 4),
        (datetime.date(2026, 3, 5), "closed", [1, 1, 1, 0]),
    ],
)
def test_an_effect_is_read_as_people_write_it(date, effect, factors):
    past = history(FLAT, now=NOW - pd.Timedelta(days=1))
    plain, found = (
        dimension.forecast(past, days=5, events=own) for own in (None, events((date, "sale", effect)))
    )
    assert (by_day(found) / by_day(plain)).fillna(0)[1:].tolist() == pytest.approx(factors, abs=0.002)


def test_an_abnormal_period_teaches_nothing_and_an_event_keeps_to_its_queue():
    odd = SHORT.assign(calls=SHORT["calls"].mask(SHORT["date"] >= "2026-02-16", 0))
    table = pd.concat([odd.assign(queue="a"), SHORT.assign(queue="b")])
    told = events(("2026-02-16..2026-03-01", "strike", "abnormal", "a"), ("2026-03-02", "sale", "50%", "B"))
    found = dimension.forecast(table, events=told)
    calls = found.rows.pivot_table("calls", "start", "queue")
    assert calls["a"].to_numpy() == pytest.approx(FLAT[NOW:][:7].to_numpy(), rel=0.06)
    assert (calls["b"] / calls["a"]).tolist() == pytest.approx([1.5] + [1] * 6, rel=0.06)
    assert [(own.queue, len(own.days)) for own in found.evidence.set_aside if own.reason == "abnormal"] == [
        ("a", 14)
    ]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (("2026-03-03", "launch"), "no past event"),
        (("2019-03-03", "launch"), "no day that is used"),
        (("2026-03-03", "launch", "abnormal"), "days that are past"),
        (("2026-03-03", "launch", "+5%", "sales"), "not forecast"),
    ],
)
def test_an_event_that_does_nothing_draws_a_note(row, words):
    found = dimension.forecast(SHORT, events=events(row))
    assert says(found, words) and found.decision.calls == pytest.approx(FLAT[NOW:][:7].sum(), rel=0.03)


def test_growth_and_a_shape_steer_the_year():
    assert (
        miss(dimension.forecast(SHORT, days=365, growth="20%"), FLAT * 1.2 ** ((FLAT.index - NOW).days / 365))
        < 0.02
    )
    index = np.array([120, 110, 100, 90, 80, 70, 70, 80, 100, 110, 130, 140])
    due, names = FLAT * index[FLAT.index.month - 1] / 100, pd.date_range("2001", periods=12, freq="MS")
    shares = [f"{share:.2%}" for share in index * names.days_in_month / (index @ names.days_in_month)]
    for column in ({"index": index}, {"Share": shares}):
        found = dimension.forecast(
            history(due), days=365, months=pd.DataFrame({"month": names.month_name(), **column})
        )
        assert miss(found, due) < 0.02 and not says(found, "season")


def test_own_totals_are_met_with_the_calls_so_far_and_across_queues():
    table = pd.concat([SHORT.assign(queue="a"), SHORT.assign(queue="b")])
    totals = pd.DataFrame(
        {"month": ["2026-03", "2026-04", "2026-04", "2026-05", "2025-01"], "queue": ["", "", "a", "", ""]}
    ).assign(calls=[60_000, 70_000, 30_000, 62_000, 1])
    found = dimension.forecast(table, days=74, months=totals)
    calls = found.rows.groupby([found.rows["start"].dt.month, "queue"])["calls"].sum()
    assert calls[3].sum() + 2 * SHORT["calls"].iloc[-1] == pytest.approx(60_000)
    assert calls[4].tolist() == pytest.approx([30_000, 40_000])
    assert calls[5].sum() == pytest.approx(
        62_000 * FLAT["2026-05"][:14].sum() / FLAT["2026-05"].sum(), rel=0.01
    )
    assert says(found, "2025-01 are not used")
    assert sum(part.calls for part in found.evidence.parts) == pytest.approx(found.decision.calls)


def periods(due, unit, **options):
    return (
        history(due, **options).resample(unit, on="date", label="left", closed="left").sum()[1:].reset_index()
    )


def test_months_are_forecast_by_month_with_a_sharp_season():
    now = pd.Timestamp("2026-03-01")
    due = due_calls(1100, growth=0.1, now=now)
    due = due.where(due.index.month != 11, 1.5 * due)
    table = periods(due, "MS", now=now)
    found = dimension.forecast(table, days=365)
    assert found.rows["start"].tolist() == pd.date_range(now, periods=12, freq="MS").tolist()
    assert found.rows["calls"].to_numpy() == pytest.approx(
        due[now:].resample("MS").sum()[:12].to_numpy(), rel=0.04
    )
    assert dimension.forecast(table).decision.days == 31
    partial = table.assign(calls=table["calls"].mask(table.index == table.index[-1], 9_000))
    found = dimension.forecast(partial)
    assert says(found, "incomplete") and found.decision.calls == pytest.approx(due["2026-03"].sum(), rel=0.05)


def test_weeks_take_events_and_are_spread_over_the_opening_hours():
    due, dates = (
        due_calls(220),
        pd.to_datetime(["2025-09-10", "2025-10-21", "2025-12-01", "2026-01-22", "2026-03-04"]),
    )
    due[dates] += 1500
    table, told = periods(due, "W-MON"), pd.DataFrame({"date": dates, "event": "mailing"})
    whole = dimension.forecast(table, days=14, events=told)
    assert whole.rows["calls"].tolist() == pytest.approx([7550, 6050], rel=0.03)
    spread = dimension.forecast(table, days=14, events=told, open="Mon-Fri 09:00-17:00", interval="1h")
    assert len(spread.rows) == 80 and spread.decision.calls == pytest.approx(whole.decision.calls, rel=0.02)
    assert by_day(spread).idxmax() == dates[-1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"events": events(("soon", "sale"))}, "row 1"),
        ({"events": events(("2026-03-05..2026-03-01", "sale"))}, "earlier date first"),
        ({"events": events(("2026-03-05", "sale", "0.8"))}, "x1.2"),
        ({"events": events(("2026-03-05", "sale", "-120%"))}, "no clear effect"),
        ({"events": events(("2026-03-05 14:00", "sale"))}, "whole days"),
        ({"events": events(("2025-01-01..", "all", "abnormal"))}, "whole history"),
        ({"events": events(("2026-03-05",))}, "column event"),
        ({"months": pd.DataFrame({"month": ["Jan", "Feb"], "index": 1})}, "all twelve"),
        ({"months": pd.DataFrame({"month": ["Jan", "Jan"], "calls": [1, 2]})}, "twice"),
        ({"growth": 10}, "30%"),
        ({"growth": "5%", "own": SHORT}, "does not apply"),
        ({"table": periods(FLAT, "W-MON"), "backtest": True}, "totals of weeks"),
        ({"table": periods(FLAT, "W-MON")[:3]}, "under 4 periods"),
    ],
)
def test_bad_inputs_are_refused(options, words):
    with pytest.raises(dimension.InputError, match=words):
        dimension.forecast(**{"table": SHORT, **options})


def test_the_banded_level_is_the_dense_one():
    random = np.random.default_rng(1)
    noise, steps, values = random.uniform(0.5, 2, 12), random.uniform(0.1, 1, 11), random.normal(size=(12, 1))
    walk = np.r_[0, np.cumsum(steps)]
    covariance = 1e7 + np.minimum.outer(walk, walk) + np.diag(noise)
    level = _Level(noise, steps)
    assert level.removed(values) == pytest.approx(
        noise[:, None] * np.linalg.solve(covariance, values), abs=1e-5
    )
    assert level.log_determinant == pytest.approx(np.linalg.slogdet(covariance)[1] - np.log(1e7), abs=1e-5)
