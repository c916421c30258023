"""Forecasts of a real bank's half hours beside statsforecast, a year's history, and a week planned with assurance."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from harness import Row
from interpreters import PEERS, ROOT
from sides import Call, Work

BANK = ROOT.parent / "shared/data/bank-calls-5min.csv"
FIRST_WEEK, WEEKS = "2003-07-07", 16
CALLERS = {"handle_time": "210s", "patience": "3min", "redial": "40%", "redial_time": "10min"}


def _half_hours() -> Any:
    """07:00 to 21:00, without the five minutes after it."""
    import pandas as pd

    calls = pd.read_csv(BANK, parse_dates=["DateTime"]).set_index("DateTime")["Calls"]
    calls = calls[calls.index.hour < 21]
    return calls.groupby(calls.index.floor("30min")).sum()


def _weekly_error(next_week: Any) -> Work:
    """Answers with the WAPE. `next_week(past, monday)` gives calls by their start."""
    import pandas as pd

    calls = _half_hours()

    def work() -> float:
        mondays = pd.date_range(FIRST_WEEK, periods=WEEKS, freq="7D")
        said = pd.concat(next_week(calls[calls.index < monday], monday) for monday in mondays)
        came = calls[calls.index >= FIRST_WEEK]
        return float((came - said.reindex(came.index)).abs().sum(skipna=False) / came.sum())

    return work


def by_dimension() -> Work:
    import dimension

    def next_week(past: Any, monday: Any) -> Any:
        days = (monday - past.index[-1].normalize()).days + 4
        return dimension.forecast(past.reset_index(), days=days).rows.set_index("start")["calls"]

    return _weekly_error(next_week)


def by_statsforecast(name: str) -> Work:
    """It needs an even series, so a missing day takes the same day of the week before."""
    import pandas as pd
    from statsforecast.models import MSTL, AutoETS

    model = MSTL(season_length=[28, 140]) if name == "MSTL" else AutoETS(season_length=28)

    def next_week(past: Any, monday: Any) -> Any:
        starts = pd.date_range(past.index[0], monday + pd.Timedelta(days=5), freq="30min")
        starts = starts[(starts.day_of_week < 5) & (starts.hour >= 7) & (starts.hour < 21)]
        even = past.reindex(starts[:-140]).astype(float)
        even = even.fillna(even.shift(140))
        return pd.Series(model.forecast(even.to_numpy(), 140)["mean"], starts[-140:])

    return _weekly_error(next_week)


def afternoons(*, today: bool) -> Work:
    """Answers with the WAPE from 11:00 on, as forecast at that time or on the evening before."""
    import pandas as pd

    import dimension

    calls = _half_hours()

    def afternoon(day: Any) -> Any:
        past = calls[calls.index < day + pd.Timedelta(hours=11 if today else 0)]
        ahead = {"today": True} if today else {"days": (day - past.index[-1].normalize()).days}
        return dimension.forecast(past.reset_index(), **ahead).rows.set_index("start")["calls"]

    def work() -> float:
        came = calls[(calls.index >= FIRST_WEEK) & (calls.index.hour >= 11)]
        said = pd.concat(map(afternoon, came.index.normalize().unique()))
        return float((came - said.reindex(came.index)).abs().sum(skipna=False) / came.sum())

    return work


def a_year() -> Work:
    import numpy as np
    import pandas as pd

    import dimension

    starts = pd.date_range("2025-01-06", periods=365 * 96, freq="15min")
    rates = 20 + 200 * np.sin(np.pi * starts.hour / 24) ** 2 * np.where(starts.day_of_week < 5, 1, 0.4)
    table = pd.DataFrame({"start": starts, "calls": np.random.default_rng(1).poisson(rates)})
    return lambda: dimension.forecast(table, days=28).decision.calls


def a_week() -> Work:
    import dimension

    rows = dimension.forecast(BANK, interval="30min").rows
    goal = {"min_service_level": "80%", "answer_within": "20s", "target_over": "day", "assurance": "90%"}
    plan = partial(dimension.plan, **CALLERS, **goal, workers=1)
    plan(rows.head(2))
    return lambda: plan(rows).decision.server_hours


def rows() -> Iterator[Row]:
    yield Row("`forecast`, four weeks from a year of quarter hours", Call(a_year))
    if not BANK.exists():
        return
    work = f"`forecast`, {WEEKS} weeks of a bank's half hours, each from the weeks before"
    for name in ("MSTL", "AutoETS"):
        theirs = Call(partial(by_statsforecast, name), f"statsforecast {name}", PEERS)
        yield Row(work, Call(by_dimension), theirs, runs=1, warm_up=False, share="WAPE")
    yield Row(
        "`forecast --today` at 11:00, the rest of each of those days",
        Call(partial(afternoons, today=True)),
        Call(partial(afternoons, today=False), "`forecast` on the evening before"),
        runs=1,
        warm_up=False,
        share="WAPE",
    )
    yield Row(
        "`plan`, that bank's week at 90% assurance over the day, one core",
        Call(a_week),
        runs=1,
        warm_up=False,
    )
