"""Estimate the memory and operations that a solve needs, before anything is allocated."""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import comb

from dimension.errors import LimitError
from dimension.markov.multilevel import RESTART
from dimension.solvers.bmap.chain import most_boxes, node_width
from dimension.solvers.bmap.counts import ways
from dimension.solvers.bmap.facility import Parameters

DEFAULT_GIGABYTES = 4.0
MAX_OPERATIONS = 1e12
"""The most operations that eliminating the exponential levels may take, which is some minutes."""
MAX_THRESHOLD = 10**6
_MOST_RATES = 2**31 - 1  # Positions in the sparse matrix are 32 bits wide.
_LARGEST_COUNT = 10**30


def _largest(most: int, fits: Callable[[int], bool]) -> int:
    """Return the largest number up to `most` that fits, or -1."""
    return bisect_right(range(most + 1), False, key=lambda number: not fits(number)) - 1


def _count(number: float) -> str:
    return f"{number:,.0f}" if number < 1e15 else "more than 10^15"


def _gigabytes(size: float) -> str:
    return f"about {size / 1e9:,.3g} GB" if size < 1e12 else "more than 1,000 GB"


def _envelope(system: Parameters) -> tuple[float, float]:
    """Count the numbers held for one exponential level's factors, and the operations that eliminate it."""
    if system.states > 10**8:
        return math.inf, math.inf
    busy, phases, batch = np.arange(system.servers + 1), system.service.phases, system.largest_batch
    ends = system.arrival_phases * comb(busy + phases, phases)
    starts = np.concatenate([[0.0, 0.0], ends])
    rows = ends - starts[1:-1]
    first = np.where(busy > system.servers - batch, 0.0, starts[:-2])
    last = ends[np.minimum(busy + batch, system.servers)]
    held = float(rows @ (last - first))
    return held, held * system.entry_states + float(rows @ ((ends - first) * (last - ends + rows)))


class CostEstimate:
    def __init__(self, system: Parameters, gigabytes: float | None) -> None:
        self.system, self.gigabytes = system, DEFAULT_GIGABYTES if gigabytes is None else gigabytes
        self._bytes = self.gigabytes * 1e9
        self._held, self.level_operations = _envelope(system)

    def run_length(self, top: int) -> int:
        """Count the exponential levels whose results are held at once: all, if they fit an eighth of the memory."""
        level = 8 * self.system.states * self.system.entry_states
        return min(top, max(int(self._bytes) // 8 // level, math.isqrt(top) + 1))

    def _exponential_bytes(self, top: int) -> float:
        if self._held == math.inf:
            return math.inf
        system, length = self.system, self.run_length(top)
        kept = (length + top // length + 4) * system.entry_states
        return 8.0 * (5 * self._held + system.states * (kept + 4 * top))

    def _exponential_fits(self, top: int) -> bool:
        return self._exponential_bytes(top) <= self._bytes and top * self.level_operations <= MAX_OPERATIONS

    def chain_states(self, threshold: int) -> int:
        """Count the states of levels 0 to K in the iteration, auxiliary ones included."""
        return min(ways(threshold, self.system.retrial.phases) * node_width(self.system), _LARGEST_COUNT)

    def _rates_per_node(self) -> int:
        system, retrial, service = self.system, self.system.retrial, self.system.service
        entries, exits = np.count_nonzero(retrial.initial), np.count_nonzero(retrial.exits)
        starting = np.count_nonzero(service.initial)
        by_size = np.count_nonzero(system.arrivals, axis=(1, 2)) / system.arrival_phases
        admitted = np.minimum(np.arange(len(by_size)), system.servers)
        arriving = float(by_size @ comb(admitted + starting - 1, admitted))
        own = arriving + np.count_nonzero(service.matrix > 0) + np.count_nonzero(service.exits)
        of_orbit = np.count_nonzero(retrial.matrix > 0) + exits * starting
        overflowing = system.states - system.states_up_to(system.servers - system.largest_batch)
        rising = entries * (system.entry_states + overflowing * arriving / 2 + system.full_states * exits)
        return math.ceil(system.states * (own + of_orbit) + rising)

    def _chain_bytes(self, threshold: int) -> float:
        system, width = self.system, node_width(self.system)
        if threshold == 0 or system.retrial.phases == 1:
            return 0.0
        nodes = float(min(ways(threshold, system.retrial.phases), _LARGEST_COUNT))
        rates = nodes * self._rates_per_node() + 4 * system.states * system.entry_states
        # The fill of the two lumped chains' factors, from measurements.
        boxes = min(nodes, most_boxes(system)) * system.arrival_phases
        factors = boxes * min(boxes, 100 * system.arrival_phases + 3e6 / most_boxes(system))
        factors += (threshold + 1) * width * min(2 * width, 6 * system.entry_states + 40)
        counting = 12 * nodes * (system.retrial.phases + np.count_nonzero(system.retrial.matrix))
        needed = 8.0 * ((RESTART + 16) * nodes * width + counting) + 14.0 * rates + 24.0 * factors
        return float(needed) if rates <= _MOST_RATES else max(float(needed), 2 * self._bytes)

    def largest_threshold(self, top: int) -> int:
        room = self._bytes - self._exponential_bytes(top)
        return _largest(MAX_THRESHOLD, lambda threshold: self._chain_bytes(threshold) <= room)

    def fits_block_solves(self, threshold: int, top: int) -> bool:
        """Tell whether the factors that the iteration's second attempt needs would fit as well."""
        nodes = ways(threshold, self.system.retrial.phases)
        factors = 24.0 * nodes * (self._held + 10 * self.system.entry_states)
        return self._exponential_bytes(top) + 2 * self._chain_bytes(threshold) + factors <= self._bytes

    def require(self, threshold: int, top: int) -> None:
        """Refuse a solve with this K and this truncation of the orbit, unless it fits."""
        if not self._exponential_fits(top):
            raise self._too_many_levels(top)
        needed = self._exponential_bytes(top) + self._chain_bytes(threshold)
        if needed > self._bytes:
            states = min(ways(threshold, self.system.retrial.phases) * self.system.states, _LARGEST_COUNT)
            raise LimitError(
                f"threshold {threshold:,} has {_count(states)} states and needs {_gigabytes(needed)}, past the "
                f"limit of {self.gigabytes:g} GB: threshold {self.largest_threshold(top):,} would fit, "
                "or raise --max-memory."
            )

    def _with_servers(self, servers: int) -> "CostEstimate":
        return CostEstimate(replace(self.system, servers=servers or 1), self.gigabytes)

    def _too_many_levels(self, top: int) -> LimitError:
        system, needed = self.system, self._exponential_bytes(top)
        cause = f"needs {_gigabytes(needed)}, past the limit of {self.gigabytes:g} GB (--max-memory)"
        if top * self.level_operations > MAX_OPERATIONS and needed <= self._bytes:
            cause = (
                f"takes {top * self.level_operations:.1e} operations, past the limit of {MAX_OPERATIONS:g}"
            )
        servers = _largest(system.servers, lambda fewer: self._with_servers(fewer)._exponential_fits(top))
        levels = _largest(top, lambda fewer: self._exponential_fits(fewer or 1))
        fitting = [
            f"{count:,} {noun}" for count, noun in ((servers, "servers"), (levels, "sizes")) if count > 1
        ]
        fits = f"{' or '.join(fitting)} would fit; " if fitting else ""
        return LimitError(
            f"an orbit of {top:,} sizes with {_count(min(system.states, _LARGEST_COUNT))} states each {cause}: "
            f"{fits}use fewer service phases or a lower load, or `dimension simulate`."
        )
