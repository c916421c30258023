"""Joining a table to a scenario: which fields come from which, and what the traffic column counts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dimension.errors import InputError
from dimension.models import units
from dimension.models.catalog import model_named
from dimension.models.fields import DURATIONS
from dimension.models.laws import read_law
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


def _stand_in(kind: str, values: Any) -> float | str:
    largest = float(np.nanmax(values, initial=0.0))
    return f"{largest or 1.0!r}s" if kind == "time" else largest


def _for_cells(table: Intervals, scenario: Scenario) -> Scenario:
    cell = model_named("cell")
    fits = (
        table.is_cells and not scenario.model_chosen and set(scenario.fields) <= {*cell.fields(), "time_unit"}
    )
    return replace(scenario, model_class=cell) if fits else scenario


def _has_mean(law: Any, name: str) -> bool:
    return law is not None and read_law(law, name, units.Clock()).mean is not None


def _own_fields(scenario: Scenario) -> set[str]:
    """The fields that the user gave, each duration under the name of its mean too."""
    given = scenario.built.to_mapping() if scenario.built else scenario.fields
    means = {mean for mean, rate, law in DURATIONS if rate in given or _has_mean(given.get(law), law)}
    return {*given, *means}


def _traffic(table: Intervals, scenario: Scenario, notes: list[str]) -> tuple[str, Any]:
    """Calls if they can be turned into erlangs; but a cell's counted erlangs beat its calls times a guess."""
    timed = table.handle_time is not None or (not table.is_cells and "handle_time" in _own_fields(scenario))
    by_calls = table.erlangs is None or (table.calls is not None and table.length is not None and timed)
    if table.erlangs is not None and table.calls is not None:
        used, other = ("calls", "erlangs") if by_calls else ("erlangs", "calls")
        notes.append(f"The plan goes by the {used}, not the {other}; --{other}-column chooses otherwise.")
    if not by_calls:
        return "erlangs", table.erlangs
    if table.length is None:
        raise InputError(
            "the length of an interval cannot be found from the table: give --interval, such as 30min."
        )
    assert table.calls is not None
    return "arrival_rate", table.calls / table.length


def set_up(table: Intervals, given: Scenario) -> Setup:
    scenario = _for_cells(table, given)
    notes = ["The rows are radio cells, so the model is cell."] * (scenario is not given)
    known = scenario.model_class.fields()
    if not {"erlangs", "servers"} <= set(known):
        raise InputError(
            f"the {scenario.model_class.name} model has no one traffic figure for a row to set: "
            "use call-center, cell or retrial."
        )
    traffic_field, traffic = _traffic(table, scenario, notes)
    offered = {**table.overrides, "handle_time": table.handle_time}
    columns = {
        name: values
        for name, values in offered.items()
        if name in known and values is not None and (name == "handle_time" or np.isfinite(values).any())
    }
    if ignored := [name for name in table.overrides if name not in known]:
        notes.append(f"The {scenario.model_class.name} model has no use for {' or '.join(ignored)}.")
    borrowed = set(columns) - _own_fields(scenario)
    stand_ins = {name: _stand_in(known[name].kind, columns[name]) for name in borrowed}
    model = scenario.model(**{"erlangs" if traffic_field == "erlangs" else "load": 1}, **stand_ins)
    timed = traffic_field == "arrival_rate" or any(known[name].kind == "time" for name in columns)
    if timed and not model.time_unit:
        raise InputError(
            "mixed units: the table's times have a unit but handle_time has none. "
            "Give every time and rate a unit (240s)."
        )
    for name in sorted(set(columns) - borrowed):
        lacking, beside = np.isnan(columns[name]), getattr(model, name)
        columns[name] = np.where(lacking, np.nan if beside is None else beside, columns[name])
        gaps = (lacking & (traffic > 0)).sum()
        filled = f", except in the {gaps:,} rows that lack it" * bool(gaps)
        notes.append(f"The table's {name} is used, not the one given beside it{filled}.")
    dropped = {
        "model",
        "servers",
        *_TRAFFIC,
        *borrowed,
        *(rate for mean, rate, _ in DURATIONS if mean in borrowed),
    }
    fields = {name: value for name, value in model.to_mapping().items() if name not in dropped}
    columns = {traffic_field: traffic, **columns}
    return Setup(ask(scenario, model), fields, traffic_field, columns, tuple(notes))


def failed_traffic(table: Intervals, setup: Setup, demand: str) -> Any:
    """The traffic that hung up or was blocked, in the traffic's own unit; None if the table does not tell."""
    if setup.traffic_field == "arrival_rate":
        counts = [count for count in (table.abandoned, table.blocked) if count is not None]
        return np.sum(counts, axis=0) / table.length if counts else None
    if (share := table.failed_share) is None:
        return None
    served = np.where(share < 1, 1 - share, np.nan) if demand == "carried" else 1.0
    return setup.columns["erlangs"] * share / served


def demand_of(given: Any, table: Intervals, setup: Setup) -> tuple[str, str]:
    """What the traffic column is taken to count, and a sentence that says so."""
    by_erlangs = setup.traffic_field == "erlangs"
    counted = failed_traffic(table, setup, "attempts") is not None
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
    means = "the calls that failed" if counted else "the servers that were there"
    sentences = {
        "fresh": "The traffic is taken as fresh demand, and any redials come on top of it.",
        "attempts": f"The traffic is taken to include redials, which are taken out by {means}.",
        "carried": f"The traffic is taken as what got through; the demand behind it is recovered from {means}.",
    }
    return demand, sentences[demand]
