"""Find the measures of each class in the priority case (section 5.5 of Artalejo, Rajagopalan and Sivasamy).

The state does not say who is in the orbit, which priority customers also join when the facility is full.
But all who are there retry alike, so one of them can be followed: their chain is the system's, and ends
with chance 1/j whenever someone leaves the orbit. Little's law turns their mean stay into each class's orbit.
"""

from dataclasses import replace

import numpy as np

from dimension.markov import TOLERANCE
from dimension.markov.compiled import Floats
from dimension.models.finite import Finite
from dimension.models.finite_grid import StateGrid, links, moves
from dimension.solvers.finite.passage import earned_until_end


def _on_joining(grid: StateGrid) -> tuple[Floats, Floats]:
    """Return the mean stay and the chance of giving up of one who joins the orbit from (i, j), j below the cap."""
    shape = grid.reachable.shape
    i, j = np.arange(shape[0])[:, None], np.arange(shape[1])
    stay, gives_up = np.zeros(shape), np.zeros(shape)
    if (held := grid.reachable & (j > 0)).any():
        own, jumps = 1 / np.maximum(j, 1), moves(grid)
        numbers = np.flatnonzero(held)
        others = links(replace(grid, retrial=grid.retrial * (1 - own)))[numbers][:, numbers]
        chain = others, (i + j)[held], ((jumps[1, -1] + jumps[0, -1]) * own)[held]
        stay[held] = earned_until_end(*chain, np.ones(len(numbers)))
        if grid.give_up:
            gives_up[held] = earned_until_end(*chain, (jumps[0, -1] * own)[held])
    return stay[:, 1:], gives_up[:, 1:]


def class_measures(model: Finite, grid: StateGrid, law: Floats) -> dict[str, float]:
    """Return each class's measures by their keys, without those that are infinite or too large to compute."""
    stay, gives_up = _on_joining(grid)
    top, at = len(law) - 1, law.sum(axis=1)
    arrival, service, share = grid.arrival[0, 0], grid.service[1, 0], model.priority_share or 0.0
    found: dict[str, float] = {}
    # Arrivals see time averages. Those of a class are refused from this i on.
    for part, rate, refused in zip(
        model.parts(), (arrival * share, arrival * (1 - share)), (top, 1), strict=True
    ):
        joining = law[refused:, :-1]
        with np.errstate(all="ignore"):
            in_orbit, quitting = (np.sum(joining * x[refused:], where=joining > 0) for x in (stay, gives_up))
            in_queue = at[:refused] @ np.arange(refused) / service
            staying = at[:refused].sum() + joining.sum()
            own = {
                "blocking": min(at[refused:].sum(), 1.0),
                "mean_wait": (in_queue + in_orbit) / staying,
                "lost": min(law[refused:, -1].sum() + quitting, 1.0),
                "mean_orbit": rate * in_orbit,
                "mean_in_facility": rate * (in_queue + (staying - quitting) / service),
                "throughput": rate * (staying - quitting),
            }
        found |= {part.key(name): float(value) for name, value in own.items()}
    orbits = [found[part.key("mean_orbit")] for part in model.parts()]
    if not np.isclose(sum(orbits), law.sum(axis=0) @ np.arange(law.shape[1]), TOLERANCE, 1e-290):
        # Some stay in the orbit for ever, or for so long that the flow into it underflows.
        found |= {part.key(name): np.nan for part in model.parts() for name in ("mean_wait", "mean_orbit")}
    return {key: value for key, value in found.items() if np.isfinite(value)}
