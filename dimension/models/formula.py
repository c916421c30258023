"""Evaluate arithmetic that users write. It is parsed into a checked tree and never executed as code."""

import ast
import keyword
import re
from collections.abc import Collection, Iterator, Mapping
from functools import reduce
from itertools import islice
from typing import Any

from dimension.errors import InputError, brief, unknown
from dimension.models.refusals import path_in, refusal
from dimension.quiet import ignoring_warnings

MAX_LENGTH, MAX_DEPTH, MAX_EXPONENT = 2000, 60, 1000
# Every entry of a table has a name, and a message cannot list them all.
_NAMES_LISTED = 50

# Each operator and function by its name in numpy.
_OPERATORS: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.FloorDiv: "floor_divide",
    ast.Mod: "mod",
    ast.Pow: "power",
    ast.USub: "negative",
    ast.UAdd: "positive",
    ast.Not: "logical_not",
    ast.And: "logical_and",
    ast.Or: "logical_or",
    ast.Lt: "less",
    ast.LtE: "less_equal",
    ast.Gt: "greater",
    ast.GtE: "greater_equal",
    ast.Eq: "equal",
    ast.NotEq: "not_equal",
}
_OF_ONE = ("abs", "sqrt", "exp", "log", "log10", "floor", "ceil")
_OF_MANY = {"min": "minimum", "max": "maximum"}
FUNCTIONS = (*_OF_ONE, *_OF_MANY, "where")
COMPARISONS = ("less", "less_equal", "greater", "greater_equal", "equal", "not_equal")
OWN_WORDS = ("and", "or", "not", "if", "else", "True", "False")
# Papers call a rate lambda, which Python's parser would not take for a name.
_KEYWORD = re.compile(rf"\b({'|'.join(word for word in keyword.kwlist if word not in OWN_WORDS)})\b")
_MARK = "_\u01c0"

# A number, a variable's name, or a numpy function's name followed by its arguments.
Tree = float | str | tuple[Any, ...]


class Formula:
    """A formula uses known names only. `classes[0].retrial_rate` is not one: write `classes_0_retrial_rate`."""

    def __init__(self, text: object, name: str, known: Collection[str]) -> None:
        self.name, self._known = name, known
        self.names: set[str] = set()
        if not isinstance(text, str) or not text.strip():
            raise refusal(name, f"is {brief(text)}: give a formula as text.")
        if len(text) > MAX_LENGTH:
            raise refusal(name, f"has {len(text):,} characters: shorten it to {MAX_LENGTH:,}.")
        self.text = " ".join(text.split())
        try:
            with ignoring_warnings():
                parsed = ast.parse(_KEYWORD.sub(rf"\1{_MARK}", self.text), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            foreign = re.search(r"&&|\|\||!(?!=)|(?<![<>=!])=(?!=)", self.text)
            remedy = "write ==, and, or and not" if foreign else "check its brackets and operators"
            raise self._refusal(f"is not a formula: {remedy}") from None
        self.tree = self._checked(parsed, 0)

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """Evaluate the formula at numbers or arrays. A division by zero gives a value that is not finite."""
        return _evaluate(self.tree, values)

    def _refusal(self, fault: str) -> InputError:
        return refusal(self.name, f"{brief(self.text)} {fault}.")

    def _checked(self, node: ast.expr, depth: int) -> Tree:
        if depth > MAX_DEPTH:
            raise self._refusal(f"nests more than {MAX_DEPTH} deep: simplify it")

        def branch(function: str, *operands: ast.expr) -> tuple[Any, ...]:
            return (function, *(self._checked(operand, depth + 1) for operand in operands))

        match node:
            case ast.Constant(value=int() | float() as value) if abs(value) < 1e300:
                return float(value)
            case ast.Name():
                variable = as_written(node)
                if variable not in self._known:
                    raise unknown(
                        f"name in {self.name}",
                        variable,
                        islice(self._known, _NAMES_LISTED),
                        field=path_in(self.name),
                    )
                self.names.add(variable)
                return variable
            case ast.BinOp(op=ast.Pow()):
                return self._modest_power(branch("power", node.left, node.right))
            case ast.BinOp(op=ast.BitXor()):
                raise self._refusal("uses ^: write a power as **")
            case ast.BinOp() if type(node.op) in _OPERATORS:
                return branch(_OPERATORS[type(node.op)], node.left, node.right)
            case ast.UnaryOp() if type(node.op) in _OPERATORS:
                return branch(_OPERATORS[type(node.op)], node.operand)
            case ast.BoolOp():
                return branch(_OPERATORS[type(node.op)], *node.values)
            case ast.Compare() if all(type(op) in _OPERATORS for op in node.ops):
                sides = branch("", node.left, *node.comparators)[1:]
                links = [(_OPERATORS[type(op)], *sides[k : k + 2]) for k, op in enumerate(node.ops)]
                if len(links) > 1 and any(isinstance(side, tuple) for side in sides[1:-1]):
                    # Shared middle terms would be evaluated twice at every depth.
                    raise self._refusal("chains comparisons around a calculation: join them with 'and'")
                return ("logical_and", 1.0, *links)
            case ast.IfExp():
                return branch("where", node.test, node.body, node.orelse)
            case ast.Call(func=ast.Name(id=function), keywords=[]):
                if function not in FUNCTIONS:
                    raise unknown(f"function in {self.name}", function, FUNCTIONS, field=path_in(self.name))
                given = len(node.args)
                if not (given >= 2 if function in _OF_MANY else given == (3 if function == "where" else 1)):
                    raise self._refusal(f"gives {function} the wrong number of values")
                return branch(_OF_MANY.get(function, function), *node.args)
        raise self._refusal(
            f"is not plain arithmetic: use numbers, names, + - * / **, comparisons and {', '.join(FUNCTIONS)}"
        )

    def _modest_power(self, power: tuple[Any, ...]) -> Tree:
        for part, limit in ((power[2], MAX_EXPONENT), (power, 1e300)):
            try:
                value = _evaluate(part, {})
            except KeyError:
                break
            if not abs(value) <= limit:
                raise self._refusal(f"has a huge or undefined power: keep exponents within {MAX_EXPONENT}")
        return power


def as_written(node: ast.expr) -> str:
    """Return the text of a part of a formula, or of the text in quotes that it is."""
    quoted = isinstance(node, ast.Constant) and node.value
    return (quoted if isinstance(quoted, str) else ast.unparse(node)).replace(_MARK, "")


def names_in(tree: Tree) -> Iterator[str]:
    if isinstance(tree, str):
        yield tree
    for operand in tree[1:] if isinstance(tree, tuple) else ():
        yield from names_in(operand)


def _evaluate(tree: Tree, values: Mapping[str, Any]) -> Any:
    import numpy as np

    if not isinstance(tree, tuple):
        return np.asarray(values[tree] if isinstance(tree, str) else tree, dtype=float)
    function, operands = getattr(np, tree[0]), [_evaluate(operand, values) for operand in tree[1:]]
    with np.errstate(all="ignore"):
        if tree[0] == "where":
            return np.where(np.isfinite(operands[0]), function(*operands), np.nan)
        result = function(operands[0]) if len(operands) == 1 else reduce(function, operands)
    # min(1/0, 2) or 1/(1/0) would otherwise hide the division by zero.
    for operand in operands:
        result = np.where(np.isfinite(operand), result, np.nan)
    return result
