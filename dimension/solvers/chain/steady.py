"""Find a stable chain's steady state: whole, with an exact tail, or cut where a check shows that nothing is lost."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from dimension.errors import LimitError, NoAnswerError
from dimension.markov import TOLERANCE
from dimension.markov.compiled import Floats, Ints
from dimension.markov.growth import IRREGULAR, growth
from dimension.markov.program import Tree
from dimension.markov.regimes import valleys
from dimension.markov.state_graph import Mask, StateGraph, totals
from dimension.markov.truncation import EDGE_TOLERANCE, ROUNDING, edge_error
from dimension.solvers.chain.drift import Drift, last_lifted
from dimension.solvers.chain.system import ChainSystem
from dimension.solvers.chain.tail import Tail, tail_of

# A block up to the first size is always cheap. One up to the second pays if a cut would keep more levels than that.
_SMALL_BLOCK, _LARGEST_BLOCK = 300, 2000
_SMALL_BOUNDARY = 100_000


@dataclass(frozen=True)
class Steady:
    graph: StateGraph
    """The states to which the chain keeps returning, up to the cut or the tail."""
    law: Floats
    means: dict[str, float]
    error: float
    method: str
    passed: int
    """The states that are left for good."""
    tail: Tail | None = None
    cut: tuple[int, ...] = ()
    """The variables that were cut."""

    def listed(self) -> tuple[Ints, Floats]:
        if self.tail is None:
            return self.graph.states, self.law
        states, chances = self.tail.listed(self.tail.second(self.graph, self.law))
        return np.vstack((self.graph.states, states)), np.append(self.law, chances)


def steady_state(system: ChainSystem, drift: Drift, features: Mapping[str, Tree]) -> Steady:
    """Find the law, and the mean of each feature, which is a formula of the state."""
    caps, found, exact = dict(drift.caps), drift.survey, None
    if found is None:
        return _cut(system, caps, features)
    for axis, phases in found.phases.items():
        far = phases if drift.flat is None else drift.flat
        own = growth(system.program([system.stop, *features.values()]), far, axis)
        level = int(own.thresholds.max(initial=0)) + 1
        # A feature such as orbit > 500 must show below the cut for the check to see it.
        if level * len(phases) < system.most / 4:
            caps[axis] = max(caps[axis], level + 8)
        level = max(level, found.caps[axis] // 2)
        cheap = level < 2 * caps[axis] or level * len(far) < _SMALL_BOUNDARY
        if drift.flat is not None and cheap and not system.stop and own.degrees.max() < IRREGULAR:
            most = min(max(_SMALL_BLOCK, caps[axis]), _LARGEST_BLOCK)
            with suppress(LimitError):
                if tail := tail_of(system, axis, far, level, most):
                    exact = _with_tail(tail, features, int(own.degrees.max()), drift.utilization)
    if exact is None:
        return _cut(system, caps, features, len(found.phases) > 1 and found.degree() > 0)
    # Regimes are described on a cut chain, whose moves are all real.
    if any(valleys(exact.graph, exact.law, axis) for axis in range(len(system.names))):
        with suppress(LimitError):
            return _cut(system, caps, features)
    return exact


def _recurrent(system: ChainSystem, graph: StateGraph, cut: Mask | None, caps: Mapping[int, int]) -> Mask:
    """Return the one set of states that the chain never leaves. Dead ends that the cut makes do not count."""
    closed, classes = graph.closed(), graph.classes
    if cut is not None and classes.any():
        low = np.all([2 * graph.states[:, axis] <= cap for axis, cap in caps.items()], axis=0)
        high, at_cut = (np.bincount(classes[mask], minlength=classes.max() + 1) for mask in (low, cut))
        ignored = high == 0
        ignored[closed[at_cut[closed] == 0]] = False
        if ignored[closed].any():
            # A lone state that only leads toward the cut is on its way there, and no place to settle.
            left, sizes = graph.closed(ignored), np.bincount(classes)
            real = left[(sizes[left] > 1) | np.isin(left, closed)]
            closed = real if len(real) else left
    if len(closed) > 1:
        one, other = (
            system.words(graph.states[k]) for k in sorted(np.argmax(classes == c) for c in closed)[:2]
        )
        raise NoAnswerError(
            f"the system has no single steady state: it may settle for good around {one}, or around {other}. "
            "Add an event that leads out of one of them."
        )
    return np.asarray(classes == closed[0])


def _values(system: ChainSystem, features: Mapping[str, Tree], states: Ints) -> Floats:
    values = system.values([1.0, *features.values()], states)
    if np.isnan(values.sum()):
        feature, state = np.argwhere(np.isnan(values))[0]
        raise system.undefined(list(features)[feature - 1], states[state])
    return values


def _with_tail(tail: Tail, features: Mapping[str, Tree], degree: int, utilization: float) -> Steady:
    whole = tail.closed_off()
    graph = whole.among(_recurrent(tail.system, whole, None, {}))
    law, error, _ = graph.stationary()
    above = tail.sums(tail.second(graph, law), [1.0, *features.values()], degree)
    mass, *sums = (_values(tail.system, features, graph.states) @ law + above).tolist()
    # Near overload, the rounding of the rates themselves is magnified this much.
    error += 1e-15 * (degree + 1) / (1 - utilization)
    if not error <= TOLERANCE:
        raise LimitError("the system is too near overload for double precision.")
    means = {key: value / mass for key, value in zip(features, sums, strict=True)}
    return Steady(graph, law / mass, means, error, "matrix-geometric tail", len(whole) - len(graph), tail)


def _beyond(sums: Floats) -> tuple[float, int]:
    """Return the share of the sums (levels, features) that lies past the cut, and the levels to add for that."""
    lost, more = edge_error(sums, 1.0, 1, EDGE_TOLERANCE, 0.0)
    tenth = max(1, len(sums) // 10)
    rising = sums[-tenth:, 0].sum() >= max(sums[-2 * tenth : -tenth, 0].sum(), 1e-290)
    return lost, max(more, len(sums) * rising)


def _cut(
    system: ChainSystem, caps: dict[int, int], features: Mapping[str, Tree], uneven: bool = False
) -> Steady:
    """With `uneven`, two variables have rates that depend on them, so either may rise again past its cut."""
    last_chance = False
    while True:
        reached = system.explore(caps)
        is_cut = reached.cut.any()
        kept = _recurrent(system, reached.graph, reached.cut > 0 if is_cut else None, caps)
        graph = reached.graph.among(kept)
        law, error, method = graph.stationary(hub=0 if system.stop and kept[0] else None)
        weighted, wanted, cut = _values(system, features, graph.states) * law, dict(caps), []
        for bit, axis in enumerate(caps, 1):
            if (reached.cut & bit).any() and 4 * graph.states[:, axis].max() > caps[axis]:
                sums = np.array([totals(graph.states[:, axis], np.abs(row)) for row in weighted]).T.copy()
                lost, more = _beyond(sums)
                error, wanted[axis] = error + lost, caps[axis] + more
                cut.append(axis)
        for axis in cut if uneven and wanted == caps else ():
            wanted[axis] = max(caps[axis], last_lifted(system, graph.states, axis, caps))
        if wanted == caps:
            means = dict(zip(features, weighted[1:].sum(axis=1).tolist(), strict=True))
            name = f"{method}, with a checked cut" if is_cut else method
            passed = int((~kept).sum()) if not kept[0] else 0
            return Steady(graph, law, means, error + ROUNDING * is_cut, name, passed, cut=tuple(cut))
        # The check asks for a generous step, so the largest chain that fits gets one try.
        grown = len(reached.graph) * np.prod([wanted[axis] / caps[axis] for axis in caps])
        if grown > system.most > 1.5 * len(reached.graph) and not last_chance:
            share = np.log(0.95 * system.most / len(reached.graph)) / np.log(grown / len(reached.graph))
            wanted, last_chance = {k: int(cap * (wanted[k] / cap) ** share) for k, cap in caps.items()}, True
        caps = wanted
