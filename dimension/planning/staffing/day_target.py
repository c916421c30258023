"""Meet the targets over the whole day at the least cost, with a floor under every interval."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from dimension.errors import InputError, LimitError
from dimension.markov.compiled import Floats, Ints
from dimension.objectives.targets import Target, all_hold, pooled_targets, read_targets, that_apply
from dimension.planning.days.calendar import days_of
from dimension.planning.days.period import Day
from dimension.planning.plan import Plan
from dimension.planning.staffing.allocation import Curve, allocate
from dimension.planning.staffing.curves import RowCurves, RowMeasures, Staffing, restaffed


def _default_floor(target: Target) -> float:
    """Allow twice the failures that the target allows, but keep at least half of a service level."""
    bound = max(2 * target.value - 1, target.value / 2) if target.is_floor else 2 * target.value
    return round(bound, 12)


def _floors(plan: Plan, pooled: Sequence[Target], given: object) -> tuple[Target, ...]:
    """Return what every interval must still meet of the pooled targets."""
    if isinstance(given, str) and given.strip().lower() == "none":
        return ()
    model = plan.model
    names = list(dict.fromkeys(t.name.removeprefix(t.part) for t in pooled_targets(model, plan.targets)))
    lead = next((name for name in names if name.startswith("min_")), names[0])
    written = {} if given is None else given if isinstance(given, dict) else {lead: given}
    if others := [name for name in written if name not in names]:
        raise InputError(
            f"--interval-floor names {others[0]}, which is no target over the day: name {' or '.join(names)}.",
            field="interval_floor",
        )
    try:
        stated = read_targets(written, model, plan.scenario.unit_parser(model))
    except InputError as error:
        raise InputError(f"--interval-floor: {error.message}", field="interval_floor") from None
    bounds = {target.name: target.value for target in stated if not target.part}
    floors = tuple(
        replace(target, value=bounds.get(target.name.removeprefix(target.part), _default_floor(target)))
        for target in pooled
    )
    for target, floor in zip(pooled, floors, strict=True):
        if not floor.holds({target.measure: target.value}):
            raise InputError(
                f"--interval-floor asks more of each interval ({floor.value:g}) than {target.name} does of the day "
                f"({target.value:g}): give a looser floor, or leave out --target-over.",
                field="interval_floor",
            )
    return floors


def target_days(plan: Plan) -> list[Day]:
    """Return the plan's days, each with the targets of the whole and those of its intervals."""
    model, days = plan.model, []
    for day in days_of(plan):
        pooled = pooled_targets(model, day.targets)
        floors = _floors(plan, pooled, plan.options.interval_floor)
        others = [target for target in day.targets if target not in pooled]
        days.append(replace(day, targets=pooled, interval_targets=(*floors, *others)))
    return days


class DayAllocator:
    """An allocator shares out a day's servers by the rows' steady states. Its arrays go by row."""

    def __init__(self, plan: Plan) -> None:
        self.curves, self.lengths, self.least = RowCurves(plan), plan.lengths(), plan.least
        self.calls = np.asarray(plan.calls(), float)
        self.starts = np.asarray(plan.interval_servers.fillna(0), np.int64)

    def weights(self, day: Day, row: int, measures: RowMeasures) -> Floats:
        """Return the calls that each target's measure counts in a row."""
        model = self.curves.model(row)
        return np.array([self.calls[row] * model.counted(target.measure, measures) for target in day.targets])

    def surplus(self, day: Day, row: int, measures: RowMeasures) -> Floats:
        room = [
            (measures.get(target.measure, target.value) - target.value) * (1 if target.is_floor else -1)
            for target in day.targets
        ]
        return np.asarray(self.weights(day, row, measures) * room, dtype=float)

    def _curve(self, day: Day, row: int) -> Curve:
        floors = that_apply(day.interval_targets, self.curves.model(row))

        def curve(servers: int) -> Floats | None:
            try:
                measures = self.curves.at(row, servers)
            except LimitError:  # too close to overload to solve, and so no candidate
                return None
            if measures is None or not (servers == self.starts[row] or all_hold(floors, measures)):
                return None
            return self.surplus(day, row, measures)

        return curve

    def busy_rows(self, day: Day) -> list[int]:
        """Return the rows whose servers are to be chosen."""
        return [row for row in day.rows if self.calls[row] > 0] if day.targets else []

    def servers(self, day: Day, least: Ints, needed: Floats | float = 0.0) -> Ints:
        """Return the servers of `busy_rows`. `least` is by row of the table."""
        rows = self.busy_rows(day)
        curves = [self._curve(day, row) for row in rows]
        prices = [ladder.cost for ladder in map(self.curves.ladder, rows) if ladder]
        return allocate(
            curves, self.starts[rows], np.maximum(least[rows], 1), self.lengths[rows], needed, prices
        )


def _shared_out(allocator: DayAllocator, job: tuple[Day, pd.DataFrame]) -> Staffing:
    """Return a day's servers and their measures, given the measures at which its rows were sized."""
    day, sized = job
    rows, curves, names = allocator.busy_rows(day), allocator.curves, list(sized.columns)
    for row, values in zip(rows, sized.loc[rows].to_numpy(float).tolist(), strict=True):
        known = {name: value for name, value in zip(names, values, strict=True) if not math.isnan(value)}
        curves.remember(row, int(allocator.starts[row]), known)
    chosen = allocator.servers(day, allocator.least).tolist() if rows else []
    return {row: (count, curves.at(row, count)) for row, count in zip(rows, chosen, strict=True)}


def meet_over_days(plan: Plan) -> Plan:
    days, sized = target_days(plan), plan.rows.filter(list(plan.model.measure_names()))
    jobs = [(day, sized.loc[day.rows]) for day in days]
    return with_days(plan, days, plan.each(partial(_shared_out, DayAllocator(plan)), jobs, "Planning days"))


def with_days(plan: Plan, days: Sequence[Day], staffings: Sequence[Staffing] = ()) -> Plan:
    """Give a plan the staffings that meet its targets over these days, beside what each interval needs alone."""
    changed = restaffed(plan, {row: entry for staffing in staffings for row, entry in staffing.items()})
    return replace(
        changed, rows=changed.rows.assign(interval_servers=plan.interval_servers), days=tuple(days)
    )
