"""Single days by simulation, each kept apart, to tell on how many of them a target holds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dimension.errors import InputError
from dimension.markov.compiled import Floats, Ints
from dimension.models.base import Model
from dimension.models.units import DAY
from dimension.objectives.targets import Target
from dimension.planning.plan import Plan
from dimension.readers.values.stamps import wall_seconds
from dimension.simulation.counted import CountedTimetable
from dimension.simulation.run import Totals, as_totals
from dimension.simulation.sampling import substream
from dimension.simulation.timed import Timetable

_WARM_UP_HANDLE_TIMES = 20


@dataclass(frozen=True)
class DayLayout:
    """A day's rows in order of time. `rows` is -1 in a gap between them."""

    rows: Ints
    lengths: Floats

    @classmethod
    def of(cls, plan: Plan, rows: Sequence[int]) -> "DayLayout":
        if not plan.workload.model.time_unit:
            raise InputError(
                "simulating a day needs times with units: give --handle-time, such as 4min.",
                field="handle_time",
            )
        lengths, start = plan.lengths()[list(rows)], plan.workload.table.start
        if start is None:
            return cls(np.array(rows), lengths)
        begins = wall_seconds(start.iloc[list(rows)])
        order = np.argsort(begins, kind="stable")
        gaps = np.diff(begins[order]) - lengths[order][:-1]
        breaks = np.flatnonzero(gaps >= 1)
        return cls(
            np.insert(np.array(rows)[order], breaks + 1, -1),
            np.insert(lengths[order], breaks + 1, gaps[breaks]),
        )

    @property
    def planned(self) -> list[int]:
        return [int(row) for row in self.rows if row >= 0]


class DayRuns:
    """A day starts empty, unless it never closes or is a single interval: then its first interval runs longer."""

    def __init__(self, layout: DayLayout, models: Sequence[Model | None], *, counted: bool = False) -> None:
        """`models` are those of `layout.planned`, None without traffic. With `counted`, their calls are exact."""
        self.layout, places = layout, np.cumsum(layout.rows >= 0) - 1
        self.places, lengths = np.where(layout.rows >= 0, places, -1), layout.lengths
        self.kept = np.flatnonzero(self.places >= 0)
        if models[0] is not None and (len(lengths) == 1 or lengths.sum() >= DAY - 1):
            warm_up = _WARM_UP_HANDLE_TIMES * models[0].value_at("handle_time")
            self.places, lengths, self.kept = (
                np.append(0, self.places),
                np.append(warm_up, lengths),
                self.kept + 1,
            )
        kind = CountedTimetable if counted else Timetable
        self.timetable = kind([models[k] if k >= 0 else None for k in self.places], lengths.tolist())
        self.expected = self.timetable.expected.copy()
        self.calls: Floats = self.expected[self.kept].sum(axis=1)

    def sums(self, servers: Ints, factors: Floats, seed: int) -> Totals:
        """(runs, rows) of each sum. `factors` is likewise, and multiplies the traffic."""
        staff, tallies = np.where(self.places >= 0, servers[self.places], 0), []
        for k, own in enumerate(factors):
            self.timetable.expected = self.expected * own[self.places, None]
            self.timetable.calls = float(self.timetable.expected.sum())
            tallies.append(self.timetable.run(staff, substream(seed, k)).memory.tallies[self.kept])
        return as_totals(np.array(tallies))

    def measure(self, name: str, sums: Totals, axis: int | None) -> Floats:
        """Over the rows (axis 1), the runs (axis 0) or both. NaN where no call was counted."""
        with np.errstate(all="ignore"):
            totals = {key: np.asarray(values.sum(axis=axis)) for key, values in sums.items()}
            return self.timetable.statistics[name].formula(totals)

    def holds(self, targets: Sequence[Target], sums: Totals, axis: int) -> Floats:
        """1 where all of the targets hold, else 0. Without calls they do."""
        misses = [
            (self.measure(target.measure, sums, axis) - target.value) * (-1 if target.is_floor else 1) > 1e-12
            for target in targets
        ]
        return np.asarray(1.0 - np.any(misses, axis=0))
