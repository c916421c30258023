"""Size call centers and cellular cells whose customers try again.

The names in `__all__` are the public interface. Each is imported when first used, to keep start-up short.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from dimension.errors import DimensionError, InputError, LimitError, NoAnswerError, UnstableError
from dimension.version import __version__

if TYPE_CHECKING:
    from dimension.commands.evaluate import EvaluateResult, evaluate
    from dimension.commands.fit import fit
    from dimension.commands.forecast import forecast
    from dimension.commands.hire import hire
    from dimension.commands.optimize import OptimizeResult, optimize
    from dimension.commands.plan import plan
    from dimension.commands.results.base import Result
    from dimension.commands.results.fit import FitResult
    from dimension.commands.results.forecast import ForecastResult
    from dimension.commands.results.hire import HireResult
    from dimension.commands.results.plan import PlanResult
    from dimension.commands.results.roster import RosterResult
    from dimension.commands.results.size import SizeResult
    from dimension.commands.review import ReviewResult, review
    from dimension.commands.roster import roster
    from dimension.commands.simulate import SimulateResult, simulate
    from dimension.commands.size import size
    from dimension.commands.stability import StabilityResult, stability
    from dimension.commands.sweep import SweepResult, sweep
    from dimension.commands.threshold import ThresholdResult, threshold
    from dimension.models.base import Condition, Model
    from dimension.models.bmap import Bmap
    from dimension.models.call_center import CallCenter
    from dimension.models.cell import Cell
    from dimension.models.chain.model import Chain
    from dimension.models.data_cell import DataCell
    from dimension.models.fields import field
    from dimension.models.finite import Finite
    from dimension.models.measures import Measure
    from dimension.models.mmpp import Mmpp
    from dimension.models.multiclass import Multiclass
    from dimension.models.multirate import Multirate
    from dimension.models.random_access import RandomAccess
    from dimension.models.retrial import Retrial
    from dimension.models.skills.model import Skills
    from dimension.solvers.base import Solution, Solver
    from dimension.solvers.registry import register

__all__ = [
    "Bmap",
    "CallCenter",
    "Cell",
    "Chain",
    "Condition",
    "DataCell",
    "DimensionError",
    "EvaluateResult",
    "Finite",
    "FitResult",
    "ForecastResult",
    "HireResult",
    "InputError",
    "LimitError",
    "Measure",
    "Mmpp",
    "Model",
    "Multiclass",
    "Multirate",
    "NoAnswerError",
    "OptimizeResult",
    "PlanResult",
    "RandomAccess",
    "Result",
    "Retrial",
    "ReviewResult",
    "RosterResult",
    "SimulateResult",
    "SizeResult",
    "Skills",
    "Solution",
    "Solver",
    "StabilityResult",
    "SweepResult",
    "ThresholdResult",
    "UnstableError",
    "__version__",
    "evaluate",
    "field",
    "fit",
    "forecast",
    "hire",
    "optimize",
    "plan",
    "register",
    "review",
    "roster",
    "simulate",
    "size",
    "stability",
    "sweep",
    "threshold",
]  # fmt: skip

_HOMES = {
    **dict.fromkeys(
        ("Bmap", "CallCenter", "Cell", "Finite", "Mmpp", "Multiclass", "Multirate", "Retrial", "Skills"),
        "models.catalog",
    ),
    **dict.fromkeys(("DataCell", "RandomAccess"), "models.catalog"),
    **dict.fromkeys(("Condition", "Measure", "Model"), "models.base"),
    **dict.fromkeys(("Solution", "Solver"), "solvers.base"),
    "Chain": "models.catalog",
    "field": "models.fields",
    "register": "solvers.registry",
    "Result": "commands.results.base",
    "ForecastResult": "commands.results.forecast",
    "HireResult": "commands.results.hire",
    "PlanResult": "commands.results.plan",
    "RosterResult": "commands.results.roster",
    "SizeResult": "commands.results.size",
}


if not TYPE_CHECKING:  # so that a misspelt name is a type error

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'dimension' has no attribute {name!r}")
        home = _HOMES.get(name, "commands." + name.removesuffix("Result").lower())
        found = globals()[name] = getattr(import_module("dimension." + home), name)
        return found


def __dir__() -> list[str]:
    return __all__
