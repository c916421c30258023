"""Find the smoothest staffing that does work by its deadlines.

Over the time in which people work, the work done must stay between the work that is due and the work that has
arrived. The shortest path between those two curves, the taut string, has the lowest peak rate and the least
variance of all (Modigliani and Hohn, 1955). Here it is followed in whole people.
"""

import math

import numpy as np

from dimension.markov.compiled import Floats, Ints

_ROUNDING = 1e-9


def _next_bend(done: float, elapsed: Floats, due: Floats, arrived: Floats) -> tuple[float, int] | None:
    """Return the string's first slope and the interval at whose end it bends, or None if it never bends."""
    least, most = (due - done) / elapsed, (arrived - done) / elapsed
    crossed = np.maximum.accumulate(least) > np.minimum.accumulate(most) + _ROUNDING
    if not crossed.any():
        return None
    end = int(crossed.argmax())
    if least[end] > most[:end].min():
        bend = end - 1 - int(most[:end][::-1].argmin())
        return float(most[bend]), bend
    bend = end - 1 - int(least[:end][::-1].argmax())
    return float(least[bend]), bend


def smoothest(lengths: Floats, due: Floats, arrived: Floats, least: Ints) -> Ints:
    """Return the people in each interval. `due` and `arrived` are the cumulative work at the intervals' ends.

    Of the two whole numbers around the string's slope, the one in use is kept for as long as it serves: the lower
    until a deadline needs more, the higher until there is too little work for it.
    """
    ends, done, staff = np.cumsum(lengths), 0.0, np.zeros(len(lengths), np.int64)
    due = np.minimum(due, arrived)
    for k, length in enumerate(lengths):
        ahead, found = 64, None
        while found is None:
            part = slice(k, k + ahead)
            elapsed = ends[part] - ends[k] + length
            found = _next_bend(done, elapsed, due[part], arrived[part])
            if found is None and k + ahead >= len(lengths):
                rates = (due[part] - done) / elapsed
                found = float(rates.max()), len(rates) - 1 - int(rates[::-1].argmax())
            ahead *= 4
        slope, bend = max(found[0], 0.0), found[1]
        high = math.ceil(slope - _ROUNDING)
        # The most that the lower number now, and the higher from then on, can have done.
        reach = done + high * elapsed[: bend + 1] - length + _ROUNDING * elapsed[: bend + 1]
        in_time = (reach >= due[k : k + bend + 1]).all() and reach[-1] >= done + slope * elapsed[bend]
        keeps_high = (k == 0 or staff[k - 1] >= high) and done + high * length <= arrived[
            k
        ] + _ROUNDING * length
        staff[k] = max(high - 1 if in_time and not keeps_high else high, least[k], 0)
        done = min(done + staff[k] * length, arrived[k])
    return staff
