"""Only tables of cells have these columns: half rate, transceivers, a population, and each service's traffic."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief
from dimension.models import units
from dimension.models.scenario import Scenario
from dimension.models.transceivers import read_transceiver_channels
from dimension.planning.inputs.workload import Workload
from dimension.readers.column import Floats, rows_in_words
from dimension.readers.headings import heading
from dimension.readers.intervals.further import FoundColumn, Wanted
from dimension.readers.intervals.table import Intervals

_TRAFFIC = "(?:traffic(?:volume)?|load|erl|erlangs?)"
_HALF, _FULL = "(?:(?:tch)?(?:halfrate|hr)|tchh)", "(?:(?:tch)?(?:fullrate|fr)|tchf)"
_SERVICE = "traffic_of_"


def _traffic_on(channel: str) -> str:
    return f"(?:carried)?(?:{channel}{_TRAFFIC}{{1,2}}|{_TRAFFIC}(?:on)?{channel}{_TRAFFIC}?)"


_HALF_RATE = {
    "half_rate_erlangs": Wanted((_traffic_on(_HALF),)),
    "half_rate": Wanted((f"%?(?:halfrate|{_HALF}{_TRAFFIC}?(?:share|ratio))|%{_HALF}{_TRAFFIC}?",), "share"),
}
_TRANSCEIVERS = Wanted(
    (
        "(?:installed|available|configured|equipped|number|no)?(?:trxs?|transceivers?)(?:count|number|installed|(?:a|per)?cell)?",
    ),
    "count",
)


def _services(scenario: Scenario) -> list[tuple[str, Mapping[str, Any]]]:
    """Return the path and the table of each named service, in a model whose traffic comes in services."""
    known = scenario.model_class.fields()
    return [
        (f"{name}.{k}", entry)
        for name, entries in scenario.given_fields().items()
        if name in known and known[name].kind == "services" and isinstance(entries, list | tuple)
        for k, entry in enumerate(entries)
        if isinstance(entry, Mapping) and "name" in entry
    ]


def cell_columns(scenario: Scenario) -> dict[str, Wanted]:
    """Return the columns to look for. Half rate is among them even if the model is not yet known."""
    known, fields = scenario.model_class.fields(), scenario.given_fields()
    wanted = dict(_HALF_RATE)
    if "transceiver_channels" in fields:
        wanted["transceivers"] = _TRANSCEIVERS
    if "millierlangs" in known:
        each = (
            units.number(fields["millierlangs"], "millierlangs") / 1000 if "millierlangs" in fields else None
        )
        wanted["sources"] = Wanted(("sources",), "count", erlangs_each=each)
        if each is not None:
            wanted["subscribers"] = Wanted(
                ("(?:number)?(?:subscribers|subs|users)",), "count", erlangs_each=each
            )
    for _, entry in _services(scenario):
        name, kind = re.escape(heading(str(entry["name"])).key), "(?:offered|carried)?"
        patterns = f"{kind}{name}{kind}{_TRAFFIC}{{1,2}}{kind}|{kind}{_TRAFFIC}{name}", f"{kind}{name}{kind}"
        wanted[_SERVICE + str(entry["name"])] = Wanted(patterns, erlangs_each=1.0)
    return wanted


def routed(reading: Mapping[str, object]) -> dict[str, object]:
    """Return the reading options. A half-rate column whose name speaks of traffic is taken as erlangs."""
    options, name = dict(reading), heading(str(reading.get("half_rate_column", "")))
    if "half_rate_column" in options:
        in_erlangs = re.search("erl|traffic", name.key) and not (
            name.percent or re.search("share|ratio", name.key)
        )
        options["half_rate_erlangs_column"] = options["half_rate_column"] if in_erlangs else "none"
        options["half_rate_column"] = "none" if in_erlangs else options["half_rate_column"]
    return options


def with_cell_columns(table: Intervals, scenario: Scenario) -> tuple[Intervals, Scenario]:
    """Make the cells' columns fields by row, and give the scenario stand-ins for the services' traffic."""
    table = _with_half_rate(table, scenario)
    people = {
        name: table.further[name].values for name in ("sources", "subscribers") if name in table.further
    }
    table = replace(table, overrides={**table.overrides, **people})
    if "millierlangs" in scenario.given_fields() and not people:
        said = "The table gives the traffic and has no column of subscribers, so millierlangs had no effect."
        table = replace(table, warnings=(*table.warnings, said))
    fields = dict(scenario.fields)
    for path, entry in _services(scenario):
        if found := table.further.get(_SERVICE + str(entry["name"])):
            table = replace(table, carried=table.carried or "carried" in found.name.lower())
            group, k = path.split(".")
            if not scenario.built and not {"erlangs", "arrival_rate"} & set(entry):
                fields[group] = [
                    *fields[group][: int(k)],
                    {**entry, "erlangs": 1},
                    *fields[group][int(k) + 1 :],
                ]
    return table, replace(scenario, fields=fields)


def _timeslots(table: Intervals, scenario: Scenario) -> tuple[Intervals, Floats | None]:
    """Return the channels that each row's transceivers give."""
    if (found := table.further.get("transceivers")) is None:
        return table, None
    if table.staff is not None and not table.staff_has_half_rate:
        note = f"The channels say what is installed, not {brief(found.name)}."
        return replace(table, notes=(*table.notes, note)), None
    name = "transceiver_channels"
    channels = np.array(
        [0, *read_transceiver_channels(scenario.given_fields()[name], name, units.UnitParser())]
    )
    beyond = found.values >= len(channels)
    listed = np.where(beyond | np.isnan(found.values), 0, found.values).astype(int)
    if beyond.any():
        rows = rows_in_words(table.row_numbers[beyond])
        said = f"{brief(found.name)} is past the end of {name} in {rows}, and so is taken as missing."
        table = replace(table, warnings=(*table.warnings, said))
    return table, np.where(listed == found.values, channels[listed], np.nan)


def _exceeds_channels(table: Intervals, erlangs: Floats, channels: Floats) -> bool:
    """A count that takes in the half-rate channels is never below the traffic. One cell in twenty may be faulty."""
    over = pd.Series((erlangs > 1.05 * channels) & (channels > 0))
    return bool(over.groupby(over.index if table.queue is None else table.queue).any().mean() > 0.05)


def _in_timeslots(table: Intervals, slots: Floats | None, shares: Floats | None) -> Intervals:
    """Where a count of channels takes each half-rate one as one, two of those share a timeslot."""
    if table.staff is None:
        return replace(table, staff=slots)
    counted, name = table.staff, brief(table.staff_name)
    if table.erlangs is None or _exceeds_channels(table, table.erlangs, counted):
        return table
    halves = np.nan_to_num(table.erlangs * (0 if shares is None else shares))
    staff = np.fmin(np.maximum(counted - halves / 2, counted / 2), np.nan if slots is None else slots)
    if not (fewer := staff < counted - 0.5).any():
        return replace(table, staff=staff) if table.staff_has_half_rate else table
    rows, means = rows_in_words(table.row_numbers[fewer]), (counted[fewer].mean(), staff[fewer].mean())
    if not table.staff_has_half_rate:
        said = (
            f"{name} is taken to count timeslots. If it counts half-rate channels too, its {means[0]:.3g} in {rows} "
            f"are {means[1]:.3g} on average: give --staff-column none, and a column of transceivers."
        )
        is_open = "available" in heading(table.staff_name).words
        return replace(table, warnings=(*table.warnings, said)) if is_open else table
    said = (
        f"{name} counts half-rate channels too, two to a timeslot, so its {means[0]:.3g} in {rows} are taken as "
        f"{means[1]:.3g} timeslots on average."
    )
    if slots is None:
        said += " Idle half-rate channels would make them fewer still: export the count of TRXs to settle it."
    if shares is None:
        # At this share the timeslots carry as many calls as there are channels.
        share = np.where(fewer, np.minimum(2 - 2 * staff / np.maximum(counted, 1), 1), 0)
        table = replace(table, overrides={**table.overrides, "half_rate": share})
        said += " The share of calls at half rate follows from that; --half-rate gives your own."
    return replace(table, staff=staff, warnings=(*table.warnings, said))


def _with_half_rate(table: Intervals, scenario: Scenario) -> Intervals:
    given, shares = scenario.given_fields().get("half_rate"), None
    if found := table.further.get("half_rate"):
        shares = found.values
    elif (found := table.further.get("half_rate_erlangs")) and table.erlangs is not None:
        table, shares = _half_rate_shares(table, table.erlangs, found)
    if shares is not None:
        table = replace(
            table, overrides={**table.overrides, "half_rate": shares if given else np.nan_to_num(shares)}
        )
    elif given is not None:
        shares = np.array(units.share(given, "half_rate"))
    table = _in_timeslots(*_timeslots(table, scenario), shares)
    if shares is None or table.erlangs is None or table.staff is None:
        return table
    if (table.erlangs * (1 - np.nan_to_num(shares) / 2) > 1.05 * table.staff)[table.staff > 0].any():
        return table
    # Half rate explains why more is carried than there are channels.
    return replace(table, warnings=tuple(said for said in table.warnings if "half-rate calls" not in said))


def _half_rate_shares(table: Intervals, erlangs: Floats, half: FoundColumn) -> tuple[Intervals, Floats]:
    """The other column of erlangs holds all calls, unless its heading says that it holds those at full rate."""
    for name, column in table.table.items():
        is_full = re.fullmatch(_traffic_on(_FULL), heading(str(name)).key) and column.dtype.kind in "fi"
        if is_full and np.array_equal(column.to_numpy(float, na_value=np.nan), erlangs, equal_nan=True):
            erlangs = erlangs + np.nan_to_num(half.values)
            note = f"The traffic is {brief(name)} plus {brief(half.name)}."
            table = replace(table, erlangs=erlangs, notes=(*table.notes, note))
            break
    if (over := half.values > 1.01 * erlangs + 0.01).any():
        said = f"{brief(half.name)} exceeds all traffic in {rows_in_words(table.row_numbers[over])}: check those."
        table = replace(table, warnings=(*table.warnings, said))
    return table, np.minimum(half.values / np.where(erlangs > 0, erlangs, np.inf), 1.0)


def with_service_columns(workload: Workload) -> Workload:
    """Each service's erlangs become fields by row, after their total. One with no column keeps the scenario's."""
    services, model, further = _services(workload.scenario), workload.model, workload.table.further
    found = {path: further.get(_SERVICE + str(entry["name"])) for path, entry in services}
    columns = {f"{path}.erlangs": column.values for path, column in found.items() if column}
    if not columns:
        mix = "No column is named after a service, so each row's traffic is shared out as in the scenario."
        return workload.warned(mix) if len(services) > 1 else workload
    if workload.models.traffic != "erlangs":
        raise InputError(
            "the services' columns are in erlangs: give --calls-column none.", field="calls_column"
        )
    kept = [path for path, column in found.items() if not column]
    fixed = sum(model.value_at(path).traffic for path in kept)
    warnings = [
        f"No column is named after {model.value_at(path).name}, so every row has the scenario's traffic for it."
        for path in kept
    ]
    values = workload.values.assign(**columns, erlangs=workload.values["erlangs"] + fixed)
    models = replace(workload.models, by_row=(*workload.models.by_row, *columns))
    return replace(workload, values=values, models=models).warned(*warnings)
