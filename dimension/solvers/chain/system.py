"""Put a declared chain's parameters into its formulas, list its states, and name any mistake that shows there."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from dimension.errors import InputError, LimitError, brief
from dimension.markov.compiled import Floats, Ints
from dimension.markov.program import Program, Tree, assemble, values_at
from dimension.markov.reachable import LARGEST_RATE, UNLIMITED, MistakeError, Reached, explore
from dimension.models.chain.formulas import RATE, TIME_TO
from dimension.models.chain.model import Chain

MOST_STATES = 3_000_000
_MOST_MOVES = 100_000_000


class EventError(InputError):
    """An event is unsound in `state`. `overflows` if its rate is only too large or undefined there."""

    state: Ints
    overflows: bool


@dataclass(frozen=True)
class ChainSystem:
    model: Chain
    bounds: tuple[int, ...]
    start: tuple[int, ...]
    most: int
    """The limit on the states that are listed at once."""
    frozen: tuple[int, ...] = ()
    """The variables that no event is allowed to change."""
    stop: Tree = 0.0
    """A state that meets this leads back to the start, after one unit of time."""

    @classmethod
    def of(cls, model: Chain, most: int = MOST_STATES) -> Self:
        bounds, start = model.state_limits()
        most = min(most, _MOST_MOVES // len(model.events))
        return cls(
            model, tuple(UNLIMITED if bound is None else bound for bound in bounds), tuple(start), most
        )

    @cached_property
    def names(self) -> list[str]:
        return list(self.model.state)

    @cached_property
    def unlimited(self) -> list[int]:
        return [k for k, bound in enumerate(self.bounds) if bound == UNLIMITED and k not in self.frozen]

    @cached_property
    def rates(self) -> list[Tree]:
        return [("where", move.when, move.rate, 0.0) for move in self.model.parsed.moves]

    def changes(self, axis: int) -> list[Tree]:
        """Return each event's change of a variable, which is zero where the event cannot happen."""
        steps = [move.change.get(self.names[axis], 0.0) for move in self.model.parsed.moves]
        return [step and ("where", rate, step, 0.0) for rate, step in zip(self.rates, steps, strict=True)]

    def flows(self, *axes: int) -> list[Tree]:
        """Return the speeds at which a variable, or a sum of variables, rises and falls."""
        steps = [total([step for step in own if step]) for own in zip(*map(self.changes, axes), strict=True)]
        pairs = list(zip(self.rates, steps, strict=True))
        return [
            total(
                [
                    ("multiply", rate, ("maximum", ("multiply", sign, step), 0.0))
                    for rate, step in pairs
                    if step
                ]
            )
            for sign in (1.0, -1.0)
        ]

    @cached_property
    def features(self) -> dict[str, Tree]:
        """For each mean and rate in the measures, the formula of the state whose mean over time it is."""
        named = list(zip(self.model.events, self.rates, strict=True))
        return {
            key: total([rate for event, rate in named if event.name == of]) if kind == RATE else of
            for key, (kind, of) in self.model.parsed.terms.items()
            if kind != TIME_TO
        }

    def program(self, trees: Sequence[Tree]) -> Program:
        return assemble(trees, self.names, self.model.parameters)

    def values(self, trees: Sequence[Tree], states: Ints) -> Floats:
        return values_at(self.program(trees), states)

    @cached_property
    def table(self) -> list[Tree]:
        """Each event's rate, followed by its change of each variable."""
        free = [name if k not in self.frozen else "" for k, name in enumerate(self.names)]
        moves = zip(self.rates, self.model.parsed.moves, strict=True)
        return [
            tree for rate, move in moves for tree in (rate, *(move.change.get(name, 0.0) for name in free))
        ]

    @cached_property
    def moves(self) -> Program:
        return self.program([self.stop, *self.table])

    def reach(self, caps: dict[int, int], seeds: Ints | None = None) -> Reached | None:
        """List the states with these variables cut at their caps. Return None if they are too many."""
        limits = [caps.get(k, bound) for k, bound in enumerate(self.bounds)]
        seeds = np.array([self.start]) if seeds is None else seeds
        try:
            return explore(self.moves, self.bounds, limits, seeds, self.most)
        except MistakeError as mistake:
            raise self.explained(mistake) from None

    def explore(self, caps: dict[int, int], seeds: Ints | None = None) -> Reached:
        if (reached := self.reach(caps, seeds)) is not None:
            return reached
        cuts = " and ".join(f"{self.names[k]} up to {cap:,}" for k, cap in caps.items())
        remedy = "lower the load or the bounds" if caps else 'lower the bounds, make a huge one "unlimited"'
        raise LimitError(
            f"an exact answer needs more than the limit of {self.most:,} states{f', with {cuts}' if caps else ''}: "
            f"{remedy}, or use `dimension simulate`."
        )

    def moves_among(self, states: Ints, axis: int) -> tuple[Ints, Ints, Floats, Ints]:
        """Return each move's source, target, rate and jump, among states of one level that is held in place."""
        table = self.values(self.table, states).reshape(-1, len(self.names) + 1, len(states))
        event, source = np.nonzero(table[:, 0])
        changes = table[event, 1:, source].astype(np.int64)
        jumps, changes[:, axis] = changes[:, axis].copy(), 0
        return source, found_in(states, states[source] + changes), table[event, 0, source], jumps

    def words(self, state: Ints) -> str:
        return ", ".join(f"{name}={value}" for name, value in zip(self.names, state.tolist(), strict=True))

    def undefined(self, what: str, state: Ints) -> InputError:
        return InputError(
            f"{what} divides by zero, overflows or is undefined in the state {self.words(state)}: guard it, as in "
            "where(x > 0, 1 / x, 0).",
            field="measures",
        )

    def explained(self, mistake: MistakeError) -> InputError:
        event, state = mistake.event, mistake.state.copy()
        if event < 0:
            return self.undefined("the condition of a time_to", state)
        width = len(state) + 1
        rate, *changes = self.values(self.table[event * width : (event + 1) * width], state[None])[
            :, 0
        ].tolist()
        key, remedy = "rate", "correct the rate, or rule that state out with `when`"
        if overflows := not rate <= LARGEST_RATE:
            fault = "has a rate or condition that divides by zero, overflows or is undefined"
        elif rate < 0:
            fault = f"has the negative rate {rate:g}"
        else:
            steps = zip(self.names, state.tolist(), changes, self.bounds, strict=True)
            name, value, change, bound = next(s for s in steps if s[2] % 1 or not 0 <= s[1] + s[2] <= s[3])
            key, remedy = (
                f"change.{name}",
                "rule that state out with `when`, or correct the change or the bound",
            )
            remedy = "make the change a whole number" if change % 1 else remedy
            limit = "below 0" if change < 0 else f"past its bound of {bound:,}"
            fault = f"would take {name} to {value + change:g}, {'no whole number' if change % 1 else limit},"
        error = EventError(
            f"the event {brief(self.model.events[event].name)} {fault} in the state {self.words(state)}: {remedy}."
            + self.model.change_hint(),
            field=f"events.{event}.{key}",
        )
        error.state, error.overflows = state, overflows
        return error


def total(trees: Sequence[Tree]) -> Tree:
    """Add formulas in a balanced tree, which stays shallow."""
    if len(trees) < 2:
        return trees[0] if trees else 0.0
    return ("add", total(trees[: len(trees) // 2]), total(trees[len(trees) // 2 :]))


def found_in(states: Ints, wanted: Ints) -> Ints:
    """Return the place of each wanted state among `states`, or -1."""
    numbers = np.unique(np.vstack((states, wanted)), axis=0, return_inverse=True)[1].ravel()
    places = np.full(len(numbers), -1)
    places[numbers[: len(states)]] = np.arange(len(states))
    return places[numbers[len(states) :]]
