"""A ladder gives one staffing of the groups for each total, so that a plan can treat them as a single pool.

It starts from a staffing that a search found. Each rung up adds the server that helps most for its cost, and each
rung down removes the one that is missed least. Rungs are simulated when they are first asked for.
"""

import math
import zlib
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from dimension.errors import UnstableError
from dimension.markov.compiled import Floats, Ints
from dimension.models.base import Model
from dimension.models.sharing import shared_counts
from dimension.objectives.targets import Target, that_apply
from dimension.search.groups.margins import StaffingProblem, Trials
from dimension.simulation.registry import simulator_of
from dimension.simulation.run import OverrunError
from dimension.simulation.sampling import substream
from dimension.simulation.settings import MIN_CUSTOMERS, Settings
from dimension.simulation.trials import trial

# A run that compares groups lasts this many of the system's longest durations, within these bounds in customers.
_LENGTH, _SHORTEST, _LONGEST = 500, 20_000, 200_000
_MEASURING = 10
"""A run that measures a rung is this many times longer."""
_SHARPNESS = 4.0
"""The tightest margin counts most in a rung's merit, but the others break ties."""
_AMPLE, _HOPELESS = 2.5, -4.0
"""Above the first margin any server will do, and below the second a rung is of no use."""


class Ladder:
    def __init__(self, model: Model, targets: Sequence[Target], settings: Settings) -> None:
        """`model` has its groups staffed."""
        self.model, self.targets, self.settings = model, that_apply(targets, model), settings
        problem = self._problem()
        self.paths, self.prices = problem.shared.paths(), np.array(list(problem.shared.costs.values()))
        self.bounds = int(problem.low.sum()), int(problem.high.sum())
        start = np.array(list(problem.shared.values(model).values()))
        self._rungs: dict[int, Ints] = {int(start.sum()): start}
        self._ample_from = math.inf

    def _problem(self) -> StaffingProblem:
        """Build the problem anew, as it cannot be sent to a worker."""
        shared = shared_counts(self.model)
        assert shared is not None
        return StaffingProblem(self.model, shared, self.targets)

    @cached_property
    def _customers(self) -> int:
        if self.settings.customers and not self.settings.precision:
            return max(self.settings.customers // _MEASURING, MIN_CUSTOMERS)
        memory = simulator_of(self.model).system(self.model).memory
        return int(np.clip(_LENGTH * memory, _SHORTEST, _LONGEST))

    def _stream(self, number: int) -> int:
        """Return a seed that differs between intervals, so that their errors do not add up over a day."""
        return (
            substream(self.settings.seed, number, zlib.crc32(repr(self.model.offered_load()).encode()))
            % 2**31
        )

    def mix(self, total: int) -> Ints:
        """Return the servers in each group. A total beyond the bounds is taken to the nearest."""
        total = min(max(total, self.bounds[0]), self.bounds[1])
        while total not in self._rungs:
            last, step = (max(self._rungs), 1) if total > max(self._rungs) else (min(self._rungs), -1)
            self._rungs[last + step] = self._next(self._rungs[last], step)
        return self._rungs[total]

    def cost(self, total: int) -> float:
        return float(self.prices @ self.mix(total))

    def _next(self, servers: Ints, step: int) -> Ints:
        problem = self._problem()
        moved = servers + step * np.eye(len(servers), dtype=np.int64)
        able = np.flatnonzero(((moved >= problem.low) & (moved <= problem.high)).all(axis=1))
        # The cheapest group to add to, or the dearest to cut, comes first and wins a tie.
        able = able[np.argsort(step * problem.costs[able], kind="stable")]
        if (
            len(able) == 1
            or not (problem.shared.alone and problem.helped.any())
            or servers.sum() > self._ample_from
        ):
            return np.asarray(moved[able[0]])
        trials = Trials(problem, self._customers, self._stream(0), lambda customers: None)
        now, *after = (_merit(trials.margins(each), problem) for each in (servers, *moved[able]))
        if now > _AMPLE and step > 0:
            self._ample_from = servers.sum()
        if math.isinf(now) or math.isinf(max(after)):
            gains = np.array([-problem.staffed(each).condition().utilization for each in moved[able]])
        else:
            gains = (np.array(after) - now) / problem.costs[able]
        return np.asarray(moved[able[gains.argmax()]])

    def measures(self, total: int) -> Mapping[str, float] | None:
        """Return a rung's measures and its servers by path, or None if it is out of bounds or overloaded."""
        if not self.bounds[0] <= total <= self.bounds[1]:
            return None
        problem, mix = self._problem(), self.mix(total)
        servers = dict(zip(self.paths, mix.tolist(), strict=True))
        if not problem.shared.alone:
            return servers
        model = problem.staffed(mix)
        try:
            found = trial(
                model, model.measure_names(), _MEASURING * self._customers, self._stream(1)
            ).measures
        except (UnstableError, OverrunError):
            return None
        return None if _merit(problem.margins(found), problem) < _HOPELESS else {**found, **servers}


def _merit(margins: Floats | None, problem: StaffingProblem) -> float:
    """Return a smooth minimum of the margins that more servers help."""
    if margins is None:
        return -math.inf
    return (
        float(-logsumexp(-_SHARPNESS * margins[problem.helped]) / _SHARPNESS) if problem.helped.any() else 0.0
    )
