"""Run one sample path of the skills engine, feeding its memory with arrivals and growing it when it is full."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from dimension.errors import UnstableError, brief
from dimension.markov.compiled import Floats, Ints
from dimension.models.availability import at_work
from dimension.models.call_center import CallCenter
from dimension.models.skills.model import Skills
from dimension.simulation.arrivals import Chunk, Renewals
from dimension.simulation.engine import CLASS_STEP
from dimension.simulation.records import Records
from dimension.simulation.run import FIRST_SIZE, FedRun, Totals, checked_slots, is_growing, timer_heap
from dimension.simulation.sampling import joined, memory_of
from dimension.simulation.skills import engine, records
from dimension.simulation.skills.records import NOBODY, SkillsMemory
from dimension.simulation.systems import period_values


def _habits(pool: CallCenter) -> tuple[float, ...]:
    """Return a row of `records.HABITS`."""
    values = dict.fromkeys(("within", "short"), 0.0) | period_values(pool)
    return tuple(values[name] for name in records.HABITS.names or ())


def _padded(rows: Sequence[Sequence[int]], width: int) -> Ints:
    return np.array([[*row, *[NOBODY] * (width + 1 - len(row))] for row in rows], np.int64)


def streams_of(model: Skills) -> Renewals:
    pools = model.pools.values()
    return Renewals(tuple(p.arrival_rate for p in pools), tuple(p.interarrival for p in pools))


def longest_duration(pool: CallCenter) -> float:
    """Return roughly how long a type's calls affect the system."""
    redialing = pool.usual_pause() * memory_of(pool.retrial) if pool.retries() else 0.0
    return max(pool.handle_time * memory_of(pool.service), redialing)


@dataclass(frozen=True)
class SkillsLayout:
    """A layout holds the parts of the engine's memory that describe the system."""

    model: Skills
    """Its skills, routing and laws hold in every period."""
    period_ends: Floats
    habits: Records
    staff: Ints

    @classmethod
    def of(cls, models: Sequence[Skills], ends: Sequence[float]) -> "SkillsLayout":
        habits = np.array(
            [[_habits(pool) for pool in model.pools.values()] for model in models], records.HABITS
        )
        staff = np.array([[group.servers or 0 for group in model.groups] for model in models], np.int64)
        return cls(models[0], np.array(ends, float), habits, staff)

    def memory(self, seed: int) -> SkillsMemory:
        model, (periods, types) = self.model, self.habits.shape
        position = {name: k for k, name in enumerate(model.pools)}
        skills = [[position[name] for name in group.skills] for group in model.groups]
        staff, stretches = at_work(self.staff.astype(np.float64), model.availability or 1.0)
        staffed = np.flatnonzero(self.staff.any(axis=0)).tolist()
        laws, offsets = joined(
            law for pool in model.pools.values() for law in (pool.service, pool.patience_law, pool.retrial)
        )
        state, groups = np.zeros(1, records.STATE), np.zeros(len(skills), records.GROUP)
        state["seed"], state["by_priority"], state["vacant"] = seed, model.routing == "priority", NOBODY
        state["timed"], groups["servers"], groups["stretch"] = periods > 1, staff[0], stretches[0]
        queues = [(math.inf, 0, *offsets[3 * k : 3 * k + 3], NOBODY, NOBODY, 0, 0) for k in range(types)]
        return SkillsMemory(
            state=state,
            period_ends=self.period_ends,
            habits=self.habits,
            staff=staff.astype(np.int64),
            stretches=stretches,
            routes=_padded([[g for g in staffed if k in skills[g]] for k in range(types)], len(skills)),
            skills=_padded(skills, types),
            laws=laws,
            queues=np.array(queues * 2, records.QUEUE),
            groups=groups,
            ends=np.zeros(self.staff.max(axis=0).sum() + 1, records.END),
            timers=np.zeros(FIRST_SIZE, records.TIMER),
            callers=np.zeros(FIRST_SIZE, records.CALLER),
            tallies=np.zeros((periods, types), records.TALLY),
            group_tallies=np.zeros((periods, len(skills)), records.GROUP_TALLY),
        )


@cache
def _sum_names(fields: tuple[str, ...], count: int) -> list[str]:
    return [name + end for name in fields for end in ("", *(f".{k}" for k in range(count)))]


def named_sums(tallies: Records) -> Totals:
    """Return each tally summed over the last axis, and as NAME.k for entry k of that axis."""
    values = tallies.view(float).reshape(*tallies.shape, -1)
    values = np.concatenate([values.sum(axis=-2, keepdims=True), values], axis=-2)
    by_name = values.swapaxes(-1, -2).reshape(*tallies.shape[:-1], -1)
    names = _sum_names(tallies.dtype.names or (), tallies.shape[-1])
    return dict(zip(names, np.rollaxis(by_name, -1), strict=True))


class SkillsRun(FedRun):
    def __init__(self, layout: SkillsLayout, arrivals: Iterator[Chunk], seed: int) -> None:
        self.model, self.memory = layout.model, layout.memory(seed)
        self.state, self.taken_at = self.memory.state[0], 0.0
        super().__init__((times, tags // CLASS_STEP) for times, tags in arrivals)
        self.loads = np.array([pool.offered_load() for pool in self.model.pools.values()])
        self.persistent = [
            (k, name, pool)
            for k, (name, pool) in enumerate(self.model.pools.items())
            if not self.state["timed"] and (pool.never_gives_up() or pool.callback or not pool.can_fail())
        ]

    def orbits(self) -> list[int]:
        return [int(size) for size in self.memory.queues["orbit"][: len(self.loads)]]

    def _step(self, start: int, last: int, pause_at: int) -> tuple[int, int]:
        """This engine looks for no regeneration, so it never pauses."""
        stopped = engine.advance(self.memory, self.times, self.tags, start, last)
        self._refuse_growth()
        return stopped

    def _refuse_growth(self) -> None:
        """Routing can starve a type although its agents outnumber its erlangs."""
        for k, name, pool in self.persistent:
            backlog = (
                self.memory.queues["waiting"][k :: len(self.loads)].sum() + self.memory.queues["orbit"][k]
            )
            calls = self.state["customers"] * pool.offered_load() / self.loads.sum()
            calls *= memory_of(pool.service) * memory_of(pool.interarrival)
            if is_growing(backlog, calls, pool.arrival_rate * longest_duration(pool)):
                raise UnstableError(
                    f"the backlog of type {brief(name)} keeps growing, as other types take its agents: "
                    "add agents with that skill, or list it earlier in their skills."
                )

    def take(self) -> Totals:
        """Return the sums since the last call. `excess_work` is the work that arrived, less its mean."""
        tallies, by_group = self.memory.tallies[0], self.memory.group_tallies[0]
        time, self.taken_at = self.now - self.taken_at, self.now
        tallies["excess_work"] -= self.loads * time
        totals = named_sums(tallies) | named_sums(by_group)
        tallies.fill(0)
        by_group.fill(0)
        return totals | {
            "time": np.array(time),
            "regenerations": np.array(0.0),
            "idle_arrivals": np.array(0.0),
        }

    def _make_room(self) -> None:
        memory, state = self.memory, self.state
        if state["timers"] + 2 > len(memory.timers):
            timers = memory.timers[: state["timers"]]
            # Hang-ups of callers who were answered are dropped.
            hang_up = timers["attempt"] < 0
            timers = timers[~hang_up | (memory.callers["who"][timers["kind"] * hang_up] == timers["who"])]
            state["timers"] = len(timers)
            memory = memory._replace(timers=timer_heap(timers))
        if state["waiting"] + 2 > len(memory.callers):
            checked_slots(2 * len(memory.callers))
            memory = memory._replace(callers=np.tile(memory.callers, 2))
        self.memory = memory
