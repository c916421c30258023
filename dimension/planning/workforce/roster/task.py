"""A task holds all that a roster is asked, and turns it into the arrays that the search takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csc_array, vstack

from dimension.markov.compiled import Floats, Ints
from dimension.planning.workforce.roster.duties import Duties
from dimension.planning.workforce.roster.given import GivenLines
from dimension.planning.workforce.roster.need import Need
from dimension.planning.workforce.roster.person_rules import PersonRules
from dimension.readers.rosters.entries import ShiftRequest
from dimension.search.rosters.problem import RosterProblem, RowCosts
from dimension.search.rosters.rules import Flags
from dimension.search.rosters.wishes import FairShare, Wishes

_SATURDAY = 5


@dataclass(frozen=True)
class RosterTask:
    duties: Duties
    need: Need
    people: Sequence[PersonRules]
    requests: Sequence[ShiftRequest]
    weights: Mapping[str, float]
    costs: Floats
    """By duty."""
    offered: Flags
    """By person, day and duty: what the search may give, whatever the rules."""
    given: GivenLines | None
    frozen: Flags
    """By day, whether the given roster must stay as it is."""
    sick: Mapping[str, frozenset[int]]
    night: pd.DataFrame
    """The rows that were taken out of the need, as the roster before this one covers them."""

    @cached_property
    def places(self) -> dict[str, int]:
        return {own.person.name: place for place, own in enumerate(self.people)}

    def attended(self) -> Ints:
        """Return the given lines without the shifts of those who are sick."""
        assert self.given is not None
        sick = [self.sick.get(name, ()) for name in self.places]
        return np.array([self.given.attended(k, days, self.duties) for k, days in enumerate(sick)])

    def unmet(self, request: ShiftRequest) -> Flags:
        """Mark the duties that would leave a request unmet."""
        named = self.duties.by_shift([shift.name in request.shifts for shift in self.duties.shifts]) > 0
        return np.asarray(named != request.wanted)

    @cached_property
    def prices(self) -> dict[str, Floats]:
        """Return the points that depend on one cell alone, by cause. The usual paid hour costs one `cost`."""
        duties, shape = self.duties, self.offered.shape
        paid = (self.costs > 0) & (duties.hours > 0)
        usual = float(np.median(self.costs[paid] / duties.hours[paid])) if paid.any() else 1.0
        prices = {
            "cost": np.broadcast_to(self.weights["cost"] * self.costs / usual, shape),
            "requests": np.zeros(shape),
        }
        for request in self.requests:
            points = self.weights["requests"] * (1.0 if request.weight is None else request.weight)
            prices["requests"][self.places[request.person], request.day - duties.days[0]] += (
                points * self.unmet(request)
            )
        if self.given is not None:
            given = self.given.lines[:, :, None]
            prices["changes"] = self.weights["changes"] * ((given != np.arange(shape[2])) & (given >= 0))
        return prices

    @cached_property
    def allowed(self) -> Flags:
        return np.asarray(self.offered & [own.for_search().allowed for own in self.people])

    @cached_property
    def wishes(self) -> Wishes:
        duties, shares = self.duties, []
        late = np.broadcast_to(duties.late, duties.shape)
        weekend = (duties.weekdays >= _SATURDAY)[:, None] & duties.works
        for name, cells in (("late_shifts", late), ("weekends", weekend)):
            can = [self.allowed[:, own].any(axis=1) for own in (cells, ~cells & duties.works)]
            may = [name != "weekends" or own.person.max_weekends > 0 for own in self.people]
            among = np.logical_and.reduce(np.array([*can, may]))
            shares.append(FairShare(cells, among, self.weights[name]))
        starts = np.unique(np.where(duties.works, duties.starts, -1), return_inverse=True)[1]
        return Wishes(starts, duties.weeks, self.weights["steady_starts"], tuple(shares))

    @cached_property
    def capped(self) -> list[tuple[int, int, Ints]]:
        """Return each shift that has a max, with its duties, for each day that may change."""
        duties, queues = self.duties, np.arange(len(self.duties.queues))
        shifts = [k for k, shift in enumerate(duties.shifts) if shift.most < len(self.people)]
        return [
            (day, k, duties.number(queues, k))
            for day in np.flatnonzero(~self.frozen).tolist()
            for k in shifts
        ]

    def problem(self, *, short: float | None = None) -> RosterProblem:
        """With `short`, an hour short costs that, and nothing else costs but a shift past its max."""
        need, duties, pauses = self.need, self.duties, self.need.pauses
        prices, slopes, wishes = np.asarray(sum(self.prices.values())), need.slot_slopes(), self.wishes
        if short is not None:
            slopes = [
                np.r_[np.full(n, -short * hours), 0]
                for n, hours in zip(need.slot_needs, need.slot_hours, strict=True)
            ]
            prices, wishes = np.zeros(prices.shape), replace(wishes, steady=0.0, shares=())
        spans = need.spans
        if self.capped:
            cells = np.array([day * duties.shape[1] + own for day, _, own in self.capped])
            rows = np.repeat(np.arange(len(cells)), cells.shape[1])
            limits = coo_array((np.ones(cells.size), (rows, cells.ravel())), (len(cells), spans.shape[1]))
            # One person past a shift's max costs more than any line can gain by it.
            gains = spans.T @ [-own[0] for own in slopes]
            past = 3 * (gains.max() + min(np.ptp(prices), 1e6)) + 1
            slopes += [np.r_[np.zeros(int(duties.shifts[k].most)), past] for _, k, _ in self.capped]
            spans = csc_array(vstack([spans, limits]))
            if pauses:
                nothing = csc_array((len(cells), pauses.away.shape[1]))
                pauses = replace(pauses, away=csc_array(vstack([pauses.away, nothing])))
        pairs = zip(self.people, self.allowed, strict=True)
        rules = [replace(own.for_search(), allowed=allowed) for own, allowed in pairs]
        return RosterProblem(rules, prices, spans, pauses, RowCosts.of(slopes), wishes)
