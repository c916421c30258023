"""Build the report of `fit`: the estimates, each drawn against the data, and what was left out."""

import json
import shlex
from collections.abc import Mapping
from itertools import zip_longest

from pandas import DataFrame

from dimension.commands.results.fit import BacktestSummary, FitResult, LeftOut, PredictionError
from dimension.commands.results.records import jsonable
from dimension.errors import flag
from dimension.estimation.durations import FittedCurve
from dimension.estimation.fit import LogFit, ReportFit
from dimension.estimation.observed import OUTCOMES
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
    "availability": ("Agents' availability while on duty", "share"),
    "agent_pause": ("Their pause between calls while callers wait", "time"),
    "redial": ("Chance of a redial after a failed call", "share"),
    "redial_first": ("That chance after a first failure", "share"),
    "redial_again": ("That chance after a repeated failure", "share"),
    "redial_time": ("Delay before a redial", "time"),
    "reconnect": ("Chance of a reconnect after being served", "share"),
    "reconnect_time": ("Delay before a reconnect", "time"),
    "burstiness": ("Swings in demand beyond the daily pattern", "share"),
    "burst_time": ("How long a swing persists", "time"),
}
_FIGURES = {
    "calls": ("Calls", "number"),
    "handle_time": ("Handle time", "time"),
    "patience": ("Patience", "time"),
    "availability": ("Availability", "share"),
    "redial": ("Chance of a redial", "share"),
    "redial_time": ("Time before a redial", "time"),
}
_MOST_POINTS, _MOST_FIGURES = 2000, 5


def build(result: FitResult, full: bool) -> Document:
    found = result.fitted
    sections = [_estimates(result), _scenario(result)]
    if result.backtest:
        sections.append(_backtest(result.evidence.backtest, result.backtest.hours))
    if (availability := _availability(result, full)).blocks:
        sections.append(availability)
    if full and isinstance(found, LogFit):
        sections += [_demand(found, result), _durations(found), *_redials(found), *_bursts(found, result)]
    figures = [
        Figure(label, show(result.measures[name], kind, "s"))
        for name, (label, kind) in _FIGURES.items()
        if result.measures[name] is not None
    ]
    title = f"What the {'call log' if isinstance(found, LogFit) else 'interval report'} shows"
    return Document(
        title, _headline(result), [*sections, _reading(result)], "s", figures=figures[:_MOST_FIGURES]
    )


def _headline(result: FitResult) -> str:
    measures = result.measures
    parts = [f"Calls take {duration(measures.handle_time)} to handle"]
    if measures.availability:
        parts.append(f"agents are available for {percent(measures.availability, 2)} of their time on duty")
    if measures.patience:
        parts.append(f"callers would wait {duration(measures.patience)} on average before hanging up")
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

    rows, found = [], result.fitted
    for name, (label, kind) in _ESTIMATES.items():
        if limits := result.intervals.get(name):
            ends = " to ".join(text(end, kind) for end in limits) if limits[0] < limits[1] else NOTHING
            named = label if isinstance(found, LogFit) else label.replace("Fresh calls", "Calls")
            rows.append((named, text(result.measures[name], kind), ends))
        elif isinstance(found, ReportFit):
            rows += [(label, "the report cannot tell", NOTHING)] if name == "patience" else []
        elif name == "burstiness" and (bursts := found.bursts):
            rows.append((label, "none established", f"up to {percent(bursts.size.high, 2)}"))
        elif name in ("patience", "availability", "redial", "burstiness"):
            rows.append((label, "the log cannot tell", NOTHING))
    basis, abandoned = f"From {counted(result.measures.calls, 'call')}", result.measures.abandoned
    basis += "." if abandoned is None else f", of which {percent(abandoned)} were abandoned."
    return Section("Estimates", [basis, Table(("Quantity", "Estimate", "95% interval"), rows)])


def _toml(fields: Mapping[str, object]) -> Code:
    return Code("\n".join(f"{name} = {json.dumps(jsonable(value))}" for name, value in fields.items()))


def _scenario(result: FitResult) -> Section:
    hour = result.decision.peak_hour
    when = "an average hour, since none stands out" if hour is None else f"the busiest hour, from {hour}:00"
    saved = "for `size`, and --out saves the fresh calls in every interval for `plan`"
    if isinstance(result.fitted, ReportFit):
        saved = "for `size`, `plan` and `review`"
    use = f"This describes {when}. --scenario-out saves it {saved}. Add your own targets."
    if "groups" in result.decision.scenario:
        return fit_skills.section(result.decision.scenario, use)
    blocks: list[Block] = [use, _toml(result.decision.scenario)]
    if finer := result.decision.finer:
        blocks += [
            "These flags describe the redials more closely. They seldom move an answer, and make it a slower, "
            "simulated one.",
            Code(" ".join(f"{flag(name)} {shlex.quote(value)}" for name, value in finer.items()), "sh"),
        ]
    return Section("Scenario", blocks, folded=True)


def _availability(result: FitResult, full: bool) -> Section:
    blocks: list[Block] = []
    if calibration := result.fitted.calibration:
        name, rows = next(iter(calibration.errors)), calibration.rows
        words, kind = OUTCOMES[name], "time" if name == "asa" else "share"
        if name == "service_level":
            words += f" within {duration(calibration.answer_within or 0)}"
        scores = [
            _score(f"This fit: {OUTCOMES[own]}", error, own) for own, error in result.evidence.errors.items()
        ]
        scores += (
            [_score("Erlang C: service level", result.baselines.erlang_c)] if calibration.erlang_c else []
        )
        blocks += [
            "Availability is the share of time on duty in which an agent can take calls; shrinkage is paid time "
            "that is not on duty. Each day was simulated with its own calls, work and agents, and the availability "
            f"chosen to match its {words}. These errors are on the same days: `review` tests others.",
            Table(("By the hour", "Mean error", "Bias (+ is too high)"), scores, marked=(0,)),
        ]
        if full:
            rows = rows.dropna(subset=[name, f"modeled_{name}"])
            hours = [rows["start"].dt.floor("h"), *([rows["queue"]] if "queue" in rows else [])]
            sums = rows.filter(like=name).mul(rows["calls"], axis=0).groupby(hours).sum()
            means = sums.div(rows["calls"].groupby(hours).sum(), axis=0)
            models = (
                {"Erlang C": f"erlang_c_{name}"} if calibration.erlang_c and name == "service_level" else {}
            )
            series = _against(means, name, {"This fit": f"modeled_{name}", **models})
            blocks.append(
                Chart(f"Each hour's {words}.", Axis("Measured", kind), Axis("Modeled", kind), series)
            )
    if (pause := result.measures.agent_pause) and pause >= 0.5:
        share = result.measures.handle_time / (result.measures.handle_time + pause)
        use = f"The scenario leaves it out; --availability {percent(share, 2)} would count it."
        if calibration:
            use = "The fitted availability already counts it, so do not add it to the handle time."
        blocks.append(
            f"While callers wait, agents pause {duration(pause, 2)} between calls, ringing included, which is "
            f"{percent(1 - share, 2)} of a busy agent's time. {use}"
        )
    return Section("Availability", blocks)


def _score(label: str, error: PredictionError, outcome: str = "") -> tuple[str, str, str]:
    scale, unit = (1, "s") if outcome == "asa" else (100, "points")
    return (
        label,
        f"{scale * error.mean_absolute_error:.1f} {unit}",
        f"{round(scale * error.bias, 1) + 0.0:+.1f} {unit}",
    )


def _against(hours: DataFrame, measured: str, models: Mapping[str, str]) -> list[Series]:
    hours = hours.iloc[:: -(-len(hours) // _MOST_POINTS)]
    ends = [hours[measured].min(), hours[measured].max()]
    points = [Series(label, hours[measured], hours[name], "points") for label, name in models.items()]
    return [*points, Series("A perfect prediction", ends, ends, "dashed")]


def _demand(found: LogFit, result: FitResult) -> Section:
    pattern, share = found.demand.pattern, found.demand.redial_share + found.demand.reconnect_share
    repeats = "redials or reconnects" if found.returns.reconnecting else "redials"
    series = [Series("All calls", pattern.hours, pattern.offered, "points")]
    fresh = "Fresh calls" if share else "Mean"
    series.append(
        Series(f"{fresh}, with 95% interval", pattern.hours, pattern.fresh, band=(pattern.low, pattern.high))
    )
    text = "No redials were taken out of the demand."
    if share:
        text = f"About {percent(share, 2)} of calls were {repeats}. A plan adds its own, so they are taken out here."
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
    curve, reconnects = redials.rang_again, found.returns.reconnects if found.returns.reconnecting else None
    ordinary = "would have by chance" if reconnects else "after being served"
    text = (
        f"Within {duration(curve.times[-1])}, {percent(curve.seen[-1], 2)} of callers rang again after a "
        f"failed call, and {percent(redials.ordinary[-1], 2)} {ordinary}. Only the excess "
        f"counts as redials. This follows {counted(redials.followed, 'failed call')} with a caller id."
    )
    if len(redials.phases) == 2:
        (share, quick), (_, slow) = redials.phases
        text += (
            f" {percent(share, 2)} of redials are quick, after about {duration(quick, 2)}; the others take "
            f"about {duration(slow, 2)}."
        )
    if redials.heavy_ids:
        text += (
            f" It leaves out {counted(redials.heavy_ids, 'id')} with very many calls, such as switchboards."
        )
    series = [
        Series("After a failed call", curve.times, curve.seen, "points"),
        Series("Fitted", curve.times, curve.fitted, "dashed"),
        Series("By chance" if reconnects else "After being served", curve.times, redials.ordinary),
    ]
    if reconnects:
        served = reconnects.rang_again
        series.append(Series("After being served", served.times, served.seen, "points"))
        text += (
            " After service, the excess over chance counts as reconnects. Chance is what the same callers do in "
            "as long a run of calls a day later."
        )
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
    counted_as = "the agents in calls while a queue exists"
    if rule.longest_pause:
        counted_as = f"the agents in a call or a pause of up to {duration(rule.longest_pause)}"
    series = _against(hours, "actual", {"This fit": "predicted", "Plain Erlang A": "erlang_a"})
    blocks: list[Block] = [
        f"The second log has {counted(summary.hours, 'busy hour')}, in which "
        f"{percent(summary.abandoned)} of calls were abandoned on average. Each hour was predicted "
        "without seeing its hang-ups.",
        Table(
            ("Prediction", "Mean error", "Bias (+ is too high)"),
            [_score("This fit", summary), _score("Plain Erlang A", summary.erlang_a)],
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
    if isinstance(result.fitted, ReportFit):
        return Section("How the report was read", blocks, folded=True)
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
