"""Build the workload of a table that says how many people it needs: in a column, or as a saved plan."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief, few, flag
from dimension.models import units
from dimension.models.call_center import CallCenter
from dimension.models.fields import MAX_SERVERS
from dimension.models.scenario import Scenario
from dimension.models.units import DAY
from dimension.planning.inputs.saved import SavedPlan, share_present
from dimension.planning.inputs.shared import HABITS, join_queues, shared_workload
from dimension.planning.inputs.workload import Workload, wanted_of_table, workload_of
from dimension.planning.kinds import PlanKind
from dimension.planning.options import PlanOptions
from dimension.planning.totals import scheduled
from dimension.readers.column import rows_in_words
from dimension.readers.intervals.further import Wanted
from dimension.readers.intervals.table import Intervals
from dimension.sources import source_in_words

_PEOPLE, _NEEDED = "(?:agents?|staff|staffing|people|heads|headcount|ftes?)", "(?:required|needed|req)"
REQUIRED = {
    "required": Wanted(
        (f"(?:total)?(?:{_NEEDED}{_PEOPLE}?|{_PEOPLE}{_NEEDED}|{_PEOPLE}?requirements?)",), suffices=True
    ),
    # A plan's report has this column beside the people needed.
    "with_shrinkage": Wanted(("scheduledwithshrinkage",)),
}
_FIGURES = ("servers", "servers_fractional", "scheduled", "scheduled_fractional", "fresh_calls")
_HEADS, _NEED = "(?:ftes?|fulltimeequivalents?|heads|headcount|hc)", "(?:required?|requirement|need(?:ed)?)"
FTE = Wanted(
    (
        f"(?:total)?(?:{_NEED}{_HEADS}|{_HEADS}{_NEED})",
        "(?:total)?(?:ftes?|fulltimeequivalents?)",
        f"(?:agents|staff|people)?{_NEED}(?:agents|staff|people)?|{_HEADS}",
    ),
    erlangs_each=1.0,  # It stands for the rows' traffic, so that the reader asks for no calls.
)
"""The full-time equivalents needed, which `hire` takes."""


class _NoCalls(CallCenter):
    """This placeholder holds the shrinkage. It assumes nothing, so a report claims nothing of the callers."""

    assumptions: ClassVar[Any] = ()
    exponential = False


def has_traffic(table: Intervals) -> bool:
    return table.calls is not None or table.erlangs is not None


def _can_model(table: Intervals, asked: Scenario) -> bool:
    is_timed = table.handle_time is not None or "handle_time" not in wanted_of_table(asked)
    return has_traffic(table) and is_timed


def _without_calls(table: Intervals, asked: Scenario, options: PlanOptions, need: pd.DataFrame) -> Workload:
    """Every row's traffic is zero, so nothing is ever solved."""
    if table.length is None or table.length.max() >= DAY:
        raise InputError(
            f"{source_in_words(table.paths)} does not say when in the day its people are required: give a row for "
            "each interval with its start time, or --interval such as 30min.",
            field="interval",
        )
    given = asked.given_fields()
    kept = {name: given[name] for name in ("shrinkage",) if name in given}
    bare = replace(
        table, calls=None, erlangs=np.zeros(len(need)), handle_time=None, is_cells=False,
        overrides={name: own for name, own in table.overrides.items() if name == "shrinkage"},
        further={name: own for name, own in table.further.items() if name == "min_staff"},
    )  # fmt: skip
    sections = {name: own for name, own in asked.sections.items() if name != "targets"}
    plain = Scenario(_NoCalls, {**kept, "handle_time": "1s"}, sections, True, path=asked.path)
    found = workload_of(bare, plain, replace(options, interval_error=None))
    shared = {name: own for name, own in found.models.shared.items() if name in kept}
    found = replace(found, options=options, models=replace(found.models, shared=shared))
    found = replace(found, kind=PlanKind.REQUIRED, required=need)
    unused = [name for name in given if name not in (*kept, "model", "time_unit")]
    if unused := [*unused, *asked.sections.get("targets", ()), *(["solver"] if asked.solver else [])]:
        return found.warned(f"The table gives the people, so {few(map(flag, unused), 12)} had no effect.")
    return found


def required_workload(table: Intervals, asked: Scenario, options: PlanOptions, *, modeled: bool) -> Workload:
    """The column counts people at work, so shrinkage comes on top. If `modeled`, any calls give the model."""
    column = table.further["required"]
    column.column.refuse(column.values > MAX_SERVERS, f"is past the limit of {MAX_SERVERS:,}: give fewer.")
    if options.groups is not None or "groups" in asked.model_class.fields():
        raise InputError(
            f"{brief(column.name)} does not say how many of each group are required: leave out the groups, or "
            "remove that column to plan from the calls.",
            field="groups",
        )
    need, said = pd.DataFrame({"servers": np.ceil(column.values - 1e-9) + 0.0}), list[str]()
    if (more := table.further.get("with_shrinkage")) and "shrinkage" not in asked.given_fields():
        more.column.refuse(
            more.values < need["servers"].to_numpy(), f"is less than {brief(column.name)}: raise it."
        )
        present = (need["servers"] / more.values).where(need["servers"] > 0, 1.0).fillna(1.0)
        table = replace(table, overrides={**table.overrides, "shrinkage": 1 - present.to_numpy()})
    if options.fractional:
        need["servers_fractional"] = column.values
    elif (parts := need["servers"] > column.values + 1e-9).any():
        said.append(f"{brief(column.name)} is rounded up in {rows_in_words(table.row_numbers[parts])}.")
    if modeled and _can_model(table, asked):
        return replace(workload_of(table, asked, options), required=need).warned(*said)
    if has_traffic(table):
        remedy = "--handle-time to see their service" if modeled else "a target to find the people from them"
        said.append(f"{brief(column.name)} is the need, and the calls are not used: give {remedy}.")
    return _without_calls(table, asked, options, need).warned(*said)


def _named(saved: SavedPlan, kind: str, last: str) -> list[str]:
    """Return the names of the groups or the queues that have a column such as groups.NAME.servers."""
    paths = [name for name in saved.raw.names if name.startswith(f"{kind}.") and name.endswith(f".{last}")]
    return [path[len(kind) + 1 : -len(last) - 1] for path in paths]


def _repeated(table: Intervals, names: list[str]) -> Intervals:
    """Return a table by group with a run of its rows for each name, as a queue."""
    rows = np.tile(np.arange(len(table.row_numbers)), len(names))
    return Intervals(
        table=table.table.iloc[rows], row_numbers=table.row_numbers[rows], has_dates=table.has_dates,
        start=None if table.start is None else table.start.iloc[rows].reset_index(drop=True),
        length=None if table.length is None else table.length[rows],
        queue=np.repeat(np.array(names, object), len(table.row_numbers)),
        overrides={name: own[rows] for name, own in table.overrides.items()},
        notes=table.notes, warnings=table.warnings, paths=table.paths,
    )  # fmt: skip


def _with_groups(
    saved: SavedPlan, table: Intervals, asked: Scenario, options: PlanOptions
) -> Workload | None:
    """Return None unless the groups' skills and each queue's calls are known. Early plans did not save those."""
    queues = _named(saved, "types", "calls")
    if not queues or (options.groups is None and "groups" not in asked.given_fields()):
        return None
    own = {
        name: saved.figures((f"types.{queue}.{name}" for queue in queues), table).to_numpy(float).ravel("F")
        for name in ("calls", *HABITS)
    }
    apart = replace(_repeated(table, queues), calls=own.pop("calls"))
    own = {name: values for name, values in own.items() if not np.isnan(values).all()}
    apart = replace(apart, handle_time=own.pop("handle_time", None), overrides={**apart.overrides, **own})
    if not _can_model(apart, asked):
        return None
    joined, scenario = join_queues(apart, asked, options)
    # The stored scenario has the means of those columns, which is no clash to warn of.
    found = shared_workload(replace(joined, warnings=table.warnings), scenario, options)
    paths = [f"groups.{name}.servers" for name in _named(saved, "groups", "servers")]
    if set(paths) != set(found.choices):
        names = few(map(brief, _named(saved, "groups", "servers")))
        raise InputError(f"the saved plan's groups are {names}: give the same ones.", field="groups")
    need = saved.figures(paths, joined)
    return replace(found, required=need.assign(servers=need.sum(axis=1, skipna=False)))


def saved_workload(saved: SavedPlan, table: Intervals, asked: Scenario, options: PlanOptions) -> Workload:
    """The need is the stored `scheduled`, or with groups each one's stored servers after shrinkage."""
    if "scheduled" not in saved.raw.names:
        raise InputError("the saved plan has lost its column `scheduled`: put it back.", field="table")
    rows, groups = saved.figures(_FIGURES, table), _named(saved, "groups", "servers")
    present: pd.Series[float] | float = round(share_present(rows).median(), 9)
    if rows["scheduled_fractional"].isna().all():  # Early plans by group do not show their shrinkage.
        present = 1 - units.share(asked.given_fields().get("shrinkage", 0), "shrinkage")
    elif "shrinkage" in table.overrides:
        present = share_present(rows).round(9)
    elif np.all(present < 1) and "shrinkage" not in asked.given_fields():
        table = replace(table, overrides={**table.overrides, "shrinkage": np.full(len(rows), 1 - present)})
    by_group = saved.figures((f"groups.{name}.servers" for name in groups), table)
    parts = by_group if groups else rows["servers_fractional"].fillna(rows["servers"]).to_frame()
    exact = [scheduled(own, 1 - present)["scheduled_fractional"] for _, own in parts.items()]
    whole = np.nan_to_num(np.ceil(exact).sum(axis=0), nan=-1)
    said, edited = list[str](), rows["scheduled"].fillna(-1) != whole
    if edited.any():
        what = "each group's own servers, with any --shrinkage" if groups else "`scheduled`"
        where = rows_in_words(table.row_numbers[edited])
        said.append(f"`scheduled` does not follow from the servers in {where}. The need is {what}.")
    # The minimum staffing is in the need already, and must not undo an edit.
    table = replace(table, further={name: own for name, own in table.further.items() if name != "min_staff"})
    if rows["fresh_calls"].notna().any():
        table, options = (
            replace(table, calls=rows["fresh_calls"].to_numpy()),
            replace(options, demand="fresh"),
        )
    people = pd.concat(exact, ignore_index=True) if groups else exact[0].mask(edited, rows["scheduled"])
    if "shrinkage" in asked.given_fields() and "shrinkage" not in table.overrides:
        shrinkage = units.share(asked.given_fields()["shrinkage"], "shrinkage")
        if abs(1 - shrinkage - (was := float(np.mean(present)))) > 1e-6 and shrinkage < 1:
            people = scheduled((people * was).round(6), shrinkage)["scheduled_fractional"]
            said.append(f"--shrinkage takes the place of the plan's own, which was {1 - was:.0%}.")
    need, found = people.to_frame("scheduled_fractional"), None
    # A table's handle times alone would make a model of callers who never hang up.
    is_described = asked.given_fields().keys() - {"shrinkage"} or asked.sections.get("targets")
    if groups:
        found = _with_groups(saved, table, asked, options)
    elif is_described and _can_model(table, asked):
        found = replace(workload_of(table, asked, options), required=need)
    if found is None:
        remedy = "the plan as .json"
        if groups and not _named(saved, "types", "calls"):
            remedy = "a plan made with this release, which saves each queue's calls"
        if has_traffic(table):
            said.append(f"Only the people are taken from the plan. For the service level, give {remedy}.")
        if saved.inputs:  # Its fields are the plan's own, and so no mistake of the user's.
            kept = {name: own for name, own in asked.given_fields().items() if name == "shrinkage"}
            asked = Scenario(CallCenter, kept, {}, True, path=asked.path)
        bare = _repeated(table, groups) if groups else table
        found = _without_calls(bare, asked, replace(options, groups=None), need)
    elif not saved.inputs:
        said.append("A plan's table does not hold its model, so that is from the scenario and flags alone.")
    return found.warned(*said)
