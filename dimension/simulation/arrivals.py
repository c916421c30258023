"""Make fresh arrivals a chunk at a time, from renewal streams or a batch Markovian process."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice

import numpy as np

from dimension.errors import LimitError
from dimension.markov.compiled import Floats, Ints, kernel
from dimension.models.laws import Law
from dimension.simulation import engine, primitives
from dimension.simulation.sampling import MAX_JUMPS, encoded, memory_of, substream

Chunk = tuple[Floats, Ints]
"""The moments of some arrivals, in order, and their tags (see `engine`)."""
CHUNK = 1 << 15
_MOST_KEPT = 32  # chunks, of half a megabyte each
_MAX_DRAWS_FACTOR = 30


class RenewalStream:
    """A renewal stream gives arrivals at rate one."""

    def __init__(self, table: Floats, seed: int) -> None:
        self.table, self.seed, self.drawn = table, seed, 0
        # A random start keeps regular streams from arriving in step.
        self.last = -(seed % 1_000_003) / 1_000_003 if table[0] == primitives.DETERMINISTIC else 0.0
        self.pending = np.empty(0)

    def until(self, horizon: float) -> Floats:
        """Return the arrivals since the last call, up to `horizon`."""
        parts, most = [self.pending], self.drawn + _MAX_DRAWS_FACTOR * max(horizon - self.last, CHUNK)
        while self.last <= horizon:
            if self.drawn > most:
                raise LimitError(
                    "the law of the time between arrivals owes its mean to gaps too rare to simulate: "
                    "give it a lighter tail."
                )
            gaps = np.empty(int(1.02 * (horizon - self.last)) + 32 * len(parts))
            primitives.fill(self.table, self.seed, self.drawn, gaps)
            self.drawn += len(gaps)
            gaps[0] += self.last
            parts.append(np.cumsum(gaps, out=gaps))
            self.last = gaps[-1]
        times = np.concatenate(parts)
        cut = times.searchsorted(horizon)
        self.pending = times[cut:]
        return times[:cut]


def merged(times: Sequence[Floats], tags: Sequence[int]) -> Chunk:
    if len(times) == 1:
        return times[0], np.full(len(times[0]), tags[0])
    together = np.concatenate(times)
    order = np.argsort(together, kind="stable")
    return together[order], np.repeat(tags, [len(part) for part in times])[order]


@dataclass(frozen=True)
class Renewals:
    """Each class arrives in an independent renewal stream."""

    rates: tuple[float, ...]
    laws: tuple[Law | None, ...]

    @property
    def rate(self) -> float:
        return sum(self.rates)

    @property
    def memory(self) -> float:
        """Return the time that the arrivals take to forget their past."""
        return max(
            memory_of(law) / rate if law and law.scv > 1 and rate else 0.0
            for rate, law in zip(self.rates, self.laws, strict=True)
        )

    @cached_property
    def tables(self) -> list[Floats]:
        return [np.array(encoded(law), dtype=float) for law in self.laws]

    @cached_property
    def tags(self) -> list[int]:
        """An arrival starts the process afresh if every other stream is Poisson."""
        non_poisson = {k for k, table in enumerate(self.tables) if table[0] != primitives.EXPONENTIAL}
        marks = [engine.ENDS_BATCH + engine.RENEWS * (non_poisson <= {k}) for k in range(len(self.rates))]
        return [k * engine.CLASS_STEP + mark for k, mark in enumerate(marks)]

    def repeated_chunks(self, seed: int) -> Iterator[Chunk]:
        """Yield the same as `chunks`. The first few are kept, as a search makes many short runs from one seed."""
        kept = _kept_chunks(self, seed)
        yield from (known := [kept[k] for k in range(len(kept))])
        for k, chunk in enumerate(islice(self.chunks(seed), len(known), None), len(known)):
            yield kept.setdefault(k, chunk) if k < _MOST_KEPT else chunk

    def chunks(self, seed: int) -> Iterator[Chunk]:
        live = [k for k, rate in enumerate(self.rates) if rate]
        streams = [(RenewalStream(self.tables[k], substream(seed, k)), self.rates[k]) for k in live]
        horizon = 0.0
        while True:
            horizon += CHUNK / self.rate
            times = [stream.until(horizon * rate) / rate for stream, rate in streams]
            if any(map(len, times)):
                yield merged(times, [self.tags[k] for k in live])
            else:
                horizon = min(stream.pending[0] / rate for stream, rate in streams)


@lru_cache(maxsize=2)
def _kept_chunks(arrivals: Renewals, seed: int) -> dict[int, Chunk]:
    return {}


@kernel
def _walk(cumulative: Floats, moves: Ints, uniforms: Floats, phase: int, before: Ints, sizes: Ints) -> int:
    """Follow the jump chain of a BMAP (Lucantoni, 1991) by inversion, and return the last phase.

    From phase i, the move (batch size s, next phase j) has probability D_s[i, j] / -D_0[i, i].
    `moves` (m, 2) lists the pairs (s, j), and `cumulative` (phases, m) sums their probabilities along each row.
    `uniforms` (n,) are uniforms; `before` (n,) and `sizes` (n,) receive each jump's phase and batch size.
    """
    for k in range(len(uniforms)):
        low, high = 0, cumulative.shape[1] - 1
        while low < high:
            middle = (low + high) >> 1
            if cumulative[phase, middle] <= uniforms[k]:
                low = middle + 1
            else:
                high = middle
        before[k], sizes[k], phase = phase, moves[low, 0], moves[low, 1]
    return phase


@dataclass(frozen=True)
class Markovian:
    """Batches of size k come with the transitions in matrix k (Lucantoni's D0, D1, ...)."""

    matrices: Floats

    @cached_property
    def shares(self) -> Floats:
        equations = self.matrices.sum(axis=0).T
        equations[-1] = 1.0
        return np.asarray(np.linalg.solve(equations, np.eye(len(equations))[-1]), dtype=float)

    @cached_property
    def rate(self) -> float:
        return float(np.arange(len(self.matrices)) @ self.matrices.sum(axis=2) @ self.shares)

    @property
    def memory(self) -> float:
        """Return the relaxation time of the phases."""
        decays = np.sort(-np.linalg.eigvals(self.matrices.sum(axis=0)).real)
        return float(1 / max(decays[1], 1e-300)) if len(decays) > 1 else 0.0

    def chunks(self, seed: int) -> Iterator[Chunk]:
        leaving = -np.diag(self.matrices[0])
        if (jumps := self.shares @ leaving / self.rate) > MAX_JUMPS:
            raise LimitError(
                f"the arrivals change phase {jumps:.3g} times for each customer, past the simulator's limit "
                f"of {MAX_JUMPS:,}: at such a speed they are Poisson, so use their mean rate."
            )
        moves = np.ascontiguousarray(np.argwhere((self.matrices > 0).any(axis=1)))
        cumulative = np.cumsum(np.maximum(self.matrices[moves[:, 0], :, moves[:, 1]].T, 0), axis=1)
        cumulative = np.ascontiguousarray(cumulative / cumulative[:, -1:])
        home = int(np.argmax(self.shares * self.matrices[1:].sum(axis=(0, 2))))
        random, phase, now = np.random.default_rng(seed), home, 0.0
        steps = int(CHUNK * min(1.0, jumps))
        before, sizes = np.empty(steps, np.int64), np.empty(steps, np.int64)
        while True:
            phase = _walk(cumulative, moves, random.random(steps), phase, before, sizes)
            times = now + np.cumsum(random.standard_exponential(steps) / leaving[before])
            now, ends = times[-1], np.cumsum(sizes)
            tags = np.zeros(ends[-1], np.int64)
            tags[ends[sizes > 0] - 1] += engine.ENDS_BATCH
            tags[(ends - sizes)[(sizes > 0) & (before == home)]] += engine.RENEWS
            if len(tags):
                yield np.repeat(times, sizes), tags
