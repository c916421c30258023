"""Build the page of `size --for`."""

from collections.abc import Mapping
from dataclasses import replace

from dimension.commands.size_for import SizeForResult
from dimension.models.digits import either_side
from dimension.reporting.document import Axis, Block, Chart, Document, Figure, Mark, Section, Series, Table
from dimension.reporting.labels import axis_of, kind_of, label_of, target_words, value_of
from dimension.reporting.pages import shared
from dimension.reporting.pages.burst import burst_section
from dimension.reporting.words import NOTHING, counted, duration, in_full, listed, sentence
from dimension.search.response import Response

_NOUNS = {
    "waiting_places": "waiting place",
    "lines": "line",
    "guard": "guard channel",
    "erlangs": "erlang",
    "preambles": "preamble",
    "devices": "device",
}
_NAMES = {
    "answer_within": "wait",
    "redial": "chance of a redial",
    "patience": "mean patience",
    "concurrency": "chats at once",
    "guard": "guard channels",
    "callback": "share who take a callback",
    "callback_queue": "callers waiting before a callback is offered",
    "max_attempts": "attempts",
    "reconnect": "chance of ringing again",
    "served_within": "time",
    "max_users": "connected users allowed",
}
_EXTREMES = {"time": ("shortest", "longest"), "count": ("smallest", "largest")}


def _calls(rate: float, seconds: float) -> str:
    return in_full(float(f"{rate * seconds:.15g}"))


def _amount(result: SizeForResult, value: float | None) -> str:
    """Format a value of the unknown with its unit, such as '26.43 erlangs'."""
    if value is None:
        return NOTHING
    model, path = result.model, result.path
    if result.interval:
        return f"{_calls(value, result.interval)} in {duration(result.interval)}"
    if path in _NOUNS:
        return f"{in_full(value)} {_NOUNS[path]}{'' if value == 1 else 's'}"
    return in_full(value, kind_of(model, path), model.time_unit)


def _cautious(result: SizeForResult, value: float) -> float:
    """Shorten a value toward the side on which the targets hold."""
    kind = kind_of(result.model, result.path)
    return either_side(value, kind, result.model.time_unit, period=result.interval)[not result.is_largest]


def _name(result: SizeForResult) -> str:
    return _NAMES.get(result.path) or label_of(result.model, result.path)


def _quantity(result: SizeForResult) -> str:
    is_counted = result.path in _NOUNS or kind_of(result.model, result.path) == "count"
    return f"number of {_name(result)}" if is_counted else _name(result)


def _headline(result: SizeForResult) -> str:
    model, path, value = result.model, result.path, result.printed.value
    goals = listed(target_words(model, target) for target in result.targets)
    if path in ("answer_within", "served_within"):
        goals = goals.replace(f" within {value_of(model, path, model.value_at(path))}", "")
    team = shared.staffing_words(model, result.decision) if "servers" in result.decision else "this system"
    if path == model.sized and not result.is_largest:
        amount = _amount(result, value)
        return f"You need {amount if path in _NOUNS else f'a {_name(result)} of {amount}'} to keep {goals}."
    if model.sized not in ("servers", path):
        team = shared.sized_words(model)
    if path in model.reserved():
        team = counted(result.decision.servers, model.server_word)
    if result.is_largest and path in ("arrival_rate", "erlangs", "traffic", "devices"):
        traffic = _amount(result, value)
        if path == "arrival_rate":
            traffic = f"{in_full(value)} fresh calls in a unit of time"
            if result.interval:
                traffic = f"{_calls(value, result.interval)} fresh calls in {duration(result.interval)}"
            elif model.time_unit:
                traffic = f"{_calls(value, 3600)} fresh calls an hour ({_calls(value, 1800)} a half hour)"
        return sentence(f"{team} can take up to {traffic} and keep {goals}.")
    if not result.is_largest and path in _NOUNS:
        amount = _amount(result, value)
        if path == "waiting_places":
            amount += f" ({value + result.decision.servers:,} lines in all)"
        return f"With {team}, you need {amount} to keep {goals}."
    extreme = _EXTREMES.get(kind_of(model, path), ("lowest", "highest"))[result.is_largest]
    return f"With {team}, the {extreme} {_quantity(result)} that keeps {goals} is {_amount(result, value)}."


def _evidence(result: SizeForResult) -> Section:
    columns: list[tuple[str, Mapping[str, float] | None]] = [
        (_amount(result, result.printed.value), result.printed.measures)
    ]
    if beyond := result.evidence.get("one_below") or result.evidence.get("one_above"):
        columns.append((_amount(result, beyond[result.path]), beyond.measures))
    return Section("The evidence", [shared.evidence_table(result.model, result.targets, columns)])


def _classical(result: SizeForResult) -> Section:
    model, rows = result.model, []
    for entry in result.baselines.values():
        if entry[result.path] is None:
            continue
        verdict = {True: "meets the targets", False: "misses", None: NOTHING}[entry.meets_targets]
        value = _cautious(result, entry[result.path])
        if value in (result.printed.value, _cautious(result, result.decision[result.path])):
            value, verdict = result.printed.value, "the same"
        outcome = shared.promise_and_outcome(model, result.targets, entry)
        rows.append([entry.label, _amount(result, value), *outcome, verdict])
    header = ["Formula", "Would choose", "And promise", "Really gives", "Verdict"]
    return Section("What the classical formulas would choose", [Table(header, rows)] if rows else [])


def _charts(result: SizeForResult, around: Response) -> Section:
    model, path, value = result.model, result.path, result.printed.value
    x = Axis(_name(result), kind_of(model, path))
    charts: list[Block] = []
    for name in shared.lead_measures(model, result.targets)[:3] if len(around.values) > 1 else []:
        series = Series("this model", around.values, [entry.get(name) for entry in around.measures], "marked")
        marks = [Mark(_amount(result, value), value, result.printed.measures[name])]
        marks += [Mark("target", y=target.value) for target in result.targets if target.measure == name]
        y = axis_of(model, name)
        charts.append(Chart(f"{sentence(y.label)} against {x.label}.", x, y, [series], marks))
    return Section("Around the answer", charts)


def _variations(result: SizeForResult, around: Response) -> Section:
    model = result.model
    rows = [["As given", _amount(result, result.printed.value)]]
    rows += [
        [f"{sentence(shared.field_words(model, field))} {factor - 1:+.0%}", _amount(result, found)]
        for field, factor, found in around.variations
    ]
    header = ["If this is off", sentence(_name(result))]
    blocks: list[Block] = [
        "Each row changes one input and finds the answer again.",
        Table(header, rows, marked=[0]),
    ]
    if not around.complete:
        blocks.append("The other inputs were left out, because each takes long to solve.")
    return Section("If the inputs are off", blocks if around.variations else [])


def _system(result: SizeForResult) -> Section:
    """Describe the other inputs. That table rounds to the nearest, which may put the answer past a target."""
    section = shared.system_section(result.printed.model or result.model)
    found = sentence(shared.field_words(result.model, result.path))
    tables = [block for block in section.blocks if isinstance(block, Table)]
    return replace(
        section, blocks=[replace(t, rows=[row for row in t.rows if row[0] != found]) for t in tables]
    )


def build(result: SizeForResult) -> Document:
    sections = [_classical(result), _evidence(result)]
    if result.response:
        sections += [_charts(result, result.response), _variations(result, result.response)]
        sections += [burst_section({"": result.course}, result.model.time_unit), _system(result)]
    title = f"The {_quantity(result)} at which the targets just hold"
    found = Figure(sentence(_name(result)), _amount(result, result.printed.value))
    figures = [found, *shared.measure_figures(result.model, result.targets, result.printed.measures, 3)]
    return Document(title, _headline(result), sections, figures=figures)
