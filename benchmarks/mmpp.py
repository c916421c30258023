"""The exact solver for bursty traffic, on the gamma paper's three-phase stream."""

from collections.abc import Iterator

from harness import Row, best_time, seconds

from dimension import Mmpp
from dimension.solvers.mmpp import MmppSolver

STREAM = {"rates": [1, 2, 3], "generator": [[-0.5, 0.2, 0.3], [0.1, -0.3, 0.2], [0.3, 0.6, -0.9]]}


def _timed(servers: int, retrial_rate: float) -> tuple[float, int, int]:
    """Seconds, states and orbit sizes."""
    model = Mmpp(servers=servers, load=0.9, service_rate=1, retrial_rate=retrial_rate, **STREAM)
    took, solution = best_time(lambda: MmppSolver().solve(model))
    assert solution.orbit is not None
    return took, solution.method["states"], len(solution.orbit)


def rows() -> Iterator[Row]:
    took, _, _ = _timed(500, 1)
    yield Row("`mmpp`, 3 phases, 500 servers, load 0.9", seconds(took), "about 1 s", took < 1.5)
    (small, _, few), (large, _, many) = _timed(100, 1), _timed(1000, 1)
    growth = (large / many) / (small / few)
    measured = f"{growth:.1f}x the time an orbit size"
    yield Row("`mmpp`, 1,000 servers against 100", measured, "at most 10x", growth <= 10)
