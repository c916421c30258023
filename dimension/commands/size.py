"""The fewest servers that meet the targets, beside what the classical formulas would choose."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self, Unpack

from dimension import feedback
from dimension.commands.keywords import Keywords, documented
from dimension.commands.question import Question, ask, measures_of, read_scenario
from dimension.commands.results.base import Result
from dimension.commands.results.headcount import HeadcountEvidence
from dimension.commands.results.parts import ConfidenceIntervals, Evidence, Measures, Staffing, verdicts
from dimension.commands.results.records import OPTIONAL, Named, Record
from dimension.commands.uncertainty import uncertainty_of
from dimension.commands.unused_inputs import when_servers_are_chosen
from dimension.commands.verify import verified_if
from dimension.errors import InputError, LimitError
from dimension.models import units
from dimension.models.base import Model
from dimension.models.scenario import Source
from dimension.models.sharing import shared_counts
from dimension.models.synonyms import SYNONYMS
from dimension.objectives.targets import Target, all_hold, fraction_needed
from dimension.readers import TableSource
from dimension.search.equipment import one_fewer
from dimension.search.headroom import room_left
from dimension.search.sensitivity import Sensitivity, sensitivity
from dimension.search.sizing import Sizer, require_targets, staffing
from dimension.solvers.base import AnySolver, Baseline, Solution, own_measures


class ClassicalChoice(Record):
    """What a classical formula would choose, what it predicts of that, and what that really delivers."""

    label: str
    servers: int | None
    guard: int = OPTIONAL
    scheduled: int = OPTIONAL
    scheduled_fractional: float = OPTIONAL
    cost: float | None = OPTIONAL
    types: Named[int] = OPTIONAL
    """The servers of each call type, if each is sized apart."""
    predicted: Measures = OPTIONAL
    stable: bool | None = OPTIONAL
    """None if solving that choice lies past a limit."""
    meets_targets: bool | None = OPTIONAL
    delivered: Measures | None = OPTIONAL


class OneBelow(Record):
    """The system with one server fewer. It has no measures if it is unstable."""

    servers: int
    guard: int = OPTIONAL
    stable: bool
    measures: Measures | None


class SizeEvidence(Evidence):
    one_below: OneBelow = OPTIONAL
    headcount: HeadcountEvidence = OPTIONAL


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SizeResult(Result):
    """What `size` returns."""

    command: ClassVar = "size"

    decision: Staffing
    measures: Measures
    baselines: Named[ClassicalChoice]
    evidence: SizeEvidence
    intervals: ConfidenceIntervals

    model: Model
    solver: AnySolver
    effort: float
    sensitivity: Sensitivity | None = None

    def finished(self) -> Self:
        if not self.decision.servers:
            return self
        chosen = [entry.servers for entry in self.baselines.values() if entry.servers]
        return replace(
            self, sensitivity=sensitivity(self.model, self.solver, self.effort, self.targets, chosen)
        )


@documented
def size(
    scenario: Source = None,
    *,
    solve_for: str | None = None,
    fractional: bool | None = None,
    open: str | Sequence[str] | None = None,
    profile: "TableSource | None" = None,
    paid_hours: float | str | None = None,
    verify: bool = False,
    **fields: Unpack[Keywords],
) -> SizeResult:
    """Find the fewest servers that meet the targets, or any other field's value at which they just hold.

    Parameters
    ----------
    scenario
    solve_for : str, optional
        The field to find in place of the servers, such as "arrival_rate". ``decision`` has it under that name.
    fractional : bool, optional
        Apply the shrinkage to ``decision.servers_fractional``, so that the staff is rounded up only once.
    open : str or sequence of str, optional
        Opening hours, such as "Mon-Fri 08:00-20:00". The calls, such as "27355/month", are spread over them, and
        ``decision.fte`` has the full-time equivalents.
    profile : path, DataFrame or {"typical", "flat"}, optional
        How those calls are spread: calls or shares by time of day, weekday or both.
    paid_hours : float, optional
        One person's paid hours a week; 40 by default.
    verify : bool
        Check the answer by simulation.

    Returns
    -------
    SizeResult
        The servers are ``decision.servers``, and the classical formulas' choices are under ``baselines``.

    Examples
    --------
    >>> size(erlangs=100, model="cell", max_blocking="1%").decision.servers
    117
    """
    week = {"open": open, "profile": profile, "paid_hours": paid_hours}
    asked = read_scenario(scenario, fields, size={"for": solve_for, "fractional": fractional, **week})
    section = asked.section("size", ("for", "interval", "fractional", *week))
    if section.keys() & week.keys():
        from dimension.commands.size_week import size_week

        return size_week(asked, section, fields.get("calls") or fields.get("arrival_rate"), verify)
    word = str(section.get("for", "servers")).strip().replace("-", "_")
    carried = units.switch(section.get("fractional", False), "fractional")
    if SYNONYMS.get(word, word) == "servers":
        return verified_if(verify, size_question(ask(asked), fractional=carried), asked, fields)
    if carried:
        raise InputError(
            "--fractional is for finding the servers: leave it out with --for.", field="fractional"
        )
    from dimension.commands.size_for import size_for

    return verified_if(verify, size_for(asked, word, section.get("interval")), asked, fields)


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
        stable, meets = (
            measures is not None,
            measures is not None and (idle or all_hold(sizer.targets, measures)),
        )
    outcome = {
        "predicted": Measures.nested(model, predicted),
        "stable": stable,
        "meets_targets": meets,
        "delivered": measures and Measures.nested(model, measures),
    }
    return ClassicalChoice.of({"label": baseline.label}, staffing(model), outcome)


def _undecided(targets: Sequence[Target], solution: Solution, model: Model) -> Iterator[str]:
    """With a solver that samples, a note for each target whose bound lies inside the confidence interval."""
    for target in targets:
        if (interval := solution.intervals.get(target.measure)) and interval[0] < target.value < interval[1]:
            yield (
                f"With {model.counts()['servers']:,} {model.server_word}s the simulation cannot tell whether "
                f"{target.name} holds: its bound lies inside the confidence interval. The answer may be off by "
                "one or more; raise --customers."
            )
