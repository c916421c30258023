"""Find which of a file's first rows is its header, if any."""

from collections.abc import Sequence
from statistics import median

from dimension.readers.column import text_of
from dimension.readers.files.raw import Score
from dimension.readers.files.rows import NUMERIC, filled_cells
from dimension.readers.values.kinds import Kind, kind_of_cell

_STAMPS = ("date", "clock", "moment")


def _is_across(row: list[Kind], below: list[Kind]) -> bool:
    """Say whether dates or times stand over columns of numbers."""
    under = [lower for upper, lower in zip(row, below, strict=False) if upper in _STAMPS]
    return len(under) > 1 and "number" in under and set(under) <= {"number", "empty"}


def _is_like(row: list[Kind], later: list[list[Kind]]) -> bool:
    """Say whether each cell is of a kind that its column has in later rows. Names and numbers may share a column."""
    seen = [{other[k] for other in later if k < len(other)} - {"empty"} for k in range(len(row))]
    odd = [
        kinds
        for kind, kinds in zip(row, seen, strict=True)
        if kind != "empty" and kinds and kind not in kinds
    ]
    alike = sum(kind in kinds for kind, kinds in zip(row, seen, strict=True) if kind != "text")
    return alike > 0 and (
        not odd
        or (alike > 2 * len(odd) and all(kinds <= {"number", "text"} for kinds in odd) and "moment" in row)
    )


def distinct_names(written: Sequence[object]) -> list[str]:
    names: list[str] = []
    for position, cell in enumerate(written, 1):
        name = stem = (cell.strip() if isinstance(cell, str) else text_of(cell)) or f"column {position}"
        while name in names:
            name = f"{stem}{'_' * (len(name) - len(stem) + 1)}"
        names.append(name)
    return names


def first_full_row(head: Sequence[Sequence[object]]) -> int:
    """Find where the data start in a file with no header: under any title, `sep=` line or end of a cut row."""
    counts = [len(filled_cells(row)) for row in head]
    usual = median(counts) if counts else 0
    return next((k for k, count in enumerate(counts) if 2 * count >= usual), 0)


def header_row(head: Sequence[Sequence[object]], score: Score) -> int | None:
    """Find the row with most known names, or else the first full row of words. Return None if data start at once."""

    def merit(position: int) -> tuple[int, int, int]:
        cells = filled_cells(head[position])
        words = sum(not cell[0].isdigit() for cell in cells)
        return score(head[position]), words if words == len(cells) else 0, len(cells)

    best = max(range(len(head)), key=merit)
    # A row of data may hold a word such as AGENT, but a header holds no numbers or times.
    has_numbers = any(NUMERIC.fullmatch(cell) for cell in filled_cells(head[best]))
    if merit(best)[0] >= 2 and merit(best)[1] and not has_numbers:
        return best
    kinds = [[kind_of_cell(cell) for cell in row] for row in head]
    across = next((k for k in range(len(head) - 1) if _is_across(kinds[k], kinds[k + 1])), None)
    if across is not None and (across >= best or merit(best)[0] < 2 or not merit(best)[1]):
        return across
    filled = [row for row in kinds[first_full_row(head) :] if set(row) - {"empty"}]
    widest = max((merit(k)[2] for k in range(len(head))), default=0)
    has_words = any(2 * merit(k)[1] > widest for k in range(len(head)))
    if len(filled) > 1 and not has_words and _is_like(filled[0], filled[1:]):
        return None
    if has_numbers and merit(best)[0] < 2:
        return max(range(best + 1), key=lambda position: merit(position)[1:])
    return best
