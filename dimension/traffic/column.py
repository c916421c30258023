"""One column of a table, with the means to name a bad cell."""

import unicodedata
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dimension.errors import InputError, brief
from dimension.traffic.headers import Heading

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

DASHES = frozenset(("-", "--", "\N{EN DASH}", "\N{EM DASH}"))
MISSING = DASHES | {"", "nil", "n/a", "na", "n.a.", "#n/a", "nan", "nat", "null", "none", "<na>", "\\n"}


def text_of(value: Any) -> str:
    """A cell of any type as trimmed text with ordinary digits and spaces."""
    if not isinstance(value, str):
        if isinstance(value, float) and value.is_integer() and abs(value) < 1e18:
            return str(int(value))
        return "" if value is None else str(value)
    return value.strip() if value.isascii() else unicodedata.normalize("NFKC", value).strip()


@dataclass(frozen=True)
class Column:
    name: str
    heading: Heading
    values: "pd.Series[Any]"
    rows: Integers
    source: str
    private: bool = False
    """Never quote a cell: in a call log, one that is out of place may be a caller's number."""

    @cached_property
    def _factorized(self) -> tuple[Integers, list[Any]]:
        try:
            codes, distinct = pd.factorize(self.values, use_na_sentinel=False)
        except TypeError:  # cells that hold lists
            codes, distinct = pd.factorize(self.values.map(str))
        return codes.astype(np.int64, copy=False), distinct.tolist()

    @property
    def codes(self) -> Integers:
        """For each row, the place of its value in `distinct`. Each value is parsed only once."""
        return self._factorized[0]

    @property
    def distinct(self) -> list[Any]:
        return self._factorized[1]

    @cached_property
    def texts(self) -> list[str]:
        """The distinct values as text, with '' for those that are missing."""
        texts = (v.strip() if type(v) is str and v.isascii() else text_of(v) for v in self.distinct)
        return ["" if len(text) < 5 and text.lower() in MISSING else text for text in texts]

    def labels(self) -> NDArray[np.object_]:
        """Each row's text. NA and the like may be real names, so only a true blank is ''."""
        labels = ["" if pd.isna(value) else text_of(value) for value in self.distinct]
        return np.array(labels, dtype=object)[self.codes]

    def dashes(self) -> Flags:
        return np.array([text_of(value) in DASHES for value in self.distinct], dtype=bool)[self.codes]

    def error(self, position: int, problem: str) -> InputError:
        """The refusal of the cell at a position. `problem` follows its value: 'is negative: ...'."""
        shown = "the cell" if self.private else brief(text_of(self.values.iloc[position]))
        return InputError(
            f"{self.source}, row {self.rows[position]}, column {brief(self.name)}: {shown} {problem}"
        )

    def error_at_value(self, code: int, problem: str) -> InputError:
        """The refusal of the first cell that holds a distinct value."""
        return self.error(int(np.argmax(self.codes == code)), problem)


def rows_in_words(rows: Any) -> str:
    """'row 4', 'rows 4, 7' or 'rows 4, 7, 9, 12, 15 and 30 more'."""
    more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(str(row) for row in rows[:5])}{more}"
