"""A table's rows are grouped into the days over which a target is judged."""

import numpy as np
import pandas as pd

from dimension.models.units import DAY
from dimension.planning.days.period import Day
from dimension.planning.plan import Plan
from dimension.readers.undated import day_in_words, has_date, has_weekday


def days_of(plan: Plan) -> list[Day]:
    """Return one day for each queue, calendar day and set of targets, with the rows that have a plan."""
    table, lengths = plan.table, plan.lengths()
    queues = np.zeros(len(lengths), np.int64) if table.queue is None else pd.factorize(table.queue)[0]
    if table.start is None:
        elapsed = pd.Series(lengths).groupby(queues).cumsum() - lengths
        dates = (elapsed // DAY).to_numpy()
    elif not has_weekday(table.start.min()) and (table.start.max() - table.start.min()).total_seconds() < DAY:
        dates = np.zeros(len(lengths))  # times without dates, which may run past midnight
    else:
        dates = pd.factorize(table.start.dt.normalize(), sort=True)[0].astype(float)
    keys = pd.DataFrame({"queue": queues, "date": dates, "targets": plan.row_targets.places})
    days = []
    for _, group in keys[plan.rows["servers"].notna()].groupby(["queue", "date", "targets"]):
        first = int(group.index[0])
        start = None if table.start is None else table.start.iloc[group.index].min()
        label = f"day {dates[first] + 1:.0f}" if start is None else day_in_words(start)
        label = f"{start:%Y-%m-%d}" if start is not None and has_date(start) else label
        queue = None if table.queue is None else str(table.queue[first])
        days.append(Day(label, queue, group.index.tolist(), plan.targets_at(first)))
    return days
