"""Read the law of a duration. `_BUILDERS` lists the laws."""

import json
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from dimension.errors import InputError, brief
from dimension.models import matrices, units
from dimension.models.matrices import Matrix, Vector
from dimension.models.refusals import refusal, refuse_unknown_keys
from dimension.models.units import UnitParser

T = TypeVar("T")


@dataclass(frozen=True)
class Law:
    """A law gives the shape of a duration. `matrix` and `sample` are scaled to mean one; the model holds the mean."""

    name: str
    scv: float
    """Squared coefficient of variation; infinite for a Pareto law of shape 2 or less."""
    mean: float | None = None
    """The mean that the law was written with, if any."""
    initial: Vector = ()
    matrix: Matrix = ()
    shape: float = 0.0
    sample: Vector = ()
    written: Mapping[str, object] = field(default_factory=dict, compare=False, repr=False)

    @property
    def is_exponential(self) -> bool:
        return len(self.initial) == 1

    def to_mapping(self) -> dict[str, object]:
        return {"law": self.name, **self.written}


EXPONENTIAL = Law("exponential", 1.0, initial=(1.0,), matrix=((-1.0,),))
_CALL = re.compile(r"\s*([A-Za-z_-]+)\s*(?:\((.*)\))?\s*")


def looks_like_law(value: object) -> bool:
    if isinstance(value, str):
        call = _CALL.fullmatch(value)
        return bool(call and (call[2] is not None or call[1].lower() in _BUILDERS))
    return isinstance(value, (Law, Mapping))


class _Parameters:
    """This reads a law's parameters on demand. `written` keeps those that define its shape."""

    def __init__(self, given: Mapping[str, object], name: str, parser: UnitParser) -> None:
        self.given, self.name, self.parser = given, name, parser
        self.written: dict[str, object] = {}

    def allow(self, *names: str) -> None:
        refuse_unknown_keys(self.name, self.given, ("law", *names))

    def read(self, key: str, reader: Callable[[object, str], T]) -> T:
        if key not in self.given:
            raise refusal(self.name, f"needs '{key}' for this law: add it.")
        self.written[key] = value = reader(self.given[key], f"{self.name}.{key}")
        return value

    def mean(self) -> float | None:
        if "mean" not in self.given:
            return None
        return self.parser.time(self.given["mean"], f"{self.name}.mean")

    def scv(self) -> float:
        if ("cv" in self.given) == ("scv" in self.given):
            raise refusal(self.name, "needs either cv (deviation over mean) or scv (its square).")
        key, power = ("cv", 2) if "cv" in self.given else ("scv", 1)
        return float(self.read(key, lambda value, at: units.number(value, at, zero=False)) ** power)

    def phased(self, law: str, initial: Vector, matrix: Matrix, *, own_mean: bool) -> Law:
        import numpy as np

        initial, matrix = matrices.visited_phases(initial, matrix, self.name)
        remaining = np.linalg.solve(-np.array(matrix), np.ones(len(initial)))
        mean = float(np.dot(initial, remaining))
        scv = 2 * float(np.dot(initial, np.linalg.solve(-np.array(matrix), remaining))) / mean**2 - 1
        stated = mean if own_mean else self.mean()
        return Law(law, scv, stated, initial, matrices.scaled(matrix, mean), written=self.written)


def _series(phases: int, rate: float) -> Matrix:
    return tuple(
        tuple(-rate if j == i else rate if j == i + 1 else 0.0 for j in range(phases)) for i in range(phases)
    )


def _with_variation(scv: float, name: str) -> tuple[Vector, Matrix]:
    """Build a law of mean one: two exponentials with balanced means above scv 1, and mixed Erlang laws below."""
    if scv > 1:
        rare = 1 / (scv + 1) / (1 + math.sqrt((scv - 1) / (scv + 1)))
        return (1 - rare, rare), matrices.diagonal((-2 * (1 - rare), -2 * rare))
    phases = math.ceil(1 / scv - 1e-9)
    if phases > matrices.MAX_PHASES:
        raise refusal(name, f"varies too little for {matrices.MAX_PHASES} phases: use 'deterministic'.")
    if phases == 1:
        return (1.0,), ((-1.0,),)
    skip = max(0.0, (phases * scv - math.sqrt(max(0.0, phases * (1 + scv - phases * scv)))) / (1 + scv))
    return (1 - skip, skip, *[0.0] * (phases - 2)), _series(phases, phases - skip)


def _exponential(given: _Parameters) -> Law:
    given.allow("rate" if "rate" in given.given else "mean")
    mean = given.mean()
    if "rate" in given.given:
        mean = 1 / given.parser.rate(given.given["rate"], f"{given.name}.rate", zero=False)
    return Law("exponential", 1.0, mean, EXPONENTIAL.initial, EXPONENTIAL.matrix)


def _deterministic(given: _Parameters) -> Law:
    given.allow("mean")
    return Law("deterministic", 0.0, given.mean())


def _erlang(given: _Parameters) -> Law:
    given.allow("mean", "phases")
    phases = given.read("phases", lambda value, at: units.count(value, at, least=1, most=matrices.MAX_PHASES))
    return given.phased("erlang", (1.0, *[0.0] * (phases - 1)), _series(phases, phases), own_mean=False)


def _hyperexponential(given: _Parameters) -> Law:
    if not {"rates", "probabilities"} & set(given.given):
        given.allow("mean", "cv", "scv")
        scv = given.scv()
        if scv < 1:
            raise InputError(
                f"{given.name}: a hyperexponential law has cv 1 or more; use 'phase-type'.", field=given.name
            )
        return given.phased("hyperexponential", *_with_variation(scv, given.name), own_mean=False)
    given.allow("probabilities", "rates")
    chances = given.read("probabilities", matrices.distribution)
    rates = given.read(
        "rates",
        lambda value, at: matrices.vector(value, at, lambda v, n: given.parser.rate(v, n, zero=False)),
    )
    if len(rates) != len(chances):
        raise refusal(given.name, "needs as many rates as probabilities.")
    matrix = matrices.diagonal([-rate for rate in rates])
    return given.phased("hyperexponential", chances, matrix, own_mean=True)


def _phase_type(given: _Parameters) -> Law:
    if not {"matrix", "initial"} & set(given.given):
        given.allow("mean", "cv", "scv")
        return given.phased("phase-type", *_with_variation(given.scv(), given.name), own_mean=False)
    given.allow("initial", "matrix")
    initial = given.read("initial", matrices.distribution)
    matrix = given.read("matrix", lambda value, at: matrices.rate_matrix(value, at, given.parser))
    return given.phased("phase-type", initial, matrix, own_mean=True)


def _lognormal(given: _Parameters) -> Law:
    given.allow("mean", "cv", "scv")
    return Law("lognormal", given.scv(), given.mean(), written=given.written)


def _pareto(given: _Parameters) -> Law:
    given.allow("shape", "minimum" if "minimum" in given.given else "mean")
    shape = given.read("shape", units.number)
    if shape <= 1:
        raise refusal(
            f"{given.name}.shape", f"is {shape:g}, so the law has no finite mean: give more than 1."
        )
    mean = given.mean()
    if "minimum" in given.given:
        mean = given.parser.time(given.given["minimum"], f"{given.name}.minimum") * shape / (shape - 1)
    scv = 1 / (shape * (shape - 2)) if shape > 2 else math.inf
    return Law("pareto", scv, mean, shape=shape, written=given.written)


def _uniform(given: _Parameters) -> Law:
    """With a mean alone it runs from zero to twice that, which is the full jitter of retry policies."""
    if not {"minimum", "maximum"} & set(given.given):
        given.allow("mean")
        return Law("uniform", 1 / 3, given.mean())
    given.allow("minimum", "maximum")
    low, high = (
        given.read(end, lambda value, at: given.parser.time(value, at, zero=True))
        for end in ("minimum", "maximum")
    )
    if low >= high:
        raise refusal(
            f"{given.name}.maximum", "must be above the minimum: give more, or use 'deterministic'."
        )
    return Law("uniform", ((high - low) / (high + low)) ** 2 / 3, (low + high) / 2, written=given.written)


def _weibull(given: _Parameters) -> Law:
    given.allow("shape", "scale" if "scale" in given.given else "mean")
    shape, mean = given.read("shape", units.number), given.mean()
    if not 0.1 <= shape <= 100:
        raise refusal(f"{given.name}.shape", f"is {shape:g}: give from 0.1 to 100.")
    first, second = math.gamma(1 + 1 / shape), math.gamma(1 + 2 / shape)
    if "scale" in given.given:
        mean = given.parser.time(given.given["scale"], f"{given.name}.scale") * first
    return Law("weibull", second / first**2 - 1, mean, shape=shape, written=given.written)


def _empirical(given: _Parameters) -> Law:
    given.allow("values")
    values = given.read(
        "values",
        lambda value, at: matrices.vector(value, at, lambda v, n: given.parser.time(v, n, zero=True)),
    )
    mean = sum(values) / len(values)
    if not mean:
        raise refusal(f"{given.name}.values", "are all zero: give some time above zero.")
    sample = tuple(value / mean for value in values)
    scv = sum((value - 1) ** 2 for value in sample) / len(sample)
    return Law("empirical", scv, mean, sample=sample, written=given.written)


_BUILDERS = {
    "exponential": _exponential,
    "deterministic": _deterministic,
    "erlang": _erlang,
    "hyperexponential": _hyperexponential,
    "phase-type": _phase_type,
    "lognormal": _lognormal,
    "pareto": _pareto,
    "uniform": _uniform,
    "weibull": _weibull,
    "empirical": _empirical,
}


def _parameter(text: str) -> object:
    """Return a parameter's text, or for [2min, 4min] the list of its entries' texts."""
    try:
        return json.loads(re.sub(r"[^\[\],\s][^\[\],]*", lambda entry: json.dumps(entry[0].strip()), text))
    except (ValueError, RecursionError):
        return text.strip()


def read_law(value: object, name: str, parser: UnitParser) -> Law:
    """Read a law from a table such as {law = "erlang", phases = 2}, or from the text 'erlang(phases=2)'."""
    if isinstance(value, Law):
        return value
    if isinstance(value, str) and (call := _CALL.fullmatch(value)):
        # A comma inside a list is followed by another entry, not by a name and an equals sign.
        parts = re.split(r",(?=\s*\w+\s*=)", (call[2] or "").strip(" ,"))
        pairs = [part.rpartition("=") for part in parts if part]
        value = {"law": call[1], **{key.strip() or "mean": _parameter(text) for key, _, text in pairs}}
    if not isinstance(value, Mapping) or not {"law", "initial", "matrix"} & set(value):
        raise refusal(name, f"is {brief(value)}: give a law, such as 'lognormal(mean=4min, cv=1.2)'.")
    law = units.choice(
        value.get("law", "phase-type"), f"law of {name}", tuple(_BUILDERS), field=f"{name}.law"
    )
    return _BUILDERS[law](_Parameters(value, name, parser))
