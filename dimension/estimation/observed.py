"""Read what happened in each interval, and simulate its days with their own calls, work and agents."""

import re
import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from dimension import feedback
from dimension.errors import InputError, LimitError, few
from dimension.models.call_center import CallCenter
from dimension.models.fields import MAX_SERVERS
from dimension.models.units import HOUR
from dimension.readers.column import Floats, Integers
from dimension.readers.headings import rank
from dimension.readers.intervals.reader import read_intervals
from dimension.readers.intervals.table import Intervals
from dimension.readers.intervals.vocabulary import INTERVAL_WORDS
from dimension.readers.options import TableSource
from dimension.readers.undated import moment_in_words
from dimension.simulation.recorded import RecordedDay
from dimension.simulation.sampling import substream
from dimension.solvers.row_formulas import delay_measures
from dimension.sources import source_in_words

OUTCOMES = {"service_level": "service level", "asa": "speed of answer", "abandoned": "share abandoned"}
MAX_CALLS = 20_000_000
_REPEATS = ("redial", "retrial", "reconnect", "max_attempts", "backoff", "max_redial")
"""How the fields start that make a customer call again."""
_FROM_ROWS = ("servers", "arrival_rate", "erlangs", "load", "interarrival", "forecast_error", "assurance")


@dataclass(frozen=True, kw_only=True)
class Observed:
    rows: pd.DataFrame
    """`start`, `calls` (attempts), `handle_time` and the mean `agents` on duty. Where known, also `service_level`,
    `asa`, the share `abandoned`, and the `queue` if there are several. Times are in seconds; NaN is missing."""
    interval: float
    source: str = "the table"
    paths: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    named_columns: Mapping[str, str] = field(default_factory=dict)
    answer_within: float | None = None
    """The wait that the service level counts, if its heading says."""

    @property
    def outcomes(self) -> list[str]:
        return [name for name in OUTCOMES if name in self.rows and self.rows[name].notna().any()]


def read_observed(source: TableSource, options: Mapping[str, object] | None = None) -> Observed:
    """Read an interval report. `options` are those of `IntervalOptions`."""
    table = read_intervals(source, options, needs=("start", "length", "outcomes"))
    name = source_in_words(table.paths)
    offered = [str(own) for own in table.table if rank(str(own), INTERVAL_WORDS["calls"][1:2]) is not None]
    if table.fresh and offered:  # as in the table that `fit` writes
        return read_observed(source, {**(options or {}), "calls_column": offered[0]})
    if table.calls is None:
        raise InputError(
            f"{name} has no column of calls: name one with --calls-column.", field="calls_column"
        )
    if table.start is None or table.length is None:
        raise InputError(
            f"{name} does not show its intervals: give more rows, or --interval.", field="interval"
        )
    if table.staff is None:
        raise InputError(
            f"{name} has no column of the agents on duty: add one, or name it with --staff-column.",
            field="staff_column",
        )
    if table.side_by_side:
        raise InputError(
            f"{name} has several rows for one start: name what tells them apart with --queue-column or --date-column.",
            field="queue_column",
        )
    if np.ptp(table.length) > 1 or table.length[0] > 2 * HOUR:
        raise InputError(
            f"{name} needs intervals of one length, of two hours at most: export it by the half hour.",
            field="interval",
        )
    columns = {"start": table.start.to_numpy(), "calls": table.calls, "handle_time": table.handle_time}
    rows = pd.DataFrame(columns).astype({"handle_time": float}).assign(agents=table.staff, **reported(table))
    if table.queue is not None and len(set(table.queue)) > 1:
        rows.insert(0, "queue", table.queue.astype(str))
    warnings = [own.replace("The plan takes nothing", "Nothing is taken") for own in table.warnings]
    if table.fresh:
        warnings.append(
            "The calls leave out redials, which the agents had to answer: give the calls offered."
        )
    if table.overrides:
        warnings.append(
            f"The table's columns of {few(table.overrides)} are not used: only the scenario's are."
        )
    level = table.outcomes.get("service_level")
    wait = level and re.search(r"(\d+)(s?)$", level.column.heading.key)
    unit = (1.0 if wait[2] else level.column.heading.unit) if level and wait else None
    return Observed(
        rows=rows,
        interval=float(table.length[0]),
        source=name,
        paths=table.paths,
        notes=table.notes,
        warnings=tuple(warnings),
        named_columns=table.named_columns,
        answer_within=float(wait[1]) * unit if wait and unit else None,
    )


def reported(table: Intervals) -> dict[str, Floats]:
    """Return the outcomes that a table has, with NaN where no call came."""
    if table.calls is None:
        return {}
    calls = np.where(table.calls > 0, table.calls, np.nan)
    found = {name: np.where(calls > 0, column.values, np.nan) for name, column in table.outcomes.items()}
    return found if table.abandoned is None else found | {"abandoned": np.minimum(table.abandoned / calls, 1)}


class PastDays:
    """These are a report's days, ready to be simulated. Each starts empty, as does the time after a gap.

    `known` has fields of `call-center`, as a scenario writes them.
    """

    def __init__(self, observed: Observed, known: Mapping[str, object]) -> None:
        self.observed, self.interval = observed, observed.interval
        self.rows = rows = observed.rows.reset_index(drop=True)
        self.warnings: list[str] = []
        self.model, self.availability = self._model(known)
        queue = rows["queue"] if "queue" in rows else pd.Series("", rows.index)
        rows["handle_time"] = rows["handle_time"].where(rows["handle_time"] > 0)
        work = (rows["calls"] * rows["handle_time"]).groupby(queue).transform("sum")
        usual = work / rows["calls"].where(rows["handle_time"].notna()).groupby(queue).transform("sum")
        lacking = rows["handle_time"].isna() & (rows["calls"] > 0)
        if lacking.any() and usual.notna().any():
            self.warnings.append(f"The mean handle time stands in where there is none: {self._at(lacking)}.")
        rows["handle_time"] = rows["handle_time"].fillna(usual).fillna(self.model.handle_time)
        if "service_level" in rows:  # Somebody answered, so a count of no agents is a missing one.
            rows["agents"] = rows["agents"].mask((rows["agents"] == 0) & (rows["service_level"] > 0))
        is_known = rows["calls"].notna() & rows["agents"].notna()
        if (left := ~is_known & (rows["calls"] != 0)).any():
            self.warnings.append(
                f"The calls or the agents are missing, so these are left out: {self._at(left)}."
            )
        self._check(rows[is_known])
        kept = rows.assign(queue=queue)[is_known].sort_values(["queue", "start"], kind="stable")
        is_first = kept.groupby(["queue", kept["start"].dt.normalize()])["start"].diff().dt.total_seconds()
        firsts = np.flatnonzero(~((is_first - self.interval).abs() < 1))
        self.stretches: list[Integers] = np.split(kept.index.to_numpy(), firsts[1:])
        self._timetables = {
            size: RecordedDay(self.model, size, self.interval) for size in set(map(len, self.stretches))
        }

    def _at(self, which: "pd.Series[bool]") -> str:
        return few(map(moment_in_words, self.rows["start"][which]), 3)

    def _check(self, rows: pd.DataFrame) -> None:
        source = self.observed.source
        if not ((rows["calls"] >= 0.5) & (rows["agents"] > 0)).any():
            raise InputError(f"{source} has no interval with both calls and agents: check those columns.")
        if rows["calls"].sum() > MAX_CALLS or rows["agents"].max() * self.model.chats_at_once() > MAX_SERVERS:
            raise LimitError(
                f"{source} is past the limit of {MAX_CALLS:,} calls or {MAX_SERVERS:,} agents: check those "
                "columns, or split it by dates."
            )

    def _model(self, known: Mapping[str, object]) -> tuple[CallCenter, float]:
        """Return the system less what the rows give, and apart from it the agents' availability."""
        given = {name: value for name, value in known.items() if value is not None and name != "model"}
        unused = [
            name
            for name in given
            if name in (*_FROM_ROWS, "shrinkage", "served_within", "also_within") or name.startswith(_REPEATS)
        ]
        times = self.rows["handle_time"][self.rows["handle_time"] > 0]
        if len(times):
            unused += [name for name in ("handle_time", "service_rate") if name in given]
        elif not given.keys() & {"handle_time", "service_rate", "handle_times"}:
            raise InputError(
                f"{self.observed.source} has no handle times: name their column with --handle-time-column.",
                field="handle_time_column",
            )
        self.unused = unused
        fields = {name: value for name, value in given.items() if name not in unused}
        fields |= {"handle_time": f"{times.mean():.6f}s"} if len(times) else {}
        if heading := self.observed.answer_within:
            fields.setdefault("answer_within", f"{heading}s")
        model = CallCenter.from_mapping({"arrival_rate": "1/s", "servers": 1, **fields})
        if heading and model.answer_within != heading:
            raise InputError(
                f"{self.observed.source} has the service level within {heading:g} s: give --answer-within "
                f"{heading:g}s, or name another column with --service-level-column.",
                field="answer_within",
            )
        return model.unchecked(availability=None), model.availability or 1.0

    def runs_for(self, calls: float) -> int:
        """Return the runs of each day that simulate about so many calls in all."""
        return int(np.clip(calls / (self.rows["calls"].sum() + 1000 * len(self.stretches)), 4, 400))

    def simulate(
        self,
        availability: float,
        patience: float | None,
        runs: int,
        seed: int = 0,
        rows: pd.DataFrame | None = None,
        expected: Collection[str] = (),
    ) -> pd.DataFrame:
        """Return each row's mean outcomes. `rows` may have other calls, handle times and agents than the report.

        Those of its `calls` and `handle_time` that are only `expected` vary by chance, as a plan's do.
        The random numbers follow from the seed and the day, so a day's figures do not depend on the other days.
        """
        own = self.rows if rows is None else rows
        figures = own[["calls", "handle_time", "agents"]].to_numpy(float) * [1, 1, availability]
        names = [name for name in OUTCOMES if name in self.model.measure_names()]
        found = np.full((len(own), len(names)), np.nan)
        for places, key in zip(self.stretches, self._keys, strict=True):
            feedback.stop_if_cancelled()
            day = self._timetables[len(places)]
            sums = day.mean_sums(figures[places], patience, substream(seed, key), runs, expected)
            with np.errstate(all="ignore"):
                found[places] = np.transpose([day.statistics[name].formula(sums) for name in names])
        return pd.DataFrame(found, columns=names)

    @cached_property
    def _keys(self) -> list[int]:
        firsts = self.rows.iloc[[places[0] for places in self.stretches]].filter(["queue", "start"])
        return [zlib.crc32(" ".join(map(str, row)).encode()) for row in firsts.itertuples(index=False)]

    def erlang_c(self) -> Floats:
        """Return each row's service level by Erlang C, for all the agents counted. A fraction is interpolated."""
        rows, within = self.rows, self.model.answer_within
        time = rows["handle_time"].to_numpy(float) * self.model.chat_times()[-1] / self.model.handle_time
        load = np.nan_to_num(rows["calls"].to_numpy(float)) * time / self.interval
        whole, part = np.divmod(np.nan_to_num(rows["agents"].to_numpy(float)) * self.model.chats_at_once(), 1)
        level = np.zeros(len(rows))
        for servers, share in ((whole, 1 - part), (whole + 1, part)):
            found = delay_measures(within or 0.0, load, time, servers.astype(np.int64))
            level += share * np.nan_to_num(found["service_level"])  # An overload answers nobody in time.
        return np.where((load > 0) & rows["agents"].notna() & (within is not None), level, np.nan)
