"""How one system performs."""

from collections.abc import Mapping
from typing import Any

from dimension.errors import LimitError, UnstableError
from dimension.models.base import Model
from dimension.models.scenario import Scenario
from dimension.objectives.targets import all_hold, verdicts
from dimension.search.answer import Answer
from dimension.search.question import ask
from dimension.solvers.base import Baseline


def predicted(baseline: Baseline[Any], model: Model) -> Mapping[str, float]:
    """A classical formula's measures; none if it finds the system unstable or too large."""
    try:
        measures = baseline.measures(model)
    except (UnstableError, LimitError):
        return {}
    return {name: measures[name] for name in model.measure_names() if name in measures}


def staffing(model: Model) -> dict[str, Any]:
    """The servers, any reserve among them, and the people to schedule."""
    servers = getattr(model, "servers", None)
    if servers is None:
        return {}
    reserve = {model.reserve[0]: getattr(model, model.reserve[0])} if model.reserve else {}
    scheduled, exact = model.scheduled(servers)
    return {"servers": servers, **reserve, "scheduled": scheduled, "scheduled_fractional": exact}


def evaluate(scenario: Scenario, *, distribution: bool = False) -> Answer:
    question = ask(scenario)
    model, solver = question.model, question.solver
    solution = solver.solve(model)
    decision = {**staffing(model), **solution.chosen}
    if question.targets:
        decision["meets_targets"] = all_hold(question.targets, solution.measures)
    baselines: dict[str, Any] = {
        name: {"label": baseline.label, **predicted(baseline, model)}
        for name, baseline in solver.baselines(model).items()
    }
    orbits = {}
    for name, found in solver.approximations(model, solution).items():
        baselines[name] = {key: value for key, value in found.items() if key != "orbit"}
        orbits[name] = found.get("orbit")
    rows = None
    if distribution:
        from pandas import DataFrame

        rows = DataFrame(dict(solver.distribution(model)))
    return question.answer(
        "evaluate",
        model,
        solution,
        decision=decision,
        measures={name: solution.measures.get(name) for name in model.measure_names()}
        | dict(solution.details),
        baselines=baselines,
        evidence={"targets": verdicts(question.targets, solution.measures)} if question.targets else {},
        rows=rows,
        for_report={"orbit": solution.orbit, "approximate_orbits": orbits},
    )
