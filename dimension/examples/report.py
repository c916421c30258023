"""Make a synthetic forecast, and the interval report of the days that followed it."""

import numpy as np
import pandas as pd

from dimension.estimation.observed import Observed, PastDays

_CALLS = [60, 100, 150, 190, 200, 180, 160, 140, 130, 140, 150, 160, 150, 130, 100, 70]
_AGENTS = [10, 16, 23, 28, 29, 27, 24, 21, 20, 21, 23, 24, 23, 20, 16, 12]


def _forecast() -> pd.DataFrame:
    days = pd.bdate_range("2026-03-02", periods=10)
    starts = [day + pd.Timedelta(hours=9 + slot / 2) for day in days for slot in range(len(_CALLS))]
    return pd.DataFrame({"start": starts, "calls": _CALLS * len(days), "handle_time": 240})


def _as_csv(rows: pd.DataFrame) -> str:
    named = rows.rename(columns={"handle_time": "handle_time_seconds", "asa": "asa_seconds"})
    return named.to_csv(index=False, lineterminator="\n", date_format="%Y-%m-%d %H:%M")


def expected() -> str:
    return _as_csv(_forecast())


def report() -> str:
    """Agents are 95% available, and patience is 3 min. One day has a rush, one long calls, and one absences."""
    rows, random = _forecast(), np.random.default_rng(1)
    day = rows["start"].dt.day
    rows["calls"] = random.poisson(rows["calls"] * np.where(day == 9, 1.2, 1.0))
    times = random.gamma(rows["calls"], 240 / rows["calls"]) * np.where(day == 4, 1.15, 1.0)
    rows = rows.assign(
        handle_time=times.round(), agents=(np.tile(_AGENTS, 10) * np.where(day == 12, 0.85, 1)).round()
    )
    days = PastDays(Observed(rows=rows, interval=1800.0), {"answer_within": "20s"})
    found = days.simulate(0.95, 180.0, runs=1, seed=2026)
    found["abandoned"] = (found["abandoned"] * rows["calls"]).round()
    whole = dict.fromkeys(("handle_time", "agents", "abandoned"), int)
    return _as_csv(rows.join(found.round({"service_level": 3, "asa": 1})).astype(whole))
