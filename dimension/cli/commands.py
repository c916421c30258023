"""Build each command from the declarations of its options, and from the models' fields and measures."""

from dataclasses import replace
from functools import partial

import click

from dimension.cli import actions
from dimension.cli.flags import Command, Flag, declared_flag, field_flags, help_all_flag, target_flags
from dimension.cli.help_examples import EXAMPLES
from dimension.commands.options import COMMANDS, SIMULATION, takes_fields
from dimension.options import Option, declare

_FROM_A_TABLE = ("servers", "guard", "arrival_rate", "erlangs", "load")
_UNLISTED_FIELDS = {
    "size": ("guard",),
    "plan": _FROM_A_TABLE,
    "roster": _FROM_A_TABLE,
    "hire": _FROM_A_TABLE,
    "forecast": (*_FROM_A_TABLE, "forecast_error"),
    "review": (*_FROM_A_TABLE, "redial", "redial_time", "forecast_error", "assurance"),
    "threshold": ("threshold", "shrinkage"),
}
_WITH_TARGETS = ("size", "plan", "roster", "hire", "forecast", "evaluate", "sweep", "optimize", "simulate")
_WITH_SOLVER = ("size", "plan", "roster", "hire", "evaluate", "sweep", "optimize", "stability")
_OUTPUT = declare(
    "Output",
    scenario_out=Option("Save the scenario with your choices as .toml, for --scenario.", "FILE"),
    as_json=Option("Print JSON instead of text.", word="json"),
    out=Option("Save the result as .csv, .xlsx or .json.", "FILE", repeats=True),
    report=Option("Write a decision report as .html, .md or .xlsx.", "FILE", repeats=True),
    calendars=Option("Write each person's shifts as an .ics calendar file in this folder.", "FOLDER"),
)

SERVE = declare(
    "The page",
    workspace=Option(
        "The folder in which runs are kept. Default: dimension-workspace in your home folder.", "FOLDER"
    ),
    port=Option("The port on 127.0.0.1; 0 takes a free one. Default: 8642, if that is free.", "N"),
    no_browser=Option("Only print the address."),
)


def _parameters(name: str) -> list[click.Parameter]:
    """Return the argument, then the flags in the order of --help: the question, the system, and the rest."""
    (first, *options), path = COMMANDS[name].values(), click.Path(readable=False)
    shared = []
    if takes_fields(name):
        shared = field_flags("bmap" if name == "threshold" else None, _UNLISTED_FIELDS.get(name, ()))
    if name in _WITH_TARGETS:
        shared += target_flags(listed=name != "simulate")
    if name in _WITH_SOLVER:
        options += [replace(option, minor=True) for option in SIMULATION.values()]
    own = [declared_flag(option) for option in options]
    leading = [flag for flag in own if flag.heading == own[0].heading and name != "evaluate"]
    rest = sorted((flag for flag in own if flag not in leading), key=lambda flag: flag.heading == "Long runs")
    serves = {"scenario_out": first.is_table, "calendars": name == "roster"}
    rest += [declared_flag(own) for key, own in _OUTPUT.items() if serves.get(key, True)]
    argument = click.Argument(
        [first.name], required=first.is_table, type=path, nargs=-1 if first.is_table else 1
    )
    return [argument, *leading, *(flag for flag in shared if flag.name not in COMMANDS[name]), *rest]


def build(name: str, summary: str) -> click.Command:
    example = "\n".join("  " + line for line in EXAMPLES[name].splitlines())
    command = partial(Command, name, help=f"{summary}\n\n\b\nExample:\n{example}", short_help=summary)
    if name == "example":
        told = "The file to write. Default: the example's name."
        out = Flag("out", told, "Output", type=click.Path(), metavar="FILE")
        return command(params=[click.Argument(["name"], required=False), out], callback=actions.write_example)
    if name == "serve":
        return command(params=list(map(declared_flag, SERVE.values())), callback=actions.serve)
    if name == "completion":
        shell = click.Argument(["shell"], type=click.Choice(["bash", "zsh", "fish"]))
        return command(params=[shell], callback=actions.print_completion)
    return command(params=[*_parameters(name), help_all_flag()], callback=partial(actions.run_command, name))
