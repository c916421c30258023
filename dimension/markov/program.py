"""Turn formulas into a table of arithmetic steps, which kernels follow for one state at a time.

A formula comes as a tree: a number, a variable's name, or a numpy function's name and its arguments.
A value that is undefined or infinite is NaN, and spoils all that is worked out from it.
"""

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from dimension.markov.compiled import Floats, Ints, inlined, kernel

Tree = float | str | tuple[Any, ...]
OPERATIONS = (
    *("where", "add", "subtract", "multiply", "less", "less_equal", "equal", "not_equal", "minimum", "maximum"),
    *("divide", "power", "floor", "exp", "log", "log10"),
)  # fmt: skip
(
    WHERE, ADD, SUBTRACT, MULTIPLY, LESS, LESS_EQUAL, EQUAL, NOT_EQUAL, MINIMUM, MAXIMUM,
    DIVIDE, POWER, FLOOR, EXP, LOG, LOG10,
) = range(len(OPERATIONS))  # fmt: skip


class Program(NamedTuple):
    steps: Ints
    """(steps, 5): the operation, the register of the result, and those of three operands."""
    registers: Floats
    """The variables come first. The numbers of the formulas are in place."""
    outputs: Ints
    """Each formula's register."""


def _lowered(name: str, operands: Sequence[Tree]) -> Tree:
    """Write any other function in terms of the operations. `and` and `or` stop at the operand that decides."""
    a, b = operands[0], operands[-1]
    if name in ("logical_and", "logical_or", "minimum", "maximum") and len(operands) > 2:
        return reduce(lambda left, right: (name, left, right), operands)
    forms: dict[str, Tree] = {
        "positive": a,
        "negative": ("subtract", 0.0, a),
        "abs": ("maximum", a, ("negative", a)),
        "sqrt": ("power", a, 0.5),
        "ceil": ("negative", ("floor", ("negative", a))),
        "floor_divide": ("floor", ("divide", a, b)),
        "mod": ("subtract", a, ("multiply", b, ("floor_divide", a, b))),
        "greater": ("less", b, a),
        "greater_equal": ("less_equal", b, a),
        "logical_not": ("equal", a, 0.0),
        "logical_and": ("where", a, ("not_equal", b, 0.0), 0.0),
        "logical_or": ("where", a, 1.0, ("not_equal", b, 0.0)),
    }
    return forms[name]


def assemble(trees: Sequence[Tree], variables: Sequence[str], constants: Mapping[str, float]) -> Program:
    """Build the program. A part that occurs twice is worked out once."""
    known: dict[object, int] = {name: k for k, name in enumerate(variables)}
    registers, steps = [0.0] * len(variables), []
    # Lowering repeats operands, which without this would be walked twice at every depth.
    walked: dict[int, tuple[Tree, int]] = {}

    def place(tree: Tree) -> int:
        if isinstance(tree, str):
            return known[tree] if tree in known else place(float(constants[tree]))
        if not isinstance(tree, tuple):
            if tree not in known:
                known[tree] = len(registers)
                registers.append(tree)
            return known[tree]
        if id(tree) not in walked:
            walked[id(tree)] = tree, calculate(tree[0], tree[1:])
        return walked[id(tree)][1]

    def calculate(name: str, operands: Sequence[Tree]) -> int:
        if name not in OPERATIONS or (len(operands) > 2 and name != "where"):
            return place(_lowered(name, operands))
        operation = OPERATIONS.index(name)
        key = (operation, *([place(operand) for operand in operands] * 3)[:3])
        if key not in known:
            known[key] = len(registers)
            steps.append((operation, len(registers), *key[1:]))
            registers.append(0.0)
        return known[key]

    outputs = np.array([place(tree) for tree in trees], np.int64)
    return Program(np.array(steps, np.int64).reshape(-1, 5), np.array(registers, float), outputs)


@inlined
def run(steps: Ints, registers: Floats) -> None:
    """Fill the registers from the variables among them."""
    for k in range(len(steps)):
        operation = steps[k, 0]
        a, b = registers[np.uint64(steps[k, 2])], registers[np.uint64(steps[k, 3])]
        if operation == WHERE:
            value = math.nan if a != a else b if a else registers[np.uint64(steps[k, 4])]
        elif a != a or b != b:
            value = math.nan
        elif operation <= MULTIPLY:
            value = a + b if operation == ADD else a - b if operation == SUBTRACT else a * b
        elif operation <= LESS_EQUAL:
            value = 1.0 if a < b or (a == b and operation == LESS_EQUAL) else 0.0
        elif operation <= NOT_EQUAL:
            value = 1.0 if (a == b) == (operation == EQUAL) else 0.0
        elif operation <= MAXIMUM:
            value = min(a, b) if operation == MINIMUM else max(a, b)
        elif operation <= FLOOR:
            value = a / b if operation == DIVIDE else a**b if operation == POWER else np.floor(a)
        else:
            value = np.exp(a) if operation == EXP else np.log(a) if operation == LOG else np.log10(a)
        registers[np.uint64(steps[k, 1])] = value if abs(value) < math.inf else math.nan


@kernel
def _values(steps: Ints, registers: Floats, outputs: Ints, states: Ints, values: Floats) -> None:
    for s in range(len(states)):
        for v in range(states.shape[1]):
            registers[v] = states[s, v]
        run(steps, registers)
        for k in range(len(outputs)):
            values[k, s] = registers[outputs[k]]


def values_at(program: Program, states: Ints) -> Floats:
    """Return each formula's value in each of the states (states, variables), as (formulas, states)."""
    values = np.empty((len(program.outputs), len(states)))
    _values(program.steps, program.registers.copy(), program.outputs, np.ascontiguousarray(states), values)
    return values
