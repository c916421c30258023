"""Read vectors and rate matrices, and say which row is wrong."""

from collections.abc import Callable, Sequence
from typing import Any

from dimension.errors import brief
from dimension.models.refusals import refusal
from dimension.models.units import UnitParser, share

Vector = tuple[float, ...]
Matrix = tuple[Vector, ...]

MAX_PHASES = 200
# Matrices printed with four or five digits miss zero by about this share of a row's largest rate.
_PRINTED_ROUNDING = 2e-3
_FLOAT_ROUNDING = 1e-9


def items(value: Any, name: str, what: str = "a list") -> list[object]:
    if hasattr(value, "tolist"):
        # As a list, numpy's nanoseconds would lose their unit.
        value = list(value) if str(getattr(value, "dtype", "")).startswith("timedelta") else value.tolist()
    if not isinstance(value, list | tuple) or not value:
        raise refusal(name, f"is {brief(value)}: give {what}.")
    return list(value)


def vector(value: object, name: str, read: Callable[[object, str], float]) -> Vector:
    return tuple(read(entry, f"{name} entry {k + 1}") for k, entry in enumerate(items(value, name)))


def distribution(value: object, name: str) -> Vector:
    chances = vector(value, name, share)
    total = sum(chances)
    if abs(total - 1) > _PRINTED_ROUNDING:
        raise refusal(name, f"sums to {total:g}: give probabilities that sum to 1.")
    return chances if abs(total - 1) < 1e-14 else tuple(chance / total for chance in chances)


def rate_matrix(value: object, name: str, parser: UnitParser, *, negative_diagonal: bool = True) -> Matrix:
    rows = items(value, name, "a square matrix, as a list of rows")
    if len(rows) > MAX_PHASES:
        raise refusal(name, f"has {len(rows)} rows: use at most {MAX_PHASES} phases.")
    matrix = []
    for i, given in enumerate(rows):
        where = f"{name} row {i + 1}"
        row = vector(given, where, lambda entry, at: parser.rate(entry, at, signed=True))
        if len(row) != len(rows):
            raise refusal(where, f"has {len(row)} entries: a square matrix needs {len(rows)}.")
        for j, rate in enumerate(row):
            if i == j and negative_diagonal:
                if rate > 0:
                    raise refusal(where, f"has {rate:g} on the diagonal: give minus the rate of leaving.")
            elif rate < 0:
                raise refusal(where, f"has {rate:g} in column {j + 1}: give a rate of zero or more.")
        matrix.append(row)
    return tuple(matrix)


def mended(first: Matrix, others: Sequence[Matrix], name: str) -> tuple[Matrix, tuple[str, ...]]:
    """Return `first` with the diagonal that makes each row of the matrices' sum zero, and a note if it moved."""
    rows, worst = with_diagonal(first, others), 0.0
    for i, row in enumerate(first):
        leaving = -rows[i][i]
        miss = leaving + row[i]
        if abs(miss) > _PRINTED_ROUNDING * leaving:
            raise refusal(
                name, f"row {i + 1} sums to {miss:.4g}, not 0: its diagonal entry should be {-leaving:.6g}."
            )
        if abs(miss) > _FLOAT_ROUNDING * leaving:
            worst = max(worst, abs(miss))
    note = f"Rows of {name} missed zero by up to {worst:.2g}, as rounding does; the diagonal was mended."
    return tuple(map(tuple, rows)), (note,) if worst else ()


def with_diagonal(first: Sequence[Sequence[float]], others: Sequence[Matrix] = ()) -> list[list[float]]:
    """Return `first` with the diagonal that makes each row of the matrices' sum zero, however far it must move."""
    rows = [[0.0 if i == j else rate for j, rate in enumerate(row)] for i, row in enumerate(first)]
    for i, row in enumerate(rows):
        row[i] = -(sum(row) + sum(sum(other[i]) for other in others))
    return rows


def _reached(links: Sequence[Sequence[float]], start: Sequence[int]) -> set[int]:
    seen, frontier = set(start), list(start)
    while frontier:
        new = [j for j, rate in enumerate(links[frontier.pop()]) if rate > 0 and j not in seen]
        seen.update(new)
        frontier += new
    return seen


def require_irreducible(generator: Matrix, name: str) -> None:
    everything = set(range(len(generator)))
    for links, fault in (
        (generator, "cannot be reached from row 1"),
        (tuple(zip(*generator, strict=True)), "never leads back to row 1"),
    ):
        if cut_off := everything - _reached(links, [0]):
            raise refusal(
                name, f"is reducible: row {min(cut_off) + 1} {fault}. Link the phases or remove that one."
            )


def visited_phases(initial: Vector, matrix: Matrix, name: str) -> tuple[Vector, Matrix]:
    """Check a phase-type law, and drop the phases that it never visits."""
    if len(initial) != len(matrix):
        raise refusal(
            f"{name}.initial",
            f"has {len(initial)} entries but {name}.matrix has {len(matrix)} rows: "
            "give one entry for each row.",
        )
    for i, row in enumerate(matrix):
        if sum(row) > -_FLOAT_ROUNDING * row[i]:
            raise refusal(f"{name}.matrix", f"row {i + 1} sums to {sum(row):.4g}: it must sum to 0 or less.")
    exits = [i for i, row in enumerate(matrix) if sum(row) < 1e-12 * row[i]]
    kept = sorted(_reached(matrix, [i for i, chance in enumerate(initial) if chance]))
    if trapped := set(kept) - _reached(tuple(zip(*matrix, strict=True)), exits):
        raise refusal(
            f"{name}.matrix",
            f"row {min(trapped) + 1} never finishes, so the law has no finite mean: "
            "give a row that it leads to a sum below 0.",
        )
    return tuple(initial[i] for i in kept), tuple(tuple(matrix[i][j] for j in kept) for i in kept)


def phase_shares(generator: Matrix) -> Vector:
    """Return the stationary law of an irreducible generator, by GTH elimination, which never subtracts."""
    rates = [list(row) for row in generator]
    for k in range(len(rates) - 1, 0, -1):
        leaving = sum(rates[k][:k])
        for row in rates[:k]:
            row[k] /= leaving
            for j in range(k):
                row[j] += row[k] * rates[k][j]
    weights = [1.0]
    for k in range(1, len(rates)):
        weights.append(sum(weight * rates[i][k] for i, weight in enumerate(weights)))
    total = sum(weights)
    return tuple(weight / total for weight in weights)


def diagonal(rates: Sequence[float]) -> Matrix:
    return tuple(tuple(rate if j == i else 0.0 for j in range(len(rates))) for i, rate in enumerate(rates))


def scaled(matrix: Matrix, factor: float) -> Matrix:
    return tuple(tuple(rate * factor for rate in row) for row in matrix)


def summed(matrices: Sequence[Matrix]) -> Matrix:
    return tuple(tuple(map(sum, zip(*rows, strict=True))) for rows in zip(*matrices, strict=True))
