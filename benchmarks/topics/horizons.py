"""Forecasts of three long real series, from a week to a year ahead, beside Prophet and MSTL."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from harness import Row
from interpreters import PEERS, ROOT
from sides import Call, Work

DATA = ROOT.parent / "shared/data"
SERIES = {
    "vancouver-311-daily.csv": ("2016-01-04", 26, "CA-BC"),
    "toronto-helpline-daily.csv": ("2022-05-09", 24, "CA-ON"),
    "wales-ed-hourly.csv": ("2016-04-04", 20, "GB-WLS"),
}
"""Each series has its first origin, a count of evenly spaced Mondays up to six weeks before its end, and a region."""
DAYS, PEER_YEARS = 365, 6


def _holidays(region: str, dates: Any) -> Any:
    import holidays

    country, part = region.split("-")
    return holidays.country_holidays(country, part, range(dates[0].year, dates[-1].year + 2))


def _forecasts(file: str, next_year: Callable[[Any, str], Any]) -> Any:
    """Return the days after each origin, as forecast and as they came. `next_year` gives `calls`, perhaps `limit`."""
    import numpy as np
    import pandas as pd

    first, count, region = SERIES[file]
    calls = (
        pd.read_csv(DATA / file, index_col="start", parse_dates=True)["calls"].resample("D").sum(min_count=1)
    )
    mondays = pd.date_range(first, calls.index[-1] - pd.Timedelta(days=41), freq="7D")
    parts = []
    for origin in mondays[np.linspace(0, len(mondays) - 1, count).round().astype(int)]:
        days = pd.date_range(origin, periods=DAYS)
        said = next_year(calls[calls.index < origin], region).reindex(days).fillna({"calls": 0.0})
        parts.append(
            said.assign(came=calls, origin=origin, ahead=range(DAYS), whole=days[-1] <= calls.index[-1])
        )
    rows = pd.concat(parts).dropna(subset="came")
    is_holiday = rows.index.isin(pd.to_datetime(list(_holidays(region, calls.index))))
    is_last_week = (rows.index.month == 12) & (rows.index.day >= 24)
    return rows.assign(month=rows["ahead"] * 12 // DAYS, special=is_holiday | is_last_week)


def _wape(rows: Any) -> float:
    return float((rows["calls"] - rows["came"]).abs().sum() / rows["came"].sum())


def _scores(next_year: Callable[[Any, str], Any]) -> Work:
    def work() -> dict[str, list[float]]:
        each = [_forecasts(file, next_year) for file in SERIES]
        years = [rows[rows["whole"]] for rows in each]
        months = [rows.groupby(["origin", "month"])[["calls", "came"]].sum() for rows in years]
        found = {
            "week 1": [_wape(rows[rows["ahead"] < 7]) for rows in each],
            "weeks 4 to 6": [_wape(rows[rows["ahead"].between(21, 41)]) for rows in each],
            "twelve months": list(map(_wape, months)),
            "Vancouver's holidays": [_wape(each[0][each[0]["special"]])],
        }
        if "limit" in each[0]:
            under = [(rows["came"] <= rows["limit"], rows["ahead"] < 42) for rows in each]
            found["under the 90% limit through week 6"] = [float(held[near].mean()) for held, near in under]
            found["and later"] = [float(held[~near].mean()) for held, near in under]
        return found

    return work


def by_dimension() -> Work:
    import dimension
    from dimension.estimation.forecasting.factor import SkewedFactor

    def next_year(past: Any, region: str) -> Any:
        late = (past.index[-1] - past.dropna().index[-1]).days
        rows = dimension.forecast(past.dropna().reset_index(), days=DAYS + late, holidays=region).rows
        rows = rows.set_index("start")
        count = SkewedFactor(rows["forecast_error"], rows["forecast_skew"]).times_gamma(rows["calls"] ** -0.5)
        return rows[["calls"]].assign(limit=rows["calls"] * count.quantile(0.9))

    return _scores(next_year)


def by_prophet(*, in_logs: bool) -> Work:
    """It gets the region's holidays, and is otherwise left at its defaults."""
    import logging

    import numpy as np
    import pandas as pd
    from prophet import Prophet

    logging.disable(logging.WARNING)

    def next_year(past: Any, region: str) -> Any:
        past = past[-364 * PEER_YEARS :]
        named = pd.DataFrame(_holidays(region, past.index).items(), columns=["ds", "holiday"])
        model = Prophet(holidays=named, uncertainty_samples=0)
        model.fit(pd.DataFrame({"ds": past.index, "y": np.log1p(past) if in_logs else past}))
        said = model.predict(model.make_future_dataframe(DAYS, include_history=False)).set_index("ds")["yhat"]
        return pd.DataFrame({"calls": np.expm1(said) if in_logs else said})

    return _scores(next_year)


def by_mstl() -> Work:
    """It needs two years for a yearly season, and an even series, so a missing day takes the week before's."""
    import pandas as pd
    from statsforecast.models import MSTL

    def next_year(past: Any, region: str) -> Any:
        even = past.groupby(past.index.day_of_week).ffill()[-364 * PEER_YEARS :].bfill()
        said = MSTL(season_length=[7, 365] if len(even) > 730 else 7).forecast(even.to_numpy(), DAYS)["mean"]
        return pd.DataFrame({"calls": said}, pd.date_range(past.index[-1], periods=DAYS + 1)[1:])

    return _scores(next_year)


def three_years() -> Work:
    import pandas as pd

    import dimension

    hours = pd.read_csv(DATA / "wales-ed-hourly.csv")[-3 * 365 * 24 :]
    return lambda: dimension.forecast(hours, days=DAYS, holidays="GB-WLS").decision.calls


def rows() -> Iterator[Row]:
    if not all((DATA / file).exists() for file in SERIES):
        return
    yield Row("`forecast`, a year of hours from three years of hours", Call(three_years))
    work = "`forecast`, a year of days from each of 70 Mondays in three series"
    peers = {
        "Prophet on logarithms": partial(by_prophet, in_logs=True),
        "Prophet": partial(by_prophet, in_logs=False),
        "statsforecast MSTL": by_mstl,
    }
    for name, peer in peers.items():
        yield Row(work, Call(by_dimension), Call(peer, name, PEERS), runs=1, warm_up=False, scores=True)
