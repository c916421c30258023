"""Find how a program's formulas behave once one variable is large: as polynomials in it, from some value on."""

from typing import NamedTuple

import numpy as np

from dimension.markov import program as ops
from dimension.markov.compiled import Floats, Ints
from dimension.markov.program import Program

MOST_DEGREE = 4
IRREGULAR = MOST_DEGREE + 1
"""The degree of a formula that is no such polynomial."""


class Growth(NamedTuple):
    degrees: Ints
    """(formulas, states)."""
    leading: Floats
    """(formulas, states): the coefficient of the highest power, which gives the sign."""
    thresholds: Floats
    """Rising. Past the last, no condition changes and no formula changes sign."""


def growth(program: Program, states: Ints, axis: int) -> Growth:
    """Let the variable `axis` grow from each of the states, while the others stay as they are.

    Each register holds coefficients as (degree + 1, states), which are NaN where it is no polynomial.
    """
    values = [np.full((1, len(states)), value) for value in program.registers]
    values[: states.shape[1]] = list(states.T[:, None].astype(float))
    values[axis] = np.repeat([[0.0], [1.0]], len(states), axis=1)
    roots = [np.zeros(0)]
    with np.errstate(all="ignore"):
        for operation, result, *operands in program.steps.tolist():
            found = _step(operation, *_padded([values[k] for k in operands]), roots)
            found[:, found[MOST_DEGREE + 1 :].any(axis=0) | ~np.isfinite(found).all(axis=0)] = np.nan
            values[result] = found[: 1 + int(_degree(np.nan_to_num(found)).max())]
        outputs = [values[k] for k in program.outputs]
        leading = np.array([_leading(each, roots) for each in outputs])
    degrees = np.where(np.isnan(leading), IRREGULAR, [_degree(each) for each in outputs])
    return Growth(degrees, leading, np.unique(np.ceil(np.concatenate(roots))))


def _padded(polynomials: list[Floats]) -> tuple[Floats, Floats, Floats]:
    padded = np.zeros((3, max(map(len, polynomials)), polynomials[0].shape[1]))
    for k, polynomial in enumerate(polynomials):
        padded[k, : len(polynomial)] = polynomial
    return padded[0], padded[1], padded[2]


def _degree(polynomial: Floats) -> Ints:
    return np.asarray(((polynomial != 0) * np.arange(len(polynomial))[:, None]).max(axis=0))


def _leading(polynomial: Floats, roots: list[Floats]) -> Floats:
    """Return the leading coefficients, and add a bound on the positive roots to `roots` (Kioustelidis, 1986)."""
    if len(polynomial) == 1:
        return np.asarray(polynomial[0])
    degree = _degree(polynomial)
    leading = polynomial[degree, np.arange(len(degree))]
    gaps = degree - np.arange(len(polynomial))[:, None]
    bounds = np.where(gaps > 0, np.maximum(-polynomial / leading, 0) ** (1 / gaps), 0).max(axis=0)
    roots.append((bounds * np.minimum(degree, 2))[bounds > 0])
    return np.where(np.isnan(polynomial[0]), np.nan, leading)


def _product(a: Floats, b: Floats) -> Floats:
    product = np.zeros((len(a) + len(b) - 1, a.shape[1]))
    for power, coefficients in enumerate(a):
        product[power : power + len(b)] += coefficients * b
    return np.where(a.any(axis=0) & b.any(axis=0), product, 0.0)


def _step(operation: int, a: Floats, b: Floats, c: Floats, roots: list[Floats]) -> Floats:
    if operation in (ops.ADD, ops.SUBTRACT):
        return a + b if operation == ops.ADD else a - b
    if operation == ops.MULTIPLY:
        return _product(a, b)
    if operation <= ops.MAXIMUM:
        sign = _leading(a if operation == ops.WHERE else a - b, roots)
        tests = {
            ops.LESS: sign < 0,
            ops.LESS_EQUAL: sign <= 0,
            ops.EQUAL: sign == 0,
            ops.NOT_EQUAL: sign != 0,
        }
        picks = {ops.WHERE: (sign != 0, b, c), ops.MINIMUM: (sign < 0, a, b), ops.MAXIMUM: (sign > 0, a, b)}
        found = tests[operation][None] if operation in tests else np.where(*picks[operation])
        return np.where(np.isnan(sign), np.nan, found)
    first, second = (np.where(each[1:].any(axis=0), np.nan, each[0]) for each in (a, b))
    if operation == ops.DIVIDE:
        return np.where(a.any(axis=0), a / second, 0.0)
    if operation == ops.POWER and second[0] in range(1, IRREGULAR) and (second == second[0]).all():
        power = a
        for _ in range(int(second[0]) - 1):
            power = _product(power, a)
        return power
    operands = (first, second) if operation == ops.POWER else (first,)
    return np.where(np.isnan(first + second), np.nan, getattr(np, ops.OPERATIONS[operation])(*operands))[None]
