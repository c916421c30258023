"""The stationary law of a chain on a rectangle that moves only between neighbors.

Nested dissection (George, 1973) orders the states: a line splits the rectangle, each half is eliminated
down to the ring of states around it, and the line comes last. That costs states**1.5, where eliminating
level by level costs states**2. Pivots follow the GTH rule, so nothing is subtracted.
"""

from typing import Any

import numpy as np

from dimension.solvers.compiled import Floats, Ints, kernel

MAX_STATES = 2_500_000
_LEAF = 24


def stationary(steps: Ints, fixed: Floats, by_row: Floats, rows: int, anchor: tuple[int, int]) -> Floats:
    """The law over (row, column). Move m adds steps[m], at the rate fixed[m, column] + row * by_row[m, column].

    A move below the first row stays in it, and a move past any other edge does not happen. `anchor` is a
    likely state; it is eliminated last, so that no pivot is the vanishing rate of reaching a rare one.
    """
    members, nodes = _tree(rows, fixed.shape[1], *anchor)
    law = _solve(members, nodes, steps, fixed, by_row, rows)
    return np.reshape(law / law.sum(), (rows, -1))


@kernel
def _tree(rows: int, columns: int, anchor_row: int, anchor_column: int) -> tuple[Ints, Ints]:
    """The fronts, parents first: for each (start in members, pivots, size, children). Pivots lead."""
    members = np.empty(8 * rows * columns + 64, np.int64)
    nodes = np.empty((rows * columns, 4), np.int64)
    waiting = [(0, rows, 0, columns)]
    count = used = 0
    while waiting:
        top, bottom, left, right = waiting.pop()
        r0, r1, c0, c1, before = top, bottom, left, right, len(waiting)
        if not count or (bottom - top) * (right - left) > _LEAF:
            if bottom - top > right - left:
                r0 = (top + bottom) // 2 if count else anchor_row
                r1 = r0 + 1
                halves = (top, r0, left, right), (r1, bottom, left, right)
            else:
                c0 = (left + right) // 2 if count else anchor_column
                c1 = c0 + 1
                halves = (top, bottom, left, c0), (top, bottom, c1, right)
            for half in halves:
                if half[0] < half[1] and half[2] < half[3]:
                    waiting.append(half)
        start, anchor = used, anchor_row * columns + anchor_column
        for r in range(r0, r1):
            for c in range(c0, c1):
                members[used] = r * columns + c
                used += members[used] != anchor
        pivots = used - start
        if not count:
            members[used] = anchor
            used += 1
        for r in range(max(top - 1, 0), min(bottom + 1, rows)):
            for c in range(left - 1, right + 1, right - left + 1 if top <= r < bottom else 1):
                if 0 <= c < columns:
                    members[used] = r * columns + c
                    used += 1
        nodes[count, 0], nodes[count, 1], nodes[count, 2] = start, pivots, used - start
        nodes[count, 3] = len(waiting) - before
        count += 1
    return members, nodes[:count]


@kernel
def _eliminate(front: Floats, size: Any, pivots: Any, shares: Floats, stored: Any) -> None:
    """GTH on a flat square front. shares[stored + k * size + r] is what state r's mass adds to pivot k's.

    Four pivots go at a time, so that each later row is read and written once for all four. In a shorter
    last block the missing ones repeat the last, with a share of zero.
    """
    one, last = np.uint64(1), pivots - np.uint64(1)
    for k0 in range(np.uint64(0), pivots, np.uint64(4)):
        k1 = min(k0 + one, last)
        k2 = min(k1 + one, last)
        k3 = min(k2 + one, last)
        i0 = i1 = i2 = i3 = 0.0
        for k in range(k0, k3 + one):
            total = 0.0
            for c in range(k + one, size):
                total += front[k * size + c]
            inverse = 1 / total
            i0, i1 = inverse if k == k0 else i0, inverse if k == k0 + one else i1
            i2, i3 = inverse if k == k1 + one else i2, inverse if k == k2 + one else i3
            for r in range(k + one, k3 + one):
                share = shares[stored + k * size + r] = front[r * size + k] * inverse
                for c in range(k + one, size):
                    front[r * size + c] += share * front[k * size + c]
        p0, p1, p2, p3 = k0 * size, k1 * size, k2 * size, k3 * size
        f01, f02, f03 = front[p0 + k1], front[p0 + k2], front[p0 + k3]
        f12, f13, f23 = front[p1 + k2], front[p1 + k3], front[p2 + k3]
        for r in range(k3 + one, size):
            row = r * size
            s0 = front[row + k0] * i0
            s1 = (front[row + k1] + s0 * f01) * i1
            s2 = (front[row + k2] + s0 * f02 + s1 * f12) * i2
            s3 = (front[row + k3] + s0 * f03 + s1 * f13 + s2 * f23) * i3
            shares[stored + p3 + r], shares[stored + p2 + r] = s3, s2
            shares[stored + p1 + r], shares[stored + p0 + r] = s1, s0
            if s0 + s1 + s2 + s3 > 0:
                for c in range(k3 + one, size):
                    front[row + c] += (
                        s0 * front[p0 + c] + s1 * front[p1 + c] + s2 * front[p2 + c] + s3 * front[p3 + c]
                    )


@kernel
def _solve(members: Ints, nodes: Ints, steps: Ints, fixed: Floats, by_row: Floats, rows: int) -> Floats:
    columns, stored, widest = fixed.shape[1], 0, 0
    for node in range(len(nodes)):
        stored += nodes[node, 1] * nodes[node, 2]
        widest = max(widest, nodes[node, 2])
    shares, front = np.empty(stored), np.empty(widest * widest)
    # What eliminating a region leaves is a matrix of rates on its ring; these wait on a stack.
    updates, owners = np.empty(8 * widest * widest + 4096), np.empty(256, np.int64)
    place, mapped = np.empty(rows * columns, np.int64), np.empty(widest, np.uint64)
    for state in range(rows * columns):
        place[state] = -1
    stored = height = depth = 0
    for node in range(len(nodes) - 1, -1, -1):
        start, pivots, size = nodes[node, 0], nodes[node, 1], nodes[node, 2]
        for entry in range(size * size):
            front[entry] = 0.0
        for a in range(size):
            place[members[start + a]] = a
        for a in range(size):
            row = members[start + a] // columns
            column = members[start + a] - row * columns
            for m in range(len(steps)):
                to_row, to_column = max(row + steps[m, 0], 0), column + steps[m, 1]
                b = place[to_row * columns + to_column] if to_row < rows and 0 <= to_column < columns else -1
                if b >= 0 and (a < pivots or b < pivots):
                    front[a * size + b] += fixed[m, column] + row * by_row[m, column]
        for _ in range(nodes[node, 3]):
            depth -= 1
            child = owners[depth]
            ring = nodes[child, 2] - nodes[child, 1]
            height -= ring * ring
            for a in range(ring):
                mapped[a] = place[members[nodes[child, 0] + nodes[child, 1] + a]]
            for a in range(ring):
                target, source = mapped[a] * np.uint64(size), np.uint64(height + a * ring)
                for c in range(np.uint64(ring)):
                    front[target + mapped[c]] += updates[source + c]
        _eliminate(front, np.uint64(size), np.uint64(pivots), shares, np.uint64(stored))
        stored += pivots * size
        for a in range(pivots, size):
            target, source = np.uint64(height), np.uint64(a * size + pivots)
            for c in range(np.uint64(size - pivots)):
                updates[target + c] = front[source + c]
            height += size - pivots
        owners[depth] = node
        depth += 1
        for a in range(size):
            place[members[start + a]] = -1
    law = np.empty(rows * columns)
    law[members[nodes[0, 1]]] = 1.0
    for node in range(len(nodes)):
        start, pivots, size = nodes[node, 0], nodes[node, 1], nodes[node, 2]
        stored -= pivots * size
        for a in range(pivots, size):
            front[a] = law[members[start + a]]
        for k in range(pivots - 1, -1, -1):
            mass, source = 0.0, np.uint64(stored + k * size)
            for c in range(np.uint64(k + 1), np.uint64(size)):
                mass += front[c] * shares[source + c]
            front[k] = law[members[start + k]] = mass
    return law
