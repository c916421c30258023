"""The skills simulator beside the single-pool one, and the search for agents by group."""

import math
import random
from collections.abc import Iterator
from functools import partial
from typing import Any

from harness import Row
from sides import Call, Work

HABITS = {"handle_time": 5, "patience": 6, "redial": 0.5, "redial_time": 10, "answer_within": 1 / 3}
RATES = {"a": 22 / 3, "b": 9, "c": 22 / 3, "d": 9, "e": 22 / 3}
STAFF = dict(a=26, c=26, ab=26, ac=2, ad=46, bc=20, abc=2, abe=14, ace=16, cde=16, abce=2, abcde=10)  # noqa: C408
CUSTOMERS = 3_000_000


def center(rates: dict[str, float], groups: list[str]) -> dict[str, Any]:
    """A group is named by its skills, each of which past the first adds a tenth to its cost."""
    return {
        "model": "skills",
        **HABITS,
        "types": [
            {"name": name, "arrival_rate": rate, "min_service_level": 0.5} for name, rate in rates.items()
        ],
        "groups": [{"name": name, "skills": list(name), "cost": 0.9 + len(name) / 10} for name in groups],
        "min_service_level": 0.8,
    }


def twenty_types() -> dict[str, Any]:
    """480 erlangs: ten groups of specialists, a ring of fifteen with two skills, and five with four."""
    names, draw = "abcdefghijklmnopqrst", random.Random(1)
    weights = sorted((draw.uniform(1, 6) for _ in names), reverse=True)
    rates = {name: 96 * weight / sum(weights) for name, weight in zip(names, weights, strict=True)}
    pairs = [names[k] + names[k + 5] for k in range(15)]
    return center(rates, [*names[:10], *pairs, *(names[k : k + 4] for k in range(0, 20, 4))])


def simulating(pooled: bool) -> Work:
    import dimension

    system = center(RATES, list(STAFF))
    for group in system["groups"]:
        group["servers"] = STAFF[group["name"]]
    if pooled:
        system = {**HABITS, "arrival_rate": sum(RATES.values()), "servers": sum(STAFF.values())}
    return lambda: [dimension.simulate(system, customers=CUSTOMERS, workers=1).measures.occupancy]


def sizing(scenario: dict[str, Any]) -> Work:
    import dimension

    dimension.size(center({"a": 1}, ["a"]), customers=10_000)
    return lambda: dimension.size(scenario).decision.cost


def planning(peak: int) -> Work:
    """Four types with peaks an hour apart, and five groups, over 20 half hours."""
    import pandas as pd

    import dimension

    draw, starts = random.Random(1), pd.date_range("2026-03-02 08:00", periods=20, freq="30min")
    rows = [
        (
            start,
            name,
            round(peak * share * draw.uniform(0.9, 1.1) * (0.35 + math.exp(-(((k - 6 - 2 * q) / 5) ** 2)))),
        )
        for q, (name, share) in enumerate(zip("abcd", (0.4, 0.3, 0.2, 0.1), strict=True))
        for k, start in enumerate(starts)
    ]
    table = pd.DataFrame(rows, columns=["start", "queue", "calls"])
    asked = {
        "groups": center({}, ["a", "b", "ab", "cd", "abcd"])["groups"],
        "handle_time": "5min",
        "patience": "3min",
        "redial": 0.4,
        "redial_time": "10min",
        "answer_within": "20s",
        "min_service_level": 0.8,
        "workers": 1,
    }
    dimension.plan(table[table["start"] <= starts[1]], **asked, customers=2000)
    return lambda: dimension.plan(table, **asked).decision.cost


def rows() -> Iterator[Row]:
    work = f"`simulate`, five types and twelve groups, 206 agents, {CUSTOMERS:,} customers"
    yield Row(
        work, Call(partial(simulating, False)), Call(partial(simulating, True), "one pool"), tolerance=0.02
    )
    sized = (
        ("five types and twelve groups, 200 erlangs", center(RATES, list(STAFF))),
        ("20 types and 30 groups, 480 erlangs", twenty_types()),
    )
    for name, scenario in sized:
        yield Row(f"`size`, {name}", Call(partial(sizing, scenario)), runs=1, warm_up=False, counts="in cost")
    for peak in (100, 300, 1000):
        work = f"`plan` by group, 20 half hours, four types, five groups, about {peak:,} calls at the peak"
        yield Row(work, Call(partial(planning, peak)), warm_up=False, counts="in cost")
