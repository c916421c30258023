"""Choose the solver that answers a scenario."""

from dataclasses import replace

from dimension.errors import unknown
from dimension.models.base import Model
from dimension.models.scenario import Scenario
from dimension.simulation.registry import SIMULATORS
from dimension.simulation.settings import read_settings
from dimension.solvers.base import AnySolver
from dimension.solvers.registry import EXACT, SIMULATION, exact_solver, solver_names


def choose_solver(scenario: Scenario, model: Model) -> tuple[AnySolver, dict[str, object]]:
    """Return the solver, and the inputs that choose it again. A model with no solver is simulated by default."""
    names = solver_names(model)
    name = scenario.solver or next(iter(names), SIMULATION)
    if name in names:
        solver, inputs = exact_solver(model, name), dict[str, object]()
        if names[1:] and (scenario.solver or name != EXACT):
            inputs["solver"] = name
        if solver.may_simulate and (section := scenario.sections.get("simulate")):
            solver = replace(solver, settings=read_settings(section))  # type: ignore[type-var]
            inputs["simulate"] = dict(section)
        return solver, inputs
    if name != SIMULATION:
        known = [*names, SIMULATION] if model.name in SIMULATORS else names
        raise unknown("solver", name, known, field="solver")
    from dimension.simulation.solver import SimulatedSolver

    settings = read_settings(scenario.sections.get("simulate", {}))
    return SimulatedSolver(settings), {"solver": SIMULATION, "simulate": settings.to_mapping()}
