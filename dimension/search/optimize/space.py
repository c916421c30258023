"""Define what a search may vary, and read it from `over`."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, product
from typing import Any

from dimension.errors import InputError, brief, unknown
from dimension.models.base import Model
from dimension.models.scenario import Scenario
from dimension.models.units import UnitParser
from dimension.search.ranges import from_text, read_number

Value = float | int | str
Point = tuple[Value, ...]

MAX_VARIABLES, MAX_LISTED = 50, 10_000
_DEEPEST_PATH = 6
_LARGEST_WHOLE = 10**15
# A range whose ends differ by this factor is searched on a logarithmic scale.
_WIDE = 100
_STAND_INS_TRIED = 64
_refusal = partial(InputError, field="over")


@dataclass(frozen=True)
class SearchVariable:
    """A variable is a range of real numbers, or `choices` in order. Either way a position runs from 0 to 1."""

    name: str
    kind: str
    low: float = 0.0
    high: float = 0.0
    choices: Sequence[Value] = ()
    """A `range` for whole numbers, a tuple for listed values."""

    @property
    def continuous(self) -> bool:
        return not self.choices

    @property
    def listed(self) -> bool:
        return bool(self.choices) and not isinstance(self.choices, range)

    @property
    def numeric(self) -> bool:
        return not self.listed or not any(isinstance(value, str) for value in self.choices)

    @property
    def log(self) -> bool:
        return self.continuous and self.low > 0 and self.high >= _WIDE * self.low

    def at(self, position: float) -> Value:
        position = min(max(float(position), 0.0), 1.0)
        if self.choices:
            return self.choices[round(position * (len(self.choices) - 1))]
        if position in (0, 1):
            return self.high if position else self.low
        span = self.high - self.low
        value = self.low * (self.high / self.low) ** position if self.log else self.low + position * span
        # Rounding brings a value that went through its position back to the same float.
        return min(max(float(f"{value:.13g}"), self.low), self.high)

    def position(self, value: Value) -> float:
        if self.choices:
            return self.choices.index(value) / max(len(self.choices) - 1, 1)
        if self.log:
            return math.log(float(value) / self.low) / math.log(self.high / self.low)
        return (float(value) - self.low) / (self.high - self.low)

    def holds(self, value: object) -> bool:
        if self.continuous:
            return isinstance(value, int | float) and self.low <= value <= self.high
        return (self.listed or isinstance(value, int)) and value in self.choices

    def written(self) -> object:
        """Return the variable as `over` takes it."""
        return {"values": list(self.choices)} if self.listed else [self.at(0), self.at(1)]


def count_points(variables: Sequence[SearchVariable]) -> float:
    return math.prod(float(len(variable.choices)) or math.inf for variable in variables)


def moved(point: Point, axis: int, value: Value) -> Point:
    return (*point[:axis], value, *point[axis + 1 :])


@dataclass(frozen=True)
class Entry:
    """An entry is one variable as the user wrote it."""

    path: str
    values: Sequence[object]
    is_range: bool


def read_entries(over: object) -> list[Entry]:
    if not isinstance(over, Mapping) or not over:
        fault = "is missing" if over is None else f"is {brief(over)}"
        raise _refusal(f"over {fault}: say what may vary in --over, such as servers=35..60.")
    entries = list(_flattened(over, ""))
    paths = [entry.path for entry in entries]
    if len(paths) > MAX_VARIABLES:
        raise _refusal(f"over has {len(paths)} variables: give at most {MAX_VARIABLES}.")
    for path in paths:
        if paths.count(path) > 1:
            raise _refusal(f"over names {path} twice: give it once.")
    return entries


def _flattened(table: Mapping[object, object], prefix: str) -> Iterator[Entry]:
    """TOML turns an unquoted `classes.0.retrial_rate` into tables within tables."""
    for key, given in table.items():
        path = prefix + str(key).strip().replace("-", "_")
        if isinstance(given, str):
            given = from_text(given, f"over.{path}")
        if isinstance(given, Mapping) and "from" in given:
            if set(given) != {"from", "to"}:
                raise _refusal(f"over.{path} takes two ends and no steps: write low..high, or list values.")
            given = [given["from"], given["to"]]
        if isinstance(given, Mapping) and given and "values" not in given and path.count(".") < _DEEPEST_PATH:
            yield from _flattened(given, path + ".")
            continue
        listed = isinstance(given, Mapping)
        values: Any = given.get("values") if isinstance(given, Mapping) and len(given) == 1 else given
        values = values.tolist() if hasattr(values, "tolist") else values
        if not isinstance(values, list | tuple | range) or not 0 < len(values) <= MAX_LISTED:
            raise _refusal(
                f"over.{path} is {brief(given)}: give [low, high], or {{ values = [...] }} "
                f"with 1 to {MAX_LISTED:,} values."
            )
        yield Entry(path, list(values), len(values) == 2 and not listed and not isinstance(values, range))


def starting_model(scenario: Scenario, entries: Sequence[Entry]) -> tuple[Model, list[str]]:
    """Return the scenario's model, and the varied fields that it lacked and that were filled in from `over`."""
    known = scenario.model_class.fields()
    for head in (entry.path.partition(".")[0] for entry in entries):
        if head not in known:
            raise unknown(
                f"field of the {scenario.model_class.name} model in over", head, known, field="over"
            )
    built = scenario.built
    given = scenario.fields if built is None else [name for name in known if getattr(built, name) is not None]
    build: Callable[..., Model] = scenario.model if built is None else built.replace
    absent = [entry for entry in entries if entry.path in known and entry.path not in given]
    names, refusals = [entry.path for entry in absent], []
    # Some ends do not fit together, such as the most guard channels with the fewest channels.
    for ends in islice(product(*([entry.values[-1], entry.values[0]] for entry in absent)), _STAND_INS_TRIED):
        try:
            return build(**dict(zip(names, ends, strict=True))), names
        except InputError as error:
            refusals.append(error)
    raise refusals[0]


def read_variable(entry: Entry, model: Model, parser: UnitParser) -> SearchVariable:
    name, kind = f"over.{entry.path}", model.kind_at(entry.path)
    spec = model.fields().get(entry.path)
    values = []
    for given in entry.values:
        value = spec.read(given, name, parser) if spec else read_number(given, kind, name, parser)
        if given is None or not isinstance(value, int | float | str | None):
            raise _refusal(f"{name} has {brief(given)}: give single numbers, or name one entry.")
        values.append("unlimited" if value is None else value)
    if not entry.is_range:
        texts = dict.fromkeys(value for value in values if isinstance(value, str))
        return SearchVariable(entry.path, kind, choices=(*sorted(set(values) - set(texts)), *texts))
    low, high = values
    if isinstance(low, str) or isinstance(high, str):
        raise _refusal(f"{name} is {brief(entry.values)}: give two numbers, or {{ values = [...] }}.")
    if low > high:
        raise _refusal(f"{name} is {brief(entry.values)}: give the low end first.")
    if kind == "count":
        return SearchVariable(entry.path, kind, choices=range(int(low), int(high) + 1))
    if model.is_whole(entry.path) and max(-low, high) <= _LARGEST_WHOLE:
        # An end that is not whole may stand for a choice that no whole number within the range gives.
        inner = range(math.ceil(low), math.floor(high) + 1)
        ends = {end for end in (low, high) if end % 1 and high - low <= MAX_LISTED}
        return SearchVariable(entry.path, "count", choices=tuple(sorted({*inner, *ends})) if ends else inner)
    return SearchVariable(entry.path, kind, low, high, choices=(low,) if low == high else ())
