"""A table may give targets and a minimum staffing row by row."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief
from dimension.models.base import Model
from dimension.objectives.targets import Target
from dimension.planning.inputs.rows import distinct_rows
from dimension.readers.column import Integers
from dimension.readers.intervals.further import Wanted
from dimension.readers.intervals.table import Intervals

_GOAL = "(?:target|goal|objective)"


def _target(measure: str, bound: str) -> tuple[str, ...]:
    return (f"%?(?:(?:{measure}){_GOAL}|(?:{_GOAL}|required|{bound}(?:imum)?)(?:{measure}))",)


TARGET_COLUMNS = {
    "min_service_level": Wanted(_target("servicelevel|sla?|svl", "min"), "share"),
    "max_asa": Wanted(_target("asa|(?:average|avg)?speedanswer", "max"), "duration"),
    "max_abandoned": Wanted(_target("abandon(?:ed|ment)?(?:rate)?", "max"), "share"),
    "max_occupancy": Wanted(_target("occupancy", "max"), "share"),
    "max_blocking": Wanted(_target("blocking|gos|gradeservice", "max"), "share"),
}
COLUMNS = {
    **TARGET_COLUMNS,
    "answer_within": Wanted(
        (
            f"answer(?:ed)?within|{_GOAL}(?:answer|wait)time|(?:servicelevel|sla?)threshold|acceptablewait(?:ing)?time|awt",
        ),
        "duration",
    ),
    "min_staff": Wanted(
        ("min(?:imum)?(?:agents|staff|staffing|servers|channels)", "(?:agents|staff|staffing)minimum"),
        "count",
    ),
}


@dataclass(frozen=True)
class RowTargets:
    stated: Sequence[tuple[Target, ...]]
    """The distinct sets of targets in the table. A table without such columns has one, which is empty."""
    places: Integers
    """Each row's place among them."""

    def sets(self, shared: Sequence[Target]) -> list[tuple[Target, ...]]:
        """Return each set on top of the scenario's targets."""
        return [tuple({target.name: target for target in (*shared, *own)}.values()) for own in self.stated]


def read_row_targets(table: Intervals, model: Model) -> tuple[RowTargets, list[str]]:
    """Return the targets, and a warning for each column that the model cannot use."""
    columns, warnings = {}, []
    for name in TARGET_COLUMNS:
        if (found := table.further.get(name)) is None:
            continue
        if (measure := name[4:]) in model.measure_names():
            columns[name] = found.values
        elif measure in model.measures:
            raise InputError(f"{brief(found.name)} is a target, but {model.why_no(measure)}", field=name)
        else:
            warnings.append(
                f"The {model.name} model has no measure {measure}, so {brief(found.name)} is not used."
            )
    if not columns:
        return RowTargets([()], np.zeros(len(table.row_numbers), np.int64)), warnings
    distinct, places = distinct_rows(pd.DataFrame(columns))
    stated = [
        tuple(
            Target(name[4:], name.startswith("min_"), float(row[name]))
            for name in columns
            if pd.notna(row[name])
        )
        for row in distinct.to_dict("records")
    ]
    return RowTargets(stated, np.asarray(places, np.int64)), warnings
