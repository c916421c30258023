"""Read a history, a log or a wallboard's figures as rows of the simulator's own sums."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief, unknown
from dimension.models import units
from dimension.models.call_center import CallCenter
from dimension.models.service_levels import SUFFIXES
from dimension.planning.plan import Plan
from dimension.planning.today.tables import TodayFrame, reading, refuse
from dimension.readers.column import Labels
from dimension.readers.intervals.further import Wanted
from dimension.readers.intervals.reader import LikeALog, intervals_in, open_intervals
from dimension.readers.intervals.table import Intervals
from dimension.readers.log import read_log
from dimension.readers.logs.calls import ANSWERED, BLOCKED, CallLog
from dimension.readers.options import TableSource
from dimension.readers.values.amounts import service_levels
from dimension.readers.values.stamps import as_datetimes

_LEVEL, _ANSWERED = "servicelevel|sla?|svl|svclevel|tsf", "(?:calls|contacts)?(?:answered|handled)"
_ASA = Wanted(("asa|(?:average|avg|mean)(?:speedans(?:wer)?|queueanswertime|answertime)",), "duration")


@dataclass(frozen=True)
class ServiceRecord:
    """A row has `start`, `length`, `calls`, `answered`, `abandoned` and `blocked`, and whatever else is known.

    A column with the name of a measure, after `stated_`, holds that measure. Rows without times have no `start`.
    """

    rows: pd.DataFrame
    source: str
    """typed, table or log."""
    queues: Labels | None = None
    table: Intervals | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def _wanted(model: CallCenter) -> dict[str, Wanted]:
    """A heading that names a wait is taken only for that wait. One that names none is for the first."""
    wanted = {"asa": _ASA}
    for suffix, wait in zip(SUFFIXES, model.waits(), strict=False):
        ends = [f"(?:within)?{wait:g}(?:s|secs?|seconds)?"]
        timely = [f"{_ANSWERED}{end}" for end in ends]
        if not suffix:
            ends.append("")
            timely.append(
                f"{_ANSWERED}(?:within(?:{_LEVEL}|threshold|target)?|{_LEVEL}|threshold)|answeredtime"
            )
        levels = (
            *(f"(?:%(?:within)?)?(?:{_LEVEL}){end}" for end in ends),
            *(f"%(?:{own})" for own in timely),
        )
        wanted[f"service_level{suffix}"] = Wanted(levels, "text")
        wanted[f"in_time{suffix}"] = Wanted(tuple(timely), "count")
    return wanted


def _read_table(source: TableSource, options: Mapping[str, object], model: CallCenter) -> Intervals:
    wanted = _wanted(model)
    table = intervals_in(opened := open_intervals(source, options, wanted), wanted)
    levels = {
        name: replace(own, values=service_levels(opened, own.column))
        for name, own in table.further.items()
        if name.startswith("service_level")
    }
    return replace(table, further={**table.further, **levels})


def _of_table(table: Intervals, today: TodayFrame) -> pd.DataFrame:
    if table.calls is None:
        refuse("so_far", "it has no column of calls: head one 'calls'.")
    rows = pd.DataFrame({"calls": table.calls, "handle_time": table.handle_time})
    if table.start is not None:
        rows = rows.assign(start=today.seconds(table.start, "so_far"), length=table.length)
    rows = rows.assign(abandoned=table.abandoned, blocked=table.blocked).astype(float)
    rows["stated_abandoned"], rows["stated_blocked_attempts"] = (
        rows[name] / rows["calls"] for name in ("abandoned", "blocked")
    )
    for name, found in table.further.items():
        if name.startswith("in_time"):
            found.column.refuse(found.values > table.calls, "is more than the calls: correct it.")
        rows[name if name.startswith("in_time") else f"stated_{name}"] = found.values
    rows = rows.fillna({"abandoned": 0, "blocked": 0})
    return rows.assign(answered=(rows["calls"] - rows["abandoned"] - rows["blocked"]).clip(lower=0))


def _of_log(log: CallLog, today: TodayFrame, model: CallCenter) -> pd.DataFrame:
    calls = log.calls
    answered, blocked = calls.outcome == ANSWERED, calls.outcome == BLOCKED
    abandoned, no_wait = ~answered & ~blocked, np.where(np.isnan(calls.wait), np.nan, 1.0)
    columns = {"answered": answered, "abandoned": abandoned, "blocked": blocked}
    rows = pd.DataFrame(columns, dtype=float).assign(
        start=today.seconds(as_datetimes(calls.arrival), "so_far"),
        length=0.0,
        calls=1.0,
        handle_time=np.where(calls.timed, calls.handle_time, np.nan),
        wait=np.where(answered, calls.wait, 0.0),
        stated_abandoned=abandoned * 1.0,
        stated_blocked_attempts=blocked * 1.0,
    )
    for suffix, wait in zip(SUFFIXES, model.waits(), strict=False):
        short = wait if model.short_abandon is None else model.short_abandon
        rows[f"in_time{suffix}"] = np.where(answered, (calls.wait <= wait) * no_wait, 0.0)
        rows[f"short{suffix}"] = abandoned & (calls.wait <= short)
    return rows


def _typed(figures: Mapping[str, object], plan: Plan, today: TodayFrame) -> ServiceRecord:
    if len(today.queues) > 1:
        refuse(
            "so_far",
            "typed figures are one queue's: give --queue, or a table of queue, calls and service level.",
        )
    known, row = plan.model.measure_names(), {"calls": float(units.count(figures["calls"], "so_far"))}
    for name in (name for name in figures if name != "calls"):
        if name == "service_level" and name not in known:
            raise InputError(
                "--so-far has a service level, but the plan has none: add --answer-within, or give the figures of "
                "your own targets, such as calls=1240,asa=35s.",
                field="so_far",
            )
        if name not in known:
            raise unknown("figure of --so-far", name, ["calls", *known], field="so_far")
        if known[name].kind == "time":
            row[f"stated_{name}"] = units.UnitParser.beside("s").time(figures[name], "so_far", zero=True)
        else:
            row[f"stated_{name}"] = units.share(figures[name], "so_far")
    abandoned, blocked = (
        row["calls"] * row.get(f"stated_{own}", 0) for own in ("abandoned", "blocked_attempts")
    )
    row |= {"abandoned": abandoned, "blocked": blocked, "answered": row["calls"] - abandoned - blocked}
    used = {"calls", *(target.measure for own in plan.target_sets for target in own)}
    used |= {"abandoned"} if "asa" in used else set()
    unused = [
        f"--so-far: {brief(name)} has no effect, as it has no target." for name in figures if name not in used
    ]
    return ServiceRecord(pd.DataFrame([row]), "typed", warnings=tuple(unused))


def read_record(plan: Plan, today: TodayFrame) -> ServiceRecord:
    given, model = plan.options.so_far, cast(CallCenter, plan.model)
    if isinstance(given, Mapping):
        return _typed(given, plan, today)
    source = cast(TableSource, given)
    found: Intervals | CallLog
    with reading(plan, "so_far") as (options, reworded):
        try:
            found = _read_table(source, options, model)
        except InputError as as_table:
            try:
                found = read_log(source, {name: str(value) for name, value in options.items()})
            except InputError as as_log:
                raise (as_log if isinstance(as_table, LikeALog) else as_table) from None
    told = reworded(found.notes), reworded(found.warnings)
    if isinstance(found, Intervals):
        return ServiceRecord(_of_table(found, today), "table", found.queue, found, *told)
    names = np.array([*found.queues, "(none)"], object)[found.calls.kind] if found.queues else None
    return ServiceRecord(_of_log(found, today, model), "log", names, None, *told)
