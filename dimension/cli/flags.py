"""Flags, made from the fields and measures of the models."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import click

from dimension.errors import InputError, brief, flag
from dimension.models.catalog import MODELS

_METAVARS = {"count": "N", "share": "SHARE", "ratio": "SHARE", "rate": "RATE", "time": "TIME", "law": "LAW"}
_EVERYDAY = ("call-center", "cell")


class Flag(click.Option):
    """An option that is listed under a heading, or not at all if it has none."""

    def __init__(self, name: str, help: str, heading: str, **more: Any) -> None:
        super().__init__([flag(name), more.pop("to", name)], help=help, hidden=not heading, **more)
        self.heading = heading


class Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                groups.setdefault(getattr(parameter, "heading", "Output"), []).append(record)
        for heading, records in groups.items():
            with formatter.section(heading):
                formatter.write_dl(records)


def field_flags(shown: Iterable[str] = _EVERYDAY, hidden: Sequence[str] = ()) -> list[Flag]:
    """One for each field of any model. Help lists those of the `shown` models."""
    flags: dict[str, Flag] = {}
    for name in dict.fromkeys([*shown, *MODELS]):
        for field, spec in MODELS[name].fields().items():
            heading = "The system" if name in shown and spec.kind in _METAVARS and field not in hidden else ""
            if field not in flags and field not in ("parameters", "classes"):
                flags[field] = Flag(field, spec.help, heading, metavar=_METAVARS.get(spec.kind, "VALUE"))
    return [
        Flag("model", f"{', '.join(MODELS)}. Default: call-center.", "The system", metavar="NAME"),
        *flags.values(),
        Flag(
            "time_unit",
            "The unit of all times and rates that are given without one.",
            "The system",
            metavar="UNIT",
        ),
        Flag(
            "set",
            "Any other field or target, as in TOML: 'rates=[40, 10]'.",
            "The system",
            multiple=True,
            metavar="NAME=VALUE",
        ),
    ]


def target_flags(*, listed: bool = True) -> list[Flag]:
    """A floor and a ceiling for every measure. Help lists the usual one for the everyday models."""
    flags: dict[str, Flag] = {}
    for name in dict.fromkeys([*_EVERYDAY, *MODELS]):
        for measure, about in MODELS[name].measures.items():
            for prefix, usual, word in (("min_", "rises", "A floor on"), ("max_", "falls", "A ceiling on")):
                everyday = listed and name in _EVERYDAY and about.with_more_servers == usual
                heading = "Targets (--min- or --max- before any measure)" if everyday else ""
                entry = Flag(
                    prefix + measure,
                    f"{word} {about.label}.",
                    heading,
                    metavar=_METAVARS.get(about.kind, "N"),
                )
                flags.setdefault(prefix + measure, entry)
    return list(flags.values())


def simulation_flags(heading: str = "Simulation") -> list[Flag]:
    return [
        Flag("customers", "How many customers to simulate.", heading, metavar="N"),
        Flag(
            "precision", "Simulate until the intervals are this narrow, such as 1%.", heading, metavar="SHARE"
        ),
        Flag("confidence", "The intervals' confidence. Default: 95%.", heading, metavar="SHARE"),
        Flag("replications", "How many independent runs to make.", heading, metavar="N"),
        Flag("seed", "The same seed gives the same result.", heading, metavar="N"),
    ]


def described_flags(helps: Mapping[str, str], heading: str) -> list[Flag]:
    return [Flag(name, help, heading, metavar="TEXT") for name, help in helps.items()]


def structured(text: str, name: str) -> Any:
    """A flag's text, or the list or table that it spells in TOML."""
    if not text.lstrip().startswith(("[", "{", '"')):
        return text
    import tomllib

    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        raise InputError(
            f"{name} is {brief(text)}, which is not valid TOML: write a list as [1, 2]."
        ) from None


def assignments(given: Sequence[str], name: str, example: str) -> dict[str, Any]:
    """Repeated NAME=VALUE flags as a mapping."""
    found = {}
    for entry in given:
        key, equals, value = entry.partition("=")
        key = key.strip().replace("-", "_")
        if not equals or not key or key in found:
            raise InputError(
                f"{flag(name)} {brief(entry)} is not understood: name each field once, as in {example}."
            )
        found[key] = structured(value.strip(), key)
    return found
