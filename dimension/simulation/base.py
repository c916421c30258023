"""What a model must supply to be simulated."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Generic, Protocol

from dimension.markov.compiled import Ints
from dimension.simulation.arrivals import Renewals
from dimension.simulation.estimates import Statistic
from dimension.simulation.run import Totals
from dimension.simulation.settings import Settings
from dimension.solvers.base import M, Solution
from dimension.solvers.stability import StabilityCheck


class SamplePath(Protocol):
    """`run.PoolRun` describes the methods."""

    max_events: int
    report: Callable[[float], None]

    @property
    def now(self) -> float: ...
    @property
    def events(self) -> int: ...
    def orbits(self) -> list[int]: ...
    def advance(self, customers: int, pause_at: int = 0) -> bool: ...
    def take(self) -> Totals: ...


class Periods(Protocol):
    """A system whose traffic and servers change over a day; `timed.Timetable` describes the members."""

    calls: float

    @property
    def statistics(self) -> Mapping[str, Statistic]: ...
    def replicate(
        self, servers: Sequence[int] | Ints, seed: int, replications: int, *, closing: bool = False
    ) -> Totals: ...


@dataclass(frozen=True)
class SimulatedSystem:
    start: Callable[[int], SamplePath]
    """A run from a seed."""
    statistics: Mapping[str, Statistic]
    """By measure. A part's has its whole key, such as types.sales.asa."""
    memory: float
    """The customers who arrive during the longest of the system's durations; at least one."""
    orbit_labels: Sequence[str] = ("orbit",)
    may_grow: bool = False
    """Whether an orbit can grow without end although the model's condition holds."""
    controls: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By measure, the sums of mean zero whose noise it shares, for use as control variates."""


@dataclass(frozen=True)
class Simulator(Generic[M]):
    """A model's entry in `registry.SIMULATORS`. Run lengths, intervals and replications follow from `system`."""

    system: Callable[[M], SimulatedSystem]
    """A module-level function, as it is sent to other processes."""
    streams: Callable[[M], Renewals] | None = None
    """The fresh arrivals of a pool whose traffic may change over a day, for `timed.Timetable`."""
    solve: Callable[[M, Settings], Solution] | None = None
    """For --solver simulation, where one long run does not give every measure."""
    stability: Callable[[Settings, bool], StabilityCheck[M]] | None = None
    """Where the model's condition is only necessary. The flag asks for simulation in place of any criterion."""
    days: (
        Callable[[Sequence[M], Sequence[float], int, int], tuple[Totals, Mapping[str, Statistic]]] | None
    ) = None
    """For a model with groups: from staffed periods, their lengths, a seed and a number of days, the sums by
    group of days and by period, and the measures' formulas."""
    timetable: Callable[[Sequence[M | None], Sequence[float]], Periods] | None = None
    """In place of `timed.Timetable`, for a system that is no pool."""
    handle_time: Callable[[M], float] = attrgetter("handle_time")
    """The mean length of the longest kind of call, which sets a day's warm-up."""
