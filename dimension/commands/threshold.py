"""Find the smallest threshold K that is accurate enough."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Unpack

from dimension import feedback
from dimension.commands.keywords import Keywords, documented
from dimension.commands.question import Question, ask, measures_of, read_scenario
from dimension.commands.results.base import Result
from dimension.commands.results.parts import Measures
from dimension.commands.results.records import Record
from dimension.errors import InputError, unknown
from dimension.models import units
from dimension.models.base import Model
from dimension.models.scenario import Source
from dimension.models.values import NumberLike
from dimension.search.threshold import SMALLEST_ERROR, HasThreshold, ThresholdSearch

DEFAULT_ERROR = 4e-4


class ThresholdPoint(Record):
    """This holds the measure at one K, its relative error against the limit, and the states solved."""

    threshold: int
    value: float
    error: float
    states: int


class ThresholdDecision(Record):
    threshold: int


class ThresholdBaselines(Record):
    exponential_retrials: ThresholdPoint
    paper_rule: ThresholdPoint | None
    """None if the paper's rule had not stopped at the largest K tried."""


class ThresholdEvidence(Record):
    measure: str
    max_error: float
    limit: float
    limit_error: float
    curve: list[ThresholdPoint]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ThresholdResult(Result):
    """`threshold` returns this."""

    command: ClassVar = "threshold"

    decision: ThresholdDecision
    measures: Measures
    baselines: ThresholdBaselines
    evidence: ThresholdEvidence
    model: Model


@documented
def threshold(
    scenario: Source = None,
    *,
    measure: str | None = None,
    max_error: NumberLike | None = None,
    **fields: Unpack[Keywords],
) -> ThresholdResult:
    """Find the smallest K from which on a measure of a `bmap` system stays near its limit for unbounded K.

    Returns
    -------
    ThresholdResult
        K is ``decision.threshold``. The limit and every K solved are under ``evidence``.
    """
    keywords = {**fields} if max_error is None else {**fields, "max_error": max_error}
    question = ask(read_scenario(scenario, keywords, "bmap", threshold_search={"measure": measure}))
    if not isinstance(question.solver, HasThreshold):
        raise InputError(
            f"the {question.scenario.solver or 'exact'} solver of the {question.model.name} model has no "
            "threshold K: give a scenario of the bmap model, with its exact solver.",
            field="model" if question.scenario.solver in (None, "exact") else "solver",
        )
    measure, bound = _read(question)
    with feedback.progress("Values of K solved") as advance:
        curve = question.solver.threshold_curve(question.model)
        search = ThresholdSearch(curve, measure, bound, advance)
        found, stop = search.run()
        solution = curve.solution(found)
    points = {
        k: ThresholdPoint(threshold=k, value=value, error=search.error(k), states=curve.states(k))
        for k, value in sorted(search.values.items())
    }
    model = question.model.at({"threshold": found})
    inputs = question.inputs(targets={"max_error": bound}, threshold_search={"measure": measure})
    method, notes = {"threshold_error": search.error(found)}, _notes(question, search, found)
    return ThresholdResult(
        **question.common(model, solution, inputs=inputs, method=method, notes=notes),
        decision=ThresholdDecision(threshold=found),
        measures=measures_of(model, solution),
        baselines=ThresholdBaselines(
            exponential_retrials=points[0], paper_rule=None if stop is None else points[stop]
        ),
        evidence=ThresholdEvidence(
            measure=measure,
            max_error=bound,
            limit=search.limit.value,
            limit_error=search.limit.error,
            curve=list(points.values()),
        ),
    )


def _read(question: Question) -> tuple[str, float]:
    scenario, known = question.scenario, question.model.measure_names()
    measure = scenario.section("threshold_search", ("measure",)).get("measure", "mean_orbit")
    if (name := str(measure).strip().replace("-", "_")) not in known:
        raise unknown("measure", measure, known, field="measure")
    given = scenario.sections.get("targets", {}).get("max_error")
    max_error = DEFAULT_ERROR if given is None else units.share(given, "max_error")
    if max_error < SMALLEST_ERROR:
        message = f"max_error is {max_error:g}, finer than the solver resolves: give at least 1e-7."
        raise InputError(message, field="max_error")
    return name, max_error


def _notes(question: Question, search: ThresholdSearch, found: int) -> Iterator[str]:
    if getattr(question.model, "threshold", None) is not None:
        yield "The scenario's threshold was set aside, since this command chooses it."
    if question.targets:
        yield f"Only max_error is read here, not {', '.join(target.name for target in question.targets)}."
    if search.is_ambiguous(found):
        yield (
            f"The limit is known to a relative {search.limit.error:.1g}, and the error near K = {found} "
            "is closer than that to max_error, so the true smallest K may differ slightly."
        )
