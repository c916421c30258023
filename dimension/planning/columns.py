"""The user's columns meet the flags when a table is read, and the plan's columns when it is given back."""

import pandas as pd

from dimension.errors import brief, flag
from dimension.readers.intervals.table import Intervals
from dimension.readers.options import TableSource

RENAMED = "The plan has columns of the same names"


def joined(
    table: Intervals, ours: pd.DataFrame, source: "TableSource | None"
) -> tuple[pd.DataFrame, list[str]]:
    """Return the rows, and a warning if a user's column had to be renamed. A DataFrame keeps its index."""
    names, renamed = [str(name) for name in table.table.columns], []
    for position, name in enumerate(names):
        while names[position] in (*ours.columns, *names[:position], *names[position + 1 :]):
            names[position] += "_input"
        if name != names[position]:
            renamed.append(f"{brief(name)} is kept as {brief(names[position])}")
    rows = pd.concat([table.table.set_axis(names, axis=1).reset_index(drop=True), ours], axis=1)
    if isinstance(source, pd.DataFrame):
        rows.index = source.index[table.row_numbers - 1].set_names([None] * source.index.nlevels)
    warning = f"{RENAMED}, so your {', and '.join(renamed)}."
    return rows, [warning] if renamed else []


def overridden(name: str, gaps: int) -> str:
    """Warn that a column wins over a flag. `gaps` counts the rows that the flag still fills."""
    used = (
        f"is used only in the {gaps:,} rows that lack a value"
        if gaps
        else "is not used where a row has a value"
    )
    return f"The table has a column of {name.replace('_', ' ')}, so {flag(name)} {used}."
