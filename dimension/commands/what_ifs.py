"""Plan each what-if anew, try it with the base plan's staff, and set both beside the base."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from dimension import feedback
from dimension.commands.results.parts import Measures
from dimension.commands.results.records import Named, Record
from dimension.commands.results.what_ifs import BaseStaff, CaseService, CaseTotals, WhatIf
from dimension.commands.solver_choice import choose_solver
from dimension.errors import DimensionError, InputError, brief
from dimension.planning.cases import Case
from dimension.planning.check import checked
from dimension.planning.inputs.changes import changed
from dimension.planning.inputs.workload import Workload
from dimension.planning.kinds import PlanKind
from dimension.planning.network.data.upgrades import short_with_steps_of
from dimension.planning.pipeline import make_plan
from dimension.planning.plan import Plan
from dimension.planning.staffing.delivery import Delivery, at_work, delivery
from dimension.planning.workforce.headcount import with_fte
from dimension.planning.workforce.wages import paid_hours


@contextmanager
def _naming(case: Case) -> Iterator[None]:
    try:
        yield
    except DimensionError as error:
        raise type(error)(f"--what-if {brief(case.name)}: {error.message}", field="what_if") from None


def case_workloads(base: Workload, rebuild: Callable[..., Workload]) -> list[Workload]:
    """Check every case, so that a mistake in one is refused before anything is solved."""
    found = []
    for case in base.options.what_if or ():
        with _naming(case):
            own = changed(base, case, rebuild)
            found.append(checked(own, choose_solver(own.scenario, own.model)[0], own.targets))
    return found


def _with_people(plan: Plan) -> Plan:
    if "today" in plan.evidence:  # The rest of one day says nothing of a week's headcount.
        return plan
    with suppress(InputError):  # Rows that cannot be told apart by day give no headcount.
        if plan.model.staffed and "server_hours" in plan.decision and "fte" not in plan.decision:
            return with_fte(plan)
    return plan


def _totals(plan: Plan) -> dict[str, Any]:
    found = {name: plan.decision.get(name) for name in ("peak_servers", "total_servers")}
    if plan.model.staffed:
        found |= {"server_hours": plan.decision.get("server_hours"), "paid_hours": paid_hours(plan)}
    found |= {name: plan.decision.get(name) for name in ("fte", "wages", "extra_hours", "extra_wages")}
    found["short_hours"] = plan.evidence.get("roster", {}).get("short_hours")
    listed: Any = plan.evidence.get("upgrades", {})
    found |= {name: listed.get(name) for name in ("add", "cost")}
    found["users_helped"] = listed.get("budget", {}).get("users_helped")
    return {name: value for name, value in found.items() if value is not None}


def _service(plan: Plan, staffed: Plan) -> dict[str, Any]:
    """Return what the staff or the equipment of `staffed` delivers in `plan`."""
    if plan.kind is PlanKind.DATA_CELLS:
        measures = Measures.of(plan.solution.measures)
        return {"measures": measures, "rows_overloaded": short_with_steps_of(staffed, plan)}
    staff = at_work(staffed, plan.shrinkage)
    if plan.kind is PlanKind.UPGRADES:  # Each list has its own order.
        staff = (
            staff.set_axis(staffed.table.row_numbers).reindex(plan.table.row_numbers).reset_index(drop=True)
        )
    # A roster is the same in every case, and each plan has simulated it already.
    roster: Any = plan.evidence.get("roster")
    found = Delivery(roster.get("measures", {})) if roster else delivery(plan, staff)
    level = {name: found.measures[name] for name in ("service_level",) if name in found.measures}
    return {
        **level,
        "measures": Measures.nested(plan.model, found.measures),
        "rows_overloaded": found.overloaded,
    }


def _today(plan: Plan) -> Record:
    return Record.of({name: found for name, found in plan.evidence.items() if name == "today"})


def _difference(own: Mapping[str, Any], base: Mapping[str, Any]) -> CaseTotals:
    names = [name for name in CaseTotals.__annotations__ if name in own and name in base]
    return CaseTotals.of({name: round(own[name] - base[name], 9) for name in names})


def _base_staff(base: Plan, case: Plan) -> dict[str, Any]:
    """The people are the same, but their hours are paid and counted as the case says."""
    totals = {name: value for name, value in _totals(base).items() if not name.startswith("extra_")}
    if "short_hours" in totals:
        totals["short_hours"] = case.evidence["roster"]["short_hours"]
    if case.options.wage is not None:
        totals["wages"] = round(case.options.wage * totals["paid_hours"], 6)
    if "fte" in totals:
        weeks: list[Any] = [plan.evidence["headcount"]["paid_hours"] for plan in (base, case)]
        totals["fte"] *= weeks[0] / weeks[1]
    return totals | _service(case, base)


def with_what_ifs(plan: Plan, workloads: Sequence[Workload]) -> Plan:
    if not workloads:
        return plan
    base, entries = _with_people(plan), []
    warnings = [note for note in base.warnings if note not in plan.warnings]
    figures = _totals(base) | _service(base, base)
    with feedback.progress("What-ifs planned", len(workloads)) as advance:
        for case, workload in zip(plan.options.what_if or (), workloads, strict=True):
            with _naming(case):
                made = _with_people(make_plan(workload))
                own, kept = (
                    _totals(made) | _service(made, made),
                    _base_staff(base, made),
                )
            named = {"name": case.name, "changes": Named.of({k: str(v) for k, v in case.changes.items()})}
            beside = {
                "difference": _difference(own, figures),
                "base_staff": BaseStaff.of(kept, {"difference": _difference(kept, figures)}),
            }
            entries.append(WhatIf.of(named, own, beside, _today(made)))
            new = [note for note in made.warnings if note not in base.warnings]
            aims = {target.measure for target in made.targets}
            new += [note for note in made.model.caveats(aims) if note not in base.model.caveats(aims)]
            if own == figures and kept.items() <= own.items() and _today(made) == _today(base):
                new.append("It changes nothing in this plan.")
            warnings += [f"What-if {brief(case.name)}: {note}" for note in new]
            advance(1)
    evidence: dict[str, Any] = {"base_case": CaseService.of(figures, _today(base)), "what_ifs": entries}
    return replace(plan, evidence={**plan.evidence, **evidence}).warned(*warnings)
