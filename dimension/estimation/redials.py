"""Fit the chance and delay of a redial, net of the repeat calls that served callers make too.

Let S(t) be the chance that a caller has not rung again t after a call ends. A failed attempt is followed by
whichever comes first, an ordinary repeat call or, with chance p, a redial after an exponential delay:

    S_failed(t) = S_served(t) * (1 - p + p * exp(-t / delay))

S_served is a life table, and p and the delay maximize the likelihood of the failed attempts' life table.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from dimension.estimation.durations import FittedCurve
from dimension.estimation.estimate import BLOCKS, ParameterEstimate, Z, from_logarithm, jackknife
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
_HEAVY_CALLS, _HEAVY_RATIO = 20, 10


@dataclass(frozen=True)
class Redials:
    chance: ParameterEstimate
    delay: ParameterEstimate | None
    """None when failed callers ring again no more than served ones."""
    after_failure: FittedCurve
    after_service: Floats
    """The share of served callers who have rung again, at the same times."""
    failures: int
    """The failed attempts that could be followed."""
    heavy_ids: int
    visible: float
    """The share of an identified caller's redials that the log can be shown to identify."""
    identified: float
    """The share that it would identify if ids went missing at random, call by call."""
    slow: bool
    """The delay is too long for the window."""

    @property
    def fits_well(self) -> bool:
        return self.after_failure.distance <= max(0.02, 1.2 / math.sqrt(self.failures))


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


def _no_redial_yet(chance: float, delay: float, times: Floats) -> Floats:
    return 1 - chance + chance * np.exp(-times / delay)


def _chance_of_staying(point: Floats, served: Floats, edges: Floats) -> Floats:
    """Return, by bin, the chance that a failed caller who has not yet rung again does not do so in it."""
    left = np.maximum(_no_redial_yet(point[0], math.exp(point[1]), edges), 1e-300)
    # The floor keeps a bin in which no served caller rang from forbidding ordinary repeats outright.
    ordinary = 1 - np.maximum(served[0], 0.5 / _BINS) / (served[1] + 1)
    return np.asarray(np.minimum(np.maximum(ordinary * left[1:] / left[:-1], 1e-12), 1 - 1e-12))


def _deviance(point: Floats, tables: Floats, edges: Floats) -> float:
    stay = _chance_of_staying(point, tables[1], edges)
    rang, could = tables[0]
    return float(-2 * (rang @ np.log1p(-stay) + (could - rang) @ np.log(stay)))


def _maximum_likelihood(tables: Floats, edges: Floats, start: Floats | None = None) -> Floats:
    """Return the likeliest chance and logarithm of the delay."""
    bounds = ((0.0, 1.0), (0.0, math.log(edges[-1] / 2)))
    if start is None:
        delays = np.linspace(*bounds[1], 14)[1:-1]
        grid = [np.array([p, t]) for p in (0.02, 0.1, 0.3, 0.6, 0.9) for t in delays]
        start = min(grid, key=lambda point: _deviance(point, tables, edges))
    steps = np.where(start > np.mean(bounds, axis=1), -1, 1) * np.array([0.02, 0.1])
    simplex = np.vstack([start, start + np.diag(steps)])
    options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-3}
    found = minimize(_deviance, start, (tables, edges), "Nelder-Mead", bounds=bounds, options=options)  # type: ignore[call-overload]
    return np.asarray(found.x)


def _fisher_margins(tables: Floats, edges: Floats, best: Floats) -> Floats:
    """Return the margins that independent calls would give, by the expected Fisher information."""
    stay = _chance_of_staying(best, tables[1], edges)
    slopes = (
        np.array([stay - _chance_of_staying(best - h, tables[1], edges) for h in 1e-6 * np.eye(2)]) / 1e-6
    )
    information = slopes * tables[0, 1] / (stay * (1 - stay)) @ slopes.T
    return np.asarray(Z * np.sqrt(np.abs(np.diag(np.linalg.pinv(information)))))


def _visibility(calls: Calls, followed: Flags, delay: float) -> tuple[float, float]:
    """Return the shares `visible` and `identified` of Redials.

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


def fit_redials(calls: Calls, window: float | None = None) -> Redials | None:
    """Fit redials. Return None when too few failed calls, or too few served ones, carry a caller id.

    Early redials matter most to staffing, so the default window is widened only where the delay is too long for it.
    """
    found = _fit_within(calls, window or _WINDOW)
    wider = _fit_within(calls, 4 * _WINDOW) if found and found.slow and not window else None
    return wider if wider and wider.fits_well else found


def _life_tables(calls: Calls, usable: Flags, edges: Floats) -> tuple[Floats, int]:
    """Return, by block, the life tables after failure and after service; and the number of failures in them."""
    known = calls.where(usable)
    pauses, watched = known.gaps_to_next(known.caller, known.arrival), calls.arrival[-1] - known.departure
    # Skip calls that overlap their id's next call (a shared number), and those of unknown length.
    clear = (pauses >= -_OVERLAP) & (watched >= _FIRST_BIN) & (known.failed | known.timed)
    groups = (clear & known.failed, clear & ~known.failed)
    failures = int(groups[0].sum())
    # Blocks hold equal numbers of failures, so that leaving one out never leaves none.
    blocks = np.minimum(np.cumsum(groups[0]) * BLOCKS // max(failures, 1), BLOCKS - 1)
    return np.stack([_life_table(pauses[g], watched[g], edges, blocks[g]) for g in groups], axis=1), failures


def _fit_within(calls: Calls, window: float) -> Redials | None:
    usable = calls.caller >= 0
    if not usable.any():
        return None
    heavy = _heavy(calls.where(usable))
    usable &= ~heavy[calls.caller]
    edges = np.concatenate([[0], np.geomspace(_FIRST_BIN, window, _BINS)])
    sums, failures = _life_tables(calls, usable, edges)
    tables = sums.sum(axis=0)
    if tables[:, 1, 0].min() < MIN_FAILURES:
        return None
    best = _maximum_likelihood(tables, edges)
    margins = jackknife(sums, lambda part: _maximum_likelihood(part, edges, best))[1]
    margins = np.maximum(margins, _fisher_margins(tables, edges, best))
    seen, margin = best[0], max(margins[0], _RULE_OF_THREE / failures)
    delay = from_logarithm(best[1], margins[1])
    found = (
        _deviance(np.array([0.0, best[1]]), tables, edges) - _deviance(best, tables, edges)
        > _CRITICAL_DEVIANCE
    )
    found = found and bool(seen > margin)
    visible, identified = _visibility(calls, usable & calls.failed, delay.value)
    chance = ParameterEstimate(
        found * seen / visible, found * (seen - margin), (seen + margin) / identified / visible
    )
    chance = chance.within(0, 1)
    # A redial that fails unidentified makes the next one look late.
    delay = delay.covering(delay.low * (1 - (1 - identified) * chance.high), delay.high)
    failed, served = (np.concatenate([[1], np.cumprod(_staying(table))]) for table in tables)
    return Redials(
        chance=chance,
        delay=delay if found else None,
        after_failure=FittedCurve(
            edges, 1 - failed, 1 - served * _no_redial_yet(found * seen, delay.value, edges)
        ),
        after_service=1 - served,
        failures=failures,
        heavy_ids=int(heavy.sum()),
        visible=visible,
        identified=identified,
        slow=found and delay.value > window / 3,
    )
