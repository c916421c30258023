"""Find the least count at which some measures meet targets, in few probes, by a secant search."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from dimension.errors import LimitError, NoAnswerError, UnstableError
from dimension.models.base import Model
from dimension.models.fields import MAX_SERVERS
from dimension.models.variables import Count
from dimension.objectives.targets import Target

Measurer = Callable[[Model], Mapping[str, float]]

# Targets on measures that more servers may move either way are tried one count at a time.
_LONGEST_SCAN = 200


class Probe(NamedTuple):
    servers: int
    reserve: int
    model: Model
    measures: Mapping[str, float] | None
    """None when the system is unstable."""
    missed: Sequence[Target]
    """Among the targets that more servers help."""
    score: float
    """Rises about linearly with the servers, and crosses zero where the targets start to hold."""

    @property
    def passes(self) -> bool:
        return self.measures is not None and not self.missed


def _score(target: Target, value: float | None) -> float:
    if value is None:
        return -math.inf
    actual, bound = (1 - value, 1 - target.value) if target.is_floor else (value, target.value)
    return (
        math.log(bound) - math.log(actual)
        if actual > 0 and bound > 0
        else math.copysign(math.inf, bound - actual)
    )


class CountSearch:
    """A search remembers its probes, so no system is measured twice."""

    def __init__(
        self,
        model: Model,
        counts: Sequence[Count],
        targets: Sequence[Target],
        measure: Measurer,
        *,
        reserves: bool = True,
    ) -> None:
        """`counts` are the servers and any reserve among them. Without `reserves` that stays at zero."""
        self.count, self.reserve = counts[0], counts[1] if len(counts) > 1 else None
        self.model, self.targets, self.measure = model, targets, measure
        self.helped = [target for target in targets if target.helped_by(self.count) > 0]
        reserve = self.reserve if reserves else None
        self.reserved = {
            target.measure for target in self.helped if reserve and target.helped_by(reserve) > 0
        }
        self.probes: dict[tuple[int, int], Probe] = {}
        self.reserve_hint = 0

    def probe(self, servers: int, reserve: int = 0) -> Probe:
        if found := self.probes.get((servers, reserve)):
            return found
        counts = {self.reserve.field: reserve} if self.reserve else {}
        model = self.model.with_counts(**{self.count.field: servers}, **counts)
        try:
            measures = self.measure(model)
        except UnstableError:
            found = Probe(servers, reserve, model, None, (), -math.inf)
        else:
            missed, lowest = [], math.inf
            for target in self.helped:
                score = _score(target, measures.get(target.measure))
                lowest = score if score < lowest else lowest
                # A clearly positive score already shows that the target holds.
                if score < 1e-9 and not target.holds(measures):
                    missed.append(target)
            found = Probe(servers, reserve, model, measures, missed, lowest)
        self.probes[servers, reserve] = found
        return found

    def best(self, servers: int) -> Probe:
        """Return a passing probe with these servers, or the nearest miss if no reserve passes."""
        if not self.reserved:
            return self.probe(servers)
        low, high, reserve, step = 0, servers, min(self.reserve_hint, servers), 1
        tried = []
        while low <= high:
            found = self.probe(servers, reserve)
            tried.append(found)
            wanting = [target.measure in self.reserved for target in found.missed]
            too_small, too_large = any(wanting), found.measures is None or not all(wanting)
            if too_small == too_large:
                break
            low, high = (reserve + 1, high) if too_small else (low, reserve - 1)
            reserve, step = reserve + (step if too_small else -step), 2 * step
            reserve = reserve if low <= reserve <= high else (low + high) // 2
        if found.passes:
            self.reserve_hint = found.reserve
            return found
        return max(tried, key=lambda probe: probe.score)

    def fewest(self, start: int, reserve: int = 0) -> Probe:
        self.reserve_hint = reserve
        found = self._least_reserve(self._first_passing(start))
        others = [target for target in self.targets if target not in self.helped]
        least = found.servers
        while missed := [target for target in others if not target.holds(found.measures or {})]:
            if missed[0].helped_by(self.count) < 0 or found.servers >= min(
                least + _LONGEST_SCAN, self.count.most
            ):
                raise self._conflict(missed[0], least, found)
            found = self._least_reserve(self.best(found.servers + 1))
        return found

    def _first_passing(self, start: int) -> Probe:
        least, most = self.count.least, self.count.most
        # At a fixed load a measure may get worse before it gets better.
        if self.model.traffic_follows_servers() and (smallest := self.best(least)).passes:
            return smallest
        failing, passing = least - 1, None
        servers, earlier, same_side = min(max(start, least), most), None, 0
        while True:
            found = self.best(servers)
            failing, passing = (failing, found) if found.passes else (servers, passing)
            if passing and passing.servers - failing == 1:
                return passing
            same_side = same_side + 1 if earlier and earlier.passes == found.passes else 0
            if not passing:
                self._require_progress(earlier, found)
            servers = _next_count(
                earlier, found, failing, passing.servers if passing else most + 1, same_side
            )
            earlier = found

    def _least_reserve(self, found: Probe) -> Probe:
        failing, step = -1, 1
        while found.reserve - failing > 1:
            lower = self.probe(found.servers, max(found.reserve - step, (failing + found.reserve) // 2))
            failing, found, step = (
                (failing, lower, 2 * step) if lower.passes else (lower.reserve, found, step)
            )
        return found

    def _require_progress(self, earlier: Probe | None, found: Probe) -> None:
        """Refuse once adding servers has stopped helping."""
        word, follows = self.model.server_word, self.model.traffic_follows_servers()
        if found.measures is None and follows and (found.servers >= 1024 or found.servers == self.count.most):
            raise UnstableError(
                "the system is overloaded at any size, since load is fixed: give a lower load."
            )
        ample = found.servers >= 64 and (follows or found.servers > 2 * (self.model.offered_load() or 0))
        stalled = False
        if (
            earlier
            and earlier.measures
            and found.measures
            and ample
            and found.servers >= 1.3 * earlier.servers
        ):
            now, before = (
                min(t.slack(probe.measures or {}) for t in found.missed) for probe in (found, earlier)
            )
            stalled = abs(now - before) <= 1e-6 * abs(now)
        if not stalled and found.servers < self.count.most:
            return
        if not stalled and found.servers == MAX_SERVERS:
            raise LimitError(f"the targets need more than the limit of {MAX_SERVERS:,} {word}s: relax them.")
        if found.measures is None:
            raise UnstableError(
                f"the system is unstable even with {found.servers:,} {word}s: lower the traffic."
            )
        target, cause = found.missed[0], "load" if follows else "traffic"
        raise NoAnswerError(
            f"{target.name} = {target.value:g} cannot be met: with {found.servers:,} {word}s {target.measure} is still "
            f"{found.measures.get(target.measure, math.nan):.4g}. Relax the target or lower the {cause}."
        )

    def _conflict(self, target: Target, least: int, found: Probe) -> NoAnswerError:
        needs = " and ".join(helped.name for helped in self.helped) or "stability"
        value = (found.measures or {}).get(target.measure)
        reached = "undefined" if value is None else f"{value:.4g}"
        return NoAnswerError(
            f"{target.name} = {target.value:g} cannot be met together with {needs}, which takes {least:,} "
            f"{self.model.server_word}s or more: with {found.servers:,}, {target.measure} is {reached}. Relax a target."
        )


def _next_count(earlier: Probe | None, found: Probe, failing: int, passing: int, same_side: int) -> int:
    """Pick a count strictly between the bounds: where the last two scores point, else a doubled step or the middle."""
    direction = -1 if found.passes else 1
    last_step = abs(found.servers - earlier.servers) if earlier else 0
    step = max(1, 2 * last_step)
    if earlier and same_side < 4:
        slope = (found.score - earlier.score) / (found.servers - earlier.servers)
        if 0 < slope < math.inf:
            wanted = abs(found.score) / slope
            step = max(1, math.ceil(min(wanted, max(8 * last_step, found.servers / 2))) - (direction < 0))
    count = found.servers + direction * min(step, max(found.servers, 4))
    if failing < count < passing:
        return count
    return passing - 1 if count >= passing > MAX_SERVERS else (failing + passing) // 2
