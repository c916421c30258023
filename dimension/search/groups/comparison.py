"""Work out what an answer is shown beside, and what the reader should be told of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from dimension.errors import NoAnswerError, brief
from dimension.models.base import Model
from dimension.models.sharing import SharedCounts, shared_counts
from dimension.objectives.targets import Target
from dimension.search.groups.pools import overall_targets, own_targets
from dimension.search.groups.search import GroupSizing, size_groups
from dimension.simulation.settings import Settings
from dimension.simulation.solver import SimulatedSolver
from dimension.solvers.base import AnySolver, Solution

APART, POOLED = "Each queue apart", "Everyone pooled"
_POOLED_EFFORT, _SWEEP_EFFORT = 0.15, 0.3


def size_pooled(shared: SharedCounts, targets: Sequence[Target], settings: Settings) -> GroupSizing | None:
    """Find the fewest servers if each could serve every part."""
    model = shared.pooled()
    kept = [target for target in targets if target.measure in model.measure_names()]
    if not (kept and (everyone := shared_counts(model))):
        return None
    customers = settings.customers and max(int(settings.customers * _POOLED_EFFORT), 1000)
    try:
        return size_groups(model, everyone, kept, Settings(customers, seed=settings.seed), _POOLED_EFFORT)
    except NoAnswerError:
        return None


def pooled_cost(shared: SharedCounts, servers: int) -> float | None:
    """Price the servers as those of the cheapest group that serves every part, if there is one."""
    able = [name for name, parts in shared.serves.items() if set(parts) >= set(shared.alone)]
    return min((shared.cost({name: servers}) for name in able), default=None)


def unprotected(shared: SharedCounts, targets: Sequence[Target]) -> list[str]:
    """Name the parts that share servers with others and have no target of their own."""
    return [part for part in shared.alone if len(shared.alone) > 1 and not own_targets(targets, part, shared)]


def starvation_notes(
    model: Model, measures: Mapping[str, float], shared: SharedCounts, targets: Sequence[Target]
) -> Iterator[str]:
    """An overall target is met most cheaply by giving up on the parts that are dearest to serve."""
    exposed = unprotected(shared, targets)
    for target in overall_targets(targets):
        own = {
            part.name: replace(target, measure=part.key(target.measure))
            for part in model.parts()
            if part.name in exposed and part.key(target.measure) in measures
        }
        if own and target.measure != "occupancy":
            worst = min(own, key=lambda name: own[name].slack(measures))
            about, value = model.measure_names()[target.measure], measures[own[worst].measure]
            shown = f"{value:.1%}" if about.kind == "share" else f"{value:.3g}{model.time_unit or ''}"
            yield (
                "An overall target alone can starve the type that is dearest to serve. Of the types without a "
                f"target of their own, {brief(worst)} fares worst, with {about.label} {shown}: "
                f"to protect a type, give it its own {target.name}."
            )
            return


def size_open_groups(
    model: Model, shared: SharedCounts, targets: Sequence[Target], solver: AnySolver
) -> tuple[Model, Solution, dict[str, object]]:
    """Size one point of a sweep, and return it with its row. The groups that have their servers keep them."""
    given = {name: count for name, count in shared.values(model).items() if count is not None}
    held = {name: replace(shared.counts[name], least=count, most=count) for name, count in given.items()}
    settings = solver.settings if isinstance(solver, SimulatedSolver) else Settings()
    found = size_groups(
        model, replace(shared, counts={**shared.counts, **held}), targets, settings, _SWEEP_EFFORT
    )
    return found.model, found.solution, {**staffing_columns(found.model, shared), **found.solution.measures}


def staffing_columns(model: Model, shared: SharedCounts) -> dict[str, float]:
    """Return a staffing as part of a table's row, with each group's servers under its path."""
    servers = shared.values(model)
    total = sum(servers.values())
    by_group = dict(zip(shared.paths(), servers.values(), strict=True))
    return {
        "servers": total,
        "scheduled": model.scheduled(total)[0],
        "cost": shared.cost(servers),
        **by_group,
    }
