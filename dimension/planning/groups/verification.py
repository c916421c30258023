"""The verify stage of a plan by group: whole days simulated, with queues and redials carried between intervals."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dimension.models.base import Model
from dimension.models.sharing import SharedCounts
from dimension.models.units import DAY, HOUR
from dimension.objectives.targets import Target
from dimension.parallel import map_in_order
from dimension.planning.days.opening_periods import opening_periods
from dimension.planning.groups.stages import GroupPlan
from dimension.planning.options import PlanOptions
from dimension.search.groups.comparison import staffing_columns
from dimension.search.groups.pools import part_of
from dimension.simulation.estimates import estimate
from dimension.simulation.registry import simulator_of
from dimension.simulation.sampling import substream
from dimension.simulation.settings import Settings

_CALLS, _FEWEST_DAYS, _MOST_DAYS = 4_000_000, 40, 1000
_WARM_UP = 2 * HOUR
_SEARCH, _CHECK = 7, 8
_MOST_ROUNDS = 30


@dataclass(frozen=True)
class _Days:
    """Simulates one opening period at a time."""

    shared: SharedCounts
    targets: Sequence[Target]
    settings: Settings
    days: int
    refine: bool

    def __call__(self, opening: tuple[int, list[Model], list[float]]) -> tuple[list[Model], pd.DataFrame]:
        first, models, lengths = opening
        # Refining is judged on random numbers of its own, and then topped up on those of the check.
        for stream in (_SEARCH, _CHECK) if self.refine else (_CHECK,):
            seed = substream(self.settings.seed, stream, first)
            for rounds_left in reversed(range(_MOST_ROUNDS if self.refine else 1)):
                columns, missed = self.simulate(models, lengths, seed)
                more = [self.helped(model, own) for model, own in zip(models, missed, strict=True)]
                if not rounds_left or all(map(operator.is_, more, models)):
                    break
                models = more
        return models, columns

    def helped(self, model: Model, missed: Sequence[Target]) -> Model:
        """With an agent more for each part that misses, in the group that reaches most traffic for its cost."""
        shared, about = self.shared, model.measure_names()
        loads = {name: pool.offered_load() or 0.0 for name, pool in shared.alone.items()}
        servers, added = shared.values(model), {}
        for target in missed:
            part = part_of(target)
            able = shared.serving(part) if part in shared.alone and part else list(shared.counts)
            able = [name for name in able if servers[name] < shared.counts[name].most]
            trend = about[target.measure].with_more_servers if target.measure in about else None
            if able and target.helped_if(trend) > 0:
                best = max(
                    able, key=lambda g: sum(loads.get(k, 0.0) for k in shared.serves[g]) / shared.costs[g]
                )
                added[shared.counts[best].field] = servers[best] + 1
        return model.at(added) if added else model

    def simulate(
        self, models: list[Model], lengths: list[float], seed: int
    ) -> tuple[pd.DataFrame, list[list[Target]]]:
        """By interval: the overall targets' measures and whether a miss is beyond doubt; and the targets missed."""
        # A single interval, or a center that never closes, does not start empty.
        pad = int(len(models) == 1 or sum(lengths) >= DAY - 1)
        simulate = simulator_of(models[0]).days
        assert simulate is not None
        sums, statistics = simulate(models[:pad] + models, [_WARM_UP] * pad + lengths, seed, self.days)
        sums = {name: values[:, pad:] for name, values in sums.items()}
        columns, missed, clear = (
            dict[str, object](),
            [list[Target]() for _ in models],
            np.zeros(len(models), bool),
        )
        for target in (target for target in self.targets if target.measure in statistics):
            found = estimate(statistics[target.measure], sums, self.settings.confidence, self.days)
            if "." not in target.measure:
                ends = {"": found.value, "_low": found.low, "_high": found.high}
                columns |= {f"simulated_{target.measure}{end}": values for end, values in ends.items()}
            best = found.high if target.is_floor else found.low
            for k in np.flatnonzero(np.isfinite(found.value) & (sums["fresh"].sum(axis=0) > 0)).tolist():
                missed[k] += [target] * (not target.holds({target.measure: found.value[k]}))
                clear[k] |= not target.holds({target.measure: best[k]})
        names = [", ".join(target.name for target in own) for own in missed]
        verdicts = {"holds": [not own for own in missed], "missed": names, "clear": clear}
        return pd.DataFrame({**columns, **verdicts}), missed


def verify_groups(
    plan: GroupPlan, targets: Sequence[Target], settings: Settings, options: PlanOptions
) -> GroupPlan:
    periods, calls = plan.periods(), max(plan.rows["calls"].sum(), 1.0)
    if not (openings := [opening.places for opening in opening_periods(periods)]):
        return replace(plan, warnings=(*plan.warnings, "There is no traffic, so nothing was verified."))
    days = max(settings.replications or int(np.clip(_CALLS / calls, _FEWEST_DAYS, _MOST_DAYS)), 2)
    found = map_in_order(
        _Days(plan.shared, targets, settings, days, options.refine),
        [(own[0], [plan.models[k] for k in own], [periods[k].length for k in own]) for own in openings],
        workers=options.workers,
        scheduler=options.scheduler,
        label="Simulating days",
    )
    places = np.concatenate(openings).tolist()
    columns = pd.concat(table for _, table in found).set_axis(places)
    clear, misses = int(columns.pop("clear").sum()), int((~columns["holds"]).sum())
    summary = {
        "refined": options.refine,
        "replications": days,
        "confidence": settings.confidence,
        "seed": settings.seed,
        "intervals": len(columns),
        "misses": misses,
        "clear_misses": clear,
        "stretches": len(openings),
    }
    rows = plan.rows.join(columns.astype({"holds": "boolean"}))
    refined = dict(zip(places, (model for models, _ in found for model in models), strict=True))
    models = [refined.get(k, model) for k, model in enumerate(plan.models)]
    if options.refine:
        staff = pd.DataFrame([staffing_columns(model, plan.shared) for model in models])
        rows = rows.assign(unrefined_servers=rows["servers"], **{name: staff[name] for name in staff.columns})
    return replace(plan, models=models, rows=rows, evidence={**plan.evidence, "days": summary})
