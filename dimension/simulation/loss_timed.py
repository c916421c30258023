"""Simulate a loss system over a day. When the capacity falls, calls in progress go on."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from dimension.markov.compiled import Ints
from dimension.models.laws import Law
from dimension.models.streams import Request, Stream
from dimension.simulation.estimates import Statistic
from dimension.simulation.loss import LossLayout, LossRun
from dimension.simulation.records import Records
from dimension.simulation.run import UNLIMITED, Totals, as_totals
from dimension.simulation.steady import event_budget
from dimension.simulation.timetable import DayTraffic, Timetable

_IN_UNITS = ("capacity", "busy", "work")


@dataclass(frozen=True)
class LossSystem:
    streams: Sequence[Stream]
    statistics: Mapping[str, Statistic]
    units_per_server: int = 1
    laws: Sequence[Law | None] = (None, None, None)
    """The laws, as `LossLayout` takes them."""
    policy: Mapping[str, float] = field(default_factory=dict)

    def load(self) -> float:
        return sum(stream.peak_rate / stream.service_rate for stream in self.streams)

    def streams_in(self, units_per_server: int) -> list[Stream]:
        """Return the streams with a server split into that many units, which is a multiple of its own."""
        by = units_per_server // self.units_per_server
        return [
            stream._replace(
                requests=tuple(Request(r.share, by * r.units, by * r.guard) for r in stream.requests)
            )
            for stream in self.streams
        ]


class LossTimetable(Timetable):
    # Finite sources call only while they are idle, so this engine draws its own arrivals.
    takes_given_calls: ClassVar = False

    def __init__(self, systems: Sequence[LossSystem | None], lengths: Sequence[float]) -> None:
        busiest = max(filter(None, systems), key=LossSystem.load)
        self.units = math.lcm(*(system.units_per_server for system in systems if system))
        rows, current = [], busiest
        for system in systems:
            current = system or current
            streams = current.streams_in(self.units)
            rows.append(streams if system else [stream._replace(rate=0.0) for stream in streams])
        rates = np.array([[stream.peak_rate for stream in row] for row in rows])
        super().__init__(rates, lengths, busiest.statistics)
        closed = [stream._replace(rate=0.0, redial_again=0.0) for stream in rows[-1]]
        self.layout = LossLayout([*rows, closed], [*self.edges[1:], math.inf], busiest.laws, busiest.policy)

    def _run(self, staff: Ints, traffic: DayTraffic, seed: int) -> Sequence[Records]:
        layout, busy = copy.copy(self.layout), self.expected > 0
        layout.streams = layout.streams.copy()
        layout.streams["gap"][:-1][busy] *= self.expected[busy] / traffic.expected[busy]
        run = LossRun(layout, np.append(staff, 0) * self.units, seed)
        run.max_events = event_budget(traffic.calls)
        run.advance(UNLIMITED)
        return run.memory.tallies, run.memory.stream_tallies

    def _named(self, tallies: Sequence[Records]) -> Totals:
        sums = dict(as_totals(tallies[0]))
        for k in range(tallies[1].shape[-1]):
            sums |= {f"{name}_{k}": values for name, values in as_totals(tallies[1][..., k]).items()}
        return sums | {name: sums[name] / self.units for name in _IN_UNITS}
