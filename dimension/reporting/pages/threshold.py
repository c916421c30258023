"""Build the page of `threshold`: which K is enough, and what the shortcuts would have cost."""

import math

from dimension.commands.threshold import ThresholdPoint, ThresholdResult
from dimension.reporting.document import Axis, Block, Bullets, Chart, Document, Mark, Section, Series, Table
from dimension.reporting.labels import kind_of, label_of
from dimension.reporting.words import percent, sentence, show
from dimension.search.threshold import PAPER_STEP, SMALLEST_ERROR


class _ThresholdPage:
    def __init__(self, result: ThresholdResult) -> None:
        self.evidence, self.found = result.evidence, result.decision.threshold
        self.label = label_of(result.model, self.evidence.measure)
        self.kind = kind_of(result.model, self.evidence.measure)
        self.points = {point.threshold: point for point in self.evidence.curve}
        self.paper = result.baselines.paper_rule
        self.allowed = percent(self.evidence.max_error)

    def _value(self, value: float) -> str:
        return show(value, self.kind, extra_digits=2)

    def _limit(self) -> str:
        """Format the limit, with only the digits that its extrapolation supports."""
        digits = min(max(math.floor(-math.log10(self.evidence.limit_error)) + 1, 2), 6)
        return show(self.evidence.limit, self.kind, extra_digits=digits - 4)

    def _error(self, point: ThresholdPoint) -> str:
        if point.error < SMALLEST_ERROR / 10:
            return "0%"
        digits = next((n for n in range(3, 8) if percent(point.error, n) != self.allowed), 3)
        return percent(point.error, digits)

    def _verdict(self, point: ThresholdPoint) -> str:
        if point.error <= self.evidence.max_error:
            luck = ", but larger K are not" if point.threshold < self.found else ""
            return f"within the allowed {self.allowed}{luck}"
        return f"{self._error(point)} too {'low' if point.value < self.evidence.limit else 'high'}"

    def headline(self) -> str:
        enough = f"K = {self.found}" if self.found else "K = 0 (exponential retrial times)"
        return (
            f"{enough} is enough: from there on, the figure for {self.label} stays within {self.allowed} "
            f"of its limit, {self._limit()}."
        )

    def _row(self, name: str, point: ThresholdPoint) -> list[str]:
        cells = (point.threshold, self._value(point.value), self._error(point), f"{point.states:,}")
        return [name, *map(str, cells)]

    def grounds(self) -> list[Block]:
        named = [
            ("Chosen", self.points[self.found]),
            ("One less", self.points.get(self.found - 1)),
            ("The paper's rule", self.paper),
            ("Exponential retrials", self.points[0]),
            ("Largest checked", self.points[max(self.points)]),
        ]
        rows = [self._row(name, point) for name, point in named if point]
        return [
            "K is the largest number of waiting customers whose retrial times are followed exactly. "
            "Above it they are taken as exponential, so a larger K is closer to the real system but has more "
            "states to solve.",
            Table(("Choice", "K", sentence(self.label), "Error", "States"), rows, marked=(0,)),
        ]

    def shortcuts(self) -> list[Block]:
        rule = f"The paper's rule stops when one more step of K changes the figure by under {percent(PAPER_STEP)}."
        stop = " It had not stopped at the largest K tried."
        if self.paper:
            stop = f" It would stop at K = {self.paper.threshold}, which is {self._verdict(self.paper)}."
        exponential = f"Assuming exponential retrial times is {self._verdict(self.points[0])}."
        return [Bullets((exponential, rule + stop))]

    def charts(self) -> list[Block]:
        thresholds, axis = list(self.points), Axis("Threshold K", "count")
        values, errors = ([point[key] for point in self.points.values()] for key in ("value", "error"))
        errors = [error if error >= SMALLEST_ERROR / 10 else None for error in errors]
        named = [("Chosen", self.points[self.found]), ("The paper's rule", self.paper)]

        def marks(key: str) -> list[Mark]:
            shown = [(name, point) for name, point in named if point and point[key]]
            return [
                Mark(f"{name}: K = {point.threshold}", point.threshold, point[key]) for name, point in shown
            ]

        curve = Chart(
            f"{sentence(self.label)} at each K that was solved.",
            axis,
            Axis(sentence(self.label), self.kind),
            [Series(sentence(self.label), thresholds, values, "marked")],
            [Mark("Limit", y=self.evidence.limit), *marks("value")],
        )
        distance = Chart(
            "The distance from the limit, against the error that is allowed.",
            axis,
            Axis("Error", "share", log=True),
            [Series("Error", thresholds, errors, "marked")],
            [Mark(f"Allowed: {self.allowed}", y=self.evidence.max_error), *marks("error")],
        )
        accuracy = (
            f"The limit is extrapolated, to an estimated relative error of {self.evidence.limit_error:.0e}."
        )
        return [curve, distance, accuracy] if any(errors) else [curve]


def build(result: ThresholdResult, full: bool) -> Document:
    page = _ThresholdPage(result)
    sections = [Section("The evidence", page.grounds()), Section("What the shortcuts give", page.shortcuts())]
    if full:
        sections.append(Section("How the figure depends on K", page.charts()))
    return Document("The smallest accurate threshold", page.headline(), sections, result.model.time_unit)
