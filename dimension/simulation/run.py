"""Run one sample path, feeding the engine's memory with arrivals and growing it when it is full."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from dimension.errors import LimitError, UnstableError
from dimension.markov.compiled import Floats
from dimension.simulation import engine, records
from dimension.simulation.arrivals import Chunk
from dimension.simulation.primitives import ARRAYS_FULL, DONE, REGENERATED
from dimension.simulation.records import Memory, Records

Totals = dict[str, Floats]
"""Sums over part of a run, by name."""
MAX_PRESENT = 2**23
UNLIMITED = 2**62
FIRST_SIZE = 256


class OverrunError(LimitError):
    """The events outran their budget after `customers` fresh arrivals."""

    def __init__(self, events: int, customers: int) -> None:
        super().__init__(
            f"the simulation spent {events:,} events on {customers:,} customers, nearly all on "
            "retries: lengthen the redial time, or add servers."
        )
        self.events, self.customers = events, customers

    def __reduce__(self) -> tuple[type, tuple[int, int]]:
        return type(self), (self.events, self.customers)


@dataclass(frozen=True)
class PoolLayout:
    """A layout holds the parts of the engine's memory that describe the system."""

    periods: Records
    classes: Records
    laws: Floats
    threshold: int = UNLIMITED
    pooled_orbits: bool = False
    timed: bool = False
    slowdown: tuple[float, ...] = (1.0,)
    """A chat's length while its agent holds 1, 2, ..., as a multiple of the first."""


def as_totals(tallies: Records) -> Totals:
    return {name: tallies[name] for name in tallies.dtype.names or ()}


def _idle_agents(count: int, on_duty: int) -> Records:
    agents = np.zeros(2 << (count - 1).bit_length() if count else 0, records.AGENT)
    if count:
        engine.start_chats(agents, on_duty)
    return agents


class EngineRun:
    """This run's engine keeps its clock and its count of events in one record."""

    state: np.void

    @property
    def now(self) -> float:
        return float(self.state["now"])

    @property
    def events(self) -> int:
        return int(self.state["events"])


class FedRun(EngineRun, ABC):
    """This run feeds its engine with arrivals a chunk at a time, and makes room when the engine asks for it."""

    def __init__(self, arrivals: Iterator[Chunk]) -> None:
        self.arrivals, self.position, self.max_events = arrivals, 0, UNLIMITED
        self.times, self.tags = next(arrivals)
        self.report: Callable[[float], None] = lambda customers: None

    @abstractmethod
    def _step(self, start: int, last: int, pause_at: int) -> tuple[int, int]:
        """Run the engine over these arrivals. Return why it stopped, and at which one."""

    @abstractmethod
    def _make_room(self) -> None: ...

    def advance(self, customers: int, pause_at: int = engine.NOWHERE) -> bool:
        """Let that many customers arrive. Say whether the run paused earlier, at a regeneration."""
        while True:
            # The engine looks one arrival ahead, so a chunk's last one opens the next chunk.
            start, last = self.position, min(self.position + customers, len(self.times) - 1)
            why, self.position = self._step(start, last, pause_at)
            customers -= self.position - start
            self.report(self.position - start)
            if why == REGENERATED:
                return True
            if why == ARRAYS_FULL:
                self._make_room()
            elif why == DONE and (not customers or self.times[self.position] == np.inf):
                return False
            elif why == DONE:
                times, tags = next(self.arrivals)
                self.times, self.tags = np.append(self.times[-1], times), np.append(self.tags[-1], tags)
                self.position = 0
            if self.events > self.max_events:
                raise OverrunError(self.events, int(self.state["customers"]))


class PoolRun(FedRun):
    def __init__(
        self, layout: PoolLayout, arrivals: Iterator[Chunk], seed: int, *, logged: bool = False
    ) -> None:
        state = np.zeros(1, records.STATE)
        self.state = state[0]
        self.state["seed"], self.state["threshold"] = seed, layout.threshold
        self.state["pooled_orbits"], self.state["timed"] = layout.pooled_orbits, layout.timed
        self.state["concurrency"] = concurrency = len(layout.slowdown)
        servers = int(layout.periods["servers"].max())
        agents = _idle_agents(servers if concurrency > 1 else 0, layout.periods["servers"][0])
        self.memory = Memory(
            state=state,
            periods=layout.periods,
            classes=layout.classes.copy(),
            laws=layout.laws,
            ends=np.zeros(servers + 1, records.END),
            talks=np.zeros((servers + 1) * (layout.periods["talk"] < 1).any(), records.END),
            agents=agents,
            work=np.zeros(len(agents) // 2 * concurrency),
            slowdown=np.array((1.0, *layout.slowdown)),
            timers=np.zeros(FIRST_SIZE, records.TIMER),
            queue=np.zeros(FIRST_SIZE, records.CALLER),
            callbacks=np.zeros(FIRST_SIZE if layout.periods["callback"].any() else 1, records.CALLER),
            tallies=np.zeros(len(layout.periods), records.TALLY),
            class_tallies=np.zeros(len(layout.classes), records.CLASS_TALLY),
            log=np.zeros(FIRST_SIZE if logged else 0, records.ATTEMPT),
        )
        super().__init__(arrivals)

    def orbits(self) -> list[int]:
        pooled = self.state["pooled_orbits"]
        return [int(size) for size in (self.memory.classes["orbit"] if pooled else [self.state["orbit"]])]

    def saturate(self, group: int) -> None:
        """Give a class an orbit that never empties. Call it before the run starts."""
        self.memory.classes["orbit"][group] = 10**15
        self.memory.timers[self.state["timers"]] = (0.0, 0.0, group, 1, 0)
        self.state["timers"] += 1

    def admit(self, count: int) -> None:
        """Let so many customers arrive at time zero. Call it before the run starts."""
        later = self.times, self.tags
        self.times, self.tags = np.zeros(count + 1), np.zeros(count + 1, np.int64)
        self.advance(count)
        (self.times, self.tags), self.position = later, 0

    def _step(self, start: int, last: int, pause_at: int) -> tuple[int, int]:
        return engine.advance(self.memory, self.times, self.tags, start, last, pause_at)

    def take(self) -> Totals:
        """Return the sums since the last call. Those of class k end in _k."""
        tallies, classes, by_class = self.memory.tallies, self.memory.classes, self.memory.class_tallies
        totals = dict(zip(records.TALLY.names or (), np.array(tallies[0].item()), strict=True))
        tallies.fill(0)
        if self.state["pooled_orbits"]:
            by_class["orbit"] += classes["orbit"] * (self.now - classes["since"])
            classes["since"] = self.now
            for name, values in as_totals(by_class).items():
                totals |= {f"{name}_{k}": value for k, value in enumerate(values)}
            by_class.fill(0)
        return totals

    def _make_room(self) -> None:
        memory, state = self.memory, self.state
        if state["timers"] + 2 > len(memory.timers):
            timers = memory.timers[: state["timers"]]
            # Hang-ups of callers who were answered are dropped.
            timers = timers[(timers["attempt"] >= 0) | (timers["who"] >= state["head"])]
            state["timers"] = len(timers)
            memory = memory._replace(timers=timer_heap(timers))
        if state["tail"] - state["head"] >= len(memory.queue):
            checked_slots(2 * len(memory.queue))
            memory = memory._replace(queue=np.tile(memory.queue, 2))
        if (pending := state["callback_tail"] - state["callback_head"]) >= len(memory.callbacks):
            if not state["timed"] and is_growing(pending, state["customers"], state["busy"]):
                raise UnstableError("the callbacks keep piling up: add agents, or raise --callback-queue.")
            checked_slots(2 * len(memory.callbacks))
            memory = memory._replace(callbacks=np.tile(memory.callbacks, 2))
        if len(memory.log) and state["logged"] + state["waiting"] + pending + 2 > len(memory.log):
            memory = memory._replace(log=np.tile(memory.log, 2))
        self.memory = memory


def is_growing(backlog: float, customers: float, usual: float) -> bool:
    """After n calls, a stable backlog is within a few times sqrt(n), and a growing one passes any multiple."""
    return bool(backlog > 12 * (customers**0.5 + usual + 10))


def timer_heap(timers: Records) -> Records:
    """Return a heap of these timers with room for more. A sorted array is a heap."""
    heap = np.zeros(max(FIRST_SIZE, checked_slots(4 * len(timers))), timers.dtype)
    heap[: len(timers)] = timers[np.argsort(timers["time"], kind="stable")]
    return heap


def checked_slots(slots: int) -> int:
    if slots > MAX_PRESENT:
        raise LimitError(
            "the simulation was stopped with millions of customers waiting at once, which is past its "
            "limit: add servers or lower the traffic."
        )
    return slots
