"""This part sets a plan's totals beside those of the classical plans and the actual staffing."""

from dimension.reporting.document import Block, Section, Table
from dimension.reporting.labels import facts
from dimension.reporting.pages import shared
from dimension.reporting.pages.plan.view import PlanView
from dimension.reporting.words import counted, percent, sentence, show, tenths


def sections(view: PlanView, full: bool) -> list[Section]:
    result, model, word = view.result, view.model, view.model.server_word
    total = "server_hours" if view.by_hours else "total_servers"
    whole = result.evidence.get("whole", result.decision)
    plans = {"This plan": result.decision}
    if "whole" in result.evidence:
        plans[f"In whole {word}s"] = whole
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
    unit = sentence(f"{word}-hours" if view.by_hours else f"{word}s")
    header = ["Plan", unit, *(["Cost"] if "cost" in result.decision else []), "Peak", "Against this plan"]
    blocks: list[Block] = [Table([*header, "Rows with too few", "Rows with too many"], rows, marked=[0])]
    if "cost" in result.decision:
        blocks.append(
            "The cost is each group's agent-hours times its cost. Apart, every queue meets the overall targets too. "
            "Pooled is one queue with the average habits, for which every agent has every skill."
        )
    if "whole" in result.evidence:
        hours = counted(round(whole.get("scheduled_hours", 0), 1), "hour")
        rounded = f", which would schedule {hours}" if view.by_hours else ""
        blocks.append(f"The comparisons and measures are for whole {word}s{rounded}.")
    if total == "total_servers" and view.start is not None:
        blocks.append(f"Each {view.place_word} is counted at its busiest.")
    if "interval_servers" in view.rows:
        blocks.append("Too few and too many are counted against sizing each interval alone.")
    elif "unrefined_servers" in view.rows:
        blocks.append("Too few and too many are counted against sizing each interval alone, before refining.")
    names = [name for name in shared.lead_measures(model, result.targets) if name in result.measures]
    if names:
        blocks.append(f"Averaged over all calls, this plan gives {facts(model, result.measures, names)}.")
    if actual:
        missed = f"What was there misses a target in {counted(actual['rows_missing_targets'], 'row')}"
        if actual["rows_unstable"]:
            missed += f"; in {actual['rows_unstable']:,} it is overloaded, and the backlog grows without end"
        elif names and actual["measures"]:
            missed += f"; averaged over all calls, it gives {facts(model, actual['measures'], names)}"
        blocks.append(missed + ".")
    return [Section("Totals", blocks)]
