"""Hold a plan's estimated agent-hours at other levels of assurance against planning anew, on seeded random days.

Run `python benchmarks/assurance_accuracy.py [COUNT]`. Each day is planned at every level, by interval and over the
day, and each of those plans' estimates is held against the plan for the level that it estimates.
"""

import math
import random
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import dimension

LEVELS = (0.5, 0.7, 0.8, 0.9, 0.95, 0.99)
HOURS = np.arange(8, 20)
SHAPES = {
    "flat": np.ones(len(HOURS)),
    "one peak": 0.2 + np.exp(-(((HOURS - 13) / 3) ** 2)),
    "two peaks": 0.1 + np.exp(-(((HOURS - 10) / 2) ** 2)) + 0.8 * np.exp(-(((HOURS - 16) / 2) ** 2)),
    "opening rush": 0.05 + np.exp(-(HOURS - 8) / 2),
}
PEAKS = ((2, 10), (10, 50), (50, 250))
"""The ranges of the busiest hour's erlangs."""


def day(seed: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the day's traffic and its other fields. Twelve seeds in a row have every shape at every size."""
    draw, (low, high) = random.Random(seed), PEAKS[seed % len(PEAKS)]
    peak = round(math.exp(draw.uniform(math.log(low), math.log(high))), 1)
    traffic = {"shape": list(SHAPES)[seed % len(SHAPES)], "peak": peak, "size": f"{low} to {high}"}
    return traffic, {
        "handle_time": draw.choice([180, 300, 480]),
        "patience": draw.choice([60, 180, 600]),
        "redial": draw.choice([0, 0.4, 0.7]),
        "redial_time": 600,
        "min_service_level": draw.choice([0.7, 0.8, 0.9]),
        "answer_within": 20,
        "forecast_error": draw.choice([0.03, 0.05, 0.1, 0.15, 0.25]),
        "interval_error": draw.choice([0, 0.05, 0.1]),
    }


def errors(seed: int, target_over: str) -> Iterator[dict[str, Any]]:
    traffic, fields = day(seed)
    shape = SHAPES[traffic["shape"]]
    calls = shape / shape.max() * traffic["peak"] * 3600 / fields["handle_time"]
    table = pd.DataFrame({"start": pd.Timestamp("2026-03-02") + pd.to_timedelta(HOURS, "h"), "calls": calls})
    plans = {
        level: dimension.plan(
            table, **fields, time_unit="s", assurance=level, target_over=target_over, workers=1
        )
        for level in LEVELS
    }
    for planned, plan in plans.items():
        for cost in plan.evidence.assurance.costs:
            if cost.assurance != planned:
                error = cost.server_hours / plans[cost.assurance].decision.server_hours - 1
                case = {"seed": seed, "over": target_over, "planned": planned, "estimated": cost.assurance}
                yield case | {"size": traffic["size"], "error": error}


def _figures(found: "pd.Series[float]") -> str:
    sizes = found.abs()
    return (
        f"{len(found):,} | {sizes.median():.1%} | {(sizes <= 0.03).mean():.0%} | {found[sizes.idxmax()]:+.1%}"
    )


def main(count: int) -> None:
    found = pd.DataFrame(
        entry for seed in range(count) for over in ("interval", "day") for entry in errors(seed, over)
    )
    print("| Target over | Erlangs at the peak | Estimates | Median error | Within 3% | Worst |")
    print("|---|---|---|---|---|---|")
    for over, own in found.groupby("over", sort=False):
        for size, part in own.groupby("size", sort=False):
            print(f"| {over} | {size} | {_figures(part['error'])} |")
    print(f"| all | | {_figures(found['error'])} |")
    print(f"| all, from a plan at 90% | | {_figures(found['error'][found['planned'] == 0.9])} |")
    worst = found.loc[found["error"].abs().idxmax()]
    print(f"\nWorst: {worst.to_dict()}", *day(int(worst["seed"])))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 48)
