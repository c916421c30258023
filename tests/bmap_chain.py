"""The bmap model written out state by state, sharing nothing with its solver; and the paper's data."""

from collections import Counter
from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from dimension.models.bmap import Bmap

PAPER_ARRIVALS = {
    "d0": [[-1.3526, 0], [0, -0.04391]],
    "d1": [[1.3436, 0.009], [0.02446, 0.01945]],
    "batch": {"ratio": 0.8, "max": 3},
}
MILD = {"initial": [0.4, 0.6], "matrix": [[-10, 0], [0, -20]]}
VARIED = {"initial": [0.05, 0.95], "matrix": [[-0.88607, 0], [0, -70.00013]]}
STIFF = {"initial": [0.98, 0.02], "matrix": [[-142870, 0], [0, -0.2857]]}
ERLANG = {"initial": [1, 0], "matrix": [[-28.57, 28.57], [0, -28.57]]}
EXPERIMENT_1B = {
    "servers": 5,
    "arrivals": PAPER_ARRIVALS,
    "service": {"initial": [1, 0], "matrix": [[-10, 10], [0, -10]]},
    "retrial": VARIED,
    "load": 0.8,
}


def paper(**changes):
    return Bmap(**EXPERIMENT_1B | changes)


def _shifted(counts, phase, step):
    return (*counts[:phase], counts[phase] + step, *counts[phase + 1 :])


class _Phases:
    def __init__(self, law, rate):
        self.initial = law.initial if law else (1.0,)
        self.matrix = (np.array(law.matrix if law else [[-1.0]]) * rate).tolist()
        self.empty = (0,) * len(self.initial)
        self.joined = cache(self._joined)

    def _joined(self, counts, newcomers):
        if not newcomers:
            return [(counts, 1.0)]
        found = Counter()
        for fewer, chance in self.joined(counts, newcomers - 1):
            for phase, share in enumerate(self.initial):
                if share:
                    found[_shifted(fewer, phase, 1)] += chance * share
        return list(found.items())

    def events(self, counts):
        """The count afterwards, the rate, and whether a customer's time ended."""
        for phase, row in enumerate(self.matrix):
            if counts[phase]:
                fewer = _shifted(counts, phase, -1)
                yield fewer, -counts[phase] * sum(row), True
                for other, rate in enumerate(row):
                    if rate > 0:
                        yield _shifted(fewer, other, 1), counts[phase] * rate, False


class FullChain:
    """A state is (orbit size, its counts by phase or None above K, busy counts, arrival phase)."""

    def __init__(self, model, top):
        self.model, self.top, self.arrivals = model, top, model.scaled_arrivals()
        self.service = _Phases(model.service, model.service_rate)
        self.retrial = _Phases(model.retrial, model.retrial_rate)
        self.states = [(0, self.retrial.empty, self.service.empty, 0)]
        place, entries = {self.states[0]: 0}, []
        for source, state in enumerate(self.states):
            for target, rate in (*self._arrivals(*state), *self._services(*state), *self._retrials(*state)):
                if rate > 1e-14 and target != state:
                    if target not in place:
                        place[target] = len(self.states)
                        self.states.append(target)
                    entries += [(place[target], source, rate), (source, source, -rate)]
        rows, columns, rates = zip(*entries, strict=True)
        self.balance = sparse.csc_array((rates, (rows, columns)))

    def _arrivals(self, size, orbit, busy, phase):
        for batch, block in enumerate(self.arrivals):
            admitted = min(batch, self.model.servers - sum(busy))
            grown = min(size + batch - admitted, self.top)
            orbits = (
                self.retrial.joined(orbit, grown - size) if grown <= self.model.threshold else [(None, 1)]
            )
            for other, rate in enumerate(block[phase]):
                for started, chance in self.service.joined(busy, admitted):
                    for joined, share in orbits:
                        yield (grown, joined, started, other), rate * chance * share

    def _services(self, size, orbit, busy, phase):
        for after, rate, _ in self.service.events(busy):
            yield (size, orbit, after, phase), rate

    def _retrials(self, size, orbit, busy, phase):
        free = sum(busy) < self.model.servers
        if orbit is None:
            back = size - 1 == self.model.threshold
            drawn = self.retrial.joined(self.retrial.empty, size - 1) if back else [(None, 1)]
            events = [
                (after, size * self.model.retrial_rate * chance, True) for after, chance in drawn if free
            ]
        else:
            events = self.retrial.events(orbit)
        for after, rate, ended in events:
            if ended and free:
                for started, chance in self.service.joined(busy, 1):
                    yield (size - 1, after, started, phase), rate * chance
            else:
                for again, chance in self.retrial.joined(after, int(ended)):
                    yield (size, again, busy, phase), rate * chance

    def solve(self):
        """The chances by [orbit size, busy servers, arrival phase]."""
        rest = spsolve(self.balance[1:, 1:], -self.balance[1:, [0]].toarray().ravel())
        law = np.zeros((self.top + 1, self.model.servers + 1, len(self.arrivals[0])))
        places = np.array([(size, sum(busy), phase) for size, _, busy, phase in self.states])
        np.add.at(law, tuple(places.T), [1.0, *rest])
        return law / law.sum()
