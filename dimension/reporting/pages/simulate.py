"""The page of `simulate`."""

from collections.abc import Mapping
from typing import Any

from dimension.models.base import Model
from dimension.reporting.document import Axis, Block, Chart, Document, Section, Series, Table
from dimension.reporting.pages import shared
from dimension.reporting.words import (
    interval_words,
    label_of,
    listed,
    percent,
    sentence,
    target_words,
    value_of,
)
from dimension.search.answer import Answer

VERDICTS = {True: "holds", False: "missed", None: "too close to call"}
_MOST_ORBITS, _MOST_ROWS = 6, 30


def run_words(method: Mapping[str, Any]) -> str:
    runs = f" in {method['replications']:,} independent runs" if method["replications"] > 1 else ""
    return (
        f"{method['customers']:,} customers were simulated{runs}, from seed {method['seed']}. "
        f"The {percent(method['confidence'], 5)} confidence intervals come from {method['intervals_by']}."
    )


def _headline(answer: Answer, model: Model) -> str:
    intervals = answer.intervals or {}
    telling = sorted(intervals, key=lambda name: not answer.measures[name])
    wanted = dict.fromkeys([*(target.measure for target in answer.targets), *telling])
    names = [name for name in wanted if name in intervals][:2]
    if answer.measures.get("growth"):
        names[1:] = ["growth"]
    facts = listed(
        f"{label_of(model, name)} {value_of(model, name, answer.measures[name])} "
        f"({interval_words(model, name, intervals[name])})"
        for name in names
    )
    staff = f" with {shared.staffing_words(model, answer.decision)}" if "servers" in answer.decision else ""
    return f"The simulation{staff} gives {facts}."


def _measures(answer: Answer, model: Model) -> Section:
    intervals = answer.intervals or {}
    rows = [
        [
            sentence(label_of(model, name)),
            value_of(model, name, value),
            interval_words(model, name, intervals.get(name)),
        ]
        for name, value in answer.measures.items()
    ]
    blocks: list[Block] = [Table(["Measure", "Estimate", "Confidence interval"], rows[:_MOST_ROWS])]
    if rows[_MOST_ROWS:]:
        blocks.append(f"--json gives {len(rows) - _MOST_ROWS} more measures.")
    return Section("Measures", [*blocks, run_words(answer.method)])


def _targets(answer: Answer, model: Model) -> Section:
    rows = [
        [sentence(target_words(model, target)), VERDICTS[entry["holds"]]]
        for target, entry in zip(answer.targets, answer.evidence.get("targets", ()), strict=True)
    ]
    return Section("Targets", [Table(["Target", "Verdict"], rows)] if rows else [])


def _trajectory(answer: Answer) -> Section:
    path = answer.for_report["trajectory"]
    orbits = sorted(path["orbits"], key=lambda orbit: -max(orbit[1]))[:_MOST_ORBITS]
    if not any(orbits[0][1]):
        return Section("", [])
    series = [
        Series(label, path["time"], sizes) for label, sizes in path["orbits"] if (label, sizes) in orbits
    ]
    chart = Chart(
        "The start of the run, from an empty system. A stable orbit keeps coming down; a growing one climbs.",
        Axis("time", "time"),
        Axis("customers waiting to retry", "count"),
        series,
    )
    return Section("The backlog of retries over time", [chart])


def build(answer: Answer, full: bool) -> Document:
    model = answer.model
    assert model is not None
    sections = [_measures(answer, model), _targets(answer, model)]
    if full:
        sections += [_trajectory(answer), shared.system_section(model)]
    return Document("What a simulation gives", _headline(answer, model), sections)
