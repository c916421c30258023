"""Judge an unlimited variable by its mean drift: its speed up less its speed down, while it is held at one level.

The other variables, the phase, then form a finite chain. With rates that no longer depend on the level, the sign
of the drift decides stability (Neuts, 1981). With rates linear in it, the level plus a bounded function of the phase
is a Lyapunov function if the fast events have no cycle, so Foster's criterion decides it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from dimension.markov.compiled import Floats, Ints
from dimension.markov.growth import IRREGULAR, Growth, growth
from dimension.markov.reachable import Reached
from dimension.markov.state_graph import StateGraph, totals
from dimension.solvers.chain.first_cut import first_cut
from dimension.solvers.chain.system import ChainSystem, EventError

FAR = 2**46
LEVEL = 1e-11
"""Speeds up and down that differ by less than this share count as equal."""
_PROBES = np.unique(np.concatenate((1.45 ** np.arange(23), 8.0 ** np.arange(5, 15)))).astype(np.int64)
_MOST_PROBED = 400_000


class Survey(NamedTuple):
    """A survey lists the states up to where the formulas have settled, if there is room for that."""

    reached: Reached
    caps: dict[int, int]
    phases: dict[int, Ints]
    """By variable, the states in the upper half of its range, with the variable set to 0."""
    growths: dict[int, Growth]
    """Of each event's rate, and then of its changes, at those phases."""
    jumps: dict[int, int]
    """The largest rise."""
    settled: bool

    def degree(self) -> int:
        """Return the highest power of an unlimited variable in a rate. A change that depends on one is irregular."""
        degrees = [
            each.degrees.reshape(self.reached.graph.states.shape[1] + 1, -1) for each in self.growths.values()
        ]
        regular = self.settled and not any(each[1:].any() for each in degrees)
        return max((int(each[0].max()) for each in degrees), default=0) if regular else IRREGULAR


@dataclass(frozen=True)
class Drift:
    stable: bool | None
    proved: bool
    text: str
    utilization: float = 0.0
    """Far out, the speed up over the speed down."""
    caps: dict[int, int] = field(default_factory=dict)
    """Where to cut each unlimited variable at first."""
    survey: Survey | None = None
    flat: Ints | None = None
    """All the far phases, if no rate depends on the level there."""


FINITE = Drift(True, True, "It can reach only a finite number of states, so nothing grows without end.")


def survey(system: ChainSystem) -> Survey:
    caps = {axis: 2 * system.start[axis] + 8 for axis in system.unlimited}
    reached, width = system.explore(caps), len(system.names)
    program = system.program(
        [*system.rates, *(step for axis in range(width) for step in system.changes(axis))]
    )
    for attempt in range(4):
        states, phases, growths, jumps, wanted = reached.graph.states, {}, {}, {}, dict(caps)
        for bit, axis in enumerate(caps, 1):
            if (cut := (reached.cut & bit) > 0).any():
                phases[axis] = _distinct(states[cut | (2 * states[:, axis] >= caps[axis])], axis)
                growths[axis] = growth(program, phases[axis], axis)
                jumps[axis] = int(system.values(system.changes(axis), states[cut]).max())
                needed = 2 * growths[axis].thresholds.max(initial=0) + 8 * jumps[axis]
                wanted[axis] = max(caps[axis], int(min(needed, FAR)))
        likely = len(states) * math.prod(wanted[axis] / caps[axis] for axis in caps)
        if wanted == caps or attempt == 3 or likely > system.most / 2 or not (wider := system.reach(wanted)):
            break
        reached, caps = wider, wanted
    return Survey(reached, caps, phases, growths, jumps, wanted == caps)


def _distinct(states: Ints, axis: int) -> Ints:
    phases = states * (np.arange(states.shape[1]) != axis)
    phases = phases[np.lexsort(phases.T)]
    return np.asarray(phases[np.append(True, np.diff(phases, axis=0).any(axis=1))])


class Held(NamedTuple):
    """These are the closed classes of the phase, with the unlimited variables held at each of some points."""

    graph: StateGraph
    points: Ints
    """(classes, variables held)."""
    speeds: Floats
    """(classes, variables held, 2): up and down."""


def held(system: ChainSystem, axes: Sequence[int], phases: Ints, points: Ints) -> Held:
    seeds = np.tile(phases, (len(points), 1))
    seeds[:, axes] = np.repeat(points, len(phases), axis=0)
    graph = replace(system, frozen=(*system.frozen, *axes)).explore({}, seeds).graph
    kept = np.isin(graph.classes, graph.closed())
    _, firsts, groups = np.unique(graph.classes[kept], return_index=True, return_inverse=True)
    closed = graph.among(kept)
    law = closed.stationary(groups.astype(np.int32)).chances
    flows = system.values([flow for axis in axes for flow in system.flows(axis)], closed.states) * law
    speeds = np.array([totals(groups, flow) for flow in flows]).T.reshape(-1, len(axes), 2)
    return Held(graph, closed.states[firsts][:, axes], speeds)


def along(system: ChainSystem, found: Survey, axis: int, quick: bool = False) -> Drift:
    """Judge the one variable that can grow without end. `quick` leaves out what only a solve or a reader needs."""
    phases, marks, degree = found.phases[axis], found.growths[axis].thresholds, found.degree()
    marks = marks[(found.caps[axis] < 2 * marks) & (marks < FAR / 4)].astype(np.int64)
    near = np.concatenate((_PROBES, marks[-8:] - 1, marks[-8:] + 1))
    near = near[:: 1 + len(near) * len(phases) // _MOST_PROBED]
    # Neighboring levels expose a rate that is periodic in the level.
    far = np.append(FAR // 2, FAR + np.arange(12 if degree == IRREGULAR else 1))
    levels = np.union1d(near[near > 2**24] if quick and degree < IRREGULAR else near, far)
    while True:
        try:
            probed = held(system, [axis], phases, levels[:, None])
            break
        except EventError as error:
            level = int(error.state[axis])
            # Such a state may be out of reach. Listing up to it tells, and raises the error if it is not.
            if level > found.caps[axis] and not error.overflows:
                whole = system.reach({**found.caps, axis: level + 1})
                if whole and not whole.cut.any():
                    return FINITE
            levels = levels[levels < level] if level > found.caps[axis] else levels[levels > level]
            if not len(levels):
                return undecided(system, found)
    up, down = probed.speeds[:, 0].T
    ratios = np.zeros(len(levels))
    np.maximum.at(ratios, np.searchsorted(levels, probed.points[:, 0]), up / (down + 1e-200))
    ratios = np.minimum(ratios, 1e100)
    clear = np.flatnonzero(np.abs(ratios - 1) > LEVEL)
    falling = ratios < 1 - LEVEL
    # A drift that fades to zero from below may or may not be enough, as its variance has a say.
    fading = degree and len(clear) and clear[-1] < len(levels) - 1 and falling[clear[-1]]
    if fading or len(set(falling[levels >= FAR])) > 1:
        return undecided(system, found)
    stable, name = bool(falling[-1]), system.names[axis]
    proved = levels[-1] == FAR and (degree == 0 or (degree == 1 and _is_proof(probed, found, axis, stable)))
    text = f"When {name} is large, it {speed_words(ratios[-1])}."
    if not stable and falling.any() and not quick:
        text += f" It drifts down until about {levels[falling][-1]:,}, so the system can look stable for a long time."
    guess = first_cut(system, axis, probed.graph, levels, ratios) if stable and not quick else 0
    caps = found.caps | {axis: max(found.caps[axis] // 2, guess, 24 * found.jumps[axis])}
    flat = (
        _distinct(probed.graph.states[probed.graph.states[:, axis] == FAR], axis)
        if proved and not degree
        else None
    )
    return Drift(stable, bool(proved), text, float(ratios[-1]), caps, found, flat)


def undecided(system: ChainSystem, found: Survey) -> Drift:
    names = " and ".join(system.names[axis] for axis in found.phases)
    caps = {axis: max(cap, 24 * found.jumps.get(axis, 0)) for axis, cap in found.caps.items()}
    return Drift(
        None, False, f"The drift does not tell whether {names} can grow without end.", 1.0, caps, found
    )


def speed_words(ratio: float) -> str:
    if ratio < 1e-6 or ratio > 1e6:
        return "falls far faster than it rises" if ratio < 1 else "rises and hardly ever falls"
    if abs(ratio - 1) <= LEVEL:
        return "rises as fast as it falls, and so wanders without limit"
    return f"rises at {100 * ratio:.{max(4, 2 - int(math.log10(abs(ratio - 1))))}g}% of the speed at which it falls"


def _is_proof(probed: Held, found: Survey, axis: int, stable: bool) -> bool:
    """Tell whether the drift decides a chain whose fast events have rates linear in the level."""
    nearer, farther = (probed.graph.among(probed.graph.states[:, axis] == level) for level in (FAR // 2, FAR))
    if not np.array_equal(nearer.targets, farther.targets):
        return False

    def with_only(moves: Ints) -> StateGraph:
        return farther.linked(farther.sources[moves], farther.targets[moves], farther.rates[moves])

    fast = nearer.rates != farther.rates
    # In the limit a phase with a fast way out takes no other.
    hurried = np.bincount(farther.sources[fast], minlength=len(farther)) > 0
    if len(with_only(np.flatnonzero(fast | ~hurried[farther.sources])).closed()) > 1:
        return False
    width = farther.states.shape[1]
    degrees, leading = (table.reshape(width + 1, -1) for table in found.growths[axis][:2])
    steps = leading[1:, degrees[0] > 0]
    falls = [probed.speeds[probed.points[:, 0] == level, 0, 1].min() for level in (FAR // 2, FAR)]
    if stable and (steps[axis] <= 0).all() and falls[1] > 1.9 * falls[0]:
        return True
    lone = (steps[axis] != 0) & ~np.delete(steps, axis, axis=0).any(axis=0)
    return not lone.any() and with_only(np.flatnonzero(fast)).classes.max() + 1 == len(farther)
