"""Solve a `retrial` system with phase-type times as a case of the bmap model."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from dimension.errors import LimitError
from dimension.markov.joint import Columns, joint_columns
from dimension.models.bmap import Bmap
from dimension.models.laws import EXPONENTIAL
from dimension.models.retrial import Retrial
from dimension.solvers.base import Solution
from dimension.solvers.bmap import BmapSolver


def _as_bmap(model: Retrial) -> Bmap:
    """A phase-type time between calls is a Markovian process that starts afresh at each call."""
    gap = model.interarrival or EXPONENTIAL
    quiet = model.arrival_rate * np.array(gap.matrix)
    arriving = np.outer(np.maximum(-quiet.sum(axis=1), 0), gap.initial)
    names = ("servers", "service_rate", "retrial_rate", "service", "retrial")
    shared = {name: getattr(model, name) for name in names}
    return Bmap.from_mapping({**shared, "arrivals": [quiet.tolist(), arriving.tolist()]})


@contextmanager
def _explaining_limits() -> Iterator[None]:
    try:
        yield
    except LimitError as error:
        raise LimitError(
            "these phase-type times are too much for the exact solver: add --solver simulation. "
            f"It solves them as a bmap model, and for that model {error.message}"
        ) from None


def solve(model: Retrial) -> Solution:
    """Return the bmap model's measures and `var_busy`. The error includes that of bmap's choice of K."""
    with _explaining_limits():
        found = BmapSolver().solve(_as_bmap(model))
    busy = np.array(found.details["busy_distribution"])
    variance = float(busy @ (np.arange(len(busy)) - model.offered_load()) ** 2)
    method = dict(found.method)
    method["name"] += " on the bmap model"
    method["estimated_error"] = max(method["estimated_error"], method.pop("threshold_error", 0.0))
    warnings = tuple(f"This was solved as a bmap model. {warning}" for warning in found.warnings)
    return Solution({**found.measures, "var_busy": variance}, method, warnings, orbit=found.orbit)


def distribution(model: Retrial) -> Columns:
    """Return the joint law of the orbit and the busy servers, summed over the arrival phases."""
    with _explaining_limits():
        table = BmapSolver().distribution(_as_bmap(model))
    orbit, busy = (np.asarray(table[name], dtype=np.int64) for name in ("orbit", "busy"))
    joint = np.zeros((orbit.max() + 1, model.servers + 1))
    np.add.at(joint, (orbit, busy), table["probability"])
    return joint_columns(joint, orbit=0, busy=0)
