"""Apply the stability criteria of Avrachenkov, Morozov, Nekrasova and Steyaert (2014).

Both need Poisson arrivals and exponential retrials. Below, a class has arrival rate a, retrial rate r and
handle time h.
"""

import math
from collections.abc import Sequence

import numpy as np

from dimension.models.multiclass import Multiclass
from dimension.solvers.multiclass.orbits import Boundary, OrbitDrift
from dimension.solvers.stability import CONJECTURED, FLOW_BALANCE, PROVED

# A system on the boundary, but for rounding, is unstable.
_ROUNDING = 1e-12


class OneClass:
    """Condition (5) asks for (a + r) P < r, where P is the loss of the facility when a + r is offered to it.

    P is Erlang's for any service law without waiting places, and that of the M/M/m/K queue with them.
    """

    tolerance = 1e-13
    text = (
        "The orbit is stable exactly if it retries faster than attempts fail while it is never empty: "
        "(arrival rate + retrial rate) x loss probability < retrial rate."
    )

    def _log_odds(self, model: Multiclass, retrial_rate: float) -> float:
        """Return log(P / (1 - P))."""
        entry = model.classes[0]
        busy = np.minimum(np.arange(model.servers + model.waiting_places, 0, -1), model.servers)
        below = np.cumsum(np.log(busy / ((entry.arrival_rate + retrial_rate) * entry.handle_time)))
        return -float(below.max() + np.log(np.exp(below - below.max()).sum()))

    def _slack_at(self, log_rate: float, model: Multiclass) -> float:
        return log_rate - math.log(model.classes[0].arrival_rate) - self._log_odds(model, math.exp(log_rate))

    def slack(self, model: Multiclass) -> float:
        return self._slack_at(math.log(model.classes[0].retrial_rate), model)

    def drifts(self, model: Multiclass) -> list[OrbitDrift]:
        entry, slack = model.classes[0], self.slack(model)
        if slack > _ROUNDING:
            return [OrbitDrift(True, 0.0, PROVED)]
        loss = math.exp(-np.logaddexp(0, -self._log_odds(model, entry.retrial_rate)))
        return [OrbitDrift(False, max(0.0, -entry.arrival_rate * loss * math.expm1(slack)), PROVED)]

    def boundaries(self, model: Multiclass, drifts: Sequence[OrbitDrift]) -> list[Boundary]:
        from scipy.optimize import brentq

        entry = model.classes[0]
        low = math.log(entry.arrival_rate) + self._log_odds(model, 0.0) - 1
        # The odds are at most (a + r) h / m, so the orbit keeps up at this rate.
        high = math.log(entry.arrival_rate / (1 - model.condition().utilization)) + 1
        root = brentq(self._slack_at, min(low, high - 1), high, args=(model,), xtol=self.tolerance)
        return [Boundary(entry.blocking_at(math.exp(root)))]


class OneServer:
    """Condition (21) asks for a p < r (1 - p) in every class, where p is the load. The paper proves it necessary.

    Where it fails, a class gets min(a, (a + r) x) through, x being the server's idle share of time. The
    work done must fill the rest, 1 - x = sum(h min(a, (a + r) x)), which fixes x and each orbit's growth.
    """

    tolerance = 1e-13
    text = (
        "Each orbit must send customers to the idle server faster than the busy server sends them back: "
        "arrival rate x load < retrial rate x (1 - load)."
    )

    def slack(self, model: Multiclass) -> float:
        return min(entry.margin(model.offered_load()) for entry in model.classes)

    def drifts(self, model: Multiclass) -> list[OrbitDrift]:
        idle = self._idle(model)
        basis = CONJECTURED if self.slack(model) > _ROUNDING else FLOW_BALANCE
        surpluses = [
            (entry.arrival_rate + entry.retrial_rate) * idle - entry.arrival_rate for entry in model.classes
        ]
        return [
            OrbitDrift(surplus > _ROUNDING * entry.arrival_rate, max(0.0, -surplus), basis)
            for entry, surplus in zip(model.classes, surpluses, strict=True)
        ]

    def _idle(self, model: Multiclass) -> float:
        """Return the server's idle share x. The work is concave in x, so x is the largest of its pieces' roots."""
        by_need = sorted(model.classes, key=lambda entry: entry.arrival_rate / entry.retrial_rate)
        loads = [entry.arrival_rate * entry.handle_time for entry in by_need]
        pressures = [(entry.arrival_rate + entry.retrial_rate) * entry.handle_time for entry in by_need]
        return max((1 - sum(loads[:k])) / (1 + sum(pressures[k:])) for k in range(len(loads) + 1))

    def boundaries(self, model: Multiclass, drifts: Sequence[OrbitDrift]) -> list[Boundary]:
        return [Boundary(model.offered_load())] * len(model.classes)


def criterion_for(model: Multiclass) -> OneClass | OneServer | None:
    unusual = {path.rpartition(".")[2] for path, law in model.laws().items() if not law.is_exponential}
    if unusual - {"service"} or (unusual and model.waiting_places):
        return None
    if len(model.classes) == 1:
        return OneClass()
    return OneServer() if model.servers == 1 and not model.waiting_places else None
