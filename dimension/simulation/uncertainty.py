"""Estimate long-run measures under forecast error from independent runs at evenly spaced levels of demand."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from dimension.errors import LimitError
from dimension.models.base import Model
from dimension.models.uncertainty import assurance_of, error_of
from dimension.simulation.sampling import substream
from dimension.simulation.settings import MIN_CUSTOMERS, Settings, precision_missed
from dimension.solvers.base import Solution
from dimension.solvers.uncertainty import Factor, at_assurance

Run = Callable[[Model, Settings], Solution]

_REACH = 4.0  # in standard deviations
_LEAST_SHARE = 0.1
"""Of an even share of the customers, for a level far in the tails."""


def _mixed(model: Model, settings: Settings, run: Run, customers: int) -> Solution:
    factor = Factor(model)
    # Measures turn within about one standard deviation of the number of busy servers, and the step resolves that.
    sharpness = error_of(model) * math.sqrt(model.offered_load() or 0.0)
    reach = math.ceil(_REACH * min(max(1.0, sharpness), 8.0))
    scores = [k * _REACH / reach for k in range(-reach, reach + 1)]
    total, nodes = sum(math.exp(-score * score / 2) for score in scores), []
    for k, score in enumerate(scores):
        share = max(math.exp(-score * score / 2) / total, _LEAST_SHARE / len(scores))
        least = MIN_CUSTOMERS * (settings.replications or 1)
        own = replace(
            settings,
            customers=max(math.ceil(share * customers), least),
            precision=None,
            seed=substream(settings.seed, k) % 2**31,
        )
        nodes.append(factor.node(score, partial(_with_settings, run, own)))
    shorter = max(customers // 4, least)
    factor.withdraw_callbacks(
        partial(_with_settings, run, replace(settings, customers=shorter, precision=None))
    )
    measures, intervals = factor.averages(nodes), {}
    for key, value in measures.items():
        weights, below, above = factor.weights(nodes, key), [], []
        for node, weight in zip((*nodes, *factor.beyond), weights, strict=True):
            if key in node.solution.intervals:
                (low, high), own_value = node.solution.intervals[key], node.solution.measures[key]
                below.append(weight * (own_value - low))
                above.append(weight * (high - own_value))
        intervals[key] = (max(value - math.hypot(*below), 0.0), value + math.hypot(*above))
    intervals |= {key: ends for key, ends in factor.usual.intervals.items() if factor.is_usual(key)}
    middle = nodes[reach].solution.method
    method = {
        **middle,
        "name": f"{middle['name']} at {len(nodes)} levels of demand",
        "customers": sum(node.solution.method["customers"] for node in nodes),
        "seed": settings.seed,
    }
    return Solution(measures, method, factor.warnings(nodes), intervals)


def _with_settings(run: Run, settings: Settings, model: Model) -> Solution:
    return run(model, settings)


def simulate_uncertain(
    model: Model, settings: Settings, run: Run, usual: int, most: int, *, for_search: bool = False
) -> Solution:
    """`run` simulates a known demand. `usual` and `most` are the customers by default, and for a precision."""
    if assurance_of(model):
        return at_assurance(model, partial(_with_settings, run, settings))
    if not settings.precision:
        return _mixed(model, settings, run, settings.customers or usual)
    most = settings.customers or most
    customers = min(usual, most)
    while True:
        found = _mixed(model, settings, run, customers)
        lead, (low, high) = next(iter(found.intervals.items()))
        shortfall = (high - low) / 2 / (settings.precision * (found.measures[lead] or 1e-100))
        if shortfall <= 1:
            return found
        if customers >= most or customers * shortfall**2 > 2 * most:
            if for_search:
                return replace(found, warnings=(*found.warnings, precision_missed([lead])))
            raise LimitError(
                f"{lead} would need about {customers * shortfall**2:.2g} customers to reach a precision of "
                f"{100 * settings.precision:g}%: ask for less precision, or allow more with --customers.",
                field="precision",
            )
        customers = min(math.ceil(1.3 * customers * shortfall**2), most)
