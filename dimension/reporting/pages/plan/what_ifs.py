"""This part of a plan's page sets its what-ifs beside it."""

from collections.abc import Mapping
from typing import Any

from dimension.commands.results.what_ifs import WhatIf
from dimension.reporting.document import Axis, Block, Chart, Section, Series, Table
from dimension.reporting.labels import heading_of, value_of
from dimension.reporting.pages.plan.view import PlanView
from dimension.reporting.words import NOTHING, counted, figure, money, sentence, tenths


def _changes(case: WhatIf, *, as_written: bool = False) -> str:
    if as_written:
        return ", ".join(f"{key}={value}" for key, value in case.changes.items())
    names = {"aht": "handle time", "min_service_level": "service level target"}
    parts = (f"{names.get(key, key.replace('_', ' '))} {value}" for key, value in case.changes.items())
    return sentence(", ".join(parts))


def name_of(case: WhatIf) -> str:
    """Return the user's name for a case, or else its changes in words."""
    return _changes(case) if case.name == _changes(case, as_written=True) else case.name


def amounts(view: PlanView) -> dict[str, str]:
    """Return the heading of each total that the cases are compared by."""
    word, base = view.model.server_word, view.result.evidence.base_case
    kit = view.model.equipment()
    headings = {"server_hours": f"{word}-hours"} if "server_hours" in base else {"total_servers": f"{word}s"}
    headings |= {"short_hours": "hours short"}
    headings |= {"add": f"{kit.word if kit else word}s to add", "fte": "FTE", "wages": "wages"}
    if "cost" in base:
        headings |= {"add": "cells to upgrade", "cost": "cost", "users_helped": "helped by the budget"}
    return {name: sentence(label) for name, label in headings.items() if name in base}


def amount(case: Mapping[str, Any], name: str) -> str:
    if name not in case:
        return NOTHING
    shown, gap = money if name in ("wages", "cost") else tenths, case.get("difference", {}).get(name, 0)
    return shown(case[name]) + (f" ({'+' if gap > 0 else '-'}{shown(abs(gap))})" if round(gap, 1) else "")


def _measure(view: PlanView, case: Mapping[str, Any]) -> str:
    value = case["measures"].get(view.lead)
    return (
        "overloaded" if value is None and case["rows_overloaded"] else value_of(view.model, view.lead, value)
    )


def sections(view: PlanView, full: bool) -> list[Section]:
    if "what_ifs" not in (evidence := view.result.evidence):
        return []
    totals, base, cases = amounts(view), evidence.base_case, evidence.what_ifs
    lead, staff = (
        heading_of(view.model, view.lead),
        "staff" if view.model.staffed else f"{view.model.server_word}s",
    )
    rows = [["This plan", *(amount(base, name) for name in totals), _measure(view, base), ""]]
    rows += [
        [
            name_of(case),
            *(amount(case, name) for name in totals),
            _measure(view, case),
            _measure(view, case.base_staff),
        ]
        for case in cases
    ]
    header = ["Case", *totals.values(), lead, f"{lead} with this plan's {staff}"]
    told = f"Each case is planned anew. The last column shows what happens if you keep this plan's {staff} instead."
    if "roster" in evidence:
        header, rows = [*header[:-2], f"{lead} with this roster"], [row[:-1] for row in rows]
        told = "Each case's need is found anew, and the same roster works it."
    if view.result.plan.demand.factors is not None:
        told += f" The {lead.lower()} is for calls that come as forecast."
    blocks: list[Block] = [Table(header, rows, marked=[0]), told]
    for case in cases:
        if name_of(case) != _changes(case):
            blocks.append(f"{case.name}: {_changes(case)}.")
        if overloaded := case.base_staff.rows_overloaded:
            blocks.append(
                f"{name_of(case)} overloads this plan's {staff} in {counted(overloaded, view.row_word)}, which "
                "are counted as serving nobody in time."
            )
    name = next(name for name in ("short_hours", "wages", *totals) if name in totals)
    label = totals[name]
    if full and len(cases) > 1:
        bars = Series(
            label, [name_of(case) for case in cases], [case.difference.get(name) for case in cases], "bars"
        )
        caption = f"What each case adds to this plan's {figure(round(base[name]), 12)} in {label.lower()}, or saves."
        blocks.append(Chart(caption, Axis("case", "category"), Axis(f"change in {label.lower()}"), [bars]))
    return [Section("What if", blocks)]
