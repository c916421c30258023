"""Say what moved a forecast: each of its parts, each holiday and event, and today's calls."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from dimension.commands.results.forecast import DayEffect, ForecastPart, QueueSoFar, TodayEvidence
from dimension.commands.results.records import OPTIONAL
from dimension.estimation.forecasting.calendar import date_of
from dimension.estimation.forecasting.effects import EVENTS, YEAR_END
from dimension.estimation.forecasting.forecast import Forecast
from dimension.estimation.forecasting.history import CALL_IN_ERLANGS
from dimension.estimation.forecasting.knowledge import Knowledge
from dimension.estimation.forecasting.long_range import SEASON
from dimension.estimation.forecasting.today import Morning, Today
from dimension.readers.clock import on_clock


def parts(made: Forecast, in_erlangs: bool) -> list[ForecastPart]:
    totals = made.stages().sum()
    if not totals.iloc[0]:
        return []
    return [
        ForecastPart(name=str(name), calls=OPTIONAL if in_erlangs else calls, share=calls / totals.iloc[0])
        for name, calls in totals.diff().fillna(totals).items()
    ]


def effects(made: Forecast, known: Knowledge) -> Iterator[DayEffect]:
    """Yield the worked holidays and the events among the coming days."""
    fitted = {name: queue.long_range for name, queue in made.queues.items() if queue.long_range}
    seen, stages = set(np.concatenate([far.seen for far in fitted.values()])), made.stages()
    for day, holidays in known.holidays.items():
        if made.edges is None and day in stages.index and stages.iloc[:, -1][day] > 0:
            names = {own.name for own in holidays}
            yield DayEffect(
                kind="holiday",
                name=" and ".join(own.name + (" (observed)" if own.observed else "") for own in holidays),
                first_day=str(date_of(day)),
                last_day=str(date_of(day)),
                queue=None,
                change=stages[YEAR_END][day] / stages[SEASON][day] - 1,
                given=False,
                times_seen=sum(
                    any(own.name in names for own in known.holidays.get(past, ())) for past in seen
                ),
            )
    for event in known.events:
        queues = [name for name in fitted if event.is_for(name)]
        if event.abnormal or not queues or not len(days := made.days[event.covers(made.days)]):
            continue
        calls = (made.stages(queues) if event.queue else stages).loc[days].sum()
        teachers = {
            own
            for name in queues
            for own in fitted[name].learned
            if own.key == event.key and own.covers(fitted[name].seen).any()
        }
        if calls[YEAR_END]:
            yield DayEffect(
                kind="event",
                name=event.name,
                first_day=str(date_of(days[0])),
                last_day=str(date_of(days[-1])),
                queue=event.queue,
                change=-1.0 if event.factor == 0 else calls[EVENTS] / calls[YEAR_END] - 1,
                given=event.factor is not None or (not teachers and calls[EVENTS] != calls[YEAR_END]),
                times_seen=len(teachers),
            )


def yearly_growth(made: Forecast, known: Knowledge) -> float:
    """Return the growth that was given, or else the mean of the queues' own over their calls."""
    found = [
        (queue.long_range.outlook.yearly_growth, queue.rows["calls"].sum() + 1e-9)
        for queue in made.queues.values()
        if queue.long_range
    ]
    growth, calls = np.transpose(found)
    return float(np.average(growth, weights=calls)) if known.growth is None else known.growth


def _so_far(mornings: Sequence[Morning], in_erlangs: bool) -> dict[str, float]:
    rows = pd.concat(morning.rows for morning in mornings).dropna(subset="seen")
    amounts = rows[["seen", "calls"]].sum()
    if in_erlangs:
        amounts *= CALL_IN_ERLANGS / max(60 * rows.drop_duplicates("start")["interval_minutes"].sum(), 1)
    factor, before, error = np.average(
        [(morning.factor, *morning.errors) for morning in mornings],
        axis=0,
        weights=[morning.rest + 1e-12 for morning in mornings],
    )
    name = "erlangs" if in_erlangs else "calls"
    found = {f"{name}_seen": amounts["seen"], f"{name}_forecast": amounts["calls"], "factor": factor}
    return found | {"forecast_error": error, "forecast_error_before": before}


def today_so_far(today: Today, in_erlangs: bool) -> TodayEvidence:
    queues = [
        QueueSoFar.of(_so_far([own], in_erlangs), {"queue": name})
        for name, own in today.queues.items()
        if name
    ]
    return TodayEvidence.of(
        {"day": str(date_of(today.day)), "time": on_clock(today.reached)},
        _so_far(list(today.queues.values()), in_erlangs),
        {"queues": queues} if queues else {},
    )
