"""This event loop runs streams of calls that differ in width, or come from a small population.

One heap holds every pending event: each stream's next caller, the ends of calls, and the redials. An attempt
draws its request, and is admitted if its guard stays free after it. A refused caller redials or is lost.
Sources are simulated by thinning: they call as if all were idle, and a call is kept with the share that is.
Traffic and capacity may change from period to period; a steady run has one endless period. An attempt counts
in the period in which it comes, and a customer who is served or lost in that of the first attempt.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dimension.errors import UnstableError
from dimension.markov.compiled import Floats, Ints, kernel
from dimension.models.laws import Law
from dimension.models.streams import Stream
from dimension.simulation.habits import (
    PERSISTENT,
    count_served,
    mean_pause,
    reconnecting,
    redials,
    rings_again_at,
)
from dimension.simulation.primitives import (
    DELAY,
    SERVICE,
    change_orbit,
    draw,
    heap_insert,
    heap_pop,
    inline,
    key_of,
    out_of_line,
    uniform,
)
from dimension.simulation.records import HABITS, SERVED, Records, Row, record
from dimension.simulation.run import MAX_PRESENT, UNLIMITED, EngineRun, OverrunError, Totals, as_totals
from dimension.simulation.sampling import joined

_PERIOD = record("end", "capacity")
# A stream has a first request, drawn with the chance `share`, and perhaps another.
_STREAM = record(
    f"gap handle_time share {HABITS}",
    "units other_units guard sources interarrival service retrial most_orbit",
)
_STREAM_STATE = record("orbit_since", "calls orbit")
_EVENT = record("time first", "stream who attempt units origin")
_STATE = record("now", "seed period held pending orbit events customers ended")
_TALLY = record("time capacity busy work full orbit fresh regenerations idle_arrivals")
_STREAM_TALLY = record(f"fresh blocked lost {SERVED} orbit")
# An event's `attempt` is that of a redial, from 1, or one of these.
_CALLER, _END, _OPENING, _RECONNECT = 0, -1, -2, -3
# Further purposes of random numbers; a loss system has no patience, so its number is free for the width.
_WIDTH, _GAP, _IDLE = 1, -1, -2
_DONE, _REGENERATED, _PAUSED, _FULL, _OVERLOADED = range(5)
_EVENTS_BETWEEN_PAUSES = 500_000
_NEVER_REACHED = 1000, 100
"""An orbit of callers who never give up, past this many and this many redial times of arrivals, is overloaded."""


class LossMemory(NamedTuple):
    state: Records
    """One record."""
    periods: Records
    streams: Records
    """(periods, streams)."""
    stream_states: Records
    tallies: Records
    """By period."""
    stream_tallies: Records
    """(periods, streams)."""
    laws: Floats


@inline
def _schedule(heap: Records, state: Row, time: float, k: int, who: int, attempt: int) -> Row:
    event = heap_insert(heap, state.pending, time)
    event.stream, event.who, event.attempt, event.origin = k, who, attempt, state.period
    state.pending += 1
    return event


@inline
def _next_call(memory: LossMemory, k: int, gaps: float) -> float:
    """Return the moment by which `gaps` mean times between calls have passed, as each period counts them."""
    now = memory.state[0].now
    for p in range(memory.state[0].period, len(memory.periods)):
        gap, end = memory.streams[p, k].gap, memory.periods[p].end
        if now + gaps * gap < end:
            return float(now + gaps * gap)
        gaps -= (end - now) / gap
        now = end
    return math.inf


@inline
def _move_orbit(memory: LossMemory, k: int, change: int) -> None:
    state = memory.state[0]
    change_orbit(memory.stream_states[k], memory.stream_tallies[state.period, k], state.now, change)
    state.orbit += change


@inline
def _pass_time(memory: LossMemory, until: float) -> None:
    state = memory.state[0]
    tally, capacity = memory.tallies[state.period], memory.periods[state.period].capacity
    last = memory.streams[state.period, len(memory.stream_states) - 1]
    span, free = until - state.now, capacity - state.held
    tally.time += span
    tally.capacity += span * capacity
    tally.busy += span * state.held
    tally.orbit += span * state.orbit
    tally.full += span * (last.share * (free < last.units) + (1 - last.share) * (free < last.other_units))
    state.now = until


@inline
def _attempt(
    heap: Records, memory: LossMemory, k: int, who: int, attempt: int, origin: int, first: float
) -> bool:
    state = memory.state[0]
    stream, tally = memory.streams[state.period, k], memory.stream_tallies[origin, k]
    usual = uniform(key_of(state.seed, who, 4 * attempt + _WIDTH)) < stream.share
    units = stream.units if usual else stream.other_units
    if state.held + units + stream.guard <= memory.periods[state.period].capacity:
        state.held += units
        memory.stream_states[k].calls += 1
        count_served(tally, stream, state.now - first)
        length = stream.handle_time * draw(memory.laws, stream.service, key_of(state.seed, who, SERVICE))
        memory.tallies[state.period].work += units * length
        _schedule(heap, state, state.now + length, k, who, _END).units = units
        return True
    if redials(stream, state.seed, who, attempt):
        _move_orbit(memory, k, 1)
        delay = draw(memory.laws, stream.retrial, key_of(state.seed, who, 4 * attempt + DELAY))
        event = _schedule(heap, state, state.now + mean_pause(stream, attempt) * delay, k, who, attempt + 1)
        event.origin, event.first = origin, first
    else:
        tally.lost += 1
    return False


@inline
def _reconnect(heap: Records, memory: LossMemory) -> None:
    """Whoever rings again does so as a call of the first stream."""
    state, stream = memory.state[0], memory.streams[memory.state[0].period, 0]
    who = reconnecting(stream, state)
    if who:
        _move_orbit(memory, 0, 1)
        time = rings_again_at(stream, state, who, memory.laws, stream.retrial)
        _schedule(heap, state, time, 0, who, _RECONNECT).first = time


@out_of_line
def _follow(heap: Records, memory: LossMemory, stop: int, pause: bool) -> int:
    """Follow the events at the head of this file until `stop` customers have come, and return why it ended.

    It is also done when no event is left. With `pause`, it returns just before a call arrives at an empty system.
    """
    state, count = memory.state[0], len(memory.stream_states)
    for _ in range(_EVENTS_BETWEEN_PAUSES):
        period = state.period
        if heap[0].time >= memory.periods[period].end:
            if period + 1 == len(memory.periods):
                return _DONE
            _pass_time(memory, memory.periods[period].end)
            for k in range(count):
                _move_orbit(memory, k, 0)
            state.period += 1
            continue
        k, who, attempt = heap[0].stream, heap[0].who, heap[0].attempt
        units, origin, first = heap[0].units, heap[0].origin, heap[0].first
        stream, own, tally = memory.streams[period, k], memory.stream_states[k], memory.tallies[period]
        _pass_time(memory, heap[0].time)
        if attempt == _CALLER:
            if state.customers >= stop:
                return _DONE
            if state.held + state.orbit == 0 and (k == 0 or memory.streams[period, 0].interarrival == 0):
                if pause:
                    return _REGENERATED
                tally.regenerations += 1
        if state.pending + 2 > len(heap):
            return _FULL
        if own.orbit > stream.most_orbit:
            return _OVERLOADED
        state.events += 1
        state.pending -= 1
        heap_pop(heap, state.pending)
        if attempt == _END:
            state.held -= units
            own.calls -= 1
            _reconnect(heap, memory)
            continue
        if attempt > 0 or attempt == _RECONNECT:
            _move_orbit(memory, k, -1)
        else:
            gaps = draw(memory.laws, stream.interarrival, key_of(state.seed, who, _GAP))
            _schedule(heap, state, _next_call(memory, k, gaps), k, who + count, _CALLER)
            engaged = own.calls + own.orbit
            if attempt == _OPENING or (
                stream.sources and uniform(key_of(state.seed, who, _IDLE)) * stream.sources < engaged
            ):
                continue
            origin, first = period, state.now
            state.customers += 1
            tally.fresh += 1
            memory.stream_tallies[period, k].fresh += 1
        if not _attempt(heap, memory, k, who, max(attempt, 0), origin, first):
            memory.stream_tallies[origin, k].blocked += attempt == _CALLER
    return _PAUSED


@kernel
def _advance(heap: Records, memory: LossMemory, stop: int, pause: bool) -> int:
    """`_follow` stands apart, as counting references to the memory's arrays would slow its loop."""
    return _follow(heap, memory, stop, pause)


def _row(
    stream: Stream, offsets: Sequence[int], policy: Mapping[str, float], *, steady: bool
) -> tuple[float, ...]:
    redial_time = 1 / stream.retrial_rate if stream.retrial_rate else 0.0
    first, other = stream.requests[0], stream.requests[-1]
    habits = PERSISTENT | {
        "redial": stream.redial,
        "redial_again": stream.redial_again,
        "redial_time": redial_time,
    }
    habits |= policy
    endless = (
        steady and stream.redial_again == 1 and stream.sources is None and habits["most_attempts"] == math.inf
    )
    most = _NEVER_REACHED[0] + _NEVER_REACHED[1] * stream.rate * redial_time if endless else UNLIMITED
    times = 1 / stream.peak_rate if stream.peak_rate else math.inf, 1 / stream.service_rate, first.share
    widths = first.units, other.units, first.guard
    return *times, *(habits[name] for name in HABITS.split()), *widths, stream.sources or 0, *offsets, most


class LossLayout:
    """A layout holds each period's streams and its end; the last period never ends.

    `laws` are those of the first stream's time between calls, and of every handle and redial time. `policy` has
    the first stream's further habits.
    """

    def __init__(
        self,
        streams: Sequence[Sequence[Stream]],
        ends: Sequence[float],
        laws: Sequence[Law | None],
        policy: Mapping[str, float],
    ) -> None:
        self.laws, (_, gap, *durations) = joined([None, *laws])
        gap = gap if laws[0] and not laws[0].is_exponential else 0
        rows = [
            [
                _row(stream, [0 if k else gap, *durations], {} if k else policy, steady=not ends[1:])
                for k, stream in enumerate(own)
            ]
            for own in streams
        ]
        self.streams, self.ends = np.array(rows, _STREAM), np.array(ends)


class LossRun(EngineRun):
    """A loss run starts empty, and has a capacity for each period.

    The sum `full` is the time for which a call of the last stream would be refused, if it has no guard.
    """

    def __init__(self, layout: LossLayout, capacities: Sequence[int] | Ints, seed: int) -> None:
        periods, count = np.zeros(len(layout.ends), _PERIOD), layout.streams.shape[1]
        periods["end"], periods["capacity"] = layout.ends, capacities
        self.memory = LossMemory(
            np.zeros(1, _STATE),
            periods,
            layout.streams,
            np.zeros(count, _STREAM_STATE),
            np.zeros(len(periods), _TALLY),
            np.zeros(layout.streams.shape, _STREAM_TALLY),
            layout.laws,
        )
        self.state, self.heap = self.memory.state[0], np.zeros(count + 256, _EVENT)
        self.state["seed"], self.state["pending"] = seed, count
        self.heap[:count] = [(0.0, 0.0, k, k, _OPENING, 0, 0) for k in range(count)]
        self.max_events = UNLIMITED
        self.report: Callable[[float], None] = lambda customers: None

    def orbits(self) -> list[int]:
        return [int(self.state["orbit"])]

    def advance(self, customers: int, pause_at: int = 0) -> bool:
        stop = int(self.state["customers"]) + customers
        while True:
            before = int(self.state["customers"])
            why = _advance(self.heap, self.memory, stop, bool(pause_at))
            self.report(int(self.state["customers"]) - before)
            if why in (_DONE, _REGENERATED):
                return why == _REGENERATED
            if why == _OVERLOADED or len(self.heap) > MAX_PRESENT:
                raise UnstableError(
                    "the system is overloaded, or nearly so: in the simulation, redials piled up. "
                    "Add capacity or lower the traffic."
                )
            if why == _FULL:
                self.heap = np.tile(self.heap, 2)
            if self.events > self.max_events:
                raise OverrunError(self.events, int(self.state["customers"]))

    def by_period(self) -> Totals:
        """Return the sums since they were last taken. Those of stream k end in _k."""
        totals = dict(as_totals(self.memory.tallies))
        for name in _STREAM_TALLY.names or ():
            totals |= {f"{name}_{k}": values for k, values in enumerate(self.memory.stream_tallies[name].T)}
        return totals

    def take(self) -> Totals:
        """Return the sums of a steady run since the last call."""
        own = self.memory.stream_states
        self.memory.stream_tallies["orbit"] += own["orbit"] * (self.now - own["orbit_since"])
        own["orbit_since"] = self.now
        totals = {name: values[0] for name, values in self.by_period().items()}
        self.memory.tallies.fill(0)
        self.memory.stream_tallies.fill(0)
        return totals
