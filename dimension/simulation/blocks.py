"""Cut a run into blocks that are independent, or nearly so.

A pilot of a tenth of the run or more is the warm-up, and shows how often the system regenerates. If that is
often, each block ends at a regeneration, and the blocks are exactly independent (Crane and Iglehart, 1975).
If an orbit grows, it ends at an arrival to idle servers: the quasi-regeneration of Avrachenkov, Morozov,
Nekrasova and Steyaert (2014), equation 12. Otherwise the blocks are batches of equal size.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dimension.simulation import engine
from dimension.simulation.base import SimulatedSystem
from dimension.simulation.run import Totals

BLOCKS = 32
SLICES = 4
"""A batch is measured in this many slices, whose correlation shows whether it is long enough."""
REGENERATION, QUASI_REGENERATION, BATCH_MEANS = "regeneration cycles", "quasi-regeneration", "batch means"
WARM_UP = 10
"""The least warm-up, in the system's longest durations."""
_CYCLES_IN_A_BLOCK = 15


@dataclass(frozen=True)
class Sample:
    slices: Totals
    """Sums for each slice, in order. Every SLICES of them make a block."""
    method: str
    warm_up: int
    events: int

    @property
    def blocks(self) -> Totals:
        return {name: values.reshape(-1, SLICES).sum(axis=1) for name, values in self.slices.items()}


def sample(
    system: SimulatedSystem,
    seed: int,
    customers: int,
    max_events: int,
    *,
    blocks: int = BLOCKS,
    report: Callable[[float], None] = lambda customers: None,
) -> Sample:
    run, warm_up = system.start(seed), max(customers // 10, int(WARM_UP * system.memory))
    run.max_events = max_events * warm_up // (customers + warm_up)
    run.advance(warm_up // 2)
    run.take()
    run.advance(warm_up - warm_up // 2)
    method, pause_at = _method(system, run.take(), _CYCLES_IN_A_BLOCK * blocks * warm_up / 2 / customers)
    run.max_events = max_events
    size = customers // blocks
    if pause_at and not run.advance(size, pause_at):
        method, pause_at = BATCH_MEANS, engine.NOWHERE
    run.take()
    run.report = report
    slices = []
    for block in range(blocks):
        for part in range(block * SLICES, (block + 1) * SLICES):
            run.advance(customers * (part + 1) // (blocks * SLICES) - customers * part // (blocks * SLICES))
            if pause_at and part % SLICES == SLICES - 1 and not run.advance(4 * size, pause_at):
                method, pause_at = BATCH_MEANS, engine.NOWHERE
            slices.append(run.take())
    sums = {name: np.array([part[name] for part in slices]) for name in slices[0]}
    return Sample(sums, method, warm_up, run.events)


def _method(system: SimulatedSystem, pilot: Totals, enough: float) -> tuple[str, int]:
    if pilot["regenerations"] >= enough:
        return REGENERATION, engine.AT_EMPTY
    orbits = range(len(system.orbit_labels)) if system.may_grow else ()
    if pilot["idle_arrivals"] >= enough and any(
        pilot[f"orbit_{k}"] and not pilot[f"emptied_{k}"] for k in orbits
    ):
        return QUASI_REGENERATION, engine.AT_IDLE
    return BATCH_MEANS, engine.NOWHERE


def pooled(samples: list[Sample]) -> Sample:
    """Join independent replications into one sample."""
    methods = {part.method for part in samples}
    slices = {name: np.concatenate([part.slices[name] for part in samples]) for name in samples[0].slices}
    method = methods.pop() if len(methods) == 1 else BATCH_MEANS
    return Sample(slices, method, samples[0].warm_up, sum(part.events for part in samples))
