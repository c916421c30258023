"""Size a long table's rows together, where the solver has a formula for them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dimension.models.base import Model
from dimension.models.variables import Count
from dimension.objectives.targets import Target
from dimension.planning.inputs.rows import RowModels
from dimension.search.rows import fewest_by_row
from dimension.search.sizing import staffing
from dimension.solvers.base import RowFormula

FEWEST_ROWS = 1000
"""Fewer distinct rows are sized one by one in less time than the compiled formula takes to load."""


def sized_together(
    formula: RowFormula, model: Model, models: RowModels, rows: pd.DataFrame, targets: Sequence[Target]
) -> pd.DataFrame | None:
    """Return each row's offered traffic, staffing and measures; None if rows or targets need the general search."""
    servers, *reserves = model.variables()
    if not (
        isinstance(servers, Count)
        and set(models.by_row) <= {"arrival_rate", "erlangs", "handle_time"}
        and all(target.helped_by(servers) > 0 for target in targets)
        and not any(target.helped_by(reserve) > 0 for target in targets for reserve in reserves)
    ):
        return None
    by_row = "handle_time" in models.by_row
    handle_time = (
        rows["handle_time"].to_numpy(float) if by_row else np.full(len(rows), model.value_at("handle_time"))
    )
    erlangs = rows[models.traffic].to_numpy(float) * (
        handle_time if models.traffic == "arrival_rate" else 1.0
    )
    if not np.isfinite(erlangs * handle_time).all():
        return None
    counts = fewest_by_row(formula, erlangs, handle_time, targets, servers.most)
    measures = formula(erlangs, handle_time, counts)
    if counts.max() > servers.most or not set(model.measure_names()) <= set(measures):
        return None
    sizes, places = np.unique(counts, return_inverse=True)
    unreserved = dict.fromkeys(model.reserved(), 0)
    staff = pd.DataFrame([staffing(model.with_counts(servers=size, **unreserved)) for size in sizes.tolist()])
    found = {name: measures[name] for name in model.measure_names()}
    return staff.iloc[places].set_axis(rows.index).assign(offered_erlangs=erlangs, **found)
