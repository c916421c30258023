"""Find who is on duty at each moment of today."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np

from dimension.errors import brief
from dimension.markov.compiled import Floats, Ints
from dimension.models.fields import MAX_SERVERS
from dimension.models.units import DAY
from dimension.planning.days.on_duty import headcount_steps, mean_on_duty
from dimension.planning.inputs.required import REQUIRED
from dimension.planning.inputs.rows import whole_staff
from dimension.planning.inputs.saved import open_saved, share_present
from dimension.planning.plan import Plan
from dimension.planning.today.tables import TodayFrame, reading, refuse
from dimension.readers.intervals.further import Wanted
from dimension.readers.intervals.queues import AS_SITES
from dimension.readers.intervals.reader import intervals_in, open_intervals
from dimension.readers.intervals.table import Intervals
from dimension.readers.intervals.tidying import EARLIER_PLAN
from dimension.readers.intervals.vocabulary import INTERVAL_WORDS
from dimension.readers.options import TableSource
from dimension.readers.values.stamps import wall_seconds

# The reader wants some traffic, so each agent is counted as an erlang.
_AGENTS = {"on_duty": Wanted(("onduty|people(?:onduty)?", *INTERVAL_WORDS["staff"]), erlangs_each=1.0)}
_OF_A_PLAN = ("on_duty", "servers", "servers_fractional", "scheduled_fractional")


@dataclass(frozen=True)
class StaffedSlots:
    """Intervals are cut into slots, in each of which a whole number of agents work."""

    owners: Ints
    """The interval in which, or in the gap after which, each slot lies."""
    is_open: Ints
    """Zero in a gap between intervals, and otherwise one."""
    lengths: Floats
    staff: Ints
    unknown: list[tuple[int, float]]
    """The interval and the start of each open slot for which no staffing is given."""


@dataclass(frozen=True)
class Duty:
    """Rows that overlap are added up, so a list of shifts serves too."""

    starts: Floats
    ends: Floats
    agents: Floats

    @classmethod
    def of(cls, today: TodayFrame, table: Intervals, agents: Floats, queue: str | None, name: str) -> "Duty":
        if table.start is None or table.length is None:
            refuse(name, "the length of its intervals cannot be found: add a column of end times.")
        own = today.of_queue(table.queue, len(agents), queue, name) & ~np.isnan(agents)
        if agents[own].max(initial=0) > MAX_SERVERS:
            refuse(name, f"the staffing is past the limit of {MAX_SERVERS:,}: check that column.")
        starts = today.seconds(table.start, name)[own]
        return cls(starts, starts + table.length[own], agents[own])

    def slots(self, starts: Floats, lengths: Floats) -> StaffedSlots:
        """Cut rising intervals where the staffing changes. A fraction works part of its time with each whole number."""
        ends = starts + lengths
        edges = np.unique(np.round(np.r_[starts, ends, self.starts, self.ends].clip(starts[0], ends[-1])))
        found, unknown = [], []
        for start, length in zip(edges, np.diff(edges), strict=False):
            middle = start + length / 2
            owner = int(np.searchsorted(starts, middle) - 1)
            is_open, present = middle < ends[owner], (self.starts < middle) & (middle < self.ends)
            if is_open and not present.any():
                unknown.append((owner, start))
            parts = whole_staff(float(self.agents[present].sum()))
            found += [(owner, int(is_open), length * share, count) for count, share in parts]
        owners, opens, spans, staff = map(np.array, zip(*found, strict=True))
        return StaffedSlots(owners, opens, spans, staff, unknown)


def _rostered(plan: Plan, today: TodayFrame, queue: str | None) -> Duty:
    """A roster covers all the time, if only with nobody. Each moment has the shrinkage of the row last begun."""
    assert plan.table.start is not None
    worked, midnight = (
        [own for own in plan.worked if own.queue == queue],
        today.midnight.tz_localize(None).timestamp(),
    )
    rows = np.flatnonzero(today.of_queue(plan.table.queue, len(plan.rows), queue, "roster"))
    rows = rows[np.argsort((starts := wall_seconds(plan.table.start))[rows])]
    edges = np.unique(np.r_[midnight - DAY, midnight + 2 * DAY, starts[rows], headcount_steps(worked)[0]])
    latest = rows[np.maximum(np.searchsorted(starts[rows], edges[:-1], "right") - 1, 0)]
    present = 1 - np.broadcast_to(plan.shrinkage, len(plan.rows))[latest]
    return Duty(
        edges[:-1] - midnight, edges[1:] - midnight, mean_on_duty(worked, edges[:-1], edges[1:]) * present
    )


def read_duties(plan: Plan, today: TodayFrame) -> tuple[dict[str | None, Duty], list[str], list[str]]:
    """Return each queue's staffing, how it was read, and any warnings."""
    given, table, duties = plan.options.on_duty, plan.table, {}
    if plan.options.roster is not None:
        said = "The people on duty are the roster's, less their breaks and any shrinkage."
        return {queue: _rostered(plan, today, queue) for queue in today.queues}, [said], []
    if given is not None and not isinstance(given, float | Mapping):
        with reading(plan, "on_duty") as (options, reworded):
            saved = open_saved(cast(TableSource, given), options)
            opened = open_intervals(saved.rows, saved.reading, _AGENTS)
            if opened.matching(_AGENTS["on_duty"].patterns):
                own = intervals_in(opened, _AGENTS, ("start",))
                column = own.further["on_duty"]
                agents, whose = column.values, f"from the column '{column.name}'"
            elif EARLIER_PLAN in opened.notes:
                own = intervals_in(opened, REQUIRED, ("start",))
                rows = saved.figures(_OF_A_PLAN, own)
                agents = (rows["on_duty"] * share_present(rows)).fillna(rows["servers"]).round(6).to_numpy()
                whose = f"the plan's {'`on_duty`, less its shrinkage' if rows['on_duty'].count() else '`servers`'}"
            else:
                raise opened.lacks(
                    "column of agents", "head the people who take calls 'agents'", "on_duty", []
                )
        duties = {queue: Duty.of(today, own, agents, queue, "on_duty") for queue in today.queues}
        warnings = [note.replace(AS_SITES, "Such rows are added up") for note in reworded(own.warnings)]
        warnings = [
            note for note in warnings if "busy hour" not in note
        ]  # Long rows here are shifts, not traffic.
        warnings += today.other_queues(own.queue, "on_duty")
        return duties, [f"The people on duty are {whose}."], warnings
    notes = []
    for queue in today.queues:
        if given is not None and (count := today.typed(given, queue, "on_duty")) is not None:
            duties[queue] = Duty(np.array([-np.inf]), np.array([np.inf]), np.array([count]))
        elif table.staff is None:
            refuse("on_duty", f"nothing says who is on duty for {brief(queue)}: add a number for it.")
        else:
            duties[queue] = Duty.of(today, table, table.staff, queue, "on_duty")
            notes = [f"The people on duty are from the column '{table.staff_name}'."]
    return duties, notes, []
