"""Build the page of `size` for groups that share the traffic."""

from dimension.commands.results.size import SizeResult
from dimension.reporting.document import Document, Section, Table
from dimension.reporting.labels import bound_words, heading_of, interval_words, target_words
from dimension.reporting.pages import parts, shared
from dimension.reporting.words import NOTHING, counted, figure, listed, percent, sentence


def _headline(result: SizeResult) -> str:
    model, decision = result.model, result.decision
    if not result.intervals:
        return f"There is no traffic, so {counted(decision.servers, model.server_word)} will do."
    own = parts.own_measures(model, result.targets)
    goals = [target_words(model, target) for target in result.targets if target.measure in own]
    if any(target.measure not in own for target in result.targets):
        goals.append("each type within its own targets")
    used = sum(count > 0 for count in decision.groups.values())
    words = (
        f"The best found is {counted(decision.servers, model.server_word)} in {counted(used, 'group')}, "
        f"at a cost of {figure(decision.cost, 6)}, to keep {listed(goals)}"
    )
    if shrinkage := model.share_away():
        words += f"; with {percent(shrinkage, 5)} shrinkage, schedule {decision.scheduled:,}"
    return f"{words}.{shared.callback_words(result)}"


def _comparison(result: SizeResult) -> Section:
    word, decision = result.model.server_word, result.decision
    rows = [["Best found", f"{decision.servers:,}", figure(decision.cost, 6), ""]]
    for entry in result.baselines.values():
        servers, cost = entry.servers, entry.get("cost")
        rows.append(
            [
                entry.label,
                NOTHING if servers is None else f"{servers:,}",
                NOTHING if cost is None else figure(cost, 6),
                f"{cost / decision.cost - 1:+.1%}" if cost and decision.cost else NOTHING,
            ]
        )
    table = Table(["Staffing", sentence(f"{word}s"), "Cost", "Against the best"], rows, marked=[0])
    note = (
        f"Apart, each queue meets its own and the overall targets with {word}s of the cheapest group that has its "
        f"skill. Pooled, every {word} has every skill, and has a cost only if some group does. Neither heeds bounds."
    )
    return Section("Beside no sharing and full sharing", [table, note])


def _overall(result: SizeResult) -> Section:
    model, targets = result.model, result.targets
    aims = {
        name: listed(bound_words(model, t) for t in targets if t.measure == name)
        for name in parts.own_measures(model, result.targets)
    }
    rows = [
        [
            heading_of(model, name),
            aim,
            shared.judged_value(model, targets, name, result.measures),
            interval_words(model, name, result.intervals.get(name)),
        ]
        for name, aim in aims.items()
        if aim or result.measures.get(name)
    ]
    table = Table(
        ["Measure", "Target", "All calls", "Interval"], rows, [k for k, row in enumerate(rows) if row[1]]
    )
    note = (
        f"These are from a check of {result.method.customers:,} customers on fresh random numbers. "
        "The search proves no optimum: another seed may find a slightly cheaper mix."
    )
    return Section("The evidence", [table, note])


def build(result: SizeResult, full: bool) -> Document:
    model, sections = result.model, []
    if result.intervals:
        apart = result.baselines["apart"].get("types")
        more = {"types": {"Apart": [f"{count:,}" for count in apart.values()]}} if apart else None
        by_type, by_group = parts.sections(result, full=full, more=more)
        sections = [by_group, _comparison(result), _overall(result), by_type]
    if result.sensitivity:
        sections += [shared.sensitivity_section(result, resize=False), shared.system_section(model)]
    return Document(f"How many {model.server_word}s each group needs", _headline(result), sections)
