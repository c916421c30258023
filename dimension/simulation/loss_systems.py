"""Describe the multirate model, and cells with sources or half rate, to the simulator."""

import math
from collections.abc import Sequence
from dataclasses import replace

from dimension.errors import InputError
from dimension.models.cell import Cell
from dimension.models.multirate import Multirate
from dimension.models.streams import Stream
from dimension.simulation import systems
from dimension.simulation.base import SimulatedSystem, Simulator
from dimension.simulation.estimates import Statistic, ratio, share
from dimension.simulation.habits import habits_of
from dimension.simulation.loss import LossLayout, LossRun
from dimension.simulation.loss_timed import LossSystem, LossTimetable
from dimension.simulation.sampling import memory_of
from dimension.simulation.timed import PoolTimetable
from dimension.simulation.timetable import Timetable
from dimension.solvers.loss.cell import streams_of

_OCCUPANCY = {"occupancy": share("busy", "capacity")}


def _statistics(streams: Sequence[Stream], among: Sequence[int]) -> dict[str, Statistic]:
    """Return the measures of some of the streams together."""

    def sums(*names: str) -> str:
        return " ".join(f"{name}_{k}" for name in names for k in among)

    chosen = [streams[k] for k in among]
    loses = any(min(stream.redial, stream.redial_again) < 1 for stream in chosen)
    in_orbit = sum(stream.peak_rate / stream.retrial_rate for stream in chosen if stream.retries)
    return {
        "blocking": share(sums("blocked"), sums("fresh")),
        "lost": share(sums("lost"), sums("lost", "served"), possible=loses),
        "mean_orbit": ratio(sums("orbit"), "time", scale=in_orbit),
    }


def _of_multirate(model: Multirate) -> LossSystem:
    streams = model.streams()
    statistics = _statistics(streams, range(len(streams)))
    for k, part in enumerate(model.parts()):
        statistics |= {part.key(name): each for name, each in _statistics(streams, [k]).items()}
    return LossSystem(streams, statistics | _OCCUPANCY)


def _of_cell(model: Cell) -> LossSystem:
    streams = streams_of(model)
    dropping = share("blocked_1", "fresh_1") if model.handover_rate else share("full", "time")
    statistics = _statistics(streams, [0]) | {"dropping": dropping} | _OCCUPANCY
    laws = model.interarrival, model.service, model.retrial
    if model.served_within is not None:
        statistics |= systems.customer_statistics(model, "_0")
    if model.max_attempts:
        statistics["lost"] = replace(statistics["lost"], scale=1.0)
    # A stream has its own chances and pause, which may differ from period to period.
    policy = {name: each for name, each in habits_of(model).items() if not name.startswith("redial")}
    return LossSystem(streams, statistics, model.units_per_channel(), laws, policy)


def _steady(system: LossSystem, servers: int) -> SimulatedSystem:
    active = [stream for stream in system.streams if stream.peak_rate]
    if not active:
        raise InputError(
            "no customer ever arrives, so there is nothing to simulate: give some traffic.", field="erlangs"
        )
    durations = [memory_of(system.laws[1]) / stream.service_rate for stream in active]
    durations += [memory_of(system.laws[2]) / stream.retrial_rate for stream in active if stream.retries]
    layout = LossLayout([system.streams], [math.inf], system.laws, system.policy)
    return SimulatedSystem(
        lambda seed: LossRun(layout, [servers * system.units_per_server], seed),
        system.statistics,
        max(1.0, sum(stream.peak_rate for stream in active) * max(durations)),
    )


def _multirate(model: Multirate) -> SimulatedSystem:
    return _steady(_of_multirate(model), model.servers)


def _multirate_timetable(models: Sequence[Multirate | None], lengths: Sequence[float]) -> Timetable:
    return LossTimetable([_of_multirate(model) if model else None for model in models], lengths)


def _longest_call(model: Multirate) -> float:
    return max(1 / stream.service_rate for stream in model.streams())


def _cell(model: Cell) -> SimulatedSystem:
    return systems.CELL.system(model) if model.is_plain() else _steady(_of_cell(model), model.servers)


def _cell_timetable(models: Sequence[Cell | None], lengths: Sequence[float]) -> Timetable:
    if all(model.is_plain() for model in models if model):
        return PoolTimetable(models, lengths)
    return LossTimetable([_of_cell(model) if model else None for model in models], lengths)


MULTIRATE = Simulator(_multirate, timetable=_multirate_timetable, handle_time=_longest_call)
CELL = Simulator(_cell, systems.CELL.streams, timetable=_cell_timetable)
