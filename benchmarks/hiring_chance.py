"""Count the months whose real calls passed the limit behind a stated chance of `hire`.

Run `python benchmarks/hiring_chance.py`. docs/background/real-data.md has the table and the series' sources.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import pearson3

import dimension
from dimension.planning.workforce.hiring.need import DAYS_TOGETHER

DATA = Path(__file__).parents[2] / "shared/data"
SERIES = {
    "vancouver-311-daily.csv": ("2016-01-01", "CA-BC"),
    "wales-ed-hourly.csv": ("2016-04-01", "GB-WLS"),
    "toronto-helpline-daily.csv": ("2022-05-01", "CA-ON"),
}


def chances(name: str, first: str, region: str) -> Iterator[float]:
    """Yield, for each whole month of each forecast, the stated chance of more calls than really came."""
    table = pd.read_csv(DATA / name)
    calls = table["calls"].groupby(pd.to_datetime(table["start"].str[:10])).sum()
    months = pd.date_range(first, calls.index[-1] - pd.Timedelta(days=60), freq="MS")
    for origin in months[np.linspace(0, len(months) - 1, 12).astype(int)]:
        history = calls[calls.index < origin].iloc[-2200:].rename_axis("date").reset_index()
        rows = dimension.forecast(history, days=365, holidays=region).rows
        days = pd.to_datetime(rows["start"])
        rows = rows.assign(month=days.dt.to_period("M"), came=calls.reindex(days).to_numpy())
        for _, month in rows.dropna(subset="came").groupby("month"):
            if len(month) >= 27:
                errors, total = month["calls"] * month["forecast_error"], month["calls"].sum()
                variance = DAYS_TOGETHER * errors.sum() ** 2 + (1 - DAYS_TOGETHER) * (errors**2).sum()
                skew = max(month["calls"] @ month["forecast_skew"] / total, 0.01)
                yield pearson3.sf((month["came"].sum() - total) / np.sqrt(variance), skew)


if __name__ == "__main__":
    for name, (first, region) in SERIES.items():
        found = np.array(list(chances(name, first, region)))
        shares = ", ".join(f"{np.mean(found < chance):.0%} at {chance:.0%}" for chance in (0.1, 0.2))
        print(f"{name}, {len(found)} months: {shares}")
