"""Covering a week with 100 types of shift, each with its lunch and breaks."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from harness import Row
from sides import Call, Work


def week(opens: int, closes: int) -> pd.DataFrame:
    """Quarter hours with a morning and an afternoon peak, for up to about 80 agents."""
    starts = pd.date_range("2026-03-02", periods=7 * 96, freq="15min")
    hour = starts.hour + starts.minute / 60
    shape = 0.1 + np.exp(-(((hour - 10.5) / 2.5) ** 2)) + 0.8 * np.exp(-(((hour - 16) / 3) ** 2))
    calls = np.random.default_rng(0).poisson(230 * shape * np.where(starts.weekday < 5, 1, 0.6))
    return pd.DataFrame({"start": starts, "calls": calls})[(hour >= opens) & (hour < closes)]


def shift_types(opens: int, closes: int) -> pd.DataFrame:
    """Of four to ten hours. The longer ones cost less an hour, and have a lunch and two breaks."""
    rows = [
        {
            "start": f"{start // 60:02}:{start % 60:02}",
            "length": hours,
            "cost": 22 * hours + 20 + 15 * (start < 420 or start + 60 * hours > 1200),
            "break 1": "15min 1h-3h",
            "lunch": f"30min {hours / 2 - 1}h-{hours / 2 + 1}h" if hours >= 8 else "",
            "break 2": f"15min {hours - 3}h-{hours - 1}h" if hours >= 6 else "",
        }
        for hours in (4, 6, 8, 9, 10)
        for start in np.linspace(2 * opens, 47 if closes == 24 else 2 * (closes - hours), 20)
        .round()
        .astype(int)
        * 30
    ]
    return pd.DataFrame(rows)


def covering(opens: int, closes: int) -> Work:
    import dimension

    plan = partial(
        dimension.plan, handle_time="4min", min_service_level="80%", answer_within="20s", workers=1
    )
    table, shifts = week(opens, closes), shift_types(opens, closes)
    plan(table)
    return lambda: plan(table, shifts=shifts).evidence.shifts.gap


def rows() -> Iterator[Row]:
    for hours, opens, closes in (("from 04:00 to 23:00", 4, 23), ("around the clock", 0, 24)):
        work = f"`plan --shifts`, a week of quarter hours {hours}, 100 shift types with up to 3 breaks"
        yield Row(work, Call(partial(covering, opens, closes)), runs=1, warm_up=False, share="gap")
