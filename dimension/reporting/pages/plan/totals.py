"""This part gives a plan's main figures, and sets its totals beside the classical plans and the actual staffing."""

from collections.abc import Mapping
from typing import Any

from dimension.reporting.document import Block, Figure, Section, Table
from dimension.reporting.labels import facts, heading_of, value_of
from dimension.reporting.pages.plan.view import PlanView
from dimension.reporting.words import counted, money, percent, sentence, show, tenths


def figures(view: PlanView) -> list[Figure]:
    result, decision, word = view.result, view.result.decision, view.model.server_word
    found = [Figure("Full-time equivalents", tenths(decision.fte))] if "fte" in decision else []
    if view.by_hours:
        paid = view.shifts.get("paid_hours", decision.scheduled_hours)
        more = "" if paid == decision.server_hours else f"{tenths(paid)} paid hours"
        peak = (
            ""
            if decision.peak_scheduled == decision.peak_servers
            else f"{decision.peak_scheduled:,} scheduled"
        )
        found.append(Figure(sentence(f"{word}-hours"), tenths(decision.server_hours), more))
        found.append(Figure(sentence(f"{word}s at the peak"), show(decision.peak_servers), peak))
    else:
        found.append(Figure(sentence(f"{word}s"), show(decision.total_servers)))
    if view.expected.get(view.lead) is not None:
        value, rush = (
            value_of(view.model, view.lead, own.get(view.lead)) for own in (view.expected, result.measures)
        )
        people = "with this roster" if "roster" in result.evidence else "with these shifts"
        more = people if view.counts_shifts else f"{rush} in a rush" if view.is_rush else ""
        found.append(Figure(f"{heading_of(view.model, view.lead)} to expect", value, more))
    if wages := result.evidence.get("wages"):
        found.append(
            Figure("Wages", money(decision.wages), f"{tenths(wages.hours)} hours at {money(wages.wage)}")
        )
    return found


def _service(view: PlanView) -> list[Block]:
    result, model = view.result, view.model
    if not (names := [name for name in view.aimed_at if name in view.expected]):
        return []
    expected = facts(model, view.expected, names)
    if "roster" in result.evidence:
        return []
    if view.counts_shifts:
        return [f"With the people on these shifts, and the calls as forecast, expect {expected}."]
    if not view.is_rush:
        return [f"Averaged over all calls, this plan gives {expected}."]
    told = f"If the calls come as forecast, expect {expected}."
    if names := [name for name in names if name in result.measures]:
        rush = result.evidence.assurance.demand_factor - 1
        told += (
            f" In a rush of {percent(rush, 2)} more, this plan gives {facts(model, result.measures, names)}."
        )
    return [told]


def _table(view: PlanView) -> Table:
    """Each total stands against the one that answers the same question."""
    result, word, plan = view.result, view.model.server_word, view.result.plan
    total = "server_hours" if view.by_hours else "total_servers"
    plans: dict[str, Mapping[str, Any]] = {"This plan": result.decision}
    if "whole" in result.evidence:
        plans[f"In whole {word}s"] = result.evidence.whole
    if view.is_adjusted and view.by_hours:
        alone = plan.interval_servers.astype(float)
        plans["Each interval alone"] = {
            total: (alone * view.rows["hours"]).sum(),
            "peak_servers": view.at_once(alone).max(),
        }
    *_, same = plans.values()
    formulas = {entry.label: entry for entry in result.baselines.values()}
    plans |= {
        f"Each interval, by {label}" if view.is_adjusted and not plan.shared else label: entry
        for label, entry in formulas.items()
    }
    if actual := result.evidence.get("actual"):
        plans["Actual staffing" if view.model.staffed else "Installed now"] = actual
    rows = []
    for label, entry in plans.items():
        if total in entry:
            gap, compared = round(entry[total] / same[total] - 1, 3) if same[total] else 0.0, ["", "", ""]
            if "rows_short" in entry:
                compared = [
                    ("+" if gap > 0 else "") + percent(gap, 2),
                    show(entry["rows_short"]),
                    show(entry["rows_over"]),
                ]
            cost = [show(entry.get("cost"))] if "cost" in result.decision else []
            rows.append([label, tenths(entry[total]), *cost, show(entry["peak_servers"]), *compared])
    unit = sentence(f"{word}-hours" if view.by_hours else f"{word}s")
    header = ["Plan", unit, *(["Cost"] if "cost" in result.decision else []), "Peak", "Difference"]
    faults = ("understaffed", "overstaffed") if view.model.staffed else ("undersized", "oversized")
    return Table([*header, *(sentence(f"{view.row_word}s {fault}") for fault in faults)], rows, marked=[0])


def sections(view: PlanView, full: bool) -> list[Section]:
    result, model, word = view.result, view.model, view.model.server_word
    if result.plan.required is not None:
        uses = (
            "The table gives the people, so nothing was sized. --shifts finds the cheapest shifts for them, "
            "--roster checks a roster against them, and `dimension roster` puts named people on shifts."
        )
        if "on_duty" in view.rows:
            return [Section("Service", _service(view))]
        return [Section("What this table is good for", [uses])]
    blocks: list[Block] = [*_service(view), _table(view)]
    if view.is_adjusted:
        how = (
            "meets its targets over the day" if result.plan.days else "was adjusted by simulating whole days"
        )
        blocks.append(
            f"This plan {how}. The others size or judge each interval alone, so they are compared with this "
            "model's answer to that question."
        )
    if "cost" in result.decision:
        blocks.append(
            "The cost is each group's agent-hours times its cost. Apart, every queue meets the overall targets too. "
            "Pooled is one queue with the average habits, for which every agent has every skill."
        )
    if whole := result.evidence.get("whole"):
        hours = counted(round(whole.get("scheduled_hours", 0), 1), "hour")
        rounded = f", which would schedule {hours}" if view.by_hours else ""
        blocks.append(f"The comparisons and measures are for whole {word}s{rounded}.")
    if not view.by_hours and view.start is not None:
        blocks.append(f"Each {view.place_word} is counted at its busiest.")
    if actual := result.evidence.get("actual"):
        missed = f"What was there misses a target in {counted(actual['rows_missing_targets'], view.row_word)}"
        names = [name for name in view.aimed_at if name in actual["measures"]]
        if actual["rows_unstable"]:
            missed += f"; in {actual['rows_unstable']:,} it is overloaded, and the backlog grows without end"
        elif names:
            missed += f"; averaged over all calls, it gives {facts(model, actual['measures'], names)}"
        blocks.append(missed + ".")
    return [Section("Totals", blocks)]
