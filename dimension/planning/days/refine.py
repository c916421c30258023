"""Adjusting an opening period's staff until every interval meets its targets, by a local search for the fewest.

Every pass simulates the same days, so a change in a result comes from a change in the plan. A pass adds
agents where a target is missed, and takes some from periods that have room, never from two neighbors at
once, so that a new miss can be traced to the cut that caused it.
"""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from dimension.errors import NoAnswerError
from dimension.markov.compiled import Floats, Ints
from dimension.models.base import Model
from dimension.models.fields import MAX_SERVERS
from dimension.objectives.targets import Target
from dimension.planning.days.opening_periods import OpeningPeriod, OpeningRun
from dimension.planning.days.period import Period
from dimension.simulation.estimates import Estimate

Trial = Callable[[Ints], Floats]
"""A plan's violation ratio in each period."""

MAX_REPAIRS = 24
# One more of s agents cuts a share of failures by a factor near exp(c / sqrt(s)), with c between these.
_LEAST_EFFECT, _MOST_EFFECT = 0.4, 2.5
# A new miss is put down to the first cut at these offsets from it, and that cut is undone.
_NEIGHBORS = (0, -1, 1, -2, -3)
# These measures depend on earlier periods' failures, so a repair adds staff to those periods too.
_LAGGING = ("redial_share", "mean_orbit")


def judged_values(target: Target, found: Mapping[str, Estimate], *, cautious: bool) -> Floats:
    """A cautious figure takes the bad end of each confidence interval, so that other days will bear it out."""
    each = found[target.measure]
    return np.where((each.error > 0) & cautious, each.low if target.is_floor else each.high, each.value)


def violation_ratio(target: Target, found: Mapping[str, Estimate], *, cautious: bool) -> Floats:
    """By period, the failures over those that the target allows. Above one is a miss."""
    value = judged_values(target, found, cautious=cautious)
    failures, allowed = (1 - value, 1 - target.value) if target.is_floor else (value, target.value)
    return np.asarray(np.nan_to_num(failures) / max(allowed, 1e-12), dtype=float)


def period_ratios(
    periods: Sequence[Period], targets: Sequence[Target], found: Mapping[str, Estimate], *, cautious: bool
) -> Floats:
    """Each period's largest violation ratio; zero without traffic."""
    judged: dict[Target, list[int]] = {}
    for k, period in enumerate(periods):
        for target in period.judged_by(targets) if period.model else ():
            judged.setdefault(target, []).append(k)
    ratios = np.zeros(len(periods))
    for target, places in judged.items():
        ratios[places] = np.maximum(ratios[places], violation_ratio(target, found, cautious=cautious)[places])
    return ratios


def with_overwork(ratios: Floats, run: OpeningRun, lengths: Floats) -> Floats:
    """If the staff's hours are fewer than the work that they serve, the most overworked periods count as misses."""
    excess = run.work - run.servers * lengths
    if excess.sum() <= 0:
        return ratios
    order = np.argsort(-excess / lengths, kind="stable")
    worst = order[: 1 + np.searchsorted(np.cumsum(lengths[order]), excess.sum())]
    ratios = ratios.copy()
    ratios[worst] = np.maximum(ratios[worst], 1 + excess.sum() / run.work.sum())
    return ratios


class Refiner:
    def __init__(self, opening: OpeningPeriod, targets: Sequence[Target], plan: Ints, trial: Trial) -> None:
        self.opening, self.plan, self.trial = opening, plan.copy(), trial
        self.floor = np.array(
            [max(period.least, _fewest_servers(period.model)) for period in opening.periods]
        )
        self.looks_back = any(target.measure in _LAGGING for target in targets)
        self.largest_cut = np.full(len(plan), MAX_SERVERS)
        # By period: the last pass's ratio, cut and addition, its misses after an addition, and the next cut.
        self.ratios = np.zeros(len(plan))
        self.cuts, self.added, self.repeats, self.next_cut = np.zeros((4, len(plan)), np.int64)

    def search(self, trims: int) -> Ints:
        """The plan with the fewest servers that met the targets. Cuts are tried in the first `trims` passes."""
        best = None
        for turn in range(trims + MAX_REPAIRS + 1):
            before, ratios = self.plan.copy(), self.trial(self.plan)
            missed = ratios > 1 + 1e-12
            if not missed.any() and (best is None or before.sum() < best.sum()):
                best = before
            if best is None and turn == trims + MAX_REPAIRS:
                worst = int(np.argmax(ratios))
                raise NoAnswerError(
                    f"{self.opening.periods[worst].label()} still misses its targets in simulation with "
                    f"{self.opening.installable(before)[worst]:,} on duty: relax the targets."
                )
            self._repair(np.flatnonzero(missed), ratios)
            if turn < trims:
                self._trim(ratios, untouched=(self.plan == before) & ~np.append(missed[1:], False))
            if best is not None and turn >= trims and self.plan.sum() >= best.sum():
                break
            if np.array_equal(self.plan, before):
                break
        return self.plan if best is None else best

    def _repair(self, missed: Ints, ratios: Floats) -> None:
        added, undone = np.zeros_like(self.added), set()
        for k in missed:
            near = [k + step for step in _NEIGHBORS if 0 <= k + step < len(self.plan)]
            cut_nearby = [j for j in near if self.cuts[j] and self.ratios[k] <= 1]
            if cut_nearby:
                undone.add(cut_nearby[0])
                continue
            self.repeats[k] += self.added[k] > 0
            first = max(0, k - self.repeats[k]) if self.looks_back else k
            added[first : k + 1] = np.maximum(added[first : k + 1], self._step_up(k, ratios[k]))
        # Double the next cut where the last one raised failures by under 2%.
        self.next_cut = np.where(self.cuts > 0, 2 * self.cuts * (ratios < 1.02 * self.ratios), self.next_cut)
        for j in undone:
            self.plan[j] += self.cuts[j]
            self.largest_cut[j] = self.cuts[j] // 2
        self.plan += added
        self.cuts[:], self.added, self.ratios = 0, added, ratios

    def _step_up(self, k: int, ratio: float) -> int:
        """The servers to add: extrapolated from the last addition, or else assuming the largest effect."""
        excess, last = math.log(ratio), int(self.added[k])
        if not last or self.ratios[k] <= 1:
            return math.ceil(min(excess, 3) * math.sqrt(max(self.plan[k], 1)) / _MOST_EFFECT)
        gain = math.log(self.ratios[k]) - excess
        return min(math.ceil(last * excess / max(gain, 1e-9)), 2 * last, max(4, int(self.plan[k]) // 2), 1000)

    def _trim(self, ratios: Floats, untouched: NDArray[np.bool_]) -> None:
        room = -np.log(np.maximum(ratios, 0.02)) * np.sqrt(self.plan)
        wanted = np.maximum(
            np.maximum(room // _MOST_EFFECT, self.next_cut), room > _LEAST_EFFECT * (not self.looks_back)
        )
        sizes = np.minimum(wanted, np.minimum(self.largest_cut, self.plan - self.floor)).astype(np.int64)
        for k in sorted(np.flatnonzero(untouched & (sizes > 0)), key=lambda k: -room[k]):
            if not self.cuts[max(0, k - 1) : k + 2].any():
                self.cuts[k] = sizes[k]
        self.plan -= self.cuts


def _fewest_servers(model: Model | None) -> int:
    if model is None:
        return 0
    return max(model.server_range().start, 1 + sum(model.reserved().values()))
