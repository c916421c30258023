"""Declare a multiclass system of one or two classes as a chain, and solve it if that is cheap."""

import math
from collections.abc import Mapping

from dimension.errors import DimensionError
from dimension.models.chain.model import Chain
from dimension.models.multiclass import Multiclass
from dimension.solvers.base import Solution

_MOST_FOR_ONE, _MOST_FOR_TWO = 1_000_000, 100_000
# An orbit's law falls by about its margin a level, and is negligible after falling this far, in logarithms.
_DEPTH = 24


def as_chain(model: Multiclass) -> Chain | None:
    """Return None if the laws are not exponential, or the order of the classes in a queue would matter."""
    rates = list(dict.fromkeys(entry.service_rate for entry in model.classes))
    unusual = any(not law.is_exponential for law in model.laws().values())
    if unusual or len(model.classes) > 2 or (rates[1:] and model.waiting_places):
        return None
    room, inside = model.servers + model.waiting_places, [f"inside_{k}" for k in range(len(rates))]
    orbits, free = [f"orbit_{k}" for k in range(len(model.classes))], f"{' + '.join(inside)} < {room}"
    events: list[Mapping[str, object]] = [
        {"rate": f"{rate!r} * min({name}, {model.servers})", "change": {name: -1}}
        for name, rate in zip(inside, rates, strict=True)
    ]
    measures = {"blocking": f"mean(not {free})", "mean_orbit": f"mean({' + '.join(orbits)})"}
    for k, (orbit, entry) in enumerate(zip(orbits, model.classes, strict=True)):
        enters = {inside[rates.index(entry.service_rate)]: 1}
        events += [
            {"when": free, "rate": entry.arrival_rate, "change": enters},
            {"when": f"not {free}", "rate": entry.arrival_rate, "change": {orbit: 1}},
            {"when": f"{free} and {orbit} > 0", "rate": entry.retrial_rate, "change": {**enters, orbit: -1}},
        ]
        measures |= {f"blocking_{k}": "blocking", f"mean_orbit_{k}": f"mean({orbit})"}
    state = {**dict.fromkeys(inside, room), **dict.fromkeys(orbits, "unlimited")}
    return Chain(state=state, events=events, measures=measures)


def solve_as_chain(model: Multiclass, margins: Mapping[str, float]) -> Solution | None:
    from dimension.solvers.chain.solver import ChainSolver

    if (chain := as_chain(model)) is None:
        return None
    sides = [bound + 1.0 for bound in chain.state_limits()[0] if bound]
    sides += [_DEPTH / max(margins[f"margin_{k}"], 1e-9) for k in range(len(model.classes))]
    if model.classes[1:] and math.prod(sides) > _MOST_FOR_TWO:
        return None
    try:
        return ChainSolver(_MOST_FOR_TWO if model.classes[1:] else _MOST_FOR_ONE).solve(chain)
    except DimensionError:
        return None
