"""A discrete-event simulator of every model. It shares no logic with the exact solvers."""

from dimension.solvers.simulation.settings import Settings, read_settings
from dimension.solvers.simulation.solver import SimulatedSolver
from dimension.solvers.simulation.timed import call_log

__all__ = ["Settings", "SimulatedSolver", "call_log", "read_settings"]
