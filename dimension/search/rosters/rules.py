"""A line is one person's duty on each day, with duty 0 for a day off. These are the rules that it must keep."""

from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from dimension.markov.compiled import Ints

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Quota:
    """The duties' amounts must add up to between `low` and `high`, in each week or in the whole line."""

    amounts: Ints
    low: Ints
    """One for each week, or a single one."""
    high: Ints
    weekly: bool = False
    by_weekend: bool = False
    """Whether only the first day worked of each weekend counts."""


@dataclass(frozen=True)
class LineRules:
    allowed: Flags
    """By day and duty."""
    first_weekday: int
    clashes: Flags
    """clashes[g, a, b] forbids duty b on the day g + 1 after duty a."""
    quotas: tuple[Quota, ...]
    longest_run: int | None
    shortest_run: int
    shortest_rest: int
    """In days. A run of work or of rest that touches the first or last day may be shorter."""
    past: Ints
    """The duties of the first days, which stand even if they clash or their runs are too long or short."""


@dataclass(frozen=True)
class Automaton:
    """A state holds what the coming days must know of the past ones. State 0 is the start.

    A state has all of its parent's moves, so the search only looks at those that it adds, which are in `arcs`.
    """

    following: Ints
    """By state and duty; -1 where the duty is forbidden."""
    resting: Flags
    order: Ints
    """Parents come before their children."""
    parent: Ints
    first_arc: Ints
    arcs: Ints


def automaton(rules: LineRules, clashes: Flags, past: Ints) -> Automaton:
    """Build the states of runs and of rest between shifts. Duties are numbered among those that can be worked."""
    duties = clashes.shape[1]
    bans = [
        [sum(1 << b for b in np.flatnonzero(row).tolist()) for row in clashes[:, a]] for a in range(duties)
    ]
    longest, shortest = rules.longest_run, rules.shortest_run

    # A state is the run of work (or, below zero, of rest), the least that it must reach, and the duties banned ahead.
    State = tuple[int, int, tuple[int, ...]]

    def after(state: State, duty: int) -> State | None:
        run, least, banned = state
        if banned[0] >> duty & 1 or (abs(run) < least and (run > 0) != (duty > 0)):
            return None
        ahead = tuple(old | new for old, new in zip((*banned[1:], 0), bans[duty], strict=True))
        if not duty:
            rested = rules.shortest_rest if not run else min(max(-run, 0) + 1, rules.shortest_rest)
            return -rested, rules.shortest_rest, ahead
        least, run = least if run >= 0 else shortest, max(run, 0) + 1
        if longest is None:
            run = min(run, max(least, 1))
        elif run > longest:
            return None
        return run, least if run < least else 0, (0, *ahead[1:]) if run == longest else ahead

    start = today = (0, 0, (0,) * len(clashes))
    is_kept = True
    for duty in past.tolist():
        (run, least, banned), new = today, after(today, duty)
        run, least = min(run, longest - 1) if longest and duty else run, least * ((run > 0) == (duty > 0))
        forgiven = run, least, (0, *banned[1:])
        today, is_kept = new or after(forgiven, duty) or start, is_kept and new is not None
    # A past that breaks a rule is passed through states of its own, which remember only whether it was a day off.
    lead = [] if is_kept else past.tolist()
    rows = [[k + 1 if duty == own else -1 for duty in range(duties)] for k, own in enumerate(lead)]
    states: list[State] = [(own, 0, ()) for own in [0, *lead][:-1]] + [today if lead else start]
    numbers = {states[-1]: len(lead)}
    for state in islice(states, len(lead), None):
        reached = [after(state, duty) for duty in range(duties)]
        for new in reached:
            if new and numbers.setdefault(new, len(states)) == len(states):
                states.append(new)
        rows.append([numbers[new] if new else -1 for new in reached])
    following, resting = np.array(rows, np.int64), np.array([state[0] <= 0 for state in states])
    moves = following >= 0
    order, parent = np.argsort(moves.sum(axis=1), kind="stable"), np.full(len(states), -1)
    added = moves.copy()
    for place, own in enumerate(order):
        earlier = order[:place]
        fits = (~moves[earlier] | (following[earlier] == following[own])).all(axis=1)
        if len(found := earlier[fits & (resting[earlier] == resting[own])]):
            parent[own] = found[-1]
            added[own] &= ~moves[found[-1]]
    first_arc = np.r_[0, np.cumsum(added.sum(axis=1))]
    return Automaton(following, resting, order, parent, first_arc, np.nonzero(added)[1].copy())
