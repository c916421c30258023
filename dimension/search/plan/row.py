"""The work for one row of a plan."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from dimension.errors import DimensionError, LimitError, UnstableError
from dimension.models.base import Model
from dimension.models.fields import MAX_SERVERS, overlaid
from dimension.objectives.targets import Target, all_hold
from dimension.search.evaluate import staffing
from dimension.search.sizing import Sizer
from dimension.solvers.base import Solver

# Past this, a thousandth of an erlang in the counter would move the answer by more than its own worth.
_MOST_OFFERED_OVER_CARRIED = 8
_NEARLY_EQUAL = 0.1  # erlangs


@dataclass(frozen=True)
class RowWork:
    """Called with a row's number in the file, then its values in the order of `names`."""

    model_class: type[Model]
    fields: Mapping[str, Any]
    names: Sequence[str]
    """Fields, the traffic's first; then `staff` and `failed`, the rate of calls that failed."""
    solver: Solver[Any]
    targets: Sequence[Target]
    demand: str
    recent: dict[str, Model | None] = field(default_factory=dict)
    """The last row's answers, by formula. They are where a search starts, and never change what it finds."""

    def model(self, values: Mapping[str, float]) -> Model:
        given = {name: values[name] for name in self.names[:-2] if not math.isnan(values[name])}
        return self.model_class(**overlaid(self.model_class, self.fields, given))

    def __call__(self, row: Sequence[float]) -> dict[str, Any]:
        try:
            return self._planned(dict(zip(self.names, row[1:], strict=True)))
        except DimensionError as error:
            raise type(error)(f"row {row[0]:.0f}: {error}") from None

    def _planned(self, values: dict[str, float]) -> dict[str, Any]:
        traffic = self.names[0]
        if self.demand != "fresh":
            values[traffic] = self._fresh(values)
            if math.isnan(values[traffic]):
                return {}
        model = self.model(values)
        sizer = Sizer(model, self.solver, self.targets)
        formulas = self.solver.baselines(model).items()
        last = self.recent.get("exact")
        near = last and abs((last.offered_load() or 0) - (model.offered_load() or 0)) < _NEARLY_EQUAL
        like = self.recent if near else {}
        classical = {
            name: sizer.classical(formula, like.get(name)) for name, formula in formulas if formula.in_plans
        }
        chosen, solution = sizer.fewest(like.get("exact"))
        if not solution.intervals:  # among noisy estimates, the start could matter
            self.recent.update({"exact": chosen, **classical})
        found = {"traffic": values[traffic], "offered_erlangs": model.offered_load(), **staffing(chosen)}
        found |= {name: solution.measures.get(name) for name in model.measure_names()}
        found |= {f"{name}_servers": other.value_at("servers") for name, other in classical.items() if other}
        if not math.isnan(values["staff"]):
            measures = sizer.measures_of(_staffed(model, values["staff"]))
            found["actual_stable"] = measures is not None
            found["actual_meets_targets"] = measures is not None and all_hold(self.targets, measures)
            found |= {f"actual_{name}": value for name, value in (measures or {}).items()}
        return found | {"method": solution.method, "warnings": (*solution.warnings, *sizer.warnings)}

    def _fresh(self, values: Mapping[str, float]) -> float:
        """The fresh demand behind the traffic that was seen; NaN if the row cannot tell."""
        traffic, seen, failed = self.names[0], values[self.names[0]], values["failed"]
        model = self.model(values)
        if not math.isnan(failed):
            redial = getattr(model, "redial", 1.0)
            # Each failure brings a redial with chance `redial`, and otherwise loses a fresh call.
            fresh = seen - redial * failed if self.demand == "attempts" else seen + (1 - redial) * failed
            return fresh if fresh > 0 and (self.demand == "carried" or failed <= seen) else math.nan
        if math.isnan(values["staff"]):
            return math.nan

        def surplus(factor: float) -> float:
            system = _staffed(self.model({**values, traffic: seen * factor}), values["staff"])
            try:
                measures = self.solver.solve(system).measures
            except UnstableError:
                return 1.0
            load = system.offered_load() or 0.0
            if self.demand == "carried":
                return float(factor * measures.get("occupancy", 0.0) * round(values["staff"]) / load - 1)
            retries = measures["mean_orbit"] and measures["mean_orbit"] * system.value_at("retrial_rate")
            rate = load * system.value_at("service_rate") if traffic == "erlangs" else seen * factor
            return float(factor * (1 + retries / rate) - 1)

        return seen * _root(surplus, 1.25 if self.demand == "carried" else 0.8)


def _staffed(model: Model, staff: float) -> Model:
    servers = round(staff)
    if servers > MAX_SERVERS:
        raise LimitError(f"the staffing is {staff:g}, past the limit of {MAX_SERVERS:,}: check that column.")
    reserve = {model.reserve[0]: min(servers, getattr(model, model.reserve[0]))} if model.reserve else {}
    return model.with_servers(servers, **reserve)


def _root(rising: Callable[[float], float], step: float) -> float:
    """Where a rising function is zero, on the side of 1 that `step` points to; NaN if that is too far."""
    from scipy.optimize import brentq

    near, side = 1.0, math.copysign(1, step - 1)
    if side * rising(near) > -1e-9:
        return near
    while 1e-3 < near < _MOST_OFFERED_OVER_CARRIED:
        if side * rising(far := near * step) >= 0:
            root = float(brentq(rising, near, far, rtol=1e-9))
            return root if abs(rising(root)) < 1e-4 else math.nan
        near = far
    return math.nan
