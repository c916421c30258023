"""Build the report on a call log: the estimates, each drawn against the data, and what was left out."""

import json
from collections.abc import Mapping
from itertools import zip_longest

from pandas import DataFrame

from dimension.commands.fit import BacktestSummary, FitResult, LeftOut, PredictionError
from dimension.commands.results.records import jsonable
from dimension.estimation.durations import FittedCurve
from dimension.estimation.fit import LogFit
from dimension.reporting.document import (
    Axis,
    Block,
    Bullets,
    Chart,
    Code,
    Document,
    Figure,
    Section,
    Series,
    Table,
)
from dimension.reporting.pages import fit_skills
from dimension.reporting.words import NOTHING, counted, duration, figure, listed, percent, show

_ESTIMATES = {
    "calls_per_interval": ("Calls in an average interval, redials included", "number"),
    "arrival_rate": ("Fresh calls, on average", "rate"),
    "peak_arrival_rate": ("Fresh calls in the busiest hour", "rate"),
    "handle_time": ("Handle time", "time"),
    "handle_time_cv": ("Its spread (standard deviation over mean)", "number"),
    "patience": ("Patience", "time"),
    "redial": ("Chance of a redial after a failed call", "share"),
    "redial_time": ("Delay before a redial", "time"),
    "burstiness": ("Swings in demand beyond the daily pattern", "share"),
    "burst_time": ("How long a swing persists", "time"),
}
_MOST_POINTS = 2000


def build(result: FitResult, full: bool) -> Document:
    found = result.fitted
    sections = [_estimates(result), _scenario(result)]
    if result.backtest:
        sections.append(_backtest(result.evidence.backtest, result.backtest.hours))
    if full:
        sections += [_demand(found, result), _durations(found), *_redials(found), *_bursts(found, result)]
    sections.append(_reading(result))
    kinds = {
        "calls": "number",
        "handle_time": "time",
        "patience": "time",
        "redial": "share",
        "redial_time": "time",
    }
    labels = ("Calls", "Handle time", "Patience", "Chance of a redial", "Time before a redial")
    figures = [
        Figure(label, show(result.measures[name], kind, "s"))
        for label, (name, kind) in zip(labels, kinds.items(), strict=True)
        if result.measures[name] is not None
    ]
    return Document("What the call log shows", _headline(result), sections, "s", figures=figures)


def _headline(result: FitResult) -> str:
    measures = result.measures
    parts = [f"Calls take {duration(measures.handle_time)} to handle"]
    if measures.patience:
        parts.append(f"callers will wait {duration(measures.patience)} on average")
    if measures.redial and measures.redial_time:
        parts.append(
            f"{percent(measures.redial, 2)} of those who are not answered redial, "
            f"after about {duration(measures.redial_time, 2)}"
        )
    elif measures.redial is not None:
        parts.append("there is no sign of redials")
    return listed(parts) + "."


def _estimates(result: FitResult) -> Section:
    def text(value: float | None, kind: str) -> str:
        return show(value, kind, "s", -1 if kind in ("number", "rate") else 0)

    rows = []
    for name, (label, kind) in _ESTIMATES.items():
        if limits := result.intervals.get(name):
            rows.append(
                (label, text(result.measures[name], kind), " to ".join(text(end, kind) for end in limits))
            )
        elif name == "burstiness" and (bursts := result.fitted.bursts):
            rows.append((label, "none established", f"up to {percent(bursts.size.high, 2)}"))
        elif name in ("patience", "redial", "burstiness"):
            rows.append((label, "the log cannot tell", NOTHING))
    calls, abandoned = counted(result.measures.calls, "call"), percent(result.measures.abandoned)
    basis = f"From {calls}, of which {abandoned} were abandoned."
    return Section("Estimates", [basis, Table(("Quantity", "Estimate", "95% interval"), rows)])


def _toml(fields: Mapping[str, object]) -> Code:
    return Code("\n".join(f"{name} = {json.dumps(jsonable(value))}" for name, value in fields.items()))


def _scenario(result: FitResult) -> Section:
    hour = result.decision.peak_hour
    when = "an average hour, since none stands out" if hour is None else f"the busiest hour, from {hour}:00"
    use = (
        f"This describes {when}. --scenario-out saves it for `size`, and --out saves the fresh calls "
        "in every interval for `plan`. Add your own targets."
    )
    if "groups" in result.decision.scenario:
        return fit_skills.section(result.decision.scenario, use)
    return Section("Scenario", [use, _toml(result.decision.scenario)], folded=True)


def _demand(found: LogFit, result: FitResult) -> Section:
    pattern, share = found.demand.pattern, result.measures.redial_share
    series = [Series("All calls", pattern.hours, pattern.offered, "points")]
    fresh = "Fresh calls" if share else "Mean"
    series.append(
        Series(f"{fresh}, with 95% interval", pattern.hours, pattern.fresh, band=(pattern.low, pattern.high))
    )
    text = "No redials were taken out of the demand."
    if share:
        text = f"About {percent(share, 2)} of calls were redials. A plan adds its own, so they are taken out here."
    y = Axis(f"Calls in {duration(found.interval)}")
    return Section("Demand", [text, Chart("The average day.", Axis("Hour of the day"), y, series)])


def _durations(found: LogFit) -> Section:
    def chart(name: str, curve: FittedCurve, x: str, y: str, seen: str) -> Chart:
        series = [
            Series(seen, curve.times, curve.seen),
            Series("Fitted", curve.times, curve.fitted, "dashed"),
        ]
        return Chart(f"{name} against the exponential law.", Axis(x, "time"), Axis(y, "share"), series)

    blocks: list[Block] = [
        "The exact models take both times to be exponential. The charts show how near the log comes to that.",
        chart(
            "Handle times",
            found.handle_time.longer_than,
            "Handle time",
            "Calls that last longer",
            "In the log",
        ),
    ]
    if found.patience:
        labels = "Time in the queue", "Callers who would still wait", "In the log (Kaplan-Meier)"
        blocks += [
            "An answered call shows only that its caller would have waited at least that long. Patience "
            "allows for this, so it is longer than the waits of those who hung up.",
            chart("Patience", found.patience.still_waiting, *labels),
        ]
    return Section("Handle time and patience", blocks)


def _redials(found: LogFit) -> list[Section]:
    if not (redials := found.redials):
        return []
    curve = redials.after_failure
    text = (
        f"Within {duration(curve.times[-1])}, {percent(curve.seen[-1], 2)} of callers rang again after a "
        f"failed call, and {percent(redials.after_service[-1], 2)} after being served. Only the excess "
        f"counts as redials. This follows {counted(redials.failures, 'failed call')} with a caller id."
    )
    if redials.heavy_ids:
        text += (
            f" It leaves out {counted(redials.heavy_ids, 'id')} with very many calls, such as switchboards."
        )
    series = [
        Series("After a failed call", curve.times, curve.seen, "points"),
        Series("Fitted", curve.times, curve.fitted, "dashed"),
        Series("After being served", curve.times, redials.after_service),
    ]
    axes = Axis("Time since the call ended", "time"), Axis("Callers who have rung again", "share")
    return [Section("Redials", [text, Chart("Who rings again, and when.", *axes, series)])]


def _bursts(found: LogFit, result: FitResult) -> list[Section]:
    title = "Bursts"
    if not (bursts := found.bursts):
        return [Section(title, ["Telling bursts from the daily pattern takes 500 calls over two like days."])]
    curve = bursts.covariance
    series = [Series("In the log", curve.times, curve.seen, "points")]
    blocks: list[Block] = [
        "Any swings are too small, or too few and irregular, to support a model of bursts."
    ]
    if mmpp := bursts.mmpp:
        series.append(Series("Fitted", curve.times, curve.fitted, "dashed"))
        blocks = [
            f"Demand switches between {percent(mmpp.levels[0], 2)} and {percent(mmpp.levels[1], 2)} of its "
            f"pattern, and is high for {percent(mmpp.busy_share, 2)} of the time. For the busiest hour, "
            "the mmpp model takes that as:",
            _toml(result.decision.mmpp or {}),
        ]
    axes = Axis("Time apart", "time", log=True), Axis("Covariance of demand, relative to its pattern")
    chart = Chart("How long a surplus of calls lingers; zero means no bursts.", *axes, series)
    return [Section(title, [*blocks, chart])]


def _backtest(summary: BacktestSummary, hours: DataFrame) -> Section:
    rule = summary.calibration

    def row(label: str, score: PredictionError) -> tuple[str, str, str]:
        return label, f"{100 * score.mean_absolute_error:.1f} points", f"{100 * score.bias:+.1f} points"

    counted_as = "the agents in calls while a queue exists"
    if rule.longest_pause:
        counted_as = f"the agents in a call or a pause of up to {duration(rule.longest_pause)}"
    hours = hours.iloc[:: -(-len(hours) // _MOST_POINTS)]
    ends = [0, hours["actual"].max()]
    series = [
        Series("This fit", hours["actual"], hours["predicted"], "points"),
        Series("Plain Erlang A", hours["actual"], hours["erlang_a"], "points"),
        Series("A perfect prediction", ends, ends, "dashed"),
    ]
    blocks: list[Block] = [
        f"The second log has {counted(summary.hours, 'busy hour')}, in which "
        f"{percent(summary.abandoned)} of calls were abandoned on average. Each hour was predicted "
        "without seeing its hang-ups.",
        Table(
            ("Prediction", "Mean error", "Bias (+ is too high)"),
            [row("This fit", summary), row("Plain Erlang A", summary.erlang_a)],
            marked=(0,),
        ),
        f"Staffing is {counted_as}, {'plus' if rule.extra_agents >= 0 else 'less'} "
        f"{figure(abs(rule.extra_agents), 2)}, a rule calibrated on the first log alone. Plain Erlang A "
        "takes the agents in calls while a queue exists. The two differ in staffing only: the calls "
        "already hold redials.",
        Chart("Each hour's abandonment.", Axis("Actual", "share"), Axis("Predicted", "share"), series),
    ]
    return Section("Back-test", blocks)


def _reading(result: FitResult) -> Section:
    blocks: list[Block] = [Bullets(result.evidence.reading)]
    rows = [(entry.reason, f"{entry.rows:,}", _first_rows(entry)) for entry in result.evidence.left_out]
    total = counted(result.measures.rows, "row")
    if rows:
        blocks += [f"Of {total}, these were left out:", Table(("Reason", "Rows", "The first of them"), rows)]
    else:
        blocks.append(f"None of the {total} was left out.")
    return Section("How the log was read", blocks, folded=True)


def _first_rows(entry: LeftOut) -> str:
    files = [f" of {name}" for name in entry.get("files", ())]
    return ", ".join(f"{row}{file}" for row, file in zip_longest(entry.first_rows, files, fillvalue=""))
