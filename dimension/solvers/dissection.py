"""The stationary law of a chain on a rectangle that moves only between neighbors.

Nested dissection (George, 1973) orders the states: a line splits the rectangle, each half is eliminated
down to the ring of states around it, and the line comes last. That costs states**1.5, where eliminating
level by level costs states**2. Pivots follow the GTH rule, so nothing is subtracted.
"""

import numpy as np

from dimension.solvers.compiled import Floats, Ints, kernel

MAX_STATES = 2_500_000
_LEAF = 12


def stationary(steps: Ints, fixed: Floats, by_row: Floats, rows: int, anchor: tuple[int, int]) -> Floats:
    """The law over (row, column). Move m adds steps[m], at the rate fixed[m, column] + row * by_row[m, column].

    A move past an edge stops at it. `anchor` is a likely state; it is eliminated last, so that no pivot
    is the vanishing rate of reaching a rare one.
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
def _eliminate(front: Floats, size: int, pivots: int, shares: Floats) -> None:
    """GTH on a flat square front. shares[k * size + r] is what state r's mass adds to pivot k's."""
    width, inverse = np.uint64(size), np.zeros(4)
    for k in range(0, pivots, 4):
        # Four pivots at a time, so that each later row is read and written once for all four.
        block = min(4, pivots - k)
        for b in range(block):
            row, total = np.uint64(k + b) * width, 0.0
            for c in range(np.uint64(k + b + 1), width):
                total += front[row + c]
            inverse[b] = 1 / total
            for r in range(k + b + 1, k + block if block == 4 else size):
                share = front[r * size + k + b] * inverse[b]
                shares[(k + b) * size + r] = share
                target = np.uint64(r) * width
                for c in range(np.uint64(k + b + 1), width):
                    front[target + c] += share * front[row + c]
        if block < 4:
            break
        at, rest = k * size + k, size - k - 4
        p0, p1 = front[at + 4 : at + 4 + rest], front[at + size + 4 : at + size + 4 + rest]
        p2, p3 = front[at + 2 * size + 4 : at + 2 * size + 4 + rest], front[at + 3 * size + 4 :]
        for r in range(k + 4, size):
            t = r * size + k
            s0 = front[t] * inverse[0]
            s1 = (front[t + 1] + s0 * front[at + 1]) * inverse[1]
            s2 = (front[t + 2] + s0 * front[at + 2] + s1 * front[at + size + 2]) * inverse[2]
            s3 = front[t + 3] + s0 * front[at + 3] + s1 * front[at + size + 3] + s2 * front[at + 2 * size + 3]
            s3 *= inverse[3]
            shares[k * size + r], shares[(k + 1) * size + r] = s0, s1
            shares[(k + 2) * size + r], shares[(k + 3) * size + r] = s2, s3
            if s0 + s1 + s2 + s3 > 0:
                target = np.uint64(t + 4)
                for c in range(np.uint64(rest)):
                    front[target + c] += s0 * p0[c] + s1 * p1[c] + s2 * p2[c] + s3 * p3[c]


@kernel
def _solve(members: Ints, nodes: Ints, steps: Ints, fixed: Floats, by_row: Floats, rows: int) -> Floats:
    columns, stored, widest = fixed.shape[1], 0, 0
    for node in range(len(nodes)):
        stored += nodes[node, 1] * nodes[node, 2]
        widest = max(widest, nodes[node, 2])
    shares, front = np.empty(stored), np.empty(widest * widest + 4)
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
                to_row = min(max(row + steps[m, 0], 0), rows - 1)
                b = place[to_row * columns + min(max(column + steps[m, 1], 0), columns - 1)]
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
        _eliminate(front, size, pivots, shares[stored:])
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
