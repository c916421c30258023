"""Run the multiclass model on the pool's event engine."""

from collections.abc import Sequence

import numpy as np

from dimension.markov.compiled import Floats
from dimension.models.laws import Law
from dimension.models.multiclass import Multiclass
from dimension.simulation import records
from dimension.simulation.arrivals import Renewals
from dimension.simulation.base import SimulatedSystem
from dimension.simulation.estimates import Statistic, ratio, share
from dimension.simulation.run import PoolLayout, PoolRun, Totals
from dimension.simulation.sampling import joined, memory_of, substream
from dimension.simulation.systems import plain_period


def _drift(classes: Sequence[int]) -> Statistic:
    def formula(totals: Totals) -> Floats:
        change = sum(totals[f"fresh_blocked_{k}"] - totals[f"released_{k}"] for k in classes)
        return np.asarray(change / totals["time"])

    return Statistic(formula, signed=True)


def multiclass(model: Multiclass, saturated: Sequence[int] = ()) -> SimulatedSystem:
    """The orbits in `saturated` never empty."""
    groups = range(len(model.classes))
    laws: list[Law | None] = [law for entry in model.classes for law in (entry.service, None, entry.retrial)]
    table, offsets = joined(laws)
    classes = [
        (entry.handle_time, entry.redial_time, 0, *offsets[3 * k : 3 * k + 3], 0, 0, 0, 0)
        for k, entry in enumerate(model.classes)
    ]
    period = plain_period(servers=model.servers, open=model.servers, places=model.waiting_places)
    layout = PoolLayout(
        np.array([period], records.PERIOD), np.array(classes, records.CLASS), table, pooled_orbits=True
    )
    arrivals = Renewals(
        *zip(*((entry.arrival_rate, entry.interarrival) for entry in model.classes), strict=True)
    )

    def start(seed: int) -> PoolRun:
        run = PoolRun(layout, arrivals.chunks(substream(seed, 0)), seed)
        for group in saturated:
            run.saturate(group)
        return run

    statistics = {
        "occupancy": share("busy", "capacity"),
        "blocking": share("fresh_blocked", "fresh"),
        "mean_orbit": ratio("orbit", "time"),
        "growth": _drift(groups),
    }
    statistics |= {f"blocking_{k}": share(f"fresh_blocked_{k}", f"fresh_{k}") for k in groups}
    statistics |= {f"mean_orbit_{k}": ratio(f"orbit_{k}", "time") for k in groups}
    statistics |= {f"growth_{k}": _drift([k]) for k in groups}
    longest = max(arrivals.memory, *(entry.handle_time * memory_of(entry.service) for entry in model.classes))
    return SimulatedSystem(
        start, statistics, max(1.0, arrivals.rate * longest), model.labels(), may_grow=True
    )
