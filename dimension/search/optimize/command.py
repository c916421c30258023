"""The `optimize` command: read the question, search, and assemble the answer."""

import os
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dimension import feedback
from dimension.errors import DimensionError
from dimension.models import units
from dimension.models.fields import DURATIONS
from dimension.models.scenario import Scenario
from dimension.objectives.objective import GOALS, as_section, read_objectives
from dimension.objectives.targets import verdicts
from dimension.search.answer import Answer
from dimension.search.optimize import evidence, verdict
from dimension.search.optimize.front import balanced, front
from dimension.search.optimize.landscape import Landscape
from dimension.search.optimize.ledger import Ledger
from dimension.search.optimize.methods import METHODS, Plan, read_plan
from dimension.search.optimize.polish import Polisher
from dimension.search.optimize.problem import Outcome, Problem
from dimension.search.optimize.space import count_points, read_entries, read_variable, starting_model
from dimension.search.parallel import MAX_WORKERS
from dimension.search.question import Question, ask

if TYPE_CHECKING:
    from pandas import DataFrame

    from dimension.search.optimize.study import Study

SETTINGS = ("method", "trials", "seed")
KEYS = (*GOALS, "over", *SETTINGS)
# Probing for flatness can turn up a better point; unless the gain is slight, it starts again from there.
_FLATNESS_ROUNDS, _SLIGHT = 3, 1e-6


def optimize(
    scenario: Scenario,
    *,
    workers: int | None = None,
    study: str | os.PathLike[str] | None = None,
    storage: str | None = None,
) -> Answer:
    """The best values within the targets, or with several objectives the Pareto front.

    `study` is a file that keeps the search; with `storage`, a database URL, it is the study's name there.
    """
    section = {key: value for key, value in scenario.section("optimize", KEYS).items() if value is not None}
    processes = 1 if workers is None else units.count(workers, "workers", least=1, most=MAX_WORKERS)
    question, problem, inputs = _read(scenario, section)
    plan = read_plan(section, problem, simulated=scenario.solver != "exact")
    total = count_points(problem.variables) if plan.method == "exhaustive" else None
    with (
        _study(problem, inputs, study, storage) as kept,
        feedback.progress("Choices solved", total) as advance,
    ):
        ledger = Ledger(problem, processes, kept, advance)
        current = _search(ledger, plan, scenario)
    settings = {key: getattr(plan, key) for key in SETTINGS if key in section}
    answer = _answer(question, ledger, plan, current, {**inputs, "optimize": inputs["optimize"] | settings})
    in_file = [Path(study)] if study is not None and storage is None else []
    return replace(answer, sources=(*answer.sources, *in_file))


def _read(scenario: Scenario, section: Mapping[str, Any]) -> tuple[Question, Problem, dict[str, Any]]:
    """The question, its problem, and the inputs that define it whatever the method."""
    entries = read_entries(section.get("over"))
    model, filled_in = starting_model(scenario, entries)
    variables = tuple(read_variable(entry, model, scenario.clock(model)) for entry in entries)
    question = ask(scenario, model)
    objectives = read_objectives(section, model, [variable.name for variable in variables])
    over = {variable.name: variable.written() for variable in variables}
    inputs = question.inputs(optimize={**as_section(objectives), "over": over})
    # A stand-in left among the inputs would pass for a current value when they are run again.
    for name in filled_in:
        twins = next(({mean, rate} for mean, rate, _ in DURATIONS if name in (mean, rate)), {name})
        if not twins & scenario.fields.keys():
            inputs = {key: value for key, value in inputs.items() if key not in twins}
    return question, Problem(model, question.solver, variables, objectives, question.targets), inputs


def _study(problem: Problem, inputs: Any, study: Any, storage: Any) -> "AbstractContextManager[Study | None]":
    if study is None and storage is None:
        return nullcontext()
    from dimension.search.optimize.study import kept_study

    question = {key: value for key, value in inputs.items() if key != "optimize"} | inputs["optimize"]
    return kept_study(problem, question, study, storage)


def _search(ledger: Ledger, plan: Plan, scenario: Scenario) -> Outcome | None:
    """Run the method and all that follows it, and return the outcome of the scenario's own values."""
    problem, complete = ledger.problem, plan.method == "exhaustive"
    METHODS[plan.method][0](ledger, plan)
    current = _current(ledger, scenario)
    if ledger.study:
        ledger.study.refresh()
        ledger.many(ledger.study.outcomes)
    best = ledger.best()
    if not best.feasible:
        raise verdict.refusal(ledger, complete)
    if plan.method in ("exhaustive", "random") or len(problem.objectives) > 1 or ledger.noisy:
        return current
    for _ in range(_FLATNESS_ROUNDS):
        evidence.probe_flatness(ledger, best)
        if problem.cost(ledger.best()) >= problem.cost(best) - _SLIGHT * abs(problem.cost(best)):
            break
        Polisher(ledger).polish(ledger.best())
        best = ledger.best()
    return current


def _current(ledger: Ledger, scenario: Scenario) -> Outcome | None:
    """None if the scenario is not a whole system until the search has filled it in."""
    variables = ledger.problem.variables
    try:
        model = scenario.model()
        model.require_complete()
    except DimensionError:
        return None
    point = tuple(model.value_at(variable.name) for variable in variables)
    if all(variable.holds(value) for variable, value in zip(variables, point, strict=True)):
        return ledger.one(point)
    return ledger.problem.assess_model(model, point)


def _objective_keys(problem: Problem) -> list[str]:
    count = len(problem.objectives)
    return ["objective"] if count == 1 else [f"objective_{k + 1}" for k in range(count)]


def _decision(problem: Problem, outcome: Outcome) -> dict[str, Any]:
    values = outcome.values or (None,) * len(problem.objectives)
    return {**problem.named(outcome.point), **dict(zip(_objective_keys(problem), values, strict=True))}


def _rows(problem: Problem, members: Sequence[Outcome]) -> "DataFrame":
    from pandas import DataFrame

    names = problem.model.measure_names()
    return DataFrame(
        [
            _decision(problem, member) | {n: member.solution.measures.get(n) for n in names}
            for member in members
        ]
    )


def _evidence(ledger: Ledger, chosen: Outcome, current: Outcome | None) -> dict[str, Any]:
    problem = ledger.problem
    found: dict[str, Any] = {
        "targets": verdicts(problem.targets, chosen.solution.measures),
        "current": current and _decision(problem, current) | {"feasible": current.feasible},
    }
    if len(problem.objectives) > 1:
        goals = [{objective.goal: objective.formula.text} for objective in problem.objectives]
        return found | {"objectives": dict(zip(_objective_keys(problem), goals, strict=True))}
    return found | {
        "gain": problem.cost(current) - problem.cost(chosen) if current and current.values else None,
        "binding": evidence.binding(ledger, chosen),
        "near_best": evidence.near_best(ledger, chosen),
    }


def _answer(
    question: Question, ledger: Ledger, plan: Plan, current: Outcome | None, inputs: Mapping[str, Any]
) -> Answer:
    problem, complete = ledger.problem, plan.method == "exhaustive"
    members = front(ledger) if len(problem.objectives) > 1 else []
    chosen = balanced(problem, members) if members else ledger.best()
    in_doubt = any(o.fault == "unsolved" or o.solution.intervals for o in ledger.seen.values())
    in_doubt |= chosen.solution.method.get("estimated_error", 0) is None
    return question.answer(
        "optimize",
        problem.model.at(problem.named(chosen.point)),
        chosen.solution,
        inputs=inputs,
        decision=_decision(problem, chosen),
        evidence=_evidence(ledger, chosen, current),
        rows=_rows(problem, members) if members else None,
        method={
            "search": plan.method,
            "search_seed": plan.seed,
            "proven": complete and not in_doubt,
            "choices": len(ledger.seen),
            "solves": ledger.solves,
        },
        warnings=tuple(verdict.cautions(ledger, chosen)),
        for_report={
            "landscape": Landscape(problem, ledger.seen, chosen, complete),
            "front": members,
            "current": current,
            "search": METHODS[plan.method][1],
        },
    )
