"""Make short runs for a search that compares many systems, with only the measures it asks for and no checks."""

from collections.abc import Collection
from functools import partial

import numpy as np

from dimension.models.base import Model
from dimension.models.uncertainty import error_of
from dimension.simulation.blocks import WARM_UP
from dimension.simulation.estimates import estimate
from dimension.simulation.registry import simulator_of
from dimension.simulation.settings import Settings
from dimension.simulation.steady import event_budget
from dimension.simulation.uncertainty import simulate_uncertain
from dimension.solvers.base import Solution, Solver

_BLOCKS = 16
# Averages over forecast error are weighted by these.
_WEIGHTS = ("lost", "redial_share")


def _known_demand(keys: Collection[str], model: Model, settings: Settings) -> Solution:
    Solver.require_stable(model)
    system, customers = simulator_of(model).system(model), settings.customers or 0
    # A very short run only steers a search, and its noise is far above what half of the warm-up leaves.
    full = WARM_UP * system.memory
    run, warm_up = system.start(settings.seed), int(np.clip(customers / 6, full / 2, full))
    run.max_events = event_budget(customers + warm_up)
    sums = []
    for length in (warm_up, *[customers // _BLOCKS] * _BLOCKS):
        run.advance(length)
        sums.append(run.take())
    blocks = {name: np.array([block[name] for block in sums[1:]]) for name in sums[0]}
    measures, intervals = {}, {}
    for key in system.statistics.keys() & keys:
        found = estimate(system.statistics[key], blocks, settings.confidence, 1, system.controls.get(key, ()))
        if np.isfinite(found.value):
            measures[key], intervals[key] = float(found.value), (float(found.low), float(found.high))
    return Solution(measures, {"name": "simulation", "customers": customers}, intervals=intervals)


def trial(model: Model, keys: Collection[str], customers: int, seed: int) -> Solution:
    """Runs from one seed meet the same customers. A measure that the run says nothing of is left out."""
    settings = Settings(customers=customers, seed=seed)
    if not error_of(model):
        return _known_demand(keys, model, settings)
    weights = {"".join(key.rpartition(".")[:2]) + name for key in keys for name in _WEIGHTS}
    return simulate_uncertain(
        model, settings, partial(_known_demand, {*keys, *weights}), customers, customers
    )
