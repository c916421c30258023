"""Queues that are planned apart need more people than they would together. This estimates how many."""

from contextlib import suppress

import numpy as np
import pandas as pd

from dimension.errors import DimensionError
from dimension.models.units import HOUR
from dimension.planning.plan import Plan
from dimension.planning.totals import moments_of
from dimension.search.sizing import Sizer

_SAMPLES = 12
_WORTH_SAYING = 0.01


def _pooled(plan: Plan, calls: "pd.Series[float]") -> int:
    """Return the servers for the traffic of the rows with these calls in one queue, with their average habits."""
    models, rows = plan.models, calls.index
    values = plan.demand.values.loc[rows, list(models.by_row)]
    row = {name: float(np.average(values[name], weights=calls)) for name in models.by_row}
    model = models.of(row | {models.traffic: float(values[models.traffic].sum())})
    # One pool must meet the tightest of the queues' targets.
    targets = list(dict.fromkeys(target for row in rows for target in plan.targets_at(row)))
    least = plan.least[rows]
    fewest = least.sum() if "min_staff" in plan.table.further else least.max()
    return max(Sizer(model, plan.solver, targets).fewest()[0].counts()["servers"], int(fewest))


def with_pooling_note(plan: Plan) -> Plan:
    """Solve a sample of the intervals, from quiet to busy, with all their queues as one."""
    table = plan.table
    if table.queue is None or table.length is None:
        return plan
    calls = plan.calls()
    busy = plan.rows["servers"].notna() & (calls > 0)
    moments = pd.Series(moments_of(table))[busy]
    if not moments.duplicated().any():
        return plan
    by_row = plan.rows["servers"].astype(float) * table.length / HOUR
    hours = by_row[busy].groupby(moments).sum().sort_values()
    saving = "pooling them may save hours"
    if not plan.solver.simulates:
        # Each sample stands for an equal share of the plan's hours.
        marks = (np.arange(_SAMPLES) + 0.5) / _SAMPLES * hours.sum()
        sampled = pd.Series(hours.index[np.searchsorted(hours.cumsum(), marks)]).value_counts(normalize=True)
        with suppress(DimensionError):
            own = [moments.index[moments == moment] for moment in sampled.index]
            ratios = [_pooled(plan, calls[rows]) / plan.rows["servers"][rows].sum() for rows in own]
            if (share := 1 - float(sampled @ ratios)) < _WORTH_SAYING:
                return plan
            saving = (
                f"if every agent could answer every queue, it would save about {share:.0%}, "
                f"or {float(f'{share * hours.sum():.2g}'):,g} of the {hours.sum():,.0f} hours that the intervals need"
            )
    queues = len(pd.unique(table.queue[busy.to_numpy()]))
    advice = "" if plan.options.of_today() else " If agents share queues, list their skills with --groups."
    return plan.warned(
        f"The {queues:,} queues are planned apart, each with its own agents; {saving}.{advice}"
    )
