"""Solve a loss system's whole Markov chain, with each orbit cut where what lies beyond is negligible."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from dimension.errors import LimitError, UnstableError
from dimension.markov import TOLERANCE, multilevel, truncation
from dimension.markov.compiled import Floats, Ints
from dimension.markov.joint import Columns, joint_columns
from dimension.models.streams import Stream
from dimension.solvers.loss.recursion import Outcomes, StreamOutcome, by_recursion
from dimension.solvers.loss.states import MAX_STATES, StateSpace, too_many_states

# Elimination costs about the cube of a cut across the states; past this many, iteration is cheaper.
_WIDEST_CUT = 350
_COARSE_STATES = 1500


def by_chain(capacity: int, streams: Sequence[Stream]) -> Outcomes:
    """Solve the whole chain, or raise LimitError if it is too large."""
    space, law, error = _solved(capacity, streams)
    outcomes = [_outcome(space, law, k) for k in range(len(streams))]
    return Outcomes(outcomes, {"name": "whole Markov chain", "estimated_error": error, "states": space.size})


def distribution(capacity: int, streams: Sequence[Stream], busy: str, orbits: Sequence[str]) -> Columns:
    """Return the joint law of the units in use and the orbits, in columns named by `busy` and `orbits`."""
    space, law, _ = _solved(capacity, streams)
    axes = {orbits[k]: space.orbit(k) for k in space.longest} | {busy: capacity - space.free}
    coordinates = np.vstack(list(axes.values()))
    joint = np.zeros(coordinates.max(axis=1) + 1)
    np.add.at(joint, tuple(coordinates), law)
    return joint_columns(joint, **dict.fromkeys(axes, 0))


def _solved(capacity: int, streams: Sequence[Stream]) -> tuple[StateSpace, Floats, float]:
    """Return the states, their law, and its relative error."""
    orbits = _rough_orbits(capacity, streams)
    longest = {k: _first_cut(streams[k], orbit) for k, orbit in orbits.items()}
    while True:
        space = StateSpace(capacity, streams, longest)
        law, error = _stationary(space, _guess(space, orbits))
        wider = {}
        for k in longest:
            sizes = np.bincount(space.orbit(k), law).astype(float)[:, None]
            whole = len(sizes) <= longest[k] or longest[k] == streams[k].sources
            beyond, (_, wider[k]) = (0.0, (0, longest[k])) if whole else truncation.window_error(sizes, 0)
            error += beyond
        if wider == longest:
            return space, law, error + 10 * truncation.ROUNDING
        longest = wider


def _rough_orbits(capacity: int, streams: Sequence[Stream]) -> dict[int, float]:
    retrying = [k for k, stream in enumerate(streams) if stream.retries]
    try:
        means = [outcome.mean_orbit for outcome in by_recursion(capacity, streams).streams]
    except UnstableError:
        means = [float(MAX_STATES)] * len(streams)
    orbits = {k: min(means[k], streams[k].sources or math.inf) for k in retrying}
    if math.prod(orbits.values()) >= MAX_STATES:
        raise too_many_states()
    return orbits


def _first_cut(stream: Stream, orbit: float) -> int:
    cut = truncation.window_around(orbit)[1]
    if stream.redial_again < 1:
        # Even if every attempt were refused, the orbit would be Poisson with this mean.
        most = stream.redial * stream.peak_rate / (stream.retrial_rate * (1 - stream.redial_again))
        cut = min(cut, int(most + 7.5 * math.sqrt(most)) + 8)
    return min(cut, stream.sources or cut)


def _guess(space: StateSpace, orbits: dict[int, float]) -> Floats:
    """Guess the law as the product form without redials, times a geometric law for each orbit."""
    loads = dict.fromkeys(space.kinds, 0.0)
    logs = np.zeros(space.size)
    for k, stream in enumerate(space.streams):
        for request in stream.requests if stream.peak_rate else ():
            loads[space.kind(k, request)] += request.share * stream.rate / stream.service_rate
        if stream.sources is not None:
            logs -= gammaln(space.callers(k) + space.orbit(k) + 1)
    for counts, load in zip(space.counts, loads.values(), strict=False):
        logs += counts * math.log(load) - gammaln(counts + 1)
    for k, mean in orbits.items():
        logs -= np.abs(space.orbit(k) - mean) / (1 + math.sqrt(mean))
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum())


def _stationary(space: StateSpace, guess: Floats) -> tuple[Floats, float]:
    if space.size == 1:
        return guess, 0.0
    inflow = space.inflow()
    outflow = inflow.sum(axis=0)
    if len(space.extents) <= 2 or space.size <= _WIDEST_CUT * max(space.extents):
        return _eliminated(inflow, outflow, int(guess.argmax())), 0.0
    calls, orbits = space.counts[: len(space.kinds)], space.counts[len(space.kinds) :]
    needs = sorted({request.units + request.guard for stream in space.streams for request in stream.requests})
    congestion = np.searchsorted(needs, space.free, side="right")
    strata = _numbered(np.vstack((congestion, orbits > 0)))
    lumps = [_coarse(calls), _coarse(np.vstack((space.free, orbits)))]
    rows = inflow.indptr.astype(np.uint32), inflow.indices.astype(np.uint32), inflow.data
    chain = multilevel.SparseChain(rows, outflow, strata, int(strata.max()) + 1)
    law, error = multilevel.stationary(chain, guess, lumps, (), 2.0)
    if not error < TOLERANCE:
        raise LimitError("the iteration on the whole chain did not converge: use --solver simulation.")
    return law, error


def _eliminated(inflow: sparse.csr_array, outflow: Floats, anchor: int) -> Floats:
    """Solve by sparse LU with one state grounded. That state must be a likely one, so a poor choice is made again."""
    for _ in range(3):
        ground = np.zeros(len(outflow))
        ground[anchor] = outflow.max()
        try:
            factors = multilevel.factored(outflow + ground, inflow)
        except RuntimeError:
            anchor = int(outflow.argmin())
            continue
        law = np.abs(factors.solve(ground))
        truncation.require_finite(law)
        if law.max() < 1e4 * law[anchor]:
            return np.asarray(law / law.sum())
        anchor = int(law.argmax())
    raise LimitError("the rates lie too far apart for double precision: use --solver simulation.")


def _numbered(coordinates: Ints) -> Ints:
    """Return each column's rank among the distinct columns."""
    codes = np.ravel_multi_index(tuple(coordinates), coordinates.max(axis=1) + 1)
    return np.asarray(np.unique(codes, return_inverse=True)[1])


def _coarse(coordinates: Ints) -> Ints:
    """Group neighboring states by halving the longest axis until the groups are few."""
    coordinates = coordinates.copy()
    while np.prod(extents := coordinates.max(axis=1) + 1.0) > _COARSE_STATES:
        coordinates[extents.argmax()] //= 2
    return _numbered(coordinates)


def _outcome(space: StateSpace, law: Floats, k: int) -> StreamOutcome:
    stream, refused = space.streams[k], space.refused(k)
    callers, waiting = law * space.callers(k), law * space.orbit(k)
    rate, blocking = stream.rate * callers.sum(), callers @ refused / callers.sum()
    lost = (1 - stream.redial) * blocking
    if stream.retries:
        lost += (1 - stream.redial_again) * stream.retrial_rate * (waiting @ refused) / rate
    attempts = stream.rate * callers + stream.retrial_rate * waiting
    held = sum(each.share * each.units * attempts[space.fits(each)].sum() for each in stream.requests)
    values = rate, min(float(blocking), 1.0), min(float(lost), 1.0), waiting.sum(), held / stream.service_rate
    return StreamOutcome(*map(float, values))
