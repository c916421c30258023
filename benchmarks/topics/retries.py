"""Callbacks, reconnects and the customer's view, and a real month calibrated and reviewed."""

from collections.abc import Iterator
from functools import partial

from harness import Row
from interpreters import ROOT
from sides import Call, Work

from topics import evaluating

MONTHS = [ROOT.parent / f"shared/data/vanad-half-hours-0{month}.csv" for month in (1, 2)]
CENTER = {"calls": "300/30min", "aht": "4min", "patience": "2min", "answer_within": "20s"}
REDIALS = {"redial": 0.2, "redial_time": "10min"}


def sizing(habits: dict[str, object]) -> Work:
    import dimension

    return lambda: dimension.size(CENTER | habits, min_service_level=0.8).decision.servers


def reviewing() -> Work:
    import dimension

    def work() -> float:
        fitted = dimension.fit(MONTHS[0], answer_within="20s").decision.scenario
        return dimension.review(MONTHS[1], dict(fitted)).measures.mean_absolute_error

    return work


def rows() -> Iterator[Row]:
    for words, habits in {
        "callbacks": {"callback": 0.5},
        "redials and reconnects": REDIALS | {"reconnect": 0.07},
        "callbacks and redials, simulated": REDIALS | {"callback": 0.5},
    }.items():
        yield Row(f"`size`, a half hour with {words}", Call(partial(sizing, habits)))
    for servers in (30, 1000):
        queue = {"model": "retrial", "servers": servers, "load": 0.95, "handle_time": 1, "redial_time": 1}
        work = partial(evaluating, queue | {"served_within": 2}, "served_in_time")
        yield Row(f"`served_in_time`, a retrial queue of {servers:,} servers at load 0.95", Call(work))
    if all(month.exists() for month in MONTHS):
        yield Row("`fit` on a month of half hours, then `review` of the next", Call(reviewing))
