"""Find a person's cheapest line at given prices, as a shortest path through days, states and the sums of quotas.

The sums are the digits of one index, so that a duty adds a constant to it and the inner loop is a vector minimum.
Each inner digit has spare values above its limit, which cost infinity, so that it never carries into the next.
A quota that would make the index too long gets a price instead (Lagrangian relaxation), and is enforced on the way
forward. The path is then a good one, and its value still a lower bound.
"""

import math

import numpy as np
from numpy.typing import NDArray

from dimension.errors import LimitError
from dimension.markov.compiled import Floats, Ints, inlined, kernel
from dimension.search.rosters.rules import Flags, LineRules, Quota, automaton

Singles = NDArray[np.float32]
_USUAL_SUMS = 2500
_MOST_VALUES = 150_000_000
_SATURDAY, _SUNDAY = 5, 6
_TRIES = 30


@inlined
def _opens_weekend(weekday: int, resting: bool) -> bool:
    return weekday == _SATURDAY or (weekday == _SUNDAY and resting)


@kernel
def _backward(
    prices: Floats,
    first_weekday: int,
    states: tuple[Ints, Flags, Ints, Ints, Ints, Ints],
    sums: tuple[Ints, Ints, Singles, Singles, Ints, Ints],
    values: Singles,
) -> None:
    """Fill `values`, a flat [day, state, sums], with the least cost from each morning on.

    The last axis of `prices`, and the first of `steps`, tells whether the duty opens a weekend.
    """
    following, resting, order, parent, first_arc, arcs = states
    steps, reset, spare, gates, reach, reach_after = sums
    days, count, size = len(prices), len(order), len(spare)
    values[days * count * size : (days + 1) * count * size] = 0.0
    for day in range(days - 1, -1, -1):
        weekday, ahead = (first_weekday + day) % 7, (day + 1) * count * size
        if weekday == _SUNDAY or day == days - 1:
            for state in range(count):
                for c in range(reach_after[day] - 1, -1, -1):
                    at = ahead + state * size
                    values[at + c] = values[at + reset[c]] + gates[(first_weekday + day) // 7, c]
        width = np.uint64(reach[day])
        for state in order:
            own, source = (
                np.uint64((day * count + state) * size),
                np.uint64((day * count + parent[state]) * size),
            )
            if parent[state] < 0:
                for u in range(width):
                    values[own + u] = np.inf
            else:
                for u in range(width):
                    values[own + u] = values[source + u]
            opens = 1 if _opens_weekend(weekday, resting[state]) else 0
            for arc in range(first_arc[state], first_arc[state + 1]):
                duty = arcs[arc]
                price, step = np.float32(prices[day, duty, opens]), steps[opens, duty]
                if price < np.inf and step < reach_after[day]:
                    source = np.uint64(ahead + following[state, duty] * size + step)
                    for u in range(np.uint64(min(reach[day], reach_after[day] - step))):
                        value = values[source + u] + price + spare[u]
                        values[own + u] = value if value < values[own + u] else values[own + u]


@kernel
def _cheapest(
    by_duty: Floats,
    class_of: Ints,
    first_weekday: int,
    states: tuple[Ints, Flags, Ints, Ints, Ints, Ints],
    sums: tuple[Ints, Ints, Singles, Singles, Ints, Ints],
    priced: tuple[Ints, Ints, Floats],
    values: Singles,
    line: Ints,
    excess: Ints,
) -> tuple[float, bool]:
    """Return the lower bound, and whether `line` was filled. `excess` gets the best path's excess over each quota."""
    following, resting, steps, reset, reach_after = states[0], states[1], sums[0], sums[1], sums[5]
    amounts, limits, tolls = priced
    days, (count, classes), size = len(line), following.shape, len(reset)
    prices, best_duty = np.full((days, classes, 2), np.inf), np.zeros((days, classes), np.int64)
    for day in range(days):
        for duty in range(len(class_of)):
            if class_of[duty] >= 0 and by_duty[day, duty] < prices[day, class_of[duty], 0]:
                best_duty[day, class_of[duty]] = duty
                prices[day, class_of[duty], 0] = prices[day, class_of[duty], 1] = by_duty[day, duty]
        for q in range(len(tolls)):
            for k in range(classes):
                for opens in range(2):
                    prices[day, k, opens] += tolls[q] * amounts[q, opens, k]
    _backward(prices, first_weekday, states, sums, values)
    bound, used = float(values[0]), np.zeros(len(tolls), np.int64)
    for q in range(len(tolls)):
        bound -= tolls[q] * limits[q]
    for enforced in range(2):
        state = c = 0
        used[:] = 0
        for day in range(days):
            weekday, least, chosen = (first_weekday + day) % 7, np.inf, -1
            opens = 1 if _opens_weekend(weekday, resting[state]) else 0
            for k in range(classes):
                fits = following[state, k] >= 0 and c + steps[opens, k] < reach_after[day]
                for q in range(len(tolls) * enforced):
                    fits = fits and used[q] + amounts[q, opens, k] <= limits[q]
                if fits:
                    at = ((day + 1) * count + following[state, k]) * size + c + steps[opens, k]
                    if prices[day, k, opens] + values[at] < least:
                        least, chosen = prices[day, k, opens] + values[at], k
            if chosen < 0:
                return bound, False
            line[day], state, c = best_duty[day, chosen], following[state, chosen], c + steps[opens, chosen]
            c = reset[c] if weekday == _SUNDAY else c
            for q in range(len(tolls)):
                used[q] += amounts[q, opens, chosen]
        within = True
        for q in range(len(tolls) * (1 - enforced)):
            excess[q] = used[q] - limits[q]
            within = within and excess[q] <= 0
        if within:
            break
    return bound, True


class Scratch:
    """All the people share one array of values."""

    def __init__(self) -> None:
        self._values = np.empty(0, np.float32)

    def of(self, size: int) -> Singles:
        if size > len(self._values):
            self._values = np.empty(size, np.float32)
        return self._values


def _in_units(quota: Quota, allowed: Flags, weeks: Ints) -> Quota | None:
    """Return the quota in its largest unit and with a limit that can be reached, or None if it limits nothing."""
    amounts = quota.amounts * allowed.any(axis=0)
    unit = int(np.gcd.reduce(amounts)) or 1
    most = np.bincount(weeks, (allowed * amounts).max(axis=1)).astype(np.int64) // unit
    most = np.minimum(most, 1) if quota.by_weekend else most
    most = most if quota.weekly else most.sum(keepdims=True)
    low, high = -(-quota.low // unit), np.minimum(quota.high // unit, most)
    if (low <= 0).all() and (high == most).all():
        return None
    return Quota(amounts // unit, low, high, quota.weekly, quota.by_weekend)


def _digit_size(quota: Quota) -> int:
    return int(max(quota.high.max(), 0) + 1 + quota.amounts.max())


class LineFinder:
    """This holds one person's rules in the kernel's form."""

    def __init__(self, rules: LineRules, scratch: Scratch) -> None:
        self._rules, self._scratch = rules, scratch
        self._weeks = (rules.first_weekday + np.arange(len(rules.allowed))) // 7
        self.allowed = rules.allowed.copy()
        for quota in rules.quotas:
            if not quota.by_weekend:
                self.allowed &= quota.amounts <= max(quota.high.max(), 0)
        quotas = (_in_units(quota, self.allowed, self._weeks) for quota in rules.quotas)
        self._quotas = sorted(filter(None, quotas), key=lambda own: (not _is_needed(own), _digit_size(own)))
        # Duties that no rule tells apart form a class, of which only the day's cheapest matters.
        usable = np.flatnonzero(self.allowed.any(axis=0) | (np.arange(self.allowed.shape[1]) == 0))
        clashes = rules.clashes[:, usable][:, :, usable]
        marks = [
            usable > 0,
            *(own.amounts[usable] for own in self._quotas),
            *clashes.reshape(-1, len(usable)),
            *clashes.transpose(0, 2, 1).reshape(-1, len(usable)),
        ]
        _, firsts, classes = np.unique(np.transpose(marks), axis=0, return_index=True, return_inverse=True)
        self._class_of, self._members = np.full(self.allowed.shape[1], -1), usable[firsts]
        self._class_of[usable] = classes
        found = automaton(rules, clashes[:, firsts][:, :, firsts], self._class_of[rules.past])
        self._states = (
            found.following,
            found.resting,
            found.order,
            found.parent,
            found.first_arc,
            found.arcs,
        )
        self._lay_out(_USUAL_SUMS)

    def _lay_out(self, most: float) -> None:
        """Give a digit to each quota that fits in an index of this length, and a price to the others."""
        digits, priced, size = list[Quota](), list[Quota](), 1
        for quota in self._quotas:
            fits = _is_needed(quota) or size * _digit_size(quota) <= most
            (digits if fits else priced).append(quota)
            size *= _digit_size(quota) if fits else 1
        days, states = len(self._weeks), len(self._states[0])
        if (days + 1) * states * size > _MOST_VALUES:
            raise LimitError(
                "the rules allow too many sums of hours and shifts to search: roster fewer weeks at once, "
                "or give the shifts rounder lengths."
            )
        digits.sort(key=lambda own: (own.by_weekend, -_digit_size(own)))
        # The outermost digit has nothing to carry into, so it needs no spare values.
        sizes = [_digit_size(own) - (0 if k else int(own.amounts.max())) for k, own in enumerate(digits)]
        size = stride = math.prod(sizes)
        index, steps = np.arange(size), np.zeros((2, len(self._members)), np.int64)
        reset, spare = index.copy(), np.zeros(size, np.float32)
        gates, reach = np.zeros((self._weeks[-1] + 1, size), np.float32), np.full((2, days), size)
        for quota, own_size in zip(digits, sizes, strict=True):
            stride //= own_size
            digit = index // stride % own_size
            steps += stride * self._amounts(quota)
            spare[digit > quota.high.max()] = np.inf
            outside = (digit < quota.low[:, None]) | (digit > quota.high[:, None])
            gates[-len(outside) :][outside] = np.inf
            reset -= digit * stride * quota.weekly
            if quota is digits[0]:
                daily = (self.allowed * quota.amounts).max(axis=1)
                total = np.cumsum(daily)
                if quota.weekly:
                    total -= (total - daily)[np.searchsorted(self._weeks, self._weeks)]
                reach = np.minimum((np.array([total - daily, total]) + 1) * stride, size)
        self._sums = (steps, reset, spare, gates + spare, reach[0], reach[1])
        amounts = np.array([self._amounts(own) for own in priced], np.int64).reshape(
            -1, 2, len(self._members)
        )
        self._priced = (amounts, np.array([own.high[0] for own in priced], np.int64), np.zeros(len(priced)))
        self._toll_steps, self._excess = np.ones(len(priced)), np.zeros(len(priced), np.int64)
        self._size = (days + 1) * states * size
        self.work = float((states + len(self._states[5])) * (reach[0] + 40).sum())
        """This is in proportion to the time that one line takes."""

    def _amounts(self, quota: Quota) -> Ints:
        own = quota.amounts[self._members]
        return np.array([own * (not quota.by_weekend), own])

    def cheapest(self, prices: Floats) -> tuple[float, Ints | None]:
        """Return a lower bound on a line's cost, and a line if one was found. Forbidden duties must cost infinity."""
        line, before = np.empty(len(prices), np.int64), self._excess
        self._excess = np.zeros(len(before), np.int64)
        rules = (self._class_of, self._rules.first_weekday, self._states, self._sums, self._priced)
        bound, found = _cheapest(prices, *rules, self._scratch.of(self._size), line, self._excess)
        if len(before):
            # A step grows while its price keeps moving one way, and halves when it turns.
            tolls, signs = self._priced[2], np.sign(self._excess)
            moving = (signs * before > 0) & ((tolls > 0) | (signs > 0))
            self._toll_steps *= np.where(moving, 1.4, np.where(signs * before < 0, 0.5, 1.0))
            self._toll_steps = self._toll_steps.clip(0.1, 1e4)
            tolls[:] = np.maximum(tolls + self._toll_steps * signs, 0)
        return bound, line if found else None

    def any_line(self, prices: Floats) -> Ints | None:
        """Return a cheap line, or None if it is proved that no line keeps the rules."""
        prices, most = np.where(self.allowed, prices, np.inf), float(_USUAL_SUMS)
        while True:
            for _ in range(_TRIES):
                bound, line = self.cheapest(prices)
                if line is not None or bound == np.inf:
                    return line
            most *= 10
            self._lay_out(most)


def _is_needed(quota: Quota) -> bool:
    """A price can only stand in for an upper limit on the whole line."""
    return quota.weekly or bool(quota.low.max() > 0)
