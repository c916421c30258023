"""The report on a call log: the estimates, each drawn against the data, and what was left out."""

from typing import TYPE_CHECKING, Any

from dimension.reporting.document import Axis, Block, Bullets, Chart, Code, Document, Section, Series, Table
from dimension.reporting.words import NOTHING, counted, duration, figure, listed, percent, show
from dimension.search.answer import Answer

if TYPE_CHECKING:
    from dimension.search.backtest import Backtest
    from dimension.search.fit import Fit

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


def build(answer: Answer, full: bool) -> Document:
    found: Fit = answer.for_report["fit"]
    tested: Backtest | None = answer.for_report["backtest"]
    sections = [_estimates(answer), _scenario(answer)]
    if tested:
        sections.append(_backtest(tested))
    if full:
        sections += [_demand(found, answer), _durations(found), *_redials(found), *_bursts(found, answer)]
    sections.append(_reading(answer))
    return Document("What the call log shows", _headline(answer), sections, time_unit="s")


def _headline(answer: Answer) -> str:
    measures = answer.measures
    parts = [f"Calls take {duration(measures['handle_time'])} to handle"]
    if measures["patience"]:
        parts.append(f"callers will wait {duration(measures['patience'])} on average")
    if measures["redial_time"]:
        parts.append(
            f"{percent(measures['redial'], 2)} of those who are not answered redial, "
            f"after about {duration(measures['redial_time'], 2)}"
        )
    elif measures["redial"] is not None:
        parts.append("there is no sign of redials")
    return listed(parts) + "."


def _estimates(answer: Answer) -> Section:
    def text(value: float | None, kind: str) -> str:
        return show(value, kind, "s", -1 if kind in ("number", "rate") else 0)

    rows = []
    for name, (label, kind) in _ESTIMATES.items():
        if limits := (answer.intervals or {}).get(name):
            rows.append(
                (label, text(answer.measures[name], kind), " to ".join(text(end, kind) for end in limits))
            )
        elif name == "burstiness" and (bursts := answer.for_report["fit"].bursts):
            rows.append((label, "none established", f"up to {percent(bursts.size.high, 2)}"))
        elif name in ("patience", "redial", "burstiness"):
            rows.append((label, "the log cannot tell", NOTHING))
    measures = answer.measures
    basis = (
        f"From {counted(measures['calls'], 'call')}, of which {percent(measures['abandoned'])} were "
        "abandoned."
    )
    return Section("Estimates", [basis, Table(("Quantity", "Estimate", "95% interval"), rows)])


def _toml(fields: dict[str, Any]) -> Code:
    import json

    return Code("\n".join(f"{name} = {json.dumps(value)}" for name, value in fields.items()))


def _scenario(answer: Answer) -> Section:
    hour = answer.decision["peak_hour"]
    when = "an average hour, since none stands out" if hour is None else f"the busiest hour, from {hour}:00"
    use = (
        f"This describes {when}. --scenario-out saves it for `size`, and --out saves the fresh calls "
        "in every interval for `plan`. Add your own targets."
    )
    return Section("Scenario", [use, _toml(answer.decision["scenario"])])


def _demand(found: "Fit", answer: Answer) -> Section:
    pattern, share = found.demand.pattern, answer.measures["redial_share"]
    series = [Series("All calls", pattern.hours, pattern.offered, "points")]
    fresh = "Fresh calls" if share else "Mean"
    series.append(
        Series(f"{fresh}, with 95% interval", pattern.hours, pattern.fresh, band=(pattern.low, pattern.high))
    )
    text = "No redials were taken out of the demand."
    if share:
        text = (
            f"About {percent(share, 2)} of calls were redials. A plan adds its own, so they are taken out "
            "here."
        )
    y = Axis(f"Calls in {duration(found.interval)}")
    return Section("Demand", [text, Chart("The average day.", Axis("Hour of the day"), y, series)])


def _durations(found: "Fit") -> Section:
    curve = found.handle_time.longer_than
    blocks: list[Block] = [
        "The exact models take both times to be exponential. The charts show how near the log comes to that.",
        Chart(
            "Handle times against the exponential law.",
            Axis("Handle time", "time"),
            Axis("Calls that last longer", "share"),
            [
                Series("In the log", curve.times, curve.seen),
                Series("Fitted", curve.times, curve.fitted, "dashed"),
            ],
        ),
    ]
    if found.patience:
        curve = found.patience.still_waiting
        seen = Series("In the log (Kaplan-Meier)", curve.times, curve.seen)
        blocks += [
            "An answered call shows only that its caller would have waited at least that long. Patience "
            "allows for this, so it is longer than the waits of those who hung up.",
            Chart(
                "Patience against the exponential law.",
                Axis("Time in the queue", "time"),
                Axis("Callers who would still wait", "share"),
                [seen, Series("Fitted", curve.times, curve.fitted, "dashed")],
            ),
        ]
    return Section("Handle time and patience", blocks)


def _redials(found: "Fit") -> list[Section]:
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


def _bursts(found: "Fit", answer: Answer) -> list[Section]:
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
            f"pattern, and is high for {percent(mmpp.busy_share, 2)} of the time. For the scenario's hour, "
            "the mmpp model takes that as:",
            _toml(answer.decision["mmpp"]),
        ]
    axes = Axis("Time apart", "time", log=True), Axis("Covariance of demand, relative to its pattern")
    return [
        Section(
            title,
            [*blocks, Chart("How long a surplus of calls lingers; zero means no bursts.", *axes, series)],
        )
    ]


def _backtest(tested: "Backtest") -> Section:
    summary, rule = tested.summary, tested.summary["calibration"]

    def row(label: str, score: dict[str, Any]) -> tuple[str, str, str]:
        return label, f"{100 * score['mean_absolute_error']:.1f} points", f"{100 * score['bias']:+.1f} points"

    counted_as = "the agents in calls while a queue exists"
    if rule["longest_pause"]:
        counted_as = f"the agents in a call or a pause of up to {duration(rule['longest_pause'])}"
    hours = tested.hours.iloc[:: -(-len(tested.hours) // _MOST_POINTS)]
    ends = [0, hours["actual"].max()]
    series = [
        Series("This fit", hours["actual"], hours["predicted"], "points"),
        Series("Plain Erlang A", hours["actual"], hours["erlang_a"], "points"),
        Series("A perfect prediction", ends, ends, "dashed"),
    ]
    blocks: list[Block] = [
        f"The second log has {counted(summary['hours'], 'busy hour')}, in which "
        f"{percent(summary['abandoned'])} of calls were abandoned on average. Each hour was predicted "
        "without seeing its hang-ups.",
        Table(
            ("Prediction", "Mean error", "Bias (+ is too high)"),
            [row("This fit", summary), row("Plain Erlang A", summary["erlang_a"])],
            marked=(0,),
        ),
        f"Staffing is {counted_as}, {'plus' if rule['extra_agents'] >= 0 else 'less'} "
        f"{figure(abs(rule['extra_agents']), 2)}, a rule calibrated on the first log alone. Plain Erlang A "
        "takes the agents in calls while a queue exists. The two differ in staffing only: the calls "
        "already hold redials.",
        Chart("Each hour's abandonment.", Axis("Actual", "share"), Axis("Predicted", "share"), series),
    ]
    return Section("Back-test", blocks)


def _reading(answer: Answer) -> Section:
    blocks: list[Block] = [Bullets(answer.evidence["reading"])]
    rows = [
        (entry["reason"], f"{entry['rows']:,}", ", ".join(map(str, entry["first_rows"])))
        for entry in answer.evidence["left_out"]
    ]
    total = counted(answer.measures["rows"], "row")
    if rows:
        blocks += [f"Of {total}, these were left out:", Table(("Reason", "Rows", "The first of them"), rows)]
    else:
        blocks.append(f"None of the {total} was left out.")
    return Section("How the log was read", blocks)
