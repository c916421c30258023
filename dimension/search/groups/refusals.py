"""Explain why no staffing meets the targets."""

from collections.abc import Mapping

import numpy as np

from dimension.errors import NoAnswerError, UnstableError, brief
from dimension.markov.compiled import Floats, Ints
from dimension.search.groups.margins import StaffingProblem, Trials
from dimension.search.groups.pools import SinglePools, part_of


def refuse_tight_bounds(trials: Trials, start: Ints, pools: SinglePools, noise: float) -> None:
    """Name what is missed by more than `noise` with every bounded group full, and plenty of servers in the others."""
    problem = trials.problem
    plenty = 10 + 2 * max(int(start.sum()), sum(count or 0 for count in pools.apart.values()))
    if (problem.high >= plenty).all():
        return
    full = np.clip(plenty, problem.low, problem.high)
    if not (condition := problem.staffed(full).condition()).stable:
        raise UnstableError(f"the groups' max_servers leave it overloaded. {condition.text} Raise a bound.")
    if (margins := trials.margins(full)) is not None and (
        margins := (margins + noise) * problem.helped
    ).min() < 0:
        raise unmet(problem, full, margins, trials.measures[tuple(full.tolist())] or {})


def unmet(
    problem: StaffingProblem, servers: Ints, margins: Floats | None, measures: Mapping[str, float]
) -> NoAnswerError:
    """Return the refusal for a search that ended at this staffing."""
    if margins is None:
        return UnstableError("no staffing was found under which every queue keeps up: raise a max_servers.")
    worst, shared = int(margins.argmin()), problem.shared
    target = problem.targets[worst]
    part, value = part_of(target), measures.get(target.measure)
    able = shared.serving(part) if part and part in shared.alone else shared.counts
    full = [
        f"{brief(name)} ({shared.most_scheduled.get(name, most)})"
        for name, count, most in zip(shared.counts, servers, problem.high, strict=True)
        if name in able and count >= most
    ]
    opening = f"{target.name} = {target.value:g} cannot be met"
    if not (full and problem.helped[worst]):
        remedy = "no staffing was found that meets the other targets and bounds too. Ease one of them."
        return NoAnswerError(f"{opening}: {remedy}", field=target.name)
    reached = "" if value is None else f": the best found is {value:.3g}"
    return NoAnswerError(
        f"{opening} within the bounds{reached}. Raise max_servers of {', '.join(full[:8])}, or ease the target.",
        field=target.name,
    )
