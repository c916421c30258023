"""Find the stationary law of a chain on a rectangle that moves only between neighbors.

Nested dissection (George, 1973) orders the states: a line splits the rectangle, each half is eliminated
down to the ring of states around it, and the line comes last. That costs states**1.5, where eliminating
level by level costs states**2. Pivots follow the GTH rule, so nothing is subtracted.
"""

import numpy as np

from dimension.markov.compiled import Floats, Ints, kernel

State = tuple[int, int]
MAX_STATES = 2_500_000
_LEAF = 24
# A front's rows are padded to a multiple of this, so that vector loops have no remainder.
LANES = 8


def stationary(steps: Ints, fixed: Floats, by_row: Floats, rows: int, anchor: State) -> Floats:
    """Return the law over (row, column), where move m adds steps[m] at rate fixed[m, column] + row * by_row[m, column].

    A rate below zero counts as zero. A move below the first row stays in it, and a move past any other edge does
    not happen. `anchor` is a likely state; it is eliminated last, so that no pivot is the vanishing rate of
    reaching a rare one.
    """
    columns = fixed.shape[1]
    law = _solve(*_tree(rows, columns, *anchor), steps, fixed, by_row, rows)
    return np.asarray(law.reshape(rows, -1)[:, :columns] / law.sum())


@kernel
def _tree(rows: int, columns: int, anchor_row: int, anchor_column: int) -> tuple[Ints, Ints]:
    """List the fronts, parents first. Each is a row of `nodes`: (start in members, pivots, size, children).

    members lists the states of each front, pivots first.

    States are numbered with a spare column after each row, where the moves past either side land.
    """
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
        start, anchor = used, anchor_row * (columns + 1) + anchor_column
        for r in range(r0, r1):
            for c in range(c0, c1):
                members[used] = r * (columns + 1) + c
                used += members[used] != anchor
        pivots = used - start
        if not count:
            members[used] = anchor
            used += 1
        for r in range(max(top - 1, 0), min(bottom + 1, rows)):
            for c in range(left - 1, right + 1, right - left + 1 if top <= r < bottom else 1):
                if 0 <= c < columns:
                    members[used] = r * (columns + 1) + c
                    used += 1
        nodes[count, 0], nodes[count, 1], nodes[count, 2] = start, pivots, used - start
        nodes[count, 3] = len(waiting) - before
        count += 1
    return members, nodes[:count]


@kernel
def eliminate_front(
    front: Floats, size: np.uint64, stride: np.uint64, pivots: np.uint64, shares: Floats, stored: np.uint64
) -> None:
    """Apply GTH to a front of (size, stride) rates, stored flat: q[r, c] += q[r, k] q[k, c] / sum(q[k, k+1:]).

    shares[stored + k * size + r] receives the multiplier q[r, k] / sum(q[k, k+1:]) of each pivot k.

    Four pivots go at a time, so that each later row is read and written once for all four. In a shorter
    last block the missing ones repeat the last, with a share of zero.
    """
    one, last, lanes = np.uint64(1), pivots - np.uint64(1), np.uint64(LANES)
    for k0 in range(np.uint64(0), pivots, np.uint64(4)):
        k1 = min(k0 + one, last)
        k2 = min(k1 + one, last)
        k3 = min(k2 + one, last)
        i0 = i1 = i2 = i3 = 0.0
        for k in range(k0, k3 + one):
            total = 0.0
            for c in range(k + one, size):
                total += front[k * stride + c]
            inverse = 1 / total
            i0, i1 = inverse if k == k0 else i0, inverse if k == k0 + one else i1
            i2, i3 = inverse if k == k1 + one else i2, inverse if k == k2 + one else i3
            for r in range(k + one, k3 + one):
                share = shares[stored + k * size + r] = front[r * stride + k] * inverse
                for c in range(k + one, size):
                    front[r * stride + c] += share * front[k * stride + c]
        p0, p1, p2, p3 = k0 * stride, k1 * stride, k2 * stride, k3 * stride
        f01, f02, f03 = front[p0 + k1], front[p0 + k2], front[p0 + k3]
        f12, f13, f23 = front[p1 + k2], front[p1 + k3], front[p2 + k3]
        for r in range(k3 + one, size):
            row = r * stride
            s0 = front[row + k0] * i0
            s1 = (front[row + k1] + s0 * f01) * i1
            s2 = (front[row + k2] + s0 * f02 + s1 * f12) * i2
            s3 = (front[row + k3] + s0 * f03 + s1 * f13 + s2 * f23) * i3
            shares[stored + k3 * size + r], shares[stored + k2 * size + r] = s3, s2
            shares[stored + k1 * size + r], shares[stored + k0 * size + r] = s1, s0
            if s0 + s1 + s2 + s3 > 0:
                # This may start among the columns already eliminated, which nothing reads again.
                for c in range((k3 + one) // lanes * lanes, stride):
                    front[row + c] += (
                        s0 * front[p0 + c] + s1 * front[p1 + c] + s2 * front[p2 + c] + s3 * front[p3 + c]
                    )


@kernel
def _solve(members: Ints, nodes: Ints, steps: Ints, fixed: Floats, by_row: Floats, rows: int) -> Floats:
    """Solve pi Q = 0 with pi[anchor] = 1 by multifrontal elimination (Duff and Reid, 1983) over `_tree`'s fronts.

    steps is (moves, 2); fixed and by_row are (moves, columns).
    Returns pi as (rows * (columns + 1),), the spare column included.
    """
    width, stored, widest = fixed.shape[1] + 1, 0, 0
    for node in range(len(nodes)):
        stored += nodes[node, 1] * nodes[node, 2]
        widest = max(widest, nodes[node, 2])
    # Allocate one block: malloc reuses it in the next solve, but returns several smaller ones to the system.
    front_room = (widest + 1) * (widest + LANES)
    room = np.empty(front_room + stored + 8 * widest * widest + 4096)
    front = room[-np.int64(room.ctypes.data) // 8 % LANES : front_room]  # its rows start on cache lines
    shares = room[front_room : front_room + stored]
    # The stack of update matrices: the rates on a region's ring once the region is eliminated.
    updates, owners = room[front_room + stored :], np.empty(256, np.int64)
    # Each state's index in the current front, or `nowhere`.
    place, mapped = np.empty((rows + 1) * width + 1, np.uint64), np.empty(widest, np.uint64)
    offsets, nowhere = np.empty(len(steps), np.int64), np.uint64(widest)
    for state in range(len(place)):
        place[state] = nowhere
    for m in range(len(steps)):
        offsets[m] = steps[m, 0] * width + steps[m, 1]
    stored = height = depth = 0
    for node in range(len(nodes) - 1, -1, -1):
        start, pivots, size = nodes[node, 0], nodes[node, 1], nodes[node, 2]
        stride = (size + LANES - 1) // LANES * LANES
        for entry in range(size * stride):
            front[entry] = 0.0
        for a in range(size):
            place[members[start + a]] = a
        for a in range(size):
            state, reached = members[start + a], np.uint64(size if a < pivots else pivots)
            row = np.uint64(state) // np.uint64(width)
            column = np.uint64(state) - row * np.uint64(width)
            for m in range(len(steps)):
                to = state + offsets[m]
                b = place[to if to >= 0 else to + width]
                if b < reached:
                    front[np.uint64(a * stride) + b] += max(fixed[m, column] + row * by_row[m, column], 0.0)
        for _ in range(nodes[node, 3]):
            depth -= 1
            child = owners[depth]
            ring = nodes[child, 2] - nodes[child, 1]
            height -= ring * ring
            for a in range(ring):
                mapped[a] = place[members[nodes[child, 0] + nodes[child, 1] + a]]
            for a in range(ring):
                target, source = mapped[a] * np.uint64(stride), np.uint64(height + a * ring)
                for c in range(np.uint64(ring)):
                    front[target + mapped[c]] += updates[source + c]
        eliminate_front(
            front, np.uint64(size), np.uint64(stride), np.uint64(pivots), shares, np.uint64(stored)
        )
        stored += pivots * size
        for a in range(pivots, size):
            target, source = np.uint64(height), np.uint64(a * stride + pivots)
            for c in range(np.uint64(size - pivots)):
                updates[target + c] = front[source + c]
            height += size - pivots
        owners[depth] = node
        depth += 1
        for a in range(size):
            place[members[start + a]] = nowhere
    law = np.zeros(rows * width)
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
