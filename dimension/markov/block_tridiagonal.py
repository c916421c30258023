"""Find the stationary moments of a level process whose blocks are sums of a few fixed matrices.

Level n holds a row x[n] of m moments, the first of which is its probability, and

    x[n-1] U[n-1] + x[n] (A[n] - U[n] - D[n]) + x[n+1] D[n+1] = 0.

U and D lead a level up and down. A is what all moves together do besides changing the level; its first column is
zero. Levels are eliminated from both ends toward a likely one (linear level reduction; Gaver, Jacobs and Latouche,
1984). From the top,

    T[n] = A[n] + U[n] H[n+1],    S[n] = D[n] - T[n],    H[n] = inverse(S[n]) T[n],
    x[n] = x[n-1] U[n-1] inverse(S[n]),

and from the bottom likewise with U and D swapped. H is the first-passage matrix less the identity. Carrying it
keeps the digits of an A that is far smaller than U and D, as slow redials make it.
"""

from typing import TYPE_CHECKING

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import intrinsic

from dimension.markov.compiled import Floats, Ints, kernel

UP, DOWN, ALL = range(3)
_LANES = 8

if TYPE_CHECKING:

    def _combine(
        room: Floats, target: int, base: int, factors: tuple[float, ...], sources: tuple[int, ...]
    ) -> None: ...

else:

    @intrinsic
    def _combine(_, room, target, base, factors, sources):
        """Set room[target + l] = room[base + l] + the sum of factor * room[source + l], for l < _LANES, as vectors.

        Rows are too short for the loops that LLVM vectorizes by itself.
        """

        def generate(context, builder, signature, arguments):
            data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
            vector = ir.VectorType(ir.DoubleType(), _LANES)

            def at(offset):
                return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())

            total = builder.load(at(arguments[2]), align=8)
            for term in range(len(factors)):
                factor, source = (builder.extract_value(arguments[k], term) for k in (3, 4))
                repeated = vector(ir.Undefined)
                for lane in range(_LANES):
                    repeated = builder.insert_element(repeated, factor, ir.IntType(32)(lane))
                product = builder.fmul(repeated, builder.load(at(source), align=8), flags=["contract"])
                total = builder.fadd(total, product, flags=["contract"])
            builder.store(total, at(arguments[1]), align=8)

        return types.none(room, types.int64, types.int64, factors, sources), generate


@kernel
def moments(matrices: Floats, bands: Ints, weights: Floats, middle: int) -> Floats:
    """Return x, of shape (levels, m), scaled so that x[middle, 0] is 1. A move past either end keeps its level.

    matrices is (count, m, m), with m even; bands (count, 2) counts each one's diagonals below and above the main one.
    weights is (3, count, levels): U[n] = sum of weights[UP, r, n] matrices[r], and likewise D and A.
    Indices are unsigned where that saves numba's check for negative ones.
    """
    count, size, levels = len(matrices), matrices.shape[1], weights.shape[2]
    half = (size + _LANES - 1) // _LANES * _LANES
    width, block = 2 * half, 2 * half * size
    # A work block's rows hold [S | T], so that Gauss-Jordan elimination leaves H in place of T.
    room = np.zeros((count + 3) * block + 2 * _LANES + half)
    zero = int(-np.int64(room.ctypes.data) // 8 % _LANES)
    flow, work = zero + _LANES, zero + _LANES + half
    above, below, fixed = work + block, work + 2 * block, work + 3 * block
    for r in range(count):
        for i in range(size):
            for k in range(size):
                room[fixed + r * block + i * width + k] = matrices[r, i, k]
    # inverse(S[n]) is a product of m matrices, of which the k-th is the identity but for column k: factors[n, k].
    factors, x = np.empty((levels, size, size)), np.zeros((levels, size))
    for step in range(levels):
        n = step if step < middle else levels - 1 - step + middle
        inward = UP if n < middle else DOWN if n > middle else ALL
        for at in range(work, work + block, _LANES):
            _combine(room, at, zero, (0.0,), (zero,))
        for r in range(count):
            for side in range(3):
                rate, matrix = weights[side, r, n], fixed + r * block
                if rate and side in (inward, ALL):
                    for c in range(0, half, _LANES):
                        to = work + half * (side == ALL) + c
                        for row in range(0, block, width):
                            _combine(room, to + row, to + row, (rate,), (matrix + c + row,))
                elif rate:
                    passage = (above if side == UP else below) + half
                    for d in range(-bands[r, 0], bands[r, 1] + 1):
                        for c in range(0, half, _LANES):
                            for i in range(max(-d, 0), size - max(d, 0)):
                                to, entry = work + half + i * width + c, np.uint64(matrix + i * width + i + d)
                                _combine(
                                    room, to, to, (rate * room[entry],), (passage + (i + d) * width + c,)
                                )
        for c in range(0, half, _LANES):
            for at in range(work + c, work + block, width):
                _combine(room, at, at, (-1.0,), (at + half,))
        if n == middle:
            room[work] = 1.0
        # Two pivots go at a time, so that each row is written half as often.
        for k in range(0, size, 2):
            level, one, two = np.uint64(n), np.uint64(k), np.uint64(k + 1)
            top, next_row = work + k * width, work + (k + 1) * width
            first, beside = 1 / room[np.uint64(top + k)], room[np.uint64(top + k + 1)]
            share = -first * room[np.uint64(next_row + k)]
            second = 1 / (room[np.uint64(next_row + k + 1)] + share * beside)
            for i in range(size):
                factor = factors[level, one, np.uint64(i)] = -first * room[np.uint64(work + k + i * width)]
                factors[level, two, np.uint64(i)] = -second * (
                    room[np.uint64(work + k + 1 + i * width)] + factor * beside
                )
            back = -second * first * beside
            factors[level, one, one] = factors[level, one, two] = 0.0
            factors[level, two, one] = factors[level, two, two] = 0.0
            for c in range((k + 2) // _LANES * _LANES, width, _LANES):
                pivots = top + c, next_row + c
                _combine(room, pivots[1], pivots[1], (share,), (pivots[0],))
                for i in range(size):
                    at = work + c + i * width
                    pair = (factors[level, one, np.uint64(i)], factors[level, two, np.uint64(i)])
                    _combine(room, at, at, pair, pivots)
                _combine(room, pivots[0], zero, (first, back), pivots)
                _combine(room, pivots[1], zero, (second,), (pivots[1],))
            factors[level, one, one], factors[level, one, two] = first, share
            factors[level, two, one], factors[level, two, two] = back, second
        work, below, above = (below, work, above) if n < middle else (above, below, work)
    x[middle, 0] = 1.0
    for step in range(levels):
        n = middle - step if step <= middle else step
        source, side = (n + 1, DOWN) if n < middle else (n - 1, UP)
        for c in range(0, half if step else 0, _LANES):
            _combine(room, flow + c, zero, (0.0,), (zero,))
            for r in range(count):
                rate = weights[side, r, source]
                for i in range(max(c - bands[r, 1], 0), min(c + _LANES + bands[r, 0], size) if rate else 0):
                    share = rate * x[np.uint64(source), np.uint64(i)]
                    _combine(room, flow + c, flow + c, (share,), (fixed + r * block + i * width + c,))
        level = np.uint64(n)
        for i in range(size if step else 0):
            x[level, np.uint64(i)] = room[np.uint64(flow + i)]
        for k in range(size - 1, -1, -1):
            total = 0.0
            for i in range(size):
                total += x[level, np.uint64(i)] * factors[level, np.uint64(k), np.uint64(i)]
            x[level, np.uint64(k)] = total
    return x
