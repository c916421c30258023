"""Find the fewest servers when each part's guard may be chosen too.

Guards are found by local search, so the answer meets the targets but is not proved to be the least.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, cast

from dimension.errors import LimitError
from dimension.models.base import Model
from dimension.models.streams import Stream
from dimension.models.variables import Count
from dimension.objectives.targets import Target
from dimension.search.monotone import Measurer, Probe
from dimension.search.scan import ScanSearch
from dimension.solvers.base import AnySolver

Guards = tuple[int, ...]
# Trials in a row that bring nothing before a search ends, for each part: by the estimate, and by the solver.
_ROUGH_PATIENCE, _PATIENCE = 12, 5
_COUNTS_BELOW = 2


class _Guarded(Protocol):
    """A model whose count has `part_guards` offers these, each in the order of its parts."""

    def streams(self) -> Sequence[Stream]: ...
    def with_guards(self, guards: Sequence[int]) -> Model: ...


class GuardSearch(ScanSearch):
    def __init__(
        self,
        model: Model,
        count: Count,
        targets: Sequence[Target],
        measure: Measurer,
        solver: AnySolver | None,
    ) -> None:
        self.guarded = cast(_Guarded, model)
        self.widths = [stream.requests[0].units for stream in self.guarded.streams()]
        self.hint = self.none = (0,) * len(self.widths)
        super().__init__(self.guarded.with_guards(self.none), count, targets, measure, solver)
        self.searches: dict[tuple[Guards, bool], ScanSearch] = {(self.none, False): self}
        self.chosen: dict[int, Probe] | None = None
        """By servers, once the answer without guards is known."""

    def _trial(self, servers: int, guards: Guards, *, rough: bool = False) -> Probe:
        if (guards, rough) not in self.searches:
            solver = cast(AnySolver, self.solver)
            measure = (lambda model: solver.estimate(model) or {}) if rough else self.measure
            model = self.guarded.with_guards(guards)
            self.searches[guards, rough] = ScanSearch(model, self.count, self.targets, measure, None)
        try:
            return self.searches[guards, rough].probe(servers)
        except LimitError:
            return Probe(servers, 0, self.model, None, (), -math.inf)

    def fewest(self, start: int, reserve: int = 0) -> Probe:
        self.chosen = None
        found = super().fewest(start)
        if self.solver is None:
            return found
        self.chosen, step, misses = {}, 1, 0
        while (
            misses < _COUNTS_BELOW
            and (servers := found.servers - step - misses) >= self.count.least - step + 1
        ):
            if self.holds(lower := self.best(max(servers, self.count.least))):
                found, step, misses = lower, 2 * step, 0
            else:
                step, misses = max(step // 4, 1), misses + (step == 1)
        return self._smallest_guards(found)

    def best(self, servers: int) -> Probe:
        if self.chosen is None:
            return self.probe(servers)
        if servers not in self.chosen:
            even = tuple(max(self.widths) - width for width in self.widths)
            starts = [self.hint, even, tuple(guard // 2 for guard in even), self.none]
            rough = self._climb(servers, starts, rough=True)
            guards = self._climb(servers, [rough, self.hint], rough=False)
            self.chosen[servers] = found = self._trial(servers, guards)
            self.hint = guards if self.holds(found) else self.hint
        return self.chosen[servers]

    def _climb(self, servers: int, starts: Sequence[Guards], *, rough: bool) -> Guards:
        """Search best-first on the worst target's score, by steps that shrink to one unit."""
        tried: dict[Guards, Probe] = {}

        def try_out(guards: Guards) -> bool:
            fits = all(
                0 <= guard <= servers - width for guard, width in zip(guards, self.widths, strict=True)
            )
            if new := fits and guards not in tried:
                tried[guards] = self._trial(servers, guards, rough=rough)
            return new

        def score(guards: Guards) -> float:
            return math.inf if not rough and self.holds(tried[guards]) else tried[guards].score

        for guards in starts:
            if try_out(guards) and score(guards) == math.inf:
                return guards
        if not tried:
            try_out(self.none)
        step = max(self.widths) // 4 if rough else 1
        patience = (_ROUGH_PATIENCE if rough else _PATIENCE) * len(self.widths)
        while True:
            self._explore(tried, try_out, score, max(step, 1), patience)
            if step <= 1:
                return max(tried, key=score)
            step //= 3

    def _explore(
        self,
        tried: dict[Guards, Probe],
        try_out: Callable[[Guards], bool],
        score: Callable[[Guards], float],
        step: int,
        patience: int,
    ) -> None:
        expanded, fruitless, record = set[Guards](), 0, max(map(score, tried))
        while record < math.inf and (waiting := sorted(tried.keys() - expanded)):
            expanded.add(here := max(waiting, key=score))
            for guards in self._neighbors(here, tried[here], step):
                if try_out(guards):
                    fruitless = 0 if score(guards) > record + 1e-6 else fruitless + 1
                    record = max(record, score(guards))
                if fruitless >= patience or record == math.inf:
                    return

    def _neighbors(self, guards: Guards, probe: Probe, step: int) -> Iterator[Guards]:
        """The worst off part gives up some of its guard, or some or all of the others take more."""
        slacks = [
            min(
                (t.slack(probe.measures or {}) for t in self.helped if t.part == part.key("")),
                default=math.inf,
            )
            for part in self.model.parts()
        ]
        worst, *others = sorted(range(len(guards)), key=slacks.__getitem__)
        raised = [others[k:] for k in range(len(others))] + [[k] for k in others[::-1]] + [[worst]]
        changes = [
            {worst: -step},
            *(dict.fromkeys(group, step) for group in raised),
            *({k: -step} for k in others),
        ]
        for change in changes:
            yield tuple(max(guard + change.get(k, 0), 0) for k, guard in enumerate(guards))

    def _smallest_guards(self, found: Probe) -> Probe:
        guards = [stream.requests[0].guard for stream in cast(_Guarded, found.model).streams()]
        # A guard that every part has is capacity that nobody may use.
        if (common := min(guards)) and self.holds(
            lower := self._trial(found.servers - common, tuple(guard - common for guard in guards))
        ):
            found, guards = lower, [guard - common for guard in guards]
        for k in range(len(guards)):
            while guards[k]:
                fewer = [guard - (k == other) for other, guard in enumerate(guards)]
                if not self.holds(lower := self._trial(found.servers, tuple(fewer))):
                    break
                found, guards = lower, fewer
        return found
