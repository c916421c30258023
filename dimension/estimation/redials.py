"""Fit the chance that a caller rings again, and the delay, net of the repeat calls that come anyway.

Let S(t) be the chance that a caller has not rung again t after a call ends. A failed attempt is followed by
whichever comes first, an ordinary repeat call or, with chance p, a redial after an exponential delay:

    S_failed(t) = S_ordinary(t) * (1 - p + p * exp(-t / delay))

S_ordinary is a life table, and p and the delay maximize the likelihood of the failed attempts' life table.
Served calls and their reconnects are fitted likewise. The ordinary repeats are those that the same callers
make in as long a run of the log's calls a day later or, where served callers do not reconnect, theirs.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from dimension.estimation.durations import FittedCurve
from dimension.estimation.estimate import BLOCKS, ParameterEstimate, Z, from_logarithm, jackknife
from dimension.models.units import DAY
from dimension.readers.column import Flags, Floats, Integers
from dimension.readers.logs.calls import ANSWERED, Calls

MIN_FAILURES = 30
_WINDOW = 3600.0
_BINS = 40
_FIRST_BIN = 5.0
_OVERLAP = 2.0
"""Seconds by which rounding may put a redial before the hang-up."""
_RULE_OF_THREE = 3.0
"""An event that was seen in none of n trials may still have a chance of about 3 / n."""
_CRITICAL_DEVIANCE = 9.2
"""The likelihood-ratio test's critical value: chi-squared with two degrees of freedom, at 1%."""
_CLEAR_DEVIANCE, _CLEAR_MARGINS = 28.0, 1.35
"""Stricter tests, for a second phase, a reconnect and a second chance, which a fit does well without."""
_PHASE_RATIO, _LEAST_DIFFERENCE = 5, 0.1
_HEAVY_CALLS, _HEAVY_RATIO = 20, 10


@dataclass(frozen=True)
class Repeats:
    """These are the redials after failed calls, or the reconnects after served ones."""

    chance: ParameterEstimate
    delay: ParameterEstimate | None
    """The mean pause. None when these callers ring again no more than they would anyway."""
    phases: tuple[tuple[float, float], ...]
    """The share and the mean of each exponential phase of the pause: none, one, or a quick and a slow one."""
    rang_again: FittedCurve
    ordinary: Floats
    """The share who would have rung again anyway, at the same times."""
    followed: int
    """The calls that could be followed."""
    heavy_ids: int
    visible: float
    """The share of an identified caller's redials that the log can be shown to identify."""
    identified: float
    """The share that it would identify if ids went missing at random, call by call."""
    slow: bool
    """The delay is too long for the window."""

    @property
    def fits_well(self) -> bool:
        return self.rang_again.distance <= max(0.02, 1.2 / math.sqrt(self.followed))


@dataclass(frozen=True)
class Returns:
    """This holds every way in which callers ring again. None is what the log cannot tell, or does not show."""

    redials: Repeats | None = None
    reconnects: Repeats | None = None
    by_failure: tuple[ParameterEstimate, ParameterEstimate] | None = None
    """The chance of a redial after a first failure and after a later one, where they differ clearly."""

    @property
    def reconnecting(self) -> bool:
        return bool(self.reconnects and self.reconnects.delay)


def _heavy(calls: Calls) -> Flags:
    """Mark the caller ids that are answered very often, such as a switchboard's. Failures must not count here."""
    answered = np.bincount(calls.caller[calls.outcome == ANSWERED], minlength=calls.caller.max() + 1)
    usual = np.median(answered[answered > 0]) if answered.any() else 0
    return np.asarray(answered > max(_HEAVY_CALLS, _HEAVY_RATIO * usual))


def _life_table(pauses: Floats, watched: Floats, edges: Floats, blocks: Integers) -> Floats:
    """Count, by block and bin, the callers who rang again, and those who could have and were watched to its end."""
    whole_bins = np.searchsorted(edges, watched, side="right") - 1
    rang_in = np.maximum(np.searchsorted(edges, pauses, side="right") - 1, 0)
    rang = rang_in < whole_bins
    last = np.minimum(rang_in, whole_bins - 1)

    def tally(rows: Flags) -> Floats:
        counts = np.bincount(blocks[rows] * _BINS + last[rows], minlength=BLOCKS * _BINS)
        return counts.reshape(BLOCKS, _BINS).astype(float)

    return np.stack([tally(rang), tally(last >= 0)[:, ::-1].cumsum(axis=1)[:, ::-1]], axis=1)


def _staying(table: Floats) -> Floats:
    return np.asarray(1 - table[0] / np.maximum(table[1], 1))


def _phases(point: Floats) -> tuple[tuple[float, float], ...]:
    """A point has the chance and the delay's logarithm, then that of any second phase and the first's share."""
    if len(point) == 2:
        return ((1.0, math.exp(point[1])),)
    return (float(point[3]), math.exp(point[1])), (1 - float(point[3]), math.exp(point[2]))


def _no_redial_yet(point: Floats, times: Floats) -> Floats:
    pausing = sum(share * np.exp(-times / mean) for share, mean in _phases(point))
    return np.asarray(1 - point[0] + point[0] * pausing)


def _chance_of_staying(point: Floats, served: Floats, edges: Floats) -> Floats:
    """Return, by bin, the chance that a failed caller who has not yet rung again does not do so in it."""
    left = np.maximum(_no_redial_yet(point, edges), 1e-300)
    # The floor keeps a bin in which no served caller rang from forbidding ordinary repeats outright.
    ordinary = 1 - np.maximum(served[0], 0.5 / _BINS) / (served[1] + 1)
    return np.asarray(np.minimum(np.maximum(ordinary * left[1:] / left[:-1], 1e-12), 1 - 1e-12))


def _deviance(point: Floats, tables: Floats, edges: Floats) -> float:
    stay = _chance_of_staying(point, tables[1], edges)
    rang, could = tables[0]
    return float(-2 * (rang @ np.log1p(-stay) + (could - rang) @ np.log(stay)))


def _maximum_likelihood(tables: Floats, edges: Floats, start: Floats | None = None) -> Floats:
    """Return the likeliest point, with as many phases as `start` has."""
    share, delay = (0.0, 1.0), (0.0, math.log(edges[-1] / 2))
    bounds = (share, delay, delay, share)[: 2 if start is None else len(start)]
    if start is None:
        delays = np.linspace(*delay, 14)[1:-1]
        grid = [np.array([p, t]) for p in (0.02, 0.1, 0.3, 0.6, 0.9) for t in delays]
        start = min(grid, key=lambda point: _deviance(point, tables, edges))
    steps = np.where(start > np.mean(bounds, axis=1), -1, 1) * np.array([0.02, 0.1, 0.1, 0.02][: len(start)])
    simplex = np.vstack([start, start + np.diag(steps)])
    options = {"initial_simplex": simplex, "xatol": 1e-4 if len(start) == 2 else 0.02, "fatol": 1e-3}
    found = minimize(_deviance, start, (tables, edges), "Nelder-Mead", bounds=bounds, options=options)  # type: ignore[call-overload]
    return np.asarray(found.x)


def _with_second_phase(single: Floats, tables: Floats, edges: Floats) -> Floats:
    """Return the point with a quick and a slow phase if it is clearly the better, and otherwise `single`."""
    slow = min(single[1] + 0.5, math.log(edges[-1] / 2))
    both = _maximum_likelihood(tables, edges, np.array([single[0], max(single[1] - 2, 0), slow, 0.3]))
    if both[2] > math.log(edges[-1] / 2) - 1e-3:  # the simplex can collapse onto a bound
        both = _maximum_likelihood(tables, edges, both)
    gain = _deviance(single, tables, edges) - _deviance(both, tables, edges)
    return both if gain > _CLEAR_DEVIANCE and both[2] - both[1] > math.log(_PHASE_RATIO) else single


def _chance_and_delay(point: Floats) -> Floats:
    """Return the chance, and the logarithm of the mean delay."""
    return np.array([point[0], math.log(sum(share * mean for share, mean in _phases(point)))])


def _fisher_margins(tables: Floats, edges: Floats, best: Floats) -> Floats:
    """Return the margins that independent calls would give, by the expected Fisher information."""
    stay = _chance_of_staying(best, tables[1], edges)
    nearby = best - 1e-6 * np.eye(len(best))
    slopes = np.array([stay - _chance_of_staying(point, tables[1], edges) for point in nearby]) / 1e-6
    moves = np.array([_chance_and_delay(best) - _chance_and_delay(point) for point in nearby]) / 1e-6
    information = slopes * tables[0, 1] / (stay * (1 - stay)) @ slopes.T
    return np.asarray(Z * np.sqrt(np.abs(np.diag(moves.T @ np.linalg.pinv(information) @ moves))))


def _visibility(calls: Calls, followed: Flags, delay: float) -> tuple[float, float]:
    """Return the shares `visible` and `identified` of Repeats.

    Some switches note the caller only when the call queues, which hides a redial that is answered at once.
    Ids are compared within each kind of call, weighted as the followed failures are.
    """
    at_once = (calls.outcome == ANSWERED) & (calls.wait == 0)
    weights = np.bincount(calls.kind[followed], minlength=calls.kind.max() + 1)

    def share_identified(rows: Flags) -> float:
        counts = np.bincount(calls.kind[rows], minlength=len(weights))
        known = np.bincount(calls.kind[rows], calls.caller[rows] >= 0, len(weights))
        used = weights * (counts > 0)
        return float(used @ (known / np.maximum(counts, 1)) / used.sum()) if used.any() else 0.0

    queued, direct = share_identified(~at_once), share_identified(at_once)
    if at_once.sum() < 100 or direct > 0.8 * queued:
        return 1.0, share_identified(np.ones(len(calls), dtype=bool))
    ends = calls.departure[followed]
    first, last = np.searchsorted(calls.arrival, ends), np.searchsorted(calls.arrival, ends + 2 * delay + 60)
    running = np.concatenate([[0], np.cumsum(at_once)])
    seen = last > first
    then = ((running[last] - running[first])[seen] / (last - first)[seen]).sum() / max(seen.sum(), 1)
    return float(max(1 - then * (1 - direct / queued), 0.1)), queued


def _pauses_by_chance(calls: Calls) -> Floats:
    """Return the pause after each call if the calls that follow it came from the callers of a day later.

    The shift is by a day's number of calls, around the end of the log, which keeps both the daily pattern and
    each caller's own frequency.
    """
    size, ends = len(calls), calls.departure
    shift = size // max(len(np.unique(calls.arrival // DAY)), 2)
    following, own = np.searchsorted(calls.arrival, ends), calls.caller * 2 * size
    places = np.sort(np.concatenate([own + np.arange(size), own + size + np.arange(size)]))
    starts = own + (following + shift) % size
    steps = places[np.searchsorted(places, starts)] - starts
    return np.asarray(np.append(calls.arrival, np.inf)[np.minimum(following + steps, size)] - ends)


class _Callers:
    """This follows each call with a caller id to that caller's next."""

    def __init__(self, calls: Calls) -> None:
        heavy = _heavy(calls.where(calls.caller >= 0))
        self.calls, self.heavy_ids = calls, int(heavy.sum())
        self.usable = (calls.caller >= 0) & ~heavy[calls.caller]
        self.pauses, self.by_chance = (
            calls.gaps_to_next(calls.caller, calls.arrival),
            _pauses_by_chance(calls),
        )
        self.watched = calls.arrival[-1] - calls.departure
        # Skip calls that overlap their id's next call (a shared number), and those of unknown length.
        self.clear = self.usable & (self.pauses >= -_OVERLAP) & (self.watched >= _FIRST_BIN)
        self.clear &= calls.failed | calls.timed

    def fit(self, group: Flags, window: float | None, *, beside_served: bool = False) -> Repeats | None:
        """Early redials matter most to staffing, so the default window is widened only for a long delay."""
        found = self._fit_within(group, window or _WINDOW, beside_served)
        is_short = found and found.slow and len(found.phases) == 1 and not window
        wider = self._fit_within(group, 4 * _WINDOW, beside_served) if is_short else None
        return wider if wider and wider.fits_well and len(wider.phases) < 2 else found

    def _fit_within(self, group: Flags, window: float, beside_served: bool) -> Repeats | None:
        if not beside_served and np.ptp(self.calls.arrival) < 4 * window:
            return None  # no part of the log is far enough from a call to show the ordinary repeats
        edges, rows = np.concatenate([[0], np.geomspace(_FIRST_BIN, window, _BINS)]), group & self.clear
        followed = int(rows.sum())
        # Blocks hold equal numbers of the group's calls, so that leaving one out never leaves none.
        blocks = np.minimum(np.cumsum(rows) * BLOCKS // max(followed, 1), BLOCKS - 1)
        others = (self.pauses, self.clear & ~self.calls.failed) if beside_served else (self.by_chance, rows)
        parts = [
            _life_table(pauses[own], self.watched[own], edges, blocks[own])
            for pauses, own in ((self.pauses, rows), others)
        ]
        sums = np.stack(parts, axis=1)
        tables = sums.sum(axis=0)
        if tables[:, 1, 0].min() < MIN_FAILURES:
            return None
        best = _with_second_phase(_maximum_likelihood(tables, edges), tables, edges)
        seen, logarithm = _chance_and_delay(best)
        margins = jackknife(sums, lambda part: _chance_and_delay(_maximum_likelihood(part, edges, best)))[1]
        margins = np.maximum(margins, _fisher_margins(tables, edges, best))
        margin, delay = max(margins[0], _RULE_OF_THREE / followed), from_logarithm(logarithm, margins[1])
        gain = _deviance(np.array([0.0, best[1]]), tables, edges) - _deviance(best, tables, edges)
        is_failed = self.calls.failed[rows].all()
        found = bool(gain > _CRITICAL_DEVIANCE and seen > margin * (1 if is_failed else _CLEAR_MARGINS))
        visible, identified = _visibility(self.calls, self.usable & group, delay.value)
        chance = ParameterEstimate(
            found * seen / visible, found * max(seen - margin, 0), (seen + margin) / identified / visible
        ).within(0, 1)
        # A redial that fails unidentified makes the next one look late.
        delay = delay.covering(delay.low * (1 - (1 - identified) * chance.high), delay.high)
        own, ordinary = (np.concatenate([[1], np.cumprod(_staying(table))]) for table in tables)
        return Repeats(
            chance=chance,
            delay=delay if found else None,
            phases=_phases(best) if found else (),
            rang_again=FittedCurve(edges, 1 - own, 1 - ordinary * _no_redial_yet(found * best, edges)),
            ordinary=1 - ordinary,
            followed=followed,
            heavy_ids=self.heavy_ids,
            visible=visible,
            identified=identified,
            slow=found and _phases(best)[-1][1] > window / 3,
        )

    def by_failure(self, redials: Repeats) -> tuple[ParameterEstimate, ParameterEstimate] | None:
        """Return the chances after a first failure and after a later one, if they differ clearly."""
        calls, window = self.calls, redials.rang_again.times[-1]
        order, since_failure = np.lexsort((calls.arrival, calls.caller)), np.full(len(calls), np.inf)
        since_failure[order[1:]] = np.where(calls.failed, self.pauses, np.inf)[order[:-1]]
        # A call that comes long after a failure, but within the window, may be either kind.
        kinds = since_failure > window, since_failure <= min(3 * redials.phases[-1][1], window)
        first, again = (self.fit(calls.failed & rows, window) for rows in kinds)
        if not (first and again):
            return None
        # The limits also allow for missing ids, an error that both chances share.
        margins = [
            own.chance.value - own.chance.low / own.visible or own.chance.high for own in (first, again)
        ]
        # Ordinary repeats blur which failures are later ones, so the difference must exceed their share.
        least = max(_CLEAR_MARGINS * math.hypot(*margins), _LEAST_DIFFERENCE, redials.ordinary[-1])
        differ = abs(again.chance.value - first.chance.value) > least
        return (first.chance, again.chance) if differ else None


def fit_redials(calls: Calls, window: float | None = None, *, beside_served: bool = True) -> Repeats | None:
    """Fit redials alone, net of served callers' repeats or else of chance. Return None with too few caller ids."""
    if not (calls.caller >= 0).any():
        return None
    return _Callers(calls).fit(calls.failed, window, beside_served=beside_served)


def fit_returns(calls: Calls, window: float | None = None) -> Returns:
    if not (calls.caller >= 0).any():
        return Returns()
    callers = _Callers(calls)
    reconnects = callers.fit(~calls.failed, window)
    # A failed caller does not reconnect, so served callers who do are no guide to the ordinary repeats.
    redials = callers.fit(calls.failed, window, beside_served=not (reconnects and reconnects.delay))
    return Returns(redials, reconnects, callers.by_failure(redials) if redials and redials.delay else None)
