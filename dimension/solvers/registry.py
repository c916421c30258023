"""Which solver serves which model. A solver is imported only when it is asked for."""

from importlib import import_module
from typing import Any

from dimension.models.base import Model
from dimension.models.catalog import MODELS
from dimension.solvers.base import Solver

_SOLVERS: dict[str, Solver[Any] | str] = {
    "retrial": "retrial:RetrialSolver",
    "call-center": "call_center:CallCenterSolver",
    "cell": "cell:CellSolver",
    "mmpp": "mmpp:MmppSolver",
    "bmap": "bmap:BmapSolver",
    "finite": "finite.solver:FiniteSolver",
    "multiclass": "multiclass.solver:MulticlassSolver",
}


def register(model: type[Model], solver: Solver[Any]) -> None:
    """Make a model known by its `name` to every command."""
    MODELS[model.name] = model
    _SOLVERS[model.name] = solver


def exact_solver(model: Model) -> Solver[Any]:
    solver = _SOLVERS[model.name]
    if isinstance(solver, str):
        module, name = solver.split(":")
        built: Solver[Any] = getattr(import_module(f"dimension.solvers.{module}"), name)()
        _SOLVERS[model.name] = built
        return built
    return solver
