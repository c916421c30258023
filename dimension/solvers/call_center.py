"""Solve the call center with hang-ups and redials."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from dimension.errors import InputError, UnstableError
from dimension.markov import pool_chain
from dimension.markov.birth_death import UNLIMITED, Rates
from dimension.markov.compiled import Floats
from dimension.markov.erlang import erlang_c
from dimension.markov.joint import Columns
from dimension.markov.pool_chain import Averages, Features
from dimension.models.call_center import CALLBACK_MEASURES, CallCenter
from dimension.models.callbacks import WITHOUT_CALLBACKS, WITHOUT_CALLBACKS_LABEL
from dimension.models.service_levels import SUFFIXES
from dimension.models.uncertainty import error_of
from dimension.solvers import call_outcomes
from dimension.solvers.base import Baseline, RowFormula, Solution, Solver, without_callbacks
from dimension.solvers.row_formulas import delay_measures


def _chain(model: CallCenter) -> tuple[Rates, Features]:
    hang_up, slots = 1 / model.patience if model.patience else 0.0, model.servers * model.chats_at_once()
    # With nobody to serve and nobody leaving, the places fill for good.
    places = model.waiting_places if slots or hang_up else 0
    top = UNLIMITED if places is None else slots + places
    wraps_up = model.line_share() < 1 and slots > 0
    if model.lines and (slots or hang_up):
        # Agents in wrap-up hold no line, so that many more calls may be present.
        slots, top = (slots, model.lines + slots) if wraps_up else (min(slots, model.lines), model.lines)
    habits = model.chance_first(), model.chance_like_again(), model.retrial_rate or 0.0
    rates = Rates(model.arrival_rate, 0.0, model.service_rate, hang_up, *habits, slots, top, top)
    if model.reconnect:
        rates = rates._replace(reconnect=model.reconnect)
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
        Solver.require_stable(model.unchecked(availability=None, reconnect=None))
    rates, features = _chain(model)
    if model.retries():
        rates = rates._replace(redial=0.0, redial_again=0.0, reconnect=0.0)
    measures = call_outcomes.measures(model, pool_chain.estimated(rates, features), rates)
    del measures["redial_share"], measures["mean_orbit"]
    return measures


def _with_callbacks(model: CallCenter) -> Solution:
    from dimension.markov import callbacks

    rates, features = _chain(model)
    law, taking, wait = callbacks.solved(rates, model.callback or 0.0, model.offer_from())
    table, share = features(0, len(law) - 1), float(law @ taking)
    live, method = ((law * (1 - taking)) @ table).tolist(), {"name": "QBD of callbacks, in closed form"}
    averages = Averages((law @ table).tolist(), live, live, live, rates.arrival, 0.0, 0.0, {})
    measures = call_outcomes.measures(model, averages, rates, share)
    error = 1e-12 / (1 - model.condition().utilization)
    return Solution(
        measures | {"callback_share": share, "callback_wait": wait},
        method | {"estimated_error": error, "states": len(law)},
    )


def _solved(model: CallCenter) -> Solution:
    if (reconnect := model.reconnect) and not model.can_fail():
        # Queue and orbit are then a Jackson network, so the queue is as if all attempts were fresh.
        attempts = model.arrival_rate / (1 - reconnect)
        found = _solved(model.unchecked(arrival_rate=attempts, reconnect=None))
        again = {
            "redial_share": attempts and reconnect,
            "mean_orbit": reconnect * attempts * model.redial_time,
        }
        return replace(found, measures={**found.measures, **again})
    if model.callback and model.arrival_rate:
        return _with_callbacks(model)
    if _is_erlang_c(model) and model.arrival_rate:
        measures = _erlang_a(model) | {"redial_share": 0.0, "mean_orbit": 0.0}
        return Solution(measures, {"name": "Erlang C formula", "estimated_error": 1e-12})
    rates, features = _chain(model)
    averages = pool_chain.solved(rates, features)
    method = averages.method
    if model.line_share() < 1:
        name = f"binomial approximation of wrap-up, by {method['name']}"
        method = method | {"name": name, "estimated_error": None}
    return Solution(call_outcomes.measures(model, averages, rates), method, orbit=averages.orbit())


def _of_single_attempts(model: CallCenter) -> dict[str, float]:
    """Return the customers' measures where each makes one attempt, so that they are those of the calls."""
    counting = {"answer_within": model.served_within, "also_within": None, "service_level_formula": "offered"}
    found = _solved(model.unchecked(**counting)).measures
    return {"served_in_time": found["service_level"]} | (
        {"time_to_service": found["asa"]} if "asa" in found else {}
    )


class CallCenterSolver(Solver[CallCenter]):
    def solve_stable(self, model: CallCenter) -> Solution:
        found = _solved(model := model.at_work())
        if model.callback is not None:
            found = replace(found, measures={**dict.fromkeys(CALLBACK_MEASURES, 0.0), **found.measures})
        if model.served_within is not None:
            found = replace(found, measures={**found.measures, **_of_single_attempts(model)})
        return found

    def estimate(self, model: CallCenter) -> Mapping[str, float] | None:
        if not (model.retries() or model.unsolvable):
            return None
        self.require_stable(model)
        if (model := model.at_work()).callback or not model.can_fail():
            return _solved(model.unchecked(redial=0.0, reconnect=None, lines=None)).measures
        rates, features = _chain(model)
        return call_outcomes.measures(model, pool_chain.estimated(rates, features), rates)

    def baselines(self, model: CallCenter) -> Mapping[str, Baseline[CallCenter]]:
        exact = not (model.retries() or error_of(model) or model.availability or model.callback)
        known = {
            "erlang_c": Baseline("Erlang C", _erlang_c, exact=exact and _is_erlang_c(model)),
            "erlang_a": Baseline("Erlang A", _erlang_a, exact=exact),
        }
        known = dict(reversed(known.items())) if model.can_fail() else known
        if model.callback:
            known[WITHOUT_CALLBACKS] = Baseline(
                WITHOUT_CALLBACKS_LABEL, partial(without_callbacks, self), classical=False
            )
        return known

    def row_formula(self, model: CallCenter) -> RowFormula | None:
        classical = _is_erlang_c(model) and model.is_plain() and not (error_of(model) or model.counts_short())
        classical = classical and not (model.availability or model.reconnect or model.callback)
        return partial(delay_measures, model.answer_within or 0.0) if classical else None

    def orbit_law(self, model: CallCenter) -> Floats | None:
        known = model.retries() and model.can_fail() and not (error_of(model) or model.unsolvable)
        return pool_chain.orbit_law(_chain(model.at_work())[0]) if known else None

    def distribution(self, model: CallCenter) -> Columns:
        if model.callback or (model.reconnect and not model.can_fail()):
            raise InputError(
                "no distribution is given with callbacks, or with reconnects where nobody fails: leave it out.",
                field="distribution",
            )
        return pool_chain.distribution(_chain(model.at_work())[0], "present")
