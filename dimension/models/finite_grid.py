"""Work out a finite model's rates and chances for every state."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dimension.errors import InputError
from dimension.models.finite import CHOICES, RATES, Finite
from dimension.models.refusals import refusal
from dimension.models.units import LARGEST

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Floats = NDArray[np.float64]

# Cutting a geometric tail at N lowers its mean by a share of about N times the chance of N.
_CAP_SHOWS = 1e-3


@dataclass(frozen=True)
class StateGrid:
    """The grid holds rates and chances by (i, j). Rates are zero in states that cannot be reached from empty."""

    arrival: Floats
    service: Floats
    retrial: Floats
    join: Floats
    to_orbit: Floats
    retry_join: Floats
    give_up: float
    reachable: NDArray[np.bool_]


def _named_case(model: Finite, i: Floats, j: Floats) -> dict[str, Floats]:
    """Return what a special case sets, as in the paper's Section 5. Choices that the user gave still win."""
    arrival, service, retrial = (
        np.array(rate) for rate in (model.arrival_rate, model.service_rate, model.retrial_rate)
    )
    values = {
        "arrival_rate": arrival * (1 if model.sources is None else np.maximum(model.sources - i - j, 0)),
        "service_rate": service * np.minimum(i, model.servers or 1),
        "retrial_rate": retrial * j + (model.constant_retrial_rate or 0.0),
    }
    idle = i < (model.servers or 1)
    if model.case == "priority":
        values |= {"join": np.where(idle, 1.0, model.priority_share or 0.0), "retry_join": idle * 1.0}
    return values


def _values(model: Finite, name: str, names: dict[str, Any]) -> Floats | None:
    given, shape = getattr(model, name), names["i"].shape
    if given is None:
        return None
    if isinstance(given, str):
        given = model.formula(name)(names)
    elif isinstance(given, tuple):
        if name in ("join", "retry_join") and len(given) == shape[0] - 1:
            given = (*given, 0.0)
        if len(given) != shape[0] or (name in RATES and any(len(row) != shape[1] for row in given)):
            wanted = f"{shape[0]} rows of {shape[1]}" if name in RATES else shape[0]
            raise refusal(name, f"has the wrong length: give {wanted} entries, counting from i = 0.")
        if name in ("join", "retry_join") and given[-1]:
            raise refusal(name, f"is {given[-1]:g} at i={shape[0] - 1}, where the facility is full: give 0.")
        given = np.reshape(given, (shape[0], -1))
    return np.array(np.broadcast_to(given, shape), dtype=float)


def _choices(model: Finite, preset: dict[str, Floats], names: dict[str, Any]) -> dict[str, Floats]:
    shape = names["i"].shape
    join, to_orbit, retry_join = (_values(model, name, names) for name in CHOICES)
    join = preset.get("join", np.ones(shape)) if join is None else join
    retry_join = preset.get("retry_join", np.ones(shape)) if retry_join is None else retry_join
    if model.case == "balking" and to_orbit is not None:
        idle = names["i"] < model.servers
        join[idle], to_orbit[idle] = 1.0, 0.0
    join[-1] = retry_join[-1] = retry_join[:, 0] = 0.0
    return {"join": join, "to_orbit": 1 - join if to_orbit is None else to_orbit, "retry_join": retry_join}


def _unsound(name: str, value: float, i: int, j: int) -> InputError:
    fault = f"is {value:.10g}" if np.isfinite(value) else "divides by zero, overflows or is undefined"
    rule = f"it must be from 0 to {LARGEST:g}" if name in RATES else "a chance must lie between 0 and 1"
    return InputError(
        f"{name} {fault} in state i={i}, j={j}: {rule} in every state that can be reached.",
        field=name.split()[-1],
    )


def moves(grid: StateGrid) -> dict[tuple[int, int], Floats]:
    """Return the rate of each step (change in i, change in j) from every state."""
    orbiting = grid.arrival * grid.to_orbit
    orbiting[:, -1] = 0.0
    leaving = np.zeros_like(grid.retrial)
    leaving[-1] = grid.retrial[-1] * grid.give_up
    return {
        (1, 0): grid.arrival * grid.join,
        (0, 1): orbiting,
        (-1, 0): grid.service,
        (1, -1): grid.retrial * grid.retry_join,
        (0, -1): leaving,
    }


def links(grid: StateGrid) -> "csr_array[np.float64]":
    """Return the sparse matrix of rates between states, numbered row by row."""
    from scipy.sparse import coo_array

    width, size = grid.arrival.shape[1], grid.arrival.size
    sources, targets, rates = [], [], []
    for (di, dj), rate in moves(grid).items():
        source = np.flatnonzero(rate > 0)
        sources.append(source)
        targets.append(source + di * width + dj)
        rates.append(rate.ravel()[source])
    places = (np.concatenate(sources), np.concatenate(targets))
    return coo_array((np.concatenate(rates), places), shape=(size, size)).tocsr()


def grid_of(model: Finite) -> StateGrid:
    from scipy.sparse.csgraph import breadth_first_order

    capacity, orbit_capacity = model.shape()
    shape = (capacity + 1, orbit_capacity + 1)
    i, j = np.indices(shape, dtype=float)
    names = {"capacity": capacity, "orbit_capacity": orbit_capacity, **(model.parameters or {})}
    names |= {"i": i, "j": j}
    preset = _named_case(model, i, j) if model.case else {}
    tables = {
        name: np.array(np.broadcast_to(preset[name], shape))
        if preset
        else np.asarray(_values(model, name, names))
        for name in RATES
    }
    tables["service_rate"][0] = tables["retrial_rate"][:, 0] = 0.0
    tables |= _choices(model, preset, names)
    with np.errstate(all="ignore"):
        tables["join + to_orbit"] = tables["join"] + tables["to_orbit"]
    sound = {
        name: (table >= 0) & (table <= (LARGEST if name in RATES else 1 + 1e-9))
        for name, table in tables.items()
    }
    arrival, service, retrial, join, to_orbit, retry_join = (
        np.where(sound[name], tables[name], 0.0) for name in (*RATES, *CHOICES)
    )
    reachable = np.zeros(shape, dtype=bool)
    grid = StateGrid(arrival, service, retrial, join, to_orbit, retry_join, model.give_up or 0.0, reachable)
    reachable.flat[breadth_first_order(links(grid), 0, return_predecessors=False)] = True
    for name, table in tables.items():
        if len(wrong := np.argwhere(reachable & ~sound[name])):
            at_i, at_j = wrong[0]
            raise _unsound(name, table[at_i, at_j], at_i, at_j)
    for rate in (arrival, service, retrial):
        rate[~reachable] = 0.0
    return grid


def cap_notes(orbit_capacity: int, full: float, turned_away: float) -> list[str]:
    """Say so if the orbit's cap shapes the figures. A system with no orbit at all is a plain loss system.

    `full` is the share of the time that the orbit is full, and `turned_away` the share of arrivals lost to that.
    """
    if not turned_away or orbit_capacity * max(full, turned_away) < _CAP_SHOWS:
        return []
    return [
        f"The orbit is full {100 * full:.3g}% of the time and turns away {100 * turned_away:.3g}% of arrivals, "
        f"so the figures depend on orbit_capacity ({orbit_capacity:,}). Unless that limit is real, raise it "
        "until they settle. If they never do, the system is overloaded: serve or retry faster."
    ]
