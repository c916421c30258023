"""Give each shift of a roster its breaks, where people are least missed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dimension.markov.compiled import Ints
from dimension.models.units import DAY
from dimension.planning.workforce.roster.task import RosterTask
from dimension.planning.workforce.shift_search import place_breaks
from dimension.readers.rosters.entries import Breaks, Worked
from dimension.readers.shifts import Shift
from dimension.search.rosters.problem import RowCosts, people_by_cell

Cells = dict[tuple[int, int], Worked]
"""The shifts worked, by person and day."""


def _soonest(shift: Shift) -> list[float]:
    """Return the earliest times of the breaks, for a shift in which no interval cares when they are."""
    starts, ready = [], 0.0
    for pause in shift.breaks:
        starts.append(max(ready, pause.earliest))
        ready = starts[-1] + pause.length + pause.work_after
    return starts


def _placed(task: RosterTask, lines: Ints) -> dict[int, list[list[float]]]:
    """Return, by cell, the times after its shift's start at which each of its people begins the breaks."""
    need = task.need
    if need.program is None or need.cells is None or need.pauses is None:
        return {}
    counts = np.r_[people_by_cell(lines, task.duties.shape[1]), 0]
    costs, program = RowCosts.of(need.slot_slopes()), need.program
    needed = np.zeros(program.period_of_slot[-1] + 1, np.int64)
    needed[program.period_of_slot] = need.slot_needs
    values = place_breaks(program, counts[need.cells], needed, costs.at)
    return {
        int(need.cells[column]): [
            [start - program.days[column] * DAY - program.shifts[column].start for start in starts]
            for starts in times.elements()
        ]
        for column, times in program.break_times(values).items()
    }


def with_breaks(task: RosterTask, lines: Ints) -> Cells:
    duties, placed, found = task.duties, _placed(task, lines), {}
    for person, day in np.argwhere(lines > 0).tolist():
        duty = int(lines[person, day])
        shift, times = duties.shift_of(duty), placed.get(day * duties.shape[1] + duty)
        starts = zip(shift.breaks, times.pop(0) if times else _soonest(shift), strict=True)
        breaks = tuple((pause.name, float(start), pause.length) for pause, start in starts)
        name = task.people[person].person.name
        own = Worked(
            name, duties.days[day], shift.name, shift.start, shift.length, duties.queue_of(duty), breaks
        )
        found[person, day] = own
    return found


def with_given_breaks(task: RosterTask, lines: Ints, placed: Cells, days: Ints) -> Cells:
    """On these days, keep the given breaks of those whose shift has not changed. The others get the times left."""
    assert task.given is not None
    wanted = set(days.tolist())
    breaks = {
        cell: own.breaks
        for cell, own in task.given.entries.items()
        if cell[1] in wanted and own.breaks and lines[cell] == task.given.lines[cell]
    }
    teams: dict[tuple[int, int], list[tuple[int, int]]] = {}
    for cell in placed:
        teams.setdefault((cell[1], lines[cell]), []).append(cell)
    for team in teams.values():
        kept, new = [cell for cell in team if cell in breaks], [cell for cell in team if cell not in breaks]
        left = [placed[cell].breaks for cell in team]
        for cell in kept if new else ():
            left.remove(_nearest(left, breaks[cell]))
        for cell in new if kept else ():
            breaks[cell] = _nearest(left, placed[cell].breaks)
            left.remove(breaks[cell])
    return {
        cell: replace(own, breaks=breaks[cell]) if cell in breaks else own for cell, own in placed.items()
    }


def _nearest(choices: Sequence[Breaks], aim: Breaks) -> Breaks:
    return min(choices, key=lambda own: sum(abs(a[1] - b[1]) for a, b in zip(own, aim, strict=False)))
