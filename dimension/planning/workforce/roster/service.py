"""Simulate the service that a roster gives."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from operator import methodcaller

import numpy as np

from dimension.markov.compiled import Ints
from dimension.models.uncertainty import error_of
from dimension.models.units import DAY
from dimension.objectives.targets import Target, pooled_targets
from dimension.planning.days.on_duty import Staffed, slots_of, teams_of
from dimension.planning.days.period import starts_of
from dimension.planning.days.simulator import FEWEST_REPLICATIONS, replications_for
from dimension.planning.days.stretch import Stretch, opening_periods
from dimension.planning.kinds import PlanKind
from dimension.planning.plan import Plan
from dimension.planning.staffing.deferred import deferred_queues
from dimension.planning.workforce.cover import needs
from dimension.readers.rosters.entries import Worked
from dimension.simulation.estimates import Estimate, estimate
from dimension.simulation.run import OverrunError, Totals
from dimension.simulation.settings import precision_missed

_CALLS, _CALLS_A_START, _MOST_CALLS, _FEWEST_RUNS = 2_500_000, 1000, 250_000_000, 5
_MANY_UNATTENDED = 0.01


@dataclass(frozen=True)
class RosterService:
    """The measures are empty if the redials were too many to simulate."""

    meets_targets: bool | None
    method: Mapping[str, object]
    warnings: tuple[str, ...]
    measures: Mapping[str, float] = field(default_factory=dict)
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    by_day: Mapping[int, Mapping[str, float]] = field(default_factory=dict)
    planned: Mapping[str, float] = field(default_factory=dict)
    """What exactly the people needed would give, on the same random numbers."""


class _Days:
    """This simulates a plan's days under the roster, and under the need. Its arrays go as `periods` do."""

    def __init__(self, plan: Plan, stretches: Sequence[Stretch], worked: Sequence[Worked]) -> None:
        self.plan, self.settings, shared = plan, plan.settings(), plan.shared
        self.periods = [period for stretch in stretches for period in stretch.periods]
        (periods, needed), rows = needs(plan), np.flatnonzero(plan.rows["servers"].notna())
        teams, needed = (
            teams_of([period.queue for period in periods], worked),
            needed.reshape(-1, len(rows)).T,
        )
        present = 1 - np.broadcast_to(plan.shrinkage, len(plan.rows))[rows, None]
        cut, skills = partial(Staffed.of, by_group=bool(shared)), np.ones((1, 1))
        rates = (plan.forecast_calls() / plan.lengths()).to_numpy(float)[rows, None]
        if shared:
            parts = [part for part in plan.model.parts() if part.key("arrival_rate") in plan.demand.values]
            skills = np.array(
                [[part.name in shared.serves[group] for part in parts] for group in shared.counts]
            )
            rates = plan.demand.values[[part.key("arrival_rate") for part in parts]].to_numpy(float)[rows]
        self.rostered, self.needed, unattended = list[Staffed](), list[Staffed](), []
        for stretch in stretches:
            own, places = stretch.periods, np.array(stretch.places)
            owners, lengths, people = slots_of(own, list(teams.values()) if shared else [teams[own[0].queue]])
            self.rostered.append(cut(stretch, owners, lengths, people * present[places[owners]]))
            self.needed.append(
                cut(stretch, np.arange(len(own)), stretch.lengths, needed[places] * present[places])
            )
            unattended.append(
                np.bincount(owners, lengths * (rates[places[owners]] * (people @ skills == 0)).sum(1))
            )
        self.unattended = np.concatenate(unattended) * (plan.kind is not PlanKind.DEFERRED)
        """The calls that come while nobody who could answer them is on duty."""
        self.rows = rows[np.concatenate([stretch.places for stretch in stretches])]
        self.calls = plan.forecast_calls().to_numpy(float)[self.rows]
        statistics, aimed = self.rostered[0].stretch.timetable.statistics, {t.measure for t in plan.targets}
        shown = {*plan.model.measure_names()} - {*plan.model.inapplicable()} | aimed
        self.statistics = {name: each for name, each in statistics.items() if name in shown}

    def sums(self, staffing: Sequence[Staffed], runs: int) -> Totals:
        found = self.plan.each(methodcaller("totals", self.settings.seed, runs), staffing, "Simulating days")
        return {name: np.hstack([each[name] for each in found]) for name in found[0]}

    def estimates(self, sums: Totals, runs: int, chosen: "Ints | slice" = slice(None)) -> dict[str, Estimate]:
        """Return the measures that have a value over the chosen periods' calls."""
        pooled = {name: each[:, chosen].sum(axis=1) for name, each in sums.items()}
        confidence, trials = self.settings.confidence, runs * len(self.rows[chosen])
        found = {name: estimate(each, pooled, confidence, trials) for name, each in self.statistics.items()}
        return {name: each for name, each in found.items() if not np.isnan(each.value)}

    def simulated(self) -> tuple[Totals, int, list[str]]:
        """Return the roster's sums, the replications and any warning. A pilot run shows what the redials cost."""
        settings, pilot, calls = self.settings, self.sums(self.rostered, 1), float(self.calls.sum())
        effort = max(calls, float(pilot["retries"].sum())) + _CALLS_A_START * len(self.rostered)
        has_error = any(error_of(period.model) for period in self.periods if period.model)
        # Days differ far more when the demand does, so they need more runs.
        fewest, budget = (FEWEST_REPLICATIONS, 4 * _CALLS) if has_error else (_FEWEST_RUNS, _CALLS)
        if not (settings.replications or (settings.customers and not settings.precision)):
            settings = replace(settings, replications=max(fewest, int(budget / effort)))
        sums = self.sums(self.rostered, runs := replications_for(settings, calls, effort, 0))
        if not settings.precision:
            return sums, runs, []
        found = self.estimates(sums, runs)
        aimed = {t.measure: found[t.measure] for t in self.plan.targets if t.measure in found}
        widths = {
            name: (e.high - e.low) / 2 / settings.precision / e.value for name, e in aimed.items() if e.value
        }
        most = max(runs, int((settings.customers or _MOST_CALLS) / effort))
        if (more := min(most, math.ceil(runs * max(widths.values(), default=0) ** 2))) > runs:
            sums = self.sums(self.rostered, more)
        missed = [name for name, width in widths.items() if runs * width**2 > most]
        return sums, max(more, runs), [precision_missed(missed)] if missed else []

    def misses(self, sums: Totals, runs: int) -> dict[str | None, list[str]]:
        """Return the targets missed by each queue. The rows that have the same targets meet them together."""
        keys = list(
            zip([p.queue for p in self.periods], self.plan.row_targets.places[self.rows], strict=True)
        )
        missed: dict[str | None, list[str]] = {}
        for key in dict.fromkeys(keys):
            chosen = np.flatnonzero([own == key for own in keys])
            found = _values(self.estimates(sums, runs, chosen))
            is_unattended = self.unattended[chosen].sum() > _MANY_UNATTENDED * self.calls[chosen].sum()
            for target in self.plan.target_sets[key[1]]:
                fails = target.measure in found and not target.holds(found)
                if fails or (is_unattended and self._ignores_unanswered(target)):
                    missed.setdefault(key[0], []).append(target.name)
        return missed

    def _ignores_unanswered(self, target: Target) -> bool:
        """A roster would meet such a target by leaving calls unanswered."""
        model, name = self.plan.model, target.measure.rpartition(".")[2]
        return not (pooled_targets(model, [target]) and model.counted(name, {"abandoned": 1.0, "lost": 1.0}))


def _values(found: Mapping[str, Estimate]) -> dict[str, float]:
    return {name: float(each.value) for name, each in found.items()}


def roster_service(plan: Plan, worked: Sequence[Worked]) -> RosterService | None:
    """Simulate whole days with the calls as forecast, and the people on duty at each moment less shrinkage."""
    if not plan.has_calls:
        return None
    if plan.demand.forecast is not None:
        plan = replace(plan, demand=replace(plan.demand, values=plan.demand.forecast, factors=None))
    periods = plan.periods()
    stretches = deferred_queues(plan, periods) if plan.kind is PlanKind.DEFERRED else opening_periods(periods)
    if not stretches:
        return None
    days, warnings = _Days(plan, stretches, worked), []
    method = {"name": "simulation of whole days", "seed": days.settings.seed}
    if days.unattended.any():
        warnings.append(
            f"About {math.ceil(days.unattended.sum()):,} calls come while nobody who could answer them is on duty, "
            f"first in {days.periods[int(np.argmax(days.unattended > 0))].label()}. "
            "A measure of answered calls, such as the average speed of answer, leaves out those that are lost."
        )
    try:
        sums, runs, notes = days.simulated()
    except OverrunError:
        warnings.append(
            "So few people are on duty that the redials pile up, and the service was not simulated."
        )
        return RosterService(False if plan.targets else None, method, tuple(warnings))
    found, missed = days.estimates(sums, runs), days.misses(sums, runs)
    notes += [
        f"The queue {queue} misses {' and '.join(dict.fromkeys(own))}."
        for queue, own in missed.items()
        if len({period.queue for period in periods}) > 1
    ]
    dates = starts_of(days.periods) // DAY
    return RosterService(
        meets_targets=not missed if plan.targets else None,
        method=method | {"replications": runs, "confidence": days.settings.confidence},
        warnings=(*warnings, *notes),
        measures=_values(found),
        intervals={name: (float(each.low), float(each.high)) for name, each in found.items()},
        by_day={
            int(day): _values(days.estimates(sums, runs, np.flatnonzero(dates == day)))
            for day in np.unique(dates)
        },
        planned=_values(days.estimates(days.sums(days.needed, runs), runs)),
    )
