"""These kernels pass over a sparse generator Q of n states, for the methods of Stewart (1994), chapters 3 and 6.

`inflow` is Q transposed, without its diagonal, in CSR form: row i lists the rates q[j, i] into state i.
`outflow` is minus the diagonal. It, `x`, `group` and `shares` are (n,).
"""

import numpy as np
from numpy.typing import NDArray

from dimension.markov.compiled import Floats, kernel

Index = NDArray[np.uint32]
Rows = tuple[Index, Index, Floats]


@kernel
def fill_kronecker(terms: int, outer: Rows, inner: Rows, extra: Rows, result: Rows) -> None:
    """Set result = sum(kron(outer[t], inner[t]) for each term t) + extra, into rows whose starts are known.

    `outer` and `inner` hold the factors of all terms, one below the other. Unlike scipy.sparse.kron, this
    makes no copy of the result, which is most of a solve's memory.
    """
    starts, sources, rates = result
    nodes, width = (len(outer[0]) - 1) // terms, (len(inner[0]) - 1) // terms
    for row in range(len(starts) - 1):
        at = np.int64(starts[row])
        node, state = row // width, row % width
        for term in range(terms if node < nodes else 0):
            left, right = term * nodes + node, term * width + state
            for b in range(inner[0][right], inner[0][right + 1]):
                for a in range(outer[0][left], outer[0][left + 1]):
                    sources[at] = outer[1][a] * width + inner[1][b]
                    rates[at] = outer[2][a] * inner[2][b]
                    at += 1
        for entry in range(extra[0][row], extra[0][row + 1]):
            sources[at] = extra[1][entry]
            rates[at] = extra[2][entry]
            at += 1


@kernel
def sweep(inflow: Rows, stays: Floats, x: Floats, backward: bool, floor: float) -> None:
    """Make one Gauss-Seidel sweep in place: x[i] = stays[i] sum(x[j] q[j, i]), with stays = 1 / outflow."""
    starts, sources, rates = inflow
    for step in range(len(x)):
        i = np.uint64(len(x) - 1 - step if backward else step)
        flow = 0.0
        for entry in range(starts[i], starts[i + np.uint64(1)]):
            flow += rates[entry] * x[sources[entry]]
        chance = flow * stays[i]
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
