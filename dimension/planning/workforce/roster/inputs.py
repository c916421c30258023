"""Join the need, the people, the shifts and any roster that was given into one task."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dimension.errors import InputError, LimitError, brief, few
from dimension.markov.compiled import Floats
from dimension.planning.plan import Plan
from dimension.planning.workforce.cover import needs
from dimension.planning.workforce.roster import need as kinds
from dimension.planning.workforce.roster.duties import Duties
from dimension.planning.workforce.roster.given import GivenLines, further_shifts, laid_out, place_of
from dimension.planning.workforce.roster.person_rules import KEPT, Clash, PersonRules, Rule, away_on, rules_of
from dimension.planning.workforce.roster.task import RosterTask
from dimension.planning.workforce.roster.weights import FOR_REPAIR, USUAL
from dimension.planning.workforce.roster.worth import marginal_losses
from dimension.planning.workforce.shifts import check_periods
from dimension.readers.clock import on_clock
from dimension.readers.options import TableSource
from dimension.readers.rosters.days import days_in_words
from dimension.readers.rosters.entries import Person, ShiftNeed, ShiftRequest, Worked
from dimension.readers.rosters.people import read_absences, read_day, read_people
from dimension.readers.rosters.requests import read_requests
from dimension.readers.rosters.worked import read_roster
from dimension.readers.shifts import Shift, spelled
from dimension.search.rosters.rules import Flags

MAX_DAYS, MAX_CELLS = 371, 15_000_000
_WORKWEEK = range(5)


@dataclass(frozen=True)
class RosterSources:
    """These are as the user gave them."""

    people: "TableSource | None"
    requests: "TableSource | None"
    start_from: "TableSource | Mapping[str, Any] | None"
    sick: str | Sequence[str] | None
    keep_until: object


def _skills(people: Sequence[Person], duties: Duties, plan: Plan | None, notes: list[str]) -> list[Flags]:
    """Mark each person's queues. A group takes those who name it, or who have all of its skills."""
    queues, serves = duties.queues, plan.shared.serves if plan and plan.shared else {}
    word, skilled = "group" if serves else "queue", [person for person in people if person.skills]
    if queues == [None]:
        if skilled:
            notes.append("The table names no queue, so the people's skills had no effect.")
        return [np.ones(1, bool)] * len(people)
    names = dict.fromkeys([*map(str, queues), *(skill for own in serves.values() for skill in own)])
    found, strange = [], dict[str, None]()
    for person in people:
        skills = [
            part for own in person.skills for part in ([own] if spelled(own, names) else own.split("/"))
        ]
        own = {spelled(skill.strip(), names) for skill in skills}
        strange |= {skill: None for skill in map(str.strip, skills) if spelled(skill, names) is None}
        fits = [queue in own or (queue in serves and {*serves[queue]} <= own) for queue in map(str, queues)]
        found.append(np.array(fits) | (not person.skills))
    if not any(own.any() for own in found):
        raise InputError(
            f"nobody's skills fit a {word} of the table, which has {few(map(brief, queues))}: use those names.",
            field="people",
        )
    if strange:
        notes.append(f"The table has no {word} {few(map(brief, strange))}, so those skills had no effect.")
    if queues[1:] and len(skilled) < len(people):
        notes.append(f"People with no skills given can work in every {word}, one at a time.")
    return found


def _week_shares(person: Person, duties: Duties, open_days: Flags) -> Floats:
    """Return the share of a person's working days of each week that the roster has."""
    own = open_days & np.isin(np.arange(7), person.days)
    return np.bincount(duties.weeks, own[duties.weekdays]) / max(own.sum(), 1)


def _shift_rules(duties: Duties) -> dict[str, Rule]:
    shifts, days = duties.shifts, duties.on_their_days
    rules: dict[str, Rule] = {} if days.all() else {"the shift's days": days}
    pairs = np.zeros((1, duties.shape[1], duties.shape[1]), bool)
    for duty in range(1, duties.shape[1]):
        if banned := duties.shift_of(duty).not_followed_by:
            pairs[0, duty] = duties.by_shift([own.name in banned for own in shifts]) > 0
    return rules | ({"not_followed_by": Clash(pairs)} if pairs.any() else {})


def _all_days(table_days: range, worked: Sequence[Worked]) -> range:
    """The given roster's other days count too, as they share weeks and runs with the table's."""
    days = [table_days[0], table_days[-1], *(own.day for own in worked)]
    if worked and not any(table_days[0] - 7 <= own.day <= table_days[-1] for own in worked):
        theirs = range(min(days[2:]), max(days[2:]) + 1)
        raise InputError(
            f"the roster is for {days_in_words(theirs)}, but the table for {days_in_words(table_days)}: "
            "give a roster of the same days, or of the week before.",
            field="start_from",
        )
    if max(days) - min(days) >= MAX_DAYS:
        raise LimitError(f"the roster would span more than {MAX_DAYS} days: split the table by dates.")
    return range(min(days), max(days) + 1)


def _need_days(
    source: Plan | Sequence[ShiftNeed], shifts: Sequence[Shift]
) -> tuple[list[int], list[str | None]]:
    """Return the days that have a row of need, and the queues."""
    if isinstance(source, Plan):
        periods, needed = needs(source)
        check_periods(periods, shifts)
        days, queues = kinds.rows_of(periods, needed)["day"].tolist(), [own.queue for own in periods]
    else:
        days, queues = [own.day for own in source], [own.queue for own in source]
    return sorted(set(days)), list(dict.fromkeys(queues))


def _team(
    source: "TableSource | None", worked: Sequence[Worked], duties: Duties
) -> tuple[list[Person], list[str]]:
    if source is None:
        people = [Person(name) for name in dict.fromkeys(own.person for own in worked)]
        notes = ["Without --people, nobody has rules such as most hours or days off."]
    else:
        people, notes = read_people(source, duties.shifts, duties.days)
    if (cells := len(people) * int(np.prod(duties.shape))) > MAX_CELLS:
        raise LimitError(
            f"people times days times shifts and queues is {cells:,}, past the limit of {MAX_CELLS:,}: "
            "split the roster by teams or by dates."
        )
    return people, notes


def _rules(
    people: Sequence[Person],
    duties: Duties,
    skills: Sequence[Flags],
    sick: Mapping[str, frozenset[int]],
    given: GivenLines | None,
    frozen: Flags,
    open_days: Flags,
) -> Iterator[PersonRules]:
    shared = _shift_rules(duties)
    for k, person in enumerate(people):
        own, away, past = dict(shared), sick.get(person.name, frozenset()), np.zeros(0, np.int64)
        if not skills[k].all():
            own["skills"] = np.broadcast_to(duties.by_queue((~skills[k]).tolist()) == 0, duties.shape)
        if away:
            own["absence"] = ~away_on(away, np.array(duties.days), duties)
        if given and frozen.any():
            own[KEPT], past = given.kept(k, frozen, away, duties)
        excused = given.excused(k, away, duties) if given else np.zeros(len(duties.days))
        yield rules_of(person, duties, own, excused, _week_shares(person, duties, open_days), past)


def _offered(need: kinds.Need, duties: Duties, listed: int, people: int, given: GivenLines | None) -> Flags:
    """Anybody may be given a useful one of the first `listed` shifts, or keep what they have."""
    is_listed = duties.by_shift([k < listed for k in range(len(duties.shifts))]) > 0
    offered = np.tile((need.useful(duties) & is_listed) | ~duties.works, (people, 1, 1))
    if given:
        np.put_along_axis(offered, np.maximum(given.lines, 0)[:, :, None], True, axis=2)
    return offered


def roster_task(
    source: Plan | Sequence[ShiftNeed],
    shifts: Sequence[Shift],
    tables: RosterSources,
    weights: Mapping[str, float],
    *,
    as_is: bool,
) -> tuple[RosterTask, list[str]]:
    """Return the task and the notes on it. `weights` are those that differ from the defaults."""
    plan, (need_days, queues) = source if isinstance(source, Plan) else None, _need_days(source, shifts)
    table_days, marked = range(need_days[0], need_days[-1] + 1), dict[str, set[int]]()
    worked, notes = list[Worked](), list[str]()
    if tables.start_from is not None:
        worked, notes = read_roster(tables.start_from, shifts, table_days, away=marked)
    is_repair = not as_is and any(own.day in table_days for own in worked)
    weights = {**(FOR_REPAIR if is_repair else USUAL), **weights, **({"changes": 0.0} if as_is else {})}
    if (further := further_shifts(worked, shifts)) and shifts:
        names = few(brief(own.name) for own in further)
        notes.append(f"The roster has shifts that --shifts lacks: {names}. They are given to nobody else.")
    duties = Duties(_all_days(table_days, worked), [*shifts, *further], queues)
    if not duties.shifts:
        raise InputError("the roster has no shifts to choose from: give --shifts.", field="shifts")
    people, said = _team(tables.people, worked, duties)
    notes += said
    skills = _skills(people, duties, plan, notes)
    given = None if tables.start_from is None else laid_out(worked, people, skills, duties)

    sick = dict(read_absences(tables.sick or (), people, duties.days))
    for name, days in marked.items():
        person = people[place_of(name, people)]
        sick[person.name] = sick.get(person.name, frozenset()) | (days - person.leave)
    frozen = ~np.isin(duties.days, table_days)
    if frozen.any():
        notes.append("The roster's days that the table lacks stay as they are, and count toward the rules.")
    if tables.keep_until is not None:
        frozen |= np.array(duties.days) <= read_day(tables.keep_until, duties.days, "keep_until")
    seen = duties.weekdays[np.array([*need_days, *(own.day for own in worked)]) - duties.days[0]]
    open_days = np.isin(np.arange(7), [*seen, *(_WORKWEEK if len(duties.days) < 7 else ())])
    rules = list(_rules(people, duties, skills, sick, given, frozen, open_days))
    if any(person.min_hours and (_week_shares(person, duties, open_days) < 1).any() for person in people):
        notes.append("In a part of a week, min_hours holds in proportion to the days, and max_hours in full.")
    requests = list[ShiftRequest]()
    if tables.requests is not None:
        requests, said = read_requests(tables.requests, people, duties.shifts, duties.days)
        notes += said

    if isinstance(source, Plan):
        need = kinds.by_interval(
            *needs(source), marginal_losses(source), duties, weights["short"], shared=bool(source.shared)
        )
    else:
        need = kinds.by_shift(source, duties, weights["short"])
    offered = _offered(need, duties, len(shifts or further), len(people), given)
    prices = plan.shared.costs if plan and plan.shared else {}
    costs = duties.by_shift([own.cost for own in duties.shifts])
    costs *= duties.by_queue([prices.get(queue or "", 1.0) for queue in duties.queues])
    need, night = kinds.without_first_night(need)
    task = RosterTask(duties, need, rules, requests, weights, costs, offered, given, frozen, sick, night)
    return task, [*notes, *_cautions(task, plan)]


def _cautions(task: RosterTask, plan: Plan | None) -> Iterator[str]:
    duties, need = task.duties, task.need
    if len(task.night):
        yield "Only a shift from the day before can cover the first hours. They are taken to be staffed as needed."
    is_bare = (need.spans @ duties.on_their_days.ravel() == 0) & (need.slot_needs > 0)
    if len(bare := need.rows.iloc[np.unique(need.row_of_slot[is_bare])]):
        first = f"{on_clock(bare['start'].iloc[0])} on {duties.labels[bare['day'].iloc[0] - duties.days[0]]}"
        yield f"No shift covers {len(bare):,} of the table's rows, first at {first}: add a shift that does."
    if idle := [
        own.person.name
        for own in task.people
        if own.person.name not in task.sick
        and not task.frozen.any()
        and not own.for_search().allowed[:, 1:].any()
    ]:
        yield f"The rules leave no shift that {few(map(brief, idle))} can work."
    if plan and plan.shared:
        peaks = dict(need.rows.groupby("queue")["needed"].max())
        for k, group in enumerate(duties.queues):
            able = int(
                task.allowed[:, :, duties.number(k, np.arange(len(duties.shifts)))].any(axis=(1, 2)).sum()
            )
            if able < peaks[group]:
                yield (
                    f"The group {brief(group)} needs {peaks[group]} at once, and {able} can work in it. The need is "
                    "split among the groups without regard to the team: give each group a `cost` and a `max`."
                )
    if duties.queues[1:] and task.capped:
        yield "A shift's max holds for all the queues together."
    has_absences = any(own.breaks for own in duties.shifts) or any(own.person.leave for own in task.people)
    if plan and np.any(plan.shrinkage) and has_absences:
        yield "Breaks and leave come on top of --shrinkage: leave them out of it, or they count twice."
