"""Solve the call center with hang-ups and redials."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from dimension.errors import UnstableError
from dimension.markov import pool_chain
from dimension.markov.birth_death import UNLIMITED, Rates
from dimension.markov.compiled import Floats
from dimension.markov.erlang import erlang_c
from dimension.markov.joint import Columns
from dimension.markov.pool_chain import Features
from dimension.models.call_center import CallCenter
from dimension.models.service_levels import SUFFIXES
from dimension.models.uncertainty import error_of
from dimension.solvers import call_outcomes
from dimension.solvers.base import Baseline, RowFormula, Solution, Solver
from dimension.solvers.row_formulas import delay_measures


def _chain(model: CallCenter, redial: float) -> tuple[Rates, Features]:
    hang_up, slots = 1 / model.patience if model.patience else 0.0, model.servers * model.chats_at_once()
    # With nobody to serve and nobody leaving, the places fill for good.
    places = model.waiting_places if slots or hang_up else 0
    top = UNLIMITED if places is None else slots + places
    wraps_up = model.line_share() < 1 and slots > 0
    if model.lines and (slots or hang_up):
        # Agents in wrap-up hold no line, so that many more calls may be present.
        slots, top = (slots, model.lines + slots) if wraps_up else (min(slots, model.lines), model.lines)
    retrial = model.retrial_rate or 0.0
    rates = Rates(
        model.arrival_rate, 0.0, model.service_rate, hang_up, redial, redial, retrial, slots, top, top
    )
    if model.handle_times and slots:
        rates = rates._replace(completions=_chat_completions(model))
    if model.lines and wraps_up:
        rates = rates._replace(refusals=call_outcomes.lines_all_held(slots, model.lines, model.line_share()))
    return rates, call_outcomes.features(model, rates)


def _chat_completions(model: CallCenter) -> Floats:
    """Return the rate at which chats end with 0, 1, ... in progress, spread evenly: some agents hold one more."""
    held = np.arange(model.chats_at_once() + 1)
    by_agent = held / np.array((1.0, *model.chat_times()))
    each: Floats = np.interp(np.arange(held[-1] * model.servers + 1) / model.servers, held, by_agent)
    return model.servers * each


def _erlang_c(model: CallCenter) -> dict[str, float]:
    """Return the measures if nobody hangs up and nobody is refused."""
    load, servers = model.offered_load(), model.servers
    if load >= servers * (1 - 1e-12):
        raise UnstableError("Erlang C has no answer when the traffic reaches the number of agents.")
    # The usual rule for chats takes each place at a fully loaded agent for an agent.
    chats = model.chats_at_once()
    waiting, spare_rate = erlang_c(servers * chats, load * chats), (servers - load) / model.agent_time()
    measures = {"asa": waiting / spare_rate, "occupancy": load / servers, "delayed": waiting}
    for suffix, wait in zip(SUFFIXES, model.waits(), strict=False):
        measures["service_level" + suffix] = 1 - waiting * math.exp(-spare_rate * wait)
    return measures


def _is_erlang_c(model: CallCenter) -> bool:
    return not model.can_fail() and model.chats_at_once() == 1


def _erlang_a(model: CallCenter) -> dict[str, float]:
    """Return the measures if nobody redials."""
    if _is_erlang_c(model):
        never = ["abandoned", "lost", "blocked_attempts"]
        if model.counts_short():
            never.append("short_abandoned")
        return _erlang_c(model) | dict.fromkeys(never, 0.0)
    if not model.can_fail():
        Solver.require_stable(model)
    measures = call_outcomes.measures(model, pool_chain.estimated(*_chain(model, 0.0)), 0.0)
    del measures["redial_share"], measures["mean_orbit"]
    return measures


class CallCenterSolver(Solver[CallCenter]):
    def solve_stable(self, model: CallCenter) -> Solution:
        if _is_erlang_c(model) and model.arrival_rate:
            measures = _erlang_a(model) | {"redial_share": 0.0, "mean_orbit": 0.0}
            return Solution(measures, {"name": "Erlang C formula", "estimated_error": 1e-12})
        redial = model.redial if model.can_fail() else 0.0
        averages = pool_chain.solved(*_chain(model, redial))
        method = averages.method
        if model.line_share() < 1:
            name = f"binomial approximation of wrap-up, by {method['name']}"
            method = method | {"name": name, "estimated_error": None}
        return Solution(call_outcomes.measures(model, averages, redial), method, orbit=averages.orbit())

    def estimate(self, model: CallCenter) -> Mapping[str, float] | None:
        if not model.retries():
            return None
        self.require_stable(model)
        return call_outcomes.measures(model, pool_chain.estimated(*_chain(model, model.redial)), model.redial)

    def baselines(self, model: CallCenter) -> Mapping[str, Baseline[CallCenter]]:
        exact = not (model.retries() or error_of(model))
        known = {
            "erlang_c": Baseline("Erlang C", _erlang_c, exact=exact and _is_erlang_c(model)),
            "erlang_a": Baseline("Erlang A", _erlang_a, exact=exact),
        }
        return dict(reversed(known.items())) if model.can_fail() else known

    def row_formula(self, model: CallCenter) -> RowFormula | None:
        classical = _is_erlang_c(model) and model.is_plain() and not (error_of(model) or model.counts_short())
        return partial(delay_measures, model.answer_within or 0.0) if classical else None

    def orbit_law(self, model: CallCenter) -> Floats | None:
        known = model.retries() and not error_of(model)
        return pool_chain.orbit_law(_chain(model, model.redial)[0]) if known else None

    def distribution(self, model: CallCenter) -> Columns:
        return pool_chain.distribution(_chain(model, model.redial if model.can_fail() else 0.0)[0], "present")
