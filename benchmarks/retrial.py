"""The continued fraction against sparse LU and LINE."""

from collections.abc import Iterator

import numpy as np
from harness import Row, best_time, peak_memory, peer, seconds
from scipy import sparse
from scipy.sparse.linalg import spsolve

from dimension import Retrial
from dimension.solvers.retrial import RetrialSolver

LINE = """
import json, time
import numpy as np
from line_solver.api.qsys import qsys_bmapphnn_retrial
start = time.perf_counter()
found = qsys_bmapphnn_retrial(
    {{"D0": np.array([[-450.0]]), "D1": np.array([[450.0]])}},
    {{"beta": np.array([1.0]), "S": np.array([[-1.0]])}},
    500, {{"alpha": 1.0, "gamma": 0.0, "p": 0.0, "R": 500}}, {{"MaxLevel": {levels}}},
)
print(json.dumps([time.perf_counter() - start, float(found.L_orbit)]))
"""


def _timed(servers: int, load: float, repeats: int) -> tuple[float, float, int]:
    """Seconds, the mean orbit, and the orbit sizes that were kept."""
    model = Retrial(servers=servers, load=load, service_rate=1, retrial_rate=1)
    took, solution = best_time(lambda: RetrialSolver().solve(model), repeats)
    assert solution.orbit is not None
    return took, solution.measures["mean_orbit"], len(solution.orbit)


def _by_sparse_lu(servers: int, arrival: float, levels: int) -> tuple[float, float]:
    """Seconds in spsolve alone, and the mean orbit."""
    size = servers + 1
    within = sparse.diags_array([np.full(servers, arrival), np.arange(1.0, size)], offsets=[1, -1])
    full = sparse.coo_array(([arrival], ([servers], [servers])), shape=(size, size))
    retries = sparse.diags_array(np.arange(1.0, levels), offsets=-1)
    rates = (
        sparse.kron(sparse.eye_array(levels), within)
        + sparse.kron(sparse.eye_array(levels, k=1), full)
        + sparse.kron(retries, sparse.eye_array(size, k=1))
    )
    balance = (rates - sparse.diags_array(rates.sum(axis=1))).T.tocsc()
    # Pinning one likely state keeps the matrix sparse, which a row of ones would not.
    pinned = int(arrival)
    others = np.arange(size * levels) != pinned
    matrix, right = balance[others][:, others], -balance[others][:, [pinned]].toarray().ravel()
    took, rest = best_time(lambda: spsolve(matrix, right), 1, warm_up=False)
    law = np.insert(rest, pinned, 1.0).reshape(levels, size).sum(axis=1)
    return took, float(law @ np.arange(levels) / law.sum())


def rows() -> Iterator[Row]:
    ours, orbit, levels = _timed(1000, 0.95, 50)
    theirs, their_orbit = _by_sparse_lu(1000, 950.0, levels)
    assert abs(their_orbit / orbit - 1) < 1e-8
    measured = f"{seconds(ours)}; `spsolve` {seconds(theirs)}: {theirs / ours:,.0f}x"
    yield Row("`retrial`, 1,000 servers, load 0.95", measured, "2,000x", theirs / ours >= 2000)

    ours, orbit, levels = _timed(500, 0.9, 50)
    work = "`retrial`, 500 servers, load 0.9"
    if found := peer(LINE.format(levels=levels)):
        assert abs(found[1] / orbit - 1) < 1e-7
        measured = f"{seconds(ours)}; LINE {seconds(found[0])}: {found[0] / ours:,.0f}x"
        yield Row(work, measured, "10,000x", found[0] / ours >= 10_000)
    else:
        yield Row(work, seconds(ours), "10,000x LINE", None)

    ours, _, _ = _timed(100_000, 0.997, 3)
    memory = peak_memory(
        "import dimension\n"
        "dimension.evaluate(model='retrial', servers=100_000, load=0.997, service_rate=1, retrial_rate=1)"
    )
    measured = f"{seconds(ours)}, {memory:.0f} MB"
    yield Row(
        "`retrial`, 100,000 servers, load 0.997", measured, "about 1 s, 300 MB", ours < 1.5 and memory < 300
    )
