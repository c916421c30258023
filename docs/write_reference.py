"""Write the generated pages of reference/ from the code's declarations. A test holds the pages to them."""

import ast
import dataclasses
import inspect
import re
import sys
import typing
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from types import NoneType, UnionType

import dimension
from dimension.cli import SUMMARIES
from dimension.cli.commands import SERVE
from dimension.commands.options import COMMANDS, SIMULATION
from dimension.commands.results.records import Named, Record
from dimension.models.catalog import MODELS
from dimension.options import Declarations, Option
from dimension.planning.kinds import PlanKind

FOLDER = Path(__file__).with_name("reference")
OPTIONS = """In Python and in a scenario, `--paid-hours` is `paid_hours`; another name
is shown where it differs. Options marked \\* cannot stand in the command's [table of a scenario](scenarios.md#tables).
The [fields and targets](fields.md) are flags too."""
FIELDS = """A field is a key of a [scenario](scenarios.md), a keyword in Python and a flag:
`handle_time` is `--handle-time`. A target is `min_` or `max_` before a measure's name.
[Models](../background/models.md) defines the measures exactly."""
RESULTS = """It lists the keys that `--json` prints, which are also the attributes of a
result in Python. Keys marked \\* are only in some results, `NAME` stands for a name that the scenario or the model
chooses, and None is `null`. [Outputs](outputs.md) has the units, the keys that every command shares, and the columns
of `rows`."""
PARTS = ("decision", "measures", "baselines", "method", "evidence", "intervals")
TYPES = {int: "count", float: "number", str: "text", bool: "true or false", NoneType: "null", Record: "table"}


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a Markdown table, without the columns that are empty throughout."""
    columns = [column for column in zip(headings, *rows, strict=True) if any(column[1:])]
    head, *lines = (f"| {' | '.join(row)} |" for row in zip(*columns, strict=True))
    return "\n".join([head, "|---" * len(columns) + "|", *lines])


def summary(cls: type) -> str:
    """Return a class's own docstring, up to its first section."""
    return re.split(r"\n\n\w+\n-+\n", inspect.cleandoc(cls.__doc__ or ""))[0]


def kinds(option: Option) -> str:
    names = [kind.name.lower() for kind in PlanKind if kind in (option.serves or ())]
    return "all" if len(names) == len(PlanKind) else ", ".join(names)


def option_table(options: Declarations, *, has_argument: bool = True, marks: bool = True) -> str:
    rows = []
    for place, option in enumerate(options.values()):
        written = (
            option.name.upper() if has_argument and not place else f"{option.flag} {option.metavar}".strip()
        )
        name = (
            f"`{written}`"
            + (f" (`{option.name}`)" if option.word else "")
            + ("\\*" if marks and not option.stored else "")
        )
        rows.append([name, f"{option.help} {option.more}".strip(), kinds(option)])
    return table(["Option", "Meaning", "Serves"], rows)


def options() -> Iterator[str]:
    for command, declared in COMMANDS.items():
        yield from (f"## `{command}`", SUMMARIES[command], option_table(declared, marks=command != "fit"))
        if command == "plan":
            yield "An option that does not serve the [kind of plan](plans.md#kinds-of-plan) is refused or noted."
            legend = [[kind.name.lower(), kind.value[0].upper() + kind.value[1:]] for kind in PlanKind]
            yield table(["Kind", "It plans"], legend)
    yield from ("## `serve`", SUMMARIES["serve"], option_table(SERVE, has_argument=False))
    yield from ("## Wherever something is simulated", option_table(SIMULATION, has_argument=False))


def fields() -> Iterator[str]:
    for name, model in MODELS.items():
        if not model.__module__.startswith("dimension."):
            continue
        given = {each.name: each.default for each in dataclasses.fields(model)}
        shown = {key: f"`{value}`" for key, value in given.items() if isinstance(value, str | int | float)}
        yield from (f"## `{name}`", summary(model))
        yield table(
            ["Field", "Kind", "Default", "Meaning"],
            (
                [f"`{key}`", spec.kind, "required" if spec.required else shown.get(key, ""), spec.help]
                for key, spec in model.fields().items()
            ),
        )
        if not model.measures:
            continue
        yield table(
            ["Measure", "Kind", "In reports", "With more servers"],
            ([f"`{key}`", m.kind, m.label, m.with_more_servers or ""] for key, m in model.measures.items()),
        )


def keys(cls: type) -> dict[str, tuple[object, bool, str]]:
    """Return each annotated key's type, whether it is optional, and the docstring under it."""
    found = {}
    for base in reversed(cls.__mro__):
        if not (annotations := inspect.get_annotations(base)):
            continue
        body = ast.parse(inspect.getsource(base)).body[0].body
        for line, below in pairwise([*body, None]):
            if isinstance(line, ast.AnnAssign):
                optional = isinstance(line.value, ast.Name) and line.value.id == "OPTIONAL"
                text = " ".join(below.value.value.split()) if isinstance(below, ast.Expr) else ""
                kind = annotations[line.target.id]
                if isinstance(kind, str) and issubclass(base, Record):
                    kind = eval(kind, vars(sys.modules[base.__module__]))
                found[line.target.id] = (kind, optional, text)
    return found


def described(kind: object, path: str, places: dict[type, str]) -> str:
    """Return a type in words. A record is a link to the first path at which it was met, kept in `places`."""
    origin, inner = typing.get_origin(kind) or kind, typing.get_args(kind)
    if origin in (UnionType, typing.Union):
        return " or ".join(described(each, path, places) for each in inner)
    if origin is list:
        if inner[0] in (int, float):
            return f"list of {TYPES[inner[0]]}s"
        return f"list of {described(inner[0], f'{path}[]', places)}"
    if origin is Named:
        return f"{described(inner[0], f'{path}.NAME', places)} by name"
    if origin in TYPES or not (isinstance(origin, type) and issubclass(origin, Record)):
        return TYPES.get(origin, "value")
    place = places.setdefault(origin, path)
    anchor = re.sub(r"[^\w-]", "", place.lower().replace(" ", "-"))
    link = f"[{place}](#{anchor})"
    return f"{link}, each a {described(inner[0], path, places)}" if inner and inner[0] is not float else link


def key_table(declared: dict[str, tuple[object, bool, str]], prefix: str, places: dict[type, str]) -> str:
    rows = (
        [f"`{key}`" + "\\*" * optional, described(kind, prefix + key, places), text]
        for key, (kind, optional, text) in declared.items()
    )
    return table(["Key", "Holds", "Meaning"], rows)


def results() -> Iterator[str]:
    places: dict[type, str] = {}
    for command in COMMANDS:
        result, done = getattr(dimension, f"{command.title()}Result"), len(places)
        parts = {key: each for key, each in keys(result).items() if key in PARTS and each[0] is not Record}
        about = summary(result).removeprefix(f"`{command}` returns this.").strip()
        yield from (f"## `{command}`", about, key_table(parts, f"{command}: ", places))
        while done < len(places):
            record, path = list(places.items())[done]
            yield from (f"### {path}", summary(record), key_table(keys(record), f"{path}.", places))
            done += 1


def page(title: str, opening: str, blocks: Iterable[str]) -> str:
    start = [f"# {title}", f"`make docs` writes this page from the code. {opening}"]
    return "\n\n".join(filter(None, [*start, *blocks])) + "\n"


def pages() -> dict[Path, str]:
    return {
        FOLDER / "options.md": page("Options", OPTIONS, options()),
        FOLDER / "fields.md": page("Fields and measures", FIELDS, fields()),
        FOLDER / "results.md": page("Results", RESULTS, results()),
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
