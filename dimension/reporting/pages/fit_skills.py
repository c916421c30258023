"""Build the part of the page of `fit` about queues and groups."""

from collections.abc import Mapping
from typing import Any

from dimension.reporting.document import Section, Table

_FIELDS = {
    "arrival_rate": "Calls",
    "handle_time": "Handle time",
    "patience": "Patience",
    "redial": "Redial",
    "redial_time": "Redial time",
}


def section(scenario: Mapping[str, Any], use: str) -> Section:
    fields = [
        name for name in _FIELDS if name in scenario or any(name in entry for entry in scenario["types"])
    ]
    queues = [
        [entry["name"], *(entry.get(name) or f"({scenario.get(name, 'none')})" for name in fields)]
        for entry in scenario["types"]
    ]
    groups = [
        [group["name"], f"{group['max_servers']:,}", ", ".join(group["skills"])]
        for group in scenario["groups"]
    ]
    return Section(
        "Queues and groups",
        [
            f"{use} A figure in brackets is the whole log's.",
            Table(["Queue", *(_FIELDS[name] for name in fields)], queues),
            "Agents who answered much the same queues are merged into a group, which has the skills of most of them.",
            Table(["Group", "People", "Skills"], groups),
        ],
    )
