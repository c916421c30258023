"""The simulator's speed beside Ciw and SimPy, its memory, and a month of half-hours refined."""

import math
from collections.abc import Iterator

import pandas as pd
from harness import Row, best_time, peak_memory, peer, seconds

import dimension

QUEUE = {"servers": 10, "arrival_rate": 9, "handle_time": 1}
CUSTOMERS = 5_000_000

# Each peer runs M/M/10 at load 0.9, records every wait, and prints its best customers a second.
TIMED = """
import time
def rate():
    start = time.process_time()
    return run() / (time.process_time() - start)
print(max(rate() for _ in range(3)))
"""
CIW = """
import ciw
def run():
    ciw.seed(1)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(9)],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[10],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(40_000)
    return 40_000
"""
SIMPY = """
import random, simpy
def run():
    random.seed(1)
    clock, waits = simpy.Environment(), []
    servers = simpy.Resource(clock, 10)
    def customer():
        arrived = clock.now
        with servers.request() as turn:
            yield turn
            waits.append(clock.now - arrived)
            yield clock.timeout(random.expovariate(1))
    def source():
        for _ in range(60_000):
            yield clock.timeout(random.expovariate(9))
            clock.process(customer())
    clock.process(source())
    clock.run()
    return len(waits)
"""


def _speed() -> Iterator[Row]:
    spent, result = best_time(lambda: dimension.simulate(QUEUE, customers=CUSTOMERS, workers=1))
    ours = (result.method["customers"] + result.method["warm_up"]) / spent
    for name, code, factor in (("Ciw", CIW, 100), ("SimPy", SIMPY, 50)):
        theirs = peer(code + TIMED)
        versus = f", {ours / theirs:.0f}x {name}'s {theirs:,.0f}" if theirs else ""
        measured = f"{ours / 1e6:.1f} million customers a second{versus}"
        yield Row(
            "Simulate M/M/10 at load 0.9", measured, f"{factor}x {name}", theirs and ours >= factor * theirs
        )


def _memory() -> Row:
    short, long = (
        peak_memory(f"import dimension; dimension.simulate({QUEUE}, customers={count}, workers=1)")
        for count in (500_000, 50_000_000)
    )
    measured = f"{short:.0f} MB and {long:.0f} MB"
    return Row("Memory for 0.5 and 50 million customers", measured, "the same within 10%", long < 1.1 * short)


def _month() -> Row:
    starts = pd.date_range("2026-03-01", periods=30 * 48, freq="30min")
    calls = [round(20 + 380 * math.sin(math.pi * k / 48) ** 2) for k in range(len(starts))]
    callers = {"handle_time": "4min", "patience": "2min", "redial": 0.6, "redial_time": "10min"}
    goal = {"min_service_level": 0.8, "answer_within": "20s"}
    table = pd.DataFrame({"start": starts, "calls": calls})
    spent, _ = best_time(
        lambda: dimension.plan(table, **callers, **goal, refine=True, workers=1), 1, warm_up=False
    )
    work = f"`plan --refine`, a month of half-hours around the clock, {sum(calls):,} calls"
    return Row(work, seconds(spent), "under 60 s", spent < 60)


def rows() -> Iterator[Row]:
    yield from _speed()
    yield _memory()
    yield _month()
