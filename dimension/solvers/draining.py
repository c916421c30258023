"""The states with a server free, where nobody fails and so the orbit only shrinks.

Rows are orbit sizes and columns count the calls present. Each row is a birth-death chain fed by the row
above, so these states cost far less to eliminate than the rest. Pivots follow the GTH rule.
"""

from typing import NamedTuple

import numpy as np

from dimension.solvers.compiled import Floats, kernel


class Draining(NamedTuple):
    """The columns before a border. The chain enters and leaves them only through the border's column."""

    enter: Floats
    """For each column, the rate of moving to the next."""
    leave: Floats
    """For each column and for the border, the rate of moving to the one before."""
    retries: Floats
    """For each row, the rate of moving a row down and a column on. The first row's retries stay in it."""

    def returns(self) -> Floats:
        """The rate from each of the border's rows to each, by way of these columns."""
        return _drain(*self, np.eye(len(self.retries)))[0]

    def masses(self, border: Floats) -> Floats:
        """The mass of each (row, column), given the border's."""
        return _drain(*self, border.reshape(-1, 1).copy())[1]


@kernel
def _drain(enter: Floats, leave: Floats, retries: Floats, sources: Floats) -> tuple[Floats, Floats]:
    """Each source's flow back to each row of the border, and the masses that the last source causes.

    sources[row, s] is a mass on the border. Any source but the last has none above row s.
    """
    (rows, count), columns = sources.shape, len(enter)
    flows, masses = np.zeros((count, rows)), np.zeros((rows, columns))
    # mass[n + 1] belongs to column n; fed[n + 1] is what flows into it, once those before are eliminated.
    mass, fed, inverse = np.zeros((columns + 2, count)), np.zeros((columns + 1, count)), np.zeros(columns + 1)
    for row in range(rows - 1, -1, -1):
        live = range(np.uint64(min(row, count - 1)), np.uint64(count))
        from_above = retries[row + 1] if row + 1 < rows else 0.0
        falling, folded = (retries[row], 0.0) if row else (0.0, retries[row])
        lost = onward = 0.0
        for n in range(columns):
            for s in live:
                fed[n + 1, s] = from_above * mass[n, s] + onward * fed[n, s]
            lost = falling + leave[n] * lost * inverse[n]
            inverse[n + 1] = 1 / (enter[n] + folded + lost)
            onward = (enter[n] + folded) * inverse[n + 1]
        for s in live:
            flows[s, row] = from_above * mass[columns, s]
            mass[columns + 1, s] = sources[row, s]
        for n in range(columns, 0, -1):
            own, back = inverse[n], leave[n] * inverse[n]
            for s in live:
                mass[n, s] = own * fed[n, s] + back * mass[n + 1, s]
            masses[row, n - 1] = mass[n, count - 1]
        for s in live:
            flows[s, row] += (enter[columns - 1] + folded) * mass[columns, s]
    return flows, masses
