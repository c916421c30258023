"""Describe the skills model to the simulator."""

import math

from dimension.errors import InputError
from dimension.models.skills.model import Skills
from dimension.simulation.base import SimulatedSystem, Simulator
from dimension.simulation.sampling import substream
from dimension.simulation.skills.days import SkillsTimetable
from dimension.simulation.skills.run import SkillsLayout, SkillsRun, longest_duration, streams_of
from dimension.simulation.skills.stability import SkillsStability
from dimension.simulation.skills.statistics import skills_statistics


def _system(model: Skills) -> SimulatedSystem:
    if not (pools := model.active_pools()):
        raise InputError(
            "no customer ever arrives, so there is nothing to simulate: give a rate above zero.",
            field="types",
        )
    layout, arrivals = SkillsLayout.of([model], [math.inf]), streams_of(model)
    durations = [arrivals.memory, *map(longest_duration, pools.values())]
    if model.offered_load() >= model.counts()["servers"]:
        durations += [
            pool.patience for pool in pools.values() if pool.patience and pool.waiting_places is None
        ]
    statistics = skills_statistics(model)
    own = {f"types.{name}": [f"excess_work.{k}"] for k, name in enumerate(model.pools) if len(pools) > 1}
    return SimulatedSystem(
        lambda seed: SkillsRun(layout, arrivals.repeated_chunks(substream(seed, 0)), seed),
        statistics,
        max(1.0, arrivals.rate * max(durations)),
        orbit_labels=list(model.pools),
        controls={key: ["excess_work", *own.get(key.rpartition(".")[0], ())] for key in statistics},
    )


def _longest_call(model: Skills) -> float:
    return max(pool.handle_time for pool in model.pools.values())


SIMULATOR = Simulator(
    _system, stability=SkillsStability, timetable=SkillsTimetable, handle_time=_longest_call
)
