"""This event loop runs call types that share groups of agents.

Each step takes the earliest of four events, in this order on a tie:

1. A call ends. Its agent takes the oldest waiting call among their skills, or with `by_priority` the
   oldest of the first skill that has one, or else the oldest callback. An agent beyond the period's staff leaves.
2. The period ends. The next one's staff and habits apply, and new agents take waiting calls.
3. A timer fires: a redial, or a waiting caller's hang-up.
4. A fresh call arrives.

An attempt takes an agent of the first group on its route that has one free, or else a callback or a place in its
type's queue, or is blocked. It is tallied in the period in which it arrived. A customer is served at most once, so
one handle time for each is the same as a new one for each attempt. Random numbers are those of `primitives`,
and `records.SkillsMemory` describes the arrays.
"""

import math

from dimension.markov.compiled import Floats, Ints, kernel
from dimension.simulation import primitives
from dimension.simulation.habits import count_served, mean_pause, reconnecting, redials, rings_again_at
from dimension.simulation.primitives import (
    CALLBACK,
    DELAY,
    PATIENCE,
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
from dimension.simulation.records import Records, Row
from dimension.simulation.skills.records import NOBODY, SkillsMemory

_EVENTS_BETWEEN_PAUSES = 500_000


@out_of_line
def _set_timer(
    timers: Records, state: Row, time: float, who: int, attempt: int, origin: int, kind: int, first: float
) -> None:
    timer = heap_insert(timers, state.timers, time)
    timer.who, timer.attempt, timer.origin, timer.kind, timer.first = who, attempt, origin, kind, first
    state.timers += 1


@inline
def _change_busy(m: SkillsMemory, group: int, change: int) -> None:
    state, agents = m.state[0], m.groups[group]
    tally, span = m.group_tallies[state.period, group], state.now - agents.since
    tally.busy += span * min(agents.busy, agents.servers)
    tally.capacity += span * agents.servers
    agents.since = state.now
    agents.busy += change


@inline
def _change_orbit(m: SkillsMemory, kind: int, change: int) -> None:
    state = m.state[0]
    change_orbit(m.queues[kind], m.tallies[state.period, kind], state.now, change)


@inline
def _close_tallies(m: SkillsMemory) -> None:
    """Bring the sums over time up to now."""
    for group in range(len(m.groups)):
        _change_busy(m, group, 0)
    for kind in range(len(m.routes)):
        _change_orbit(m, kind, 0)


@inline
def _answer(
    m: SkillsMemory,
    group: int,
    queue: int,
    length: float,
    origin: int,
    period: int,
    wait: float,
    first: float,
) -> None:
    kind = queue if queue < len(m.routes) else queue - len(m.routes)
    state, tally = m.state[0], m.tallies[period, kind]
    end = heap_insert(m.ends, state.busy, state.now + length * m.groups[group].stretch)
    end.group, end.kind = group, kind
    state.busy += 1
    count_served(m.tallies[origin, kind], m.habits[period, kind], state.now - first)
    if queue != kind:
        tally.callback_wait += wait
        return
    tally.answered += 1
    tally.wait += wait
    tally.in_time += wait <= m.habits[period, kind].within


@inline
def _join_queue(m: SkillsMemory, kind: int) -> int:
    """Add a place at the end of a type's queue, and return it."""
    state, queue = m.state[0], m.queues[kind]
    place = state.vacant
    if place == NOBODY:
        place = state.callers
        state.callers += 1
    else:
        state.vacant = m.callers[place].behind
    m.callers[place].ahead, m.callers[place].behind = queue.last, NOBODY
    if queue.last == NOBODY:
        queue.first, queue.oldest = place, state.now
    else:
        m.callers[queue.last].behind = place
    queue.last = place
    queue.waiting += 1
    state.waiting += 1
    return int(place)


@inline
def _leave_queue(m: SkillsMemory, place: int) -> None:
    state, caller = m.state[0], m.callers[place]
    queue = m.queues[caller.kind]
    if caller.ahead == NOBODY:
        queue.first = caller.behind
        queue.oldest = math.inf if caller.behind == NOBODY else m.callers[caller.behind].since
    else:
        m.callers[caller.ahead].behind = caller.behind
    if caller.behind == NOBODY:
        queue.last = caller.ahead
    else:
        m.callers[caller.behind].ahead = caller.ahead
    caller.who, caller.behind, state.vacant = NOBODY, state.vacant, place
    queue.waiting -= 1
    state.waiting -= 1


@inline
def _take_waiting(m: SkillsMemory, group: int) -> bool:
    """Give an agent of the group a waiting call, if there is one for them."""
    state, chosen, oldest, k = m.state[0], NOBODY, math.inf, 0
    while m.skills[group, k] != NOBODY and not (state.by_priority and chosen != NOBODY):
        kind = m.skills[group, k]
        if m.queues[kind].oldest < oldest:
            chosen, oldest = kind, m.queues[kind].oldest
        k += 1
    if chosen == NOBODY:
        for each in range(k):
            kind = len(m.routes) + m.skills[group, each]
            if m.queues[kind].oldest < oldest:
                chosen, oldest = kind, m.queues[kind].oldest
    if chosen == NOBODY:
        return False
    place = m.queues[chosen].first
    caller = m.callers[place]
    _answer(m, group, chosen, caller.length, caller.origin, caller.period, state.now - oldest, caller.first)
    _leave_queue(m, place)
    return True


@inline
def _fail(m: SkillsMemory, kind: int, who: int, attempt: int, origin: int, first: float) -> None:
    """After a busy signal or a hang-up, the customer tries again later, or is lost."""
    state, habits = m.state[0], m.habits[m.state[0].period, kind]
    if redials(habits, state.seed, who, attempt):
        delay = draw(m.laws, m.queues[kind].retrial, key_of(state.seed, who, 4 * attempt + DELAY))
        _change_orbit(m, kind, 1)
        _set_timer(
            m.timers,
            state,
            state.now + delay * mean_pause(habits, attempt),
            who,
            attempt + 1,
            origin,
            kind,
            first,
        )
    else:
        m.tallies[origin, kind].lost += 1


@inline
def _attempt(m: SkillsMemory, kind: int, who: int, attempt: int, origin: int, first: float) -> None:
    state, queue = m.state[0], m.queues[kind]
    habits, tally = m.habits[state.period, kind], m.tallies[state.period, kind]
    length = (
        draw(m.laws, queue.service, key_of(state.seed, who, SERVICE)) * m.habits[origin, kind].handle_time
    )
    if attempt or who < 0:
        tally.retries += 1
    else:
        tally.fresh += 1
        tally.excess_work += length
    k = 0
    # Nobody waits beside a free agent who could serve them.
    while not queue.waiting and m.routes[kind, k] != NOBODY:
        group = m.routes[kind, k]
        if m.groups[group].busy < m.groups[group].servers:
            _change_busy(m, group, 1)
            _answer(m, group, kind, length, origin, state.period, 0.0, first)
            return
        k += 1
    tally.delayed += 1
    leaves = habits.callback > 0 and queue.waiting >= habits.callback_queue
    leaves = leaves and uniform(key_of(state.seed, who, CALLBACK + attempt)) < habits.callback
    if leaves:
        tally.callbacks += 1
        kind += len(m.routes)
    elif queue.waiting >= habits.places:
        tally.blocked += 1
        _fail(m, kind, who, attempt, origin, first)
        return
    place = _join_queue(m, kind)
    caller = m.callers[place]
    caller.since, caller.length, caller.who, caller.attempt = state.now, length, who, attempt
    caller.origin, caller.period, caller.kind, caller.first = origin, state.period, kind, first
    if habits.patience < math.inf and not leaves:
        wait = habits.patience * draw(m.laws, queue.patience, key_of(state.seed, who, 4 * attempt + PATIENCE))
        _set_timer(m.timers, state, state.now + wait, who, -1 - attempt, origin, place, first)


@inline
def _hang_up(m: SkillsMemory, place: int, who: int) -> None:
    caller = m.callers[place]
    if caller.who == who:
        kind, tally = caller.kind, m.tallies[caller.period, caller.kind]
        tally.abandoned += 1
        tally.short += m.state[0].now - caller.since <= m.habits[caller.period, kind].short
        _leave_queue(m, place)
        _fail(m, kind, who, caller.attempt, caller.origin, caller.first)


@inline
def _fire_timer(m: SkillsMemory) -> tuple[int, int, int, int]:
    """Take the first timer. Return the type, customer, attempt and origin of a redial; else type NOBODY."""
    state, timer = m.state[0], m.timers[0]
    kind, who, attempt, origin = timer.kind, timer.who, timer.attempt, timer.origin
    state.timers -= 1
    heap_pop(m.timers, state.timers)
    if attempt < 0:
        _hang_up(m, kind, who)
        return NOBODY, who, attempt, origin
    _change_orbit(m, kind, -1)
    if state.timed and m.period_ends[state.period] == math.inf:
        m.tallies[origin, kind].lost += attempt > 0  # it is past closing time
        return NOBODY, who, attempt, origin
    return kind, who, attempt, origin if attempt else state.period


@inline
def _reconnect(m: SkillsMemory, kind: int) -> None:
    state, habits = m.state[0], m.habits[m.state[0].period, kind]
    who = reconnecting(habits, state)
    if who:
        time = rings_again_at(habits, state, who, m.laws, m.queues[kind].retrial)
        _change_orbit(m, kind, 1)
        _set_timer(m.timers, state, time, who, 0, state.period, kind, time)


@out_of_line
def _start_period(m: SkillsMemory) -> None:
    _close_tallies(m)
    m.state[0].period += 1
    for group in range(len(m.groups)):
        agents = m.groups[group]
        agents.servers, agents.stretch = (
            m.staff[m.state[0].period, group],
            m.stretches[m.state[0].period, group],
        )
        while agents.busy < agents.servers and _take_waiting(m, group):
            agents.busy += 1


@out_of_line
def _advance(m: SkillsMemory, times: Floats, kinds: Ints, k: int, stop: int) -> tuple[int, int]:
    state, why = m.state[0], primitives.PAUSED
    for _ in range(_EVENTS_BETWEEN_PAUSES):
        if state.timers + 2 > len(m.timers) or state.waiting + 2 > len(m.callers):
            return primitives.ARRAYS_FULL, k
        departure = m.ends[0].time if state.busy else math.inf
        timer = m.timers[0].time if state.timers else math.inf
        change = m.period_ends[state.period]
        now = min(min(departure, timer), min(change, times[k]))
        if now == math.inf:
            why = primitives.DONE
            break
        state.now = now
        state.events += 1
        kind, who, attempt, origin, first = NOBODY, 0, 0, state.period, now
        if now == departure:
            group = m.ends[0].group
            _reconnect(m, m.ends[0].kind)
            state.busy -= 1
            heap_pop(m.ends, state.busy)
            stays = m.groups[group].busy <= m.groups[group].servers
            if not (state.waiting and stays and _take_waiting(m, group)):
                _change_busy(m, group, -1)
        elif now == change:
            _start_period(m)
        elif now == timer:
            first = m.timers[0].first
            kind, who, attempt, origin = _fire_timer(m)
        elif k == stop:
            why = primitives.DONE
            break
        else:
            kind, who = kinds[k], state.customers
            state.customers += 1
            k += 1
        if kind != NOBODY:
            _attempt(m, kind, who, attempt, origin, first)
    _close_tallies(m)
    return why, k


@kernel
def advance(m: SkillsMemory, times: Floats, kinds: Ints, k: int, stop: int) -> tuple[int, int]:
    """Run from arrival `k` to the moment of arrival `stop`. Return why it ended, and the next arrival.

    `times` (n,) holds the rising arrival times and `kinds` (n,) their types; k <= stop < n.
    The event logic is at the head of this file.
    """
    return _advance(m, times, kinds, k, stop)
