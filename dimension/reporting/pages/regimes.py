"""Show the regimes of a system side by side."""

from collections.abc import Mapping, Sequence
from typing import Any

from dimension.models.base import Model
from dimension.reporting.document import Section, Table
from dimension.reporting.labels import heading_of, value_of
from dimension.reporting.words import NOTHING, listed, sentence, show

Regimes = Sequence[Mapping[str, Any]]


def regime_words(regimes: Regimes) -> str:
    places = listed((f"{each['usual']:,}" for each in regimes), "or")
    return f"{len(regimes)} regimes, with {regimes[0]['variable']} near {places}"


def regimes_section(model: Model, regimes: Regimes) -> Section:
    if not regimes:
        return Section("", [])
    headings = [f"Near {each['usual']:,}" for each in regimes]
    spans = [f"{e['least']:,} " + ("or more" if e["most"] is None else f"to {e['most']:,}") for e in regimes]
    rows = [
        [sentence(regimes[0]["variable"]), *spans],
        ["Share of the long run", *(show(each["share"], "share") for each in regimes)],
    ]
    for k, heading in enumerate(headings):
        times = [each["mean_time_to"][k] for each in regimes]
        cells = ["too long to compute" if t is None else show(t, "time", model.time_unit) for t in times]
        rows.append([f"Mean time to get {heading.lower()}", *cells[:k], NOTHING, *cells[k + 1 :]])
    rows += [
        [heading_of(model, name), *(value_of(model, name, each["measures"].get(name)) for each in regimes)]
        for name in model.measure_names()
        if any(name in each["measures"] for each in regimes)
    ]
    return Section("Regimes", [Table(["Regime", *headings], rows)])
