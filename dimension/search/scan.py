"""Find the least count that meets targets on measures that fall only over many counts, and may rise in between."""

import math
from collections.abc import Sequence
from dataclasses import replace

from dimension.errors import LimitError, UnstableError
from dimension.models.base import Model
from dimension.models.variables import Count
from dimension.objectives.targets import Target, all_hold
from dimension.search.monotone import CountSearch, Measurer, Probe
from dimension.solvers.base import AnySolver

# Beyond one period of misses, this many more counts are screened by the estimate.
_LOOK_BACK = 200
# The first of them are screened as leniently as that period.
_CLOSELY = 20
# A count is solved unless its estimate misses by more than this, in the log of the measure.
_NEAR_MISS = 0.7


class ScanSearch(CountSearch):
    """This tries every count if the solver gives all at once. Else it finds one that passes, and looks below it.

    Without a `solver`, the measures are only a formula's, and the first count found is taken.
    """

    def __init__(
        self,
        model: Model,
        count: Count,
        targets: Sequence[Target],
        measure: Measurer,
        solver: AnySolver | None,
    ) -> None:
        broadly = {name: each.with_more_servers for name, each in model.measure_names().items()}
        trends = {name: trend for name, trend in broadly.items() if trend}
        super().__init__(model, [replace(count, trends=trends)], targets, measure)
        self.solver = solver

    def holds(self, probe: Probe) -> bool:
        return probe.passes and all_hold(self.targets, probe.measures or {})

    def fewest(self, start: int, reserve: int = 0) -> Probe:
        if found := self._among_all(max(start, self.count.least)):
            return found
        found = self._first_passing(start)
        if self.solver is not None:
            found = self._lowest_below(found)
        if self.holds(found):
            return found
        # A target that more servers work against: the next counts may still meet it.
        for servers in range(found.servers + 1, min(found.servers + self.count.period, self.count.most) + 1):
            if self.holds(later := self.probe(servers)):
                return later
        missed = next(target for target in self.targets if not target.holds(found.measures or {}))
        raise self._conflict(missed, found.servers, found)

    def _among_all(self, start: int) -> Probe | None:
        most = min(start + start // 4 + 8 * self.count.period, self.count.most)
        while self.solver is not None and (curves := self.solver.by_servers(self.model, most)):
            room = {t: (curves[t.measure] - t.value) * (1 if t.is_floor else -1) for t in self.targets}
            holds = {t: room[t] >= -1e-9 * abs(t.value) for t in self.targets}
            for servers in math.prod(holds.values()).nonzero()[0]:  # type: ignore[union-attr]
                if servers >= self.count.least and self.holds(found := self.probe(int(servers))):
                    return found
            if most == self.count.most or all(holds[target][-1] for target in self.helped):
                break
            most = min(2 * most, self.count.most)
        return None

    def _lowest_below(self, found: Probe) -> Probe:
        """Counts just below one that passes are judged against its estimate; those further down, outright."""
        assert self.solver is not None
        solver, period = self.solver, self.count.period
        rough = ScanSearch(
            self.model, self.count, self.helped, lambda model: solver.estimate(model) or {}, None
        )
        servers = found.servers - 1
        while servers >= max(self.count.least, found.servers - period - _LOOK_BACK):
            score, near = rough.probe(servers).score, found.servers - servers <= period + _CLOSELY
            bias = found.score - rough.probe(found.servers).score
            if math.isfinite(bias):
                score += max(bias, 0.0) if near else bias
            if score > (-_NEAR_MISS if near else -_NEAR_MISS / 10):
                try:
                    lower = self.probe(servers)
                except LimitError:
                    break  # at the edge of overload
                found = lower if self.holds(lower) or (lower.passes and not self.holds(found)) else found
            servers -= 1
        return found

    def _require_progress(self, earlier: Probe | None, found: Probe) -> None:
        """Measures stay level until another wide call fits, so only the limit ends the search."""
        if found.servers == self.count.most:
            kind = UnstableError if found.measures is None else LimitError
            raise kind(
                f"the targets need more than the limit of {self.count.most:,} {self.model.server_word}s: "
                "relax them, or lower the traffic."
            )
