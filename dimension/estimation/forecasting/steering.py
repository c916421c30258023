"""Bring a finished forecast to the planner's own totals by month."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief, few
from dimension.estimation.forecasting.calendar import months_of
from dimension.estimation.forecasting.forecast import Forecast
from dimension.estimation.forecasting.history import History
from dimension.estimation.forecasting.long_range import CLOSED, OWN_TOTALS
from dimension.estimation.forecasting.table import QueueForecast, with_limits
from dimension.models.units import DAY

_FAR = 2.0
"""A total that moves its month by more than this factor draws a warning."""


def _as_planned(queue: QueueForecast, last_day: int) -> QueueForecast:
    """Scale each day's stages to its rows, which may be only the rest of today, or the open hours."""
    assert queue.stages is not None
    planned = (
        queue.rows["calls"]
        .groupby(queue.rows["start"] // DAY)
        .sum()
        .reindex(queue.stages.index, fill_value=0.0)
    )
    whole = queue.stages.iloc[:, -1]
    share = (planned / whole).fillna(1.0)
    # A day beyond the horizon follows its weekday.
    within = share.where((share.index <= last_day) & (whole > 0))
    usual = within.groupby(share.index % 7).transform("last").fillna(1.0)
    stages = queue.stages.mul(share.where(share.index <= last_day, usual), axis=0)
    return replace(queue, stages=stages.assign(**{OWN_TOTALS: stages.iloc[:, -1]}))


def _scaled(queue: QueueForecast, month: int, factor: float) -> QueueForecast:
    assert queue.stages is not None
    rows, stages = queue.rows.copy(), queue.stages.copy()
    rows.loc[months_of((rows["start"] // DAY).to_numpy(np.int64)) == month, "calls"] *= factor
    stages.loc[months_of(stages.index.to_numpy()) == month, OWN_TOTALS] *= factor
    return replace(queue, rows=rows, stages=stages)


def _came(made: Forecast, history: History) -> pd.DataFrame:
    """Return the calls before the forecast's rows. A last day that was cut short counts as it was forecast."""
    first = min(
        (queue.rows["start"].min() for queue in made.queues.values() if len(queue.rows)), default=np.inf
    )
    left_out = [
        pd.DataFrame({"queue": name, "start": before.index * DAY, "calls": before})
        for name, queue in made.queues.items()
        if queue.stages is not None and len(before := queue.stages[CLOSED].loc[: made.days[0] - 1])
    ]
    first = min([first, *(own["start"].min() for own in left_out)])
    return pd.concat([history.rows[history.rows["start"] < first], *left_out])


def steered(made: Forecast, history: History, totals: Mapping[tuple[str | None, int], float]) -> Forecast:
    """Scale each month to its total, less the calls that it has had. A total for all queues moves those without one."""
    if totals and history.in_erlangs:
        raise InputError(
            "--months has calls, but the history has erlangs: give a column index instead.", field="months"
        )
    queues = {name: _as_planned(queue, int(made.days[-1])) for name, queue in made.queues.items()}
    if not totals:
        return replace(made, queues=queues)
    came = _came(made, history)
    came_in, coming = months_of((came["start"] // DAY).to_numpy(np.int64)), set(months_of(made.days))
    named = {(whose.casefold(), month) for whose, month in totals if whose}
    remarks: dict[str, list[str]] = {}
    for (whose, month), total in sorted(totals.items(), key=lambda entry: entry[0][0] is None):
        own = [name for name in queues if (whose or name).casefold() == name.casefold()]
        free = own if whose else [name for name in own if (name.casefold(), month) not in named]
        due = pd.Series({name: queues[name].calls_in(month) for name in own}, dtype=float)
        left = (
            total - came["calls"][(came_in == month) & came["queue"].isin(own)].sum() - due.drop(free).sum()
        )
        if month not in coming or not due[free].sum():
            said = "are not used, as the forecast has no calls there for them to move"
        elif months_of(np.array([history.first_day - 1]))[0] == month:
            said = "are not used, as the history lacks that month's first days"
        elif left <= 0:
            said = "are not used, as the calls so far, or the queues' own totals, already reach them"
        else:
            factor = float(left / due[free].sum())
            queues |= {name: _scaled(queues[name], month, factor) for name in free}
            if 1 / _FAR <= factor <= _FAR:
                continue
            said = "are over twice or under half of what the history implies, and are used all the same"
        remarks.setdefault(said, []).append(
            str(np.datetime64(month, "M")) + (f" in {brief(whose)}" if whose else "")
        )
    warnings = [f"Your totals for {few(months)} {said}." for said, months in remarks.items()]
    if lacking := sorted(coming - {month for _, month in totals}):
        warnings.append(
            f"--months has no total for {few(np.array(lacking, 'datetime64[M]'))}, so the history decides there."
        )
    queues = {name: queue.with_rows(with_limits(queue.rows)) for name, queue in queues.items()}
    return replace(made, queues=queues, warnings=(*made.warnings, *warnings))
