"""Find the fewest servers that meet the targets, and what the classical formulas would choose."""

from collections.abc import Iterator, Sequence

from dimension import feedback
from dimension.commands.question import Question, measures_of
from dimension.commands.results.parts import Measures, Staffing, verdicts
from dimension.commands.results.records import OPTIONAL, Named
from dimension.commands.results.size import ClassicalChoice, OneBelow, SizeEvidence, SizeResult
from dimension.commands.uncertainty import uncertainty_of
from dimension.commands.unused_inputs import when_servers_are_chosen
from dimension.errors import LimitError
from dimension.models.base import Model
from dimension.models.sharing import shared_counts
from dimension.objectives.targets import Target, all_hold, fraction_needed
from dimension.search.equipment import one_fewer
from dimension.search.headroom import room_left
from dimension.search.sizing import Sizer, require_targets, staffing
from dimension.solvers.base import Baseline, Solution, own_measures


def size_question(question: Question, *, fractional: bool = False) -> SizeResult:
    require_targets(question.model, question.targets)
    if shared := shared_counts(question.model):
        from dimension.commands.size_groups import size_shared

        return size_shared(question, shared)
    with feedback.progress("Systems solved") as advance:
        sizer = Sizer(question.model, question.solver, question.targets, advance)
        model, solution = sizer.fewest()
        notes = [*_undecided(question.targets, solution, model)]
        servers, below = model.counts()["servers"], OPTIONAL
        needed = float(servers)
        if (fewer := one_fewer(model)) >= sizer.counts[0].least:
            probe = sizer.search.best(fewer)
            measures = None if probe.measures is None else Measures.nested(model, probe.measures)
            outcome = {"stable": measures is not None, "measures": measures}
            below = OneBelow.of(probe.model.counts(), probe.model.settings(), outcome)
            needed += fraction_needed(question.targets, solution.measures, probe.measures) - 1
            if measures is not None:
                notes += _undecided(probe.missed[:1], sizer.solution(probe), probe.model)
        solves = len(sizer.solutions)
        baselines = {
            name: _classical(sizer, entry) for name, entry in question.solver.baselines(model).items()
        }
    notes += [*when_servers_are_chosen(question.model, model), *sizer.warnings]
    decision = {**staffing(model), "servers_fractional": needed}
    if fractional:
        decision["scheduled"], decision["scheduled_fractional"] = model.scheduled(needed)
    inputs = question.inputs(size={"fractional": True} if fractional else {})
    return SizeResult(
        **question.common(model, solution, inputs=inputs, method={"solves": solves}, notes=notes),
        decision=Staffing.of(decision, room_left(model, question.solver, question.targets), solution.chosen),
        measures=measures_of(model, solution),
        baselines=Named.of(baselines),
        evidence=SizeEvidence(
            targets=verdicts(question.targets, solution.measures) if servers else [],
            one_below=below,
            uncertainty=uncertainty_of(model, question.solver, question.targets, resize=True),
        ),
        solver=question.solver,
        effort=question.solver.effort(solution),
    )


def _classical(sizer: Sizer, baseline: Baseline[Model]) -> ClassicalChoice:
    if idle := sizer.model.offered_load() == 0:
        model, predicted = sizer.fewest()[0], {}
    elif found := sizer.classical_probe(baseline):
        model, predicted = found.model, own_measures(found.model, found.measures or {})
    else:
        return ClassicalChoice(label=baseline.label, servers=None)
    try:
        measures = sizer.measures_of(model)
    except LimitError:
        measures = stable = meets = None
    else:
        stable = measures is not None
        meets = measures is not None and (idle or all_hold(sizer.targets, measures))
    outcome = {
        "predicted": Measures.nested(model, predicted),
        "stable": stable,
        "meets_targets": meets,
        "delivered": measures and Measures.nested(model, measures),
    }
    return ClassicalChoice.of({"label": baseline.label}, staffing(model), outcome)


def _undecided(targets: Sequence[Target], solution: Solution, model: Model) -> Iterator[str]:
    """Yield a note for each target whose bound lies inside the confidence interval of a solver that samples."""
    for target in targets:
        if (interval := solution.intervals.get(target.measure)) and interval[0] < target.value < interval[1]:
            yield (
                f"With {model.counts()['servers']:,} {model.server_word}s the simulation cannot tell whether "
                f"{target.name} holds: its bound lies inside the confidence interval. The answer may be off by "
                "one or more; raise --customers."
            )
