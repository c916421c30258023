"""Simulate the rest of a day, from the callers who are in the center now."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from scipy.special import gammaln, softmax, xlogy

from dimension.models.base import Model
from dimension.models.pool import PoissonPool
from dimension.simulation.run import PoolRun, timer_heap
from dimension.simulation.sampling import substream
from dimension.simulation.timed import PoolTimetable

INSTANT = 1e-6
"""The length of the first period. It holds the present state, so that agents who join now find the queue there."""


class ResumedTimetable(PoolTimetable):
    """The first period lasts an `INSTANT`, and the callers who are waiting count in it."""

    def __init__(
        self, models: Sequence[Model | None], lengths: Sequence[float], waiting: int, redialing: float
    ) -> None:
        """`redialing` is the mean number of callers who have failed and will try again."""
        super().__init__(models, lengths)
        self.now, self.waiting, self.redialing = cast(PoissonPool, models[0]), waiting, redialing

    def _start(self, run: PoolRun, seed: int) -> None:
        random, now, slowdown = np.random.default_rng(substream(seed, 1)), self.now, self.layout.slowdown
        places = int(run.memory.periods["servers"][0]) * len(slowdown)
        busy, handle_time = places, now.handle_time * slowdown[-1] * run.memory.periods["stretch"][0]
        if not self.waiting:  # Given that nobody waits, the number in service follows Erlang's loss law.
            counts = np.arange(places + 1)
            weights = xlogy(counts, now.arrival_rate * handle_time) - gammaln(counts + 1)
            busy = int(random.choice(counts, p=softmax(weights)))
        # Those who are there now have chosen to wait.
        offered, run.memory.periods["callback"][0] = run.memory.periods["callback"][0], 0.0
        run.admit(busy := min(busy, int(run.memory.periods["lines"][0])))
        if len(slowdown) == 1:
            # Calls in hand are part-way through, so they end at the usual rate whatever the law of their length.
            left, talk = random.exponential(handle_time, busy), run.memory.periods["talk"][0]
            run.memory.ends["time"][:busy] = np.sort(left)
            if len(run.memory.talks):  # The engine needs every line to be freed before its agent is.
                run.state["talking"] = talking = int(busy * talk)
                run.memory.talks["time"][:talking] = np.sort(left[:talking]) * talk
        # They were answered before now, and so belong to the calls so far.
        run.memory.tallies.fill(0)
        run.admit(self.waiting)
        run.memory.periods["callback"][0] = offered
        queued = int(run.state["tail"])
        pace = max(now.arrival_rate, places / handle_time)
        run.memory.queue["since"][:queued] = -np.arange(queued, 0, -1) / pace
        run.memory.queue["first"][:queued] = run.memory.queue["since"][:queued]
        if count := random.poisson(self.redialing):
            timers = np.zeros(count, run.memory.timers.dtype)
            timers["time"] = random.exponential(run.memory.periods["redial_time"][0], count)
            timers["who"], timers["attempt"] = -1 - np.arange(count), 1
            timers = np.append(run.memory.timers[: run.state["timers"]], timers)
            run.memory = run.memory._replace(timers=timer_heap(timers))
            run.state["timers"], run.state["orbit"] = len(timers), run.state["orbit"] + count
