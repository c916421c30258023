"""List a chain's first states, to learn its phases and how its formulas behave far out."""

import math
from typing import NamedTuple

import numpy as np

from dimension.markov.compiled import Ints
from dimension.markov.growth import IRREGULAR, Growth, growth
from dimension.solvers.chain.system import ChainSystem

FAR = 2**46


class Survey(NamedTuple):
    """A survey lists the states up to where the formulas have settled, if there is room for that."""

    width: int
    """The number of variables."""
    caps: dict[int, int]
    phases: dict[int, Ints]
    """By variable, the states in the upper half of its range, with the variable set to 0."""
    growths: dict[int, Growth]
    """Of each event's rate, and then of its changes, at those phases."""
    jumps: dict[int, int]
    """The largest rise."""
    settled: bool

    def _degrees(self) -> list[Ints]:
        return [each.degrees.reshape(self.width + 1, -1) for each in self.growths.values()]

    def leaps(self) -> bool:
        """Tell whether a change depends on an unlimited variable."""
        return any(each[1:].any() for each in self._degrees())

    def degree(self) -> int:
        """Return the highest power of an unlimited variable in a rate."""
        regular = self.settled and not self.leaps()
        return max((int(each[0].max()) for each in self._degrees()), default=0) if regular else IRREGULAR


def survey(system: ChainSystem) -> Survey:
    caps = {axis: 2 * system.start[axis] + 8 for axis in system.unlimited}
    reached, width = system.explore(caps), len(system.names)
    program = system.program(
        [tree for column in range(width + 1) for tree in system.table[column :: width + 1]]
    )
    for attempt in range(4):
        states, phases, growths, jumps, wanted = reached.graph.states, {}, {}, {}, dict(caps)
        for bit, axis in enumerate(caps, 1):
            # A variable that only follows the other one up is never cut itself.
            top = ((reached.cut & bit) > 0) | (2 * states[:, axis] >= caps[axis])
            if reached.cut.any() and top.any():
                phases[axis] = phases_of(states[top], axis)
                growths[axis] = growth(program, phases[axis], axis)
                jumps[axis] = max(1, int(system.values(system.changes(axis), states[top]).max()))
                needed = 2 * growths[axis].thresholds.max(initial=0) + 8 * jumps[axis]
                wanted[axis] = max(caps[axis], int(min(needed, FAR)))
        likely = len(states) * math.prod(wanted[axis] / caps[axis] for axis in caps)
        if wanted == caps or attempt == 3 or likely > system.most / 2 or not (wider := system.reach(wanted)):
            break
        reached, caps = wider, wanted
    return Survey(width, caps, phases, growths, jumps, wanted == caps)


def phases_of(states: Ints, axis: int) -> Ints:
    """Return the distinct states, with one variable set to 0."""
    phases = states * (np.arange(states.shape[1]) != axis)
    phases = phases[np.lexsort(phases.T)]
    return np.asarray(phases[np.append(True, np.diff(phases, axis=0).any(axis=1))])
