"""The page of `evaluate`."""

from typing import Any

from dimension.models.base import Model
from dimension.reporting.document import Axis, Block, Bullets, Chart, Document, Section, Series, Table
from dimension.reporting.pages import shared
from dimension.reporting.words import (
    figure,
    interval_words,
    label_of,
    listed,
    sentence,
    show,
    target_words,
    value_of,
)
from dimension.search.answer import Answer
from dimension.search.evaluate import predicted
from dimension.search.sensitivity import neighbors

_MOST_POINTS = 400


def _headline(answer: Answer, model: Model) -> str:
    known = [name for name in model.measure_names() if answer.measures.get(name) is not None]
    names = list(dict.fromkeys([*(target.measure for target in answer.targets), *known[:2]]))[:3]
    facts = listed(
        f"{label_of(model, name)} {value_of(model, name, answer.measures[name])}" for name in names
    )
    opening = (
        f"With {shared.staffing_words(model, answer.decision)}, expect"
        if "servers" in answer.decision
        else "Expect"
    )
    verdict = ""
    if answer.targets:
        missed = [
            t
            for t, entry in zip(answer.targets, answer.evidence["targets"], strict=True)
            if not entry["holds"]
        ]
        verdict = (
            f"; that misses {listed(target_words(model, t) for t in missed)}"
            if missed
            else "; every target is met"
        )
    return f"{opening} {facts}{verdict}."


def _measures(answer: Answer, model: Model) -> Section:
    names = list(model.measure_names())
    formulas = [entry for entry in answer.baselines.values() if any(name in entry for name in names)]
    header = ["Measure", "This model", *(entry["label"] for entry in formulas)]
    rows = [
        [
            sentence(label_of(model, name)),
            shared.judged_value(model, answer.targets, name, answer.measures),
            *(value_of(model, name, entry.get(name)) for entry in formulas),
        ]
        for name in names
    ]
    if answer.intervals:
        header.insert(2, "Confidence interval")
        for row, name in zip(rows, names, strict=True):
            row.insert(2, interval_words(model, name, answer.intervals.get(name)))
    blocks: list[Block] = [Table(header, rows)]
    blocks += [
        f"{entry['label']} has no answer here: to it, this system is overloaded or too large."
        for entry in answer.baselines.values()
        if set(entry) == {"label"}
    ]
    blocks += [
        f"{entry['label']}: its largest gap from the exact law of the orbit (the Kolmogorov distance) is "
        f"{figure(entry['distance'], 3)}."
        for entry in answer.baselines.values()
        if entry.get("distance") is not None
    ]
    blocks += [
        f"The {label_of(model, name)} was left open and chosen as {value}."
        for name, value in answer.decision.items()
        if name in model.fields() and getattr(model, name) is None
    ]
    return Section("Measures", blocks)


def _detail(model: Model, name: str, value: float) -> str:
    return show(value, "rate" if name.endswith("rate") else "number", model.time_unit)


def _details(answer: Answer, model: Model) -> Section:
    """Further results: single numbers and short lists here, the rest in the JSON."""
    items, long = [], []
    for name, value in answer.measures.items():
        if name in model.measure_names():
            continue
        words = name.replace("_", " ")
        if isinstance(value, int | float):
            items.append(f"{sentence(words)}: {show(value)}")
        elif isinstance(value, dict) and all(isinstance(entry, int | float) for entry in value.values()):
            items.append(
                f"{sentence(words)}: "
                + ", ".join(f"{k.replace('_', ' ')} {_detail(model, k, v)}" for k, v in value.items())
            )
        elif (
            isinstance(value, list | tuple)
            and len(value) <= 12
            and all(isinstance(v, float | None) for v in value)
        ):
            items.append(f"{sentence(words)}: {', '.join(map(show, value))}")
        elif value is not None:
            long.append(words)
    blocks: list[Block] = [Bullets(items)] if items else []
    return Section("Further results", blocks + [f"--json also gives: {listed(long)}."] * bool(long))


def _orbit(answer: Answer) -> Section:
    import numpy as np

    laws: dict[str, Any] = {"exact": answer.for_report["orbit"]}
    laws |= {
        answer.baselines[name]["label"]: law for name, law in answer.for_report["approximate_orbits"].items()
    }
    laws = {label: law for label, law in laws.items() if law is not None and len(law) > 1}
    if not laws:
        return Section("", [])
    ends = [np.searchsorted(np.cumsum(law), (1e-5, 0.999)) for law in laws.values()]
    low, high = min(end[0] for end in ends), max(5, *(end[1] for end in ends))
    series = []
    for label, law in laws.items():
        sizes = np.arange(low, min(high + 1, len(law)), 1 + (high - low) // _MOST_POINTS)
        series.append(Series(label, sizes, law[sizes], "marked" if len(sizes) < 40 else "line"))
    # An orbit that is nearly always empty would flatten the rest of the curve.
    spiked = any(law[0] > 10 * law[1:].max() > 0 for law in laws.values())
    axes = Axis("customers waiting to retry", "count"), Axis("share of the time", "share", log=spiked)
    return Section(
        "The backlog of retries", [Chart("How often each number of customers waits to retry.", *axes, series)]
    )


def _by_servers(answer: Answer, model: Model) -> Section:
    assert answer.solver is not None
    servers, name = answer.decision.get("servers"), shared.lead_measures(model, answer.targets)[0]
    if not servers or model.measure_names()[name].with_more_servers is None:
        return Section("", [])
    nearby = neighbors(model, answer.solver, servers, [servers])
    counts = [count for count, _, _ in nearby]
    curves = {"this model": [measures or {} for _, _, measures in nearby]}
    for baseline in answer.solver.baselines(model).values():
        curves[f"{baseline.label} says"] = [predicted(baseline, twin) for _, twin, _ in nearby]
    series = [
        Series(
            label, counts, [entry.get(name) for entry in said], "marked" if label == "this model" else "line"
        )
        for label, said in curves.items()
        if any(name in entry for entry in said)
    ]
    y = Axis(label_of(model, name), model.measure_names()[name].kind)
    chart = Chart(
        f"{sentence(y.label)} against the number of {model.server_word}s.",
        Axis(f"{model.server_word}s", "count"),
        y,
        series,
    )
    return Section(f"With more or fewer {model.server_word}s", [chart])


def build(answer: Answer, full: bool) -> Document:
    model = answer.model
    assert model is not None
    sections = [_measures(answer, model), _details(answer, model)]
    if answer.rows is not None:
        note = (
            f"The joint distribution has {len(answer.rows):,} states: save it with --out FILE.csv or --json."
        )
        sections.append(Section("Distribution", [note]))
    if full:
        sections += [_by_servers(answer, model), _orbit(answer)]
        sections += [shared.sensitivity_section(answer, model, resize=False), shared.system_section(model)]
    return Document("How this system performs", _headline(answer, model), sections)
