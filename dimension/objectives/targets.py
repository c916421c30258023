"""Targets: a floor or a ceiling on a measure."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from dimension.errors import InputError, unknown
from dimension.models import units
from dimension.models.base import Model
from dimension.models.catalog import MODELS
from dimension.models.units import Clock

# A measure that equals its bound but for rounding, such as an occupancy of 17/20, meets it.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Target:
    measure: str
    is_floor: bool
    value: float

    @property
    def name(self) -> str:
        return ("min_" if self.is_floor else "max_") + self.measure

    def slack(self, measures: Mapping[str, float]) -> float:
        """The room left, as a share of the bound; negative for a miss, -inf if the measure is undefined."""
        if self.measure not in measures:
            return float("-inf")
        room = measures[self.measure] - self.value
        return (room if self.is_floor else -room) / (abs(self.value) or 1.0)

    def holds(self, measures: Mapping[str, float]) -> bool:
        return self.slack(measures) >= (-_ROUNDING if self.value else 0.0)


def all_hold(targets: Iterable[Target], measures: Mapping[str, float]) -> bool:
    return all(target.holds(measures) for target in targets)


def as_mapping(targets: Iterable[Target]) -> dict[str, float]:
    return {target.name: target.value for target in targets}


def verdicts(targets: Iterable[Target], measures: Mapping[str, float]) -> list[dict[str, Any]]:
    return [
        {"target": t.name, "bound": t.value, "value": measures.get(t.measure), "holds": t.holds(measures)}
        for t in targets
    ]


def read_targets(given: Mapping[str, Any], model: Model, clock: Clock | None = None) -> tuple[Target, ...]:
    """The [targets] table. `clock` reads its times and rates; by default they follow the model's."""
    measures = model.measure_names()
    clock = clock or Clock.beside(model.time_unit)
    targets = []
    for name, value in given.items():
        measure = name[4:] if name.startswith(("min_", "max_")) else None
        if measure is None or measure not in measures:
            if measure in model.measures and (reason := model.why_no(str(measure))):
                raise InputError(reason)
            if owners := [other.name for other in MODELS.values() if measure in other.measures]:
                raise InputError(
                    f"the {model.name} model has no measure {measure}: give --model {' or '.join(owners[:3])}, "
                    f"or a target on one of {', '.join(measures)}."
                )
            usual = {"rises": "min_", "falls": "max_", None: "max_"}
            known = [usual[entry.with_more_servers] + key for key, entry in measures.items()]
            raise unknown(f"target of the {model.name} model", name, known)
        match measures[measure].kind:
            case "share":
                bound = units.share(value, name)
            case "time":
                bound = clock.time(value, name, zero=True)
            case "rate":
                bound = clock.rate(value, name)
            case _:
                bound = units.number(value, name, signed=True)
        targets.append(Target(measure, name.startswith("min_"), bound))
    return tuple(targets)
