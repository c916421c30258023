"""Size call centers and cellular cells whose customers try again.

The names in `__all__` are the public interface. Each is imported when first used, to keep start-up short.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dimension.errors import DimensionError, InputError, LimitError, NoAnswerError, UnstableError
from dimension.version import __version__

if TYPE_CHECKING:
    from dimension.api import evaluate, fit, optimize, plan, simulate, size, stability, sweep, threshold
    from dimension.models.base import Condition, Model
    from dimension.models.bmap import Bmap
    from dimension.models.call_center import CallCenter
    from dimension.models.cell import Cell
    from dimension.models.fields import field
    from dimension.models.finite import Finite
    from dimension.models.measures import Measure
    from dimension.models.mmpp import Mmpp
    from dimension.models.multiclass import Multiclass
    from dimension.models.retrial import Retrial
    from dimension.result import Result
    from dimension.solvers.base import Solution, Solver
    from dimension.solvers.registry import register

__all__ = [
    "Bmap", "CallCenter", "Cell", "Condition", "DimensionError", "Finite", "InputError", "LimitError", "Measure",
    "Mmpp", "Model", "Multiclass", "NoAnswerError", "Result", "Retrial", "Solution", "Solver", "UnstableError",
    "__version__", "evaluate", "field", "fit", "optimize", "plan", "register", "simulate", "size", "stability",
    "sweep", "threshold",
]  # fmt: skip

_HOMES = {
    **dict.fromkeys(
        ("Bmap", "CallCenter", "Cell", "Finite", "Mmpp", "Multiclass", "Retrial"), "models.catalog"
    ),
    **dict.fromkeys(("Condition", "Measure", "Model"), "models.base"),
    **dict.fromkeys(("Solution", "Solver"), "solvers.base"),
    "field": "models.fields",
    "register": "solvers.registry",
    "Result": "result",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'dimension' has no attribute {name!r}")
    return getattr(import_module(f"dimension.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
