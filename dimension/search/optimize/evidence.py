"""What stands behind an optimum: how flat it is, and which targets hold it back."""

from itertools import product
from typing import Any

from dimension.search.optimize.ledger import Ledger
from dimension.search.optimize.line import Line
from dimension.search.optimize.polish import Polisher
from dimension.search.optimize.problem import Outcome, Problem
from dimension.search.optimize.space import moved
from dimension.search.optimize.surface import Surface

NEAR = (0.001, 0.01)
# Slack, as a share of the bound, below which a continuous search has run up against a target.
TIGHT = 1e-6


def _limit(problem: Problem, best: Outcome, share: float) -> float:
    return problem.cost(best) + share * abs(problem.cost(best))


def _is_near(problem: Problem, outcome: Outcome, limit: float) -> bool:
    return outcome.feasible and problem.cost(outcome) <= limit


def probe_flatness(ledger: Ledger, best: Outcome) -> None:
    """Move each variable each way until the objective has lost 0.1%, then 1%: alone, then with the rest."""
    problem, polisher = ledger.problem, Polisher(ledger)
    for share, axis, direction in product(NEAR, range(len(problem.variables)), (-1, 1)):
        limit = _limit(problem, best, share)
        if problem.variables[axis].numeric:
            _probe(Line(ledger, best.point, axis), best, limit, max(direction, 0))
        if len(problem.variables) == 1 or polisher.spent:
            continue
        if axis in polisher.discrete:
            _step_out(polisher, axis, direction, limit)
        elif len(polisher.continuous) > 1 and axis in polisher.continuous and limit > problem.cost(best):
            Surface(ledger, best, polisher.continuous).stretch(axis, direction, limit)


def _step_out(polisher: Polisher, axis: int, direction: int, limit: float) -> None:
    ledger, problem = polisher.ledger, polisher.problem
    choices, stride = problem.variables[axis].choices, 1
    near = sorted((o for o in ledger.seen.values() if _is_near(problem, o, limit)), key=problem.rank)
    inside = max(near, key=lambda outcome: direction * choices.index(outcome.point[axis]))
    while stride and not polisher.spent:
        index = choices.index(inside.point[axis]) + direction * stride
        if 0 <= index < len(choices):
            trial = polisher.settle(ledger.one(moved(inside.point, axis, choices[index])), axis)
            if _is_near(problem, trial, limit):
                inside, stride = trial, 2 * stride
                continue
        stride //= 2


def _probe(line: Line, best: Outcome, limit: float, end: float) -> None:
    problem = line.problem

    def margin(outcome: Outcome) -> float:
        return min(line.room(outcome), (limit - problem.cost(outcome)) / (abs(limit) or 1.0))

    inside, outside = _stretch(line, best, limit, end)
    if outside is None:
        outside = line.at(end)
    if not _is_near(problem, outside, limit):
        line.edge(inside, outside, margin, rough=True)


def _stretch(line: Line, best: Outcome, limit: float, end: float) -> tuple[Outcome, Outcome | None]:
    """Going from the best toward an end: the last known point that is near the best, and the next."""
    known = line.solved()[:: 1 if end else -1]
    inside = best
    for outcome in known[[outcome.point for outcome in known].index(best.point) :]:
        if not _is_near(line.problem, outcome, limit):
            return inside, outcome
        inside = outcome
    return inside, None


def near_best(ledger: Ledger, best: Outcome) -> list[dict[str, Any]]:
    """For 0.1% and 1%, the lowest and highest value of each variable among the choices that close.

    With one variable it is the unbroken stretch around the best, so that a second peak hides no valley.
    """
    problem, found = ledger.problem, []
    for share in NEAR:
        limit = _limit(problem, best, share)
        if len(problem.variables) == 1:
            near = [_stretch(Line(ledger, best.point, 0), best, limit, end)[0] for end in (0.0, 1.0)]
        else:
            near = [outcome for outcome in ledger.seen.values() if _is_near(problem, outcome, limit)]
        ranges = {
            variable.name: [end((o.point[axis] for o in near), key=variable.position) for end in (min, max)]
            for axis, variable in enumerate(problem.variables)
        }
        found.append({"within": share, "ranges": ranges})
    return found


def binding(ledger: Ledger, best: Outcome) -> list[str]:
    """The targets that are met exactly, or that alone rule out a choice with a better objective."""
    problem = ledger.problem
    better = [outcome for outcome in ledger.seen.values() if problem.cost(outcome) < problem.cost(best)]
    missed = [
        [target.name for target in problem.targets if not target.holds(outcome.solution.measures)]
        for outcome in sorted(better, key=problem.rank)
    ]
    names = {names[0] for names in missed if len(names) == 1}
    if missed:
        names |= {target.name for target in problem.targets if target.slack(best.solution.measures) < TIGHT}
        # Targets can also rule out the better choices only together.
        names = names or set(missed[0])
    return [target.name for target in problem.targets if target.name in names]
