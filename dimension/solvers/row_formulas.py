"""Compute Erlang B and C for many rows of a table at once. Every array has one entry a row."""

import numpy as np

from dimension.markov.compiled import Floats, Ints
from dimension.markov.erlang import erlang_b_by_row


def loss_measures(erlangs: Floats, handle_time: Floats, servers: Ints) -> dict[str, Floats]:
    """Return the measures of Erlang B, in which nobody waits or tries again."""
    blocking = erlang_b_by_row(servers, erlangs)
    others = {"occupancy": erlangs * (1 - blocking) / servers, "mean_orbit": np.zeros(len(servers))}
    return dict.fromkeys(("blocking", "dropping", "lost"), blocking) | others


def delay_measures(within: float, erlangs: Floats, handle_time: Floats, servers: Ints) -> dict[str, Floats]:
    """Return the measures of Erlang C, in which everybody waits until served."""
    erlangs = np.where(erlangs < servers * (1 - 1e-12), erlangs, np.nan)
    blocking, spare = erlang_b_by_row(servers, np.nan_to_num(erlangs)), servers - erlangs
    waiting, spare_rate = servers * blocking / (spare + erlangs * blocking), spare / handle_time
    never = ("abandoned", "lost", "blocked_attempts", "redial_share", "mean_orbit")
    return dict.fromkeys(never, 0 * waiting) | {
        "service_level": 1 - waiting * np.exp(-spare_rate * within),
        "asa": waiting / spare_rate,
        "occupancy": erlangs / servers,
        "delayed": waiting,
    }
