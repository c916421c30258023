"""Each option of a plan is declared here, with the kinds of plan that it serves. This imports nothing heavy."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from dimension.errors import InputError
from dimension.models import bits, units
from dimension.models.fields import MAX_SERVERS
from dimension.models.scenario import Scenario
from dimension.options import Option, declared_in, files_among
from dimension.planning.cases import Case, read_cases
from dimension.planning.kinds import PlanKind
from dimension.planning.today.given import by_name, read_on_duty, read_so_far, read_waiting
from dimension.readers.options import INTERVAL_OPTIONS, TableSource

if TYPE_CHECKING:
    from dimension.readers.opening_hours import OpeningHours

TIME_CONSISTENT, DAILY_PEAK, EVERY_ROW = "time-consistent", "daily-peak", "none"
OWN_GROWTH = "own"

_REQUIRED = frozenset({PlanKind.REQUIRED})
_ALL = frozenset(PlanKind) - _REQUIRED
"""These kinds have traffic."""
_POOL, _GROUPS = frozenset({PlanKind.POOL}), frozenset({PlanKind.GROUPS})
_DEFERRED, _UPGRADES = frozenset({PlanKind.DEFERRED}), frozenset({PlanKind.UPGRADES})
_DATA = frozenset({PlanKind.DATA_CELLS})
_LISTS = _UPGRADES | _DATA
_LIVE = _ALL - _LISTS - _DEFERRED
_AGENTS = _POOL | _GROUPS | _DEFERRED
_PEOPLE = _AGENTS | _REQUIRED
_SHIFTS = _PEOPLE | {PlanKind.SERVERS}

_HEADCOUNT = "Headcount from calls a day, week or month"
_TODAY = "The rest of today"
_MONEY = "What-ifs and money"
_EMAIL = "Email and other work that can wait"
_NETWORK = "An upgrade list from cells' hourly counters"


def _opening_hours(value: object, name: str) -> "OpeningHours":
    from dimension.readers.opening_hours import read_opening_hours

    return read_opening_hours(value)


def _paid_hours(value: object, name: str) -> float:
    from dimension.readers.opening_hours import read_paid_hours

    return read_paid_hours(value)


def _growth(value: object, name: str) -> float | str:
    return OWN_GROWTH if str(value).strip().lower() == OWN_GROWTH else units.growth(value, name)


def _budget(value: object, name: str) -> float:
    amount = units.number(value, name)
    return int(amount) if amount.is_integer() else amount


# fmt: off
@dataclass(frozen=True, kw_only=True)
class PlanOptions:
    """This holds the parsed options. A new one needs its declaration here and a parameter of `plan`."""

    written: Mapping[str, object]
    """The [plan] table, less any DataFrame, which a scenario cannot store."""
    reading: Mapping[str, object]
    workers: int | None
    scheduler: str | None

    groups: Annotated[object, Option(
        "A table of groups of agents who share the queues.", "FILE", "TableSource | Collection[object]",
        more="Its columns are name, skills, and perhaps cost, min and max. The plan then has a row for each "
        "interval, and a column for each group.",
        stored=False, serves=_GROUPS,
    )]
    demand: Annotated[str | None, Option(
        "What the traffic column counts: fresh (the default), attempts (redials included) or carried (only what "
        "got through).", "KIND",
        choices=("fresh", "attempts", "carried"), inert="fresh", serves=_ALL - _GROUPS - _DATA, noted=_DATA,
    )]
    verify: Annotated[bool, Option(
        "Simulate whole days, and mark the intervals that miss.", serves=_LIVE, noted=_DEFERRED,
    )]
    refine: Annotated[bool, Option(
        "Adjust the staffing until every interval holds in simulation.", serves=_LIVE, noted=_DEFERRED,
    )]
    shifts: Annotated["TableSource | None", Option(
        "A table of shifts, costs and breaks: find the cheapest cover.", "FILE", "TableSource", serves=_SHIFTS,
    )]
    allow_gaps: Annotated[bool, Option(
        "Accept the best partial cover, and list what is short.", serves=_SHIFTS, needs="shifts", minor=True,
    )]
    shift_max: Annotated[str, Option(
        "Whether a shift's max holds for each queue or group (queue, the default) or for all together (all).", "SCOPE",
        choices=("queue", "all"), default="queue", serves=_SHIFTS, needs="shifts", minor=True,
    )]
    roster: Annotated["TableSource | None", Option(
        "A roster, as a list or a grid: its people are the ones on duty.", "FILE", "TableSource | RosterResult",
        more="The plan then shows where it is short and the service that it gives. It drives a replay, what-ifs, "
        "wages and today's projection. Beside it, shifts only give the times of the shifts that it names.",
        serves=_PEOPLE,
    )]
    target_over: Annotated[str, Option(
        "Meet the targets in each interval (the default) or over each day.", "SPAN",
        choices=("interval", "day"), default="interval", serves=_AGENTS,
    )]
    interval_floor: Annotated[object, Option(
        "With --target-over day, what every interval must still meet, such as 70%.", "BOUND",
        "float | str | Mapping[str, object]",
        more="Give a bound, one for each target by its name, or none. Default: twice the failures that the target "
        "allows.",
        parser=by_name, serves=_POOL | _GROUPS, noted=_ALL, minor=True,
    )]
    solve_for: Annotated[str | None, Option(
        "patience: find it from the table's staffing and hang-ups, and plan with it.", "FIELD",
        word="for", choices=("patience",), serves=_POOL, minor=True,
    )]
    interval_error: Annotated[object, Option(
        "Each interval's own forecast error, beside the day's.", "SHARE", "float | str", serves=_ALL, minor=True,
    )]
    replay: Annotated["TableSource | None", Option(
        "Run the plan against the calls that came.", "FILE", "TableSource", serves=_LIVE,
    )]
    min_staff: Annotated[int, Option(
        "The fewest agents in any interval.", "N", "int",
        parser=lambda value, name: units.count(value, name, most=MAX_SERVERS), default=0,
        serves=_ALL - _DATA | _REQUIRED,
    )]
    fractional: Annotated[bool, Option("Carry fractional agents through shrinkage and the totals.", serves=_PEOPLE)]

    on_duty: Annotated[object, Option(
        "The agents taking calls: a table by interval, or a number. Project today with them.", "FILE",
        "TableSource | float | Mapping[str, float]",
        more="Today is the table's first day, from its first interval on. Shrinkage is not taken off these agents. "
        "Several queues each take a number by name. Default: the table's own staffing column.",
        heading=_TODAY, parser=read_on_duty, serves=_POOL,
    )]
    so_far: Annotated[object, Option(
        "Today's calls until now: a history or a log, or their number and service level, as 1240,76%.", "FILE",
        "TableSource | tuple[float, float | str] | Mapping[str, float | str]",
        more="Other targets take figures by name: calls=1240,abandoned=4%,asa=35s. Without it, the projection "
        "covers only the rest of the day.",
        heading=_TODAY, parser=read_so_far, serves=_POOL,
    )]
    waiting: Annotated["float | Mapping[str, float] | None", Option(
        "The callers in the queue now.", "N", "int | str | Mapping[str, int]",
        more="Give a count, or one for each queue by its name. Default: none.",
        heading=_TODAY, parser=read_waiting, serves=_POOL,
    )]

    what_if: Annotated["tuple[Case, ...] | None", Option(
        "Plan again with a change: handle_time=+10%, or 'Rush: calls=+20%, answer_within=30s'. Repeat for more.",
        "CHANGES", "str | Sequence[str | Mapping[str, object]] | Mapping[str, object]",
        more="A field or target takes a value, a share such as -20%, or a step such as +30s or +5pt. "
        "`sales.calls` is one queue's. In Python a case may be a mapping, and a mapping may name the cases.",
        heading=_MONEY, parser=read_cases, repeats=True, serves=_ALL,
    )]
    wage: Annotated[float | None, Option(
        "The wage for each paid hour, such as 25.", "N", "float | str",
        more="`decision.wages` follows from it, with shrinkage and any shifts.",
        heading=_MONEY, parser=lambda value, name: units.number(value, name, zero=False), serves=_PEOPLE,
    )]

    open: Annotated["OpeningHours | None", Option(
        'Opening hours: "Mon-Fri 08:00-20:00".', "HOURS", "str | Sequence[str]",
        more="The calls of a day, week or month are spread over them.",
        heading=_HEADCOUNT, parser=_opening_hours, repeats=True, serves=_PEOPLE, noted=_ALL,
    )]
    paid_hours: Annotated[float | None, Option(
        "One person's paid hours a week.", "N", "float | str",
        more="The full-time equivalents, `decision.fte`, follow from it. Default: 40.",
        heading=_HEADCOUNT, parser=_paid_hours, serves=_PEOPLE,
    )]
    profile: Annotated["TableSource | None", Option(
        "Your calls by time and weekday. Default: a typical shape.", "FILE", "TableSource",
        more="Give a table of calls or shares by time of day, weekday or both, or the word typical or flat.",
        heading=_HEADCOUNT, serves=_AGENTS,
    )]

    work: Annotated[str | None, Option(
        "live or deferred. Default: deferred if it may wait an hour or more.", "KIND",
        more="Deferred work carries over between intervals and days, and nobody hangs up on it.",
        heading=_EMAIL, choices=("live", "deferred"), inert="live", serves=_DEFERRED,
    )]
    opening_backlog: Annotated[object, Option(
        "Items waiting at the start.", "N", "int | str | Mapping[str, int]",
        more="Give a count, or one for each queue by its name.",
        heading=_EMAIL, parser=by_name, serves=_DEFERRED,
    )]
    closing_backlog: Annotated[object, Option(
        "Items that may be left at the end.", "N", "int | str | Mapping[str, int]",
        more="Give a count, or one for each queue by its name.",
        heading=_EMAIL, parser=by_name, serves=_DEFERRED,
    )]

    busy_hour: Annotated[str | None, Option(
        "time-consistent (the default), daily-peak, or none.", "KIND",
        more="An upgrade list has one row for each cell, in its busy hour. --growth and --budget imply one.",
        heading=_NETWORK, choices=(TIME_CONSISTENT, DAILY_PEAK, EVERY_ROW), inert=EVERY_ROW, serves=_LISTS,
    )]
    growth: Annotated[float | str | None, Option(
        "The traffic's growth in a year, such as 30%, or own to forecast each cell's.", "SHARE", "float | str",
        more="The month in which each cell passes its target follows from it. Data cells with eight weeks of "
        "history get their own by default.",
        heading=_NETWORK, parser=_growth, serves=_LISTS,
    )]
    budget: Annotated[float | None, Option(
        "Transceivers, or money for data cells' steps, to place where it helps most.", "N", "float",
        heading=_NETWORK, parser=_budget, serves=_LISTS,
    )]
    min_uplink_throughput: Annotated[float | None, Option(
        "A floor on a data cell's user throughput in the uplink, such as 1Mbps.", "RATE", "float | str",
        heading=_NETWORK, parser=lambda value, name: bits.bit_rate(value, name, units.UnitParser("s")), serves=_DATA,
        minor=True,
    )]

    def given(self) -> list[Option]:
        """Return the declarations of the options that ask for something."""
        return [option for name, option in PLAN_OPTIONS.items() if option.is_set(getattr(self, name))]

    def of_today(self) -> list[Option]:
        """Return the options that were given and that ask for a projection of today."""
        return [option for option in self.given() if option.heading == _TODAY]

    def files(self) -> list[Path]:
        return files_among(PLAN_OPTIONS.values(), vars(self))


# fmt: on
PLAN_OPTIONS = declared_in(PlanOptions, "The plan")
KEYS = (*INTERVAL_OPTIONS, *(name for name, option in PLAN_OPTIONS.items() if option.stored))
"""The keys of the [plan] table."""


def read_options(
    scenario: Scenario, workers: int | None, scheduler: str | None, groups: object = None
) -> PlanOptions:
    """Parse the [plan] table. `groups` is a table, a list as in a scenario, or None for the scenario's own."""
    from pandas import DataFrame

    section = scenario.section("plan", KEYS)
    values = section | {"groups": groups}
    options = PlanOptions(
        written={name: value for name, value in section.items() if not isinstance(value, DataFrame)},
        reading={name: section[name] for name in INTERVAL_OPTIONS if name in section},
        workers=workers,
        scheduler=scheduler,
        **{name: option.read(values.get(name)) for name, option in PLAN_OPTIONS.items()},
    )
    for name in ("growth", "budget"):
        if options.busy_hour == EVERY_ROW and getattr(options, name) is not None:
            raise InputError(f"{name} needs each cell's busy hour: leave out --busy-hour none.", field=name)
    return options
