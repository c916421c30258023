"""Size groups that share the traffic, and set the cheapest staffing found beside no sharing and full sharing."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

from dimension.commands.question import Question, measures_of
from dimension.commands.results.parts import Staffing, verdicts
from dimension.commands.results.records import OPTIONAL, Named
from dimension.commands.results.size import ClassicalChoice, SizeEvidence, SizeResult
from dimension.errors import NoAnswerError
from dimension.models.callbacks import WITHOUT_CALLBACKS, WITHOUT_CALLBACKS_LABEL
from dimension.models.sharing import SharedCounts, shared_counts
from dimension.search.groups.comparison import APART, POOLED, pooled_cost, size_pooled, starvation_notes
from dimension.search.groups.pools import SinglePools, staffed_apart
from dimension.search.groups.search import size_groups
from dimension.search.sensitivity import sensitivity
from dimension.search.sizing import staffing
from dimension.simulation.settings import Settings, read_settings
from dimension.simulation.solver import SimulatedSolver


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class GroupSizeResult(SizeResult):
    """`size` returns this for several groups, with ``decision.groups`` and ``decision.cost``."""

    def _explored(self, *, vary: bool) -> Self:
        if not self.intervals:
            return self
        solver = SimulatedSolver(Settings(seed=self.method.seed))
        return replace(self, sensitivity=sensitivity(self.model, solver, self.effort, vary=vary))


def _apart(shared: SharedCounts, pools: SinglePools) -> ClassicalChoice:
    if (groups := staffed_apart(shared, pools)) is None:
        return ClassicalChoice(label=APART, servers=None)
    return ClassicalChoice(
        label=APART, servers=sum(groups.values()), cost=shared.cost(groups), types=Named.of(pools.apart)
    )


def _pooled(question: Question, shared: SharedCounts, settings: Settings) -> ClassicalChoice:
    if (found := size_pooled(shared, question.targets, settings)) is None:
        return ClassicalChoice(label=POOLED, servers=None)
    servers = found.model.counts()["servers"]
    return ClassicalChoice(
        label=POOLED,
        servers=servers,
        cost=pooled_cost(shared, servers),
        delivered=measures_of(found.model, found.solution) if servers else OPTIONAL,
    )


def size_shared(question: Question, shared: SharedCounts) -> GroupSizeResult:
    targets, settings = question.targets, read_settings(question.scenario.sections.get("simulate", {}))
    found = size_groups(question.model, shared, targets, settings)
    model, solution = found.model, found.solution
    notes = [*starvation_notes(model, solution.measures, shared, targets)]
    if any(count is not None for count in shared.values(question.model).values()):
        notes.append(
            "The groups' servers in the scenario were chosen anew; min_servers and max_servers hold a group in bounds."
        )
    judged = [target for target in targets if target.measure in solution.measures]
    baselines = {"apart": _apart(shared, found.pools), "pooled": _pooled(question, shared, settings)}
    if (plain := question.model.without_callbacks()) and (own := shared_counts(plain)):
        with suppress(NoAnswerError):
            staff = staffing(size_groups(plain, own, targets, settings).model)
            baselines[WITHOUT_CALLBACKS] = ClassicalChoice(
                label=WITHOUT_CALLBACKS_LABEL, servers=staff["servers"], cost=staff["cost"]
            )
    return GroupSizeResult(
        **question.common(model, solution, notes=notes),
        decision=Staffing.of(staffing(model)),
        measures=measures_of(model, solution),
        baselines=Named.of(baselines),
        evidence=SizeEvidence(targets=verdicts(judged, solution.measures)),
        solver=question.solver,
        effort=question.solver.effort(solution),
    )
