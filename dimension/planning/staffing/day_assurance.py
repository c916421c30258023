"""Staff each day to meet its targets with a given chance, counting forecast error and chance.

The day is shared out at the demand that the assurance covers. Its targets are then tightened, as little as will do,
until simulated days meet them that often. Those days draw the day's factor, each interval's, and every call.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr, ndtri

from dimension.errors import NoAnswerError
from dimension.estimation.forecasting.factor import SkewedFactor
from dimension.markov.compiled import Floats, Ints
from dimension.objectives.targets import Target
from dimension.planning.days.period import Day, period_costs
from dimension.planning.days.stretch import Stretch, day_stretches
from dimension.planning.inputs.forecast_error import RowErrors
from dimension.planning.plan import Plan
from dimension.planning.staffing.curves import Staffing
from dimension.planning.staffing.day_target import DayAllocator, target_days, with_days
from dimension.simulation.run import Totals
from dimension.simulation.sampling import substream

_MANY_CALLS = 1500
"""From this many on, a day's measures are smooth and near normal, so a few runs and a straight line describe them."""
_RUNS_OF_FEW, _LEAST_RUNS, _MOST_RUNS = 300, 32, 160
_CLOSE_ENOUGH = 0.1  # of the chance of a miss
_TRIALS, _MOST_TRIALS = 4, 12


def day_factor(errors: RowErrors, rows: Sequence[int], calls: Floats) -> SkewedFactor:
    """Return the factor on a day's demand, from its rows' errors weighted by their `calls`."""
    error, skew = (
        float(np.average(part[list(rows)], weights=calls + 1e-12)) for part in (errors.day, errors.skew)
    )
    return SkewedFactor(error, skew)


def chance_spread(calls: Floats, interval_errors: Floats) -> float:
    """Estimate how far chance and the intervals' errors move a day's work. Counts and times each add 1/calls."""
    total = max(float(calls.sum()), 1.0)
    return float(np.sqrt(2 / total + np.square(calls / total * interval_errors).sum()))


def _scale(target: Target, value: Floats | float, *, is_share: bool) -> Floats:
    """Put a measure on a scale on which more is better, and on which it moves about evenly with the demand."""
    least = 1e-4 if is_share else 1e-4 * target.value
    scaled = logit(np.clip(value, least, 1 - least)) if is_share else np.log(np.maximum(value, least))
    return np.asarray(scaled * (1 if target.is_floor else -1))


class _Trials:
    """All of a day's candidates meet the same random numbers."""

    def __init__(self, runs: Stretch, errors: RowErrors, covered: float, seed: int) -> None:
        """`runs` has the forecast times `covered`."""
        rows, calls = runs.places, runs.calls / covered
        self.runs, self.seed, self.factor = runs, seed, day_factor(errors, rows, calls)
        own, self.is_large = errors.interval[rows], calls.sum() >= _MANY_CALLS
        spread = chance_spread(calls, own)
        if self.is_large:
            # The runs are spent near the demand at which the day turns, and more of them where chance decides.
            share = spread**2 / (spread**2 + self.factor.error**2)
            count = max(_LEAST_RUNS, round(_MOST_RUNS * float(np.sqrt(share))))
            self.levels = covered * np.exp(np.linspace(-2, 2, count) * spread)
        else:
            self.levels = self.factor.strata(_RUNS_OF_FEW)
        shapes = np.maximum(own, 1e-6) ** -2
        draws = np.random.default_rng(seed).gamma(shapes, 1 / shapes, (len(self.levels), len(rows)))
        self.factors = self.levels[:, None] * draws / covered

    def is_share(self, target: Target) -> bool:
        return self.runs.timetable.statistics[target.measure].is_share

    def _room(self, target: Target, sums: Totals) -> Floats:
        found = np.nan_to_num(self.runs.measure(target.measure, sums, 1), nan=float(target.is_floor))
        share = self.is_share(target)
        return _scale(target, found, is_share=share) - _scale(target, target.value, is_share=share)

    def chance(self, servers: Ints, targets: Sequence[Target]) -> tuple[float, float]:
        """Return the chance that the targets hold, and the standard deviation of the room that they leave."""
        sums = self.runs.days(self.runs.staff(servers), self.seed, self.factors)
        room = np.min([self._room(target, sums) for target in targets], axis=0)
        if not self.is_large:
            return float(self.runs.holds(targets, sums, 1).mean()), float(np.clip(room.std(), 0.2, 2.0))
        line = np.polyfit(np.log(self.levels), room, 1)
        noise = max(float(np.std(room - np.polyval(line, np.log(self.levels)), ddof=2)), 1e-3)
        means = np.polyval(line, np.log(self.factor.strata(2000)))
        return float(ndtr(means / noise).mean()), float(np.hypot(means.std(), noise))

    def tightened(self, target: Target, amount: float) -> Target:
        share = self.is_share(target)
        scaled = (_scale(target, target.value, is_share=share) + amount) * (1 if target.is_floor else -1)
        return replace(target, value=float(expit(scaled) if share else np.exp(scaled))) if amount else target


@dataclass(frozen=True)
class DayAssurer:
    allocator: DayAllocator
    errors: RowErrors
    covered: Floats
    """By row, the allocator's demand over the forecast."""
    assurance: float
    seed: int

    def __call__(self, job: tuple[Day, Stretch]) -> tuple[Staffing, float]:
        """Return a day's staffing and its chance."""
        (day, bare), allocator = job, self.allocator
        if not (busy := allocator.busy_rows(day)):
            return {}, 1.0
        rows, curves = bare.places, allocator.curves
        periods = [
            replace(period, model=curves.model(row) if row in busy else None, ladder=curves.ladder(row))
            for row, period in zip(rows, bare.periods, strict=True)
        ]
        # A day's random numbers follow from its name, so that its plan does not depend on the table's other days.
        seed = substream(self.seed, zlib.crc32(day.name().encode()))
        trials = _Trials(replace(bare, periods=periods), self.errors, float(self.covered[busy[0]]), seed)
        allowance = _CLOSE_ENOUGH * (1 - self.assurance)
        known: dict[bytes, tuple[float, float]] = {}
        passing: list[tuple[float, float, Ints]] = []
        low, high, amount, servers = 0.0, np.inf, 0.0, np.maximum(allocator.least, allocator.starts)
        for trial in range(_MOST_TRIALS):
            tight = replace(day, targets=tuple(trials.tightened(target, amount) for target in day.targets))
            servers[busy] = allocator.servers(tight, allocator.least)
            if not (repeated := (key := servers[rows].tobytes()) in known):
                known[key] = trials.chance(servers[rows], day.targets)
            chance, spread = known[key]
            if chance >= self.assurance:
                passing.append((float(period_costs(periods, servers[rows]).sum()), chance, servers[busy]))
            low, high = (low, amount) if chance >= self.assurance else (amount, high)
            if passing and (0 <= chance - self.assurance <= allowance or not high or len(known) >= _TRIALS):
                break
            shortfall = ndtri(self.assurance + allowance / 2) - ndtri(np.clip(chance, 0.01, 0.9995))
            amount += spread * float(shortfall) * (1 + trial if repeated or trial > 2 else 1)
            amount = amount if low < amount < high else (low + high) / 2
        if not passing:
            raise NoAnswerError(
                f"no staffing was found that meets the targets of {day.name()} with a chance of "
                f"{100 * self.assurance:g}%: ask for less.",
                field="assurance",
            )
        _, chance, chosen = min(passing, key=lambda entry: entry[0])
        return {row: (n, curves.at(row, n)) for row, n in zip(busy, chosen.tolist(), strict=True)}, chance


def assure_days(plan: Plan) -> Plan:
    errors, days, seed = plan.errors, target_days(plan), plan.settings().seed
    assert errors.assurance is not None and plan.demand.factors is not None
    assurer = DayAssurer(DayAllocator(plan), errors, plan.demand.factors, errors.assurance, seed)
    found = plan.each(assurer, list(zip(days, day_stretches(plan, days), strict=True)), "Planning days")
    staffings, chances = zip(*found, strict=True)
    plan = with_days(plan, days, staffings).with_evidence(assurance={"chance": float(np.mean(chances))})
    by_row = pd.Series({row: chance for day, chance in zip(days, chances, strict=True) for row in day.rows})
    plan = replace(plan, rows=plan.rows.assign(day_chance=by_row.round(3)))
    name = f"{plan.solution.method['name']}, then simulated days for the assurance"
    return plan.with_method(name, seed=seed, estimated_error=None)
