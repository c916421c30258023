"""`plan` returns these."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Self

from dimension.commands.question import Question
from dimension.commands.results.base import TableResult
from dimension.commands.results.headcount import HeadcountEvidence
from dimension.commands.results.parts import ConfidenceIntervals, Measures
from dimension.commands.results.records import OPTIONAL, Named, Record
from dimension.commands.results.replay import PlanAssurance, PlanReplay
from dimension.commands.results.shifts import GivenRoster, ShiftCover
from dimension.commands.results.size import SizeResult
from dimension.commands.results.today import PlanToday
from dimension.commands.results.what_ifs import CaseService, Wages, WhatIf
from dimension.commands.size_servers import size_question
from dimension.models.base import Model
from dimension.planning.kinds import PlanKind

if TYPE_CHECKING:
    from pandas import DataFrame

    from dimension.planning.plan import Plan


class PlanTotals(Record):
    """The rows' servers add up to these totals. The hours are there for intervals; data cells have none."""

    peak_servers: int = OPTIONAL
    peak_scheduled: int = OPTIONAL
    total_servers: int = OPTIONAL
    server_hours: float = OPTIONAL
    scheduled_hours: float = OPTIONAL


class PlanDecision(PlanTotals):
    rows: int
    rows_without_plan: int
    fte: float = OPTIONAL
    peak_fte: float = OPTIONAL
    groups: Named[PlanTotals] = OPTIONAL
    cost: float = OPTIONAL
    """With groups, each one's hours times its cost. With data cells, the steps that are due within a year."""
    patience: float = OPTIONAL
    wages: float = OPTIONAL
    extra_hours: float | None = OPTIONAL
    """The agent-hours to add today, beyond those on duty. None if some queue's targets are out of reach."""
    extra_scheduled_hours: float = OPTIONAL
    extra_wages: float = OPTIONAL


class ComparedPlan(PlanTotals):
    """This holds another plan's totals, and in how many rows it has fewer or more servers than the chosen one."""

    rows_short: int
    rows_over: int


class ClassicalPlan(ComparedPlan):
    """This is a classical formula's plan. It has only its label if the formula cannot answer these targets."""

    label: str


class ActualStaffing(ComparedPlan):
    """This is the staffing in the table, and what it delivers."""

    rows_missing_targets: int
    rows_unstable: int
    measures: Measures


class SimulatedDay(Record):
    """This takes one day's calls together. `holds` is None for a day without calls."""

    day: str
    queue: str | None
    holds: bool | None
    measures: Measures
    intervals: ConfidenceIntervals


class SimulatedDays(Record):
    """This is the plan simulated over whole days. `stretches` counts its opening periods."""

    refined: bool
    replications: int
    confidence: float
    seed: int
    intervals: int
    misses: int
    clear_misses: int
    stretches: int
    server_hours: float
    server_hours_before: float
    baseline_misses: int = OPTIONAL
    baseline_server_hours: float = OPTIONAL
    mended: int = OPTIONAL
    work_hours: float
    hours_left_at_closing: float
    days: int = OPTIONAL
    day_misses: int = OPTIONAL
    baseline_day_misses: int = OPTIONAL
    by_day: list[SimulatedDay] = OPTIONAL


class OverDay(Record):
    """This compares meeting the targets over each day with meeting them in every interval."""

    days: int
    floors: Named[float]
    """By target, what every interval still meets."""
    interval_server_hours: float
    saved_hours: float


class DeferredWork(Record):
    """Deferred work is counted in items, on average."""

    opening: float
    peak: float
    closing: float


class WholeServers(PlanTotals):
    """A fractional plan would have these totals if every row were rounded up."""


class Placement(Record):
    """A budget of transceivers saves this in a busy hour: traffic "lost" or, if nobody gives up, "blocking"."""

    given: int
    placed: int
    """The transceivers, or the data cells that get a step."""
    saves: str = OPTIONAL
    saved_erlangs: float = OPTIONAL
    saved_calls: float = OPTIONAL
    spent: float = OPTIONAL
    weighed_by: str = OPTIONAL
    """What stands for a data cell's users: "users", or else "traffic", "resource_blocks" or "utilization"."""
    users_short: float = OPTIONAL
    """Those in cells that miss a target if nothing is bought, on average over the coming year."""
    users_helped: float = OPTIONAL


class AssuredSteps(Record):
    """At this assurance, so many data cells need a step within a year."""

    assurance: float
    add: int
    cost: float


class Upgrades(Record):
    """These are an upgrade list's totals. Those from `add` on are there if the table says what is installed."""

    busy_hour: str
    days: int
    cells: int
    is_daily: bool = OPTIONAL
    """Whether data cells' counters are means over whole days, which hide the busy hour."""
    add: int = OPTIONAL
    """The transceivers or channels to add now, or the data cells that need a step within a year."""
    actions: Named[int] = OPTIONAL
    spare: int = OPTIONAL
    growth: float = OPTIONAL
    """In a year. If each cell has its own, this is the median, and `growth_error` its standard deviation."""
    growth_error: float = OPTIONAL
    cost: float = OPTIONAL
    cost_now: float = OPTIONAL
    by_assurance: list[AssuredSteps] = OPTIONAL
    ceiling_over_measured: float = OPTIONAL
    """The median of the model's user throughput, before calibration, over the measured one."""
    budget: Placement = OPTIONAL


class PlanEvidence(Record):
    reading: list[str]
    """How the table was read."""
    days: SimulatedDays = OPTIONAL
    shifts: ShiftCover = OPTIONAL
    roster: GivenRoster = OPTIONAL
    headcount: HeadcountEvidence = OPTIONAL
    actual: ActualStaffing = OPTIONAL
    over_day: OverDay = OPTIONAL
    assurance: PlanAssurance = OPTIONAL
    replay: PlanReplay = OPTIONAL
    today: PlanToday = OPTIONAL
    backlog: DeferredWork = OPTIONAL
    upgrades: Upgrades = OPTIONAL
    whole: WholeServers = OPTIONAL
    wages: Wages = OPTIONAL
    base_case: CaseService = OPTIONAL
    """The plan itself, in the figures of its what-ifs."""
    what_ifs: list[WhatIf] = OPTIONAL


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PlanResult(TableResult):
    """`plan` returns this. `rows` has the table's columns and then the plan's; `measures` are their averages."""

    command: ClassVar = "plan"

    decision: PlanDecision
    measures: Measures
    baselines: Named[ClassicalPlan]
    evidence: PlanEvidence

    model: Model
    plan: "Plan"
    question: Question
    interval_rows: "DataFrame | None" = None
    """The plan by interval, where `rows` are days, weeks or months."""
    busiest: SizeResult | None = None
    """The busiest row sized on its own, once the result is finished."""

    def finished(self) -> Self:
        if (
            self.plan.kind in (PlanKind.UPGRADES, PlanKind.DATA_CELLS, PlanKind.DEFERRED, PlanKind.GROUPS)
            or "today" in self.evidence
            or self.plan.required is not None
        ):
            return self
        if not self.plan.calls()[row := self.plan.busiest_row] > 0:
            return self
        question = replace(self.question, model=self.plan.model_at(row), targets=self.plan.targets_at(row))
        return replace(self, busiest=size_question(question).finished())

    def assumptions(self) -> tuple[str, ...]:
        if self.plan.required is not None:
            return ("The table's people are those needed at work, and any shrinkage comes on top.",)
        if "days" in self.evidence and self.evidence.days.refined:
            return (self.plan.demand.assumption,)
        if "today" in self.evidence:
            return (
                self.plan.demand.assumption,
                "The agents needed are for each row on its own, as if its traffic had lasted long.",
                "Today is simulated from the present queue. Extra agents can start at once, for whole intervals.",
            )
        if self.plan.kind is PlanKind.DATA_CELLS:
            return (
                self.plan.demand.assumption,
                "A step pools its capacity with the cell's, as carrier aggregation does, in both directions. Only a "
                "step that offloads lowers the connected users.",
            )
        how = "judged" if self.plan.days else "sized"
        return (
            self.plan.demand.assumption,
            f"Each row is {how} on its own, as if its traffic had lasted long.",
        )

    def saved_scenario(self) -> Mapping[str, object]:
        """What the traffic counts is left to the next table, unless the user said. So is the state of today."""
        passing = [option.name for option in self.plan.options.of_today()]
        return {**self.inputs, "plan": self._choices("" if self.plan.options.demand else "demand", *passing)}
