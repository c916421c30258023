"""These kernels pass over a sparse generator Q of n states, for the methods of Stewart (1994), chapters 3 and 6.

`inflow` is Q transposed, without its diagonal, in CSR form: row i lists the rates q[j, i] into state i.
`outflow` is minus the diagonal. It, `x`, `group` and `shares` are (n,).

A `Kronecker` holds the rates sum(kron(A[t], B[t]) for each term t) in five parts: the transposed A, one below
the other; the first index of each line of B, then its size; each line's first run; the runs; and their weights.
A run is a stretch of a diagonal of B that ends in one line: (t, first source, first target, first weight, length).
"""

import numpy as np
from numpy.typing import NDArray

from dimension.markov.compiled import Floats, kernel

Index = NDArray[np.uint32]
Offsets = NDArray[np.uint64]  # Unsigned indices let the inner loops vectorize.
Rows = tuple[Index, Index, Floats]
Kronecker = tuple[Rows, Offsets, Offsets, Offsets, Floats]

_ONE = np.uint64(1)


@kernel
def fill_kronecker(terms: int, outer: Rows, inner: Rows, result: Rows) -> None:
    """Set result = sum(kron(outer[t], inner[t]) for each term t), into rows whose starts are known.

    `outer` and `inner` hold the factors of all terms, one below the other. Unlike scipy.sparse.kron, this
    makes no copy of the result, which is most of a solve's memory.
    """
    starts, sources, rates = result
    nodes, width = (len(outer[0]) - 1) // terms, (len(inner[0]) - 1) // terms
    for row in range(len(starts) - 1):
        at = np.int64(starts[row])
        node, state = row // width, row % width
        for term in range(terms):
            left, right = term * nodes + node, term * width + state
            for b in range(inner[0][right], inner[0][right + 1]):
                for a in range(outer[0][left], outer[0][left + 1]):
                    sources[at] = outer[1][a] * width + inner[1][b]
                    rates[at] = outer[2][a] * inner[2][b]
                    at += 1


@kernel
def sweep(inflow: Rows, outflow: Floats, x: Floats, backward: bool, floor: float) -> None:
    """Make one Gauss-Seidel sweep in place: x[i] = sum(x[j] q[j, i]) / outflow[i]."""
    starts, sources, rates = inflow
    for step in range(len(x)):
        i = np.uint64(len(x) - 1 - step if backward else step)
        flow = 0.0
        for entry in range(starts[i], starts[i + _ONE]):
            flow += rates[entry] * x[sources[entry]]
        chance = flow / outflow[i]
        x[i] = chance if abs(chance) > floor else floor


@kernel
def imbalance(inflow: Rows, outflow: Floats, x: Floats, group: Index, sums: Floats) -> None:
    """Restrict the residual to the groups: sums[group[i]] += (x Q)[i]. sums is (groups,)."""
    starts, sources, rates = inflow
    for i in range(len(x)):
        flow = 0.0
        for entry in range(starts[i], starts[i + 1]):
            flow += rates[entry] * x[sources[entry]]
        sums[group[i]] += flow - outflow[i] * x[i]


@kernel
def pass_lines(
    chain: Kronecker, outflow: Floats, x: Floats, backward: bool, floor: float, group: Index, sums: Floats
) -> None:
    """Do as `imbalance` does or, if `sums` is empty, make one Gauss-Seidel sweep that solves each line exactly.

    One kernel does both, because a shared inner function would count references to its arrays at every line.
    """
    (starts, sources, rates), lines, first_runs, runs, weights = chain
    count, nodes, sweeping = np.uint64(len(lines) - 1), lines[-1], len(sums) == 0
    width = np.uint64(len(x)) // nodes
    flows, below, above = np.zeros(np.int64(nodes)), np.zeros(np.int64(nodes)), np.zeros(np.int64(nodes))
    for line_step in range(count):
        line = count - _ONE - line_step if backward else line_step
        low, high = lines[line], lines[line + _ONE]
        size = high - low
        for state_step in range(width):
            state = width - _ONE - state_step if backward else state_step
            first, coupled = state * nodes + low, False
            for k in range(size):
                flows[k] = 0.0
            for run in range(first_runs[line], first_runs[line + _ONE]):
                row = runs[run, 0] * width + state
                source, place, at, length = runs[run, 1], runs[run, 2] - low, runs[run, 3], runs[run, 4]
                for entry in range(starts[row], starts[row + _ONE]):
                    rate, origin = rates[entry], sources[entry] * nodes + source
                    own = sweeping and sources[entry] == state
                    if own and origin + _ONE == first + place and source >= low:
                        coupled = True
                        for k in range(length):
                            below[place + k] += rate * weights[at + k]
                    elif own and origin == first + place + _ONE and source + length <= high:
                        coupled = True
                        for k in range(length):
                            above[place + k] += rate * weights[at + k]
                    else:
                        for k in range(length):
                            flows[place + k] += rate * weights[at + k] * x[origin + k]
            if coupled:  # The line is a tridiagonal system, solved by Thomas's method.
                chance = share = 0.0
                for k in range(size):
                    stay = 1 / (outflow[first + k] - below[k] * share)
                    flows[k] = chance = (flows[k] + below[k] * chance) * stay
                    above[k] = share = above[k] * stay
                for back in range(size):
                    k = size - _ONE - back
                    chance = flows[k] + above[k] * chance
                    x[first + k] = chance if abs(chance) > floor else floor
                    below[k] = above[k] = 0.0
            elif sweeping:
                for k in range(size):
                    chance = flows[k] / outflow[first + k]
                    x[first + k] = chance if abs(chance) > floor else floor
            else:
                total, others = 0.0, 0
                for k in range(size):
                    flows[k] -= outflow[first + k] * x[first + k]
                    total += flows[k]
                    others += group[first + k] != group[first]
                if others:
                    for k in range(size):
                        sums[group[first + k]] += flows[k]
                else:
                    sums[group[first]] += total


@kernel
def scaled_change(before: Floats, after: Floats, x: Floats, scale: Floats, result: Floats) -> None:
    """Set result = before - after / scale, less the multiple of x / scale that makes result . scale zero."""
    total = 0.0
    for i in range(len(x)):
        result[i] = before[i] * scale[i] - after[i]
        total += result[i]
    for i in range(len(x)):
        result[i] = (result[i] - total * x[i]) / scale[i]


@kernel
def spread(changes: Floats, group: Index, shares: Floats, x: Floats) -> None:
    """Prolong a coarse correction: x[i] += shares[i] changes[group[i]]. changes is (groups,)."""
    for i in range(len(x)):
        x[i] += shares[i] * changes[group[i]]


@kernel
def lump(inflow: Rows, group: Index, members: Index, shares: Floats, places: Index, result: Rows) -> None:
    """Aggregate the rates, Q[I, J] = sum(shares[i] q[i, j] for i in I, j in J) for I != J, stored as `inflow` is.

    `members` lists the states group by group, and `places` is scratch: a zero for each group. A product
    of sparse matrices would hold an intermediate as large as Q.
    """
    starts, sources, rates = inflow
    lumped_starts, lumped_sources, lumped_rates = result
    used = 0
    for i in members:
        target = group[i]
        for entry in range(starts[i], starts[i + 1]):
            source = group[sources[entry]]
            if source == target:
                continue
            if places[source] <= lumped_starts[target]:
                lumped_sources[used] = source
                lumped_rates[used] = 0.0
                used += 1
                places[source] = used
            lumped_rates[places[source] - 1] += rates[entry] * shares[sources[entry]]
        lumped_starts[target + 1] = used
