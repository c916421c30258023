"""Joining a table to a scenario: which fields come from which, and what the traffic column counts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dimension.errors import InputError
from dimension.models import units
from dimension.models.base import Model
from dimension.models.catalog import model_named
from dimension.models.scenario import Scenario
from dimension.search.question import Question, ask
from dimension.traffic import Intervals

DEMANDS = ("fresh", "attempts", "carried")
_TRAFFIC = ("arrival_rate", "erlangs", "load")


@dataclass(frozen=True)
class Setup:
    question: Question
    fields: Mapping[str, Any]
    """What all rows share, as a scenario holds it."""
    traffic_field: str
    columns: Mapping[str, Any]
    """Each field that the table gives, by row; NaN where neither it nor the scenario has a value."""
    notes: tuple[str, ...]


def _written(kind: str, value: float) -> float | str:
    return f"{value!r}s" if kind == "time" else value


def _model_with(scenario: Scenario, stand_ins: Mapping[str, Any], table: Intervals) -> tuple[Model, bool]:
    """A model with stand-ins for what the table gives, and whether the handle time is one of them."""
    try:
        return scenario.model(**stand_ins), False
    except InputError as error:
        if table.handle_time is not None:
            return scenario.model(**stand_ins, handle_time="1s"), True
        try:
            model = scenario.model(**stand_ins, handle_time=1)
        except InputError:
            raise error from None
        # Erlangs need no handle time as long as no other time is measured against it.
        implied = (
            "handle_time",
            "service_rate",
            "arrival_rate",
            *["handover_rate"] * ("handover_rate" not in scenario.fields),
        )
        timed = [
            name
            for name, spec in model.fields().items()
            if spec.kind in ("time", "rate") and name not in implied
        ]
        if table.erlangs is None or any(getattr(model, name) for name in timed):
            raise error from None
        return model, True


def _traffic(table: Intervals) -> tuple[str, Any]:
    if table.erlangs is not None and (
        table.calls is None or table.handle_time is None or table.length is None
    ):
        return "erlangs", table.erlangs
    if table.length is None:
        raise InputError(
            "the length of an interval cannot be found from the table: give --interval, such as 30min."
        )
    assert table.calls is not None
    return "arrival_rate", table.calls / table.length


def set_up(table: Intervals, scenario: Scenario) -> Setup:
    notes = []
    if (
        table.is_cells
        and not scenario.model_chosen
        and set(scenario.fields) <= {*model_named("cell").fields(), "time_unit"}
    ):
        scenario = replace(scenario, model_class=model_named("cell"))
        notes.append("The rows are radio cells, so the model is cell.")
    known = scenario.model_class.fields()
    if not {"erlangs", "servers"} <= set(known):
        raise InputError(
            f"the {scenario.model_class.name} model has no one traffic figure for a row to set: "
            "use call-center, cell or retrial."
        )
    traffic_field, traffic = _traffic(table)
    columns = {
        name: values
        for name, values in table.overrides.items()
        if name in known and np.isfinite(values).any()
    }
    stand_ins = {
        name: _written(known[name].kind, float(np.nanmax(values))) for name, values in columns.items()
    }
    model, no_handle_time = _model_with(scenario, {"erlangs": 1, **stand_ins}, table)
    if table.handle_time is not None:
        columns["handle_time"] = table.handle_time
    timed = traffic_field == "arrival_rate" or any(known[name].kind == "time" for name in columns)
    if timed and not model.time_unit:
        raise InputError(
            "mixed units: the table's times have a unit but handle_time has none. "
            "Give every time and rate a unit (240s)."
        )
    own = set(scenario.built.to_mapping() if scenario.built else scenario.fields)
    own |= {"redial_time"} if own & {"retrial_rate", "retrial"} else set()
    borrowed = {name for name in stand_ins if name not in own} | (
        {"handle_time"} if no_handle_time else set()
    )
    for name, values in columns.items():
        if name not in borrowed:
            gaps = np.isnan(values) & (traffic > 0)
            columns[name] = np.where(np.isnan(values), getattr(model, name) or np.nan, values)
            filled = f", except in the {gaps.sum():,} rows that lack it" * bool(gaps.any())
            notes.append(f"The table's {name} is used, not the one given beside it{filled}.")
    twins = {"handle_time": "service_rate", "redial_time": "retrial_rate"}
    dropped = {"model", "servers", *_TRAFFIC, *borrowed, *(twins[name] for name in borrowed if name in twins)}
    dropped -= {"handle_time", "service_rate"} if table.handle_time is None else set()
    fields = {name: value for name, value in model.to_mapping().items() if name not in dropped}
    return Setup(
        ask(scenario, model), fields, traffic_field, {traffic_field: traffic, **columns}, tuple(notes)
    )


def demand_of(given: Any, table: Intervals, setup: Setup) -> tuple[str, str]:
    """What the traffic column is taken to count, and a sentence that says so."""
    by_erlangs = setup.traffic_field == "erlangs"
    counted = not by_erlangs and (table.abandoned is not None or table.blocked is not None)
    recoverable = counted or table.staff is not None
    if given is None:
        demand = "carried" if table.carried and by_erlangs and recoverable else "fresh"
    else:
        demand = units.choice(given, "demand", DEMANDS)
    if demand != "fresh" and not recoverable:
        raise InputError(
            f"--demand {demand} needs the calls that failed or the servers that were there: name a column with "
            "--abandoned-column, --blocked-column or --staff-column."
        )
    means = "the counts of failed calls" if counted else "the servers that were there"
    sentences = {
        "fresh": "The traffic is taken as fresh demand, and any redials come on top of it.",
        "attempts": f"The traffic is taken to include redials, which are taken out by {means}.",
        "carried": f"The traffic is taken as what got through; the demand behind it is recovered from {means}.",
    }
    return demand, sentences[demand]
