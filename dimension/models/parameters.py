"""Handle the named numbers that a model's formulas use: read them, tell which are whole, and find their paths."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from dimension.errors import brief, unknown
from dimension.models import matrices
from dimension.models.base import Model
from dimension.models.formula import COMPARISONS, FUNCTIONS, OWN_WORDS, Tree, names_in
from dimension.models.refusals import refusal
from dimension.models.units import UnitParser

PREFIX = "parameters."
MOST_NAMES = 200
WHOLE_HELP = "Parameters that searches keep whole, besides those that the formulas show to be."
_SUMS = ("add", "subtract", "negative", "positive", "minimum", "maximum", "abs")


def named_entries(value: object, name: str, what: str, taken: Collection[str] = ()) -> Mapping[str, object]:
    """Check a table whose keys are names for formulas."""
    if not isinstance(value, Mapping):
        raise refusal(name, f"is {brief(value)}: give a table of names and {what}.")
    if len(value) > MOST_NAMES:
        raise refusal(name, f"has {len(value):,} entries: give at most {MOST_NAMES}.")
    for key in value:
        if not (isinstance(key, str) and key.isidentifier()) or key in (*FUNCTIONS, *OWN_WORDS, *taken):
            raise refusal(name, f"has the name {brief(key)}, which is taken or not one word: rename it.")
    return value


def read_whole(value: object, name: str, parser: UnitParser) -> tuple[str, ...]:
    listed = [value] if isinstance(value, str) else matrices.items(value, name, "a list of parameters' names")
    return tuple(str(entry).removeprefix(PREFIX) for entry in listed)


def is_sum(tree: Tree) -> bool:
    """Tell whether a formula only adds, subtracts and picks among names and whole numbers."""
    if isinstance(tree, tuple):
        return tree[0] in _SUMS and all(map(is_sum, tree[1:]))
    return isinstance(tree, str) or tree % 1 == 0


def _uses(tree: Tree, states: Collection[str]) -> Iterator[tuple[str, bool]]:
    """Yield each name with whether it is only compared with a state there."""
    if isinstance(tree, str):
        yield tree, False
    elif isinstance(tree, tuple):
        compared = tree[0] in COMPARISONS and all(map(is_sum, tree[1:]))
        if compared and any(name in states for name in names_in(tree)):
            yield from ((name, True) for name in names_in(tree))
        else:
            yield from (use for operand in tree[1:] for use in _uses(operand, states))


def whole_among(
    parameters: Collection[str], declared: Iterable[str], trees: Iterable[Tree], states: Collection[str]
) -> set[str]:
    """Return the parameters declared whole, and those only compared with states, so that no fraction matters."""
    for name in declared:
        if name not in parameters:
            raise unknown("parameter in whole", name, parameters, field="whole")
    uses = {use for tree in trees for use in _uses(tree, states)}
    return {*declared, *(name for name in parameters if (name, True) in uses and (name, False) not in uses)}


def name_by_paths(
    kind: type[Model], parameters: object, changes: dict[str, Any], tables: Mapping[str, dict[str, Any]]
) -> None:
    """Let keywords and a command's tables call a parameter by its name alone. Changes keep the other parameters."""
    given = changes.get("parameters", {})
    if "parameters" not in kind.fields() or not isinstance(given, Mapping):
        return
    known = {**(parameters if isinstance(parameters, Mapping) else {}), **given}

    def path(word: object) -> object:
        return (
            PREFIX + word if isinstance(word, str) and word in known and word not in kind.fields() else word
        )

    def merged(fields: Mapping[str, Any]) -> dict[str, Any]:
        found = {str(path(key)): value for key, value in fields.items()}
        own = {key.removeprefix(PREFIX): found.pop(key) for key in list(found) if key.startswith(PREFIX)}
        for name in own.keys() - known.keys() - kind.fields().keys():
            raise unknown("parameter", name, known, field=PREFIX + name)
        table = found.get("parameters", {})
        if (own or table) and isinstance(table, Mapping):
            found["parameters"] = {**known, **table, **own}
        return found

    whole = merged(changes)
    changes.clear()
    changes.update(whole)
    known = changes.get("parameters", known)
    for table in tables.values():
        if isinstance(over := table.get("over"), Mapping):
            # TOML turns an unquoted parameters.retry into a table within a table.
            inner = over["parameters"] if isinstance(over.get("parameters"), Mapping) else {}
            table["over"] = {path(key): value for key, value in over.items() if value is not inner}
            table["over"] |= {f"{PREFIX}{key}": value for key, value in inner.items()}
        if isinstance(cases := table.get("cases"), list | tuple):
            table["cases"] = [merged(case) if isinstance(case, Mapping) else case for case in cases]
        if "for" in table:
            table["for"] = path(table["for"])
        if isinstance(axes := table.get("axes"), str | list | tuple):
            words = [word.strip() for word in axes.split(",")] if isinstance(axes, str) else axes
            table["axes"] = list(map(path, words))
