"""Compute the paper's eleven indicators, from the chances by [orbit size, busy servers, arrival phase]."""

import numpy as np

from dimension.markov.compiled import Floats
from dimension.markov.joint import Columns
from dimension.solvers.bmap.facility import Parameters

_UNDERFLOW = 1e-200
_LISTED_TAIL = 1e-12
_MOST_LISTED_SIZES = 1000
_MOST_LISTED_CELLS = 600
_MOST_LISTED_BATCHES = 10


def _batch_rates(system: Parameters) -> Floats:
    """Return the rate of batches by [size, arrival phase]; size zero has none."""
    rates = system.arrivals.sum(axis=2)
    rates[0] = 0.0
    return np.asarray(rates)


def measures(system: Parameters, law: Floats) -> dict[str, float]:
    """Return indicators 7, 8, 10 and 11. Blocking is summed for itself, so a tiny one keeps its digits."""
    by_busy, sizes = law.sum(axis=0), np.arange(len(system.arrivals))
    batches = by_busy @ _batch_rates(system).T
    busy = np.arange(system.servers + 1)
    admitted = np.minimum(sizes, system.servers - busy[:, None])
    customers, mean_busy = (batches * sizes).sum(), busy @ by_busy.sum(axis=1)
    found = {
        "blocking": (batches * (sizes - admitted)).sum() / customers,
        "immediate": (batches * admitted).sum() / customers,
        "batch_immediate": (batches * (admitted == sizes)).sum() / batches.sum(),
        "mean_orbit": np.arange(len(law)) @ law.sum(axis=(1, 2)),
        "mean_busy": mean_busy,
        "all_busy": by_busy[-1].sum(),
        "occupancy": mean_busy / system.servers,
    }
    return {name: float(value) if value > _UNDERFLOW else 0.0 for name, value in found.items()}


def arrival_process(system: Parameters) -> dict[str, float]:
    """Return the rates of customers and batches, and the variation and correlation of the times between batches."""
    shares, rates, quiet = system.phase_shares, _batch_rates(system), -system.arrivals[0]
    batch_rate = shares @ rates.sum(axis=0)
    waits = np.linalg.solve(quiet, np.ones(len(quiet)))
    next_waits = np.linalg.solve(quiet, system.arrivals[1:].sum(axis=0) @ waits)
    scv = 2 * batch_rate * (shares @ waits) - 1
    return {
        "rate": float(np.arange(len(rates)) @ rates @ shares),
        "batch_rate": float(batch_rate),
        "scv": float(scv),
        "correlation": round(float((batch_rate * (shares @ next_waits) - 1) / scv), 14) + 0.0,
    }


def _listed_sizes(orbit: Floats) -> int:
    """Count the orbit sizes that hold all but 1e-12 of the probability."""
    return int(np.count_nonzero(orbit[::-1].cumsum() > _LISTED_TAIL))


def _conditional(joint: Floats, margin: Floats) -> Floats:
    return np.asarray(joint / np.maximum(margin, _UNDERFLOW))


def details(system: Parameters, law: Floats) -> dict[str, object]:
    """Return indicators 1 to 6 and 9 as lists. Those by orbit size stop early; `columns` has them in full."""
    joint, rates = law.sum(axis=2), _batch_rates(system)
    orbit, busy = joint.sum(axis=1), joint.sum(axis=0)
    sizes = _listed_sizes(orbit)
    few = min(sizes, max(_MOST_LISTED_CELLS // law[0].size, 1))
    at_arrival = rates @ law.sum(axis=0).T
    batches = np.flatnonzero(at_arrival.sum(axis=1))[:_MOST_LISTED_BATCHES]
    return {
        "arrival_process": arrival_process(system),
        "orbit_distribution": orbit[: min(sizes, _MOST_LISTED_SIZES)].tolist(),
        "busy_distribution": busy.tolist(),
        "busy_at_arrival": {
            str(size): (at_arrival[size] / at_arrival[size].sum()).tolist() for size in batches
        },
        "orbit_and_busy": joint[:few].tolist(),
        "orbit_busy_and_phase": law[:few].tolist(),
        "busy_given_orbit": _conditional(joint[:few], orbit[:few, None]).tolist(),
        "orbit_given_busy": _conditional(joint[:few], busy).T.tolist(),
    }


def columns(law: Floats) -> Columns:
    """Return the joint law as a table. The conditional columns sum over the arrival phase, and so repeat."""
    joint = law.sum(axis=2)
    listed = law[: _listed_sizes(joint.sum(axis=1))]
    orbit, busy, phase = np.indices(listed.shape).reshape(3, -1)
    return {
        "orbit": orbit,
        "busy": busy,
        "phase": phase,
        "busy_given_orbit": _conditional(joint[orbit, busy], joint.sum(axis=1)[orbit]),
        "orbit_given_busy": _conditional(joint[orbit, busy], joint.sum(axis=0)[busy]),
        "probability": listed.ravel(),
    }
