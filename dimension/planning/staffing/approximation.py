"""A close approximation replaces an exact solver that would take hours over a network."""

from dataclasses import replace

from dimension.planning.inputs.workload import Workload
from dimension.solvers.base import AnySolver

_MOST_EXACT_ROWS = 10


def with_quick_solver(workload: Workload, solver: AnySolver) -> tuple[Workload, AnySolver]:
    """A solver that the user named is kept."""
    if workload.scenario.solver or len(workload.values) <= _MOST_EXACT_ROWS:
        return workload, solver
    if (quick := solver.for_many_rows(workload.model)) is None:
        return workload, solver
    said = "With so many rows a close approximation is used; --solver exact takes seconds for each."
    return replace(workload, warnings=(*workload.warnings, said)), quick
