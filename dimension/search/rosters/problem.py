"""A roster's cost is the sum of each person's own prices, a convex cost of each row's cover, and the wishes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, diags_array

from dimension.markov.compiled import Floats, Ints
from dimension.search.rosters.rules import LineRules
from dimension.search.rosters.wishes import Wishes


def people_by_cell(lines: Ints, duties: int) -> Ints:
    """Count the lines that have each duty on each day."""
    days = lines.shape[1]
    return np.bincount((lines + np.arange(days) * duties).ravel(), minlength=days * duties)


@dataclass(frozen=True)
class RowCosts:
    """A row's cost is convex and piecewise linear in the people who cover it, and its least value is zero."""

    slopes: Floats
    """slopes[first[r] + n] is what person n + 1 adds to the cost of row r. A row's last slope goes on for ever."""
    first: Ints

    @classmethod
    def of(cls, slopes: Sequence[Floats]) -> "RowCosts":
        return cls(np.concatenate(slopes), np.r_[0, np.cumsum([len(own) for own in slopes])])

    @cached_property
    def _counts(self) -> Ints:
        return np.arange(len(self.slopes)) - np.repeat(self.first[:-1], np.diff(self.first))

    @cached_property
    def levels(self) -> Floats:
        """Return the cost at each whole number of people, laid out as `slopes` is."""
        rows = [np.cumsum(np.r_[0, own[:-1]]) for own in np.split(self.slopes, self.first[1:-1])]
        return np.concatenate([own - own.min() for own in rows])

    def jumps(self) -> Floats:
        """Return the largest step in each row's slope."""
        steps = np.diff(np.r_[self.slopes, 0.0])
        steps[self.first[1:] - 1] = 0
        return np.asarray(np.maximum.reduceat(steps, self.first[:-1]))

    def at(self, cover: Floats | Ints, rows: Ints | slice = slice(None)) -> Floats:
        place = np.minimum(
            self.first[:-1][rows] + np.maximum(cover, 0).astype(np.int64), self.first[1:][rows] - 1
        )
        return np.asarray(self.levels[place] + self.slopes[place] * (cover - self._counts[place]))

    def least_less(self, prices: Floats) -> float:
        """Return the least sum of each row's cost less its price times its cover."""
        net = self.levels - np.repeat(prices, np.diff(self.first)) * self._counts
        return float(np.minimum.reduceat(net, self.first[:-1]).sum())


@dataclass(frozen=True)
class Pauses:
    """Each break of a duty has a window, and takes people out of some rows at whichever start it is given."""

    away: "csc_array[np.float64]"
    """By row and start, -1 where the break touches the row."""
    first: Ints
    """The first start of each window."""
    taken: "csc_array[np.float64]"
    """By window and cell, 1 where the duty has that break."""

    @cached_property
    def window(self) -> Ints:
        return np.repeat(np.arange(len(self.first)), np.diff(np.r_[self.first, self.away.shape[1]]))

    def normalized(self, shares: Floats) -> Floats:
        return np.asarray(shares / np.add.reduceat(shares, self.first)[self.window])

    def absence(self, shares: Floats) -> "csc_array[np.float64]":
        """Return the cover that each cell loses if these shares of its people take each start."""
        return csc_array(self.away @ diags_array(shares) @ self.taken[self.window])


@dataclass(frozen=True)
class RosterProblem:
    """A cell is a duty on a day, numbered day by day."""

    rules: Sequence[LineRules]
    prices: Floats
    """By person, day and duty."""
    spans: "csc_array[np.float64]"
    """By row and cell, 1 where the duty covers the row but for its breaks."""
    pauses: Pauses | None
    costs: RowCosts
    wishes: Wishes
