"""What is set aside from a table of intervals before it is read, and what is handed back with its plan."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from dimension.errors import brief
from dimension.models.measures import MEASURES
from dimension.traffic import amounts
from dimension.traffic.column import rows_in_words
from dimension.traffic.headers import heading, plain
from dimension.traffic.layouts import INTERVAL_WORDS
from dimension.traffic.reading import Reading
from dimension.traffic.table import TOTAL, Table

_OF_A_PLAN = re.compile(
    rf"(?:actual_|simulated_|baseline_simulated_)?(?:{'|'.join(MEASURES)})(?:_low|_high)?|(?:\w+_)?servers|guard"
    r"|scheduled(?:_fractional)?|offered_erlangs|actual_(?:stable|meets_targets)|(?:baseline_)?holds|on_duty"
)
_SUMS_UP = re.compile(rf"{TOTAL}|all(?: (?:queues|skills|splits|teams|cells|sites))?", re.IGNORECASE)
_SEEMS_TO_SET = re.compile(r".*(?:target|goal|threshold|answerwithin|handover).*")


def without_earlier_plan(table: Table) -> Table:
    """A plan's own output can be planned again: its results go, and the user's columns get their names back."""
    names = table.names
    if not {"offered_erlangs", "scheduled_fractional"} <= set(names):
        return table
    first = names.index("offered_erlangs")
    claimed = {plain(value) for key, value in table.options.items() if key.endswith("_column")}
    ours = [name for name in names[first:] if _OF_A_PLAN.fullmatch(name) and plain(name) not in claimed]
    calls = table.matching((*INTERVAL_WORDS["calls"], *INTERVAL_WORDS["handled"]))
    if names[first - 1] == "fresh_calls" in calls and len(calls) > 1:
        ours.append("fresh_calls")
    frame = table.frame.drop(columns=ours).rename(columns={f"{name}_input": name for name in ours})
    return replace(table, frame=frame, notes=(*table.notes, "The columns of an earlier plan are replaced."))


def without_subtotals(table: Table) -> Table:
    """Rows that say 'Total' or 'All' where the others have a time or the name of a queue."""
    sums = np.zeros(len(table.frame), dtype=bool)
    for role in ("time", "queue"):
        named = table.find(role, INTERVAL_WORDS)
        if named is not None and named.values.dtype.kind not in "biufMm":
            said = np.array(
                [not text[:1].isdigit() and bool(_SUMS_UP.fullmatch(text)) for text in named.texts]
            )
            sums |= said[named.codes] & (not said.all())
    if not sums.any() or sums.all():
        return table
    note = f"Skipped {rows_in_words(table.row_numbers[sums])} (totals)."
    return replace(table.keep(~sums), notes=(*table.notes, note))


def with_numbers(table: Table) -> pd.DataFrame:
    """The user's columns. Those read as amounts hold numbers, so that the plan has one decimal mark."""
    frame = table.frame.copy(deep=False)
    for name, mark in table.decimal_marks.items():
        if name in frame and frame[name].dtype.kind not in "biufMm":
            frame[name] = amounts.as_numbers(table.column(name), mark)
    return frame


def remark_on_unused(reading: Reading) -> None:
    table, told = reading.table, " ".join(reading.notes)
    unused = [
        name
        for name in table.names
        if name not in table.decimal_marks
        and brief(name) not in told
        and not re.fullmatch(r"column \d+", name)
    ]
    if unused:
        more = f" and {len(unused) - 12:,} more" if unused[12:] else ""
        reading.notes.append(f"Kept, but not used: {', '.join(map(brief, unused[:12]))}{more}.")
    if settings := [name for name in unused if _SEEMS_TO_SET.fullmatch(heading(name).key)]:
        reading.warnings.append(
            f"The plan takes nothing from {' or '.join(map(brief, settings[:3]))}. Targets and handovers "
            "come from the flags or the scenario; --queue plans one queue with its own."
        )
