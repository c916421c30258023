"""Make flags from the declared options, and from the fields and measures of the models."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import click

from dimension.errors import flag
from dimension.models.catalog import MODELS
from dimension.models.fields import WITHOUT_FLAGS
from dimension.models.synonyms import SYNONYMS
from dimension.options import Option

_METAVARS = {
    "count": "N",
    "share": "SHARE",
    "ratio": "SHARE",
    "rate": "RATE",
    "time": "TIME",
    "law": "LAW",
    "times": "TIMES",
    "number": "N",
    "bit rate": "BITRATE",
    "data": "SIZE",
}
_EVERYDAY = ("call-center", "cell")
# What --help describes, in this order. It only names the other fields and targets.
_CALLS = {
    "calls": "Fresh calls in the interval.",
    "interval": "The time in which those calls come, such as 30min.",
}
_LEADING = (
    *_CALLS, "arrival_rate", "erlangs", "handle_time", "servers", "patience", "redial", "redial_time", "availability",
    "shrinkage", "answer_within", "callback", "forecast_error", "assurance",
)  # fmt: skip
_LEADING_TARGETS = ("service_level", "abandoned", "asa", "occupancy", "blocking")
_SYSTEM, _TARGETS = "The system", "Targets (--min- or --max- before any measure; each may be repeated)"
_UNIT = "The unit of all times and rates that are given without one."
_OTHER = "Any other field or target, as in TOML: 'rates=[40, 10]'."
_BOUNDS = {"rises": ("min_", "A floor on"), "falls": ("max_", "A ceiling on")}
"""The usual target of a measure, by how it moves with more servers."""
_BETWEEN_FILES = "\0\0"
_FULL_HELP, REPEATED = "dimension.full_help", "dimension.repeated"
_NAMED_MODEL = "dimension.named_model"


class _Files(click.Path):
    """This is the value of a flag for a table, which may be in several files."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return value.split(_BETWEEN_FILES) if _BETWEEN_FILES in value else value


class Flag(click.Option):
    """A flag is listed under a heading, or not at all if it has none.

    One that is `minor` is only named there, and described by --help-all. `synonyms` are listed beside it.
    """

    def __init__(
        self,
        name: str,
        help: str,
        heading: str,
        *,
        minor: bool = False,
        synonyms: Sequence[str] = (),
        **more: Any,
    ) -> None:
        super().__init__([flag(name), more.pop("to", name)], help=help, hidden=not heading, **more)
        self.heading, self.minor, self.synonyms = heading, minor, synonyms

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        record = super().get_help_record(ctx)
        return record and (", ".join([*map(flag, self.synonyms), record[0]]), record[1])


def _show_all_help(ctx: click.Context, parameter: click.Parameter, wanted: bool) -> None:
    if wanted and not ctx.resilient_parsing:
        ctx.meta[_FULL_HELP] = True
        click.echo(ctx.get_help())
        ctx.exit()


class Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Also record the one-valued flags that came twice, of which click keeps the last in silence."""
        args = args if ctx.resilient_parsing else self._with_files_together(args)
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        ctx.meta[_NAMED_MODEL] = str(values.get("model"))
        ctx.meta[REPEATED] = [
            option.opts[0]
            for option, count in Counter(given).items()
            if count > 1 and isinstance(option, Flag) and not (option.multiple or option.is_flag)
        ]
        return super().parse_args(ctx, args)

    def _with_files_together(self, args: list[str]) -> list[str]:
        """Give a flag all the files that follow it, which is what a shell makes of --replay *.csv."""
        flags = {own.opts[0]: own for own in self.params if isinstance(own, Flag)}
        joined, rest, has_argument = list[str](), list(args), False
        while rest:
            joined.append(word := rest.pop(0))
            own = flags.get(word.partition("=")[0])
            has_argument |= not word.startswith("-")
            if own is None or own.is_flag:
                continue
            if "=" not in word:
                joined, rest = [*joined, *rest[: own.nargs]], rest[own.nargs :]
            files = list(takewhile(lambda word: not word.startswith("-"), rest))
            if isinstance(own.type, _Files) and files and has_argument:
                joined[-1], rest = _BETWEEN_FILES.join([joined[-1], *files]), rest[len(files) :]
            elif isinstance(own.type, _Files) and files[1:]:
                raise click.UsageError(
                    f"{own.opts[0]} is followed by several files: put the table's files first."
                )
        return joined

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, tuple[list[tuple[str, str]], list[str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                records, names = groups.setdefault(getattr(parameter, "heading", "Output"), ([], []))
                if getattr(parameter, "minor", False) and not ctx.meta.get(_FULL_HELP):
                    names.append(parameter.opts[0])
                else:
                    records.append(record)
        if (model := ctx.meta.get(_NAMED_MODEL)) in MODELS and model not in _EVERYDAY:
            groups |= {heading: (own, []) for heading, own in _records_of(model).items() if heading in groups}
        for heading, (records, names) in groups.items():
            if self.name == "forecast" and heading in (_SYSTEM, _TARGETS):
                heading = "{} of the back-test{}{}".format(*heading.partition(" ("))
            with formatter.section(heading):
                if records:
                    formatter.write_dl(records, col_max=36)
                # click's own wrapping would break a flag at its hyphens.
                text = ("Also " if records else "") + ", ".join(names) if names else ""
                for line in textwrap.wrap(text, formatter.width - 2, break_on_hyphens=False):
                    formatter.write(f"  {line}\n")


def _records_of(name: str) -> dict[str, list[tuple[str, str]]]:
    """Describe a model's own fields and usual targets, since models that share a flag may mean different things."""
    model = MODELS[name]
    fields = [
        (f"{flag(field)} {_METAVARS.get(spec.kind, 'VALUE')}", spec.help)
        for field, spec in model.fields().items()
        if field not in WITHOUT_FLAGS
    ]
    targets = [
        (f"{flag(prefix + measure)} {_METAVARS.get(about.kind, 'N')}", f"{word} {about.label}.")
        for measure, about in model.measures.items()
        for prefix, word in [_BOUNDS[about.with_more_servers or "falls"]]
    ]
    return {_SYSTEM: [*fields, ("--time-unit UNIT", _UNIT), ("--set NAME=VALUE", _OTHER)], _TARGETS: targets}


def field_flags(model: str | None, hidden: Sequence[str]) -> list[Flag]:
    """Make a flag for each field of any model, and each planner's word. Help lists `model`'s, or the everyday ones."""
    flags: dict[str, Flag] = {}
    everyday, shown = model is None, (model,) if model else _EVERYDAY
    for name in dict.fromkeys([*shown, *MODELS]):
        for field, spec in MODELS[name].fields().items():
            listed = name in shown and field not in hidden and (everyday or spec.kind in _METAVARS)
            if field not in flags and field not in WITHOUT_FLAGS:
                flags[field] = Flag(
                    field,
                    spec.help,
                    _SYSTEM if listed else "",
                    minor=everyday and field not in _LEADING,
                    synonyms=[
                        word for word, own in SYNONYMS.items() if own == field and word not in _LEADING
                    ],
                    metavar=_METAVARS.get(spec.kind, "VALUE"),
                    multiple=True,
                )
    # A command that reads its traffic from a table has an --interval of its own.
    own_traffic = "arrival_rate" in hidden
    for word in SYNONYMS if own_traffic else [*SYNONYMS, "interval"]:
        heading = _SYSTEM if word in _LEADING and everyday and not own_traffic else ""
        metavar = "TIME" if word == "interval" else "N"
        flags[word] = Flag(word, _CALLS.get(word, ""), heading, metavar=metavar, multiple=True)
    return [
        *(flags.pop(name) for name in _LEADING if name in flags),
        Flag(
            "model",
            f"{', '.join(MODELS)}. Default: call-center. With --help, list its flags.",
            _SYSTEM,
            metavar="NAME",
        ),
        *flags.values(),
        Flag("time_unit", _UNIT, _SYSTEM, minor=everyday, metavar="UNIT"),
        Flag("set", _OTHER, _SYSTEM, minor=everyday, multiple=True, metavar="NAME=VALUE"),
    ]


def target_flags(*, listed: bool = True) -> list[Flag]:
    """Make a floor and a ceiling for every measure. Help lists the usual one for the everyday models."""
    flags: dict[str, Flag] = {}
    for name in dict.fromkeys([*_EVERYDAY, *MODELS]):
        for measure, about in MODELS[name].measures.items():
            for usual, (prefix, word) in _BOUNDS.items():
                everyday = listed and name in _EVERYDAY and about.with_more_servers == usual
                entry = Flag(
                    prefix + measure,
                    f"{word} {about.label}.",
                    _TARGETS if everyday else "",
                    minor=measure not in _LEADING_TARGETS,
                    metavar=_METAVARS.get(about.kind, "N"),
                    multiple=True,
                )
                flags.setdefault(prefix + measure, entry)
    return list(flags.values())


def declared_flag(option: Option) -> Flag:
    how: dict[str, Any] = {"is_flag": True}
    if not option.is_switch:
        how = {"metavar": option.metavar, "nargs": len(option.metavar.split()), "multiple": option.repeats}
    if option.is_file:
        how["type"] = (_Files if option.is_table else click.Path)(readable=False)
    return Flag(
        option.word or option.name, option.help, option.heading, minor=option.minor, to=option.name, **how
    )


def help_all_flag() -> Flag:
    how: dict[str, Any] = {"is_flag": True, "is_eager": True, "expose_value": False}
    return Flag("help_all", "Describe every flag.", "Output", callback=_show_all_help, **how)
