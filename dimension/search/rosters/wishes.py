"""Steady starts and fair shares depend on whole lines, so the search prices them by their slope at its current mix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dimension.markov.compiled import Floats, Ints
from dimension.search.rosters.rules import Flags


@dataclass(frozen=True)
class FairShare:
    """Those who can work both such shifts and others should have the same share of them among their shifts."""

    cells: Flags
    """By day and duty."""
    among: Flags
    weight: float
    """The points for the square of each person's shifts above or below that share."""

    def excess(self, counts: Floats, shifts: Floats) -> tuple[Floats, float]:
        share = float(counts[self.among].sum() / max(shifts[self.among].sum(), 1e-9))
        return (counts - share * shifts) * self.among, share


@dataclass(frozen=True)
class Wishes:
    starts: Ints
    """Duties that start at the same time share a number. A day off has 0."""
    weeks: Ints
    """Each day's week."""
    steady: float
    """The points for each shift that does not start at the person's most common time of its week."""
    shares: tuple[FairShare, ...]

    @cached_property
    def _by_start(self) -> Floats:
        return np.eye(self.starts.max() + 1)[self.starts, 1:]

    def any(self) -> bool:
        return bool(self.steady) or any(own.weight and own.among.any() for own in self.shares)

    def tallies(self, lines: Ints) -> Floats:
        """Return each line's unsteady starts, its shifts, and its shifts of each fair share."""
        counts = np.zeros((len(lines), self.weeks[-1] + 1, self.starts.max() + 1))
        np.add.at(counts, (np.arange(len(lines))[:, None], self.weeks, self.starts[lines]), lines > 0)
        shifts, days = counts.sum(axis=(1, 2)), np.arange(len(self.weeks))
        shared = [share.cells[days, lines].sum(axis=1) for share in self.shares]
        return np.array([shifts - counts.max(axis=2).sum(axis=1), shifts, *shared])

    def points(self, tallies: Floats) -> list[float]:
        """Return the points for unsteady starts, and for each fair share."""
        pairs = zip(self.shares, tallies[2:], strict=True)
        unfair = [own.weight * float((own.excess(counts, tallies[1])[0] ** 2).sum()) for own, counts in pairs]
        return [self.steady * float(tallies[0].sum()), *unfair]

    def slopes(self, mix: Floats) -> Floats:
        """Return what each duty on each day would add, where `mix` has how much of it each person works."""
        slopes, works = np.zeros(mix.shape), self.starts > 0
        if self.steady:
            weekly = (
                np.add.reduceat(mix, np.unique(self.weeks, return_index=True)[1], axis=1) @ self._by_start
            )
            usual = (weekly / np.maximum(weekly.max(axis=2, keepdims=True), 1e-9)) ** 2
            slopes += self.steady * ((1 - usual) @ self._by_start.T)[:, self.weeks]
        for own in self.shares:
            if own.weight and own.among.any():
                excess, share = own.excess(mix[:, own.cells].sum(axis=1), (mix @ works).sum(axis=1))
                slopes += 2 * own.weight * excess[:, None, None] * (own.cells - share * works)
        return slopes
