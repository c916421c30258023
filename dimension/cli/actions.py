"""Run a command once its flags are parsed."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

import dimension
from dimension import feedback
from dimension.cli.flags import REPEATED
from dimension.cli.running import keep_letters
from dimension.commands.options import COMMANDS
from dimension.errors import DimensionError, InputError, flag, unknown
from dimension.models.catalog import MODELS
from dimension.models.scenario import is_target, load
from dimension.models.synonyms import SYNONYMS
from dimension.options import assignments, files_among, structured
from dimension.readers.options import INTERVAL_OPTIONS

_SET_EXAMPLE = "--set patience=2min"


def _fields() -> set[str]:
    # Among flags, `measures` is the columns of a sweep, not the field of a chain.
    return {name for model in MODELS.values() for name in model.fields()} - {"measures"}


def _settle_repeats(flags: dict[str, Any]) -> list[str]:
    """Make a list of each repeated target, wait or step. Any other field keeps its last value; the notes say so."""
    fields = _fields() | {*SYNONYMS, "interval"}
    repeated = list(click.get_current_context().meta[REPEATED])
    for name, values in flags.items():
        honors_all = is_target(name) or name in ("answer_within", "steps")
        if not (isinstance(values, tuple) and values and (honors_all or name in fields)):
            continue
        if len(values) > 1 and honors_all:
            flags[name] = list(values)
            continue
        flags[name] = values[-1]
        if len(set(values)) > 1:
            repeated.append(flag(name))
    notes = [f"{name} was given more than once, and the last value was used." for name in repeated]
    for name in assignments(flags.get("set", ()), "set", _SET_EXAMPLE):
        if flags.get(name):
            notes.append(f"{name} was given by both --set and {flag(name)}, and the flag's value was used.")
    return notes


def _keywords(flags: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in flags.items() if value not in (None, (), False)}
    fields = _fields()
    keywords = {
        name: structured(value, name) if name in fields and isinstance(value, str) else value
        for name, value in given.items()
    }
    for name in ("table", "log", "maximize", "minimize", "axes", "measures"):
        if name in given:
            keywords[name] = given[name][0] if len(given[name]) == 1 else list(given[name])
    if "over" in given:
        keywords["over"] = assignments(given["over"], "over", "--over servers=35..60")
    keywords.pop("set", None)
    others = assignments(given.get("set", ()), "set", _SET_EXAMPLE)
    settable = {name for name in others if SYNONYMS.get(name, name) in fields or is_target(name)}
    if taken := [name for name in others if name in flags and name not in settable]:
        raise InputError(f"--set takes fields and targets, and {taken[0]} is neither: use its own flag.")
    return others | keywords


def _require_dates(flags: dict[str, Any]) -> None:
    """Refuse calendars before the search, if a first reading shows that the table has no dates."""
    from dimension.planning.inputs.required import REQUIRED
    from dimension.readers.intervals.reader import intervals_in, open_intervals
    from dimension.readers.undated import has_date
    from dimension.reporting.calendars import NO_DATES

    # A pipe can be read only once. The command itself reports any fault of the table.
    if not all(Path(name).is_file() for name in filter(None, (*flags["table"], flags["scenario"]))):
        return
    try:
        given = {**load(flags["scenario"], {}).sections.get("plan", {}), **_keywords(flags)}
        reading = {name: str(given[name]) for name in INTERVAL_OPTIONS if name in given}
        start = intervals_in(open_intervals(list(flags["table"]), reading, REQUIRED), REQUIRED).start
    except DimensionError:
        return
    if start is not None and not has_date(start.min()):
        raise InputError(NO_DATES, field="calendars")


def run_command(
    command: str, *, as_json: bool, out: Sequence[str], report: Sequence[str], **flags: Any
) -> None:
    from dimension.reporting import data, files, output, terminal

    wanted = (
        *((name, files.TABLE_SUFFIXES) for name in dict.fromkeys(out)),
        (flags.pop("scenario_out", None), (".toml",)),
        *((name, files.REPORT_SUFFIXES) for name in dict.fromkeys(report)),
    )
    # The field `groups` may name a file too.
    inputs = files_among([*COMMANDS[command].values(), COMMANDS["plan"]["groups"]], flags)
    outputs: list[Path] = []
    for name, suffixes in wanted:
        # Checked first, so that a long run is not lost to a wrong name.
        if name is not None:
            files.check_output(Path(name), suffixes, inputs + outputs)
            outputs.append(Path(name))
    if folder := None if (named := flags.pop("calendars", None)) is None else Path(named):
        files.check_folder(folder, inputs + outputs)
        _require_dates(flags)
    repeats = _settle_repeats(flags)
    found = getattr(dimension, command)(**_keywords(flags))
    if repeats:
        found = replace(found, notes=(*found.notes, *repeats))
    reports = [Path(name) for name in dict.fromkeys(report)]
    contents = {path: output.encoded(found, path.suffix) for path in outputs if path not in reports}
    if reports:
        contents |= output.report_files(found, reports)
    if folder:
        contents |= output.calendar_files(found, folder)
    text = data.as_json(found) if as_json else output.as_text(found)
    files.write_all(contents, [*inputs, *found.sources], folder)
    keep_letters(sys.stdout, text)
    click.echo(text, nl=False)
    for warning in found.notes:
        feedback.notice(f"Note: {terminal.printable(warning)}")
    for path in outputs:
        feedback.notice(f"Wrote {path}")
    if folder:
        feedback.notice(f"Wrote each person's calendar in {folder}")


def write_example(name: str | None, out: str | None) -> None:
    from dimension.examples import EXAMPLES, content
    from dimension.reporting.files import write_all

    if name is None:
        for key, example in EXAMPLES.items():
            click.echo(f"{key:12} {example.about}")
        return
    if name not in EXAMPLES:
        raise unknown("example", name, EXAMPLES)
    if out == "-":
        click.echo(content(name), nl=False)
        return
    path, text = Path(out or EXAMPLES[name].file), content(name).encode()
    if path.is_file() and path.read_bytes() != text:
        raise InputError(f"{path} already exists: move it, or give --out with another name.")
    write_all({path: text})
    command = EXAMPLES[name].command.format(path)
    lacking = [
        key for key, own in EXAMPLES.items() if own.file in command.split() and not Path(own.file).exists()
    ]
    others = " and ".join(f"`dimension example {key}`" for key in lacking)
    first = f" It goes with {others}." if lacking else ""
    print(f"Wrote {path}.{first} Try: {command}", file=sys.stderr)


def serve(workspace: str | None, port: str | None, no_browser: bool) -> None:
    from dimension.models.units import count
    from dimension.web import server

    folder = Path(workspace or "~/dimension-workspace").expanduser()
    number = None if port is None else count(port, "port", most=65535)
    server.serve(folder, number, open_browser=not no_browser)


def print_completion(shell: str) -> None:
    from click.shell_completion import get_completion_class

    completer = get_completion_class(shell)
    assert completer is not None
    command = click.get_current_context().find_root().command
    click.echo(completer(command, {}, "dimension", "_DIMENSION_COMPLETE").source())
