"""Find the stationary law of any sparse chain whose states are points of a lattice.

This is `dissection` for an irregular set of states. The plane that cuts the fewest states splits the set, each half
is eliminated down to the states around it, and the cut states come last. Pivots follow the GTH rule.

The rates come in CSR form, as `starts`, `targets` and `rates`. A position is a place in the order of elimination.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dimension.markov.compiled import Floats, Ints, kernel
from dimension.markov.dissection import LANES, eliminate_front
from dimension.markov.sojourn import sojourn_times

Index = NDArray[np.int32]
_LEAF, _SAMPLE = 24, 48
# Fronts from this size on are eliminated by matrix products.
_LARGE = 256
_OUT_OF_RANGE = 1e200


class Fronts(NamedTuple):
    """This is the plan of an elimination."""

    position: Index
    """By state."""
    nodes: Ints
    """(fronts, 5), children first: the first pivot's position, pivots, children, start in `rings`, ring's size."""
    rings: Index
    """The later positions that each front touches."""
    links: tuple[Index, Index, Index, Floats]
    """Each move's source, target and rate, sorted by the earlier of its two positions, after the starts of those."""
    height: int
    """The most rates that wait on the rings of eliminated fronts."""

    def cost(self) -> tuple[float, float]:
        """Return the multiplications, and the numbers held at once."""
        pivots, ring = self.nodes[:, 1].astype(float), self.nodes[:, 4].astype(float)
        size = pivots + ring
        return float((size**3 - ring**3).sum() / 3), float(pivots @ size + 3 * size.max() ** 2)


def plan(states: Ints, starts: Index, targets: Index, rates: Floats, last: Ints, kept: int) -> Fronts:
    """Order the states, ending with those in `last`. The final `kept` of these are not eliminated."""
    dissected = np.ones(len(states), bool)
    dissected[last] = False
    order = np.concatenate((np.flatnonzero(dissected), last)).astype(np.int32)
    position = np.empty_like(order)
    position[order] = np.arange(len(order), dtype=np.int32)
    nodes = np.zeros((len(order) + 2, 5), np.int64)
    nodes[0, :3] = len(order) - len(last), len(last) - kept, 1
    count = _dissect(states, starts, targets, order, position, nodes)
    nodes = nodes[count - 1 :: -1].copy()
    links = (np.zeros(len(order) + 2, np.int32), np.empty_like(targets), np.empty_like(targets), rates.copy())
    _sort_links(starts, targets, rates, position, *links)
    rings = np.empty(8 * len(order), np.int32)
    while (height := _find_rings(nodes, *links[:3], rings, np.full(len(order), -1, np.int32))) < 0:
        rings = np.empty(4 * len(rings), np.int32)
    return Fronts(position, nodes, rings, links, height)


def solve(fronts: Fronts) -> tuple[Floats, int]:
    """Return weights by state, with the kept states at one, and -1; or else a state that is too likely beside them."""
    position, nodes = fronts.position, fronts.nodes
    sizes = nodes[:, 1] + nodes[:, 4]
    widest = int(sizes.max())
    front = np.empty((widest + 2) * (widest + LANES))
    front = front[-front.ctypes.data // 8 % LANES :]  # its rows start on cache lines
    weights, shares = np.ones(len(position)), np.empty(int(nodes[:, 1] @ sizes) + 1)
    scratch = np.empty(len(position), np.uint64), np.empty(widest + 1, np.uint64), np.empty_like(sizes)
    tops, node = np.zeros(3, np.int64), -1
    work = (nodes, fronts.rings, *fronts.links, front, shares, np.empty(fronts.height + 1), *scratch, tops)
    while (node := _factor(node, *work)) >= 0:
        _eliminate_large(front, int(sizes[node]), int(nodes[node, 1]), shares[tops[0] :])
    failed = _substitute(nodes, fronts.rings, shares, front, weights)
    return weights[position], -1 if failed < 0 else int(np.argmax(position == failed))


def _eliminate_large(front: Floats, size: int, pivots: int, shares: Floats) -> None:
    """Do what `eliminate_front` does, for all pivots at once."""
    rates = front[: size * (-(-size // LANES) * LANES)].reshape(size, -1)[:, :size]
    stored, onward = shares[: pivots * size].reshape(pivots, size), rates[:pivots, pivots:]
    with np.errstate(all="ignore"):
        times = sojourn_times(rates[:pivots, :pivots], onward.sum(axis=1))
        stored[:, :pivots], stored[:, pivots:] = 0.0, times.T @ rates[pivots:, :pivots].T
        rates[pivots:, pivots:] += stored[:, pivots:].T @ onward


@kernel
def _dissect(states: Ints, starts: Index, targets: Index, order: Index, position: Index, nodes: Ints) -> int:
    """Rearrange `order` and `position` before the first node's pivots. List and count the nodes, parents first."""
    width, inner = states.shape[1], nodes[0, 0]
    reach, spare = np.zeros(width, np.int64), np.empty(len(order), np.int32)
    planes, spans = np.zeros(width, np.int64), np.zeros(width, np.int64)
    # marks[axis, state] is the latest node whose plane across that axis cuts a move of the state.
    marks, pending = np.zeros((width, len(order)), np.int32), np.empty((len(order) + 1, 2), np.int64)
    for k in range(len(states)):
        for move in range(starts[k], starts[k + 1] if position[k] < inner else 0):
            for axis in range(width if position[targets[move]] < inner else 0):
                reach[axis] = max(reach[axis], abs(states[targets[move], axis] - states[k, axis]))
    pending[0, 0], pending[0, 1], depth, count = 0, inner, 1, 1
    while depth:
        depth -= 1
        low, high = pending[depth, 0], pending[depth, 1]
        best, best_axis, best_plane, best_side = np.inf, -1, np.int64(0), False
        # A sample places each plane, and rules out the axes along which the set is thin.
        sample, longest = order[low : high : 1 + (high - low) // _SAMPLE], 0.0
        for axis in range(width if high - low > _LEAF else 0):
            least = most = states[sample[0], axis]
            total = 0.0
            for member in sample:
                value = states[np.uint32(member), axis]
                least, most, total = min(least, value), max(most, value), total + value
            planes[axis], spans[axis] = np.int64(total / len(sample)), most - least
            longest = max(longest, spans[axis] / max(reach[axis], 1))
        for axis in range(width if high - low > _LEAF else 0):
            if reach[axis] and 1.3 * spans[axis] < longest:
                continue
            plane, below, cut_below, cut_above = planes[axis], 0, 0, 0
            for at in range(low, high):
                s = np.uint32(order[at])
                above = states[s, axis] > plane
                below += not above
                if plane - reach[axis] < states[s, axis] <= plane + reach[axis]:
                    for move in range(starts[s], starts[s + 1]):
                        to = np.uint32(targets[move])
                        if (states[to, axis] > plane) != above and low <= position[to] < high:
                            one, other = marks[axis, s] != count, marks[axis, to] != count
                            cut_above += one if above else other
                            cut_below += other if above else one
                            marks[axis, s] = marks[axis, to] = count
            smaller = min(below, high - low - below)
            if smaller and min(cut_below, cut_above) / smaller < best:
                best, best_axis, best_plane = min(cut_below, cut_above) / smaller, axis, plane
                best_side = cut_above < cut_below or (cut_above == cut_below and 2 * below < high - low)
        left = right = cut = 0
        for at in range(low, high if best_axis >= 0 else 0):
            s = np.uint32(order[at])
            above = states[s, best_axis] > best_plane
            if above == best_side and marks[best_axis, s] == count:
                cut += 1
                spare[high - cut] = s
            elif above:
                spare[low + right] = s
                right += 1
            else:
                order[low + left] = s
                left += 1
        for at in range(low, high if best_axis >= 0 else 0):
            if at >= low + left:
                order[at] = spare[at - left if at < high - cut else at]
            position[np.uint32(order[at])] = at
        for start, size in ((low, left), (low + left, right)):
            if size:
                pending[depth, 0], pending[depth, 1] = start, start + size
                depth += 1
                nodes[count, 2] += 1
        nodes[count, 0], nodes[count, 1] = low + left + right, high - low - left - right
        count += 1
    return count


@kernel
def _sort_links(
    starts: Index,
    targets: Index,
    rates: Floats,
    position: Index,
    firsts: Index,
    sources: Index,
    ends: Index,
    sorted_rates: Floats,
) -> None:
    for s in range(len(position)):
        for move in range(starts[s], starts[s + 1]):
            firsts[min(position[s], position[targets[move]]) + 2] += 1
    for at in range(2, len(firsts)):
        firsts[at] += firsts[at - 1]
    for s in range(len(position)):
        for move in range(starts[s], starts[s + 1]):
            earlier = min(position[s], position[targets[move]]) + 1
            at = firsts[earlier]
            sources[at], ends[at], sorted_rates[at] = position[s], position[targets[move]], rates[move]
            firsts[earlier] += 1


@kernel
def _find_rings(nodes: Ints, firsts: Index, sources: Index, ends: Index, rings: Index, seen: Index) -> int:
    """List each front's ring: the later ends of its pivots' moves and of its children's rings.

    Return the plan's height, or -1 if `rings` is too short.
    """
    waiting, depth, used, held, height = np.empty(len(nodes), np.int64), 0, 0, 0, 0
    for node in range(len(nodes)):
        after = nodes[node, 0] + nodes[node, 1]
        nodes[node, 3] = used
        for part in range(nodes[node, 2] + 1):
            if part:
                depth -= 1
                low, high = nodes[waiting[depth], 3], nodes[waiting[depth], 3] + nodes[waiting[depth], 4]
                held -= (high - low) ** 2
            else:
                low, high = firsts[nodes[node, 0]], firsts[after]
            if used + high - low > len(rings):
                return -1
            for at in range(low, high):
                member = rings[at] if part else max(sources[at], ends[at])
                if member >= after and seen[member] != node:
                    seen[member], rings[used] = node, member
                    used += 1
        nodes[node, 4], waiting[depth] = used - nodes[node, 3], node
        depth, held = depth + 1, held + nodes[node, 4] ** 2
        height = max(height, held)
    return height


@kernel
def _factor(
    done: int,
    nodes: Ints,
    rings: Index,
    firsts: Index,
    sources: Index,
    ends: Index,
    rates: Floats,
    front: Floats,
    shares: Floats,
    updates: Floats,
    place: NDArray[np.uint64],
    mapped: NDArray[np.uint64],
    waiting: Ints,
    tops: Ints,
) -> int:
    """Assemble and eliminate the fronts after `done`, which the caller eliminated. Return the next large one, or -1.

    `updates` is a stack of the rates on the rings of the `waiting` fronts. `tops` keeps the entries in use
    of `shares`, `updates` and `waiting` between calls. `place` is each position's index in the current front.
    """
    stored, height, depth = tops[0], tops[1], tops[2]
    for node in range(max(done, 0), len(nodes)):
        first, pivots, size = nodes[node, 0], nodes[node, 1], nodes[node, 1] + nodes[node, 4]
        stride = np.uint64((size + LANES - 1) // LANES * LANES)
        if node != done:
            for entry in range(np.uint64(size) * stride):
                front[entry] = 0.0
            for a in range(size):
                place[first + a if a < pivots else rings[nodes[node, 3] + a - pivots]] = a
            for link in range(firsts[first], firsts[first + pivots]):
                front[place[np.uint32(sources[link])] * stride + place[np.uint32(ends[link])]] += rates[link]
            for _ in range(nodes[node, 2]):
                depth -= 1
                start, ring = nodes[waiting[depth], 3], nodes[waiting[depth], 4]
                height -= ring * ring
                for a in range(ring):
                    mapped[a] = place[np.uint32(rings[start + a])]
                for a in range(ring):
                    target, source = mapped[a] * stride, np.uint64(height + a * ring)
                    for c in range(np.uint64(ring)):
                        front[target + mapped[c]] += updates[source + c]
            if pivots > _LEAF and size >= _LARGE:
                tops[0], tops[1], tops[2] = stored, height, depth
                return node
            if pivots:
                eliminate_front(front, np.uint64(size), stride, np.uint64(pivots), shares, np.uint64(stored))
        stored += pivots * size
        for a in range(pivots, size):
            target, source = np.uint64(height), np.uint64(a) * stride + np.uint64(pivots)
            for c in range(np.uint64(size - pivots)):
                updates[target + c] = front[source + c]
            height += size - pivots
        waiting[depth] = node
        depth += 1
    return -1


@kernel
def _substitute(nodes: Ints, rings: Index, shares: Floats, front: Floats, weights: Floats) -> int:
    """Fill in the weights by position, from the last back. Return the first that is out of range, or -1."""
    stored = len(shares) - 1
    for node in range(len(nodes) - 1, -1, -1):
        first, pivots, size = nodes[node, 0], nodes[node, 1], nodes[node, 1] + nodes[node, 4]
        stored -= pivots * size
        for a in range(pivots, size):
            front[a] = weights[rings[nodes[node, 3] + a - pivots]]
        for k in range(pivots - 1, -1, -1):
            mass, source = 0.0, np.uint64(stored + k * size)
            for c in range(np.uint64(k + 1), np.uint64(size)):
                mass += front[c] * shares[source + c]
            if not mass < _OUT_OF_RANGE:
                return int(first + k)
            front[k] = weights[first + k] = mass
    return -1
