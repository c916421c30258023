"""Measure how far a staffing is from its targets, on a scale on which that is nearly linear in the servers."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from dimension.errors import UnstableError
from dimension.markov.compiled import Floats, Ints
from dimension.models.base import Model
from dimension.models.sharing import SharedCounts
from dimension.objectives.targets import Target
from dimension.simulation.run import OverrunError
from dimension.simulation.trials import trial

_SOFTENING = 0.03
"""Of the distance from a bound to 0 or 100%. It keeps a margin finite where a run saw no failure."""
_NARROWER = 0.015
"""The surcharge on a group for each one that has more skills at no more cost, so that noise does not choose it."""


class StaffingProblem:
    """Staffings are arrays of servers by group, and margins are arrays by target."""

    def __init__(self, model: Model, shared: SharedCounts, targets: Sequence[Target]) -> None:
        self.model, self.shared, self.targets = model, shared, targets
        costs = np.array(list(shared.costs.values()))
        skills = [set(own) & set(shared.alone) for own in shared.serves.values()]
        wider = np.array([[other > own for other in skills] for own in skills]) & (costs <= costs[:, None])
        self.costs = costs / costs.min() * (1 + _NARROWER * np.minimum(wider.sum(axis=1), 3))
        self.low = np.array([count.least for count in shared.counts.values()])
        self.high = np.array([count.most for count in shared.counts.values()])
        self.about = [model.measure_names()[target.measure] for target in targets]
        trends = ["rises" if target.is_floor else "falls" for target in targets]
        self.helped = np.array([about.with_more_servers for about in self.about]) == np.array(trends)
        """Whether more servers help each target."""

    def staffed(self, servers: Ints) -> Model:
        return self.model.at(dict(zip(self.shared.paths(), servers.tolist(), strict=True)))

    def margins(self, measures: Mapping[str, float]) -> Floats:
        """Return each share's logit, or another measure's log, less its bound's; positive if the target holds."""
        found = []
        for target, about in zip(self.targets, self.about, strict=True):
            bound, is_share = target.value, about.kind == "share"
            soft = max(_SOFTENING * (min(bound, 1 - bound) if is_share else abs(bound)), 1e-12)
            # Where no call was answered, the mean wait is undefined and a ceiling on it is missed.
            unseen = bound / _SOFTENING if about.kind == "time" else bound
            value = max(measures.get(target.measure, unseen), 0.0)
            margin = math.log((value + soft) / (max(bound, 0.0) + soft))
            if is_share:
                margin -= math.log((1 - min(value, 1.0) + soft) / (1 - bound + soft))
            found.append(margin if target.is_floor else -margin)
        return np.array(found)


class Trials:
    """Trials are runs of one length on the same random numbers. Each is made once."""

    def __init__(
        self, problem: StaffingProblem, customers: int, seed: int, report: Callable[[int], None]
    ) -> None:
        self.problem, self.customers, self.seed, self.report = problem, customers, seed, report
        self.measures: dict[tuple[int, ...], Mapping[str, float] | None] = {}
        self.offset = np.zeros(len(problem.targets))
        """Added to every margin: what longer runs have shown these random numbers to miss."""

    def margins(self, servers: Ints) -> Floats | None:
        """Return a staffing's margins, or None if it is overloaded."""
        key, problem = tuple(servers.tolist()), self.problem
        if key not in self.measures:
            keys = [target.measure for target in problem.targets]
            try:
                self.measures[key] = trial(problem.staffed(servers), keys, self.customers, self.seed).measures
            except (UnstableError, OverrunError):
                self.measures[key] = None
            self.report(self.customers)
        measures = self.measures[key]
        return None if measures is None else problem.margins(measures) + self.offset

    def slopes(self, servers: Ints, step: int, *, central: bool = True) -> Floats:
        """Return each margin's change for one more server in each group, shaped (K, G)."""
        problem = self.problem
        slopes = np.zeros((len(problem.targets), len(servers)))
        for group, unit in enumerate(np.eye(len(servers), dtype=np.int64)):
            steps = (-step, 0, step) if central or servers[group] == problem.high[group] else (0, step)
            points = [np.clip(servers + by * unit, problem.low, problem.high) for by in steps]
            known = [(point[group], found) for point in points if (found := self.margins(point)) is not None]
            if known and (span := known[-1][0] - known[0][0]):
                slopes[:, group] = (known[-1][1] - known[0][1]) / span
        return slopes
