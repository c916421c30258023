"""What an independent simulation gives, with confidence intervals."""

from dataclasses import replace
from functools import partial

from dimension.errors import UnstableError
from dimension.models import units
from dimension.models.scenario import Scenario
from dimension.objectives.targets import Target
from dimension.search.answer import Answer
from dimension.search.evaluate import staffing
from dimension.search.parallel import MAX_WORKERS, map_in_order
from dimension.search.question import ask
from dimension.solvers.simulation import read_settings
from dimension.solvers.simulation.steady import Mapper, steady_state, trajectory
from dimension.solvers.simulation.systems import system_of


def on_workers(workers: int | None) -> Mapper:
    if workers is not None:
        units.count(workers, "workers", least=1, most=MAX_WORKERS)
    return partial(map_in_order, workers=workers, label="Simulating replications")


def sure_verdict(target: Target, interval: tuple[float, float] | None) -> bool | None:
    """Whether a target holds over the whole interval, or nowhere in it; None if neither."""
    ends = {target.holds({target.measure: end}) for end in interval or ()}
    return ends.pop() if len(ends) == 1 else None


def simulate(scenario: Scenario, *, workers: int | None = None) -> Answer:
    question = ask(replace(scenario, solver="simulation"))
    model, settings = question.model, read_settings(scenario.sections.get("simulate", {}))
    model.require_complete()
    if not (condition := model.condition()).stable and not system_of(model).may_grow:
        raise UnstableError(
            f"the system is overloaded, so it has no long-run measures to simulate. {condition.text} "
            f"Add {model.server_word}s or lower the traffic."
        )
    solution = steady_state(model, settings, spread=on_workers(workers))
    verdicts = [
        {
            "target": target.name,
            "bound": target.value,
            "value": solution.measures.get(target.measure),
            "holds": sure_verdict(target, solution.intervals.get(target.measure)),
        }
        for target in question.targets
    ]
    decision = staffing(model)
    if verdicts:
        found = [verdict["holds"] for verdict in verdicts]
        decision["meets_targets"] = False if False in found else None if None in found else True
    return question.answer(
        "simulate",
        model,
        solution,
        inputs={key: value for key, value in question.inputs().items() if key != "solver"},
        decision=decision,
        measures={name: solution.measures.get(name) for name in system_of(model).statistics},
        evidence={"targets": verdicts} if verdicts else {},
        for_report={"trajectory": trajectory(model, settings.seed, solution.method["customers"])},
    )
