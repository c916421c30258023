"""Refine a plan: search for the cheapest staffing that meets its targets in simulated days.

Every pass simulates the same days, so a change in a result comes from a change in the plan. A `Rule` says what to
change. The staffing found is then checked on fresh random numbers, and topped up where it misses.
"""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from dimension.errors import NoAnswerError
from dimension.markov.compiled import Floats, Ints
from dimension.objectives.targets import Target
from dimension.planning.days.period import Day, Period, period_costs
from dimension.planning.days.simulator import CHECK, SEARCH
from dimension.simulation.estimates import Estimate

MAX_REPAIRS = 24


class Rule(Protocol):
    """A rule corrects a staffing after each simulation. A unit is a set of periods that pass or miss together."""

    periods: Sequence[Period]
    units: Ints
    """Each period's unit, numbered from zero."""
    trims: int
    """The passes in which servers are cut."""

    def adjusted(self, servers: Ints, stream: int, *, cuts: bool) -> tuple[NDArray[np.bool_], Ints]:
        """Simulate the staffing. Return which units met their targets, and the staffing to try next."""

    def failure(self, unit: int) -> str:
        """Say that a unit still misses, and what the user can do."""


def refined(rule: Rule, servers: Ints) -> tuple[Ints, Ints]:
    """Return the servers as searched, and after any top-up on fresh random numbers."""
    searched = _topped_up(rule, _cheapest(rule, servers) if rule.trims else servers, SEARCH)
    return searched, _topped_up(rule, searched, CHECK)


def _cheapest(rule: Rule, servers: Ints) -> Ints:
    """Return, for each unit, the cheapest staffing that met its targets, or else the last proposed."""
    units = rule.units
    best, least = servers, np.full(units.max() + 1, np.inf)
    for turn in range(rule.trims + MAX_REPAIRS):
        met, moved = rule.adjusted(servers, SEARCH, cuts=turn < rule.trims)
        cost, hoped = (np.bincount(units, period_costs(rule.periods, each)) for each in (servers, moved))
        better = met[: len(cost)] & (cost < least)
        best, least = np.where(better[units], servers, best), np.where(better, cost, least)
        settled = turn + 1 >= rule.trims and (np.isinf(least) | (hoped >= least)).all()
        if settled or np.array_equal(moved, servers):
            break
        servers = moved
    return np.where(np.isinf(least)[units], moved, best)


def _topped_up(rule: Rule, servers: Ints, stream: int) -> Ints:
    for _ in range(MAX_REPAIRS):
        met, more = rule.adjusted(servers, stream, cuts=False)
        if met.all():
            return servers
        servers = more
    raise NoAnswerError(rule.failure(int(met.argmin())))


def judged_values(target: Target, found: Mapping[str, Estimate], *, cautious: bool) -> Floats:
    """A cautious figure takes the bad end of each confidence interval, so that other days will bear it out."""
    each = found[target.measure]
    return np.where((each.error > 0) & cautious, each.low if target.is_floor else each.high, each.value)


def _violation_ratio(target: Target, found: Mapping[str, Estimate], *, cautious: bool) -> Floats:
    """Return each period's failures over those that the target allows. Above one is a miss."""
    value = judged_values(target, found, cautious=cautious)
    failures, allowed = (1 - value, 1 - target.value) if target.is_floor else (value, target.value)
    return np.asarray(np.nan_to_num(failures) / max(allowed, 1e-12), dtype=float)


def period_ratios(
    periods: Sequence[Period], targets: Sequence[Target], found: Mapping[str, Estimate], *, cautious: bool
) -> Floats:
    """Return each period's largest violation ratio among the targets named as in `targets`, or zero without traffic."""
    judged: dict[Target, list[int]] = {}
    for k, period in enumerate(periods):
        if period.model:
            for target in period.judged_by(targets):
                judged.setdefault(target, []).append(k)
    ratios, names = np.zeros(len(periods)), {target.name for target in targets}
    for target, places in judged.items():
        if target.name in names:
            own = _violation_ratio(target, found, cautious=cautious)
            ratios[places] = np.maximum(ratios[places], own[places])
    return ratios


def day_room(day: Day, number: int, found: Mapping[str, Estimate], *, cautious: bool) -> Floats:
    """Return by how much a day beats each of its targets: negative for a miss, and zero if it had no calls."""
    room = [
        (judged_values(target, found, cautious=cautious)[number] - target.value)
        * (1 if target.is_floor else -1)
        for target in day.targets
    ]
    return np.asarray(np.nan_to_num(room), dtype=float)
