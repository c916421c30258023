"""Define the arrays that the skills engine reads and writes. There are P periods, T types and G groups."""

from typing import NamedTuple

from dimension.markov.compiled import Floats, Ints
from dimension.simulation import records
from dimension.simulation.records import Records, record

NOBODY = -1

STATE = record(
    "now", "seed by_priority timed period customers events busy waiting timers callers vacant ended"
)
# How a type's callers behave in a period. The times are means, or `inf`.
HABITS = record(f"within short handle_time patience callback {records.HABITS}", "places callback_queue")
# A type's laws are offsets into `laws`. Its queue runs from `first` to `last`, and `oldest` is `inf` if empty.
# Type k has queue k for its live callers, and queue T + k for its callbacks.
QUEUE = record("oldest orbit_since", "service patience retrial first last waiting orbit")
GROUP = record("since stretch", "busy servers")
END = record("time", "group kind")
# A retry, or with `attempt` negative the hang-up of customer `who`, if still in the place `kind` of `callers`.
TIMER = record("time first", "who attempt origin kind")
CALLER = record("since length first", "who attempt origin period kind ahead behind")

# The engine adds each fresh call's handle time to `excess_work`, and the run takes off their mean.
TALLY = record(
    f"fresh retries delayed answered in_time wait abandoned short blocked {records.SERVED} lost orbit excess_work "
    "callbacks callback_wait"
)
GROUP_TALLY = record("busy capacity")


class SkillsMemory(NamedTuple):
    state: Records
    period_ends: Floats
    """(P,)"""
    habits: Records
    """(P, T)"""
    staff: Ints
    """(P, G): the agents at work, as `availability.at_work` counts them."""
    stretches: Floats
    """(P, G): the factor on their handle times."""
    routes: Ints
    """(T, G + 1): the groups that a type's call tries, in order, then NOBODY."""
    skills: Ints
    """(G, T + 1): the types that a group serves, in order, then NOBODY."""
    laws: Floats
    queues: Records
    """(2 T,)"""
    groups: Records
    """(G,)"""
    ends: Records
    """A heap of the moments at which calls end."""
    timers: Records
    """A heap of retries and hang-ups."""
    callers: Records
    """The places of all queues, doubly linked. Vacated ones are chained from `state.vacant`."""
    tallies: Records
    """(P, T)"""
    group_tallies: Records
    """(P, G)"""
