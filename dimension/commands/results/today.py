"""These records describe today: where it is heading with the people on duty, and what would save it."""

from dimension.commands.results.parts import ByMeasure, ConfidenceIntervals, Measures
from dimension.commands.results.records import OPTIONAL, Record


class CallsSoFar(Record):
    source: str
    """Where the measures are from: typed, table, log, simulated, or none if nothing was given."""
    calls: float
    measures: Measures


class DayUpTo(Record):
    """These are the measures of all the day's calls up to a time."""

    time: str
    measures: Measures
    ranges: ByMeasure[list[float]]


class DayOutlook(Record):
    """The measures are over the whole day. `ranges` say how days differ, and `intervals` how exact the means are."""

    measures: Measures
    intervals: ConfidenceIntervals
    ranges: ByMeasure[list[float]]
    chance: float
    """The share of the simulated days that meet the targets."""
    chance_interval: list[float]
    met: bool
    """Whether the targets are met on average, or with the assurance if there is one."""
    course: list[DayUpTo]


class ExtraSpan(Record):
    """Each interval of this span has from `fewest` to `most` extra agents."""

    start: str
    end: str
    fewest: int
    most: int
    hours: float


class QueueToday(Record):
    queue: str | None
    now: str
    so_far: CallsSoFar
    waiting: int
    redialing: float
    """The mean number of callers who have failed and have yet to try again."""
    calls_to_come: float
    on_duty_hours: float
    replications: int
    projected: DayOutlook
    best: Measures
    """The day's measures if every remaining call were answered at once."""
    reachable: bool
    extra_hours: float | None
    """None if no number of agents meets the targets."""
    spans: list[ExtraSpan]
    with_extra: DayOutlook = OPTIONAL


class PlanToday(Record):
    day: str
    range: float
    """The share of the simulated days that fall within each of the `ranges`."""
    confidence: float
    queues: list[QueueToday]
    reading: list[str]
