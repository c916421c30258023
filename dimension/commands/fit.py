"""Estimate the demand, the habits and the availability behind a call log or an interval report."""

from collections.abc import Container, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from dimension.advice import advising, only_with
from dimension.commands.keywords import documented
from dimension.commands.options import COMMANDS
from dimension.commands.results.fit import (
    BacktestSummary,
    FitDecision,
    FitEvidence,
    FitMeasures,
    FitResult,
    Fitted,
    LeftOut,
)
from dimension.commands.results.parts import Inputs, Method
from dimension.commands.results.records import OPTIONAL, Named
from dimension.errors import InputError, LimitError, flag
from dimension.estimation.achieved import achieved
from dimension.estimation.cautions import cautions, report_cautions
from dimension.estimation.fit import (
    LogFit,
    ReportFit,
    as_limits,
    as_mmpp,
    as_scenario,
    finer_habits,
    fit_log,
    fit_report,
    with_availability,
)
from dimension.models import units
from dimension.models.scenario import Source, load
from dimension.models.synonyms import SYNONYMS
from dimension.models.units import DAY
from dimension.readers.log import is_report, read_log
from dimension.readers.logs.calls import OUTCOME_NAMES, CallLog
from dimension.readers.options import (
    FIT_OPTIONS,
    INTERVAL_OPTIONS,
    REPORT_OPTIONS,
    AnyFitOptions,
    Options,
    TableSource,
    as_text,
    bad_option,
)
from dimension.readers.values.amounts import read_length
from dimension.sources import FILE_ROWS, file_names, files_in

if TYPE_CHECKING:
    from pandas import DataFrame

_MODELS = ("call-center", "skills")
_OPTIONS = {**FIT_OPTIONS, **REPORT_OPTIONS}
_OFFERED = (*COMMANDS["fit"], "scenario_out")
_CARRIED = ("answer_within", "service_level_formula", "short_abandon", "concurrency")
"""These options are fields, and go into the scenario as they were given."""
_METHOD = "maximum likelihood and moments, with jackknife intervals"
_HEADINGS = {
    "calls": "offered_calls",
    "handle_time": "handle_time_seconds",
    "agents": "agents_on_duty",
    "service_level": "achieved_service_level",
    "asa": "asa_seconds",
    "abandoned": "abandoned_rate",
    "modeled_asa": "modeled_asa_seconds",
}


@documented
def fit(
    log: TableSource,
    *,
    scenario: Source = None,
    model: str | None = None,
    max_groups: int | None = None,
    **options: Unpack[AnyFitOptions],
) -> FitResult:
    """Estimate the demand, the callers' habits and the agents' availability from a call log or an interval report.

    Returns
    -------
    FitResult
        The estimates are under ``measures`` and their 95% intervals under ``intervals``.
        ``decision.scenario`` goes to `size`, and ``rows`` to `plan`.
    """
    second, asked = options.pop("backtest", None), load(scenario, {})
    # A stored result names the logs that it was fitted to, which this call replaces.
    stored = asked.section("fit", tuple(COMMANDS["fit"]), model=model, max_groups=max_groups)
    model, max_groups = stored.get("model"), stored.get("max_groups")
    texts = as_text({name: stored.get(name) for name in _OPTIONS if name != "backtest"}, _OPTIONS)
    texts |= as_text(options, _OPTIONS)
    model = units.choice(model or ("call-center" if max_groups is None else "skills"), "model", _MODELS)
    if model == "skills":
        texts |= {"model": model} | ({} if max_groups is None else {"max_groups": str(max_groups)})
    elif max_groups is not None:
        raise InputError(
            "--max-groups is for --model skills: give that, or leave it out.", field="max_groups"
        )
    if read := _log_unless_report(log, texts):
        result = _of_log(read, texts, second, max_groups)
    else:
        result = _of_report(log, texts, second)
    return replace(result, sources=(*result.sources, *files_in(asked.path)))


def _only(options: Options, known: Container[str]) -> dict[str, str]:
    return {name: text for name, text in options.items() if name in known}


def _read(log: TableSource, options: Options) -> CallLog:
    with advising(log, _OFFERED) as reworded:
        found = read_log(log, _only(options, FIT_OPTIONS))
        return replace(found, notes=reworded(found.notes), warnings=reworded(found.warnings))


def _log_unless_report(source: TableSource, texts: Options) -> CallLog | None:
    """A log is tried first, since it may be large, and its reader keeps callers' ids out of messages."""
    try:
        log = _read(source, texts)
    except InputError:
        if "calls_column" in texts or is_report(source, _only(texts, INTERVAL_OPTIONS)):
            return None
        raise
    if "calls_column" in texts and not (log.calls.arrival % 300).any():
        return None
    if foreign := [name for name in _only(texts, REPORT_OPTIONS) if name != "answer_within"]:
        raise InputError(
            f"{flag(foreign[0])} is for an interval report, and {log.source} has one call a row: leave it out.",
            field=foreign[0],
        )
    return log


def _result(
    found: LogFit | ReportFit,
    inputs: Mapping[str, object],
    decision: Mapping[str, object],
    counts: Mapping[str, float | None],
    evidence: Mapping[str, object],
) -> dict[str, Any]:
    """Return the parts of a result that a log and a report fill in alike."""
    values, fields, baselines = found.estimates(), found.fields(), {}
    if calibration := found.calibration:
        evidence = {**evidence, "errors": {name: asdict(own) for name, own in calibration.errors.items()}}
        baselines = {"erlang_c": asdict(calibration.erlang_c)} if calibration.erlang_c else {}
    if isinstance(tested := evidence.get("backtest"), BacktestSummary):
        baselines["erlang_a"] = dict(tested.erlang_a)
    given = {name: inputs[name] for name in _CARRIED if name in inputs}
    usual = {"scenario": as_scenario(fields) | given, "mmpp": None, "peak_hour": found.peak_hour}
    unknown = dict.fromkeys((*FitMeasures.__annotations__, *Fitted.__annotations__))
    return {
        "inputs": Inputs.of({"fit": inputs}),
        "decision": FitDecision.of(usual, {"limits": as_limits(fields), "finer": {}}, decision),
        "measures": FitMeasures.of(
            unknown, counts, {name: e and float(e.value) for name, e in values.items()}
        ),
        "intervals": Fitted.of({name: (float(e.low), float(e.high)) for name, e in values.items() if e}),
        "baselines": Named.of(baselines),
        "evidence": FitEvidence.of(evidence),
        "fitted": found,
    }


def _named(**paths: tuple[Path, ...]) -> dict[str, object]:
    return {key: own if own[1:] else own[0] for key, own in paths.items() if own}


def _of_report(source: TableSource, texts: Options, second: "TableSource | None") -> FitResult:
    from dimension.estimation.observed import read_observed  # numba is slow to import

    foreign = [name for name in texts if name not in (*INTERVAL_OPTIONS, *REPORT_OPTIONS)]
    if foreign := foreign + ([] if second is None else ["backtest"]):
        named = "--model skills" if foreign[0] == "model" else flag(foreign[0])
        raise InputError(
            f"{named} is for a call log, and this table has one interval a row: leave it out.",
            field=foreign[0],
        )
    if "aht" in texts and "handle_time" in texts:
        raise InputError("--aht and --handle-time are the same: give only one of them.", field="aht")
    for name in _only(texts, ("answer_within", "handle_time", "aht", "patience", "short_abandon")):
        if units.bare(texts[name]) is not None:
            raise bad_option(name, texts[name], "add its unit, as in 20s or 4min.")
    known = {SYNONYMS.get(name, name): text for name, text in texts.items() if name not in INTERVAL_OPTIONS}
    with advising(source, _OFFERED) as reworded:
        observed = read_observed(source, _only(texts, INTERVAL_OPTIONS))
        if ("handle_time" in known) == (timed := (observed.rows["handle_time"] > 0).any()):
            remedy = (
                "no handle times: give --handle-time such as 4min, or name them with --handle-time-column"
            )
            if timed:
                remedy = "its own handle times: leave out --handle-time, or give --handle-time-column none"
            raise InputError(f"{observed.source} has {remedy}.", field="handle_time")
        steps = observed.rows["start"].drop_duplicates().sort_values().diff().dt.total_seconds()
        if "interval" in texts and steps.median() < observed.interval:
            raise bad_option(
                "interval", texts["interval"], "a report's rows are not pooled, so leave it out."
            )
        found = fit_report(observed, known)
    rows, calibration = found.calibration.rows, found.calibration
    counts: dict[str, float | None] = {"rows": len(rows), "calls": round(rows["calls"].sum())}
    if "abandoned" in observed.outcomes:
        hung_up = rows["calls"] * rows["abandoned"]
        share = float(hung_up.sum() / rows["calls"][hung_up.notna()].sum())
        counts |= {"abandoned_calls": round(hung_up.sum()), "abandoned": share}
    wait = {"answer_within": f"{observed.answer_within:g}s"} if observed.answer_within else {}
    evidence = {"reading": list(reworded(observed.notes)), "left_out": []}
    return FitResult(
        **_result(found, {**_named(log=observed.paths), **wait, **texts}, {}, counts, evidence),
        method=Method(name="simulated moments, with intervals from the spread between days", confidence=0.95),
        notes=reworded((*observed.warnings, *calibration.warnings, *report_cautions(found))),
        table=_headed(rows),
        sources=observed.paths,
        named_columns=observed.named_columns,
    )


def _headed(rows: "DataFrame") -> "DataFrame":
    """Keep the columns that hold anything, under headings that the readers know."""
    figures = rows.select_dtypes("float").round(4)
    return rows.assign(**figures).dropna(axis="columns", how="all").rename(columns=_HEADINGS)


def _of_log(log: CallLog, texts: Options, second: "TableSource | None", max_groups: int | None) -> FitResult:
    interval, window = read_length(texts.get("interval", "30min"), "interval"), None
    if interval % 60 or DAY % interval:
        raise bad_option("interval", texts["interval"], "give whole minutes that divide a day.")
    if "redial_window" in texts and (window := read_length(texts["redial_window"], "redial_window")) < 60:
        raise bad_option("redial_window", texts["redial_window"], "give a minute or more.")
    wait = read_length(texts["answer_within"], "answer_within") if "answer_within" in texts else None
    found, notes = _calibrated(fit_log(log, interval, window), texts, wait)
    evidence: dict[str, object] = {"reading": list(log.notes), "left_out": _left_out(log)}
    paths, tested = {"log": log.paths}, None
    if second is not None:
        from dimension.estimation.backtest import backtest

        if found.patience is None:
            raise InputError(
                f"{log.source} does not show callers' patience: leave out --backtest.", field="backtest"
            )
        later = _read(second, texts)
        notes += [f"In the back-test's log: {text}" for text in later.warnings if text not in log.warnings]
        tested, paths["backtest"] = backtest(log, later, found.patience.mean.value), later.paths
        evidence["backtest"] = BacktestSummary.of(tested.summary, {"left_out": _left_out(later)})
    decision: dict[str, object] = {"mmpp": as_mmpp(found), "finer": finer_habits(found.returns)}
    if "model" in texts:
        from dimension.estimation.skills import fit_skills

        skills = fit_skills(found, max_groups, window)
        decision |= {"scenario": skills.scenario | _only(texts, _CARRIED), "limits": {}, "finer": {}}
        table, notes = skills.table, [*notes, *skills.warnings]
    else:
        service = _headed(achieved(log.calls, interval, wait)[["agents", "service_level", "asa"]])
        table = found.demand.table.join(service)
    return FitResult(
        **_result(found, {**_named(**paths), **texts}, decision, _counts(found), evidence),
        method=Method(name=_METHOD, confidence=0.95),
        notes=(*log.warnings, *cautions(found, by_queue="model" in texts), *notes),
        table=table,
        sources=tuple(path for own in paths.values() for path in own),
        named_columns=log.named_columns,
        backtest=tested,
    )


def _calibrated(found: LogFit, texts: Options, wait: float | None) -> tuple[LogFit, list[str]]:
    """Add the availability where the log can tell it, and return the notes on that."""
    if not (found.log.calls.agent >= 0).any():
        return found, []
    if "model" in texts or "queue" in texts:
        return found, [
            "The availability is fitted only with all queues as one, since an agent who is missing from one "
            "queue may be serving another. The scenario takes it as 100%."
        ]
    try:
        return with_availability(found, wait), []
    except (InputError, LimitError) as error:
        return found, [f"The scenario has no availability: {only_with((), error.message)}"]


def _counts(found: LogFit) -> dict[str, float | None]:
    calls, demand = found.log.calls, found.demand
    counts = {f"{name}_calls": int((calls.outcome == k).sum()) for k, name in enumerate(OUTCOME_NAMES)}
    shares = {
        "abandoned": counts["abandoned_calls"] / len(calls),
        "identified": float((calls.caller >= 0).mean()),
        "redial_share": float(demand.redial_share) if found.redials else None,
        "reconnect_share": float(demand.reconnect_share) if found.returns.reconnects else None,
    }
    return {"rows": found.log.rows, "calls": len(calls), **counts, **shares}


def _left_out(log: CallLog) -> list[LeftOut]:
    names = file_names(log.paths)
    return [
        LeftOut(
            reason=why,
            rows=len(rows),
            first_rows=(rows[:5] % FILE_ROWS).tolist(),
            files=[names[row // FILE_ROWS - 1] for row in rows[:5]] if names[1:] else OPTIONAL,
        )
        for why, rows in log.left_out.items()
    ]
