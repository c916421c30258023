"""Guess from the drift where to cut an unlimited variable, so that one solve is usually enough."""

import math

import numpy as np

from dimension.markov.compiled import Floats, Ints
from dimension.markov.state_graph import StateGraph, totals
from dimension.solvers.chain.system import ChainSystem

# The cut lies where a level should be this much rarer than the usual one, in logarithms.
_RARE = 27.0
_MOST_PHASES = 1500


def first_cut(system: ChainSystem, axis: int, held: StateGraph, levels: Ints, ratios: Floats) -> int:
    """Take each level to be `ratio` times as likely as the one below, from the last that the drift lifts.

    `held` has the phases at each of the levels.
    """
    logs = np.log(np.maximum(ratios, 1e-3))
    first = min(int(np.flatnonzero(logs >= 0).max(initial=-1)) + 1, len(levels) - 1)
    levels, logs = levels[first:], logs[first:]

    def depths(falls: Floats) -> Floats:
        return np.append(0, np.cumsum(np.diff(levels) * (falls[:-1] + falls[1:]) / 2))

    places = np.unique(
        np.minimum(np.searchsorted(depths(-logs), (_RARE / 4, _RARE, 3 * _RARE)), len(levels) - 1)
    )
    spreads = (variance(system, axis, held.states[held.states[:, axis] == levels[at]]) for at in places)
    # The tail is longer by as much as the phase's memory raises the variance.
    swings = [np.clip(spread[0] / spread[1], 1, 100) if spread else 1.0 for spread in spreads]
    falls = -logs / np.interp(np.arange(len(levels)), places, swings)
    return int(np.interp(_RARE, depths(falls), levels)) + 2


def variance(system: ChainSystem, axis: int, phases: Ints) -> tuple[float, float] | None:
    """Return the rate at which the level's variance grows, and its total speed up and down.

    The level plus the solution of the phase's Poisson equation moves by independent steps, whose squares add up.
    """
    if len(phases) > _MOST_PHASES:
        return None
    source, target, rates, jumps = system.moves_among(phases, axis)
    generator = np.diag(-totals(source, rates, len(phases)))
    np.add.at(generator, (source, target), rates)
    scale = rates.max(initial=0)
    drifts, shifted = totals(source, rates * jumps, len(phases)), generator - scale
    try:
        law = np.linalg.solve(shifted.T, np.full(len(phases), -scale))
        lead = np.linalg.solve(shifted, law @ drifts - drifts)
    except np.linalg.LinAlgError:
        return None
    flows = law[source] * rates
    spread, speed = float(flows @ (jumps + lead[target] - lead[source]) ** 2), float(flows @ np.abs(jumps))
    return (spread, speed) if math.isfinite(spread) and speed > 0 else None
