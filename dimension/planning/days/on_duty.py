"""Count who is on duty under a roster at each moment, and cut simulated days wherever that changes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from dimension.markov.compiled import Floats, Ints
from dimension.models.units import DAY
from dimension.planning.days.period import Period, starts_of
from dimension.planning.days.simulator import CHECK
from dimension.planning.days.stretch import Stretch
from dimension.planning.staffing.backlog import DeferredQueue
from dimension.readers.rosters.entries import Worked
from dimension.simulation.run import Totals
from dimension.simulation.sampling import substream


def headcount_steps(worked: Sequence[Worked]) -> tuple[Floats, Floats]:
    """Return the moments, in seconds since 1970, at which the people on duty change, and how many there are then."""
    changes = [] if worked else [(0.0, 0)]
    for own in worked:
        start = own.day * DAY + own.start
        changes += [(start, 1), (start + own.length, -1)]
        for _, after, length in own.breaks:
            changes += [(start + after, -1), (start + after + length, 1)]
    moments, signs = np.array(changes).round().T
    times, places = np.unique(moments, return_inverse=True)
    return times, np.bincount(places, signs).cumsum()


def mean_on_duty(worked: Sequence[Worked], starts: Floats, ends: Floats) -> Floats:
    """Return the mean number on duty, and not on a break, between each start and its end."""
    times, people = headcount_steps(worked)
    seconds = np.r_[0.0, np.cumsum(people[:-1] * np.diff(times))]
    return np.round(
        (np.interp(ends, times, seconds) - np.interp(starts, times, seconds)) / (ends - starts), 9
    )


def slots_of(periods: Sequence[Period], teams: Sequence[Sequence[Worked]]) -> tuple[Ints, Floats, Ints]:
    """Cut the periods wherever a team's size changes. Return each slot's period, length and people by team."""
    counts = [headcount_steps(team) for team in teams]
    times = np.unique(np.concatenate([own for own, _ in counts]))
    edges = np.r_[-np.inf, times, np.inf]
    steps = [np.r_[0, people][np.searchsorted(own, edges[:-1], "right")] for own, people in counts]
    starts = starts_of(periods).round()
    ends = starts + np.round([period.length for period in periods])
    first, last = np.searchsorted(times, starts, "right"), np.searchsorted(times, ends, "left")
    owners = np.repeat(np.arange(len(periods)), last - first + 1)
    levels = first[owners] + np.arange(len(owners)) - np.searchsorted(owners, owners)
    lengths = np.minimum(edges[levels + 1], ends[owners]) - np.maximum(edges[levels], starts[owners])
    return owners, lengths, np.column_stack(steps).astype(np.int64)[levels]


def teams_of(queues: Sequence[str | None], worked: Sequence[Worked]) -> dict[str | None, list[Worked]]:
    names = dict.fromkeys(queues)
    return {
        name: [
            each for each in worked if each.queue == name or (len(names) == 1 and None in (name, each.queue))
        ]
        for name in names
    }


def on_duty(periods: Sequence[Period], worked: Sequence[Worked]) -> Ints:
    """Return the people at work in each period at its worst moment, those on a break left out."""
    found = np.full(len(periods), len(worked), np.int64)
    for name, team in teams_of([period.queue for period in periods], worked).items():
        places = np.flatnonzero([period.queue == name for period in periods])
        owners, _, people = slots_of([periods[k] for k in places.tolist()], [team])
        np.minimum.at(found, places[owners], people[:, 0])
    return found


def _in_turns(owners: Ints, lengths: Floats, staff: Floats) -> tuple[Ints, Floats, Ints]:
    """Let a fraction of an agent work that share of its slot. The fractions of several groups take turns."""
    running = np.cumsum(staff, axis=1).round(9)
    edges = np.sort(np.column_stack([-running % 1, np.tile([0, 1], (len(staff), 1))]))
    edges = np.round(edges * lengths[:, None])
    slots, turns = np.nonzero(np.diff(edges))
    starts, ends = edges[slots, turns], edges[slots, turns + 1]
    whole = np.floor(running[slots] + ((starts + ends) / 2 / lengths[slots])[:, None])
    return owners[slots], ends - starts, np.diff(whole, prepend=0).astype(np.int64)


@dataclass(frozen=True)
class Staffed:
    """A stretch is cut into slots. `owners` gives each slot's place among the periods of the uncut stretch."""

    stretch: Stretch
    owners: Ints
    staff: Ints

    @classmethod
    def of(
        cls, stretch: Stretch, owners: Ints, lengths: Floats, staff: Floats, *, by_group: bool
    ) -> "Staffed":
        """`staff` is by slot, and then by group if there are groups."""
        if isinstance(stretch, DeferredQueue):
            # Only capacity counts here, and the simulator makes up a fraction of an agent in pace.
            stretch = replace(stretch, working=stretch.working[owners], deadlines=stretch.deadlines[owners])
            agents: Floats | Ints = staff
        else:
            owners, lengths, agents = _in_turns(owners, lengths, staff)
        before = np.cumsum(lengths) - lengths
        offsets, slots = before - before[np.searchsorted(owners, owners)], []
        for k, offset, length in zip(owners.tolist(), offsets.tolist(), lengths.tolist(), strict=True):
            own = stretch.periods[k]
            slots.append(replace(own, start=own.start and own.start + timedelta(0, offset), length=length))
        return cls(replace(stretch, periods=slots), owners, np.asarray(agents if by_group else agents[:, 0]))

    def totals(self, seed: int, runs: int) -> Totals:
        """Return the sums by block and uncut period."""
        return self.uncut(
            self.stretch.totals(self.staff, substream(seed, CHECK, self.stretch.places[0]), runs)
        )

    def uncut(self, sums: Totals) -> Totals:
        firsts = np.flatnonzero(np.diff(self.owners, prepend=-1))
        return {name: np.add.reduceat(values, firsts, axis=1) for name, values in sums.items()}
