"""This rule refines a stretch until every interval meets its targets.

A pass adds agents where a target is missed, and takes some from periods that have room, never from two neighbors at
once, so that a new miss can be traced to the cut that caused it.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from dimension import feedback
from dimension.markov.compiled import Floats, Ints
from dimension.models.fields import MAX_SERVERS
from dimension.objectives.targets import Target
from dimension.planning.days.period import Period
from dimension.planning.days.refine import period_ratios, refined
from dimension.planning.days.simulator import CHECK, SEARCH, PlanSimulator, Runner
from dimension.planning.days.stretch import Stretch, StretchRun

_TRIMS_WHEN_CHEAP, _TRIMS_WHEN_COSTLY, _CHEAP_CALLS = 30, 4, 10_000_000
# One more of s agents cuts a share of failures by a factor near exp(c / sqrt(s)), with c between these.
_LEAST_EFFECT, _MOST_EFFECT = 0.4, 2.5
# A new miss is put down to the first cut at these offsets from it, and that cut is undone.
_NEIGHBORS = (0, -1, 1, -2, -3)
# These measures depend on earlier periods' failures, so a repair adds staff to those periods too.
_LAGGING = ("redial_share", "mean_orbit")


def with_overwork(ratios: Floats, run: StretchRun, lengths: Floats) -> Floats:
    """If the staff's hours are fewer than the work that they serve, the most overworked periods count as misses."""
    excess = run.work - run.servers * lengths
    if excess.sum() <= 0:
        return ratios
    order = np.argsort(-excess / lengths, kind="stable")
    worst = order[: 1 + np.searchsorted(np.cumsum(lengths[order]), excess.sum())]
    ratios = ratios.copy()
    ratios[worst] = np.maximum(ratios[worst], 1 + excess.sum() / run.work.sum())
    return ratios


class IntervalRule:
    """The whole stretch is one unit, as a change in one period moves its neighbors."""

    def __init__(
        self,
        stretch: Stretch,
        targets: Sequence[Target],
        trims: int,
        simulate: Callable[[Ints, int], StretchRun],
    ) -> None:
        self.stretch, self.targets, self.trims, self.simulate = stretch, targets, trims, simulate
        self.periods, self.units = stretch.periods, np.zeros(len(stretch.periods), np.int64)
        self.floor = np.array([max(period.least, _fewest_servers(period)) for period in stretch.periods])
        self.ceiling = np.array([period.bounds[1] for period in stretch.periods])
        self.looks_back = any(target.measure.endswith(_LAGGING) for target in targets)
        self._start(SEARCH)

    def _start(self, stream: int) -> None:
        size, self.stream = len(self.units), stream
        self.largest_cut = np.full(size, MAX_SERVERS)
        # By period: the last pass's ratio, cut and addition, its misses after an addition, and the next cut.
        self.ratios = np.zeros(size)
        self.plan, self.cuts, self.added, self.repeats, self.next_cut = np.zeros((5, size), np.int64)

    def adjusted(self, servers: Ints, stream: int, *, cuts: bool) -> tuple[NDArray[np.bool_], Ints]:
        if stream != self.stream:
            self._start(stream)
        run, stretch = self.simulate(servers, stream), self.stretch
        ratios = period_ratios(stretch.periods, self.targets, run.estimates, cautious=stream == SEARCH)
        ratios, self.plan = with_overwork(ratios, run, stretch.lengths), servers.copy()
        # A period that can have no more stays a miss, which the plan reports.
        missed = (ratios > 1 + 1e-12) & (servers < self.ceiling)
        self._repair(np.flatnonzero(missed), ratios)
        if cuts:
            self._trim(ratios, untouched=(self.plan == servers) & ~np.append(missed[1:], False))
        return np.array([not missed.any()]), self.plan

    def failure(self, unit: int) -> str:
        worst = int(np.argmax(self.ratios))
        return (
            f"{self.periods[worst].label()} still misses its targets in simulation with "
            f"{self.stretch.installable(self.plan - self.added)[worst]:,} on duty: relax the targets."
        )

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
        """Return the servers to add: extrapolated from the last addition, or else by the largest effect."""
        excess, last = math.log(ratio), int(self.added[k])
        if not last or self.ratios[k] <= 1:
            return math.ceil(min(excess, 3) * math.sqrt(max(self.plan[k], 1)) / _MOST_EFFECT)
        gain = math.log(self.ratios[k]) - excess
        return min(math.ceil(last * excess / max(gain, 1e-9)), 2 * last, max(4, int(self.plan[k]) // 2), 1000)

    def _trim(self, ratios: Floats, untouched: NDArray[np.bool_]) -> None:
        room = -np.log(np.maximum(ratios, 0.02)) * np.sqrt(self.plan)
        wanted = np.maximum(
            np.maximum(room // _MOST_EFFECT, self.next_cut), room > (0 if self.looks_back else _LEAST_EFFECT)
        )
        sizes = np.minimum(wanted, np.minimum(self.largest_cut, self.plan - self.floor)).astype(np.int64)
        for k in sorted(np.flatnonzero(untouched & (sizes > 0)), key=lambda k: -room[k]):
            if not self.cuts[max(0, k - 1) : k + 2].any():
                self.cuts[k] = sizes[k]
        self.plan -= self.cuts


def _fewest_servers(period: Period) -> int:
    if period.model is None or period.ladder:
        return max(period.bounds[0], int(period.model is not None))
    return max(period.model.server_range().start, 1 + sum(period.model.reserved().values()))


def _refine_stretch(
    runner: Runner, targets: Sequence[Target], trims: int, stretch: Stretch
) -> tuple[Ints, StretchRun]:
    """Return the servers as searched, and the run that checked them after any top-up."""
    with feedback.progress("Simulating plans") as advance:
        seen: dict[tuple[int, bytes], StretchRun] = {}

        def simulate(servers: Ints, stream: int) -> StretchRun:
            servers = stretch.installable(servers)
            if (key := (stream, servers.tobytes())) not in seen:
                seen[key] = runner((stretch, servers, stream))
                advance(1)
            return seen[key]

        start = np.array([period.servers for period in stretch.periods])
        searched, final = refined(IntervalRule(stretch, targets, trims, simulate), start)
        return stretch.installable(searched), simulate(final, CHECK)


def refine_intervals(simulator: PlanSimulator, targets: Sequence[Target]) -> tuple[Ints, Ints]:
    """Refine each stretch on its own. Return the servers as searched, and after any top-up."""
    cheap = simulator.effort * simulator.runner.count(SEARCH) <= _CHEAP_CALLS
    trims = _TRIMS_WHEN_CHEAP if cheap else _TRIMS_WHEN_COSTLY
    found = simulator.each(partial(_refine_stretch, simulator.runner, targets, trims), simulator.stretches)
    searched, final = np.array([[period.servers for period in simulator.periods]] * 2)
    for k, (stretch, (servers, run)) in enumerate(zip(simulator.stretches, found, strict=True)):
        searched[stretch.places], final[stretch.places], simulator.last[k, CHECK] = servers, run.servers, run
    return searched, final
