"""Find the fewest extra agent-hours with which the day meets its targets.

A steady state knows neither the present queue nor the one that an overloaded interval hands on, so each interval's
curve is measured by simulation around the staffing in hand. `allocate` shares out the hours by those curves, whole
days check the result, and the curves are measured again with a shorter step. This is a local search.
"""

import numpy as np

from dimension.errors import NoAnswerError
from dimension.markov.compiled import Floats, Ints
from dimension.planning.staffing.allocation import Curve, allocate
from dimension.planning.today.rest import RestOfDay, surplus

_STRIDE = 3
"""Intervals this far apart are changed in one simulation. Each is credited with what follows, up to the next."""
_FIRST_STEP, _LATER_STEP = 0.5, 0.2  # square roots of an interval's agents, and at least one agent
_MOST_DOUBLINGS, _MOST_ROUNDS, _MOST_TRIALS = 6, 8, 4
_WORTH_A_ROUND = 0.03  # of the extra hours


class _Curves:
    """A curve gives the change in the day's surplus when one interval alone has another number of extra agents."""

    def __init__(self, day: RestOfDay, around: Ints, counts: Ints) -> None:
        """`counts` has rows of the extra agents to try in each interval, the fewest first."""
        self.low, self.high, size = counts[0], counts[-1], len(around)
        base, weights = surplus(day.targets, day.parts(around, rough=True)), None
        if day.assurance is not None:  # Only the days that barely meet or miss the targets matter.
            ranks = base.sum(axis=1)[:, 0].argsort().argsort() + 0.5
            weights = np.exp(-0.5 * ((ranks / len(ranks) - 1 + day.assurance) / 0.15) ** 2)
        points = [{int(count): np.zeros(len(day.targets))} for count in around]
        for tried in counts:
            for first in range(min(_STRIDE, size)):
                changed = np.where(np.arange(size) % _STRIDE == first, tried, around)
                gains = np.average(surplus(day.targets, day.parts(changed, rough=True)) - base, 0, weights)
                for k in np.flatnonzero(changed != around):
                    points[k][int(tried[k])] = gains[k if k >= _STRIDE else 0 : k + _STRIDE].sum(axis=0)
        self.tables = [self._table(own) for own in points]

    @staticmethod
    def _table(points: dict[int, Floats]) -> dict[int, Floats]:
        known = sorted(points)
        counts = range(known[0], known[-1] + 1)
        # Another agent does no harm, so a fall is noise.
        values = np.maximum.accumulate([points[count] for count in known])
        return dict(
            zip(counts, np.transpose([np.interp(counts, known, own) for own in values.T]), strict=True)
        )

    def giving(self, change: Floats, extra: Ints, lengths: Floats, least: Ints | None = None) -> Ints:
        """Return the cheapest staffing whose surplus is that of `extra` plus `change`, or else the largest."""
        needed = change + sum(table[count] for table, count in zip(self.tables, extra.tolist(), strict=True))
        curves: list[Curve] = [table.get for table in self.tables]
        try:
            return allocate(curves, self.high, self.low if least is None else least, lengths, needed)
        except NoAnswerError:
            return np.asarray(self.high)


def fewest_extra(day: RestOfDay, least: Ints, need: Ints, agents: Floats, lengths: Floats) -> Ints | None:
    """Return the extra agents by interval, or None if no number of them meets the targets.

    The search starts from `need`, which brings each interval to the `agents` that it needs in a steady state.
    """
    if day.meets(least):
        return least

    def step(share: float) -> Ints:
        return np.asarray(np.maximum(np.round(share * np.sqrt(agents)), 1) * (agents > 0), np.int64)

    need = np.maximum(need, least)
    starts = (need + (2**k - 1) * step(_FIRST_STEP) for k in range(_MOST_DOUBLINGS + 1))
    if (best := next(filter(day.meets, starts), None)) is None:
        return None
    for turn in range(_MOST_ROUNDS):
        size, before = step(_LATER_STEP if turn else _FIRST_STEP), best @ lengths
        counts = [np.maximum(best - size, least), best + size]
        if not turn:
            counts.insert(0, least)
        curves, extra = _Curves(day, best, np.array(counts)), best
        for trial in range(_MOST_TRIALS):
            # Later trials only add agents, so that they end on the right side of the target.
            adds = trial > 1 and not day.meets(extra)
            extra = curves.giving(-day.room(extra), extra, lengths, extra if adds else None)
            if extra @ lengths >= best @ lengths:
                break
            best = extra if day.meets(extra) else best
        if turn and best @ lengths > (1 - _WORTH_A_ROUND) * before:
            break
    return best
