"""The fewest servers that meet the targets, beside what the classical formulas would choose."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from dimension import feedback
from dimension.errors import DimensionError, InputError, LimitError, NoAnswerError, flag
from dimension.models.base import Model
from dimension.models.scenario import Scenario
from dimension.objectives.targets import Target, all_hold, verdicts
from dimension.search.answer import Answer
from dimension.search.evaluate import predicted, staffing
from dimension.search.fewest import Measurer, Probe, Search
from dimension.search.question import Question, ask
from dimension.solvers.base import Baseline, Solution, Solver

NO_TRAFFIC = Solution({}, {"name": "no traffic, so nothing to solve", "estimated_error": 0.0})


def require_targets(model: Model, targets: Sequence[Target]) -> None:
    if "servers" not in model.fields():
        raise InputError(f"the {model.name} model has no servers to size: use `dimension optimize`.")
    if not targets:
        name, lead = next(iter(model.measures.items()))
        example = (
            f"{flag('min_' + name)} 80%" if lead.with_more_servers == "rises" else f"{flag('max_' + name)} 2%"
        )
        raise InputError(f"there is no target to meet: give one, such as {example}, or a [targets] table.")


def _counts(model: Model) -> tuple[int, int]:
    """The servers and the reserve."""
    return vars(model)["servers"], vars(model)[model.reserve[0]] if model.reserve else 0


class Sizer:
    """Sizes one system, and keeps what it solves on the way."""

    def __init__(
        self,
        model: Model,
        solver: Solver[Any],
        targets: Sequence[Target],
        advance: Callable[[float], None] = lambda amount: None,
    ) -> None:
        self.advance, self.warnings = advance, list[str]()
        self.model, self.solver, self.targets = model, solver, targets
        self.solutions: dict[int, Solution] = {}
        self.search = Search(model, targets, self._solve)
        load = 0.0 if model.traffic_follows_servers() else model.offered_load() or 0.0
        least, most = model.server_range()
        self.start = min(max(math.ceil(load + 0.5 * math.sqrt(load)), least), most)
        solver.require_supported(model)
        if model.offered_load() != 0:
            self._refuse_perfection()

    def _solve(self, model: Model) -> Mapping[str, float]:
        try:
            solution = self.solver.solve(model)
        except LimitError:
            if not self._hopeless(model):
                raise
            solution = Solution({}, {})
            self.warnings.append(
                "A size at the edge of overload was too large to solve; an estimate ruled it out by a wide margin."
            )
        self.solutions[id(model)] = solution
        self.advance(1)
        return solution.measures

    def _hopeless(self, model: Model) -> bool:
        """One server too few can be all but overloaded, which must not stand in the way of the answer."""
        if model.condition().utilization < 0.98 or not (rough := self.solver.estimate(model)):
            return False
        return any(target.slack(rough) < -0.5 for target in self.search.helped if target.measure in rough)

    def solution(self, probe: Probe) -> Solution:
        return self.solutions[id(probe.model)]

    def fewest(self, like: Model | None = None) -> tuple[Model, Solution]:
        """`like` is the answer to a nearly equal question, which is a better start than any estimate."""
        if self.model.offered_load() == 0:
            counts = {self.model.reserve[0]: 0} if self.model.reserve else {}
            return self.model.with_servers(0, **counts), NO_TRAFFIC
        if like is None:
            guess = self._by_formula(lambda model: self.solver.estimate(model) or {}, reserves=True)
            like = guess and guess.model
        found = self.search.fewest(*_counts(like)) if like else self.search.fewest(self.start)
        self.start = found.servers
        return found.model, self.solution(found)

    def _refuse_perfection(self) -> None:
        """A target of no failures at all is met by any size or by none, whatever rounding says."""
        for target in self.search.helped:
            if 0 < target.value < 1:
                continue
            kind = self.model.measure_names()[target.measure].kind
            perfect = target.value >= 1 and kind == "share" if target.is_floor else target.value <= 0
            if perfect and kind != "rate":
                measures = self.search.probe(self.start).measures
                if measures is not None and measures.get(target.measure) != target.value:
                    raise NoAnswerError(
                        f"{target.name} = {target.value:g} cannot be met: random arrivals now and then outrun any "
                        f"number of {self.model.server_word}s. Allow a small miss."
                    )

    def _by_formula(self, measure: Measurer, *, reserves: bool) -> Probe | None:
        """The answer of a cheap formula, to those targets that it can speak of."""
        targets, start = self.search.helped, self.start
        try:
            search = Search(self.model, targets, measure, reserves=reserves)
            known = search.probe(start).measures
            if known is None:
                known = Search(self.model, (), measure).fewest(start).measures or {}
            if not (spoken := [target for target in targets if target.measure in known]):
                return None
            if len(spoken) < len(targets):
                search = Search(self.model, spoken, measure, reserves=reserves)
            return search.fewest(start)
        except (NoAnswerError, LimitError):
            return None

    def classical(self, baseline: Baseline[Any], like: Model | None = None) -> Model | None:
        """The system that a classical formula would choose."""
        if self.model.offered_load() == 0:
            return self.fewest()[0]
        if like:
            self.start = _counts(like)[0]
        found = self._by_formula(baseline.measures, reserves=baseline.knows_reserve)
        if found and not self.solutions:
            # Asked for first, it is a better start than the square-root rule.
            self.start = max(self.start, found.servers)
        return found.model if found else None

    def measures_of(self, model: Model) -> Mapping[str, float] | None:
        """What a choice of servers really delivers; None if it is unstable."""
        if model.offered_load() == 0:
            return {}
        return self.search.probe(*_counts(model)).measures


def _judged(sizer: Sizer, model: Model) -> dict[str, Any]:
    """What a choice delivers. `stable` is None if solving it lies past a limit."""
    try:
        measures = sizer.measures_of(model)
    except LimitError:
        return {"stable": None, "meets_targets": None, "delivered": None}
    meets = measures is not None and (model.offered_load() == 0 or all_hold(sizer.targets, measures))
    return {"stable": measures is not None, "meets_targets": meets, "delivered": measures and dict(measures)}


def _compared(sizer: Sizer, baseline: Baseline[Any]) -> dict[str, Any]:
    model = sizer.classical(baseline)
    if model is None:
        return {"label": baseline.label, "servers": None}
    prediction = predicted(baseline, model) if model.offered_load() else {}
    return {"label": baseline.label, **staffing(model), "predicted": prediction, **_judged(sizer, model)}


def _too_close(targets: Sequence[Target], solution: Solution, servers: int, word: str) -> list[str]:
    """With a solver that samples, the targets whose bound lies inside the confidence interval."""
    return [
        f"With {servers:,} {word}s the simulation cannot tell whether {target.name} holds: its bound lies inside "
        "the confidence interval. The answer may be off by one or more; raise --customers."
        for target in targets
        if (interval := solution.intervals.get(target.measure)) and interval[0] < target.value < interval[1]
    ]


def size(scenario: Scenario) -> Answer:
    question = ask(scenario)
    require_targets(question.model, question.targets)
    with feedback.progress("Systems solved") as advance:
        return _sized(question, Sizer(question.model, question.solver, question.targets, advance))


def _sized(question: Question, sizer: Sizer) -> Answer:
    model, solution = sizer.fewest()
    decision = {**staffing(model), **solution.chosen}
    servers, word = decision["servers"], model.server_word
    warnings = _too_close(question.targets, solution, servers, word)
    evidence: dict[str, Any] = {"targets": verdicts(question.targets, solution.measures) if servers else []}
    if servers > model.server_range()[0]:
        below = sizer.search.best(servers - 1)
        counts = {model.reserve[0]: below.reserve} if model.reserve else {}
        stable = below.measures is not None
        evidence["one_below"] = {
            "servers": below.servers,
            **counts,
            "stable": stable,
            "measures": below.measures,
        }
        if stable:
            warnings += _too_close(below.missed[:1], sizer.solution(below), below.servers, word)
    solves = len(sizer.solutions)
    if model.reserve and (given := getattr(question.model, name := model.reserve[0])) not in (
        0,
        decision[name],
    ):
        warnings.append(
            f"{name} was {given} in the scenario; `size` chooses it anew, as the least that is enough."
        )
    baselines = {
        name: _compared(sizer, baseline) for name, baseline in question.solver.baselines(model).items()
    }
    return question.answer(
        "size",
        model,
        solution,
        decision=decision,
        baselines=baselines,
        evidence=evidence,
        method={"solves": solves},
        warnings=[*warnings, *sizer.warnings],
    )


def resized(model: Model, solver: Solver[Any], targets: Sequence[Target]) -> int | None:
    """The servers that a variation of a system needs; None if there is no answer."""
    try:
        return int(staffing(Sizer(model, solver, targets).fewest()[0])["servers"])
    except DimensionError:
        return None
