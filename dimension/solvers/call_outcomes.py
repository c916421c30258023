"""Work out what becomes of a call that finds n others present, and the measures that follow from its averages."""

import math
from functools import partial

import numpy as np

from dimension.markov.birth_death import Rates
from dimension.markov.compiled import Floats, kernel
from dimension.markov.pool_chain import Averages, Features
from dimension.models.call_center import CallCenter
from dimension.models.service_levels import SUFFIXES

# The columns of the features. Each wait then has one for answered in time, and after those one for short hang-ups.
_ONE, _HANGS_UP, _BLOCKED, _ANSWERED, _WAIT, _BUSY, _DELAYED, _IN_TIME = range(8)
_NONE = np.empty(0)
_NEGLIGIBLE = 1e-20


@kernel
def _stages_passed(first_rate: float, hang_up: float, within: float, most: int) -> Floats:
    """Return the chance of passing at least k stages within a time, k = 0 to most: (most + 1,).

    Stage k has the rate first_rate + k * hang_up, from k = 0, so the stages passed are a negative binomial
    count (Poisson if nobody hangs up). They are those of the Erlang A queue (Palm, 1957), in reverse order.
    """
    span = -math.expm1(-hang_up * within) / hang_up if hang_up else within
    passed, log_chance, below = np.zeros(most + 1), -first_rate * within, 0.0
    for k in range(most):
        passed[k] = math.exp(log_chance)
        below += passed[k]
        log_chance += math.log((first_rate + k * hang_up) * span / (k + 1))
    # The tail falls by a factor that tends to hang_up * span, so near one it is too long to sum.
    if below < 0.5 or hang_up * span > 0.99:
        passed[most] = max(1 - below, 0.0)
    else:
        # Summing a small tail keeps its digits, where subtracting from one would not.
        k, chance = most, math.exp(log_chance)
        while chance > 1e-17 * passed[most]:
            passed[most] += chance
            chance *= (first_rate + k * hang_up) * span / (k + 1)
            k += 1
    for k in range(most - 1, -1, -1):
        passed[k] += passed[k + 1]
    return passed


@kernel
def _outcomes(
    capacity: float,
    hang_up: float,
    waits: Floats,
    shorts: Floats,
    agents: int,
    slots: int,
    top: int,
    first: int,
    last: int,
) -> Floats:
    """Return the features of a call that finds n present: (last - first + 1, 7 + len(waits) + len(shorts)).

    With q waiting ahead it passes q + 1 stages of rates capacity + k * hang_up, k = q + 1 down to 1, so it is
    answered with chance capacity / (capacity + (q + 1) * hang_up). It hangs up within t unless it is answered by
    then or still waits, which has the chance exp(-hang_up t) P(V > t); V's stages have k = q down to 0.
    """
    outcomes = np.zeros((last - first + 1, _IN_TIME + len(waits) + len(shorts)))
    wait = 0.0
    for n in range(min(first, slots), last + 1):
        stages = n - slots + 1
        rate = capacity + stages * hang_up
        wait += 1 / rate if stages > 0 else 0.0
        if n < first:
            continue
        k = n - first
        outcomes[k, _ONE], outcomes[k, _BUSY] = 1.0, min(n, agents)
        if n == top:
            outcomes[k, _BLOCKED] = outcomes[k, _DELAYED] = 1.0
        elif stages <= 0:
            outcomes[k, _ANSWERED] = 1.0
        else:
            outcomes[k, _HANGS_UP], outcomes[k, _ANSWERED] = stages * hang_up / rate, capacity / rate
            outcomes[k, _WAIT], outcomes[k, _DELAYED] = capacity / rate * wait, 1.0
    longest = max(last - slots + 1, 0)
    for column in range(len(waits) + len(shorts)):
        is_short = column >= len(waits)
        within = shorts[column - len(waits)] if is_short else waits[column]
        served = _stages_passed(capacity + hang_up, hang_up, within, longest)
        reached = _stages_passed(capacity, hang_up, within, longest) if is_short else served
        for n in range(first, min(last + 1, top)):
            k, stages = n - first, n - slots + 1
            chance = outcomes[k, _ANSWERED] * (min(served[stages], 1.0) if stages > 0 else 1.0)
            if is_short and stages > 0 and hang_up:
                gone = math.exp(-hang_up * within) * reached[stages] - math.expm1(-hang_up * within)
                chance = max(gone - chance, 0.0)
            elif is_short:
                chance = 0.0
            outcomes[k, _IN_TIME + column] = chance
    return outcomes


@kernel
def lines_all_held(agents: int, lines: int, talk: float) -> Floats:
    """Return the chance that no line is free with n present, for the last n up to lines + agents: (<= agents + 1,).

    Each of b = min(n, agents) busy agents talks with chance `talk`, and the queue leaves k = lines - (n - b) lines
    for them. The chance is P(B = k) / P(B <= k) for B binomial (b, talk): Engset's formula, summed from k down.
    """
    chances = np.zeros(agents + 1)
    for n in range(lines + agents, lines - 1, -1):
        busy = min(n, agents)
        room, term, total = lines - (n - busy), 1.0, 1.0
        for talking in range(room, 0, -1):
            term *= talking * (1 - talk) / ((busy - talking + 1) * talk)
            total += term
            if term < 1e-17 * total or total > 1 / _NEGLIGIBLE:
                break
        if total > 1 / _NEGLIGIBLE:
            return chances[n - lines + 1 :].copy()
        chances[n - lines] = min(1 / total, 1 - 1e-12) if room else 1.0
    return chances


def _with_refusals(outcomes: Features, rates: Rates, first: int, last: int) -> Floats:
    """Return the features for a system in which a call may meet a busy signal below the top."""
    table, start = outcomes(first, last), rates.top + 1 - len(rates.refusals)
    refused = np.concatenate([np.zeros(max(start - first, 0)), rates.refusals[max(first - start, 0) :]])
    refused, unchanged = refused[: len(table), None], table[:, [_ONE, _BUSY]]
    table *= 1 - refused
    table[:, [_BLOCKED, _DELAYED]] += refused
    table[:, [_ONE, _BUSY]] = unchanged
    return table


def features(model: CallCenter, rates: Rates) -> Features:
    waits, shorts = np.array(model.waits()), _NONE
    if model.counts_short():
        shorts = waits if model.short_abandon is None else np.full(len(waits), model.short_abandon)
    capacity = rates.completions[-1] if len(rates.completions) else rates.servers * rates.service
    outcomes = partial(
        _outcomes, capacity, rates.hang_up, waits, shorts, model.servers, rates.servers, rates.top
    )
    return partial(_with_refusals, outcomes, rates) if len(rates.refusals) else outcomes


def _lost(rates: Rates, averages: Averages) -> float:
    """Return the share of customers who give up. One who reconnects counts anew."""
    if not averages.retry_rate:
        return min((1 - rates.redial) * (averages.over_fresh[_HANGS_UP] + averages.over_fresh[_BLOCKED]), 1.0)
    attempts, gone = averages.fresh_rate + averages.retry_rate, 0.0
    for rate, chance, seen in (
        (averages.fresh_rate, rates.redial, averages.over_fresh),
        (averages.retry_rate, rates.redial_again, averages.over_retries),
    ):
        gone += (1 - chance) * rate * (seen[_HANGS_UP] + seen[_BLOCKED])
    customers = averages.fresh_rate + rates.reconnect * attempts * averages.over_attempts[_ANSWERED]
    return min(gone / customers, 1.0)


def measures(
    model: CallCenter, averages: Averages, rates: Rates, called_back: float = 0.0
) -> dict[str, float]:
    """`called_back` is the share of attempts that take a callback, which the averages over attempts leave out."""
    _, abandoned, blocked, answered, wait, _, delayed, *by_wait = averages.over_attempts
    attempts = model.arrival_rate + averages.retry_rate
    found = {
        "abandoned": min(abandoned, 1.0),
        "lost": _lost(rates, averages),
        "blocked_attempts": min(blocked, 1.0),
        "redial_share": attempts and averages.retry_rate / attempts,
        "mean_orbit": averages.mean_orbit,
        "delayed": min(delayed + called_back, 1.0),
    }
    formula, waits = model.service_level_formula, len(model.waits())
    for k in range(waits):
        good, counted = by_wait[k], answered if formula == "answered" else 1 - called_back
        if formula == "exclude-short":
            counted -= by_wait[waits + k]
        elif formula == "include-short":
            good += by_wait[waits + k]
        found["service_level" + SUFFIXES[k]] = min(good / counted, 1.0) if counted > 0 else 0.0
    if len(by_wait) > waits:
        found["short_abandoned"] = min(by_wait[waits], 1.0)
    if model.servers:
        found["occupancy"] = min(averages.over_time[_BUSY] / model.servers, 1.0)
    if answered:
        found["asa"] = wait / answered
    return found
