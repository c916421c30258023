"""Adjusting a stretch's staff until every period holds, with as few agents as a local search finds.

Every pass simulates the same days, so a change in a result comes from a change in the plan. A pass adds
agents where a target is missed, and takes some from periods that have room, never from two neighbors at
once, so that a new miss can be traced to the cut that caused it.
"""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from dimension.errors import NoAnswerError
from dimension.models.base import Model
from dimension.models.fields import MAX_SERVERS
from dimension.objectives.targets import Target
from dimension.search.days.stretches import Stretch
from dimension.solvers.compiled import Floats, Ints
from dimension.solvers.simulation.estimates import Estimate

Trial = Callable[[Ints], Floats]
"""A plan's strain in each period."""

MAX_REPAIRS = 24
# One more of s agents cuts a share of failures by a factor near exp(c / sqrt(s)), with c between these.
_LEAST_EFFECT, _MOST_EFFECT = 0.4, 2.5
_SUSPECTS = (0, -1, 1, -2, -3)
# Earlier periods' failures make these, so a period's own staff may be unable to mend them.
_INHERITED = ("redial_share", "mean_orbit")


def strain(targets: Sequence[Target], found: Mapping[str, Estimate], *, cautious: bool) -> Floats:
    """By period, the failures over those that the tightest target allows. Above one is a miss.

    A cautious figure takes the bad end of each interval, so that other days will bear it out.
    """
    strains = []
    for target in targets:
        each = found[target.measure]
        bad_end = each.low if target.is_floor else each.high
        value = np.where((each.error > 0) & cautious, bad_end, each.value)
        failures, allowed = (1 - value, 1 - target.value) if target.is_floor else (value, target.value)
        strains.append(np.nan_to_num(failures) / max(allowed, 1e-12))
    return np.asarray(np.max(strains, axis=0), dtype=float)


class Refiner:
    def __init__(self, stretch: Stretch, targets: Sequence[Target], plan: Ints, trial: Trial) -> None:
        self.stretch, self.plan, self.trial = stretch, plan.copy(), trial
        self.floor = np.array([_fewest(period.model) for period in stretch.periods])
        self.looks_back = any(target.measure in _INHERITED for target in targets)
        self.largest_cut = np.full(len(plan), MAX_SERVERS)
        # What the last pass saw and did.
        self.strains = np.zeros(len(plan))
        self.cuts, self.added, self.repeats, self.bold = np.zeros((4, len(plan)), np.int64)

    def search(self, trims: int) -> Ints:
        """The leanest plan that held. Cuts are tried in the first `trims` passes."""
        best = None
        for turn in range(trims + MAX_REPAIRS + 1):
            before, strains = self.plan.copy(), self.trial(self.plan)
            missed = strains > 1 + 1e-12
            if not missed.any() and (best is None or before.sum() < best.sum()):
                best = before
            if best is None and turn == trims + MAX_REPAIRS:
                worst = int(np.argmax(strains))
                raise NoAnswerError(
                    f"{self.stretch.periods[worst].label()} still misses its targets in simulation with "
                    f"{before[worst]:,} on duty: relax the targets."
                )
            self._repair(np.flatnonzero(missed), strains)
            if turn < trims:
                self._trim(strains, untouched=(self.plan == before) & ~np.append(missed[1:], False))
            if best is not None and turn >= trims and self.plan.sum() >= best.sum():
                break
            if np.array_equal(self.plan, before):
                break
        return self.plan if best is None else best

    def _repair(self, missed: Ints, strains: Floats) -> None:
        added, undone = np.zeros_like(self.added), set()
        for k in missed:
            near = [k + step for step in _SUSPECTS if 0 <= k + step < len(self.plan)]
            suspects = [j for j in near if self.cuts[j] and self.strains[k] <= 1]
            if suspects:
                undone.add(suspects[0])
                continue
            self.repeats[k] += self.added[k] > 0
            first = max(0, k - self.repeats[k]) if self.looks_back else k
            added[first : k + 1] = np.maximum(added[first : k + 1], self._step_up(k, strains[k]))
        # A cut that hardly told may be followed by a bolder one.
        self.bold = np.where(self.cuts > 0, 2 * self.cuts * (strains < 1.02 * self.strains), self.bold)
        for j in undone:
            self.plan[j] += self.cuts[j]
            self.largest_cut[j] = self.cuts[j] // 2
        self.plan += added
        self.cuts[:], self.added, self.strains = 0, added, strains

    def _step_up(self, k: int, strain: float) -> int:
        """A step that should not overshoot: by the effect of the last one, or else by the largest effect."""
        excess, last = math.log(strain), int(self.added[k])
        if not last or self.strains[k] <= 1:
            return math.ceil(min(excess, 3) * math.sqrt(max(self.plan[k], 1)) / _MOST_EFFECT)
        gain = math.log(self.strains[k]) - excess
        return min(math.ceil(last * excess / max(gain, 1e-9)), 2 * last, max(4, int(self.plan[k]) // 2), 1000)

    def _trim(self, strains: Floats, untouched: NDArray[np.bool_]) -> None:
        room = -np.log(np.maximum(strains, 0.02)) * np.sqrt(self.plan)
        wanted = np.maximum(
            np.maximum(room // _MOST_EFFECT, self.bold), room > _LEAST_EFFECT * (not self.looks_back)
        )
        sizes = np.minimum(wanted, np.minimum(self.largest_cut, self.plan - self.floor)).astype(np.int64)
        for k in sorted(np.flatnonzero(untouched & (sizes > 0)), key=lambda k: -room[k]):
            if not self.cuts[max(0, k - 1) : k + 2].any():
                self.cuts[k] = sizes[k]
        self.plan -= self.cuts


def _fewest(model: Model | None) -> int:
    if model is None:
        return 0
    return 1 + int(getattr(model, model.reserve[0]) if model.reserve else 0)
