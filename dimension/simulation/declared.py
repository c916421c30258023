"""Simulate a declared chain jump by jump. It shares the formulas with the solver, and nothing else.

Each stay counts for its mean length, as in `chain`. A run is measured in events, since a chain names no customers.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from dimension.errors import LimitError, NoAnswerError
from dimension.markov.compiled import Floats, Ints, kernel
from dimension.markov.program import Tree, run
from dimension.markov.reachable import LARGEST_RATE, MistakeError
from dimension.models.chain.formulas import MEAN, TIME_TO, is_condition
from dimension.models.chain.model import Chain
from dimension.simulation.base import SimulatedSystem, Simulator
from dimension.simulation.estimates import Statistic
from dimension.simulation.run import UNLIMITED, Totals
from dimension.solvers.chain.solver import ChainSolver
from dimension.solvers.chain.stability import ChainCheck
from dimension.solvers.chain.system import ChainSystem
from dimension.solvers.chain.verdict import judge, require_stable
from dimension.solvers.regimes import regimes_by

_JUMPS = 1 << 16
_FINE, _STUCK, _UNDEFINED = range(-4, -1)
# A walker's sums start with these, and go on with its features.
_TIME, _EVENTS, _RETURNS, _OWN = range(4)
_LEAST_PASSAGES = 30
_MOST_CHECKED = 200_000


@kernel
def _walk(
    steps: Ints,
    registers: Floats,
    stop: int,
    events: Ints,
    features: Ints,
    limits: Ints,
    state: Ints,
    sums: Floats,
    uniforms: Floats,
    pause: bool,
) -> tuple[int, int]:
    """Make a jump for each uniform. Return their number, and the faulty event or another reason to end.

    `limits` holds the bounds and the start. A state that meets `stop` is replaced by the start. Each stay at the
    start counts as a return, and with `pause` the walk ends there.
    """
    for jump in range(len(uniforms)):
        home = True
        for v in range(len(state)):
            registers[v] = state[v]
            home &= state[v] == limits[1, v]
        if home and pause:
            return jump, _FINE
        run(steps, registers)
        if registers[stop] != registers[stop]:
            return jump, -1
        if registers[stop]:
            for v in range(len(state)):
                state[v] = limits[1, v]
            sums[_RETURNS] += 1
            continue
        total = 0.0
        for event in range(len(events)):
            if not 0 <= registers[events[event, 0]] <= LARGEST_RATE:
                return jump, event
            total += registers[events[event, 0]]
        if total == 0:
            return jump, _STUCK
        for k in range(len(features)):
            if registers[features[k]] != registers[features[k]]:
                return jump, _UNDEFINED
            sums[_OWN + k] += registers[features[k]] / total
        sums[_TIME] += 1 / total
        sums[_EVENTS] += 1
        sums[_RETURNS] += home and len(features) > 0
        pick, chosen = uniforms[jump] * total, 0
        for event in range(len(events)):
            if pick >= 0 and registers[events[event, 0]] > 0:
                pick, chosen = pick - registers[events[event, 0]], event
        for v in range(len(state)):
            to = state[v] + registers[events[chosen, v + 1]]
            if to != np.floor(to) or not 0 <= to <= limits[0, v]:
                return jump, chosen
        for v in range(len(state)):
            state[v] += np.int64(registers[events[chosen, v + 1]])
    return len(uniforms), _FINE


class _Walker:
    """A walker with features follows the chain itself. One with none times the passages to its system's `stop`."""

    def __init__(self, system: ChainSystem, features: dict[str, Tree]) -> None:
        self.system, self.features = system, features
        self.program = system.program([system.stop, *system.table, *features.values()])
        self.state, self.sums = np.array(system.start), np.zeros(_OWN + len(features))

    def walk(self, uniforms: Floats, pause: bool) -> int:
        system, (steps, registers, outputs) = self.system, self.program
        events, features = np.split(outputs[1:], [len(system.table)])
        made, why = _walk(
            *(steps, registers, outputs[0], events.reshape(len(system.rates), -1), features),
            *(np.array([system.bounds, system.start]), self.state, self.sums, uniforms, pause),
        )
        if why == _STUCK:
            raise NoAnswerError(
                f"the system stops for good in the state {system.words(self.state)}, so one long run cannot "
                "stand for it: add an event that leads out of that state."
            )
        if why == _UNDEFINED:
            raise system.undefined(list(self.features)[np.isnan(registers[features]).argmax()], self.state)
        if why != _FINE:
            raise system.explained(MistakeError(why, self.state))
        return made


class DeclaredRun:
    def __init__(self, system: ChainSystem, seed: int) -> None:
        terms = system.model.parsed.terms
        self.main, self.random = _Walker(system, {"": 1.0} | system.features), np.random.default_rng(seed)
        self.timers = {
            key: _Walker(replace(system, stop=term.of), {})
            for key, term in terms.items()
            if term.kind == TIME_TO
        }
        self.now, self.events, self.max_events = 0.0, 0, UNLIMITED
        self.report: Callable[[float], None] = lambda events: None

    def orbits(self) -> list[int]:
        system = self.main.system
        return [int(self.main.state[system.names.index(name)]) for name in _followed(system.model)]

    def advance(self, customers: int, pause_at: int = 0) -> bool:
        while customers:
            wanted, before = min(customers, _JUMPS), self.main.sums[_TIME]
            made = self.main.walk(self.random.random(wanted), bool(pause_at))
            for timer in self.timers.values():
                timer.walk(self.random.random(made), False)
            self.now, self.events = self.now + self.main.sums[_TIME] - before, self.events + made
            self.report(made)
            if made < wanted:
                return True
            customers -= made
        return False

    def take(self) -> Totals:
        names = ("time", "fresh", "regenerations", *self.main.features)
        totals = {"idle_arrivals": 0.0, **dict(zip(names, self.main.sums, strict=True))}
        for key, timer in self.timers.items():
            totals |= {key: timer.sums[_TIME], f"passages of {key}": timer.sums[_RETURNS]}
        for walker in (self.main, *self.timers.values()):
            walker.sums.fill(0)
        return {name: np.asarray(value) for name, value in totals.items()}


def _followed(model: Chain) -> list[str]:
    return [name for name in model.state if name not in model.parsed.bounds] or [model.backlog()]


def _measure(model: Chain, name: str, totals: Totals) -> Floats:
    terms = {}
    for key, term in model.parsed.terms.items():
        count = totals[f"passages of {key}" if term.kind == TIME_TO else "time"]
        terms[key] = totals[key] / np.where(
            (term.kind != TIME_TO) | (count >= _LEAST_PASSAGES), count, np.nan
        )
    return np.asarray(model.measures_from(terms)[name] + 0 * totals["time"])


def _statistic(model: Chain, name: str) -> Statistic:
    formula = model.parsed.measures[name]
    term = formula.terms.get(str(formula.tree))
    is_share = bool(term and term.kind == MEAN and is_condition(term.of))
    # Only a lone rate, time, condition or variable is sure not to be negative.
    counts = term and (term.kind != MEAN or is_share or term.of in model.state)
    return Statistic(partial(_measure, model, name), is_share, any_sign=not counts)


def _declared(model: Chain) -> SimulatedSystem:
    system = ChainSystem.of(model)
    with suppress(LimitError):
        require_stable(system, judge(system, quick=True))
    return SimulatedSystem(
        partial(DeclaredRun, system),
        {name: _statistic(model, name) for name in model.measures},
        min(20.0 + max((bound or 0 for bound in model.state_limits()[0]), default=0), 500.0),
        _followed(model),
        notes=lambda sums: regimes_by(ChainSolver(_MOST_CHECKED), model)[1],
    )


SIMULATOR = Simulator(_declared, stability=lambda settings, simulate: ChainCheck())
