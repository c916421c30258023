"""Where the table gives the people, this stage takes the place of all sizing."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dimension.errors import InputError
from dimension.models.fields import MAX_SERVERS
from dimension.planning.plan import Plan
from dimension.readers.column import rows_in_words
from dimension.solvers.base import Solution


def _offered_erlangs(plan: Plan, values: pd.DataFrame) -> "pd.Series[float]":
    if plan.models.traffic == "erlangs":
        return values["erlangs"]
    rates = plan.models.of_traffic[1:] or ["arrival_rate"]
    times = [name.replace("arrival_rate", "handle_time") for name in rates]
    usual = (values[name] if name in values else plan.model.value_at(name) for name in times)
    return pd.concat([values[rate] * time for rate, time in zip(rates, usual, strict=True)], axis=1).sum(
        axis=1
    )


def with_required(plan: Plan) -> Plan:
    assert plan.required is not None
    rows, numbers, said = plan.required.copy(), plan.table.row_numbers, list[str]()
    if "scheduled_fractional" in rows:
        people, present = rows.pop("scheduled_fractional"), 1 - plan.shrinkage
        whole = np.minimum(np.ceil(people * present - 1e-9), np.floor(np.ceil(people) * present + 1e-9))
        rows = rows.assign(servers=whole, servers_fractional=people * present)
    counts = ["servers", *plan.choices]
    if (wrong := ((rows[counts] % 1 > 0) | (rows[counts] > MAX_SERVERS)).any(axis=1)).any():
        where = rows_in_words(numbers[wrong])
        raise InputError(f"give whole numbers of people, up to {MAX_SERVERS:,}, in {where}.", field="table")
    if (blank := rows["servers"].isna()).all():
        raise InputError("no row says how many people are required: fill them in.", field="table")
    if blank.any():
        said.append(
            f"No plan for {rows_in_words(numbers[blank])}: the people are missing. Write 0 for nobody."
        )
    if not plan.shared and (rows["servers"] < plan.least).any():
        rows = rows.clip(lower=pd.Series(plan.least), axis=0)
    elif plan.least.any():
        said.append("The minimum staffing has no effect on the people that the table gives.")
    values, traffic = plan.demand.values, plan.models.traffic
    if (unknown := values[traffic].isna() & ~blank).any():
        where = rows_in_words(numbers[unknown])
        said.append(f"The calls or their times are missing in {where}, so the service leaves that out.")
    values = values.fillna({traffic: 0.0})
    rows.insert(
        0, "offered_erlangs", _offered_erlangs(plan, values).fillna(0.0) if plan.has_calls else np.nan
    )
    return replace(
        plan.with_rows(rows.astype(dict.fromkeys(counts, "Int64"))),
        demand=replace(plan.demand, values=values),
        target_sets=tuple(plan.row_targets.sets(plan.targets)),
        solution=Solution({}, {"name": "the people required, as the table gives them"}),
    ).warned(*said)
