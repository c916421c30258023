"""Define a Markov chain by its state variables, events and measures."""

import math
from bisect import bisect_left
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

from dimension.errors import InputError, brief, few, unknown
from dimension.models.base import Model
from dimension.models.chain import entries
from dimension.models.chain.entries import UNLIMITED, DeclaredMeasure, Event, Quantity, Written
from dimension.models.chain.formulas import MEAN, RATE, MeasureFormula, Term, is_condition, time_power
from dimension.models.fields import MAX_SERVERS, field, missing
from dimension.models.formula import Formula, Tree, names_in
from dimension.models.measures import MEASURES, Measure
from dimension.models.parameters import PREFIX, WHOLE_HELP, is_sum, read_whole, whole_among
from dimension.models.refusals import refusal
from dimension.models.values import ArrayLike, CountLike, Field
from dimension.models.variables import Count, Variable

_MOST_VARIED = 6
_LARGEST_BOUND = 10**15


class ParsedEvent(NamedTuple):
    when: Tree
    rate: Tree
    change: Mapping[str, Tree]


class Parsed(NamedTuple):
    bounds: Mapping[str, Formula]
    """Of the variables that have one."""
    start: Mapping[str, Formula]
    moves: tuple[ParsedEvent, ...]
    measures: Mapping[str, MeasureFormula]
    terms: Mapping[str, Term]
    used: frozenset[str]
    """The names that the bounds, the start and the events use."""
    counts: frozenset[str]
    """The parameters that cannot be fractions."""
    whole: frozenset[str]


@dataclass(frozen=True, kw_only=True)
class Chain(Model):
    """A chain is declared by its events. Bounds, conditions, rates, changes and measures are formulas."""

    name: ClassVar = "chain"
    arrival_word: ClassVar = "event"
    assumptions: ClassVar = (
        "Every event comes after an exponential time whose rate depends only on the state.",
    )

    parameters: Field[Mapping[str, float], Mapping[str, object]] = field(
        "table", "Named numbers for formulas.", read=entries.read_parameters
    )
    state: Field[Mapping[str, Written], Mapping[str, object]] = field(
        "table",
        'Each variable with its bound, or "unlimited". It takes whole numbers from 0.',
        required=True,
        read=entries.read_state,
    )
    events: Field[tuple[Event, ...], ArrayLike] = field(
        "table",
        "For each event, a table of name, when, rate and change.",
        required=True,
        read=entries.read_events,
    )
    measures: Field[Mapping[str, DeclaredMeasure], Mapping[str, object]] = field(  # type: ignore[misc]
        "table",
        "Formulas of parameters, mean(formula), rate(event) and time_to(condition). Default: each variable's mean.",
        read=entries.read_measures,
    )
    start: Field[Mapping[str, Written] | None, Mapping[str, object]] = field(
        "table", "The variables that do not start at 0.", read=entries.read_values
    )
    whole: Field[tuple[str, ...] | None, Collection[str]] = field("table", WHOLE_HELP, read=read_whole)
    servers: Field[int | None, CountLike] = field("count", "Agents, lines or channels. `size` finds this.")

    @property
    def parsed(self) -> Parsed:
        found: Parsed = vars(self)["_parsed"]
        return found

    def _check(self) -> None:
        numbers = dict(self.parameters or {}) | ({} if self.servers is None else {"servers": self.servers})
        means = entries.read_measures({f"mean_{name}": f"mean({name})" for name in self.state}, "measures")
        self._set(parameters=numbers, measures=self.measures or means)
        for group, names in (("state", self.state), ("measures", self.measures)):
            for name in filter(numbers.__contains__, names):
                raise refusal(f"{group}.{name}", "is also a parameter: rename one of them.")
        self._set(_parsed=self._parse())
        for name in numbers.keys() & self.parsed.whole:
            if name in self.parsed.counts and (numbers[name] % 1 or numbers[name] < 0):
                raise refusal(
                    PREFIX + name, f"is {numbers[name]:g}, but it is a count: give a whole number from 0."
                )
            numbers[name] = numbers[name] if numbers[name] % 1 else int(numbers[name])
        self._set(servers=numbers.get("servers"), measures=self._described_measures())
        in_measures = {name for formula in self.parsed.measures.values() for name in formula.names}
        if idle := [name for name in numbers if name not in self.parsed.used | in_measures]:
            self._note(f"No bound, event or measure uses {few(idle)}, so only an objective can.")
        self._note(*filter(None, [self.change_hint().strip()]))

    def change_hint(self) -> str:
        """Return a sentence to append if a change looks like a variable's new value."""
        for event, move in zip(self.events, self.parsed.moves, strict=True):
            for name, tree in move.change.items():
                if isinstance(tree, tuple) and tree[0] in ("add", "subtract") and tree[1] == name:
                    return (
                        f" A change is added to its variable, so if {brief(event.change[name])} in the event "
                        f"{brief(event.name)} is the new value of {name}, write only the step."
                    )
        return ""

    def _parse(self) -> Parsed:
        numbers = dict.fromkeys([*self.parameters, "servers"])
        bounds = {name: bound for name, bound in self.state.items() if bound != UNLIMITED}
        limits, start = (
            self._by_variable(bounds, "state", numbers),
            self._by_variable(self.start, "start", numbers),
        )
        moves = tuple(self._move(k, event, {**numbers, **self.state}) for k, event in enumerate(self.events))
        events, measures = dict.fromkeys(event.name for event in self.events), dict[str, MeasureFormula]()
        for name, measure in self.measures.items():
            known = [*numbers, *(earlier for earlier in measures if earlier not in self.state)]
            measures[name] = MeasureFormula(measure.formula, f"measures.{name}", known, self.state, events)
        terms = {key: term for formula in measures.values() for key, term in formula.terms.items()}
        for key, term in terms.items():
            if term.kind != RATE and (inner := measures.keys() & set(names_in(term.of)) - self.state.keys()):
                raise refusal("measures", f"has the measure {min(inner)} inside {key}: move it outside.")
        counting = [formula.tree for formula in (*limits.values(), *start.values())]
        steps = [tree for move in moves for tree in move.change.values()]
        trees = [tree for move in moves for tree in (move.when, move.rate)]
        used = frozenset(name for tree in (*counting, *steps, *trees) for name in names_in(tree))
        counts = {"servers", *(name for tree in counting if is_sum(tree) for name in names_in(tree))}
        jumps = {name for tree in steps if is_sum(tree) for name in names_in(tree)}
        conditions = [term.of for term in terms.values() if term.kind != RATE and is_condition(term.of)]
        whole = whole_among(numbers, self.whole or (), [*counting, *steps, *trees, *conditions], self.state)
        counts |= set(self.whole or ())
        return Parsed(
            limits, start, moves, measures, terms, used, frozenset(counts), frozenset(whole | counts | jumps)
        )

    def _by_variable(
        self, given: Mapping[str, Written] | None, path: str, known: Collection[str]
    ) -> dict[str, Formula]:
        for name in given or ():
            if name not in self.state:
                raise unknown(f"state variable in {path}", name, self.state, field=path)
        return {name: self._formula(text, f"{path}.{name}", known, 0) for name, text in (given or {}).items()}

    def _move(self, place: int, event: Event, known: Collection[str]) -> ParsedEvent:
        path = f"events.{place}"
        try:
            when = self._formula(1 if event.when is None else event.when, f"{path}.when", known, 0)
            rate = self._formula(event.rate, f"{path}.rate", known, -1)
            change = self._by_variable(event.change, f"{path}.change", known)
        except InputError as error:
            raise InputError(
                f"in the event {brief(event.name)}, {error.message}", field=error.field
            ) from None
        return ParsedEvent(when.tree, rate.tree, {name: formula.tree for name, formula in change.items()})

    def _formula(self, written: Written, path: str, known: Collection[str], power: int) -> Formula:
        formula = Formula(str(written), path, known)
        if self.time_unit and self._power(formula, {}) not in (None, power):
            raise refusal(
                path,
                f"{brief(formula.text)} is not {'a rate' if power else 'a plain number'} by its units. Give every "
                "time and rate a parameter with a unit (4min, 300/h), or use no units and no time_unit.",
            )
        return formula

    def _power(self, formula: Formula, others: Mapping[str, float], tree: Tree | None = None) -> float | None:
        powers = {name: value.power for name, value in self.parameters.items() if isinstance(value, Quantity)}
        try:
            return time_power(formula.tree if tree is None else tree, {**powers, **others})
        except ValueError:
            raise refusal(
                formula.name, f"{brief(formula.text)} mixes units: add or compare only like with like."
            ) from None

    def _described_measures(self) -> dict[str, DeclaredMeasure]:
        """Give each measure its kind: by its unit, or else by its form or by a name that other models use too."""
        described, powers = {}, dict[str, float]()
        for name, formula in self.parsed.measures.items():
            usual, term = MEASURES.get(name, Measure("")), formula.terms.get(str(formula.tree))
            share = usual.kind == "share" or (term and term.kind == MEAN and is_condition(term.of))
            for key, (kind, of) in formula.terms.items():
                powers[key] = (
                    -1 if kind == RATE else (self._power(formula, {}, of) or 0) if kind == MEAN else 1
                )
            power = (self._power(formula, powers) or 0) if self.time_unit or term else 0
            powers |= {} if name in self.state else {name: power}
            kind = (
                "time"
                if power == 1
                else "rate"
                if power == -1
                else "share"
                if share and not power
                else "number"
            )
            words: dict[str, Any] = {"label": name.replace("_", " "), "kind": kind}
            words |= {"with_more_servers": usual.with_more_servers, **self.measures[name].stated}
            described[name] = replace(self.measures[name], **words)
        return described

    def _derived(self) -> set[str]:
        return {"servers"}

    def _given(self) -> dict[str, Any]:
        numbers = {k: v.written() if isinstance(v, Quantity) else v for k, v in self.parameters.items()}
        return super()._given() | {"parameters": numbers}

    def at(self, point: Mapping[str, object]) -> Self:
        given = self._given()
        for path, value in point.items():
            old = self.parameters.get(name := self._parameter(path))
            given["parameters"][name] = (
                Quantity(float(str(value)), old.power).written() if isinstance(old, Quantity) else value
            )
        return type(self)(**given)

    def with_counts(self, **counts: int) -> Self:
        copy = super().with_counts(**counts)
        copy._set(parameters={**self.parameters, **counts})
        return copy

    def _parameter(self, path: str) -> str:
        name = path.removeprefix(PREFIX)
        if name != "servers" and not (path.startswith(PREFIX) and name in self.parameters):
            raise unknown("parameter", path, self.numbers(), field=path)
        return name

    def kind_at(self, path: str) -> str:
        value = self.parameters.get(name := self._parameter(path))
        if isinstance(value, Quantity):
            return "time" if value.power > 0 else "rate"
        return "count" if name in self.parsed.counts else "number"

    def is_whole(self, path: str) -> bool:
        return self._parameter(path) in self.parsed.whole

    def numbers(self) -> dict[str, float]:
        return {
            name if name == "servers" else PREFIX + name: value for name, value in self.parameters.items()
        }

    def driving(self) -> list[str]:
        """Return the paths of the parameters that shape the chain, rather than only its measures."""
        return [path for path in self.numbers() if path.removeprefix(PREFIX) in self.parsed.used]

    def require_complete(self) -> None:
        named = self.parsed.used.union(*(formula.names for formula in self.parsed.measures.values()))
        if self.servers is None and "servers" in named:
            raise missing("servers", "To find the number, use `size`.")

    def measures_from(self, terms: Mapping[str, Any]) -> dict[str, Any]:
        """Work out the measures from the values of their terms, which are numbers or arrays."""
        values = {**self.parameters, **terms}
        for name, formula in self.parsed.measures.items():
            values[name] = formula(values)
        return {name: values[name] for name in self.measures}

    def state_limits(self) -> tuple[list[int | None], list[int]]:
        """Return each variable's bound, or None if it is unlimited, and its value at the start."""

        def count(formula: Formula, most: int | None) -> int:
            value, most = float(formula(self.parameters)), _LARGEST_BOUND if most is None else most
            if not (0 <= value <= most and math.isclose(value, round(value), rel_tol=1e-12)):
                span = "0" if most == _LARGEST_BOUND > value else f"0 to {most:,}"
                raise refusal(formula.name, f"is {value:g}: make it a whole number from {span}.")
            return round(value)

        bounds = {name: count(formula, None) for name, formula in self.parsed.bounds.items()}
        start = {name: count(formula, bounds.get(name)) for name, formula in self.parsed.start.items()}
        return [bounds.get(name) for name in self.state], [start.get(name, 0) for name in self.state]

    def variables(self) -> tuple[Variable, ...]:
        def fits(servers: int) -> bool:
            numbers = {**self.parameters, "servers": servers}
            room = {name: float(formula(numbers)) for name, formula in self.parsed.bounds.items()}
            start = {name: float(formula(numbers)) for name, formula in self.parsed.start.items()}
            return all(0 <= start.get(name, 0) <= bound for name, bound in room.items())

        if "servers" not in self.parsed.used:
            return ()
        # A bound may also shrink as the servers grow, as an orbit of sources - servers does.
        inside = next(filter(fits, (1, self.servers or 1, *(2**power for power in range(20)))), 1)
        least = 1 + bisect_left(range(1, inside), True, key=fits)
        above = range(inside + 1, MAX_SERVERS + 1)
        most = (
            MAX_SERVERS if fits(MAX_SERVERS) else inside + bisect_left(above, True, key=lambda n: not fits(n))
        )
        return (Count("servers", self._server_trends(), least, most),)

    def backlog(self) -> str:
        """Name the variable that stands for the orbit: an unlimited one, else one so named, else the last."""
        return max(
            reversed(list(self.state)), key=lambda name: (self.state[name] == UNLIMITED, "orbit" in name)
        )

    def orbit_words(self) -> str:
        return super().orbit_words() if self.backlog() == "orbit" else f"the count of {self.backlog()}"

    def variations(self) -> list[tuple[str, float, Self]]:
        paths = [path for path in self.driving() if not self.is_whole(path) and self.value_at(path)]
        return [
            (path, by, self.at({path: self.value_at(path) * by}))
            for path in paths[:_MOST_VARIED]
            for by in (0.9, 1.1)
        ]


# Without a declaration there are no measures, which is what the lists of every model's targets should find.
Chain.measures = {}  # type: ignore[assignment]
