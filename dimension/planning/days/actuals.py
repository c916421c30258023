"""Match the calls that came to a plan's intervals and queues."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dimension.errors import InputError, brief, few
from dimension.estimation.forecasting.history import NO_QUEUE, History
from dimension.markov.compiled import Floats
from dimension.models.units import DAY, HOUR
from dimension.planning.plan import Plan
from dimension.readers.values.stamps import wall_seconds


@dataclass(frozen=True)
class Came:
    """The arrays have a row for each of the plan's, and a column for each queue that shares it."""

    prefixes: list[str]
    """Each column's path in the model, such as "types.sales.", or "" for the row's only queue."""
    calls: Floats
    """NaN where a table of counts has none."""
    handle_times: Floats
    lacking: NDArray[np.bool_]
    """The rows in which calls were forecast but not counted."""
    outside: float
    """The calls of the plan's days and queues that fell in none of its intervals."""
    in_erlangs: bool
    warnings: tuple[str, ...]


def _repeats(rows: pd.DataFrame) -> "pd.Series[int]":
    """Number the second run of the hour in which the clocks go back as one, and all else as zero."""
    return rows.groupby(["queue", "start"]).cumcount().where(rows["start"] % DAY < 4 * HOUR, 0)


def _own_queues(came: pd.DataFrame, queues: list[str]) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Keep the counts of the plan's queues, and warn of the others."""
    theirs = came["queue"].unique().tolist()
    if queues == [NO_QUEUE] or (len(queues) == 1 and theirs == [NO_QUEUE]):
        return came.assign(queue=queues[0]), ()
    others = [queue for queue in theirs if queue not in queues]
    if others and others == theirs:
        has = "no column of queues" if theirs == [NO_QUEUE] else f"only the queues {few(map(brief, others))}"
        raise InputError(
            f"--replay: the actual counts have {has}, but the plan is for {few(map(brief, queues))}: "
            "give them the same names.",
            field="replay",
        )
    own = came["queue"].isin(queues)
    calls = came["calls"][~own].sum()
    told = f"The plan has no queue {few(map(brief, others))}, so {calls:,.0f} calls are not replayed."
    return came[own], (told,) if others else ()


def calls_that_came(plan: Plan, actuals: History) -> Came:
    table, values = plan.table, plan.demand.values
    if table.start is None or not table.has_dates:
        raise InputError("--replay needs a table with dates: add them to its times.", field="replay")
    starts, size = wall_seconds(table.start), len(values)
    prefixes = [
        name.removesuffix("arrival_rate") for name in values.columns if name.endswith(".arrival_rate")
    ]
    if prefixes:
        queues = np.repeat([prefix[len("types.") : -1] for prefix in prefixes], size)
        expected = values[[f"{prefix}arrival_rate" for prefix in prefixes]].to_numpy()
    else:
        queues = np.full(size, NO_QUEUE) if table.queue is None else np.asarray(table.queue).astype(str)
        expected = values[[plan.models.traffic]].to_numpy()
    ours = pd.DataFrame(
        {"queue": queues, "start": np.resize(starts, len(queues)), "cell": range(len(queues))}
    )
    ours = ours.assign(repeat=_repeats(ours), end=ours["start"] + np.resize(plan.lengths(), len(queues)))
    actuals = actuals.between(starts.min() // DAY, starts.max() // DAY + 1)
    came = pd.concat([actuals.rows, actuals.blanks]).sort_index()
    came = came.assign(repeat=_repeats(came), work=came["timed"] * came["handle_time"])
    came, warnings = _own_queues(came, pd.unique(queues).tolist())
    warnings = () if "queue" in plan.options.reading else warnings
    ours, came = (frame.astype({"queue": str}).sort_values("start", kind="stable") for frame in (ours, came))
    joined = pd.merge_asof(came, ours, on="start", by=["queue", "repeat"])
    planned = np.flatnonzero(np.resize(plan.rows["servers"].notna(), len(queues)))
    inside = (joined["start"] < joined["end"]) & joined["cell"].isin(planned)
    if ((joined["start"] + joined["length"] - joined["end"])[inside] > 1).mean() > 0.5:
        raise InputError(
            "the actual counts have longer intervals than the plan: give counts in the plan's intervals or shorter.",
            field="replay",
        )
    counts, ours = joined[inside].astype({"cell": int}), ours.sort_index()
    sums = counts.groupby("cell")[["calls", "timed", "work"]].sum().reindex(ours.index)
    if actuals.log is None:
        # The sum of a part of an interval's counts would pass for all of its calls.
        counts = counts[~counts["cell"].isin(counts["cell"][counts["calls"].isna()])]
        covered = counts.drop_duplicates(["cell", "start"]).groupby("cell")["length"].sum()
        sums[~(covered.reindex(ours.index) > ours["end"] - ours["start"] - 1)] = np.nan
    else:
        # A log has every call, and by the wall clock it does not tell the two runs of a repeated hour apart.
        sums = sums.fillna(0.0).groupby([ours["queue"], ours["start"]]).transform("mean")
    calls, times = (np.reshape(each, (-1, size)).T for each in (sums["calls"], sums["work"] / sums["timed"]))
    lacking = np.asarray((np.isnan(calls) & (expected > 0)).any(axis=1))
    outside = float(joined["calls"][~inside].sum())
    return Came(prefixes or [""], calls, times, lacking, outside, actuals.in_erlangs, warnings)
