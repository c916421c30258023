"""This part sets a plan's totals beside those of the classical plans and the actual staffing."""

from dimension.commands.results.parts import Measures
from dimension.reporting.document import Block, Section, Table
from dimension.reporting.pages import shared
from dimension.reporting.pages.plan.view import PlanView
from dimension.reporting.words import (
    counted,
    label_of,
    listed,
    percent,
    sentence,
    show,
    tenths,
    value_of,
)


def sections(view: PlanView, full: bool) -> list[Section]:
    result, model, word = view.result, view.model, view.model.server_word
    total = "server_hours" if view.by_hours else "total_servers"
    whole = result.evidence.get("whole", result.decision)
    plans = {"This plan": result.decision} | (
        {f"In whole {word}s": whole} if "whole" in result.evidence else {}
    )
    plans |= {entry.label: entry for entry in result.baselines.values()}
    if actual := result.evidence.get("actual"):
        plans["Actual staffing" if model.staffed else "Installed now"] = actual
    rows = []
    for label, entry in plans.items():
        if total in entry:
            gap = entry[total] / whole[total] - 1 if whole[total] else 0.0
            own = entry is result.decision or entry is whole
            against = ("+" if gap > 0 else "") + percent(gap, 2)
            compared = ["", "", ""] if own else [against, show(entry["rows_short"]), show(entry["rows_over"])]
            cost = [show(entry.get("cost"))] if "cost" in result.decision else []
            rows.append([label, tenths(entry[total]), *cost, show(entry["peak_servers"]), *compared])
    header = [
        "Plan",
        sentence(f"{word}-hours" if total == "server_hours" else f"{word}s"),
        *(["Cost"] if "cost" in result.decision else []),
        "Peak",
        "Against this plan",
    ]
    blocks: list[Block] = [Table([*header, "Rows with too few", "Rows with too many"], rows, marked=[0])]
    if "cost" in result.decision:
        blocks.append(
            "The cost is each group's agent-hours times its cost. Apart, every queue meets the overall targets too. "
            "Pooled is one queue with the average habits, for which every agent has every skill."
        )
    if "whole" in result.evidence:
        rounded = (
            f", which would schedule {counted(round(whole.scheduled_hours, 1), 'hour')}"
            if view.by_hours
            else ""
        )
        blocks.append(f"The comparisons and measures are for whole {word}s{rounded}.")
    if total == "total_servers" and view.start is not None:
        blocks.append(f"Each {view.place_word} is counted at its busiest.")
    if "interval_servers" in view.rows:
        blocks.append("Too few and too many are counted against sizing each interval alone.")
    elif "unrefined_servers" in view.rows:
        blocks.append("Too few and too many are counted against sizing each interval alone, before refining.")
    names = [name for name in shared.lead_measures(model, result.targets) if name in result.measures]

    def facts(measures: Measures) -> str:
        return listed(
            f"{label_of(model, name)} {value_of(model, name, measures.get(name))}" for name in names
        )

    if names:
        blocks.append(f"Averaged over all calls, this plan gives {facts(result.measures)}.")
    if actual:
        missed = f"What was there misses a target in {counted(actual['rows_missing_targets'], 'row')}"
        if actual["rows_unstable"]:
            missed += f"; in {actual['rows_unstable']:,} it is overloaded, and the backlog grows without end"
        elif names and actual["measures"]:
            missed += f"; averaged over all calls, it gives {facts(actual['measures'])}"
        blocks.append(missed + ".")
    return [Section("Totals", blocks)]
