"""Sizing call-center intervals against pyworkforce's Erlang A."""

from collections.abc import Iterator
from typing import Any

from harness import Row, best_time, peer, seconds

from dimension import CallCenter
from dimension.objectives.targets import Target
from dimension.search.sizing import Sizer
from dimension.solvers.call_center import CallCenterSolver

CALLS = list(range(10, 1001, 66))

PYWORKFORCE = f"""
import json, time
from pyworkforce.queuing import ErlangA
start = time.perf_counter()
agents = [
    ErlangA(transactions=calls, aht=3, asa=20 / 60, interval=30, patience=5)
    .required_positions(service_level=0.8)["raw_positions"]
    for calls in {CALLS}
]
print(json.dumps([time.perf_counter() - start, agents]))
"""


def _agents(**habits: Any) -> list[int]:
    """From the numbers to the answer: building and checking each model is timed too."""
    found = []
    for calls in CALLS:
        model = CallCenter(
            arrival_rate=calls / 30, handle_time=3, patience=5, answer_within=20 / 60, **habits
        )
        sized, _ = Sizer(model, CallCenterSolver(), [Target("service_level", True, 0.8)]).fewest()
        found.append(sized.value_at("servers"))
    return found


def rows() -> Iterator[Row]:
    cases = (("no redials", {}, 2000), ("60% redial", {"redial": 0.6, "redial_time": 5}, 50))
    theirs, ours = [], {words: [] for words, _, _ in cases}
    # Taking turns gives both sides the same chance of a quiet moment on a shared machine.
    for _ in range(5):
        theirs.append(peer(PYWORKFORCE))
        for words, habits, _ in cases:
            ours[words].append(best_time(lambda habits=habits: _agents(**habits), 20))
    for words, habits, target in cases:
        our_time, agents = min(ours[words])
        work, measured = f"Sizing an interval of 10 to 1,000 calls, {words}", seconds(our_time / len(CALLS))
        if None in theirs:
            yield Row(work, measured, f"{target:,}x pyworkforce", None)
            continue
        their_time, their_agents = min(theirs)
        assert habits or agents == their_agents
        measured += f"; pyworkforce {seconds(their_time / len(CALLS))}: {their_time / our_time:,.0f}x"
        yield Row(work, measured, f"{target:,}x", their_time / our_time >= target)
