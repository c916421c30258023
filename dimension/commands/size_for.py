"""`size --for` finds the value of any one field at which the targets just hold."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from dimension import feedback
from dimension.commands.question import Question, ask, measures_of
from dimension.commands.results.parts import Measures, Staffing, verdicts
from dimension.commands.results.records import Named
from dimension.commands.results.size import ClassicalChoice, OneBelow, SizeEvidence, SizeResult
from dimension.commands.uncertainty import uncertainty_of
from dimension.commands.unused_inputs import when_servers_are_given
from dimension.errors import InputError, LimitError, flag, unknown
from dimension.models.base import Model
from dimension.models.fields import overlaid
from dimension.models.scenario import Scenario
from dimension.models.synonyms import SYNONYMS
from dimension.models.uncertainty import error_of
from dimension.models.units import UnitParser
from dimension.objectives.targets import all_hold
from dimension.search.boundary import FoundValue, by_formula, find_boundary, shortened
from dimension.search.response import Response, response
from dimension.search.sizing import require_targets, staffing
from dimension.search.trials import FieldTrials, Trial
from dimension.solvers.base import Baseline
from dimension.solvers.course import course_of

# What stands in for the unknown while the model is first built: with units, then without.
_STAND_INS = {
    "time": ("1s", 1, "1d", 1e6),
    "rate": ("1/s", 1),
    "share": (0.5,),
    "count": (10**5, 1),
    "bit rate": ("1Mbps", 1),
    "data": ("1Mbit", 1),
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SizeForResult(SizeResult):
    """`size` returns this with `solve_for`. `decision` and each baseline have the value under the field's name."""

    command: ClassVar = "size"

    path: str
    is_largest: bool
    interval: float | None
    """The seconds in which to count the calls, if the user named them."""
    printed: Trial
    """What a page shows for the answer: a short value, solved."""
    response: Response | None = None

    def _explored(self, *, vary: bool) -> Self:
        around = response(
            self.model, self.solver, self.effort, self.targets, self.path, vary=vary, period=self.interval
        )
        return replace(self, response=around, course=course_of(self.solver, self.model))


def _model(scenario: Scenario, path: str) -> tuple[Model, bool]:
    """Return the model with some value for the unknown, and whether the user gave that value."""
    known, head = scenario.model_class.fields(), path.partition(".")[0]
    if head not in known:
        raise unknown(f"field of the {scenario.model_class.name} model", head, known, field="solve_for")
    if path == head and known[head].kind in ("law", "text", "times"):
        raise InputError(
            f"{path} is not one number: give --for a rate, time, share or count.", field="solve_for"
        )
    fields = scenario.given_fields()
    given = head in fields or bool(fields.keys() - overlaid(scenario.model_class, fields, {path: 1}).keys())
    try:
        model = scenario.model()
    except InputError:
        if given or path != head:
            raise
    else:
        if model.value_at(path) is not None:
            return model, given and model.value_at(path) != getattr(scenario.model_class, head)
    stand_ins = _STAND_INS.get(known[head].kind, (1,))
    first_error = None
    for value in stand_ins:
        try:
            if scenario.built:
                return scenario.built.replace(**{path: value}), False
            return replace(
                scenario, fields=overlaid(scenario.model_class, fields, {path: value})
            ).model(), False
        except InputError as error:
            if first_error is None or first_error.message.startswith("mixed units"):
                first_error = error
    assert first_error is not None
    raise first_error


def size_for(scenario: Scenario, word: str, interval: str | None = None) -> SizeForResult:
    """Solve for `word`, a field's path or a planner's word for it. Count calls in `interval`, by default an hour."""
    path = SYNONYMS.get(word, word)
    model, given = _model(scenario, path)
    question = ask(scenario, model)
    try:
        model.require_complete()
    except InputError as error:
        if error.field != model.sized:
            raise
        what = f"the number of {model.server_word}s" if model.sized == "servers" else "it"
        raise InputError(
            f"{model.sized} is missing: to find {path}, give {what} with {flag(model.sized)}.",
            field=model.sized,
        ) from None
    if not question.targets:
        require_targets(model, ())
    start = model.likely_value(path)
    if start is None and not given and model.kind_at(path) == "count":
        start = model.counts()["servers"] if path == "lines" else 1.0
    with feedback.progress("Systems solved") as advance:
        found = find_boundary(model, question.solver, question.targets, path, start, advance)
    asked = question.inputs(size={"for": word} | ({"interval": interval} if interval else {}))
    if not given:
        asked = {
            name: value for name, value in overlaid(type(model), asked, {path: 1}).items() if name != path
        }
    notes = (
        []
        if path in ("arrival_rate", "erlangs", "load")
        else [note for note in model.notes if path not in note]
    )
    notes += [*found.notes, *_notes(found, path, given), *when_servers_are_given(found.model)]
    period = None
    if path == "arrival_rate" and (model.time_unit or interval):
        period = UnitParser.beside(model.time_unit).time(interval or "1h", "interval")
    values = {path: found.value, word: found.value} | ({"calls": found.value * period} if period else {})
    baselines = {
        name: _classical(question, path, found, entry)
        for name, entry in question.solver.baselines(found.model).items()
    }
    common = replace(question, model=found.model).common(
        found.model, found.solution, inputs=asked, method={"solves": found.solves}, notes=notes
    )
    uncertain = {}
    if path == model.sized and error_of(model):
        uncertain["uncertainty"] = uncertainty_of(found.model, question.solver, question.targets)
    return SizeForResult(
        **common,
        decision=Staffing.of(
            staffing(found.model),
            found.solution.chosen,
            values,
            {"bound": "largest" if found.is_largest else "smallest"},
        ),
        measures=measures_of(found.model, found.solution),
        baselines=Named.of(baselines),
        evidence=SizeEvidence.of(
            {"targets": verdicts(question.targets, found.solution.measures)},
            _one_beyond(found, path),
            uncertain,
        ),
        solver=question.solver,
        effort=question.solver.effort(found.solution),
        path=path,
        interval=period if interval else None,
        printed=shortened(found, question.solver, question.targets, path, period if interval else None),
        is_largest=found.is_largest,
    )


def _notes(found: FoundValue, path: str, given: bool) -> Iterator[str]:
    if given:
        yield f"The value given for {path} was set aside: that is the field to find."
    if found.beyond is None:
        yield f"The targets hold even at the {'largest' if found.is_largest else 'smallest'} {path} there can be."
    elif found.solution.sampled:
        yield "The measures were simulated, so the answer is only as sure as they are; --customers narrows that."


def _one_beyond(found: FoundValue, path: str) -> dict[str, OneBelow]:
    """Return the next count, which fails, if the unknown is a count."""
    beyond = found.beyond
    if beyond is None or beyond.model is None or not isinstance(found.value, int):
        return {}
    measures = Measures.nested(beyond.model, beyond.measures) if beyond.solution else None
    entries = {path: beyond.value, "stable": measures is not None, "measures": measures}
    return {"one_above" if found.is_largest else "one_below": OneBelow.of(beyond.model.counts(), entries)}


def _classical(
    question: Question, path: str, found: FoundValue, baseline: Baseline[Model]
) -> ClassicalChoice:
    """Return the formula's answer to those targets whose measures it gives."""
    if (choice := by_formula(found.model, baseline, question.targets, path)) is None:
        return ClassicalChoice.of({"label": baseline.label, found.model.sized: None, path: None})
    condition = choice.model.condition()
    # Retries at the edge of overload take minutes to solve, which a comparison is not worth.
    if condition.stable and condition.utilization > 0.98 and question.solver.estimate(choice.model):
        truth = Trial(choice.value, choice.model, None, LimitError())
    else:
        truth = FieldTrials(found.model, question.solver.solve, path).trial(choice.value)
    too_large = isinstance(truth.error, LimitError)
    outcome = {
        path: choice.value,
        "predicted": Measures.nested(choice.model, baseline.predict(choice.model)),
        "stable": None if too_large else truth.solution is not None,
        "meets_targets": None if too_large else all_hold(question.targets, truth.measures),
        "delivered": truth.solution and Measures.nested(choice.model, truth.measures),
    }
    return ClassicalChoice.of({"label": baseline.label}, choice.model.counts(), outcome)
