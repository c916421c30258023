"""The page of `size`."""

from collections.abc import Mapping
from typing import Any

from dimension.models.base import Model
from dimension.reporting.document import Axis, Block, Chart, Document, Mark, Section, Series, Table
from dimension.reporting.pages import shared
from dimension.reporting.words import (
    NOTHING,
    bound_words,
    counted,
    figure,
    kind_of,
    label_of,
    listed,
    percent,
    sentence,
    target_words,
    value_of,
)
from dimension.search.answer import Answer
from dimension.search.evaluate import predicted
from dimension.search.sensitivity import neighbors


def _headline(answer: Answer, model: Model) -> str:
    decision = answer.decision
    if not decision["servers"]:
        return f"There is no traffic, so no {model.server_word}s are needed."
    goals = listed(target_words(model, target) for target in answer.targets)
    words = f"You need {shared.staffing_words(model, decision)} to keep {goals}"
    if shrinkage := getattr(model, "shrinkage", None):
        exact = figure(decision["scheduled_fractional"], len(str(decision["scheduled"])) + 2)
        words += f"; with {percent(shrinkage, 5)} shrinkage, schedule {decision['scheduled']:,}"
        words += f" ({exact} before rounding up)" * (
            decision["scheduled"] != decision["scheduled_fractional"]
        )
    return words + "."


def evidence_section(answer: Answer, model: Model) -> Section:
    columns = [(answer.decision, answer.measures)]
    if below := answer.evidence.get("one_below"):
        columns.append((below, below["measures"]))
    names = list(dict.fromkeys([*shared.lead_measures(model, answer.targets), *model.measure_names()]))[:14]
    rows = [
        [
            sentence(label_of(model, name)),
            listed(bound_words(model, target) for target in answer.targets if target.measure == name),
            *(shared.judged_value(model, answer.targets, name, measures) for _, measures in columns),
        ]
        for name in names
    ]
    header = ["Measure", "Target", *(shared.staffing_words(model, counts) for counts, _ in columns)]
    blocks: list[Block] = [Table(header, rows, marked=[k for k, row in enumerate(rows) if row[1]])]
    if below and not below["stable"]:
        blocks.append(f"With one {model.server_word} fewer the backlog grows without end.")
    for name, value in answer.decision.items():
        if name in model.fields() and getattr(model, name) is None:
            blocks.append(f"The {label_of(model, name)} was left open and chosen as {value}.")
    return Section("The evidence", blocks)


def _verdict(model: Model, servers: int, entry: Mapping[str, Any]) -> str:
    gap = entry["servers"] - servers
    if not gap:
        return "the same" if entry["meets_targets"] else "misses the target"
    if gap > 0 and entry["meets_targets"] is False:
        return f"{counted(gap, model.server_word)} more, yet misses"
    return f"{counted(abs(gap), model.server_word)} too {'few' if gap < 0 else 'many'}"


def classical_section(answer: Answer, model: Model) -> Section:
    rows = []
    for entry in answer.baselines.values():
        if entry["servers"] is None:
            rows.append([entry["label"], NOTHING, NOTHING, NOTHING, "has no answer to these targets"])
            continue
        delivered = entry["delivered"]
        spoken = [target for target in answer.targets if target.measure in entry["predicted"]]
        missed = [target for target in answer.targets if delivered and not target.holds(delivered)]
        name = (missed or spoken or answer.targets)[0].measure
        really = (
            NOTHING
            if entry["stable"] is None
            else shared.judged_value(model, answer.targets, name, delivered)
        )
        promise = f"{label_of(model, name)} {value_of(model, name, entry['predicted'].get(name))}"
        verdict = _verdict(model, answer.decision["servers"], entry)
        rows.append([entry["label"], shared.staffing_words(model, entry), promise, really, verdict])
    header = ["Formula", "Would choose", "And promise", "Really gives", "Verdict"]
    return Section("What the classical formulas would choose", [Table(header, rows)] if rows else [])


def _charts(answer: Answer, model: Model) -> Section:
    assert answer.solver is not None
    servers = answer.decision["servers"]
    others = [entry["servers"] for entry in answer.baselines.values() if entry["servers"]]
    nearby = neighbors(model, answer.solver, servers, [servers, *others])
    counts = [count for count, _, _ in nearby]
    formulas = [
        (baseline.label, [predicted(baseline, twin) for _, twin, _ in nearby])
        for baseline in answer.solver.baselines(model).values()
    ]
    charts: list[Block] = []
    for name in shared.lead_measures(model, answer.targets)[:3]:
        values = [(measures or {}).get(name) for _, _, measures in nearby]
        series = [Series("this model", counts, values, "marked")]
        series += [
            Series(f"{label} says", counts, [entry.get(name) for entry in said])
            for label, said in formulas
            if any(name in entry for entry in said)
        ]
        marks = [Mark(shared.staffing_words(model, answer.decision), servers, answer.measures[name])]
        marks += [Mark("target", y=target.value) for target in answer.targets if target.measure == name]
        known = [value for value in values if value is not None]
        falls = model.measure_names()[name].with_more_servers == "falls"
        y = Axis(label_of(model, name), kind_of(model, name), log=falls and max(known) > 30 * min(known) > 0)
        caption = f"{sentence(y.label)} against the number of {model.server_word}s."
        charts.append(Chart(caption, Axis(f"{model.server_word}s", "count"), y, series, marks))
    return Section(f"With more or fewer {model.server_word}s", charts)


def build(answer: Answer, full: bool) -> Document:
    model = answer.model
    assert model is not None
    sections = []
    if answer.decision["servers"]:
        sections = [evidence_section(answer, model), classical_section(answer, model)]
        if full:
            sections += [_charts(answer, model), shared.sensitivity_section(answer, model, resize=True)]
            sections.append(shared.system_section(model))
    return Document(f"How many {model.server_word}s are needed", _headline(answer, model), sections)
