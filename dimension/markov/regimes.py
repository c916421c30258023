"""Find the regimes of a chain: ranges of one variable in which it lingers, with a valley of rare values between."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from dimension.errors import LimitError
from dimension.markov.compiled import Floats, Ints
from dimension.markov.state_graph import Mask, StateGraph, totals

DEPTH = 10.0
"""Both peaks of a variable's law must be this many times as likely as the valley."""
LINGERING = 1000.0
"""A visit to either side must last this many moves, on average."""
_UNDERFLOW = 1e-200
_MOST_REGIMES = 6


class Regime(NamedTuple):
    axis: int
    low: int
    high: int
    usual: int
    """The likeliest value of the variable within the regime."""
    share: float
    law: Floats
    """Over all the chain's states, given this regime."""
    times: list[float | None]
    """The mean time to reach each regime's usual value; None for this one, or if it is too long to compute."""


def valleys(graph: StateGraph, law: Floats, axis: int) -> list[int]:
    """Return the last value before each valley that parts two regimes."""
    values = graph.states[:, axis]
    if (span := int(values.max() - (least := values.min()))) < 2 or span > 20 * len(graph):
        return []
    mass = totals(values - least, law)
    if not _deep(mass).any():
        return []
    source, target = values[graph.sources] - least, values[graph.targets] - least
    flows, rising = law[graph.sources] * graph.rates, target > source
    # Steps of several at a time leave gaps, which are no valleys.
    smooth = mass.copy()
    for step in range(1, min(int((target - source).max()), span // 4, 50)):
        np.maximum(smooth[:-step], mass[step:], out=smooth[:-step])
    deep, activity, found = _deep(smooth), np.bincount(source, flows, len(mass)), list[int]()
    for run in np.split(np.flatnonzero(deep), np.flatnonzero(np.diff(np.flatnonzero(deep)) > 1) + 1):
        if len(run) and len(found) < _MOST_REGIMES - 1:
            floor = run[smooth[run] == smooth[run].min()]
            cut, since = int(floor[len(floor) // 2]), found[-1] + 1 if found else 0
            crossing = flows[rising & (source <= cut) & (target > cut)].sum()
            if min(activity[since : cut + 1].sum(), activity[cut + 1 :].sum()) > LINGERING * crossing:
                found.append(cut)
    return [int(cut + least) for cut in found]


def _deep(mass: Floats) -> Mask:
    peaks = np.minimum(np.maximum.accumulate(mass), np.maximum.accumulate(mass[::-1])[::-1])
    return (peaks > DEPTH * mass) & (peaks > _UNDERFLOW)


def _lost_to_underflow(
    graph: StateGraph, law: Floats, axis: int, sides: tuple[int, ...]
) -> tuple[int, Floats] | None:
    """Look for a regime at the low (1) or high (-1) end of a variable that is too rare to show in `law`.

    Return its cut and law. The chain is confined to ever less of that end, until its law there peaks away from the cut.
    """
    for side in sides:
        depth = side * graph.states[:, axis]
        depth, own = depth - depth.min(), law
        # The far end is seldom a regime and often most of the states, so it is solved only if it is soon done.
        while (edge := depth[own > _UNDERFLOW].min()) > 3 and (side > 0 or len(graph) < 20_000):
            part = graph.among(near := depth <= edge)
            near[near] = part.classes == np.bincount(part.classes).argmax()
            if depth[near].min() > edge // 2:
                break
            own, part = np.zeros(len(graph)), graph.among(near)
            own[near] = part.stationary().chances
            mass = np.bincount(depth, own)[: depth[near].max() + 1]
            if cuts := valleys(part, own[near], axis):
                return cuts[::side][0], own
            if mass[-max(1, len(mass) // 10) :].max() < mass.max() / LINGERING**2:
                return int(graph.states[near, axis][depth[near].argmax()]) - (side < 0), own
            if depth[own > _UNDERFLOW].min() >= edge:
                break
    return None


def regimes(graph: StateGraph, law: Floats, axes: Ints, truncated: Collection[int] = ()) -> list[Regime]:
    """Return the regimes of an irreducible chain along the first of `axes` that has some, in rising order.

    What piles up against the cut of a `truncated` variable is no regime.
    """
    for axis in map(int, axes):
        values, cuts = graph.states[:, axis], valleys(graph, law, axis)
        if (
            cuts
            and axis in truncated
            and totals(values, law)[cuts[-1] :].argmax() + cuts[-1] > 0.95 * values.max()
        ):
            cuts.pop()
        if cuts:
            return _described(graph, law, law, axis, cuts)
    try:
        hidden = _lost_to_underflow(graph, law, int(axes[0]), (1,) if axes[0] in truncated else (1, -1))
    except LimitError:
        return []
    return _described(graph, law, hidden[1], int(axes[0]), [hidden[0]]) if hidden else []


def _described(graph: StateGraph, law: Floats, rare: Floats, axis: int, cuts: list[int]) -> list[Regime]:
    values, found = graph.states[:, axis], []
    for low, high in zip([values.min(), *(cut + 1 for cut in cuts)], [*cuts, values.max()], strict=True):
        inside = (low <= values) & (values <= high)
        share = float(law[inside].sum())
        own = (law if share > 1e-100 else rare) * inside
        usual = low + int(np.bincount(values[inside] - low, own[inside]).argmax())
        found.append(Regime(axis, int(low), int(high), int(usual), share, own / own.sum(), []))
    for regime in found:
        start = int(np.argmax(regime.law * (values == regime.usual)))
        for other in found:
            goal = values >= other.usual if other.usual > regime.usual else values <= other.usual
            try:
                regime.times.append(None if other is regime else graph.passage_time(start, goal))
            except LimitError:
                regime.times.append(None)
    return found
