"""The bmap solver against SciPy's sparse direct solve of the same chain, and the threshold search."""

import sys
import time
from collections.abc import Iterator

import numpy as np
from harness import ROOT, Row, best_time, peak_memory, seconds

import dimension
from dimension.solvers.bmap import BmapSolver

# The chain that the tests check the solver against is the one to beat.
sys.path.insert(0, str(ROOT / "tests"))
from bmap_chain import EXPERIMENT_1B, FullChain, paper

SOLVER = BmapSolver()


def _megabytes(command: str, **fields: float) -> float:
    return peak_memory(
        f"import dimension; dimension.{command}({ {'model': 'bmap', **EXPERIMENT_1B, **fields} })"
    )


def rows() -> Iterator[Row]:
    model = paper(threshold=19)
    ours, solution = best_time(lambda: SOLVER.solve(model))
    chain = FullChain(model, len(solution.orbit) - 1)
    direct, law = best_time(chain.solve, 1, warm_up=False)
    agree = abs(np.arange(len(law)) @ law.sum(axis=(1, 2)) / solution.measures["mean_orbit"] - 1) < 1e-8
    yield Row(
        f"`bmap`, Experiment 1.b, load 0.8, K=19 ({len(chain.states):,} states)",
        f"{seconds(ours)}, {direct / ours:.0f}x `spsolve` ({seconds(direct)})",
        "20x `spsolve`, same answer",
        bool(agree and direct >= 20 * ours),
    )

    ours, solution = best_time(lambda: SOLVER.solve(paper(threshold=89)), 2, warm_up=False)
    memory = _megabytes("evaluate", threshold=89)
    yield Row(
        f"`bmap`, the same at K=89 ({solution.method['states']:,} states)",
        f"{seconds(ours)}, {memory:.0f} MB",
        f"`spsolve` at K=19 ({seconds(direct)}), 1 GB",
        ours <= direct and memory < 1000,
    )

    start = time.perf_counter()
    memory = _megabytes("threshold", max_error=0.0004)
    elapsed = time.perf_counter() - start
    yield Row(
        "`threshold` there, `max_error` 0.04%, in a fresh process",
        f"{seconds(elapsed)}, {memory:.0f} MB",
        "about a minute, 4 GB",
        elapsed <= 75 and memory < 4000,
    )

    bursts = {"rates": [1, 3], "generator": [[-0.1, 0.1], [0.1, -0.1]]}
    model = paper(servers=10, arrivals=bursts, threshold=0)
    ours, _ = best_time(lambda: dimension.evaluate(model))
    yield Row("`bmap`, MMPP/Erlang-2/10, load 0.8, K=0", seconds(ours), "under 1 s", ours < 1)
