"""The page of `plan`. It stays short for one day and for a year."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dimension.models.base import Model
from dimension.models.scenario import load
from dimension.objectives.targets import as_mapping
from dimension.reporting.document import Block, Bullets, Document, Section, Table
from dimension.reporting.pages import shared, size
from dimension.reporting.pages.plan_views import Plan
from dimension.reporting.words import (
    counted,
    figure,
    label_of,
    listed,
    percent,
    sentence,
    show,
    target_words,
    value_of,
)
from dimension.search import sizing
from dimension.search.answer import Answer
from dimension.search.plan.totals import at_once, peaks


def _by_hours(answer: Answer, model: Model) -> bool:
    return model.staffed and "server_hours" in answer.decision


def _headline(answer: Answer, plan: Plan) -> str:
    model, decision = plan.model, answer.decision
    goals = listed(target_words(model, target) for target in answer.targets)
    if _by_hours(answer, model):
        intervals = counted(decision["rows"] - decision["rows_without_plan"], "interval")
        words = (
            f"You need {counted(round(decision['server_hours'], 1), model.server_word + '-hour')} over {intervals}, "
            f"with {decision['peak_servers']:,} at the peak, to keep {goals}"
        )
        if decision["scheduled_hours"] != decision["server_hours"]:
            words += f"; with shrinkage, schedule {counted(round(decision['scheduled_hours'], 1), 'hour')}"
    else:
        planned = int(peaks(plan.table, plan.rows["servers"]).notna().sum())
        places = f" over {counted(planned, plan.place_word)}" * (plan.places > 1)
        words = f"You need {counted(decision['total_servers'], model.server_word)}{places} to keep {goals}"
    if left := decision["rows_without_plan"]:
        words += f" (this leaves out {counted(left, 'row')} that could not be planned)"
    return words + "."


def _totals(answer: Answer, plan: Plan) -> Section:
    model, word = plan.model, plan.model.server_word
    total = "server_hours" if _by_hours(answer, model) else "total_servers"
    plans = {"This plan": answer.decision} | {entry["label"]: entry for entry in answer.baselines.values()}
    if actual := answer.evidence.get("actual"):
        plans["Actual staffing" if model.staffed else "Installed now"] = actual
    rows = []
    for label, entry in plans.items():
        if total in entry:
            gap = entry[total] / answer.decision[total] - 1 if answer.decision[total] else 0.0
            own = entry is answer.decision
            compared = (
                ["", "", ""]
                if own
                else ["+" * (gap > 0) + percent(gap, 2), show(entry["rows_short"]), show(entry["rows_over"])]
            )
            rows.append([label, figure(round(entry[total], 1), 9), show(entry["peak_servers"]), *compared])
    header = [
        "Plan",
        sentence(f"{word}-hours" if total == "server_hours" else f"{word}s"),
        "Peak",
        "Against this plan",
    ]
    blocks: list[Block] = [Table([*header, "Rows with too few", "Rows with too many"], rows, marked=[0])]
    if total == "total_servers" and plan.start is not None:
        blocks.append(f"Each {plan.place_word} is counted at its busiest.")
    if "unrefined_servers" in plan.rows:
        blocks.append("Too few and too many are counted against sizing each interval alone, before refining.")
    names = [name for name in shared.lead_measures(model, answer.targets) if name in answer.measures]

    def facts(measures: Any) -> str:
        return listed(
            f"{label_of(model, name)} {value_of(model, name, measures.get(name))}" for name in names
        )

    if names:
        blocks.append(f"Averaged over all calls, this plan gives {facts(answer.measures)}.")
    if actual:
        missed = f"What was there misses a target in {counted(actual['rows_missing_targets'], 'row')}"
        if actual["rows_unstable"]:
            missed += f"; in {actual['rows_unstable']:,} it is overloaded, and the backlog grows without end"
        elif names and actual["measures"]:
            missed += f"; averaged over all calls, it gives {facts(actual['measures'])}"
        blocks.append(missed + ".")
    return Section("Totals", blocks)


def _busiest(answer: Answer, plan: Plan) -> list[Section]:
    """The evidence, the classical answers and the sensitivity, for the row that needs most."""
    position, model = answer.for_report["busiest"]
    if model is None:
        return []
    tables = {key: answer.inputs[key] for key in ("solver", "simulate") if key in answer.inputs}
    sized = sizing.size(load(model.to_mapping() | tables | {"targets": as_mapping(answer.targets)}, {}))
    assert sized.model is not None
    evidence = size.evidence_section(sized, sized.model)
    where = f"{plan.row_words(position)} has {show(model.offered_load())} erlangs. Sized on its own:"
    blocks = [sentence(where), *evidence.blocks, *size.classical_section(sized, sized.model).blocks]
    varied = shared.sensitivity_section(sized, sized.model, resize=True)
    return [
        Section("The busiest row", blocks),
        replace(varied, title=f"{varied.title} in the busiest row"),
        replace(shared.system_section(model), title="The inputs of the busiest row"),
    ]


def build(answer: Answer, full: bool) -> Document:
    assert answer.model is not None
    table = answer.for_report["table"]
    rows = answer.for_report["ours"].assign(
        hours=np.nan if table.length is None else table.length / 3600,
        at_once=at_once(table, answer.model, answer.for_report["ours"]["servers"]),
        staff=np.nan if table.staff is None else table.staff,
    )
    start = None if table.start is None else pd.Series(table.start.to_numpy())
    formulas = {
        f"{name}_servers": entry["label"]
        for name, entry in answer.baselines.items()
        if f"{name}_servers" in rows
    }
    plan = Plan(
        answer.model, table, rows, start, formulas, shared.lead_measures(answer.model, answer.targets)[0]
    )
    sections = [_totals(answer, plan)]
    if full:
        sections.append(Section("The plan in pictures", plan.charts()))
    if "periods" in answer.for_report:
        from dimension.reporting.pages import days

        sections += days.sections(answer, full)
    sections.append(plan.listing(full))
    if full:
        sections += _busiest(answer, plan)
    sections.append(Section("How the table was read", [Bullets(answer.evidence["reading"])]))
    title = "Staffing plan" if answer.model.staffed else f"{sentence(answer.model.server_word)} plan"
    return Document(title, _headline(answer, plan), sections)
