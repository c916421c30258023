"""The view holds what the parts of a plan's page share."""

from functools import cached_property

import numpy as np
import pandas as pd

from dimension.commands.results.plan import PlanResult
from dimension.planning.kinds import PlanKind
from dimension.planning.totals import at_once
from dimension.readers.column import rows_in_words
from dimension.readers.undated import moment_in_words
from dimension.reporting.pages import shared


class PlanView:
    def __init__(self, result: PlanResult) -> None:
        table, rows = result.plan.table, result.plan.rows
        self.result, self.model, self.table = result, result.model, table
        self.is_deferred = result.plan.kind is PlanKind.DEFERRED
        self.rows = rows.assign(
            hours=np.nan if table.length is None else table.length / 3600,
            at_once=at_once(table, result.model, rows["servers"]),
            staff=np.nan if table.staff is None else table.staff,
        )
        self.start = None if table.start is None else pd.Series(table.start.to_numpy())
        self.aimed_at = shared.lead_measures(result.model, result.targets)
        self.lead = self.aimed_at[0]
        self.place_word = "cell" if table.is_cells and not self.model.staffed else self.model.place_word
        self.by_hours = self.model.staffed and "server_hours" in result.decision
        formulas = {f"{name}_servers": label for name, label in result.plan.formulas.items()}
        self.curves = {"servers": "this plan"} | {name: formulas[name] for name in formulas if name in rows}
        """The label of each column of servers."""
        if "interval_servers" in rows and not self.is_deferred:
            self.curves["interval_servers"] = "by interval"
        if table.staff is not None:
            self.curves["staff"] = "actual"

    @cached_property
    def places(self) -> int:
        if self.table.queue is not None:
            return len(pd.unique(self.table.queue))
        return len(self.rows) if self.start is None else 1

    @property
    def over_time(self) -> bool:
        return (
            self.start is not None
            and self.table.length is not None
            and (self.model.staffed or self.places == 1)
        )

    def row_name(self, position: int) -> str:
        return rows_in_words([self.table.row_numbers[position]], self.table.paths)

    def row_words(self, position: int) -> str:
        known = [self.when(position)] if self.start is not None else []
        known += [] if self.table.queue is None else [str(self.table.queue[position])]
        return self.row_name(position) + (f" ({', '.join(known)})" if known else "")

    def when(self, position: int) -> str:
        assert self.start is not None
        return moment_in_words(self.start.iloc[position])
