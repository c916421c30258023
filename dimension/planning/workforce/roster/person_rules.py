"""Each of a person's rules is held under its column's name, so that the search, the check and a conflict share it."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from dimension.markov.compiled import Floats, Ints
from dimension.models.units import DAY, HOUR
from dimension.planning.workforce.roster.duties import Duties
from dimension.readers.clock import DAY_NAMES, on_clock
from dimension.readers.rosters.entries import Person
from dimension.search.rosters.rules import Flags, LineRules, Quota

_ENDLESS = 10**12
_MINUTES = 60
KEPT = "the days to keep"
"""The name of the rule that frozen days do not change."""


@dataclass(frozen=True)
class Limit:
    """A limit is one side of a quota. Its bounds are by week, or a single one, in minutes or shifts."""

    amounts: Ints
    bounds: Ints
    what: str
    is_floor: bool = False
    weekly: bool = False

    def sums(self, line: Ints, duties: Duties) -> Ints:
        """Add up a line, or its first days, for each bound."""
        amounts = np.pad(self.amounts[line], (0, len(duties.days) - len(line)))
        weekly = np.bincount(duties.weeks, amounts * (duties.weekdays >= 5 * (self.what == "weekends")))
        weekly = np.minimum(weekly, 1) if self.what == "weekends" else weekly
        return (weekly if self.weekly else weekly.sum(keepdims=True)).astype(np.int64)

    def bounds_after(self, past: Ints, duties: Duties) -> Ints:
        """A ceiling that the past has passed allows no more, and a floor of days that are over is lifted."""
        if not self.is_floor:
            return np.maximum(self.bounds, self.sums(past, duties))
        coming = duties.weeks[len(past) :] * self.weekly
        return self.bounds * np.isin(np.arange(len(self.bounds)), coming)


@dataclass(frozen=True)
class RunLength:
    days: int


@dataclass(frozen=True)
class Clash:
    pairs: Flags
    """As `LineRules.clashes`."""


Rule = Flags | Limit | RunLength | Clash
"""Flags mark, by day and duty, what a rule allows."""


@dataclass(frozen=True)
class PersonRules:
    person: Person
    duties: Duties
    rules: Mapping[str, Rule]
    past: Ints
    """The duties of the first days that are kept. They stand whatever rules they break."""

    def for_search(self, without: Collection[str] = ()) -> LineRules:
        shape, rules = (
            self.duties.shape,
            {name: own for name, own in self.rules.items() if name not in without},
        )
        allowed, quotas = np.ones(shape, bool), dict[tuple[str, bool], Quota]()
        gaps = max((len(own.pairs) for own in rules.values() if isinstance(own, Clash)), default=1)
        clashes = np.zeros((gaps, shape[1], shape[1]), bool)
        past = self.past if KEPT in rules else self.past[:0]
        for rule in rules.values():
            if isinstance(rule, np.ndarray):
                allowed &= rule
            elif isinstance(rule, Clash):
                clashes[: len(rule.pairs)] |= rule.pairs
            elif isinstance(rule, Limit):
                ends = np.zeros_like(rule.bounds), np.full_like(rule.bounds, _ENDLESS)
                new = Quota(rule.amounts, *ends, rule.weekly, rule.what == "weekends")
                quota = quotas.setdefault((rule.what, rule.weekly), new)
                (quota.low if rule.is_floor else quota.high)[:] = rule.bounds_after(past, self.duties)
        allowed[np.arange(len(past)), past] = True
        runs = {name: own.days for name, own in rules.items() if isinstance(own, RunLength)}
        shortest = runs.get("min_days_in_a_row", 1), runs.get("min_days_off_in_a_row", 1)
        first = int(self.duties.weekdays[0])
        return LineRules(
            allowed, first, clashes, tuple(quotas.values()), runs.get("max_days_in_a_row"), *shortest, past
        )

    def in_words(self, name: str) -> str:
        """Return a rule's name with the person's value."""
        value = getattr(self.person, name, None)
        if name == "days":
            return f"days ({', '.join(DAY_NAMES[day] for day in self.person.days)})"
        if isinstance(value, int | float):
            text = on_clock(value) if name in ("earliest", "latest") else f"{value:g}"
            return f"{name} ({f'{value / HOUR:g}h' if name == 'min_rest' else text})"
        return "an absence" if name == "absence" else name

    def broken(self, line: Ints) -> Iterator[tuple[str, int | None, str]]:
        """Yield the name of each rule that a line breaks, the day if it has one, and what is wrong."""
        duties, name = self.duties, self.person.name
        for key, rule in self.rules.items():
            for day, fault in _faults(key, rule, line, duties):
                said = f"{name} {fault}, against {self.in_words(key)}"
                if isinstance(rule, Limit) and rule.what == "hours":
                    hours = rule.bounds[duties.weeks[day] if day else 0] / _MINUTES
                    if abs(hours - getattr(self.person, key)) > 0.01:
                        said += f", which days away or a part of a week make {hours:g}"
                yield key, day, f"{said}."


def _faults(name: str, rule: Rule, line: Ints, duties: Duties) -> Iterator[tuple[int | None, str]]:
    def doing(day: int) -> str:
        return f"{duties.name_of(int(line[day])) or 'nothing'} on {duties.labels[day]}"

    if isinstance(rule, np.ndarray):
        for day in np.flatnonzero(~rule[np.arange(len(line)), line]).tolist():
            yield day, f"works {doing(day)}"
    elif isinstance(rule, Clash):
        for gap, pairs in enumerate(rule.pairs, start=1):
            for day in np.flatnonzero(pairs[line[:-gap], line[gap:]]).tolist():
                yield day + gap, f"works {doing(day + gap)} after {doing(day)}"
    elif isinstance(rule, Limit):
        sums = rule.sums(line, duties)
        for week in np.flatnonzero(sums < rule.bounds if rule.is_floor else sums > rule.bounds).tolist():
            day, amount = (
                int(np.argmax(duties.weeks == week)),
                sums[week] / (_MINUTES if rule.what == "hours" else 1),
            )
            when = f"in the week of {duties.labels[day]}" if rule.weekly else "in all"
            yield day if rule.weekly else None, f"works {amount:g} {rule.what} {when}"
    else:
        day = 0
        for works, run in groupby(line > 0):
            count = len(list(run))
            is_short = count < rule.days and day > 0 and day + count < len(line)
            if works != ("off" in name) and (count > rule.days if name.startswith("max") else is_short):
                days = f"{count} days in a row" if count > 1 else "a single day"
                yield day, f"{'works' if works else 'is off for'} {days} from {duties.labels[day]}"
            day += count


def _masks(person: Person, duties: Duties) -> dict[str, Flags]:
    """Return what each rule on single shifts allows."""
    masks = {"days": np.isin(duties.weekdays, person.days)[:, None]}
    masks["earliest"], masks["latest"] = _within(person.earliest or 0.0, person.latest, duties)
    by_weekday = np.ones((7, duties.shape[1]), bool)
    for day, windows in person.windows.items():
        by_weekday[day] = np.any([np.all(_within(*own, duties), axis=0) for own in windows], axis=0)
    masks["availability"] = by_weekday[duties.weekdays]
    masks["leave"] = ~away_on(person.leave, np.array(duties.days), duties)
    return masks


def _within(opens: float, closes: float | None, duties: Duties) -> tuple[Flags, Flags]:
    """Mark the duties that start late enough, and those that end soon enough."""
    # In a window that runs through midnight, a shift may start on either side of it.
    wraps = closes is not None and closes <= opens
    later, end = DAY * (duties.starts < opens) * wraps, np.inf if closes is None else closes + DAY * wraps
    return duties.starts + later >= opens, duties.ends + later <= end


def away_on(away: Collection[int], days: Ints, duties: Duties) -> Flags:
    """Mark the cells whose shift touches one of these days."""
    today, tomorrow = (np.isin(days + ahead, list(away))[:, None] for ahead in (0, 1))
    return np.asarray(duties.works & (today | (tomorrow & (duties.ends > DAY))))


def _limits(
    person: Person, duties: Duties, excused: Floats, week_shares: Floats
) -> Iterator[tuple[str, Limit]]:
    minutes, ones = np.round(duties.hours * _MINUTES).astype(np.int64), duties.works.astype(np.int64)
    on_leave = np.isin(duties.days, list(person.leave)) & np.isin(duties.weekdays, person.days)
    weekly = np.bincount(duties.weeks, person.leave_hours * on_leave)
    lowered = weekly + np.bincount(duties.weeks, excused)
    for name, hours, is_weekly in (
        ("min_hours", person.min_hours * week_shares - lowered, True),
        ("max_hours", person.max_hours - weekly, True),
        ("min_total_hours", person.min_total_hours - lowered.sum(keepdims=True), False),
        ("max_total_hours", person.max_total_hours - weekly.sum(keepdims=True), False),
    ):
        is_floor = name.startswith("min")
        if (hours > 0).any() if is_floor else np.isfinite(hours).all():
            bounds = np.round(np.clip(hours * _MINUTES, 0, _ENDLESS)).astype(np.int64)
            yield name, Limit(minutes, bounds, "hours", is_floor, is_weekly)
    if person.max_days < 7:
        yield "max_days", Limit(ones, np.full(len(weekly), int(person.max_days)), "days", weekly=True)
    if person.max_weekends < len(weekly):
        yield "max_weekends", Limit(ones, np.array([int(person.max_weekends)]), "weekends")
    for word, most in person.max_shifts.items():
        amounts = duties.named(word).astype(np.int64)
        yield f"max_shifts ({word}={most})", Limit(amounts, np.array([most]), f"{word} shifts")


def rules_of(
    person: Person,
    duties: Duties,
    shared: Mapping[str, Rule],
    excused: Floats,
    week_shares: Floats,
    past: Ints,
) -> PersonRules:
    """The least hours fall by those `excused` on each day, and to `week_shares` of them in a part of a week."""
    masks = _masks(person, duties).items()
    rules: dict[str, Rule] = {
        name: np.broadcast_to(own | ~duties.works, duties.shape) for name, own in masks if not own.all()
    }
    rules |= _limits(person, duties, excused, week_shares)
    if person.max_days_in_a_row < len(duties.days):
        rules["max_days_in_a_row"] = RunLength(int(person.max_days_in_a_row))
    for name in ("min_days_in_a_row", "min_days_off_in_a_row"):
        if getattr(person, name) > 1:
            rules[name] = RunLength(min(getattr(person, name), len(duties.days)))
    # Even with no least rest, a shift cannot start before the last one has ended.
    gaps = np.arange(1, min(math.ceil(person.min_rest / DAY) + 2, max(len(duties.days), 2)))[:, None, None]
    rest = gaps * DAY + duties.starts - duties.ends[:, None]
    pairs = (rest < person.min_rest) & duties.works & duties.works[:, None]
    if count := int(pairs.any(axis=(1, 2)).sum()):
        rules["min_rest"] = Clash(pairs[:count])
    return PersonRules(person, duties, {**rules, **shared}, past)
