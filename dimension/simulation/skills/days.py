"""Simulate the skills model over a day."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dimension.markov.compiled import Floats, Ints
from dimension.models.skills.model import Skills
from dimension.models.uncertainty import factor_of
from dimension.simulation.records import Records
from dimension.simulation.run import UNLIMITED, Totals
from dimension.simulation.sampling import substream
from dimension.simulation.skills import records
from dimension.simulation.skills.run import SkillsLayout, SkillsRun, named_sums, streams_of
from dimension.simulation.skills.statistics import every_statistic
from dimension.simulation.steady import event_budget
from dimension.simulation.timetable import DayTraffic, Timetable


class SkillsTimetable(Timetable):
    def __init__(self, models: Sequence[Skills | None], lengths: Sequence[float]) -> None:
        busiest = max(filter(None, models), key=Skills.offered_load)
        current, filled = busiest, []
        for model in [*models, None]:
            filled.append(current := model or current)
        rates = [streams_of(model).rates if model else [0.0] * len(busiest.types) for model in models]
        super().__init__(np.array(rates), lengths, every_statistic(busiest))
        self.layout, self.arrivals = SkillsLayout.of(filled, [*self.edges[1:], math.inf]), streams_of(busiest)
        # The factor on each type's demand is a line in the day's, with this slope.
        self.slopes: Floats = np.array(
            [[1 - factor_of(m, f"types.{name}", 0.0) for name in m.pools] for m in filled[:-1]]
        )

    def _scaled(self, factors: Floats) -> Floats:
        return self.expected * (1 + (factors[:, None] - 1) * self.slopes)

    def _run(self, staff: Ints, traffic: DayTraffic, seed: int) -> Sequence[Records]:
        layout = replace(self.layout, staff=np.vstack([staff, staff[-1]]))
        run = SkillsRun(layout, traffic.chunks(self.arrivals, substream(seed, 0)), seed)
        run.max_events = event_budget(traffic.calls)
        run.advance(UNLIMITED)
        tallies, callers = run.memory.tallies, run.memory.callers[: run.state["callers"]]
        left = callers[callers["who"] != records.NOBODY]  # Nobody with their skill was on duty at the end.
        is_callback, kinds = np.divmod(left["kind"], tallies.shape[1])
        np.add.at(tallies["abandoned"], (left["period"], kinds), 1)
        np.add.at(tallies["callbacks"], (left["period"], kinds), -is_callback)
        np.add.at(tallies["lost"], (left["origin"], kinds), 1)
        return tallies, run.memory.group_tallies

    def _named(self, tallies: Sequence[Records]) -> Totals:
        served = tallies[0]["answered"] + tallies[0]["callbacks"]
        work = (served * self.layout.habits["handle_time"]).sum(axis=-1) / (
            self.layout.model.availability or 1
        )
        return {**named_sums(tallies[0]), **named_sums(tallies[1]), "work": work}
