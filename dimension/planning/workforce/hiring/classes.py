"""Find the cheapest classes by an integer program, and follow the people through the months."""

import math

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp

from dimension.errors import LimitError, NoAnswerError
from dimension.planning.workforce.hiring.need import MonthlyNeed, month_in_words
from dimension.planning.workforce.hiring.terms import LARGEST_CLASS, Terms
from dimension.readers.column import Floats

_ROUNDOFF, _ZERO_OR_WHOLE = 1e-6, 3
_EFFORT = 6_000_000
"""The most nodes, times the square of the months. Seconds are not counted, so all machines give one plan."""


class Workforce:
    """The matrices are (month, month of the class), for one person hired."""

    def __init__(self, need: MonthlyNeed, terms: Terms, assurance: float | None) -> None:
        self.need, self.terms, self.months = need, terms, need.months
        count = len(self.months)
        age = np.subtract.outer(np.arange(count), np.arange(count))
        self.staying = np.tril((1 - terms.attrition) ** np.abs(age))
        self.working = self.staying * np.r_[terms.ramp, 1.0][np.clip(age, 0, len(terms.ramp))]
        self.target = self._by_month(need.assured(assurance), "max")
        self.heads = math.ceil(self.target[0] - _ROUNDOFF) if terms.heads is None else terms.heads
        self.veterans = self.heads * self.staying[:, 0]
        soonest = pd.Timestamp(need.first_day, unit="D") + terms.lead_time
        self.largest = np.where(self.months >= soonest, float(terms.largest), 0.0)

    def _by_month(self, values: Floats, how: str) -> Floats:
        return pd.Series(values).groupby(self.need.places).agg(how).to_numpy(float)

    def _refuse_shortage(self) -> None:
        """Full classes in every month give each month the most people that it can have."""
        terms, most = self.terms, self.veterans + self.working @ self.largest
        lacking = self.target / (1 + terms.overtime) - most
        if not (short := lacking > _ROUNDOFF).any():
            return
        first, remedies = int(short.argmax()), []
        if self.staying[short, 0].min() > _ROUNDOFF:
            heads = self.heads + (lacking[short] / self.staying[short, 0]).max()
            remedies.append(f"start with --heads {math.ceil(heads - _ROUNDOFF)}")
        if (self.target <= 2 * most).all():
            share = (self.target[short] / most[short]).max() - 1
            remedies.append(f"allow --overtime {math.ceil(100 * share - _ROUNDOFF)}%")
        has_hires, has_lead = (
            self.working[first] @ self.largest > 0,
            terms.lead_time != pd.DateOffset(months=0),
        )
        helps = {
            "raise --class-size": has_hires and terms.largest < LARGEST_CLASS,
            "shorten --lead-time": has_lead and self.working[first] @ (self.largest == 0) > 0,
            "quicken --ramp": (self.staying - self.working)[first] @ self.largest > 0,
            "lower --assurance": self.target[first] > self._by_month(self.need.fte, "max")[first],
        }
        advice = f" To cover every month, {', or '.join(remedies)}." if remedies else ""
        if others := [words for words, would in helps.items() if would]:
            advice += f" It would help to {', or '.join(others)}."
        can, needed = most[first] * (1 + terms.overtime), self.target[first]
        why = "even with full classes" if has_hires else "before any hire is productive"
        raise NoAnswerError(
            f"{month_in_words(self.months[first])} is {max(needed - can, 0.01):,.2f} FTE short {why}: it needs "
            f"{needed:,.2f} and can have {can:,.2f}.{advice}",
            field="heads",
        )

    def cheapest(self) -> tuple[Floats, float]:
        """Return the people to hire in each month, and how much cheaper a plan could at most be.

        The variables are the classes, and then each period's overtime in full-time equivalents.
        """
        self._refuse_shortage()
        terms, places, count = self.terms, self.need.places, len(self.months)
        periods = len(places)
        costs = np.r_[
            self.staying.sum(axis=0) + terms.hire_cost / terms.monthly_cost,
            terms.overtime_pay / np.bincount(places)[places],
        ]
        rows = np.block([[self.working, np.zeros((count, periods))], [self.working[places], np.eye(periods)]])
        least = np.r_[
            self.target / (1 + terms.overtime) - self.veterans, self.need.fte - self.veterans[places]
        ]
        # A class that alone covers every later month need be no larger, and tight bounds speed the search.
        enough = np.maximum(self.target - self.veterans, 0)[:, None] / np.maximum(self.working, _ROUNDOFF)
        enough = np.ceil((enough * (self.working > 0)).max(axis=0))
        most = np.minimum(self.largest, np.maximum(enough, terms.smallest))
        is_ranged = (most > 0) & (terms.smallest > 1)
        found = milp(
            costs,
            constraints=LinearConstraint(rows, least - _ROUNDOFF / 10),
            integrality=np.r_[np.where(is_ranged, _ZERO_OR_WHOLE, 1), np.zeros(periods, int)],
            bounds=Bounds(
                np.r_[terms.smallest * is_ranged, np.zeros(periods)],
                np.r_[most, np.full(periods, np.inf if terms.overtime else 0.0)],
            ),
            options={"mip_rel_gap": 0.0, "node_limit": _EFFORT // count**2, "presolve": False},
        )
        if found.x is None:
            raise LimitError("the search for classes found none: give fewer months, or a wider --class-size.")
        gap = 0.0 if found.success else (found.fun - (found.mip_dual_bound or 0.0)) * terms.monthly_cost
        return np.round(found.x[:count]) + 0.0, gap

    def course(self, hires: Floats) -> pd.DataFrame:
        """Return each month's people and costs."""
        need, terms = self.need, self.terms
        heads, productive = (self.veterans + each @ hires for each in (self.staying, self.working))
        overtime = np.maximum(need.fte - productive[need.places], 0).round(5) * (terms.overtime > 0)
        columns = {"fte": self._by_month(need.fte, "max")}
        if need.factor is not None:
            columns["forecast_error"] = self._by_month(np.asarray(need.factor.error), "mean")
            if (self.target > columns["fte"]).any():
                columns["assured_fte"] = self.target
            chance = need.chance_above(productive[need.places] * (1 + terms.overtime))
            columns["chance_short"] = self._by_month(chance, "max")
        columns |= {"hires": hires.astype(int), "leavers": np.r_[0, heads[:-1] * terms.attrition]}
        columns |= {"heads": heads, "productive": productive}
        costs = {"wages": heads * terms.monthly_cost, "hiring_cost": hires * terms.hire_cost}
        if terms.overtime:
            columns["overtime"] = self._by_month(overtime, "mean")
            costs["overtime_cost"] = columns["overtime"] * terms.overtime_pay * terms.monthly_cost
        return pd.DataFrame(columns | costs | {"cost": sum(costs.values())})
