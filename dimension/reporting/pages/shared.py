"""Parts that several pages use."""

from collections.abc import Mapping, Sequence
from typing import Any

from dimension.models.base import Model
from dimension.objectives.targets import Target, all_hold
from dimension.reporting.document import Block, Section, Table
from dimension.reporting.words import (
    NOTHING,
    counted,
    label_of,
    sentence,
    show,
    value_against,
    value_of,
)
from dimension.search.answer import Answer
from dimension.search.sensitivity import variations

_DESCRIBED = (
    "handle_time",
    "patience",
    "redial",
    "redial_time",
    "waiting_places",
    "answer_within",
    "shrinkage",
)
_FIELD_WORDS = {
    "arrival_rate": "fresh calls",
    "erlangs": "traffic",
    "rates": "arrival rates",
    "arrivals": "arrival rates",
    "generator": "pace of switching",
    "redial": "chance of a redial",
    "redial_time": "time before a redial",
    "answer_within": "service level counts answers within",
    "handover_rate": "handovers",
}


def field_words(model: Model, name: str) -> str:
    return _FIELD_WORDS.get(name) or label_of(model, name)


def staffing_words(model: Model, counts: Mapping[str, Any]) -> str:
    """Such as '32 channels (1 guard)'."""
    words = counted(counts["servers"], model.server_word)
    name = model.reserve[0] if model.reserve else ""
    return f"{words} ({counts[name]} {name})" if counts.get(name) else words


def judged_value(
    model: Model, targets: Sequence[Target], name: str, measures: Mapping[str, Any] | None
) -> str:
    """A measure's value, marked if it misses a target."""
    if measures is None:
        return "unstable"
    value, own = measures.get(name), [target for target in targets if target.measure == name]
    if value is None or not own:
        return value_of(model, name, value)
    missed = [target for target in own if not target.holds({name: value})]
    return value_against(model, (missed or own)[0], value) + " (miss)" * bool(missed)


def lead_measures(model: Model, targets: Sequence[Target]) -> list[str]:
    return list(dict.fromkeys(target.measure for target in targets)) or [next(iter(model.measure_names()))]


def system_section(model: Model) -> Section:
    """The main inputs in words."""
    numbers = {name: value for name, value in model.numbers().items() if "." not in name}
    rows = [
        [sentence(field_words(model, name)), value_of(model, name, numbers[name])]
        for name in ("arrival_rate", "handover_rate", *_DESCRIBED)
        if name in numbers and (numbers[name] or name in ("arrival_rate", "waiting_places"))
    ]
    if (load := model.offered_load()) is not None:
        rows.insert(0, ["Traffic", f"{show(load)} erlangs"])
    return Section("The system", [Table(["Input", "Value"], rows)] if rows else [])


def sensitivity_section(answer: Answer, model: Model, *, resize: bool) -> Section:
    assert answer.solver is not None
    targets, word = answer.targets, model.server_word
    found, complete = variations(model, answer.solver, targets if resize else ())
    if not found:
        return Section("If the inputs are off", [])
    names = lead_measures(model, targets)[:2]
    header = ["If this is off", *(sentence(label_of(model, name)) for name in names)]
    rows = [["As given", *(judged_value(model, targets, name, answer.measures) for name in names)]]
    for entry in found:
        change = f"{sentence(field_words(model, entry.field))} {entry.factor - 1:+.0%}"
        values = [
            judged_value(model, targets, name, entry.measures) if entry.measures else "no answer"
            for name in names
        ]
        rows.append([change, *values])
    blocks: list[Block] = ["Each row changes one input and keeps the others."]
    if resize:
        servers = answer.decision["servers"]
        header.append(sentence(f"{word}s needed"))
        for row, needed in zip(rows, [servers, *(entry.servers for entry in found)], strict=True):
            row.append(
                NOTHING
                if needed is None
                else f"{needed:,}" + f" ({needed - servers:+,})" * (needed != servers)
            )
        missing = sum(not (entry.measures and all_hold(targets, entry.measures)) for entry in found)
        blocks = [
            f"Each row changes one input and keeps the {counted(servers, word)}. "
            f"A target is then missed in {missing} of {len(found)} cases."
        ]
    unfinished = [] if complete else ["The other inputs were left out, because each takes long to solve."]
    return Section("If the inputs are off", [*blocks, Table(header, rows, marked=[0]), *unfinished])
