"""Find a task's best roster, or name the rules that allow none."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dimension import feedback
from dimension.errors import LimitError, NoAnswerError, brief, few
from dimension.markov.compiled import Ints
from dimension.planning.workforce.roster.person_rules import KEPT
from dimension.planning.workforce.roster.task import RosterTask
from dimension.search.rosters.lines import LineFinder, Scratch
from dimension.search.rosters.search import RosterSearch

_MOST_NAMED = 3
_REMEDIES = {
    "leave": " A column leave_hours makes each day of leave count toward the hours.",
    KEPT: " Keep fewer days, or only score the roster with --as-is.",
}


@dataclass(frozen=True)
class SolvedRoster:
    lines: Ints
    bound: float
    least_short_hours: float
    rounds: int


def _conflict(task: RosterTask, person: int, scratch: Scratch) -> list[str]:
    """Return rules of a person that cannot hold together, though they can without any one of them."""
    own, dropped = task.people[person], list[str]()
    for name in reversed(list(own.rules)):
        rules = own.for_search([*dropped, name])
        finder = LineFinder(replace(rules, allowed=rules.allowed & task.offered[person]), scratch)
        if finder.any_line(np.zeros(task.duties.shape)) is None:
            dropped.append(name)
    return [name for name in own.rules if name not in dropped]


def _refusal(task: RosterTask, stuck: list[int], scratch: Scratch) -> NoAnswerError:
    parts, remedies = [], dict[str, str]()
    for person in stuck[:_MOST_NAMED]:
        own, names = task.people[person], _conflict(task, person, scratch)
        *first, last = map(own.in_words, names)
        said = f"{', '.join(first)} and {last} cannot hold together" if first else f"{last} cannot hold"
        parts.append(f"for {brief(own.person.name)}, {said}")
        remedies |= {name: _REMEDIES[name] for name in names if name in _REMEDIES}
    others = [brief(task.people[person].person.name) for person in stuck[_MOST_NAMED:]]
    more = f" The rules of {few(others)} conflict too." if others else ""
    advice = "".join(remedies.values())
    return NoAnswerError(
        f"with these shifts and days, {'; '.join(parts)}: loosen a rule, or add a shift.{advice}{more}",
        field="people",
    )


def past_max(task: RosterTask, lines: Ints) -> Iterator[tuple[int, Ints, str]]:
    """Yield each day on which a shift has more people than its max, those people, and a sentence that says so."""
    for day, number, duties in task.capped:
        shift, people = task.duties.shifts[number], np.flatnonzero(np.isin(lines[:, day], duties))
        if len(people) > shift.most:
            when = f"{shift.name} on {task.duties.labels[day]}"
            yield day, people, f"The shift {when} has {len(people)} people, against its max ({shift.most:g})."


def _max_refusal(
    task: RosterTask, search: RosterSearch, scratch: Scratch, seed: int
) -> NoAnswerError | LimitError:
    """The maximums are proved too low if the relaxation cannot keep them, with nothing else to pay."""
    problem = task.problem(short=0.0)
    proof = RosterSearch(problem, [LineFinder(own, scratch) for own in problem.rules], search.best, seed, 1.0)
    bound, (_, people, said) = proof.relax(lambda _: None), next(past_max(task, search.best))
    names = few(brief(task.people[k].person.name) for k in people)
    remedy = f"{said} They are {names}. Raise that max, or lower their least hours."
    if bound > 1e-6:
        return NoAnswerError(f"the shifts' max and the people's rules cannot hold together. {remedy}")
    return LimitError(f"no roster was found that keeps the shifts' max and the people's rules. {remedy}")


def solve(task: RosterTask, seed: int, effort: float) -> SolvedRoster:
    problem, scratch = task.problem(), Scratch()
    finders = [LineFinder(rules, scratch) for rules in problem.rules]
    first = [finder.any_line(prices) for finder, prices in zip(finders, problem.prices, strict=True)]
    if stuck := [person for person, line in enumerate(first) if line is None]:
        raise _refusal(task, stuck, scratch)
    search = RosterSearch(problem, finders, np.array(first), seed, effort)
    with feedback.progress("Searching for the roster", search.most_rounds) as advance:
        lines = search.run(advance)
    if any(past_max(task, lines)):
        raise _max_refusal(task, search, scratch, seed)
    least, need = 0.0, task.need
    if (search.cover(lines)[: len(need.slot_needs)] < need.slot_needs - 0.05).any():
        problem = task.problem(short=1.0)
        hours = RosterSearch(
            problem, [LineFinder(own, scratch) for own in problem.rules], lines, seed, effort
        )
        with feedback.progress("Bounding the hours short") as advance:
            least = hours.relax(advance)
    return SolvedRoster(lines, search.bound, least, search.rounds)
