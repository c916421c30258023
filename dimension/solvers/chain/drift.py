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

from dimension.errors import DimensionError
from dimension.markov.compiled import Floats, Ints
from dimension.markov.growth import IRREGULAR
from dimension.markov.state_graph import StateGraph, totals
from dimension.solvers.chain.first_cut import first_cut, variance
from dimension.solvers.chain.survey import FAR, Survey, phases_of
from dimension.solvers.chain.system import ChainSystem, EventError

LEVEL = 1e-11
"""Speeds up and down that differ by less than this share count as equal."""
_PROBES = np.unique(np.concatenate((1.45 ** np.arange(23), 8.0 ** np.arange(5, 15)))).astype(np.int64)
_MOST_PROBED = 400_000
# This level is far enough to stand for the limit, and near enough for a fading drift to show.
_WELL_OUT = 2**21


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


class Held(NamedTuple):
    """These are the closed classes of the phase, with the unlimited variables held at each of some points."""

    graph: StateGraph
    points: Ints
    """(classes, variables held)."""
    speeds: Floats
    """(classes, variables held and then their sum, 2): up and down."""


def held(
    system: ChainSystem,
    axes: Sequence[int],
    phases: Ints,
    points: Ints,
    caps: dict[int, int] | None = None,
) -> Held:
    """`caps` cuts an unlimited variable that is not held."""
    seeds = np.tile(phases, (len(points), 1))
    seeds[:, axes] = np.repeat(points, len(phases), axis=0)
    graph = replace(system, frozen=(*system.frozen, *axes)).explore(caps or {}, seeds).graph
    kept = np.isin(graph.classes, graph.closed())
    _, firsts, groups = np.unique(graph.classes[kept], return_index=True, return_inverse=True)
    closed = graph.among(kept)
    law = closed.stationary(groups.astype(np.int32)).chances
    trees = [flow for axis in axes for flow in system.flows(axis)] + system.flows(*axes)
    flows = system.values(trees, closed.states) * law
    speeds = np.array([totals(groups, flow) for flow in flows]).T.reshape(-1, len(axes) + 1, 2)
    return Held(graph, closed.states[firsts][:, axes], speeds)


def along(system: ChainSystem, found: Survey, axis: int, quick: bool = False) -> Drift:
    """Judge the one variable that can grow without end. `quick` leaves out what only a solve or a reader needs."""
    phases, marks, degree = found.phases[axis], found.growths[axis].thresholds, found.degree()
    marks = marks[(found.caps[axis] < 2 * marks) & (marks < FAR / 4)].astype(np.int64)
    near = np.concatenate((_PROBES, marks[-8:] - 1, marks[-8:] + 1))
    near = near[:: 1 + len(near) * len(phases) // _MOST_PROBED]
    # Scattered levels expose a rate that is periodic in the level.
    scatter = np.arange(20 if degree == IRREGULAR else 1)
    far = np.append(FAR // 2, FAR + 3**scatter - scatter - 1)
    levels = np.union1d(near[near >= _WELL_OUT] if quick and degree < IRREGULAR else near, far)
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
    return _judged(system, found, axis, probed, levels, quick)


def _ratios(probed: Held, levels: Ints) -> Floats:
    """Return at each level the largest speed up over speed down among its classes."""
    (up, down), ratios = probed.speeds[:, 0].T, np.zeros(len(levels))
    np.maximum.at(ratios, np.searchsorted(levels, probed.points[:, 0]), up / (down + 1e-200))
    return np.minimum(ratios, 1e100)


def _shrinks(ratios: Floats, levels: Ints) -> bool:
    """Tell whether the drift at the farthest level is zero, or nearer to it than at the level before."""
    nearer, farther = np.abs(np.log(ratios[[max(0, (levels < levels[-1] * 0.9).sum() - 1), -1]] + 1e-300))
    return bool(farther <= LEVEL or farther < nearer * (1 - 1e-5))


def _judged(system: ChainSystem, found: Survey, axis: int, probed: Held, levels: Ints, quick: bool) -> Drift:
    ratios, degree, name = _ratios(probed, levels), found.degree(), system.names[axis]
    falling, clear = ratios < 1 - LEVEL, np.flatnonzero(np.abs(ratios - 1) > LEVEL)
    stable, text, used = bool(falling[-1]), f"When {name} is large, it {speed_words(ratios[-1])}.", ratios[-1]
    if degree and not len(clear):
        return undecided(system, found)
    if degree and falling[clear[-1]] and ratios[-1] > 1 - 1e-6 and _shrinks(ratios, levels):
        # A drift that fades to zero is enough if it outweighs the variance over twice the level (Lamperti, 1960).
        level = levels[levels <= min(levels[clear[-1]], _WELL_OUT)].max(initial=levels[0])
        (up, down), *others = probed.speeds[probed.points[:, 0] == level, 0]
        spread = variance(system, axis, probed.graph.states[probed.graph.states[:, axis] == level])
        if others or spread is None or down <= up:
            return undecided(system, found)
        used = spread[0] / (2 * level * (down - up))
        stable, ratios = bool(used < 1 - 1e-4), ratios[: clear[-1] + 1]
        text = f"When {name} is large, it falls barely faster than it rises, which is {'' if stable else 'not '}enough."
    elif degree == IRREGULAR:
        # The verdict could still turn if the drift is moving toward zero, or if one event can undo any rise.
        turning = _shrinks(ratios, levels) or (found.leaps() and not stable)
        if turning or len(set(falling[levels >= FAR])) > 1:
            return undecided(system, found)
    if not (stable or found.settled):
        # Past a condition that the survey did not reach, the phases that were tried may not be the real ones.
        return replace(undecided(system, found), caps=found.caps | {axis: int(levels[-1])})
    proved = len(ratios) == len(levels) and levels[-1] == FAR and degree < 2
    proved = proved and (degree == 0 or _is_proof(probed, found, axis, stable))
    if not stable and ratios[-1] > 1 and falling.any() and not quick:
        text += f" It drifts down until about {levels[falling][-1]:,}, so the system can look stable for a long time."
    guess = (
        first_cut(system, axis, probed.graph, levels[: len(ratios)], ratios) if stable and not quick else 0
    )
    caps = found.caps | {axis: max(found.caps[axis] // 2, guess, 24 * found.jumps[axis])}
    far = probed.graph.states[probed.graph.states[:, axis] == FAR]
    flat = phases_of(far, axis) if proved and not degree else None
    return Drift(stable, bool(proved), text, float(used), caps, found, flat)


def last_lifted(system: ChainSystem, states: Ints, axis: int, caps: dict[int, int]) -> int:
    """Return a level past the last stretch beyond the cut in which one of two unlimited variables rises, or 0.

    The other stays within its own cut. A rise that never ends comes of that cut, or has been judged already.
    """
    levels = _PROBES[(caps[axis] < _PROBES) & (_PROBES <= _WELL_OUT)]
    phases = phases_of(states[2 * states[:, axis] >= states[:, axis].max()], axis)
    try:
        probed = held(
            system, [axis], phases, levels[:, None], {k: cap for k, cap in caps.items() if k != axis}
        )
    except DimensionError:
        return 0
    rising = _ratios(probed, levels) >= 1
    return int(levels[1:][rising[:-1] & ~rising[1:]].max(initial=0))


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
