"""The view holds what the parts of a plan's page share."""

from functools import cached_property, partial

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
        self.at_once = partial(at_once, table, result.model)
        self.rows = rows.assign(
            hours=np.nan if table.length is None else table.length / 3600,
            at_once=self.at_once(rows["servers"]) if "servers" in rows else np.nan,
            staff=np.nan if table.staff is None else table.staff,
        )
        self.start = None if table.start is None else pd.Series(table.start.to_numpy())
        self.aimed_at = shared.lead_measures(result.model, result.targets)
        self.lead = self.aimed_at[0]
        self.place_word = "cell" if table.is_cells and not self.model.staffed else self.model.place_word
        self.by_hours = self.model.staffed and "server_hours" in result.decision
        formulas = {f"{name}_servers": label for name, label in result.plan.formulas.items()}
        self.is_adjusted = "interval_servers" in rows or "unrefined_servers" in rows
        """Whether the plan answers another question than the formulas, which size each interval alone."""
        usual = result.evidence.get("assurance", {}).get("as_forecast")
        self.is_rush = usual is not None
        """Whether the rows' measures are for more calls than were forecast."""
        self.shifts = result.evidence.get("roster") or result.evidence.get("shifts", {})
        """The evidence on the people on duty, whether their shifts were given or found."""
        on_shifts = self.shifts.get("measures")
        self.expected, self.counts_shifts = on_shifts or usual or result.measures, bool(on_shifts)
        self.curves = {"servers": "this plan"}
        """The label of each column of servers."""
        if not self.is_adjusted:
            self.curves |= {name: formulas[name] for name in formulas if name in rows}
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

    @property
    def row_word(self) -> str:
        return "interval" if self.start is not None or self.by_hours else self.place_word

    def row_name(self, position: int) -> str:
        return rows_in_words([self.table.row_numbers[position]], self.table.paths)

    def row_words(self, position: int) -> str:
        known = [self.when(position)] if self.start is not None else []
        known += [] if self.table.queue is None else [str(self.table.queue[position])]
        return self.row_name(position) + (f" ({', '.join(known)})" if known else "")

    def when(self, position: int) -> str:
        assert self.start is not None
        return moment_in_words(self.start.iloc[position])
