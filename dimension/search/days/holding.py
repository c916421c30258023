"""Whether a plan holds over whole days, and the plan that does."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dimension import feedback
from dimension.errors import InputError, LimitError
from dimension.objectives.targets import Target
from dimension.search.days.period import Held, Period
from dimension.search.days.refining import Refiner, strain
from dimension.search.days.stretches import Stretch, stretches
from dimension.search.fewest import trend
from dimension.search.parallel import map_in_order
from dimension.solvers.compiled import Floats, Ints
from dimension.solvers.simulation import Settings
from dimension.solvers.simulation.estimates import Estimate
from dimension.solvers.simulation.sampling import substream

MAX_CALLS = 20_000_000
MAX_SIMULATED_CALLS = 2_000_000_000
FEWEST_REPLICATIONS = 20
_MOST_REPLICATIONS = 800
_CALLS_A_CHECK = 24_000_000
# Starting a run costs as much as this many calls.
_CALLS_A_START = 1000
_TRIMS_WHEN_CHEAP, _TRIMS_WHEN_DEAR, _CHEAP_CALLS = 30, 4, 10_000_000
_CHECK, _SEARCH = range(2)
_Found = Mapping[str, Estimate]


@dataclass(frozen=True)
class _Outcome:
    servers: Ints
    found: _Found
    baseline: _Found | None
    mended: int = 0
    """Periods that got more staff after the check with fresh random numbers."""


@dataclass(frozen=True)
class _Study:
    targets: Sequence[Target]
    settings: Settings
    replications: int
    trims: int | None
    """None leaves the plan as it is."""
    with_baseline: bool

    def __call__(self, stretch: Stretch) -> _Outcome:
        with feedback.progress("Simulating plans") as advance:
            seen: dict[tuple[int, bytes], _Found] = {}

            def simulate(plan: Ints, stage: int) -> _Found:
                if (key := (stage, plan.tobytes())) not in seen:
                    count = self.replications if stage == _CHECK else _for_search(self.replications)
                    seed = substream(self.settings.seed, stage, stretch.places[0])
                    seen[key] = stretch.simulate(plan, self.targets, seed, count, self.settings.confidence)
                    advance(1)
                return seen[key]

            def strains(plan: Ints, stage: int) -> Floats:
                found = simulate(plan, stage)
                return strain(self.targets, found, cautious=stage == _SEARCH) * stretch.has_traffic

            plan = searched = np.array([period.servers for period in stretch.periods])
            if self.trims is not None:
                searched = Refiner(stretch, self.targets, plan, lambda plan: strains(plan, _SEARCH)).search(
                    self.trims
                )
                plan = Refiner(stretch, self.targets, searched, lambda plan: strains(plan, _CHECK)).search(0)
            classical = np.array([period.baseline_servers or 0 for period in stretch.periods])
            baseline = simulate(classical, _CHECK) if self.with_baseline else None
            return _Outcome(plan, simulate(plan, _CHECK), baseline, int((plan > searched).sum()))


def _for_search(replications: int) -> int:
    return max(replications // 2, min(replications, FEWEST_REPLICATIONS))


def _replications(settings: Settings, calls: float, effort: float) -> int:
    if calls > MAX_CALLS:
        raise LimitError(
            f"the plan has {calls:,.0f} calls, past the limit of {MAX_CALLS:,} for simulating it: "
            "split the file by dates or queues."
        )
    if settings.replications == 1:
        raise InputError("replications is 1, but an interval needs at least 2: give more, such as 100.")
    usual = min(_MOST_REPLICATIONS, int(_CALLS_A_CHECK / effort))
    wanted = math.ceil(settings.customers / calls) if settings.customers and not settings.precision else usual
    count = settings.replications or max(FEWEST_REPLICATIONS, wanted)
    if count * effort > MAX_SIMULATED_CALLS:
        raise LimitError(
            f"{count:,} replications of this plan are past the limit of {MAX_SIMULATED_CALLS:,} simulated "
            f"calls: give fewer --customers or replications."
        )
    return count


def _for_precision(study: _Study, parts: Sequence[Stretch], effort: float, workers: int | None) -> int:
    """The replications at which an interval around a target's bound has the half-width that was asked for."""
    pilot = _outcomes(replace(study, trims=None, with_baseline=False), parts, workers)
    widest = max(
        float(np.nanmax((found.high - found.low) / 2 / (target.value or 1), initial=0.0))
        for outcome in pilot
        for target in study.targets
        for found in [outcome.found[target.measure]]
    )
    count = math.ceil(study.replications * max(1.0, widest / (study.settings.precision or 1)) ** 2)
    if count * effort > (study.settings.customers or MAX_SIMULATED_CALLS // 4):
        raise LimitError(
            f"that precision needs about {count:,} replications of the plan, {count * effort:.2g} calls in all: "
            "ask for less precision, or allow more with --customers."
        )
    return count


def _outcomes(study: _Study, parts: Sequence[Stretch], workers: int | None) -> list[_Outcome]:
    if len(parts) == 1:
        return [study(parts[0])]
    return map_in_order(study, parts, workers=workers, label="Simulating days")


def hold(
    periods: Sequence[Period],
    targets: Sequence[Target],
    settings: Settings,
    *,
    refine: bool,
    workers: int | None = None,
) -> Held:
    """Simulate each stretch of the plan many times over. With `refine`, adjust its staff first."""
    parts = stretches(periods)
    if not parts or not targets:
        raise InputError("the plan has no traffic or no target, so there is nothing to simulate: give both.")
    model = next(period.model for period in periods if period.model is not None)
    for target in targets:
        if refine and trend(model, target) <= 0:
            raise InputError(
                f"--refine cannot work toward {target.name}, which more staff do not help: drop it."
            )
    calls = sum(part.timetable.calls for part in parts)
    effort = calls + _CALLS_A_START * len(parts)
    with_baseline = all(period.model is None or period.baseline_servers is not None for period in periods)
    study = _Study(targets, settings, _replications(settings, calls, effort), None, with_baseline)
    if settings.precision:
        study = replace(study, replications=_for_precision(study, parts, effort, workers))
    if refine:
        cheap = effort * _for_search(study.replications) <= _CHEAP_CALLS
        study = replace(study, trims=_TRIMS_WHEN_CHEAP if cheap else _TRIMS_WHEN_DEAR)
    return _held(periods, parts, study, _outcomes(study, parts, workers))


def _held(
    periods: Sequence[Period], parts: Sequence[Stretch], study: _Study, outcomes: list[_Outcome]
) -> Held:
    places = np.concatenate([part.places for part in parts])

    def by_period(pieces: Sequence[Floats]) -> list[float | None]:
        values = np.full(len(periods), np.nan)
        values[places] = np.concatenate(pieces)
        return [None if math.isnan(value) else value for value in values.tolist()]

    def verdicts(values: Mapping[str, Sequence[float | None]]) -> list[bool | None]:
        def verdict(k: int) -> bool | None:
            known = {name: value for name, column in values.items() if (value := column[k]) is not None}
            judged = [target.holds(known) for target in study.targets if target.measure in known]
            return all(judged) if judged and periods[k].model is not None else None

        return [verdict(k) for k in range(len(periods))]

    names = list(dict.fromkeys(target.measure for target in study.targets))
    columns: dict[str, list[Any]] = {
        f"simulated_{name}{suffix}": by_period([getattr(outcome.found[name], end) for outcome in outcomes])
        for name in names
        for suffix, end in (("", "value"), ("_low", "low"), ("_high", "high"))
    }
    columns["holds"] = verdicts({name: columns[f"simulated_{name}"] for name in names})
    hopeful = {
        t.measure: columns[f"simulated_{t.measure}_{'high' if t.is_floor else 'low'}"] for t in study.targets
    }
    if study.with_baseline:
        classical = {n: by_period([o.baseline[n].value for o in outcomes if o.baseline]) for n in names}
        columns |= {f"baseline_simulated_{name}": values for name, values in classical.items()}
        columns["baseline_holds"] = verdicts(classical)
    servers = np.array([period.servers for period in periods])
    servers[places] = np.concatenate([outcome.servers for outcome in outcomes])
    summary = _summary(periods, study, servers.tolist(), columns)
    summary |= {"clear_misses": verdicts(hopeful).count(False), "stretches": len(parts)}
    if study.trims is not None:
        summary["mended"] = sum(outcome.mended for outcome in outcomes)
    return Held(servers.tolist(), columns, summary, _warnings(periods, columns["holds"], summary))


def _summary(
    periods: Sequence[Period], study: _Study, servers: list[int], columns: Mapping[str, list[Any]]
) -> dict[str, Any]:
    def hours(counts: Sequence[int | None]) -> float:
        return sum((count or 0) * period.length for count, period in zip(counts, periods, strict=True)) / 3600

    summary = {
        "refined": study.trims is not None,
        "replications": study.replications,
        "confidence": study.settings.confidence,
        "seed": study.settings.seed,
        "intervals": len(periods) - columns["holds"].count(None),
        "misses": columns["holds"].count(False),
        "server_hours": hours(servers),
        "server_hours_before": hours([period.servers for period in periods]),
    }
    if study.with_baseline:
        summary["baseline_misses"] = columns["baseline_holds"].count(False)
        summary["baseline_server_hours"] = hours([period.baseline_servers for period in periods])
    return summary


def _warnings(
    periods: Sequence[Period], holds: list[bool | None], summary: Mapping[str, Any]
) -> tuple[str, ...]:
    said = []
    if summary["misses"]:
        said.append(
            f"Over whole days the plan misses its targets in {summary['misses']:,} of {summary['intervals']:,} "
            f"intervals, first in {periods[holds.index(False)].label()}. --refine adjusts the staff until they hold."
        )
    if summary["refined"] and summary["replications"] < 200:
        said.append(
            f"With only {summary['replications']} simulated runs of each day, the refined plan keeps a margin for "
            "chance, and a few intervals may still fall just short. A larger --customers takes longer, and "
            "finds a leaner and surer plan."
        )
    return tuple(said)
