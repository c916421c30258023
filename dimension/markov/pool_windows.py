"""Guess which orbit sizes and which numbers present matter. A poor guess costs time, never accuracy."""

import math
from typing import NamedTuple

from dimension.markov import truncation
from dimension.markov.birth_death import UNLIMITED, Rates, occupancy_law
from dimension.markov.truncation import Window

_NEGLIGIBLE = 1e-150
_FEW_LEVELS = 40


class Backlog(NamedTuple):
    """These are the moments of queue and orbit if all servers were always busy. They then obey linear equations."""

    queue: float
    """The mean queue, which is below zero unless the pool is overloaded."""
    queue_variance: float
    orbit_variance: float
    covariance: float


class Guess(NamedTuple):
    orbit: float
    mode: int
    """The likeliest n."""
    orbits: Window
    present: Window
    backlog: Backlog | None
    """The backlog, which is known if customers hang up and the queue stays short of any limit."""
    capacity: float
    """The rate of service when all are busy."""


def guessed(rates: Rates) -> Guess | None:
    """Guess the orbit's mean and the windows to solve on. Return None if the orbit stays empty."""
    if not ((rates.redial and rates.arrival) or (rates.reconnect and rates.arrival + rates.handover)):
        return None
    start, law, attempts = occupancy_law(rates, None, 1e-14)
    failing_from = min(rates.refusing_from(), rates.servers + 1 if rates.hang_up else UNLIMITED)
    end = start + len(law) - 1
    never_fails = end < failing_from or (
        start < failing_from and law[failing_from - start] < _NEGLIGIBLE and end < rates.top
    )
    if never_fails and not rates.reconnect:
        return None
    mean, mode = (attempts - rates.arrival) / rates.retrial, start + int(law.argmax())
    (low, high), first, last = truncation.window_around(mean), 0, rates.top
    capacity = float(rates.completions[-1]) if len(rates.completions) else rates.servers * rates.service
    backlog = _backlog(rates, capacity) if rates.hang_up else None
    longest = _upper_bound(backlog.queue, backlog.queue_variance) if backlog else math.inf
    if backlog and longest < rates.top - rates.servers:
        # The added terms allow for the skew of small counts.
        joining = rates.redial * rates.hang_up * backlog.queue + rates.reconnect * min(capacity, attempts)
        orbit = _upper_bound(joining / rates.retrial, backlog.orbit_variance)
        high = int(max(orbit + 2.2 * math.sqrt(orbit), mean + 7 * math.sqrt(mean))) + 7
        kept = int(longest + 8 / math.sqrt(1 - min(rates.redial, 0.9)))
        # A limit on the queue is left out only if it is so far off that busy signals are below 1e-12.
        last = rates.servers + kept if 1.5 * kept < rates.top - rates.servers else rates.top
        shortest = backlog.queue - 1.15 * (longest - backlog.queue)
        first = rates.servers + int(shortest) if shortest > 0 and not len(rates.completions) else 0
    else:
        backlog = None
    # Keep three more orbit sizes when the queue can fill: large orbits fill it, and edge_error misses that.
    high += 3 * (last == rates.top)
    if not first and last > _FEW_LEVELS:
        first = occupancy_law(rates, rates.arrival + rates.retrial * (low + (mean - low) / 6), 3e-11)[0]
    return Guess(mean, mode, (low, high), (max(0, min(first, last - 20)), last), backlog, capacity)


def _backlog(rates: Rates, capacity: float) -> Backlog:
    hang_up, redial, retrial, lost = rates.hang_up, rates.redial, rates.retrial, max(1 - rates.redial, 1e-9)
    hanging = (rates.arrival - (1 - rates.reconnect) * capacity) / lost
    covariance = max(redial - rates.reconnect, 0.0) * capacity / (lost * (hang_up + retrial))
    flow = max(hanging, 0.0)
    queue_variance = (capacity + flow + retrial * covariance) / hang_up
    orbit_variance = (redial * (flow + hang_up * covariance) + rates.reconnect * capacity) / retrial
    return Backlog(hanging / hang_up, queue_variance, orbit_variance, covariance)


def _upper_bound(mean: float, variance: float) -> float:
    """Return the x > 0 at which a normal density is exp(-24) of its largest value on x >= 0."""
    depth = 48 * variance
    return mean + math.sqrt(depth) if mean >= 0 else depth / (math.sqrt(mean * mean + depth) - mean)
