"""Simulate all of a plan's stretches, and tell what the runs say of each interval and each day."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from dimension.errors import InputError, LimitError
from dimension.markov.compiled import Floats, Ints
from dimension.objectives.targets import Target
from dimension.planning.days.period import Period
from dimension.planning.days.stretch import Stretch, StretchRun
from dimension.simulation.estimates import Estimate, estimate
from dimension.simulation.sampling import substream
from dimension.simulation.settings import Settings

Item = TypeVar("Item")
Value = TypeVar("Value")
Estimates = Mapping[str, Estimate]
Mapper = Callable[[Callable[[Any], Any], Sequence[Any], str], list[Any]]
"""It works as `Workload.each` does."""

MAX_CALLS = 20_000_000
MAX_SIMULATED_CALLS = 2_000_000_000
FEWEST_REPLICATIONS = 20
_MOST_REPLICATIONS = 800
_CALLS_A_CHECK = 24_000_000
# Starting a run costs as much as this many calls.
_CALLS_A_START = 1000
CHECK, SEARCH = range(2)
"""Two streams of random numbers. A plan is found on one and judged on the other."""


@dataclass(frozen=True)
class Runner:
    """A runner simulates one stretch. It is sent to the workers."""

    measures: Sequence[str]
    settings: Settings
    replications: int

    def count(self, stream: int) -> int:
        half = max(self.replications // 2, min(self.replications, FEWEST_REPLICATIONS))
        return self.replications if stream == CHECK else half

    def __call__(self, job: tuple[Stretch, Ints, int]) -> StretchRun:
        stretch, servers, stream = job
        seed = substream(self.settings.seed, stream, stretch.places[0])
        return stretch.simulate(servers, self.measures, seed, self.count(stream), self.settings.confidence)


class PlanSimulator:
    """It keeps each stretch's last run on each stream, so that only what changed is simulated again."""

    def __init__(
        self,
        periods: Sequence[Period],
        stretches: Sequence[Stretch],
        targets: Sequence[Target],
        settings: Settings,
        each: Mapper,
    ) -> None:
        self.periods, self.stretches, self.targets, self._each = periods, stretches, targets, each
        self.places = np.concatenate([stretch.places for stretch in stretches])
        self.last: dict[tuple[int, int], StretchRun] = {}
        calls = sum(float(stretch.timetable.expected.sum()) for stretch in stretches)
        self.effort = calls + _CALLS_A_START * len(stretches)
        """What one replication costs, in calls."""
        measures = list(dict.fromkeys(target.measure for target in targets))
        usual = min(_MOST_REPLICATIONS, int(_CALLS_A_CHECK / self.effort))
        self.runner = Runner(measures, settings, replications_for(settings, calls, self.effort, usual))
        if settings.precision:
            self.runner, self.last = replace(self.runner, replications=self._for_precision()), {}

    def each(self, work: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
        return self._each(work, items, "Simulating days") if items[1:] else list(map(work, items))

    def run(self, servers: Ints, stream: int) -> list[StretchRun]:
        jobs = {
            (k, stream): (stretch, servers[stretch.places], stream)
            for k, stretch in enumerate(self.stretches)
            if (k, stream) not in self.last or (self.last[k, stream].servers != servers[stretch.places]).any()
        }
        self.last.update(zip(jobs, self.each(self.runner, list(jobs.values())), strict=True))
        return [self.last[k, stream] for k in range(len(self.stretches))]

    def by_period(self, runs: Sequence[StretchRun]) -> Estimates:
        """Return the measures by period, with NaN where the queue is closed."""

        def whole(name: str, part: str) -> Floats:
            values = np.full(len(self.periods), np.nan)
            values[self.places] = np.concatenate([getattr(run.estimates[name], part) for run in runs])
            return values

        parts = ("value", "low", "high", "error")
        return {name: Estimate(*(whole(name, part) for part in parts)) for name in self.runner.measures}

    def pooled(self, runs: Sequence[StretchRun], groups: Ints, stream: int) -> Estimates:
        """Return the measures over all the calls of each group of periods. `groups` numbers them from zero."""
        sums = {}
        for name, first in runs[0].sums.items():
            sums[name] = np.zeros((len(first), groups.max() + 1))
            np.add.at(sums[name].T, groups[self.places], np.hstack([run.sums[name] for run in runs]).T)
        statistics, confidence = self.stretches[0].timetable.statistics, self.runner.settings.confidence
        return {
            name: estimate(statistics[name], sums, confidence, self.runner.count(stream))
            for name in self.runner.measures
        }

    def widest(self, found: Estimates) -> float:
        """Return the largest half-width of a confidence interval, as a share of its target's bound."""
        return max(
            float(np.nanmax((each.high - each.low) / 2 / (target.value or 1), initial=0.0))
            for target in self.targets
            for each in [found[target.measure]]
        )

    def _for_precision(self) -> int:
        """Return the replications at which the widest interval has the half-width that was asked for."""
        settings = self.runner.settings
        pilot = self.by_period(self.run(np.array([period.servers for period in self.periods]), CHECK))
        too_wide = max(1.0, self.widest(pilot) / (settings.precision or 1))
        count = math.ceil(self.runner.replications * too_wide**2)
        if count * self.effort > (settings.customers or MAX_SIMULATED_CALLS // 4):
            raise LimitError(
                f"that precision needs about {count:,} replications of the plan, {count * self.effort:.2g} calls "
                "in all: ask for less precision, or allow more with --customers."
            )
        return count


def replications_for(settings: Settings, calls: float, effort: float, usual: int) -> int:
    """Return the number that the settings ask for, or else the `usual` one."""
    if calls > MAX_CALLS:
        raise LimitError(
            f"the plan has {calls:,.0f} calls, past the limit of {MAX_CALLS:,} for simulating it: "
            "split the file by dates or queues."
        )
    if settings.replications == 1:
        raise InputError(
            "replications is 1, but an interval needs at least 2: give more, such as 100.",
            field="replications",
        )
    wanted = math.ceil(settings.customers / calls) if settings.customers and not settings.precision else usual
    count = settings.replications or max(FEWEST_REPLICATIONS, wanted)
    if count * effort > MAX_SIMULATED_CALLS:
        raise LimitError(
            f"{count:,} replications of this plan are past the limit of {MAX_SIMULATED_CALLS:,} simulated "
            f"calls: give fewer --customers or replications."
        )
    return count
