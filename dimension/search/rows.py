"""Find the fewest servers for many rows at once, by a search that takes each of its steps for all rows together."""

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np
from numpy.typing import NDArray

from dimension.objectives.targets import Target
from dimension.solvers.base import RowFormula


def fewest_by_row(
    formula: RowFormula,
    erlangs: NDArray[np.float64],
    handle_time: NDArray[np.float64],
    targets: Sequence[Target],
    most: int,
) -> NDArray[np.int64]:
    """More servers must help every target. A row that `most` servers do not satisfy gets one more than that."""
    failing, passing = np.zeros(len(erlangs), np.int64), np.full(len(erlangs), most + 1)
    rows, step = np.arange(len(erlangs)), 1
    servers = np.ceil(np.minimum(erlangs + 0.5 * np.sqrt(erlangs), most)).astype(np.int64)
    while len(rows):
        # Targets compare arrays as they do numbers, and NaN meets none.
        measures = cast(Mapping[str, float], formula(erlangs[rows], handle_time[rows], servers))
        passes = np.all([target.holds(measures) for target in targets], axis=0)
        passing[rows[passes]], failing[rows[~passes]] = servers[passes], servers[~passes]
        low, high, servers = failing[rows], passing[rows], servers + np.where(passes, -step, step)
        servers = np.where((low < servers) & (servers < high), servers, (low + high) // 2)
        rows, servers, step = rows[high - low > 1], servers[high - low > 1], 2 * step
    return passing
