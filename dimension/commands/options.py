"""Each command's own options are declared here. This imports nothing heavy, since --help is made from it.

The first option of a command is its argument. The models declare the fields and targets that the commands share.
"""

from collections.abc import Mapping
from dataclasses import replace

from dimension.models.catalog import MODELS
from dimension.models.synonyms import SYNONYMS
from dimension.options import Declarations, Option, declare
from dimension.planning.options import PLAN_OPTIONS
from dimension.readers.options import (
    FIT_OPTIONS,
    HISTORY_OPTIONS,
    INTERVAL_OPTIONS,
    REPORT_OPTIONS,
    REVIEW_OPTIONS,
)
from dimension.simulation.settings import SETTINGS


def _reading(helps: Mapping[str, str], heading: str) -> dict[str, Option]:
    """Declare the options of a reader. Help describes the first that names a column, and names the others."""
    columns = [name for name in helps if name.endswith("_column")]
    return declare(
        heading,
        **{
            name: Option(text, "TEXT", minor=name in (*columns[1:], "source_timezone"))
            for name, text in helps.items()
        },
    )


def _of_plan(name: str, heading: str, *, minor: bool = False) -> Option:
    return replace(PLAN_OPTIONS[name], heading=heading, minor=minor, serves=frozenset(), noted=frozenset())


# fmt: off
_SCENARIO = Option(
    "A scenario with the fields and targets.", "FILE", "Source", stored=False,
    more="It is a TOML or JSON file, or in Python a model or a mapping. Flags and keywords go on top of it.",
)
_VERIFY = Option("Check the answer by simulation.", heading="Simulation", stored=False)
_WORKERS = Option(
    "How many processes to use.", "N", "int", more="The result does not depend on it.", heading="Long runs",
    stored=False,
)
_SCHEDULER = Option("Run on the Dask cluster at this address.", "ADDRESS", heading="Long runs", stored=False)
_BACKTEST = "The back-test (it takes the fields and targets of plan)"

_SOLVER = Option("exact (the default), or simulation, which takes any law.", "NAME")
SIMULATION = declare("Simulation", solver=_SOLVER, **SETTINGS)
"""Every command that takes a scenario takes these keywords."""

_NEED = "The need (as for plan)"
NEED_OPTIONS = {
    **{
        name: replace(_of_plan(name, _NEED, minor=name not in ("groups", "target_over")), stored=False)
        for name in (
            "groups", "target_over", "demand", "refine", "interval_floor", "interval_error", "min_staff", "open",
            "profile", "work", "opening_backlog", "closing_backlog",
        )
    },
    **{
        name: replace(own, minor=True, stored=False)
        for name, own in _reading(INTERVAL_OPTIONS, "Reading the table").items()
    },
    "workers": _WORKERS,
}
"""`roster` and `hire` hand these to `plan`. A scenario has them in its [plan] table."""
_REPAIR = "Checking and repairing a roster"

COMMANDS: dict[str, Declarations] = {
    "size": declare(
        "The question",
        scenario=_SCENARIO,
        solve_for=Option(
            "Find this field in place of the servers: calls, erlangs, aht, lines, traffic, devices, ...", "FIELD",
            more="`decision` has it under its name.", word="for",
        ),
        fractional=Option("Round up only after shrinkage.", more="It applies to `decision.servers_fractional`."),
        **{name: _of_plan(name, PLAN_OPTIONS[name].heading) for name in ("open", "paid_hours", "profile")},
        verify=_VERIFY,
    ),
    "plan": declare(
        "The plan",
        table=Option(
            "Calls or erlangs by interval, queue or cell.", "FILE", "TableSource | PlanResult", stored=False,
            more="A saved forecast, a saved plan or the people required work too.",
        ),
        scenario=_SCENARIO,
        **PLAN_OPTIONS,
        **_reading(INTERVAL_OPTIONS, "Reading the table"),
        workers=_WORKERS,
        scheduler=_SCHEDULER,
    ),
    "roster": declare(
        "The roster",
        table=Option(
            "Calls as `plan` takes them, a saved plan, or the people `required`.", "FILE",
            "TableSource | PlanResult", more="The people required may be by interval, or by day and shift.",
            stored=False,
        ),
        scenario=_SCENARIO,
        people=Option(
            "A table of people: name, and rules such as max_hours, days and leave.", "FILE", "TableSource",
        ),
        shifts=Option("A table of shifts, with any costs and breaks.", "FILE", "TableSource"),
        requests=Option(
            "A table of wishes: person, day, wish, and perhaps weight.", "FILE", "TableSource",
            more="A wish is off, work, a shift or a kind of shift, or `not` before one.",
        ),
        weights=Option(
            "Points for what is unwanted, as in steady_starts=5,weekends=0.", "NAME=N", "str | Mapping[str, float]",
            more="The names are short, cost, requests, steady_starts, late_shifts, weekends and changes.",
        ),
        wage=Option("The wage for each paid hour, for those who have none of their own.", "N", "float | str"),
        effort=Option(
            "Search this many times as long. Default: 1.", "N", "float | str", minor=True,
            more="The search counts its steps, not seconds, so the same seed gives the same roster.",
        ),
        start_from=Option(
            "A roster, as a list or a grid: report the rules that it breaks, and repair it.", "FILE",
            "TableSource | RosterResult", word="from", heading=_REPAIR,
        ),
        sick=Option(
            "Who is away, and when: 'Ann: 2027-03-02..2027-03-04'. Repeat for more.", "ABSENCE",
            "str | Sequence[str]", heading=_REPAIR, repeats=True, needs="start_from",
            more="Their least hours fall by the shifts that they miss.",
        ),
        keep_until=Option(
            "Change nothing up to and including this day.", "DATE", "str | datetime.date", heading=_REPAIR,
            needs="start_from",
        ),
        as_is=Option("Only check and score that roster.", heading=_REPAIR, needs="start_from"),
        **NEED_OPTIONS,
    ),
    "hire": declare(
        "The hiring plan",
        table=Option(
            "The `fte` needed by month or week, calls as `plan` takes them, or a saved plan.", "FILE",
            "TableSource | PlanResult", stored=False,
        ),
        scenario=_SCENARIO,
        heads=Option(
            "The trained people on the first day. Default: what the first month needs.", "N", "float | str",
            more="Count them as full-time equivalents.",
        ),
        attrition=Option("The share who leave between months, such as 3%, or 30%/year.", "SHARE", "float | str"),
        ramp=Option(
            "A new hire's productivity in the first months, such as 0%,50%,80%.", "SHARES",
            "str | Sequence[float | str]", more="It is full after them.",
        ),
        class_size=Option(
            "The fewest and most people in a class, such as 6..25. Default: any.", "RANGE", "int | str | Sequence[int]",
            more="At most one class starts in a month.",
        ),
        monthly_cost=Option(
            "What a person on the payroll costs in a month.", "N", "float | str",
            more="Without it, the cost is counted in months of pay.",
        ),
        hire_cost=Option("What it costs to recruit and train one person.", "N", "float | str", needs="monthly_cost"),
        lead_time=Option(
            "How long recruiting takes, such as '6 weeks' or '2 months'.", "TIME",
            more="Recruiting can begin on the table's first day, so no class starts sooner than this after it.",
        ),
        overtime=Option("The most overtime, as a share of the productive people's hours.", "SHARE", "float | str"),
        overtime_pay=Option(
            "What an hour of overtime costs, in normal hours. Default: 1.5.", "N", "float | str", needs="overtime",
        ),
        paid_hours=replace(_of_plan("paid_hours", _NEED), stored=False),
        **NEED_OPTIONS,
    ),
    "forecast": declare(
        "The forecast",
        table=Option(
            "Calls by interval, as `plan` reads them, or a log with one call a row.", "FILE", "TableSource",
            more="It needs two weeks at least. Totals by week or month need four periods.", stored=False,
        ),
        days=Option("How many days after the history's last, up to two years. Default: 7.", "N", "int",
            more="For totals by week or month, the default is one period."),
        today=Option(
            "Forecast the rest of the history's last day.",
            more="The calls so far move it and narrow its error. With `days`, that many whole days follow.",
        ),
        closed=Option(
            "Closed days, past and coming: 2026-05-01,2026-12-24..2026-12-26.", "DATES",
            "str | datetime.date | Iterable[str | datetime.date]", repeats=True,
        ),
        holidays=Option(
            "Your public holidays, such as US or DE-BY.", "COUNTRY",
            more="One that the history shows as worked stays open, with its effect learned. The others are closed.",
        ),
        events=Option(
            "A table of date, event, and perhaps queue and effect.", "FILE", "TableSource",
            more="Past events teach the effect of coming ones with the same name. An effect such as +20% overrides "
            "that, and `abnormal` keeps past days from teaching anything.",
        ),
        growth=Option(
            "The growth in a year, such as 10%. Default: the history's own.", "SHARE", "float | str",
            more="It runs from the level at the history's end.",
        ),
        months=Option(
            "Your calls for each month, or each month's share or index.", "FILE", "TableSource",
            more="Calls set the months' totals. Shares or indices take the place of the history's season.",
        ),
        open=Option(
            'Spread days, weeks or months over these hours: "Mon-Fri 08:00-20:00".', "HOURS", "str | Sequence[str]",
            more="Of a history by interval, only the open intervals are forecast.", repeats=True,
        ),
        profile=_of_plan("profile", "The forecast"),
        redial=Option(
            "Chance that a failed call in the history was repeated, such as 40%.", "SHARE", "float | str", stored=False,
        ),
        own=Option(
            "Your forecast, past and coming: measure its error.", "FILE", "TableSource",
            more="Its coming days are returned with that error.", heading="Your own forecast",
        ),
        own_column=Option("Its column, in that file or else in the history.", "NAME", heading="Your own forecast"),
        backtest=Option("Plan each past week from the weeks before, and count the days met.", heading=_BACKTEST),
        backtest_from=Option(
            "The first day to plan. Default: after eight weeks.", "DATE", "str | datetime.date", heading=_BACKTEST,
        ),
        scenario=replace(_SCENARIO, heading=_BACKTEST),
        target_over=replace(_of_plan("target_over", _BACKTEST), stored=False),
        interval_floor=replace(_of_plan("interval_floor", _BACKTEST, minor=True), stored=False),
        min_staff=replace(_of_plan("min_staff", _BACKTEST, minor=True), stored=False),
        assurance=Option(
            "The share of days to promise, such as 90%.", "SHARE", "float | str", heading=_BACKTEST, stored=False,
        ),
        seed=replace(SIMULATION["seed"], heading=_BACKTEST, stored=False),
        **_reading(HISTORY_OPTIONS, "Reading the history"),
        workers=_WORKERS,
    ),
    "evaluate": declare(
        "Output",
        scenario=_SCENARIO,
        verify=_VERIFY,
        distribution=Option("Add the joint distribution as rows, for --out or --json.", stored=False),
    ),
    "sweep": declare(
        "The sweep",
        scenario=_SCENARIO,
        over=Option(
            "A field or target and its values: servers=10..50, min_service_level=70%..90%:5, patience=1min,5min.",
            "FIELD=VALUES", "Mapping[str, object]", repeats=True,
            more="`:log` after a range gives equal ratios. In Python, map each name to its values or to such text.",
        ),
        measures=Option(
            "A measure to show and draw; repeat for more.", "NAME", "Sequence[str] | str", word="measure", repeats=True,
            more="Default: those with targets, or else the model's first.",
        ),
        distribution=Option("Give the distribution of this count, such as busy or orbit.", "NAME"),
        workers=_WORKERS,
        scheduler=_SCHEDULER,
    ),
    "optimize": declare(
        "The search",
        scenario=_SCENARIO,
        maximize=Option("A formula of measures and fields.", "FORMULA", "str | Sequence[str]", repeats=True),
        minimize=Option(
            "Likewise. Two or more formulas give a trade-off curve.", "FORMULA", "str | Sequence[str]", repeats=True,
        ),
        over=Option(
            "A field and its range or values: servers=35..60, patience=1min,5min. Repeat for more.", "FIELD=RANGE",
            "Mapping[str, object]", repeats=True,
            more='In Python, map each field or path to `[low, high]` or `{"values": [...]}`.',
        ),
        method=Option(
            "Overrides the choice of method.", "NAME",
            more="It is one of auto, exhaustive, scan, multistart, optuna, evolution, random and guided.",
        ),
        trials=Option("Points in the global stage of the search; the polish takes more.", "N", "int"),
        verify=_VERIFY,
        workers=_WORKERS,
        study=Option(
            "Keep the trials in this file, and resume from it. With --storage, the study's name.", "FILE",
            "str | os.PathLike[str]", heading="Long runs", stored=False,
        ),
        storage=Option("Share the study through this PostgreSQL database.", "URL", heading="Long runs", stored=False),
    ),
    "fit": declare(
        "The scenario",
        log=Option(
            "A call log, or a report of each interval's calls, agents and service.", "FILE", "TableSource",
            more="It is CSV, a workbook, or an Asterisk queue_log.",
        ),
        scenario=Option(
            "A scenario whose [fit] table has your choices for reading the log.", "FILE", "Source", stored=False,
            more="`--scenario-out` writes one. Flags and keywords go on top of it.",
        ),
        model=Option(
            "call-center (the default), or skills: queues and groups of agents.", "NAME",
            more="With skills, the table of demand is by queue.",
        ),
        max_groups=Option("The most groups of agents for skills. Default: 6.", "N", "int", more="It implies skills."),
        answer_within=Option(REPORT_OPTIONS["answer_within"], "TIME"),
        **{
            name: Option(text, "TEXT", heading="For an interval report", minor=name not in ("handle_time", "patience"))
            for name, text in REPORT_OPTIONS.items() if name not in (*INTERVAL_OPTIONS, "answer_within")
        }
        | _reading(
            {name: REPORT_OPTIONS[name] for name in INTERVAL_OPTIONS if name in REPORT_OPTIONS}, "Reading the table"
        )
        | _reading(FIT_OPTIONS, "Reading the log")
        | {"backtest": Option(FIT_OPTIONS["backtest"], "FILE", "TableSource", heading="Reading the log")},
    ),
    "review": declare(
        "The review",
        table=Option("A report of calls and agents by interval, or a call log.", "FILE", "TableSource", stored=False),
        scenario=replace(_SCENARIO, help="A scenario with the availability and patience, as `fit` writes it."),
        plan=Option(
            "The plan for those days, as .json or a table: split what was missed among its causes.", "FILE",
            "TableSource | PlanResult", more="A stored result gives any field that the scenario lacks.", stored=False,
        ),
        roster=Option(
            "The roster for those days: its people are the ones who were planned.", "FILE",
            "TableSource | RosterResult", stored=False,
            more="If the table has no agents of its own, they are also taken as the ones who were on duty.",
        ),
        **_reading(REVIEW_OPTIONS, "Reading the table"),
        **{name: replace(SIMULATION[name], stored=False) for name in ("seed", "replications")},
    ),
    "simulate": declare(
        "Simulation",
        scenario=_SCENARIO,
        **SETTINGS,
        workers=_WORKERS,
    ),
    "stability": declare(
        "The question",
        scenario=_SCENARIO,
        margin=Option(
            "Also find the smallest retrial rates that give this margin.", "SHARE", "float | str",
            more="It must be below 1.",
        ),
        axes=Option(
            "Two fields for the report's map, such as classes.0.retrial_rate classes.1.retrial_rate.", "FIELD FIELD",
            "Sequence[str]",
        ),
    ),
    "threshold": declare(
        "The search",
        scenario=_SCENARIO,
        max_error=Option(
            "The relative error allowed, at least 1e-7. Default: 0.04%.", "SHARE", "NumberLike", stored=False,
        ),
        measure=Option("The measure to watch. Default: mean_orbit.", "NAME"),
    ),
}
# fmt: on


def takes_fields(command: str) -> bool:
    """Say whether a command asks about a system. `fit` takes a scenario only for its own table."""
    return command != "fit"


def keywords_of(command: str) -> set[str]:
    """Return what a command that takes fields may offer in its messages."""
    fields = {name for model in MODELS.values() for name in model.fields()}
    targets = {
        bound + name for model in MODELS.values() for name in model.measures for bound in ("min_", "max_")
    }
    own = {option.word or name for name, option in COMMANDS[command].items()}
    return {*own, *fields, *targets, *SYNONYMS, "model", "out", "json", "report"}


def stored_keys(command: str) -> tuple[str, ...]:
    """Return the keys of a command's own table in a scenario."""
    return tuple(name for name, option in COMMANDS[command].items() if option.stored)
