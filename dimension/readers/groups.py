"""Read a user's table of groups of agents."""

import re
from collections.abc import Collection

import numpy as np

from dimension.advice import advising
from dimension.errors import brief
from dimension.readers.files.load import read_table
from dimension.readers.files.table import DataTable
from dimension.readers.options import TableSource
from dimension.readers.values.amounts import costs, numbers

_WORDS = {
    "name": ("name|group|groupname|agentgroup", "team|teamname|label|id"),
    "skills": ("skills?|queues?|types?|calltypes?",),
    "cost": ("cost|costperagent|costperhour|hourlycost", "cost.{1,3}|price|pay|wage"),
    "min_servers": ("min|minimum|min(imum)?(people|agents|staff|servers)",),
    "max_servers": ("max|maximum|max(imum)?(people|agents|staff|servers)", "limit|available"),
}
_MARKS_BETWEEN = r",;|+\n"
_MARKS = ("x", "1", "y", "yes", "true")
_BLANKS = ("", "0", "n", "no", "false", "-")


def _split(text: str, queues: Collection[str]) -> list[str]:
    """Split at commas, semicolons, bars or plus signs outside a queue's name; or at spaces, if the names have none."""
    whole = "".join(
        rf"{re.escape(name)}(?=\s*(?:[{_MARKS_BETWEEN}]|$))|"
        for name in sorted(queues, key=len, reverse=True)
        if name
    )
    names = [name.strip() for name in re.findall(rf"{whole}[^{_MARKS_BETWEEN}\s][^{_MARKS_BETWEEN}]*", text)]
    return text.split() if len(names) == 1 and set(text.split()) <= set(queues) else names


def read_group_table(
    source: TableSource, queues: Collection[str]
) -> tuple[list[dict[str, object]], list[str]]:
    """Return a scenario's `groups`, and notes. Skills are one column of names, or a column for each queue."""
    with advising(source, ()) as reworded:
        table = read_table(source, {}, _WORDS)
        groups, notes = _groups_in(table, queues)
        return groups, list(reworded([*(f"In the groups: {text}" for text in table.warnings), *notes]))


def _groups_in(table: DataTable, queues: Collection[str]) -> tuple[list[dict[str, object]], list[str]]:
    found = {role: column for role in _WORDS if (column := table.find(role, _WORDS))}
    marked = [] if "skills" in found else [name for name in table.names if name in queues]
    if "name" not in found or not (marked or "skills" in found):
        raise table.lacks(
            f"column {'skills' if 'name' in found else 'name'}",
            "a group needs a name and its skills, such as sales;support",
            "groups",
        )
    groups: list[dict[str, object]] = [{"name": name} for name in found["name"].labels()]
    skills: list[list[str]] = [[] for _ in groups]
    if "skills" in found:
        skills = [_split(str(text), queues) for text in found["skills"].labels()]
        found["skills"].refuse(
            np.array([not own for own in skills]), "names no queue: list the group's skills."
        )
    for column in map(table.column, marked):
        cells = np.char.lower(column.labels().astype(str))
        column.refuse(
            ~np.isin(cells, _MARKS + _BLANKS), "is no mark: write x for a skill, or leave it empty."
        )
        for row in np.flatnonzero(np.isin(cells, _MARKS)).tolist():
            skills[row].append(column.name)
    for group, own in zip(groups, skills, strict=True):
        group["skills"] = own
    for role in found.keys() - {"name", "skills"}:
        values = costs(table, found[role]) if role == "cost" else numbers(table, found[role], whole=True)
        if role == "cost":
            found[role].refuse(np.isnan(values), "is not a cost: give one for every group.")
        for group, value in zip(groups, values.tolist(), strict=True):
            group[role] = None if np.isnan(value) else value
    used = [*marked, *(column.name for column in found.values())]
    unused = [name for name in table.names if name not in used]
    return groups, [f"In the groups, {', '.join(map(brief, unused[:8]))} is not used."] if unused else []
