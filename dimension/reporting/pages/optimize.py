"""The page of `optimize`."""

from collections.abc import Iterator, Sequence

from dimension.objectives.targets import Target
from dimension.reporting import words
from dimension.reporting.document import Block, Bullets, Document, Section, Table
from dimension.reporting.pages.optimize_charts import front_charts, heading, objective_charts, objective_label
from dimension.search.answer import Answer
from dimension.search.optimize.evidence import TIGHT
from dimension.search.optimize.landscape import Landscape
from dimension.search.optimize.problem import Outcome, Problem
from dimension.search.optimize.space import Variable

_MOST_COLUMNS, _MOST_ROWS, _RUNNERS_UP, _NAMED_IN_HEADLINE = 7, 30, 6, 4


def build(answer: Answer, full: bool) -> Document:
    land: Landscape = answer.for_report["landscape"]
    if answer.for_report["front"]:
        title, headline = "Trade-off", _front_headline(answer, land)
        sections = [_trade_off(answer, land, full), _comparison("The balanced choice", answer, land)]
    else:
        title, headline = "Best choice", _headline(answer, land)
        sections = [_comparison("The choice", answer, land), _flatness(answer, land, full)]
    if answer.targets:
        sections.insert(len(sections) - (not answer.for_report["front"]), _targets(answer, land))
    return Document(title, headline, [*sections, _certainty(answer)], land.problem.model.time_unit)


def _value(problem: Problem, variable: Variable, value: object) -> str:
    if value is None:
        return "unlimited" if "unlimited" in problem.model.fields()[variable.name].help else "not set"
    return words.show(value, variable.kind, problem.model.time_unit, 1 if variable.kind == "share" else 0)


def _values(problem: Problem, outcome: Outcome) -> list[str]:
    return [_value(problem, *pair) for pair in zip(problem.variables, outcome.point, strict=True)]


def _labels(problem: Problem) -> list[str]:
    return [words.label_of(problem.model, variable.name) for variable in problem.variables]


def _scores(problem: Problem, outcome: Outcome, extra_digits: int = 2) -> list[str]:
    shown = []
    for objective, value in zip(problem.objectives, outcome.values, strict=False):
        _, kind = objective_label(problem, objective)
        shown.append(
            words.show(value, kind, problem.model.time_unit, extra_digits if kind == "number" else 0)
        )
    return shown or [words.NOTHING] * len(problem.objectives)


def _setting(problem: Problem, outcome: Outcome) -> str:
    if len(problem.variables) > _NAMED_IN_HEADLINE:
        return f"the {len(problem.variables)} values as listed below"
    return words.listed(map(" to ".join, zip(_labels(problem), _values(problem, outcome), strict=True)))


def _headline(answer: Answer, land: Landscape) -> str:
    problem, (objective,) = land.problem, land.problem.objectives
    extreme = "lowest" if objective.goal == "minimize" else "highest"
    claim = "possible" if answer.method["proven"] else "found"
    within = " within the targets" if answer.targets else ""
    label = objective_label(problem, objective)[0]
    return (
        f"Set {_setting(problem, land.chosen)}: this gives the {extreme} {label} {claim}{within}, "
        f"{_scores(problem, land.chosen)[0]}."
    )


def _front_headline(answer: Answer, land: Landscape) -> str:
    problem, count = land.problem, len(answer.for_report["front"])
    labels = words.listed(objective_label(problem, objective)[0] for objective in problem.objectives)
    if count == 1:
        return f"Set {_setting(problem, land.chosen)}: no choice tried does better on any of {labels}."
    return (
        f"There are {count:,} ways worth considering to trade off {labels}; "
        f"for the most balanced, set {_setting(problem, land.chosen)}."
    )


def _goals(problem: Problem) -> Iterator[str]:
    for objective in problem.objectives:
        label = objective_label(problem, objective)[0]
        aim = "lower" if objective.goal == "minimize" else "higher"
        if objective.formula.text not in objective.formula.names:
            yield f"{words.sentence(label)} is {objective.formula.text}; {aim} is better."


def _comparison(title: str, answer: Answer, land: Landscape) -> Section:
    problem, model, current = land.problem, land.problem.model, answer.for_report["current"]
    columns = {"Chosen": land.chosen} | ({"Current": current} if current else {})
    goals = [objective_label(problem, objective)[0] for objective in problem.objectives]
    cells = [[*_values(problem, outcome), *_scores(problem, outcome)] for outcome in columns.values()]
    rows = [list(row) for row in zip(map(heading, [*_labels(problem), *goals]), *cells, strict=True)]
    # An objective that is itself a variable is listed once.
    rows = list({row[0]: row for row in rows}.values())
    marked, intervals = range(len(rows)), land.chosen.solution.intervals
    names = {heading(measure.label): name for name, measure in model.measure_names().items()}
    for label, name in names.items():
        if (
            name in land.chosen.solution.measures
            and label not in map(heading, goals)
            and len(rows) < _MOST_ROWS
        ):
            values = (outcome.solution.measures.get(name) for outcome in columns.values())
            rows.append([label, *(words.value_of(model, name, value) for value in values)])
    header = ["", *columns]
    if intervals:
        header.insert(2, f"{words.percent(answer.method.get('confidence', 0.95), 5)} interval")
        for row in rows:
            name = names.get(row[0], "")
            row.insert(2, words.interval_words(model, name, intervals[name]) if name in intervals else "")
    table = Table(header, rows, marked)
    if answer.for_report["front"]:
        return Section(title, ["It lies nearest to the best value of every objective at once.", table])
    return Section(title, [" ".join([*_goals(problem), _gain(answer, problem, current)]), table])


def _gain(answer: Answer, problem: Problem, current: Outcome | None) -> str:
    if current is None:
        return "The scenario gives no current values to compare with."
    if current.fault:
        return f"The current values give nothing to compare with: {current.reason.rstrip('.')}."
    gain, before = answer.evidence["gain"], current.values[0]
    kind = objective_label(problem, problem.objectives[0])[1]
    amount = words.show(abs(gain), kind, problem.model.time_unit)
    amount = amount.replace("%", " percentage points")
    amount += f" ({words.percent(abs(gain / before))})" if before else ""
    if not current.feasible:
        change = "improves on them by" if gain >= 0 else "meets them at a price of"
        return f"The current values miss the targets; this choice {change} {amount}."
    if gain < 0:
        return f"The current values lie outside the ranges searched, and are better by {amount}."
    return (
        f"It gains {amount} over the current values." if gain else "The current values are already as good."
    )


def _targets(answer: Answer, land: Landscape) -> Section:
    model, binding = land.problem.model, answer.evidence.get("binding")
    header = ["Target", "Achieved", *(["Binds"] if binding is not None else [])]
    rows = [
        [
            words.sentence(words.target_words(model, target)),
            _achieved(target, land),
            "yes" if target.name in (binding or ()) else "no",
        ][: len(header)]
        for target in answer.targets
    ]
    meaning = ["A target binds when easing it would allow a better choice."] if binding is not None else []
    tight = any(_is_tight(target, land) for target in answer.targets)
    if binding and tight and any(variable.continuous for variable in land.problem.variables):
        meaning[0] += " The choice sits right on it, so round the values toward the safe side."
    return Section("Targets", [Table(header, rows), *meaning])


def _is_tight(target: Target, land: Landscape) -> bool:
    return target.slack(land.chosen.solution.measures) < TIGHT


def _achieved(target: Target, land: Landscape) -> str:
    model, value = land.problem.model, land.chosen.solution.measures[target.measure]
    if _is_tight(target, land):
        return words.value_of(model, target.measure, value)
    return words.value_against(model, target, value)


def _span(problem: Problem, variable: Variable, ends: Sequence[object]) -> str:
    return " to ".join(dict.fromkeys(_value(problem, variable, end) for end in ends))


def _flatness(answer: Answer, land: Landscape, full: bool) -> Section:
    problem, near = land.problem, answer.evidence["near_best"]
    rows = [
        [
            heading(label),
            *(_span(problem, variable, band["ranges"][variable.name]) for band in near),
            _span(problem, variable, [variable.at(0), variable.at(1)]),
        ]
        for label, variable in zip(_labels(problem), problem.variables, strict=True)
    ]
    header = ["", *(f"Within {words.percent(band['within'])} of the best" for band in near), "Searched"]
    blocks: list[Block] = [Table(header, rows)]
    if remarks := list(_remarks(answer, land)):
        blocks.append(Bullets(remarks))
    if land.complete and len(problem.variables) < _MOST_COLUMNS and len(leaders := land.ranked()) > 1:
        blocks += ["The next best choices:", _choices(problem, leaders[:_RUNNERS_UP], land.chosen)]
    return Section(
        "How much the choice matters", [*blocks, *(objective_charts(answer, land) if full else ())]
    )


def _remarks(answer: Answer, land: Landscape) -> Iterator[str]:
    problem, widest = land.problem, answer.evidence["near_best"][-1]
    for label, variable, value in zip(_labels(problem), problem.variables, land.chosen.point, strict=True):
        ends = [variable.at(0), variable.at(1)]
        if ends[0] == ends[1]:
            continue
        if widest["ranges"][variable.name] == ends:
            yield (
                f"The optimum is flat: {label} can lie at either end of its range and still come within "
                f"{words.percent(widest['within'])} of the best."
            )
        elif value in ends and not variable.listed and value != 0 and (variable.kind, value) != ("share", 1):
            yield f"The best value of {label} is at an end of its range, so a wider range may do better."
    values = [outcome.values[0] for outcome in land.ranked()]
    if len(values) > 1 and values[0] and (spread := abs(values[-1] / values[0] - 1)) < widest["within"]:
        allowed = " that meets the targets" if answer.targets else ""
        yield f"Even the worst choice tried{allowed} is only {words.percent(spread, 2)} from the best."
    if sum(low != high for low, high in widest["ranges"].values()) > 1:
        yield "To reach the end of such a range, the other values may have to move too."


def _choices(problem: Problem, outcomes: Sequence[Outcome], chosen: Outcome, digits: int = 2) -> Table:
    goals = [objective_label(problem, objective)[0] for objective in problem.objectives]
    shown = max(_MOST_COLUMNS - len(goals), 1)
    header = [heading(label) for label in (*_labels(problem)[:shown], *goals)]
    rows = [[*_values(problem, o)[:shown], *_scores(problem, o, digits)] for o in outcomes]
    kept = [k for k, name in enumerate(header) if name not in header[:k]]
    marked = [row for row, outcome in enumerate(outcomes) if outcome is chosen]
    return Table([header[k] for k in kept], [[row[k] for k in kept] for row in rows], marked)


def _trade_off(answer: Answer, land: Landscape, full: bool) -> Section:
    problem, members = land.problem, answer.for_report["front"]
    step = max((len(members) - 1) / (_MOST_ROWS - 2), 1)
    picked = {round(k * step) for k in range(_MOST_ROWS - 1)}
    shown = [member for k, member in enumerate(members) if k in picked or member is land.chosen]
    meaning = "No choice tried beats one of these on one objective without losing on another."
    blocks: list[Block] = [" ".join([*_goals(problem), meaning])]
    blocks += front_charts(answer, land) if full else []
    blocks.append(_choices(problem, shown, land.chosen, 0))
    if len(shown) < len(members):
        blocks.append(f"These are {len(shown)} of the {len(members):,} choices; --out FILE writes them all.")
    return Section("The choices worth considering", blocks)


def _certainty(answer: Answer) -> Section:
    method, what = answer.method, "front" if answer.for_report["front"] else "optimum"
    tried = words.counted(method["choices"], "choice")
    if method["proven"]:
        text = f"The {what} is proven: an exhaustive search covered all {tried}."
    else:
        text = f"The {what} is the best found, not proven: {tried} tried by {answer.for_report['search']}."
    if recalled := method["choices"] - method["solves"]:
        text += f" {recalled:,} of them came from the study."
    return Section("How sure this is", [text])
