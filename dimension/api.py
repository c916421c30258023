"""The commands as functions.

Each takes a scenario (a model, a mapping or a file's path) and keywords on top of it: any field, any
target, `model`, and `solver`. Tables of a scenario may be passed too, as in `simulate={"seed": 1}`.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from dimension.models.scenario import Scenario, Source, load
from dimension.result import Result
from dimension.search.answer import Answer

if TYPE_CHECKING:
    from pandas import DataFrame

    TableSource = DataFrame | str | os.PathLike[str]

_SIMULATION_KEYS = ("customers", "precision", "confidence", "seed", "replications")


def _load(
    source: Source, fields: dict[str, Any], default_model: str = "call-center", **tables: Any
) -> Scenario:
    """The scenario with the keywords on top. Keywords that belong to a table are put into it."""
    fields = dict(fields)
    tables["simulate"] = {key: fields.pop(key, None) for key in _SIMULATION_KEYS}
    for name, table in tables.items():
        if given := {key: value for key, value in table.items() if value is not None}:
            written = fields.get(name) or {}
            fields[name] = {**written, **given} if isinstance(written, Mapping) else written
    return load(source, fields, default_model)


def _checked(
    answer: Answer, scenario: Scenario, verify: bool, keywords: Iterable[str], workers: int | None = None
) -> Result:
    """`keywords` are those that were given, of which the simulation's may have had no effect."""
    if verify:
        from dimension.search.verify import verified

        answer = verified(answer, scenario, workers=workers)
    elif not answer.intervals and (idle := [key for key in keywords if key in _SIMULATION_KEYS]):
        note = f"Nothing was simulated, so {idle[0]} had no effect: add --verify or --solver simulation."
        answer = replace(answer, warnings=(*answer.warnings, note))
    return Result(answer)


def evaluate(
    scenario: Source = None, *, distribution: bool = False, verify: bool = False, **fields: Any
) -> Result:
    """How a system performs. `distribution` adds its joint law as rows; `verify` simulates it too."""
    from dimension.search.evaluate import evaluate

    asked = _load(scenario, fields)
    return _checked(evaluate(asked, distribution=distribution), asked, verify, fields)


def size(scenario: Source = None, *, verify: bool = False, **fields: Any) -> Result:
    """The fewest servers that meet the targets, such as `min_service_level="80%"`."""
    from dimension.search.sizing import size

    asked = _load(scenario, fields)
    return _checked(size(asked), asked, verify, fields)


def sweep(
    scenario: Source = None,
    *,
    over: Mapping[str, Any] | None = None,
    measures: Sequence[str] | str | None = None,
    distribution: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **fields: Any,
) -> Result:
    """The measures at each value of one or two fields, such as `over={"servers": range(40, 51)}`.

    With targets and no servers, each point is sized.
    """
    from dimension.search.sweep import sweep

    asked = _load(scenario, fields, sweep={"over": over, "measures": measures, "distribution": distribution})
    return Result(sweep(asked, workers=workers, scheduler=scheduler))


def plan(
    table: "TableSource",
    scenario: Source = None,
    *,
    demand: str | None = None,
    verify: bool | None = None,
    refine: bool | None = None,
    shifts: "TableSource | None" = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **fields: Any,
) -> Result:
    """The fewest servers for each row of a table of intervals or cells.

    Keywords also take the options for reading the table, such as `calls_column` or `date_order`.
    """
    from dimension.search.plan import plan
    from dimension.traffic.options import INTERVAL_OPTIONS

    options = {key: fields.pop(key, None) for key in INTERVAL_OPTIONS}
    of_cells = any(fields.get(name) is not None for name in ("guard", "handover_rate", "handover_share"))
    asked = _load(
        scenario,
        fields,
        "cell" if of_cells else "call-center",
        plan={**options, "demand": demand, "verify": verify, "refine": refine, "shifts": shifts},
    )
    return Result(plan(table, asked, workers=workers, scheduler=scheduler))


def optimize(
    scenario: Source = None,
    *,
    maximize: str | Sequence[str] | None = None,
    minimize: str | Sequence[str] | None = None,
    over: Mapping[str, Any] | None = None,
    method: str | None = None,
    trials: int | None = None,
    workers: int | None = None,
    study: str | os.PathLike[str] | None = None,
    storage: str | None = None,
    verify: bool = False,
    **fields: Any,
) -> Result:
    """The best values of some fields for a formula, such as `over={"servers": [35, 60]}`, within the targets."""
    from dimension.search.optimize import optimize

    section = {"over": over, "method": method, "trials": trials, "seed": fields.get("seed")}
    asked = _load(scenario, fields, optimize={**section, "maximize": maximize, "minimize": minimize})
    answer = optimize(asked, workers=workers, study=study, storage=storage)
    return _checked(answer, asked, verify, fields.keys() - {"seed"}, workers)


def threshold(scenario: Source = None, *, measure: str | None = None, **fields: Any) -> Result:
    """The smallest K from which on a measure of a `bmap` system stays within `max_error` of its limit."""
    from dimension.search.threshold import threshold

    return Result(threshold(_load(scenario, fields, "bmap", threshold_search={"measure": measure})))


def stability(
    scenario: Source = None,
    *,
    margin: float | str | None = None,
    axes: Sequence[str] | None = None,
    **fields: Any,
) -> Result:
    """Whether every orbit stays finite, and which retrial rates would keep it so."""
    from dimension.search.stability import stability

    return Result(stability(_load(scenario, fields, stability={"margin": margin, "axes": axes})))


def simulate(scenario: Source = None, *, workers: int | None = None, **fields: Any) -> Result:
    """An independent simulation. Keywords also take `customers` or `precision`, `confidence` and `seed`."""
    from dimension.search.simulate import simulate

    return Result(simulate(_load(scenario, fields), workers=workers))


def fit(log: "TableSource", **options: Any) -> Result:
    """The demand, handle time, patience and redial habits in a call log. `backtest` names a second log."""
    from dimension.search.fit import fit

    return Result(fit(log, options))
