"""Very large centers, and how the time grows with the agents and with the redial time."""

from collections.abc import Iterator
from functools import partial

from harness import Row
from sides import Call, Work

CENTER = {
    "handle_time": "4min",
    "patience": "2min",
    "redial": "60%",
    "answer_within": "20s",
    "min_service_level": "80%",
}


def sizing(calls: int, redial_minutes: int = 5) -> Work:
    import dimension

    size = partial(dimension.size, **CENTER, redial_time=f"{redial_minutes}min")
    size(arrival_rate="300/30min")
    return lambda: [size(arrival_rate=f"{calls}/30min").decision.servers]


def rows() -> Iterator[Row]:
    ours = Call(partial(sizing, 37_500), "37,500 calls, redials after 5 min")
    yield Row("`size`, ten times the redial time", Call(partial(sizing, 37_500, 50)), ours, runs=9)
    yield Row("`size`, ten times the calls", Call(partial(sizing, 375_000)), ours, runs=9)
    yield Row(
        "`size`, 800,000 calls a half hour (100,000 agents)", Call(partial(sizing, 800_000)), memory=True
    )
    yield Row("`size`, 37,500 calls a half hour (4,728 agents)", ours, runs=1, warm_up=False)
