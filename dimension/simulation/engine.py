"""This event loop runs every model with a pool of servers.

Each step takes the earliest of four events, in this order on a tie:

1. A service ends. The server takes the first caller who is still waiting, or else the oldest callback.
2. The period ends. The next one's servers and durations apply.
3. A timer fires: a retry, or a waiting caller's abandonment.
4. A fresh customer arrives.

An attempt takes a free server, or else a callback or a waiting place, or is blocked. After blocking, abandonment or
service, `habits` says whether the customer joins the orbit. Between events, every time-weighted tally grows by its
level times the time elapsed. `records.Memory` describes the arrays.
"""

import math

from dimension.markov.compiled import Floats, Ints, kernel
from dimension.simulation import chats, primitives
from dimension.simulation.habits import count_served, mean_pause, reconnecting, redials, rings_again_at
from dimension.simulation.primitives import (
    CALLBACK,
    DELAY,
    EXPONENTIAL,
    PATIENCE,
    SERVICE,
    draw,
    heap_insert,
    heap_pop,
    inline,
    key_of,
    out_of_line,
    uniform,
)
from dimension.simulation.records import Memory, Records, Row

ANSWERED, HUNG_UP, BLOCKED = range(3)
# Where it should stop early: nowhere, at an arrival to an empty system, or at one to idle servers.
NOWHERE, AT_EMPTY, AT_IDLE = range(3)
# An arrival's tag is its class times CLASS_STEP, plus these marks.
RENEWS, ENDS_BATCH, CLASS_STEP = 1, 2, 4

_EVENTS_BETWEEN_PAUSES = 500_000


@out_of_line
def _set_timer(
    timers: Records, state: Row, time: float, who: int, attempt: int, origin: int, first: float
) -> None:
    timer = heap_insert(timers, state.timers, time)
    timer.who, timer.attempt, timer.origin, timer.first = who, attempt, origin, first
    state.timers += 1


@inline
def _log_attempt(log: Records, state: Row, who: int, since: float, handle_time: float, outcome: int) -> None:
    if len(log):
        entry = log[state.logged]
        entry.customer, entry.outcome, entry.arrival = who, outcome, since
        entry.wait, entry.handle_time = state.now - since, handle_time
        state.logged += 1


@inline
def _change_chats(m: Memory, new: float) -> None:
    m.state[0].chatting += chats.change(m.agents, m.work, m.slowdown, m.state[0].now, new)
    m.ends[0].time = m.agents[1].end


@out_of_line
def _free_lines(talks: Records, state: Row) -> None:
    while state.talking and talks[0].time <= state.now:
        state.talking -= 1
        heap_pop(talks, state.talking)


@inline
def _serve(
    m: Memory, group: int, who: int, origin: int, period: int, since: float, first: float, live: bool
) -> None:
    state, kind, tally = m.state[0], m.classes[group], m.tallies[period]
    length = draw(m.laws, kind.service, key_of(state.seed, who, SERVICE))
    length *= kind.handle_time * m.periods[origin].handle_time * m.periods[state.period].stretch
    if len(m.agents):
        _change_chats(m, length)
    else:
        heap_insert(m.ends, state.busy, state.now + length)
    if len(m.talks):
        _free_lines(m.talks, state)
        heap_insert(m.talks, state.talking, state.now + length * m.periods[origin].talk)
        state.talking += 1
    state.busy += 1
    wait, limits = state.now - since, m.periods[period]
    if not kind.is_handover:
        count_served(m.tallies[origin], limits, state.now - first)
    _log_attempt(m.log, state, who, since, length, ANSWERED)
    if not live:
        tally.callback_wait += wait
        return
    tally.answered += 1
    tally.wait += wait
    tally.in_time += wait <= limits.within
    if limits.within_2 >= 0:
        tally.in_time_2 += wait <= limits.within_2
        tally.in_time_3 += wait <= limits.within_3
        tally.in_time_4 += wait <= limits.within_4


@inline
def _serve_queue(m: Memory) -> None:
    """Fill the free servers, and clear the head of the queue of callers who have gone."""
    state = m.state[0]
    while state.head < state.tail or state.callback_head < state.callback_tail:
        live = state.head < state.tail
        ring, period = m.queue if live else m.callbacks, m.periods[state.period]
        caller = ring[(state.head if live else state.callback_head) & (len(ring) - 1)]
        if not caller.gone:
            if state.busy >= period.servers * state.concurrency:
                return
            if not (live or len(m.talks) or state.busy < period.lines):
                return
            state.waiting -= live
            _serve(
                m, caller.group, caller.who, caller.origin, caller.period, caller.since, caller.first, live
            )
        state.head += live
        state.callback_head += not live


@inline
def _admit(m: Memory, group: int, who: int, attempt: int, origin: int, first: float) -> bool:
    """Give an attempt a server, a callback or a place in the queue, if there is one."""
    state, kind = m.state[0], m.classes[group]
    period = m.periods[state.period]
    if len(m.talks):
        _free_lines(m.talks, state)
    has_line = (state.talking if len(m.talks) else state.busy) + state.waiting < period.lines
    if has_line and state.busy < (period.servers if kind.is_handover else period.open) * state.concurrency:
        _serve(m, group, who, origin, state.period, state.now, first, has_line)
        return True
    m.tallies[state.period].delayed += 1
    leaves = period.callback > 0 and state.waiting >= period.callback_queue
    leaves = leaves and uniform(key_of(state.seed, who, CALLBACK + attempt)) < period.callback
    if not has_line or (state.waiting >= period.places and not leaves):
        return False
    ring = m.callbacks if leaves else m.queue
    caller = ring[(state.callback_tail if leaves else state.tail) & (len(ring) - 1)]
    caller.since, caller.who, caller.attempt, caller.gone = state.now, who, attempt, 0
    caller.origin, caller.period, caller.group, caller.first = origin, state.period, group, first
    if leaves:
        state.callback_tail += 1
        m.tallies[state.period].callbacks += 1
        return True
    if period.patience < math.inf:
        wait = period.patience * draw(m.laws, kind.patience, key_of(state.seed, who, 4 * attempt + PATIENCE))
        _set_timer(m.timers, state, state.now + wait, state.tail, -state.tail - 1, origin, first)
    state.tail += 1
    state.waiting += 1
    return True


@inline
def _delay(m: Memory, who: int, attempt: int) -> float:
    state = m.state[0]
    key = key_of(state.seed, who, 4 * attempt + DELAY)
    plain = state.orbit > state.threshold
    length = -math.log(uniform(key)) if plain else draw(m.laws, m.classes[0].retrial, key)
    return float(length * mean_pause(m.periods[state.period], attempt))


@inline
def _redraw_orbit(m: Memory) -> None:
    """The orbit has crossed the threshold, so every retrial time starts afresh under the other law."""
    state = m.state[0]
    count, state.timers = state.timers, 0
    for k in range(count):
        who, attempt, origin = m.timers[k].who, m.timers[k].attempt + 1, m.timers[k].origin
        _set_timer(
            m.timers, state, state.now + _delay(m, who, attempt), who, attempt, origin, m.timers[k].first
        )


@inline
def _skip_blocked_until(m: Memory, group: int) -> float:
    """Retries before the next departure must fail. Exponential ones that never give up can be skipped."""
    state, period = m.state[0], m.periods[m.state[0].period]
    persistent = period.redial == period.redial_again == 1 and period.patience == math.inf
    persistent = persistent and not (state.timed or len(m.talks) or period.callback or period.backoff != 1)
    persistent = persistent and period.most_attempts == math.inf
    if persistent and state.busy and m.laws[m.classes[group].retrial] == EXPONENTIAL:
        return float(m.ends[0].time)
    return float(state.now)


@inline
def _fail(m: Memory, who: int, attempt: int, origin: int, first: float, start: float) -> None:
    """After a busy signal or a hang-up, the customer tries again some time after `start`, or is lost."""
    state = m.state[0]
    if redials(m.periods[state.period], state.seed, who, attempt):
        state.orbit += 1
        _set_timer(m.timers, state, start + _delay(m, who, attempt), who, attempt + 1, origin, first)
    else:
        m.tallies[origin].lost += 1


@inline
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
        delay = draw(m.laws, kind.retrial, key_of(state.seed, -1 - group, 4 * kind.tries + DELAY))
        _set_timer(m.timers, state, start + delay * kind.redial_time, group, kind.tries, state.period, start)


@inline
def _attempt(m: Memory, group: int, who: int, attempt: int, origin: int, first: float) -> bool:
    """Make a first attempt or a retry, and say whether it got in."""
    state, kind, tally = m.state[0], m.classes[group], m.tallies[m.state[0].period]
    admitted = _admit(m, group, who, attempt, origin, first)
    if admitted and not (attempt and state.pooled_orbits):
        return True
    start = state.now if admitted else _skip_blocked_until(m, group)
    if state.pooled_orbits:
        kind.released += admitted
        m.class_tallies[group].released += admitted
        _move_pooled_orbit(m, group, -1 if admitted else 0 if attempt else 1, start)
    elif not kind.is_handover:
        skipped = (start - state.now) / mean_pause(m.periods[state.period], attempt)
        tally.blocked += 1 + skipped
        tally.retries += skipped
        tally.delayed += skipped
        _log_attempt(m.log, state, who, state.now, 0.0, BLOCKED)
        _fail(m, who, attempt, origin, first, start)
    return admitted


@inline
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


@inline
def _abandon(m: Memory, ticket: int) -> None:
    state = m.state[0]
    if ticket >= state.head:
        caller = m.queue[ticket & (len(m.queue) - 1)]
        caller.gone = 1
        state.waiting -= 1
        tally, limits, wait = m.tallies[caller.period], m.periods[caller.period], state.now - caller.since
        tally.abandoned += 1
        tally.short += wait <= limits.short
        tally.short_2 += wait <= limits.short_2
        tally.short_3 += wait <= limits.short_3
        tally.short_4 += wait <= limits.short_4
        _log_attempt(m.log, state, caller.who, caller.since, 0.0, HUNG_UP)
        _fail(m, caller.who, caller.attempt, caller.origin, caller.first, state.now)


@inline
def _fire_timer(m: Memory) -> tuple[int, int, int, int]:
    """Take the first timer. Return the class, customer, attempt and origin of a retry; else class -1."""
    state = m.state[0]
    who, attempt, origin = m.timers[0].who, m.timers[0].attempt, m.timers[0].origin
    state.timers -= 1
    heap_pop(m.timers, state.timers)
    if attempt < 0:
        _abandon(m, who)
        return -1, who, attempt, origin
    if state.pooled_orbits:
        return who, -(m.classes[who].released + 1) * len(m.classes) - who - 1, attempt, origin
    state.orbit -= 1
    if state.timed and m.periods[state.period].end == math.inf:
        m.tallies[origin].lost += attempt > 0  # it is past closing time
        return -1, who, attempt, origin
    m.tallies[state.period].retries += 1
    return 0, who, attempt, origin if attempt else state.period


@inline
def _reconnect(m: Memory) -> None:
    state, period = m.state[0], m.periods[m.state[0].period]
    who = reconnecting(period, state)
    if who:
        time = rings_again_at(period, state, who, m.laws, m.classes[0].retrial)
        state.orbit += 1
        _set_timer(m.timers, state, time, who, 0, state.period, time)


@inline
def _accumulate(m: Memory, until: float) -> None:
    state = m.state[0]
    tally, servers = m.tallies[state.period], m.periods[state.period].servers
    span, busy = until - state.now, min(state.chatting if len(m.agents) else state.busy, servers)
    tally.time += span
    tally.capacity += span * servers
    tally.busy += span * busy
    tally.busy_squared += span * busy * busy
    tally.all_busy += span * (busy == servers)
    tally.orbit += span * state.orbit
    state.now = until


@inline
def _arrays_full(m: Memory) -> bool:
    state = m.state[0]
    pending = state.callback_tail - state.callback_head
    log_full = len(m.log) > 0 and state.logged + state.waiting + pending + 2 > len(m.log)
    rings_full = state.tail - state.head >= len(m.queue) or pending >= len(m.callbacks)
    return bool(log_full or rings_full or state.timers + 2 > len(m.timers))


@out_of_line
def _advance(m: Memory, times: Floats, tags: Ints, k: int, stop: int, pause_at: int) -> tuple[int, int]:
    state = m.state[0]
    for _ in range(_EVENTS_BETWEEN_PAUSES):
        if _arrays_full(m):
            return primitives.ARRAYS_FULL, k
        departure = m.ends[0].time if state.busy else math.inf
        timer = m.timers[0].time if state.timers else math.inf
        change = m.periods[state.period].end
        now = min(min(departure, timer), min(change, times[k]))
        if now == math.inf:
            return primitives.DONE, k
        _accumulate(m, now)
        state.events += 1
        was_above, group, who, attempt, origin = state.orbit > state.threshold, -1, 0, 0, state.period
        first, is_fresh = now, False
        if now == departure:
            _reconnect(m)
            state.busy -= 1
            if len(m.agents):
                _change_chats(m, -1.0)
            else:
                heap_pop(m.ends, state.busy)
        elif now == change:
            state.period += 1
            if len(m.agents):
                chats.set_on_duty(m.agents, m.periods[state.period].servers)
        elif now == timer:
            first = m.timers[0].first
            group, who, attempt, origin = _fire_timer(m)
        else:
            if k == stop:
                return primitives.DONE, k
            if state.busy + state.waiting == 0 and tags[k] & RENEWS:
                if pause_at == AT_IDLE or (pause_at == AT_EMPTY and state.orbit == 0):
                    return primitives.REGENERATED, k
                m.tallies[origin].idle_arrivals += 1
                m.tallies[origin].regenerations += state.orbit == 0
            group, who, is_fresh = tags[k] // CLASS_STEP, state.customers, True
            state.customers += 1
        if group < 0:
            _serve_queue(m)
            continue
        admitted = _attempt(m, group, who, attempt, origin, first)
        if is_fresh:
            _count_arrival(m, tags[k], admitted)
            k += 1
        if was_above != (state.orbit > state.threshold):
            _redraw_orbit(m)
    return primitives.PAUSED, k


@kernel
def advance(m: Memory, times: Floats, tags: Ints, k: int, stop: int, pause_at: int) -> tuple[int, int]:
    """Run from arrival `k` to the moment of arrival `stop`. Return why it ended, and the next arrival.

    `times` (n,) holds the rising arrival times and `tags` (n,) their classes and marks; k <= stop < n.
    The event logic is at the head of this file.
    """
    return _advance(m, times, tags, k, stop, pause_at)


@kernel
def start_chats(agents: Records, on_duty: int) -> None:
    """Make zeroed `agents` the tree of idle agents that `chats` describes."""
    chats.set_on_duty(agents, on_duty)
