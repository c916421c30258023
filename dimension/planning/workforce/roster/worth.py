"""Find what each person on duty is worth in each period, so that a shortage goes where it costs the least service."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.interpolate import PchipInterpolator

from dimension.errors import LimitError
from dimension.markov.compiled import Floats
from dimension.models.availability import availability_of
from dimension.models.base import Model
from dimension.models.sharing import shared_counts
from dimension.models.uncertainty import error_of
from dimension.models.units import HOUR
from dimension.objectives.targets import Target, pooled_targets
from dimension.planning.kinds import PlanKind
from dimension.planning.plan import Plan
from dimension.planning.staffing.curves import stable_measures
from dimension.planning.workforce.cover import needs
from dimension.simulation.settings import Settings
from dimension.simulation.solver import SimulatedSolver
from dimension.solvers.base import AnySolver
from dimension.solvers.registry import exact_solver

# A row is solved at its load plus these multiples of its spread.
_SPARE = (4.0, 2.75, 1.75, 1.1, 0.5, 0.0, -0.6, -1.3, -2.2)
# Rows whose figures differ by less than this share are solved once.
_ALIKE = 0.15
_LEAST, _NEAR_OVERLOAD, _CUSTOMERS = 1e-9, 0.4, 30_000


def _spread(load: float, error: float) -> float:
    return math.sqrt(load + (error * load) ** 2)


def _curve(target: Target, solver: AnySolver | None, seed: int, model: Model) -> tuple[Floats, Floats, float]:
    """Return rising counts of servers, the logarithm of the loss for each fresh call at each, and the error."""
    if model.unsolvable or solver is None:
        settings = Settings(customers=_CUSTOMERS, seed=seed)
        solver = SimulatedSolver(settings) if model.unsolvable else exact_solver(model)
    load, name = (model.offered_load() or 0.0) / availability_of(model), target.measure
    counts = {
        max(0, math.floor(load + spare * max(_spread(load, error_of(model)), 1.0)) + 1) for spare in _SPARE
    }
    losses: dict[float, float] = {}
    for count in sorted(counts, reverse=True):
        staffed, found = model.with_counts(servers=max(count, 1)), None
        # Just above the servers at which the queue starts to grow without end, a solve is slow or impossible.
        edge = count * staffed.condition().utilization
        if count - edge > _NEAR_OVERLOAD * math.sqrt(edge):
            with suppress(LimitError):
                found = stable_measures(solver, staffed)
        if found is None or name not in found:
            # Every call fails in overload, unless it is the callbacks that pile up.
            if (
                losses
                and model.measure_names()[name].kind == "share"
                and not (edge and model.without_callbacks())
            ):
                losses[min(edge or count, min(losses) - 0.1)] = 1.0
            break
        losses[count] = model.counted(name, found) * (1 - found[name] if target.is_floor else found[name])
    falling = np.maximum.accumulate(np.maximum(list(losses.values()), _LEAST))
    return np.array(list(losses), float)[::-1], np.log(falling)[::-1], error_of(model)


def _convex(losses: Floats) -> Floats:
    """Make marginal losses positive and falling. Where they would not fall, they grow as one over the people."""
    losses = np.maximum(losses, _LEAST)
    peak = len(losses) - 1 - int(np.argmax(losses[::-1] >= losses.max() * (1 - 1e-3)))
    losses[:peak] = losses.max() * (peak + 1) / np.arange(1, peak + 1)
    return np.maximum.accumulate(losses[::-1])[::-1]


def marginal_losses(plan: Plan) -> list[Floats] | None:
    """Return, for each entry of `needs`, the service lost in an hour when the people on duty fall from n + 1 to n.

    The unit is that of the first target on calls: calls not answered in time, calls lost, or seconds waited. Rows
    that are alike share a curve, which is moved to each one's load by the square-root rule. Groups count as one
    pool, in which the other groups have the people that they need.
    """
    if (
        not plan.has_calls
        or plan.kind is PlanKind.DEFERRED
        or not (targets := pooled_targets(plan.model, plan.targets))
    ):
        return None
    target = replace(targets[0], measure=targets[0].measure.rpartition(".")[2], part="")
    rows = np.flatnonzero(plan.rows["servers"].notna())
    needed = needs(plan)[1].reshape(-1, len(rows))
    loads = plan.rows["offered_erlangs"].to_numpy(float)[rows] / availability_of(plan.model)
    hourly = np.asarray(plan.forecast_calls() * (1.0 if plan.demand.factors is None else plan.demand.factors))
    hourly, present = (
        (hourly * HOUR / plan.lengths())[rows],
        1 - np.broadcast_to(plan.shrinkage, len(plan.rows))[rows],
    )
    names = [name for name in plan.models.by_row[1:] if "." not in name]
    figures = np.column_stack([loads, plan.demand.values[names].to_numpy(float)[rows]])
    keys = np.round(np.log(np.maximum(np.nan_to_num(figures), _LEAST)) / _ALIKE)
    alike: dict[bytes, list[int]] = {}
    for k in np.argsort(loads)[np.sort(loads) > 0].tolist():
        alike.setdefault(keys[k].tobytes(), []).append(k)
    middles = [own[len(own) // 2] for own in alike.values()]
    models = [plan.model_at(int(rows[k])) for k in middles]
    models = [shared.merged() if (shared := shared_counts(model)) else model for model in models]
    if not models or target.measure not in models[0].measure_names():
        return None
    work = partial(_curve, target, None if plan.solver.simulates else plan.solver, plan.settings().seed)
    found = [np.full(need + 4, _LEAST) for need in needed.ravel()]
    curves = plan.each(work, models, "Weighing the intervals")
    for own, middle, (counts, logs, error) in zip(alike.values(), middles, curves, strict=True):
        if len(counts) < 2:
            return None
        curve, slope = PchipInterpolator(counts, logs), (logs[-1] - logs[-2]) / (counts[-1] - counts[-2])
        for k in own:
            total, spread = needed[:, k].sum(), _spread(loads[k], error)
            servers = np.arange(total + 3 * math.sqrt(total) + 3) * present[k]
            moved = loads[middle] + (servers - loads[k]) * _spread(loads[middle], error) / spread
            beyond = slope * np.maximum(moved - counts[-1], 0)
            losses = _convex(-np.diff(hourly[k] * np.exp(curve(moved.clip(counts[0], counts[-1])) + beyond)))
            for group, need in enumerate(needed[:, k]):
                found[group * len(rows) + k] = losses[total - need :]
    return found
