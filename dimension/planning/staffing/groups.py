"""The size stage for groups finds each interval's cheapest staffing by simulation."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from dimension.errors import DimensionError
from dimension.models.sharing import shared_counts
from dimension.objectives.targets import Target, that_apply
from dimension.parallel import cores, map_in_order
from dimension.planning.inputs.rows import Row, RowModels, distinct_rows
from dimension.planning.plan import Plan
from dimension.planning.staffing.sizing import SizedRow
from dimension.readers.column import rows_in_words
from dimension.search.groups.comparison import APART, POOLED, staffing_columns
from dimension.search.groups.pools import staffed_apart
from dimension.search.groups.search import GroupSizing, size_in_turn
from dimension.search.summary import merged_methods
from dimension.simulation.settings import Settings
from dimension.solvers.base import Solution

_IN_TURN = 24
"""At most this many intervals are searched one after another, so that a longer plan is shared among workers."""


def _row(found: GroupSizing, targets: Sequence[Target]) -> SizedRow:
    shared = shared_counts(found.model)
    assert shared is not None
    apart = staffed_apart(shared, found.pools)
    shown = {"occupancy", *(target.measure.rpartition(".")[2] for target in targets)}
    columns = {
        "offered_erlangs": found.model.offered_load(),
        **staffing_columns(found.model, shared),
        "apart_servers": apart and sum(apart.values()),
        "apart_cost": apart and shared.cost(apart),
        "pooled_servers": found.pools.merged,
        **{k: v for k, v in found.solution.measures.items() if "." not in k or k.rpartition(".")[2] in shown},
    }
    return SizedRow(columns, found.solution.method, ())  # type: ignore[arg-type]


def _size(
    models: RowModels, targets: Sequence[Target], settings: Settings, rows: Sequence[tuple[int, Row]]
) -> list[SizedRow]:
    sized: list[SizedRow] = []
    systems = ((model := models.of(row), that_apply(targets, model)) for _, row in rows)
    try:
        for found in size_in_turn(systems, settings):
            sized.append(_row(found, targets))
    except DimensionError as error:
        raise type(error)(
            f"{rows_in_words([rows[len(sized)][0]])}: {error.message}", field=error.field
        ) from None
    return sized


def size_shared_rows(plan: Plan) -> Plan:
    """Search each distinct interval once, starting from its neighbors' answers."""
    shared, settings, options, demand = plan.shared, plan.settings(), plan.options, plan.demand
    assert shared is not None
    if options.verify or options.refine:  # The replications are then those of the whole days.
        settings = replace(settings, replications=None)
    wanted = demand.values[list(plan.models.by_row)].dropna()
    # The busiest interval shows the best mix of groups in the finest steps, so the others follow it.
    wanted = wanted.sort_values("arrival_rate", ascending=False, kind="stable")
    distinct, places = distinct_rows(wanted)
    jobs = list(
        zip(plan.table.row_numbers[distinct.index].tolist(), distinct.to_dict("records"), strict=True)
    )
    batches = np.array_split(np.arange(len(jobs)), max(-(-len(jobs) // _IN_TURN), 1))
    found = map_in_order(
        partial(_size, plan.models, plan.targets, settings),
        [[jobs[k] for k in batch] for batch in batches],
        # Each batch takes seconds, so no trial is needed to see that processes pay.
        workers=options.workers or (cores() if len(batches) > 1 else None),
        scheduler=options.scheduler,
        label="Sizing runs of intervals",
    )
    sized = [row for batch in found for row in batch]
    rows = pd.DataFrame([row.columns for row in sized]).iloc[places].set_axis(wanted.index)
    counts = ["servers", "scheduled", *plan.choices, "apart_servers", "pooled_servers"]
    rows = rows.reindex(demand.values.index).astype(dict.fromkeys(counts, "Int64") | {"apart_cost": "float"})
    # A minimum staffing raises the plan of queues apart too, by agents of the cheapest group.
    lacking = np.maximum(plan.least - rows["apart_servers"].astype(float), 0)
    rows["apart_cost"] += lacking * min(shared.costs.values())
    method = merged_methods([row.method for row in sized]) | {"distinct_rows": len(sized)}
    return replace(
        plan, formulas={"apart": APART, "pooled": POOLED}, rows=rows, solution=Solution({}, method)
    )
