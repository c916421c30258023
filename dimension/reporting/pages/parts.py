"""Show the measures of a model's parts, such as call types, in a table with a row for each part and in a chart."""

import re
from collections.abc import Mapping, Sequence

from dimension.commands.results.base import Result
from dimension.models.base import Model
from dimension.models.measures import Part
from dimension.models.sharing import shared_counts
from dimension.objectives.targets import Target
from dimension.reporting.document import Axis, Block, Chart, Section, Series, Table
from dimension.reporting.labels import bound_words, interval_words, label_of, shown_measures
from dimension.reporting.pages.shared import judged_value
from dimension.reporting.words import NOTHING, figure, listed, sentence, show

_MOST_MEASURES, _MOST_BARS = 3, 30
_SHORT_LABELS = {"abandoned": "abandoned", "lost": "never served", "asa": "speed of answer"}

Columns = Mapping[str, Sequence[str]]


def own_measures(model: Model, targets: Sequence[Target] = ()) -> list[str]:
    """Return the names of the whole system's measures."""
    of_parts = {part.key(name) for part in model.parts() for name in part.measures}
    return [name for name in shown_measures(model, targets) if name not in of_parts]


def path_words(model: Model, path: str) -> str:
    """Return a measure's or field's label, with a group's servers in plain words."""
    if shared_counts(model) and (
        found := re.fullmatch(r"groups\.(.+)\.(?:servers|trained_from\.(.+))", path)
    ):
        moved = f"moved from {found[2]} to" if found[2] else "in"
        return f"{model.server_word}s {moved} {found[1]}"
    return label_of(model, path)


def _value(result: Result, part: Part, name: str) -> float | None:
    return result.measures.get(part.group, {}).get(part.name, {}).get(name)  # type: ignore[no-any-return]


def _shown(result: Result, parts: Sequence[Part]) -> list[str]:
    """Return the measures with targets, then others that are not zero throughout."""
    names = list(dict.fromkeys(name for part in parts for name in part.measures))
    aimed = {target.measure.rpartition(".")[2] for target in result.targets}
    wanted = [name for name in names if name in aimed]
    others = [name for name in names if any(_value(result, part, name) for part in parts)]
    return list(dict.fromkeys([*wanted, *others]))[: max(_MOST_MEASURES, len(wanted))] or names[:1]


def _inputs(model: Model, parts: Sequence[Part]) -> Columns:
    """Return the skills and size of parts that are groups of servers, or the traffic of parts that they serve."""
    if (shared := shared_counts(model)) is None:
        return {}
    if not shared.paths()[0].startswith(parts[0].key("")):
        return {"Erlangs": [show(shared.alone[part.name].offered_load()) for part in parts]}
    servers = shared.values(model)
    return {
        "Skills": [skills_words(shared.serves[part.name]) for part in parts],
        sentence(f"{model.server_word}s"): [f"{servers[part.name]:,}" for part in parts],
        "Cost": [figure(shared.cost({part.name: servers[part.name]}), 6) for part in parts],
    }


def skills_words(skills: Sequence[str], most: int = 5) -> str:
    return (
        ", ".join(skills)
        if len(skills) <= most
        else f"{', '.join(skills[: most - 1])} +{len(skills) - most + 1}"
    )


def _table(result: Result, model: Model, parts: Sequence[Part], names: Sequence[str], more: Columns) -> Table:
    columns = {**_inputs(model, parts), **more}
    for name in names:
        label = next(part.measures[name].label for part in parts if name in part.measures)
        columns[sentence(_SHORT_LABELS.get(name, label))] = [
            judged_value(model, result.targets, key, {key: value})
            if (value := _value(result, part, name)) is not None and (key := part.key(name))
            else NOTHING
            for part in parts
        ]
        if name == names[0] and result.intervals and len(names) > 1:
            keys = [part.key(name) for part in parts]
            columns["Interval"] = [
                interval_words(model, key, result.intervals.get(key))
                if key in model.measure_names()
                else NOTHING
                for key in keys
            ]
        aims = [[t for t in result.targets if t.measure == part.key(name)] for part in parts]
        if any(aims):
            heading = "Target" if "Target" not in columns else f"Target for {label}"
            columns[heading] = [
                listed(bound_words(model, t).partition(" within")[0] for t in own) for own in aims
            ]
    rows = [[part.name, *cells] for part, *cells in zip(parts, *columns.values(), strict=True)]
    return Table([sentence(parts[0].group.removesuffix("s")), *columns], rows)


def _chart(result: Result, parts: Sequence[Part], name: str) -> list[Block]:
    parts = [part for part in parts if _value(result, part, name) is not None]
    if not 1 < len(parts) <= _MOST_BARS:
        return []
    about, noun = parts[0].measures[name], parts[0].group.removesuffix("s")
    labels = [part.name for part in parts]
    series = [Series(about.label, labels, [_value(result, part, name) for part in parts], "bars")]
    bounds = {target.measure: target.value for target in result.targets}
    if any(part.key(name) in bounds for part in parts):
        series.append(Series("target", labels, [bounds.get(part.key(name)) for part in parts], "points"))
    return [
        Chart(
            f"{sentence(about.label)} of each {noun}.",
            Axis(noun, "category"),
            Axis(about.label, about.kind),
            series,
        )
    ]


def sections(result: Result, *, full: bool, more: Mapping[str, Columns] | None = None) -> list[Section]:
    """Build a section for each kind of part. `more` has further columns, by the kind."""
    model, found = result.model, []
    assert model is not None
    for group in dict.fromkeys(part.group for part in model.parts()):
        parts = [part for part in model.parts() if part.group == group]
        names = _shown(result, parts)
        blocks: list[Block] = [_table(result, model, parts, names, (more or {}).get(group, {}))]
        blocks += _chart(result, parts, names[0]) if full else []
        found.append(Section(f"By {group.removesuffix('s')}", blocks))
    return found
