"""Simulate a sample path of the finite model, jump by jump.

Each stay counts for its mean length in place of a random one, which leaves every long-run average and
mean passage time as it is, and narrows their intervals (Fox and Glynn's discrete-time conversion).
"""

from collections.abc import Callable

import numpy as np

from dimension.errors import NoAnswerError
from dimension.markov.compiled import Floats, kernel
from dimension.markov.state_graph import StateGraph
from dimension.models.finite_grid import StateGrid, links
from dimension.simulation.records import Records, record
from dimension.simulation.run import UNLIMITED, EngineRun, OverrunError, Totals, as_totals

_CELL = record("arrival service retrial join to_orbit retry_join give_up")
_STATE = record("now since", "i j used events customers was_full priority_orbit ordinary_served")
_TALLY = record(
    "time in_facility orbit fresh fresh_blocked lost served regenerations idle_arrivals "
    "filling fillings emptying emptyings orbit_full turned_away"
)
_CLASS_TALLY = record("fresh fresh_blocked turned_away gave_up served orbit queue serving")
_PRIORITY, _ORDINARY = range(2)
_JUMPS = 1 << 16
_DONE, _REGENERATED, _SPENT = range(3)


@kernel
def _follow_classes(
    cells: Records, states: Records, classes: Records, share: float, pick: float, i: int, j: int
) -> None:
    """Tally by class the stay that ends in a jump to (i, j), in the priority case. `pick` chose the jump.

    Only priority customers queue, so it is enough to know their number in the orbit and who is being served.
    """
    state = states[0]
    cell = cells[state.i, state.j]
    stay = 1 / (cell.arrival + cell.service + cell.retrial)
    classes[_PRIORITY].orbit += state.priority_orbit * stay
    classes[_ORDINARY].orbit += (state.j - state.priority_orbit) * stay
    if state.i:
        classes[_PRIORITY].queue += (state.i - 1) * stay
        classes[state.ordinary_served].serving += stay
    if pick < cell.arrival:
        who = _PRIORITY if pick < cell.arrival * share else _ORDINARY
        classes[who].fresh += 1
        classes[who].fresh_blocked += i == state.i
        classes[who].turned_away += i == state.i and j == state.j
    elif i < state.i:
        who = _PRIORITY
        classes[state.ordinary_served].served += 1
    elif j < state.j:
        leaving = cell.retrial * (cell.retry_join if i > state.i else cell.give_up)
        place = (pick - cell.arrival - cell.service) / leaving * state.j
        who = _PRIORITY if min(place, state.j - 1) < state.priority_orbit else _ORDINARY
        classes[who].gave_up += i == state.i
    else:
        return
    if who == _PRIORITY:
        state.priority_orbit += j - state.j
    if i < state.i or not state.i:
        state.ordinary_served = who


@kernel
def _jump(
    cells: Records,
    states: Records,
    tallies: Records,
    classes: Records,
    share: float,
    uniforms: Floats,
    stop: int,
    pause: bool,
) -> int:
    """Follow the jump chain until `stop` customers have come or the random numbers are used up.

    In state (i, j), with i in the facility and j in the orbit, the stay counts for 1 / q, where
    q = arrival + service + retrial, and each of the three events comes next with probability rate / q.
    `cells` (capacity + 1, orbit capacity + 1) holds the rates, `states` and `tallies` one record each, and
    `uniforms` (n,) the uniforms. With `pause`, it also returns on reaching the empty state.
    `classes` has a record for each class of the priority case, whose first is `share` of the arrivals, or none.
    """
    state, tally = states[0], tallies[0]
    top_i, top_j = cells.shape[0] - 1, cells.shape[1] - 1
    while state.used < len(uniforms):
        i, j, cell = state.i, state.j, cells[state.i, state.j]
        if state.customers >= stop:
            return _DONE
        if i + j == 0:
            if pause:
                return _REGENERATED
            tally.regenerations += 1
        total = cell.arrival + cell.service + cell.retrial
        state.now += 1 / total
        tally.time += 1 / total
        tally.in_facility += i / total
        tally.orbit += j / total
        tally.orbit_full += (j == top_j) / total
        pick = uniforms[state.used] * total
        state.used += 1
        state.events += 1
        if pick < cell.arrival:
            state.customers += 1
            tally.fresh += 1
            if pick < cell.arrival * cell.join:
                i += 1
            else:
                tally.fresh_blocked += 1
                orbits = pick < cell.arrival * (cell.join + cell.to_orbit)
                if orbits and j < top_j:
                    j += 1
                else:
                    tally.lost += 1
                    tally.turned_away += orbits
        elif pick < cell.arrival + cell.service:
            i -= 1
            tally.served += 1
        elif pick < cell.arrival + cell.service + cell.retrial * cell.retry_join:
            i, j = i + 1, j - 1
        elif i == top_i and pick < cell.arrival + cell.service + cell.retrial * cell.give_up:
            j -= 1
            tally.lost += 1
        if len(classes):
            _follow_classes(cells, states, classes, share, pick, i, j)
        state.i, state.j = i, j
        if state.was_full and i + j == 0:
            tally.emptying += state.now - state.since
            tally.emptyings += 1
            state.since, state.was_full = state.now, 0
        elif not state.was_full and i + j == top_i + top_j:
            tally.filling += state.now - state.since
            tally.fillings += 1
            state.since, state.was_full = state.now, 1
    return _SPENT


def cells_of(grid: StateGrid) -> Records:
    """Return the grid as the kernel reads it. Time averages need a single closed class of states, with arrivals."""
    states = np.indices(grid.arrival.shape).reshape(2, -1).T
    graph = StateGraph.of(states, links(grid)).among(grid.reachable.ravel())
    settled = graph.states[graph.classes == (closed := graph.closed())[0]]
    if len(closed) > 1 or not grid.arrival[tuple(settled.T)].any():
        i, j = settled[0]
        raise NoAnswerError(
            f"the system may settle for good at i={i}, j={j}, so one long run cannot stand for it: "
            "give a rate above zero that leads out of that state."
        )
    cells = np.zeros(grid.arrival.shape, _CELL)
    for name in _CELL.names or ():
        cells[name] = getattr(grid, name)
    return cells


class ChainRun(EngineRun):
    def __init__(self, cells: Records, priority_share: float | None, seed: int) -> None:
        """With `priority_share` it also keeps sums by class. Those of class k end in _k."""
        self.share = priority_share or 0.0
        self.classes = np.zeros(0 if priority_share is None else 2, _CLASS_TALLY)
        self.cells, self.random = cells, np.random.default_rng(seed)
        self.states, self.tallies = np.zeros(1, _STATE), np.zeros(1, _TALLY)
        self.state, self.uniforms = self.states[0], self.random.random(_JUMPS)
        self.max_events = UNLIMITED
        self.report: Callable[[float], None] = lambda customers: None

    def orbits(self) -> list[int]:
        return [int(self.states["j"][0])]

    def advance(self, customers: int, pause_at: int = 0) -> bool:
        state = self.state
        stop = int(state["customers"]) + customers
        while True:
            before = int(state["customers"])
            why = _jump(
                self.cells,
                self.states,
                self.tallies,
                self.classes,
                self.share,
                self.uniforms,
                stop,
                bool(pause_at),
            )
            self.report(int(state["customers"]) - before)
            if why != _SPENT:
                return why == _REGENERATED
            if state["events"] > self.max_events:
                raise OverrunError(int(state["events"]), int(state["customers"]))
            self.random.random(out=self.uniforms)
            state["used"] = 0

    def take(self) -> Totals:
        totals = dict(zip(_TALLY.names or (), np.array(self.tallies[0].item()), strict=True))
        for name, values in as_totals(self.classes.copy()).items():
            totals |= {f"{name}_{k}": value for k, value in enumerate(values)}
        self.tallies.fill(0)
        self.classes.fill(0)
        return totals
