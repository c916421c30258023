"""`roster` puts named people on shifts, or checks and repairs a roster that it is given."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from dimension import feedback
from dimension.commands.keywords import documented
from dimension.commands.need import NeedKeywords, planned
from dimension.commands.options import COMMANDS, stored_keys
from dimension.commands.plan import plan_scenario
from dimension.commands.results.parts import ConfidenceIntervals, Inputs, Measures, Method
from dimension.commands.results.plan import PlanResult
from dimension.commands.results.roster import RosterDecision, RosterEvidence, RosterResult
from dimension.commands.roster_evidence import described, listed
from dimension.errors import InputError, few, flag
from dimension.models import units
from dimension.models.scenario import Source
from dimension.options import files_among
from dimension.planning.check import NOT_SIMULATED
from dimension.planning.workforce.roster.inputs import RosterSources, roster_task
from dimension.planning.workforce.roster.score import left_broken, night_before, scored
from dimension.planning.workforce.roster.service import roster_service
from dimension.planning.workforce.roster.solve import solve
from dimension.planning.workforce.roster.weights import FOR_BENCHMARK, read_weights
from dimension.readers.options import TableSource
from dimension.readers.rosters.benchmark import read_benchmark
from dimension.readers.rosters.needs import read_shift_needs
from dimension.readers.shifts import read_shifts
from dimension.simulation.settings import read_settings
from dimension.sources import file_names, files_in

_MOST_EFFORT = 100
_TABLES = ("people", "shifts", "requests")


@feedback.one_run()
@documented
def roster(
    table: "TableSource | PlanResult",
    scenario: Source = None,
    *,
    people: "TableSource | None" = None,
    shifts: "TableSource | None" = None,
    requests: "TableSource | None" = None,
    weights: str | Mapping[str, float] | None = None,
    wage: float | str | None = None,
    effort: float | str | None = None,
    start_from: "TableSource | RosterResult | None" = None,
    sick: str | Sequence[str] | None = None,
    keep_until: str | datetime.date | None = None,
    as_is: bool | None = None,
    **fields: Unpack[NeedKeywords],
) -> RosterResult:
    """Give each person their shifts, within their rules, so that the need is covered where it matters most.

    Returns
    -------
    RosterResult
        ``rows`` has each shift worked, ``decision`` the hours short and a lower bound, and ``measures`` the service
        that the roster gives on simulated days.
    """
    arguments = dict(locals())
    asked = plan_scenario(scenario, fields)[0]
    own = asked.section(
        "roster", stored_keys("roster"), **{key: arguments[key] for key in stored_keys("roster")}
    )
    own = {
        key: value for key, value in asked.sections.get("plan", {}).items() if key in ("shifts", "wage")
    } | own
    sources = [*files_among(COMMANDS["roster"].values(), {**own, "table": table}), *files_in(asked.path)]
    table_files = file_names(files_in(table))
    written = {key: value for key, value in own.items() if _is_storable(value)}
    given, points, notes = own.get("start_from"), dict[str, float](), list[str]()
    as_is = units.switch(own.get("as_is", False), "as_is")
    if instance := read_benchmark(table):
        table, own = instance.need, {key: getattr(instance, key) for key in _TABLES} | own
        points = FOR_BENCHMARK
    _check(own, as_is=as_is)
    points = points | read_weights(own.get("weights", {}))
    pay = None if "wage" not in own else units.number(own["wage"], "wage", zero=False)
    effort = units.number(own.get("effort", 1.0), "effort", zero=False)
    if effort > _MOST_EFFORT:
        raise InputError(f"effort is past the limit of {_MOST_EFFORT}: give less.", field="effort")
    kinds, said = read_shifts(own["shifts"], needs_cost=False) if "shifts" in own else ([], ())
    notes += said
    plan, seed = None, read_settings(asked.sections.get("simulate", {})).seed
    if not isinstance(table, PlanResult) and (by_shift := read_shift_needs(table, kinds)):
        notes += by_shift[1]
        if unused := [flag(key) for key, value in fields.items() if value is not None and key != "seed"]:
            notes.append(f"The table gives the people for each shift, so {few(unused)} had no effect.")
    else:
        by_shift, plan = None, planned(table, scenario, fields)
        notes += plan.notes
    start = given.to_dict() if isinstance(given, RosterResult) else given
    tables = RosterSources(
        own.get("people"), own.get("requests"), start, own.get("sick"), own.get("keep_until")
    )
    task, said_of_task = roster_task(
        plan.plan if plan else by_shift[0] if by_shift else (), kinds, tables, points, as_is=as_is
    )
    notes += said_of_task
    method: dict[str, object] = {"name": "the roster as it was given", "seed": seed}
    if task.given and as_is:
        score, bounds = scored(task, task.attended(), as_is=True), {}
    else:
        found = solve(task, seed, effort)
        notes += left_broken(task, found.lines)
        score = scored(task, found.lines, as_is=False)
        bounds = {"lower_bound": found.bound, "least_short_hours": round(found.least_short_hours, 2)}
        method |= {"name": "column generation, hardened to one line for each person", "rounds": found.rounds}
    service = roster_service(plan.plan, night_before(task, list(score.cells.values()))) if plan else None
    by_day = (
        {day: Measures.nested(plan.model, own) for day, own in service.by_day.items()}
        if plan and service
        else {}
    )
    # The search always uses the seed, and the service uses the other settings.
    untrue = NOT_SIMULATED if service else f"{NOT_SIMULATED}, so --seed"
    notes = [note for note in notes if not note.startswith(untrue)]
    decision, evidence, said_of_result = described(task, score, pay, by_day, as_is=as_is)
    measures, intervals = Measures(), ConfidenceIntervals()
    if plan and service:
        method = {
            **service.method,
            **method,
            "name": f"{method['name']}; service by {service.method['name']}",
        }
        measures = Measures.nested(plan.model, service.measures)
        intervals = ConfidenceIntervals.nested(plan.model, service.intervals)
        evidence["planned"] = Measures.nested(plan.model, service.planned)
        decision |= {} if service.meets_targets is None else {"meets_targets": service.meets_targets}
        notes += service.warnings
    return RosterResult(
        inputs=Inputs.of(plan.inputs if plan else {"simulate": {"seed": seed}}, {"roster": written}),
        decision=RosterDecision.of(decision, bounds),
        measures=measures,
        intervals=intervals,
        method=Method.of(method),
        evidence=RosterEvidence.of({"reading": plan.evidence.reading if plan else []}, evidence),
        notes=tuple(dict.fromkeys((*notes, *said_of_result))),
        table=listed(task, score),
        model=plan.model if plan and service else None,
        targets=plan.targets if plan else (),
        sources=(*sources, *(plan.sources if plan else ())),
        table_files=table_files,
        timezone=str(zone) if (zone := asked.sections.get("plan", {}).get("timezone")) else None,
    )


def _is_storable(value: object) -> bool:
    """A scenario cannot hold a DataFrame or a result."""
    return value is not None and not hasattr(value, "to_dict")


def _check(own: Mapping[str, Any], *, as_is: bool) -> None:
    if "start_from" not in own:
        for name in ("people", "shifts"):
            if name not in own:
                raise InputError(
                    f"a roster needs {flag(name)}: give a table, as `dimension example {name}` writes one.",
                    field=name,
                )
        for name in ("sick", "keep_until", "as_is"):
            if own.get(name):
                raise InputError(
                    f"{flag(name)} is for a roster that exists: give it with --from.", field=name
                )
    for name in ("keep_until", "effort"):
        if as_is and name in own:
            raise InputError(
                f"--as-is changes nothing, so {flag(name)} does not apply: leave one out.", field=name
            )
