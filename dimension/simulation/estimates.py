"""Estimate measures from a run's sums, with confidence intervals from independent blocks."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dimension.markov.compiled import Floats
from dimension.simulation.run import Totals

GROUPS_OF_DAYS = 20
"""Simulated days are summed into at most this many blocks."""


@dataclass(frozen=True)
class Statistic:
    formula: Callable[[Totals], Floats]
    is_share: bool = False
    scale: float = 1.0
    """The measure's size if the event behind it were the rule. Zero when that event cannot happen."""
    signed: bool = False
    """Whether it is a drift, which may well be zero, so that no relative precision is asked of it."""
    any_sign: bool = False
    bottom: Callable[[Totals], Floats] | None = None
    """For a ratio, the sum by which it divides, and so its weight when parts of a day are put together."""


def _added(names: str, totals: Totals) -> Floats:
    return np.asarray(sum(totals[name] for name in names.split()))


def _divided(above: str, below: str, totals: Totals) -> Floats:
    return np.asarray(np.divide(_added(above, totals), _added(below, totals)))


def ratio(above: str, below: str, *, is_share: bool = False, scale: float = 1.0) -> Statistic:
    """Each side is one or more names of sums, to be added."""
    return Statistic(
        functools.partial(_divided, above, below), is_share, scale, bottom=functools.partial(_added, below)
    )


def share(above: str, below: str, *, possible: bool = True) -> Statistic:
    return ratio(above, below, is_share=True, scale=float(possible))


@dataclass(frozen=True)
class Estimate:
    """An estimate holds single numbers, or one for each period. They are NaN where the run says nothing."""

    value: Floats
    low: Floats
    high: Floats
    error: Floats
    """The standard error; zero if the event behind the measure was never seen."""


def t_quantile(blocks: int, confidence: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(blocks - 1, (1 + confidence) / 2))


def leave_one_out(statistic: Statistic, blocks: Totals) -> tuple[Floats, Floats]:
    """Return the estimate from all blocks, which lie along the first axis, and from all but each one."""
    sums = _Lazy(blocks, lambda values: values.sum(axis=0))
    others = _Lazy(blocks, lambda values: values.sum(axis=0) - values)
    with np.errstate(all="ignore"):
        return statistic.formula(sums), statistic.formula(others)


class _Lazy(dict[str, Floats]):
    def __init__(self, blocks: Mapping[str, Floats], work: Callable[[Floats], Floats]) -> None:
        self.blocks, self.work = blocks, work

    def __missing__(self, name: str) -> Floats:
        return self.work(self.blocks[name])


def _controlled(
    statistic: Statistic, value: Floats, partial: Floats, controls: Floats
) -> tuple[Floats, Floats] | None:
    """Return the estimate and its standard error with control variates (Lavenberg and Welch, 1981), if they help.

    The jackknife's pseudo-values are regressed on `controls` (blocks, q), whose true mean is zero; the
    intercept is the estimate.
    """
    count = len(partial)
    if not (np.isfinite(partial).all() and partial.std() > 0 and count > 4 * controls.shape[1]):
        return None
    design = np.column_stack([np.ones(count), controls / np.maximum(controls.std(axis=0), 1e-300)])
    inverse, pseudo = np.linalg.pinv(design), value + (count - 1) * (partial.mean() - partial)
    fitted = inverse @ pseudo
    variance = ((pseudo - design @ fitted) ** 2).sum() / (count - len(fitted)) * (inverse[0] @ inverse[0])
    inside = fitted[0] > 0 and (fitted[0] < 1 or not statistic.is_share)
    return (fitted[0], np.sqrt(variance)) if inside and variance < pseudo.var() / (count - 1) / 1.5 else None


def estimate(
    statistic: Statistic,
    blocks: Totals,
    confidence: float,
    trials: Floats | float,
    controls: Sequence[str] = (),
) -> Estimate:
    """Give a jackknife interval (Miller, 1974) on the log or logit scale, where these estimates are less skewed.

    An event that was never seen gets the exact binomial bound for `trials` independent chances to see it.
    `controls` names sums of mean zero, for blocks of single numbers.
    """
    value, partial = leave_one_out(statistic, blocks)
    count = len(partial)
    with np.errstate(all="ignore"):
        error = np.sqrt((count - 1) * partial.var(axis=0))
        sums = np.array([blocks[name] for name in controls]).T
        if controls and (better := _controlled(statistic, value, partial, sums)):
            (value, error), count = better, count - len(controls)
        reach = t_quantile(count, confidence) * error
        value = np.where(np.isfinite(value) & np.isfinite(error), value, np.nan)
        if statistic.signed or statistic.any_sign:
            return Estimate(value, value - reach, value + reach, error)
        value = np.clip(value, 0, 1 if statistic.is_share else None)
        unseen = statistic.scale * (1 - ((1 - confidence) / 2) ** (1 / np.maximum(trials, 1)))
        rest = 1 - value if statistic.is_share else 1.0
        factor = np.exp(np.minimum(reach / (value * rest), 50))
        low, high = value / factor, value * factor
        if statistic.is_share:
            low, high = low / (low + rest), high / (high + rest)
    never, always = value == 0, rest < 1e-12
    low = np.where(never, 0.0, np.where(always, 1 - unseen, low))
    high = np.where(never, unseen, np.where(always, 1.0, high))
    return Estimate(
        value, np.minimum(low, value), np.maximum(high, value), np.where(never | always, 0.0, error)
    )


def serial_correlation(statistic: Statistic, blocks: Totals) -> float:
    """Return the correlation between what neighboring blocks say about a measure."""
    value, partial = leave_one_out(statistic, blocks)
    if not np.isfinite(partial).all() or partial.std() <= 1e-12 * abs(value):
        return 0.0
    gaps = (partial - partial.mean()) / partial.std()
    return float(gaps[1:] @ gaps[:-1] / len(gaps))
