"""Parse a chain's measures, and work out the power of time in any of its formulas."""

import ast
from collections.abc import Collection, Mapping
from typing import NamedTuple

from dimension.errors import unknown
from dimension.models.formula import COMPARISONS, FUNCTIONS, Formula, Tree, as_written
from dimension.models.refusals import path_in

MEAN, RATE, TIME_TO = "mean", "rate", "time_to"
_SAME_UNIT = ("add", "subtract", "negative", "positive", "abs", "minimum", "maximum", "mod", "where")


class Term(NamedTuple):
    """A term is what a solver finds for a measure: a mean over time, the rate of an event, or a time to reach."""

    kind: str
    of: Tree
    """A formula of the state, or an event's name."""


class MeasureFormula(Formula):
    """In its tree each term is a name, such as `mean(orbit)`."""

    def __init__(
        self, text: str, name: str, known: Collection[str], states: Collection[str], events: Collection[str]
    ) -> None:
        self.terms: dict[str, Term] = {}
        self._states, self._events, self._within = states, events, False
        super().__init__(text, name, dict.fromkeys([*known, *states]))

    def _checked(self, node: ast.expr, depth: int) -> Tree:
        match node:
            case ast.Call(func=ast.Name(id=kind)) if kind not in FUNCTIONS:
                if kind not in (MEAN, RATE, TIME_TO):
                    known = (MEAN, RATE, TIME_TO, *FUNCTIONS)
                    raise unknown(f"function in {self.name}", kind, known, field=path_in(self.name))
                if self._within or len(node.args) != 1 or node.keywords:
                    raise self._refusal(
                        f"misuses {kind}: give it one value, with no mean, rate or time_to inside"
                    )
                self.terms[as_written(node)] = Term(kind, self._argument(kind, node.args[0], depth))
                return as_written(node)
            case ast.Name() if not self._within and (name := as_written(node)) in self._states:
                raise self._refusal(f"uses {name}, which changes over time: write mean({name})")
        return super()._checked(node, depth)

    def _argument(self, kind: str, node: ast.expr, depth: int) -> Tree:
        if kind == RATE:
            if (event := as_written(node)) not in self._events:
                raise unknown(f"event in {self.name}", event, self._events, field=path_in(self.name))
            return event
        self._within = True
        tree = self._checked(node, depth + 1)
        self._within = False
        return tree


def time_power(tree: Tree, powers: Mapping[str, float]) -> float | None:
    """Return the power of time in a formula's unit, or None for a zero, which fits any. Raise ValueError on a mix."""
    if not isinstance(tree, tuple):
        return powers.get(tree, 0.0) if isinstance(tree, str) else 0.0 if tree else None
    name, found = tree[0], [time_power(operand, powers) for operand in tree[1:]]
    first, last = found[0] or 0.0, found[-1] or 0.0
    if name in ("multiply", "divide", "floor_divide"):
        return first + last if name == "multiply" else first - last
    if name == "sqrt" or (name == "power" and isinstance(tree[2], float)):
        return first * (0.5 if name == "sqrt" else float(tree[2]))
    if name.startswith("logical"):
        return 0.0
    distinct = {power for power in found[name == "where" :] if power is not None}
    if len(distinct | (set() if name in (*_SAME_UNIT, *COMPARISONS) else {0.0})) > 1:
        raise ValueError(name)
    return 0.0 if name in COMPARISONS else next(iter(distinct), None)


def is_condition(tree: Tree) -> bool:
    return isinstance(tree, tuple) and (tree[0] in COMPARISONS or tree[0].startswith("logical"))
