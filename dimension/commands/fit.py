"""Estimate the demand, handle time, patience and redial habits behind a call log."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Generic, TypeVar, Unpack

from dimension.advice import advising
from dimension.commands.keywords import documented
from dimension.commands.options import COMMANDS
from dimension.commands.results.base import TableResult
from dimension.commands.results.parts import Inputs, Method
from dimension.commands.results.records import OPTIONAL, Named, Record
from dimension.errors import InputError
from dimension.estimation.cautions import cautions
from dimension.estimation.fit import LogFit, as_mmpp, as_scenario, estimates, fit_log
from dimension.models import units
from dimension.models.scenario import Source, load
from dimension.models.units import DAY
from dimension.readers.log import read_log
from dimension.readers.logs.calls import OUTCOME_NAMES, CallLog
from dimension.readers.options import FIT_OPTIONS, FitOptions, Options, TableSource, as_text, bad_option
from dimension.readers.values.amounts import read_length
from dimension.sources import FILE_ROWS, file_names, files_in

if TYPE_CHECKING:
    from dimension.estimation.backtest import Backtest

T = TypeVar("T")
_MODELS = ("call-center", "skills")


class FitDecision(Record):
    """This holds the busiest hour as a scenario, the hour at which it starts, and any bursts as mmpp fields."""

    scenario: Named[str]
    mmpp: Record | None
    peak_hour: int | None


class Fitted(Record, Generic[T]):
    """Each estimate has a value here, in seconds, calls a second or shares."""

    calls_per_interval: T
    arrival_rate: T
    peak_arrival_rate: T
    handle_time: T
    handle_time_cv: T
    patience: T | None
    redial: T | None
    redial_time: T | None
    burstiness: T | None
    burst_time: T | None


class FitMeasures(Fitted[float]):
    """These are the log's counts and shares, and the estimates. None is what the log cannot tell."""

    rows: int
    calls: int
    answered_calls: int
    abandoned_calls: int
    blocked_calls: int
    diverted_calls: int
    abandoned: float
    identified: float
    redial_share: float | None


class LeftOut(Record):
    reason: str
    rows: int
    first_rows: list[int]
    files: list[str] = OPTIONAL
    """The file of each of those rows, if the log is in several."""


class PredictionError(Record):
    """This is the error in the hourly shares abandoned. A positive bias is too high."""

    mean_absolute_error: float
    bias: float


class BacktestSummary(PredictionError):
    hours: int
    abandoned: float
    erlang_a: PredictionError
    calibration: Named[float]
    left_out: list[LeftOut]


class FitEvidence(Record):
    reading: list[str]
    left_out: list[LeftOut]
    backtest: BacktestSummary = OPTIONAL


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FitResult(TableResult):
    """`fit` returns this. Its table has the fresh calls in each interval, as `plan` reads them."""

    command: ClassVar = "fit"

    decision: FitDecision
    measures: FitMeasures
    baselines: Named[PredictionError]
    evidence: FitEvidence
    intervals: Fitted[list[float]]

    fitted: LogFit
    backtest: "Backtest | None"

    def saved_scenario(self) -> Mapping[str, object]:
        choices = self._choices("log", "backtest")
        return {**self.decision.scenario, **({"fit": choices} if choices else {})}

    def rerun_command(self) -> None:
        return None


@documented
def fit(
    log: TableSource,
    *,
    scenario: Source = None,
    model: str | None = None,
    max_groups: int | None = None,
    **options: Unpack[FitOptions],
) -> FitResult:
    """Estimate the demand, handle time, patience and redial habits in a call log.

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
    texts = as_text({name: stored.get(name) for name in FIT_OPTIONS if name != "backtest"}, FIT_OPTIONS)
    texts |= as_text(options, FIT_OPTIONS)
    interval, window = read_length(texts.get("interval", "30min"), "interval"), None
    if interval % 60 or DAY % interval:
        raise bad_option("interval", texts["interval"], "give whole minutes that divide a day.")
    if "redial_window" in texts and (window := read_length(texts["redial_window"], "redial_window")) < 60:
        raise bad_option("redial_window", texts["redial_window"], "give a minute or more.")
    found = fit_log(_read(log, texts), interval, window)
    paths, tested, summary = {"log": found.log.paths}, None, OPTIONAL
    on_second: list[str] = []
    if second is not None:
        from dimension.estimation.backtest import backtest

        if found.patience is None:
            raise InputError(
                f"{found.log.source} does not show callers' patience: leave out --backtest.", field="backtest"
            )
        later = _read(second, texts)
        on_second = [
            f"In the back-test's log: {text}" for text in later.warnings if text not in found.log.warnings
        ]
        tested, paths["backtest"] = backtest(found.log, later, found.patience.mean.value), later.paths
        summary = BacktestSummary.of(tested.summary, {"left_out": _left_out(later)})
    files = {key: own if own[1:] else own[0] for key, own in paths.items() if own}
    values = estimates(found)
    mmpp, skills = as_mmpp(found), None
    if (
        units.choice(model or ("call-center" if max_groups is None else "skills"), "model", _MODELS)
        == "skills"
    ):
        from dimension.estimation.skills import fit_skills

        skills = fit_skills(found, max_groups, window)
        texts |= {"model": "skills"} | ({} if max_groups is None else {"max_groups": str(max_groups)})
    elif max_groups is not None:
        raise InputError(
            "--max-groups is for --model skills: give that, or leave it out.", field="max_groups"
        )
    return FitResult(
        inputs=Inputs.of({"fit": {**files, **texts}}),
        decision=FitDecision(
            scenario=Named.of(skills.scenario if skills else as_scenario(found)),
            mmpp=Record.of(mmpp) if mmpp else None,
            peak_hour=found.demand.peak_hour,
        ),
        measures=FitMeasures.of(_counts(found), {name: e and float(e.value) for name, e in values.items()}),
        intervals=Fitted.of({name: (float(e.low), float(e.high)) for name, e in values.items() if e}),
        baselines=Named.of({"erlang_a": summary.erlang_a} if tested else {}),
        method=Method(name="maximum likelihood and moments, with jackknife intervals", confidence=0.95),
        evidence=FitEvidence(reading=list(found.log.notes), left_out=_left_out(found.log), backtest=summary),
        notes=(
            *found.log.warnings,
            *cautions(found, by_queue=bool(skills)),
            *on_second,
            *(skills.warnings if skills else ()),
        ),
        table=skills.table if skills else found.demand.table,
        sources=(*(path for own in paths.values() for path in own), *files_in(asked.path)),
        named_columns=found.log.named_columns,
        fitted=found,
        backtest=tested,
    )


def _read(log: TableSource, options: Options) -> CallLog:
    with advising(log, (*COMMANDS["fit"], "scenario_out")) as reworded:
        found = read_log(log, options)
        return replace(found, notes=reworded(found.notes), warnings=reworded(found.warnings))


def _counts(found: LogFit) -> dict[str, float | None]:
    calls = found.log.calls
    counts = {f"{name}_calls": int((calls.outcome == k).sum()) for k, name in enumerate(OUTCOME_NAMES)}
    shares = {
        "abandoned": counts["abandoned_calls"] / len(calls),
        "identified": float((calls.caller >= 0).mean()),
    }
    redials = float(found.demand.redial_share) if found.redials else None
    return {"rows": found.log.rows, "calls": len(calls), **counts, **shares, "redial_share": redials}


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
