"""Each command's flags and example."""

from collections.abc import Callable
from functools import partial

import click

from dimension.cli import actions
from dimension.cli.flags import Command, Flag, described_flags, field_flags, simulation_flags, target_flags
from dimension.traffic.options import FIT_OPTIONS, INTERVAL_OPTIONS

_CALLERS = "--handle-time 4min --patience 2min --redial 60% --redial-time 5min"
_CENTER = f"--arrival-rate 300/30min {_CALLERS}"
_GOAL = "--min-service-level 80% --answer-within 20s"

EXAMPLES = {
    "size": f"dimension size {_CENTER} \\\n  {_GOAL} --report size.html",
    "plan": (
        "dimension example day\n"
        f"dimension plan day.csv --patience 2min --redial 60% --redial-time 5min \\\n"
        f"  {_GOAL} --out plan.xlsx --report plan.html"
    ),
    "evaluate": f"dimension evaluate {_CENTER} \\\n  --servers 42 --answer-within 20s",
    "sweep": f"dimension sweep {_CENTER} \\\n  --answer-within 20s --over servers=38..48",
    "optimize": (
        f"dimension optimize {_CENTER} \\\n  --minimize '0.5*servers + 80*lost' --over servers=35..60"
    ),
    "fit": "dimension example call-log\ndimension fit call-log.csv --out demand.csv --scenario-out fitted.toml",
    "simulate": (
        "dimension simulate --arrival-rate 300/30min --handle-time 'lognormal(mean=4min, cv=1.5)' \\\n"
        "  --patience 2min --servers 42 --answer-within 20s --customers 200000"
    ),
    "stability": "dimension example multiclass\ndimension stability multiclass.toml --margin 0.2",
    "threshold": "dimension example bmap\ndimension threshold bmap.toml --max-error 0.1%",
    "example": "dimension example call-center\ndimension size call-center.toml",
    "completion": "dimension completion bash",
}


def _scenario() -> click.Argument:
    return click.Argument(["scenario"], required=False, type=click.Path(readable=False))


def _outputs() -> list[click.Parameter]:
    path = click.Path(readable=False)
    return [
        Flag("json", "Print JSON instead of text.", "Output", is_flag=True, to="as_json"),
        Flag("out", "Save the result as .csv, .xlsx or .json.", "Output", type=path, metavar="FILE"),
        Flag("report", "Write a decision report as .html or .md.", "Output", type=path, metavar="FILE"),
    ]


def _solver() -> list[Flag]:
    solver = Flag(
        "solver", "exact (the default), or simulation, which takes any law.", "Simulation", metavar="NAME"
    )
    return [solver, *simulation_flags()]


def _verify() -> Flag:
    return Flag("verify", "Check the answer by simulation.", "Simulation", is_flag=True)


def _workers() -> Flag:
    return Flag("workers", "How many processes to use.", "Long runs", metavar="N")


def _cluster() -> list[Flag]:
    return [
        _workers(),
        Flag("scheduler", "Run on the Dask cluster at this address.", "Long runs", metavar="ADDRESS"),
    ]


def _evaluate() -> list[click.Parameter]:
    law = Flag(
        "distribution", "Add the joint distribution as rows, for --out or --json.", "Output", is_flag=True
    )
    return [_scenario(), *field_flags(), *target_flags(), _verify(), *_solver(), law]


def _size() -> list[click.Parameter]:
    return [_scenario(), *field_flags(hidden=("servers", "guard")), *target_flags(), _verify(), *_solver()]


def _sweep() -> list[click.Parameter]:
    over = "A field and its values: servers=10..50, load=0.1..0.9:9, retrial_rate=0.01..100:log, patience=1min,5min."
    return [
        _scenario(),
        Flag("over", over, "The sweep", multiple=True, metavar="FIELD=VALUES"),
        Flag(
            "measure",
            "A measure to show and draw; repeat for more.",
            "The sweep",
            multiple=True,
            to="measures",
            metavar="NAME",
        ),
        Flag(
            "distribution",
            "Give the distribution of this count, such as busy or orbit.",
            "The sweep",
            metavar="NAME",
        ),
        *field_flags(),
        *target_flags(),
        *_solver(),
        *_cluster(),
    ]


def _plan() -> list[click.Parameter]:
    heading, path = "The plan", click.Path(readable=False)
    demand = (
        "What the traffic column counts: fresh (the default), attempts (redials included) "
        "or carried (only what got through)."
    )
    return [
        click.Argument(["table"], type=path, metavar="FILE"),
        Flag("scenario", "A scenario with the fields and targets.", heading, type=path, metavar="FILE"),
        Flag("demand", demand, heading, metavar="KIND"),
        Flag("verify", "Simulate whole days, and mark the intervals that miss.", heading, is_flag=True),
        Flag(
            "refine", "Adjust the staffing until every interval holds in simulation.", heading, is_flag=True
        ),
        Flag(
            "shifts",
            "A table of shifts and costs: find the cheapest cover.",
            heading,
            type=path,
            metavar="FILE",
        ),
        *field_flags(hidden=("servers", "guard", "arrival_rate", "erlangs", "load")),
        *target_flags(),
        *described_flags(INTERVAL_OPTIONS, "Reading the table"),
        *_solver(),
        *_cluster(),
    ]


def _optimize() -> list[click.Parameter]:
    heading = "The search"
    over = "A field and its range or values: servers=35..60, patience=1min,5min. Repeat for more."
    return [
        _scenario(),
        Flag("maximize", "A formula of measures and fields.", heading, multiple=True, metavar="FORMULA"),
        Flag(
            "minimize",
            "Likewise. Two or more formulas give a trade-off curve.",
            heading,
            multiple=True,
            metavar="FORMULA",
        ),
        Flag("over", over, heading, multiple=True, metavar="FIELD=RANGE"),
        Flag("method", "Overrides the choice of method.", heading, metavar="NAME"),
        Flag(
            "trials", "Points in the global stage of the search; the polish takes more.", heading, metavar="N"
        ),
        *field_flags(),
        *target_flags(),
        _verify(),
        *_solver(),
        _workers(),
        Flag(
            "study",
            "Keep the trials in this file, and resume from it. With --storage, the study's name.",
            "Long runs",
            type=click.Path(),
            metavar="FILE",
        ),
        Flag("storage", "Share the study through this PostgreSQL database.", "Long runs", metavar="URL"),
    ]


def _threshold() -> list[click.Parameter]:
    return [
        _scenario(),
        Flag("max_error", "The relative error allowed, such as 0.04%.", "The search", metavar="SHARE"),
        Flag("measure", "The measure to watch. Default: mean_orbit.", "The search", metavar="NAME"),
        *field_flags(("bmap",), hidden=("threshold", "shrinkage")),
    ]


def _stability() -> list[click.Parameter]:
    axes = "Two fields for the report's map, such as classes.0.retrial_rate classes.1.retrial_rate."
    return [
        _scenario(),
        Flag(
            "margin",
            "Also find the smallest retrial rates that give this margin.",
            "The question",
            metavar="SHARE",
        ),
        Flag("axes", axes, "The question", nargs=2, metavar="FIELD FIELD"),
        *field_flags(),
        *_solver(),
    ]


def _simulate() -> list[click.Parameter]:
    return [_scenario(), *simulation_flags(), _workers(), *field_flags(), *target_flags(listed=False)]


def _fit() -> list[click.Parameter]:
    saved = Flag(
        "scenario_out", "Save the fitted scenario as .toml.", "Output", type=click.Path(), metavar="FILE"
    )
    return [
        click.Argument(["log"], type=click.Path(readable=False)),
        *described_flags(FIT_OPTIONS, "Reading the log"),
        saved,
    ]


_PARAMETERS: dict[str, Callable[[], list[click.Parameter]]] = {
    "evaluate": _evaluate,
    "size": _size,
    "sweep": _sweep,
    "plan": _plan,
    "optimize": _optimize,
    "threshold": _threshold,
    "stability": _stability,
    "simulate": _simulate,
    "fit": _fit,
}


def build(name: str, summary: str) -> click.Command:
    example = "\n".join("  " + line for line in EXAMPLES[name].splitlines())
    command = partial(Command, name, help=f"{summary}\n\n\b\nExample:\n{example}", short_help=summary)
    if name == "example":
        out = Flag(
            "out",
            "The file to write. Default: the example's name.",
            "Output",
            type=click.Path(),
            metavar="FILE",
        )
        return command(params=[click.Argument(["name"], required=False), out], callback=actions.write_example)
    if name == "completion":
        shell = click.Argument(["shell"], type=click.Choice(["bash", "zsh", "fish"]))
        return command(params=[shell], callback=actions.print_completion)
    return command(params=[*_PARAMETERS[name](), *_outputs()], callback=partial(actions.answer, name))
