"""Tell the legs that an agent took from those that a menu, a queue or voicemail picked up."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dimension.readers.column import Column, Flags, Floats, Integers, rows_in_words
from dimension.readers.logs.calls import ABANDONED, ANSWERED, DIVERTED, MENU, QUEUED
from dimension.readers.logs.legs import Legs, in_call_with
from dimension.readers.reading import Reading

_MENU = r"(.*[\W_])?(ivr|vru|menu|auto.?attendant|digital receptionist|announcement)([\W_\d].*)?"
_QUEUE = r"(.*[\W_])?(queue|acd|ring.?group|hunt.?group)([\W_\d].*)?|q[ .].*"
_VOICEMAIL = r"(.*[\W_])?(voice.?mail|vmail)([\W_\d].*)?"


def _goes_to(roles: dict[str, Column], legs: Legs, pattern: str) -> Flags:
    found = [roles[role].fits(pattern) for role in ("destination", "agent") if role in roles]
    return np.asarray(np.any(found, axis=0)) if found else np.zeros(len(legs), dtype=bool)


def _unnamed_machines(
    reading: Reading, roles: dict[str, Column], legs: Legs, rows: Flags
) -> tuple[Flags, Flags]:
    """Mark menus and queues under names of their own: they pick up within a second, and pass most calls on.

    A menu is one that passes calls to another of these, or comes first and takes much the same time for all.
    """
    nothing = np.zeros(len(legs), dtype=bool)
    if "destination" not in roles or np.bincount(legs.call).max() == 1:
        return nothing, nothing
    places, last = roles["destination"].codes, pd.Series(legs.arrival).groupby(legs.call).transform("max")
    traits = {"at_once": legs.wait <= 1, "passed": legs.arrival < last, "time": legs.handle_time}
    groups = pd.DataFrame(traits)[rows].groupby(places[rows])
    means = groups.mean()
    machines = means.index[(groups.size() >= 5) & (means["at_once"] > 0.9) & (means["passed"] > 0.6)]
    machine = rows & np.isin(places, machines)
    if not machine.any():
        return nothing, nothing
    later = (machine | _goes_to(roles, legs, _QUEUE)) & (
        legs.arrival > pd.Series(legs.arrival).groupby(legs.call).transform("min").to_numpy()
    )
    before_machine = (
        pd.Series(in_call_with(legs.call, later) & ~later)[rows].groupby(places[rows]).mean() > 0.5
    )
    comes_first = pd.Series(~later)[rows].groupby(places[rows]).mean() > 0.5
    is_menu = before_machine | (comes_first & (groups["time"].std() < 0.5 * means["time"]))
    reading.warn(
        f"Some destinations pick up at once and pass calls on ({rows_in_words(legs.row[machine])}), so they "
        "are taken as menus or queues, and their time as no agent's."
    )
    menu = machine & np.isin(places, means.index[is_menu])
    return menu, machine & ~menu


def without_machines(reading: Reading, roles: dict[str, Column], legs: Legs) -> Legs:
    """A switch marks a leg as answered when its menu, queue or voicemail picks up. No agent works then."""
    menu = _goes_to(roles, legs, _MENU)
    voicemail = _goes_to(roles, legs, _VOICEMAIL)
    answered = legs.outcome == ANSWERED
    queue = _goes_to(roles, legs, _QUEUE) & ~menu
    more_menus, more_queues = _unnamed_machines(reading, roles, legs, answered & ~(menu | queue | voicemail))
    menu, queue = menu | more_menus, queue | more_queues
    by_agent = answered & ~(menu | queue | voicemail)
    # Where no call has a further leg with an agent, the destination may only be the number that was dialed.
    queue &= (in_call_with(legs.call, queue) & by_agent).any()
    if menu.any() and not (in_call_with(legs.call, menu) & ~menu).any() and menu.mean() > 0.5:
        reading.warn(
            "Most calls go to a voice menu and have no further leg, so their handle times may include it."
        )
        menu[:] = False
    outcome = np.select([menu, voicemail, queue & answered], [MENU, DIVERTED, QUEUED], legs.outcome)
    if queue.any() and np.isnan(legs.wait).all():
        # With one length a row, the queue's leg is the wait, and an agent's leg starts at the answer.
        legs = replace(legs, wait=np.where(in_call_with(legs.call, queue), 0.0, np.nan))
        outcome = np.where(queue & (outcome == ABANDONED), QUEUED, outcome)
    return with_outcomes(legs, outcome)


def warn_of_early_answer(reading: Reading, legs: Legs, served: Flags, remedy: str) -> None:
    """A switch's queue may pick a call up before the wait, which then counts as talk.

    The other reading takes the answered calls to have waited as long as those that gave up.
    """
    if not served.any() or np.median(np.nan_to_num(legs.wait[served])) >= 1:
        return
    said = "Calls are answered at once, as when a queue picks up before the wait, so talk may include waiting"
    talk, waits = np.nanmean(legs.handle_time[served]), legs.wait[(legs.outcome == QUEUED) & (legs.wait > 0)]
    if len(waits) and (wait := waits.mean()) < talk:
        said += (
            f". If answered calls waited the {wait:,.0f} s that hang-ups did, the handle time is {talk - wait:,.0f} s "
            f"and not {talk:,.0f} s, and patience is {1 + served.sum() / len(waits):.1f} times as long"
        )
    else:
        said += ", which makes handle times too long and patience too short"
    reading.warn(f"{said}: {remedy}.")


def with_outcomes(legs: Legs, outcome: Integers) -> Legs:
    """All the time of a leg in a queue is waiting."""
    whole: Floats = np.nan_to_num(legs.wait) + np.nan_to_num(legs.handle_time)
    queued = (outcome == QUEUED) & ((legs.outcome == ANSWERED) | (legs.handle_time > 0))
    return replace(
        legs,
        outcome=outcome,
        wait=np.where(queued, whole, legs.wait),
        handle_time=np.where(queued, 0, legs.handle_time),
    )
