"""Simulate whole days as a sequence of periods, each with its own traffic and staff.

A server who goes off duty finishes the call in hand. After the last period its staff answer those still waiting,
and whoever redials is lost. An attempt counts in the period in which it arrived.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dimension.markov.compiled import Floats, Ints
from dimension.simulation.arrivals import CHUNK, Chunk, Renewals, RenewalStream, merged
from dimension.simulation.estimates import GROUPS_OF_DAYS, Statistic
from dimension.simulation.records import Records
from dimension.simulation.run import UNLIMITED, Totals
from dimension.simulation.sampling import substream


@dataclass(frozen=True)
class DayTraffic:
    """This describes the fresh calls of one run."""

    expected: Floats
    """The mean calls by period and stream."""
    edges: Floats
    counted: bool = False
    """Whether each period gets exactly its calls. A fraction of a call still comes by chance."""
    waiting: Sequence[int] = ()
    """By stream, the customers who are there at the start."""

    @property
    def calls(self) -> int:
        return int(self.expected.sum()) + sum(self.waiting)

    def chunks(self, arrivals: Renewals, seed: int) -> Iterator[Chunk]:
        batches = self._counted(seed) if self.counted else self._drawn(arrivals, seed)
        if any(self.waiting):
            yield merged([np.zeros(count) for count in self.waiting], arrivals.tags[: len(self.waiting)])
        yield from (merged(times, arrivals.tags) for times in batches if any(map(len, times)))
        yield np.array([math.inf]), np.array([0])

    def _drawn(self, arrivals: Renewals, seed: int) -> Iterator[list[Floats]]:
        """Run each stream at rate one on a clock that counts its expected arrivals."""
        expected, edges = self.expected, self.edges
        clocks = np.vstack([np.zeros(expected.shape[1]), np.cumsum(expected, axis=0)]).T
        streams = [RenewalStream(table, (seed + k) % UNLIMITED) for k, table in enumerate(arrivals.tables)]
        steps = max(1, math.ceil(expected.sum() / CHUNK))
        for horizon in [*np.interp(np.arange(1, steps) * CHUNK, clocks.sum(axis=0), edges), edges[-1]]:
            yield [
                np.interp(stream.until(float(np.interp(horizon, edges, clock))), clock, edges)
                for stream, clock in zip(streams, clocks, strict=True)
            ]

    def _counted(self, seed: int) -> Iterator[list[Floats]]:
        """Spread each period's calls evenly at random, as a Poisson stream's fall once their count is given."""
        random, lengths, times = np.random.default_rng(seed), np.diff(self.edges), []
        for counts in np.floor(self.expected + random.random(self.expected.shape)).astype(np.int64).T:
            periods = np.repeat(np.arange(len(counts)), counts)
            times.append(np.sort(self.edges[periods] + random.random(len(periods)) * lengths[periods]))
        yield times


class Timetable(ABC):
    """A timetable simulates a system over a day. A subclass runs one engine, and this class runs the days."""

    takes_given_calls: ClassVar[bool] = True
    """Whether the engine can be fed counted calls or a starting queue."""

    def __init__(self, rates: Floats, lengths: Sequence[float], statistics: Mapping[str, Statistic]) -> None:
        """Take the fresh `rates` by period and stream, and the formulas of the measures."""
        self.edges, self.statistics = np.append(0.0, np.cumsum(lengths)), statistics
        self.expected: Floats = rates * np.array(lengths)[:, None]

    def _scaled(self, factors: Floats) -> Floats:
        """Return the mean calls on a day that has these factors on its periods' demand."""
        return self.expected * factors[:, None]

    @abstractmethod
    def _run(self, staff: Ints, traffic: DayTraffic, seed: int) -> Sequence[Records]:
        """Simulate one day. Each array of tallies has a row a period, and one more for the time after them."""

    @abstractmethod
    def _named(self, tallies: Sequence[Records]) -> Totals:
        """Name the sums as `statistics` reads them, and add `work`, the servers' time that answered calls take."""

    def replicate(
        self,
        staff: Sequence[int] | Ints,
        seed: int,
        runs: int,
        *,
        factors: Floats | None = None,
        counted: bool = False,
        waiting: Sequence[int] = (),
        blocks: int = GROUPS_OF_DAYS,
    ) -> Totals:
        """Simulate days, and return their sums shaped (blocks, periods + 1). Run k counts in block k % `blocks`.

        `staff` has the servers of each period, or a row of them by group. `factors`, shaped (runs, periods),
        multiplies the traffic.
        """
        assert self.takes_given_calls or not (counted or any(waiting))
        blocks, sums = min(blocks, runs), list[Records]()
        for k in range(runs):
            expected = self.expected if factors is None else self._scaled(factors[k])
            traffic = DayTraffic(expected, self.edges, counted, waiting)
            day = self._run(np.asarray(staff), traffic, substream(seed, k))
            sums = sums or [np.zeros((blocks, *tallies.shape), tallies.dtype) for tallies in day]
            for total, tallies in zip(sums, day, strict=True):
                total[k % blocks].view(float)[:] += tallies.view(float)
        # Some engines keep no clock among their tallies.
        time = np.outer(np.bincount(np.arange(runs) % blocks), np.append(np.diff(self.edges), 0.0))
        return {"time": time.astype(float), **self._named(sums)}
