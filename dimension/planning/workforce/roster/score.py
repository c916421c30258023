"""Work out what a roster covers, costs and breaks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dimension.markov.compiled import Floats, Ints
from dimension.models.units import DAY, HOUR
from dimension.planning.workforce.roster.breaks import Cells, with_breaks, with_given_breaks
from dimension.planning.workforce.roster.person_rules import KEPT
from dimension.planning.workforce.roster.solve import past_max
from dimension.planning.workforce.roster.task import RosterTask
from dimension.readers.rosters.entries import Worked
from dimension.search.rosters.problem import RowCosts, people_by_cell
from dimension.search.rosters.rules import Flags


@dataclass(frozen=True)
class ScoredRoster:
    lines: Ints
    cells: Cells
    rows: pd.DataFrame
    """The need's rows with `on_duty`, `short` and `over` in hours, and the points of each."""
    points: dict[str, float]


def _by_slot(task: RosterTask, lines: Ints, cells: Cells) -> Floats:
    """Return the people at work in each slot."""
    need, duties = task.need, task.duties.shape[1]
    people = need.spans @ people_by_cell(lines, duties)
    if need.program is None:
        return np.asarray(people)
    starts, ends = need.program.slot_starts, need.program.slot_ends
    for (person, day), own in cells.items():
        cell = day * duties + lines[person, day]
        slots = need.spans.indices[need.spans.indptr[cell] : need.spans.indptr[cell + 1]]
        away = np.zeros(len(slots), bool)
        for _, after, length in own.breaks:
            begin = own.day * DAY + own.start + after
            away |= (starts[slots] < begin + length - 0.5) & (ends[slots] > begin + 0.5)
        people[slots] -= away
    return np.asarray(people)


def _rows(task: RosterTask, lines: Ints, cells: Cells) -> pd.DataFrame:
    need, people = task.need, _by_slot(task, lines, cells)
    points, is_short = RowCosts.of(need.slot_slopes()).at(people), people < need.slot_needs
    slots = pd.DataFrame({"on_duty": people, "short": points * is_short, "over": points * ~is_short})
    by_row = slots.groupby(need.row_of_slot)
    rows = need.rows.assign(on_duty=by_row["on_duty"].min().astype(int))
    lacking = (rows["needed"] - rows["on_duty"]) * rows["hours"]
    rows = rows.assign(short=lacking.clip(lower=0), over=(-lacking).clip(lower=0))
    return rows.join(by_row[["short", "over"]].sum().add_suffix("_points"))


def scored(task: RosterTask, lines: Ints, *, as_is: bool) -> ScoredRoster:
    """Given breaks stay as they are, unless a repair covers their day better with others."""
    cells, days = with_breaks(task, lines), np.array(task.duties.days)
    rows = _rows(task, lines, cells)
    if task.given and any(own.breaks for own in task.given.entries.values()):
        kept = _rows(task, lines, with_given_breaks(task, lines, cells, np.arange(len(days))))
        loss = (
            (kept["short_points"] - rows["short_points"])
            .groupby(rows["day"])
            .sum()
            .reindex(days, fill_value=0)
        )
        is_worse = (loss > 1e-9).to_numpy()
        # A night's breaks fall on the day after its shift's.
        is_worse = is_worse | (np.r_[is_worse[1:], False] & (task.duties.ends[lines] > DAY).any(axis=0))
        cells = with_given_breaks(task, lines, cells, np.flatnonzero(as_is | task.frozen | ~is_worse))
        rows = _rows(task, lines, cells)
    points = {name: float(rows[f"{name}_points"].sum()) for name in ("short", "over")}
    points |= {
        name: float(np.take_along_axis(own, lines[:, :, None], 2).sum()) for name, own in task.prices.items()
    }
    wishes = task.wishes.points(task.wishes.tallies(lines))
    points |= dict(zip(("steady_starts", "late_shifts", "weekends"), wishes, strict=True))
    return ScoredRoster(lines, cells, rows, points)


def broken_rules(
    task: RosterTask, lines: Ints, reached: Flags | None = None
) -> Iterator[tuple[str | None, str, int | None, str]]:
    """Yield the person, the rule, the day and a sentence for each rule that the lines break on the days `reached`."""
    for own, line in zip(task.people, lines, strict=True):
        for rule, day, said in own.broken(line):
            if rule != KEPT and (reached is None or day is None or reached[day]):
                yield own.person.name, rule, day, said
    yield from ((None, "max", day, said) for day, _, said in past_max(task, lines))


def left_broken(task: RosterTask, lines: Ints) -> list[str]:
    """Return a note on the rules that a found roster breaks, which only its kept days may do."""
    faults = list(broken_rules(task, lines))
    for person, _, day, _ in faults:
        assert person is not None and (day or 0) < len(task.people[task.places[person]].past)
    first = f"The days that are kept break {len(faults):,} of the rules, which no change can mend. The first:"
    return [f"{first} {faults[0][3]}"] if faults else []


def night_before(task: RosterTask, worked: Sequence[Worked]) -> list[Worked]:
    """Add stand-ins for the first night's people, who are on the roster before this one."""
    rows = task.night[["day", "start", "hours", "queue", "needed"]].itertuples(index=False)
    stand_ins = [
        [Worked("", day, "", start, hours * HOUR, queue)] * count for day, start, hours, queue, count in rows
    ]
    return [*worked, *(own for row in stand_ins for own in row)]
