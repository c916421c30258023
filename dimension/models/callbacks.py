"""Find when a center's callbacks pile up."""

import math
from typing import NamedTuple

WITHOUT_CALLBACKS, WITHOUT_CALLBACKS_LABEL = "without_callbacks", "Without callbacks"
"""The key and the label of the baseline that shows what callbacks save."""
_NEGLIGIBLE = 1e-18


class BusyQueue(NamedTuple):
    """These are the rates while every agent is busy. The live queue is then a birth-death chain of its own."""

    capacity: float
    """The rate at which calls end."""
    hang_up: float
    places: float
    callback: float
    callback_queue: int

    def flows(self, attempts: float) -> tuple[float, float]:
        """Return the callbacks taken over those that agents can make, and the rate of failed attempts.

        An agent rings back only when the live queue is empty.
        """
        joining, first = attempts * (1 - self.callback), min(self.callback_queue, self.places + 1)
        if not self.hang_up and self.places == math.inf:
            if joining >= self.capacity:
                return joining / self.capacity + attempts * self.callback / self.capacity, 0.0
            reached = math.exp(min(first * math.log(attempts / self.capacity), 500))
            return reached * attempts * self.callback / (self.capacity - joining), 0.0
        # The weights are rescaled as they grow, `empty` being that of an empty queue.
        waiting, weight, empty, total, offered, failing = 0, 1.0, 1.0, 0.0, 0.0, 0.0
        while True:
            inflow = joining if waiting >= first else attempts
            total, offered = total + weight, offered + weight * (waiting >= first)
            failing += weight * (waiting * self.hang_up + inflow * (waiting == self.places))
            waiting += 1
            weight *= inflow / (self.capacity + waiting * self.hang_up)
            if waiting > self.places or weight <= _NEGLIGIBLE * total or (offered and empty < 1e-200):
                load = offered * attempts * self.callback / self.capacity / max(empty, 1e-200)
                return load, failing / total
            if weight > 1e50:
                weight, empty, total, offered, failing = (
                    each / weight for each in (weight, empty, total, offered, failing)
                )

    def utilization(self, attempts: float, redial: float) -> float:
        """Return the load on the callbacks, with any redials taken for a Poisson stream."""
        if not (attempts and self.capacity):
            return attempts and math.inf
        total = attempts
        for _ in range(200):
            load, failing = self.flows(total)
            earlier, total = total, attempts + redial * failing
            if total - earlier <= 1e-6 * total or load > 10:
                break
        return load
