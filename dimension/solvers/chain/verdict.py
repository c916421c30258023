"""Decide whether a declared chain is stable.

With two unlimited variables the drift is followed over the directions in which both are large. Where it pushes one
down to its own steady state, the other is judged by its mean drift in that state. For rates that no longer depend on
the levels this is the criterion of Fayolle, Malyshev and Menshikov (1995), which Ozawa (2019) extends to phases.
"""

from dataclasses import replace

import numpy as np

from dimension.errors import DimensionError, UnstableError
from dimension.markov.compiled import Floats, Ints
from dimension.solvers.chain.drift import (
    FINITE,
    LEVEL,
    Drift,
    along,
    held,
    speed_words,
    undecided,
)
from dimension.solvers.chain.steady import steady_state
from dimension.solvers.chain.survey import FAR, Survey, survey
from dimension.solvers.chain.system import ChainSystem

_MOST_INDUCED = 500_000
_TINY = 1e-200


def judge(system: ChainSystem, quick: bool = False) -> Drift:
    if not system.unlimited:
        return FINITE
    found = survey(system)
    if len(found.phases) < 2:
        return along(system, found, min(found.phases), quick) if found.phases else FINITE
    try:
        return _in_the_plane(system, found)
    except DimensionError:
        return undecided(system, found)


def require_stable(system: ChainSystem, drift: Drift) -> None:
    if drift.stable is False:
        basis = "" if drift.proved else " For rates of this form, that is evidence and no proof."
        raise UnstableError(
            f"the system is overloaded, so it has no steady state. {drift.text}{basis} "
            "`dimension stability` gives each parameter's stable range." + system.model.change_hint()
        )


def _speeds(system: ChainSystem, phases: Ints, slopes: Floats) -> Floats:
    """Return the speeds (directions, each variable and the sum, 2) where the second is 2**slope times the first."""
    points = (2.0 ** (34 + np.outer(slopes, [-0.5, 0.5]))).astype(np.int64)
    probed = held(system, system.unlimited, phases, points)
    if len(probed.points) > len(points):
        raise UnstableError("the phases do not mix")
    return probed.speeds[np.argsort(probed.points[:, 1])]


def _turning(speeds: Floats, slopes: Floats) -> Floats:
    """Return a number with the sign of the slope's change."""
    first, second = (speeds[:, :2, 0] - speeds[:, :2, 1]).T
    return np.asarray(second * 2.0 ** (-slopes / 2) - first * 2.0 ** (slopes / 2))


def _kept_direction(system: ChainSystem, phases: Ints, ends: Floats) -> Floats:
    """Return the speeds of the sum in the direction at which the turning changes sign, between two slopes."""
    for _ in range(3):
        slopes = np.linspace(ends[0], ends[1], 17)
        turning = _turning(speeds := _speeds(system, phases, slopes), slopes)
        at = int(np.argmax(np.append(turning[1:-1], 0) <= 0))
        ends = slopes[at : at + 2]
    # A policy such as joining the shorter orbit jumps here, and the chain then spends time on both sides.
    weights = np.abs(turning[at : at + 2][::-1]) + _TINY
    return np.asarray((weights / weights.sum()) @ speeds[at : at + 2, 2])


def _alone(system: ChainSystem, start: Ints, axis: int) -> Floats:
    """Return the speeds of one variable that is held far out, while the other is in its steady state."""
    start[axis] = FAR
    induced = replace(system, frozen=(axis,), start=tuple(start.tolist()), most=_MOST_INDUCED)
    require_stable(induced, drift := judge(induced))
    up, down = system.flows(axis)
    return np.array([*steady_state(induced, drift, {"up": up, "down": down}).means.values()])


def _in_the_plane(system: ChainSystem, found: Survey) -> Drift:
    axes, slopes = system.unlimited, np.linspace(-20, 20, 21)
    names, corner = [system.names[axis] for axis in axes], found.phases[axes[0]]
    corner = corner[2 * corner[:, axes[1]] >= corner[:, axes[1]].max()]
    phases = np.unique(corner * ~np.isin(range(len(system.names)), axes), axis=0)
    speeds, both = _speeds(system, phases, slopes), f"{' and '.join(names)} are both large"
    ratios, turning = speeds[:, :2, 0] / (speeds[:, :2, 1] + _TINY), _turning(speeds, slopes)
    ways_out = [
        (f"{both}, their sum", _kept_direction(system, phases, slopes[k : k + 2]))
        for k in np.flatnonzero((turning[:-1] >= 0) & (turning[1:] <= 0))
    ]
    for large, end in ((0, 0), (1, -1)):
        if ratios[end, 1 - large] < 1 - LEVEL:
            start = phases[0] + [found.caps.get(axis, 0) // 2 for axis in range(len(system.names))]
            ways_out.append((f"{names[large]} alone is large, it", _alone(system, start, axes[large])))
    if not ways_out and ratios.min() >= 1 - LEVEL:
        ways_out.append((f"{both}, their sum", speeds[0, 2]))
    if not ways_out:
        return undecided(system, found)
    ratio, where = max((min(up / (down + _TINY), 1e100), where) for where, (up, down) in ways_out)
    # Between speeds that grow with the levels, a real difference is lost in rounding.
    blurred = abs(ratio - 1) < 1e-7 and max(up for _, (up, _) in ways_out) > 2**20
    if found.degree() and (blurred or (ratio > 1 and found.leaps())):
        return undecided(system, found)
    proved = found.degree() == 0 and bool(np.abs(np.append(ratios, ratio) - 1).min() > LEVEL)
    text, caps = f"When {where} {speed_words(ratio)}.", undecided(system, found).caps
    return Drift(bool(ratio < 1 - LEVEL), proved, text, float(ratio), caps, found)
