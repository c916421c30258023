"""The event loop for every model with a pool of servers.

Each random number is a hash of the seed, the customer, the attempt and its purpose (SplitMix64's output
function; Steele, Lea and Flood, 2014). Two systems run with one seed therefore meet the same customers,
with the same handle times and patience, however differently they treat them.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from dimension.solvers.compiled import Floats, Ints, kernel
from dimension.solvers.simulation.records import Memory, Records

F = TypeVar("F", bound=Callable[..., Any])

EXPONENTIAL, DETERMINISTIC, LOGNORMAL, PARETO, EMPIRICAL, PHASES = range(6)
ANSWERED, HUNG_UP, BLOCKED = range(3)
# Why `advance` returned.
DONE, REGENERATED, CROWDED, PAUSED = range(4)
# Where it should stop early: nowhere, at an arrival to an empty system, or at one to idle servers.
NOWHERE, AT_EMPTY, AT_IDLE = range(3)
# An arrival's tag is its class times CLASS_STEP, plus these marks.
RENEWS, ENDS_BATCH, CLASS_STEP = 1, 2, 4

_SERVICE, _PATIENCE, _DELAY, _REDIAL = range(4)
_EVENTS_BETWEEN_PAUSES = 500_000
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def _part(function: F, *, paste: bool = True) -> F:
    """A piece of a kernel. It allocates nothing, so it can do without reference counts, which are slow."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": paste}
    return cast(F, numba.njit(error_model="numpy", **options)(function))


def _called(function: F) -> F:
    return _part(function, paste=False)


@_part
def _mix(key: Any) -> Any:
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key ^ (key >> np.uint64(31))


@_part
def _key(seed: int, who: int, use: int) -> Any:
    return _mix(_mix(np.uint64(seed) + np.uint64(who) * _GOLDEN) + np.uint64(use) * _GOLDEN)


@_part
def _uniform(key: Any) -> float:
    return float(np.int64(key >> np.uint64(12)) + 0.5) * 2.0**-52


@_called
def _draw_general(laws: Floats, at: int, key: Any) -> float:
    law = laws[at]
    if law == DETERMINISTIC:
        return 1.0
    if law == LOGNORMAL:
        angle = 2 * math.pi * _uniform(_mix(key + _GOLDEN))
        normal = math.sqrt(-2 * math.log(_uniform(key))) * math.cos(angle)
        return math.exp(laws[at + 1] + laws[at + 2] * normal)
    if law == PARETO:
        return math.exp(laws[at + 1] - laws[at + 2] * math.log(_uniform(key)))
    if law == EMPIRICAL:
        return float(laws[at + 2 + int(_uniform(key) * laws[at + 1])])
    total, place = 0.0, at + 1
    while True:
        key += _GOLDEN
        chance = _uniform(_mix(key))
        while chance > laws[place]:
            place += 2
        if laws[place + 1] == 0:
            return total
        place = at + int(laws[place + 1]) + 1
        key += _GOLDEN
        total -= laws[place - 1] * math.log(_uniform(_mix(key)))


@_part
def _draw(laws: Floats, at: int, key: Any) -> float:
    """A duration of mean one. `sampling.encoded` describes the table."""
    if laws[at] == EXPONENTIAL:
        return -math.log(_uniform(key))
    return _draw_general(laws, at, key)


@kernel
def fill(laws: Floats, seed: int, first: int, out: Floats) -> None:
    """Draws number `first` onwards of the law at the start of the table."""
    for k in range(len(out)):
        out[k] = _draw(laws, np.int64(0), _key(seed, first + k, np.int64(0)))  # type: ignore[arg-type]


@_part
def _insert(heap: Records, size: int, time: float) -> Any:
    """Open a place in the heap for an entry at `time`, and return the entry."""
    while size > 0 and heap[(size - 1) >> 1].time > time:
        heap[size] = heap[(size - 1) >> 1]
        size = (size - 1) >> 1
    heap[size].time = time
    return heap[size]


@_part
def _remove_first(heap: Records, left: int) -> None:
    time, hole, child = heap[left].time, 0, 1
    while child < left:
        child += heap[child + 1].time < heap[child].time
        if heap[child].time >= time:
            break
        heap[hole] = heap[child]
        hole, child = child, 2 * child + 1
    heap[hole] = heap[left]


@_called
def _set_timer(timers: Records, state: Any, time: float, who: int, attempt: int, origin: int) -> None:
    timer = _insert(timers, state.timers, time)
    timer.who, timer.attempt, timer.origin = who, attempt, origin
    state.timers += 1


@_part
def _write_down(log: Records, state: Any, who: int, since: float, handle_time: float, outcome: int) -> None:
    if len(log):
        entry = log[state.logged]
        entry.customer, entry.outcome, entry.arrival = who, outcome, since
        entry.wait, entry.handle_time = state.now - since, handle_time
        state.logged += 1


@_part
def _serve(m: Memory, group: int, who: int, origin: int, period: int, since: float) -> None:
    state, kind, tally = m.state[0], m.classes[group], m.tallies[period]
    length = _draw(m.laws, kind.service, _key(state.seed, who, _SERVICE))
    length *= kind.handle_time * m.periods[origin].handle_time
    _insert(m.ends, state.busy, state.now + length)
    state.busy += 1
    tally.answered += 1
    tally.wait += state.now - since
    tally.in_time += state.now - since <= m.periods[period].within
    m.tallies[origin].served += not kind.is_handover
    _write_down(m.log, state, who, since, length, ANSWERED)


@_part
def _serve_queue(m: Memory) -> None:
    """Fill the free servers, and clear the head of the queue of callers who have gone."""
    state = m.state[0]
    while state.head < state.tail:
        caller = m.queue[state.head & (len(m.queue) - 1)]
        if not caller.gone:
            if state.busy >= m.periods[state.period].servers:
                return
            state.waiting -= 1
            _serve(m, caller.group, caller.who, caller.origin, caller.period, caller.since)
        state.head += 1


@_part
def _admit(m: Memory, group: int, who: int, attempt: int, origin: int) -> bool:
    """Give an attempt a server or a place in the queue, if there is one."""
    state, kind = m.state[0], m.classes[group]
    period = m.periods[state.period]
    if state.busy < (period.servers if kind.is_handover else period.open):
        _serve(m, group, who, origin, state.period, state.now)
        return True
    if state.waiting >= period.places:
        return False
    caller = m.queue[state.tail & (len(m.queue) - 1)]
    caller.since, caller.who, caller.attempt, caller.gone = state.now, who, attempt, 0
    caller.origin, caller.period, caller.group = origin, state.period, group
    if period.patience < math.inf:
        wait = period.patience * _draw(m.laws, kind.patience, _key(state.seed, who, 4 * attempt + _PATIENCE))
        _set_timer(m.timers, state, state.now + wait, state.tail, -state.tail - 1, origin)
    state.tail += 1
    state.waiting += 1
    return True


@_part
def _delay(m: Memory, who: int, attempt: int) -> float:
    state = m.state[0]
    key = _key(state.seed, who, 4 * attempt + _DELAY)
    plain = state.orbit > state.threshold
    length = -math.log(_uniform(key)) if plain else _draw(m.laws, m.classes[0].retrial, key)
    return float(length * m.periods[state.period].redial_time)


@_part
def _redraw_orbit(m: Memory) -> None:
    """The orbit has crossed the threshold, so every retrial time starts afresh under the other law."""
    state = m.state[0]
    count, state.timers = state.timers, 0
    for k in range(count):
        who, attempt, origin = m.timers[k].who, m.timers[k].attempt + 1, m.timers[k].origin
        _set_timer(m.timers, state, state.now + _delay(m, who, attempt), who, attempt, origin)


@_part
def _quiet_until(m: Memory, group: int) -> float:
    """Retries before the next departure must fail. Exponential ones that never give up can be skipped."""
    state, period = m.state[0], m.periods[m.state[0].period]
    persistent = period.redial == 1 and period.patience == math.inf and not state.timed
    if persistent and state.busy and m.laws[m.classes[group].retrial] == EXPONENTIAL:
        return float(m.ends[0].time)
    return float(state.now)


@_part
def _fail(m: Memory, who: int, attempt: int, origin: int, start: float) -> None:
    """After a busy signal or a hang-up, the customer tries again some time after `start`, or is lost."""
    state = m.state[0]
    if _uniform(_key(state.seed, who, 4 * attempt + _REDIAL)) < m.periods[state.period].redial:
        state.orbit += 1
        _set_timer(m.timers, state, start + _delay(m, who, attempt), who, attempt + 1, origin)
    else:
        m.tallies[origin].lost += 1


@_part
def _move_pooled_orbit(m: Memory, group: int, change: int, start: float) -> None:
    """Resize an orbit that retries as one, and time its next retry unless one is pending."""
    state, kind, tally = m.state[0], m.classes[group], m.class_tallies[group]
    tally.orbit += kind.orbit * (state.now - kind.since)
    kind.since = state.now
    kind.orbit += change
    state.orbit += change
    if kind.orbit == 0:
        tally.emptied += 1
    elif change <= 0 or kind.orbit == 1:
        kind.tries += 1
        delay = _draw(m.laws, kind.retrial, _key(state.seed, -1 - group, 4 * kind.tries + _DELAY))
        _set_timer(m.timers, state, start + delay * kind.redial_time, group, kind.tries, state.period)


@_part
def _attempt(m: Memory, group: int, who: int, attempt: int, origin: int) -> bool:
    """A first attempt or a retry. True if it got in."""
    state, kind, tally = m.state[0], m.classes[group], m.tallies[m.state[0].period]
    admitted = _admit(m, group, who, attempt, origin)
    if admitted and not (attempt and state.pooled_orbits):
        return True
    start = state.now if admitted else _quiet_until(m, group)
    if state.pooled_orbits:
        kind.released += admitted
        m.class_tallies[group].released += admitted
        _move_pooled_orbit(m, group, -1 if admitted else 0 if attempt else 1, start)
    elif not kind.is_handover:
        skipped = (start - state.now) / m.periods[state.period].redial_time
        tally.blocked += 1 + skipped
        tally.retries += skipped
        _write_down(m.log, state, who, state.now, 0.0, BLOCKED)
        _fail(m, who, attempt, origin, start)
    return admitted


@_part
def _count_arrival(m: Memory, tag: int, admitted: bool) -> None:
    group, tally = tag // CLASS_STEP, m.tallies[m.state[0].period]
    if m.classes[group].is_handover:
        tally.handovers += 1
        tally.dropped += not admitted
        return
    tally.fresh += 1
    tally.fresh_blocked += not admitted
    m.class_tallies[group].fresh += 1
    m.class_tallies[group].fresh_blocked += not admitted
    if tag & ENDS_BATCH:
        tally.batches += 1
        tally.whole_batches += admitted


@_part
def _hang_up(m: Memory, ticket: int) -> None:
    state = m.state[0]
    if ticket >= state.head:
        caller = m.queue[ticket & (len(m.queue) - 1)]
        caller.gone = 1
        state.waiting -= 1
        m.tallies[caller.period].abandoned += 1
        _write_down(m.log, state, caller.who, caller.since, 0.0, HUNG_UP)
        _fail(m, caller.who, caller.attempt, caller.origin, state.now)


@_part
def _ring(m: Memory) -> tuple[int, int, int, int]:
    """Take the first timer. Return the class, customer, attempt and origin of a retry; else class -1."""
    state = m.state[0]
    who, attempt, origin = m.timers[0].who, m.timers[0].attempt, m.timers[0].origin
    state.timers -= 1
    _remove_first(m.timers, state.timers)
    if attempt < 0:
        _hang_up(m, who)
        return -1, who, attempt, origin
    if state.pooled_orbits:
        return who, -(m.classes[who].released + 1) * len(m.classes) - who - 1, attempt, origin
    state.orbit -= 1
    if state.timed and m.periods[state.period].end == math.inf:
        m.tallies[origin].lost += 1  # it is past closing time
        return -1, who, attempt, origin
    m.tallies[state.period].retries += 1
    return 0, who, attempt, origin


@_part
def _pass_time(m: Memory, until: float) -> None:
    state = m.state[0]
    tally, servers = m.tallies[state.period], m.periods[state.period].servers
    span, busy = until - state.now, min(state.busy, servers)
    tally.time += span
    tally.capacity += span * servers
    tally.busy += span * busy
    tally.busy_squared += span * busy * busy
    tally.all_busy += span * (busy == servers)
    tally.orbit += span * state.orbit
    state.now = until


@_part
def _crowded(m: Memory) -> bool:
    state = m.state[0]
    log_full = len(m.log) > 0 and state.logged + state.waiting + 2 > len(m.log)
    return bool(log_full or state.timers + 2 > len(m.timers) or state.tail - state.head >= len(m.queue))


@_called
def _advance(m: Memory, times: Floats, tags: Ints, k: int, stop: int, pause_at: int) -> tuple[int, int]:
    state = m.state[0]
    for _ in range(_EVENTS_BETWEEN_PAUSES):
        if _crowded(m):
            return CROWDED, k
        departure = m.ends[0].time if state.busy else math.inf
        timer = m.timers[0].time if state.timers else math.inf
        change = m.periods[state.period].end
        now = min(min(departure, timer), min(change, times[k]))
        if now == math.inf:
            return DONE, k
        _pass_time(m, now)
        state.events += 1
        was_above, group, who, attempt, origin = state.orbit > state.threshold, -1, 0, 0, state.period
        if now == departure:
            state.busy -= 1
            _remove_first(m.ends, state.busy)
        elif now == change:
            state.period += 1
        elif now == timer:
            group, who, attempt, origin = _ring(m)
        else:
            if k == stop:
                return DONE, k
            if state.busy + state.waiting == 0 and tags[k] & RENEWS:
                if pause_at == AT_IDLE or (pause_at == AT_EMPTY and state.orbit == 0):
                    return REGENERATED, k
                m.tallies[origin].idle_arrivals += 1
                m.tallies[origin].regenerations += state.orbit == 0
            group, who = tags[k] // CLASS_STEP, state.customers
            state.customers += 1
        if group < 0:
            _serve_queue(m)
            continue
        admitted = _attempt(m, group, who, attempt, origin)
        if attempt == 0:
            _count_arrival(m, tags[k], admitted)
            k += 1
        if was_above != (state.orbit > state.threshold):
            _redraw_orbit(m)
    return PAUSED, k


@kernel
def advance(m: Memory, times: Floats, tags: Ints, k: int, stop: int, pause_at: int) -> tuple[int, int]:
    """Run from arrival `k` to the moment of arrival `stop`. Return why it ended, and the next arrival."""
    return _advance(m, times, tags, k, stop, pause_at)
