"""List the states that declared events can reach, with the rates between them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dimension.markov.compiled import Floats, Ints, kernel
from dimension.markov.frontal import Index
from dimension.markov.program import Program, run
from dimension.markov.state_graph import StateGraph

UNLIMITED = 2**53
LARGEST_RATE = 1e100
_GOLDEN = 0x9E3779B97F4A7C15
_FIRST_ROOM = 2**18
_DONE, _FULL, _MISTAKE = range(3)


@dataclass(frozen=True)
class Reached:
    graph: StateGraph
    cut: NDArray[np.uint8]
    """By state, the bits of the variables whose caps held back a move from it."""


class MistakeError(Exception):
    """An event has no sound rate or change in a state, or the condition to stop (event -1) has no value."""

    def __init__(self, event: int, state: Ints) -> None:
        self.event, self.state = event, state


def explore(
    program: Program, bounds: Sequence[int], caps: Sequence[int], seeds: Ints, most: int
) -> Reached | None:
    """Search outward from the seeds (seeds, variables), which differ. Return None past `most` states.

    The program gives a condition to stop, then each event's rate followed by its change of each variable.
    A state that meets the condition leads back to the first seed, at rate one. A move past a cap is left out.
    """
    sides = [int(side) + 1 for side in np.minimum(bounds, caps)]
    box, events = math.prod(sides), program.outputs[1:].reshape(-1, len(sides) + 1)
    bits = np.cumsum(np.less(caps, bounds)) * np.less(caps, bounds)
    limits = np.array([bounds, caps, bits], np.int64)
    room = min(box, most, max(_FIRST_ROOM if box < 2**40 else 2**12, 2 * len(seeds)))
    while len(seeds) <= room:
        power = (2 * room).bit_length()
        # A small box is indexed directly, which keeps neighbors together in memory.
        direct = box <= 2**power
        strides = [math.prod(sides[:k]) if direct else pow(_GOLDEN, k + 1, 2**64) for k in range(len(sides))]
        table, states = np.zeros(2**power, np.int32), np.empty((room, len(sides)), np.int64)
        starts, cut = np.zeros(room + 1, np.int32), np.zeros(room, np.uint8)
        targets, rates = np.empty(room * len(events), np.int32), np.empty(room * len(events))
        rules = program.steps, program.registers.copy(), int(program.outputs[0]), events, limits
        lookup = np.array(strides, np.uint64), 0 if direct else 64 - power, table
        why, count, event = _search(
            *rules, np.ascontiguousarray(seeds), *lookup, states, starts, targets, rates, cut
        )
        if why == _MISTAKE:
            raise MistakeError(event, states[count])
        if why == _DONE:
            moves = starts[count]
            graph = StateGraph(states[:count], starts[: count + 1], targets[:moves], rates[:moves])
            return Reached(graph, cut[:count])
        if room >= most:
            break
        room = min(box, most, 16 * room)
    return None


@kernel
def _search(
    steps: Ints,
    registers: Floats,
    stop: int,
    events: Ints,
    limits: Ints,
    seeds: Ints,
    strides: NDArray[np.uint64],
    shift: int,
    table: Index,
    states: Ints,
    starts: Index,
    targets: Index,
    rates: Floats,
    cut: NDArray[np.uint8],
) -> tuple[int, int, int]:
    """Fill the last five arrays breadth first. Return why it ended, the count or the faulty state, and the event.

    `table` is an open hash table of state numbers plus one. State -1 stands for the source of the seeds.
    """
    width, mask = states.shape[1], np.uint64(len(table) - 1)
    to = np.empty(width, np.int64)
    count, moves, source = 0, 0, -1
    while source < count:
        if source >= 0:
            for v in range(width):
                registers[v] = states[source, v]
            run(steps, registers)
            if registers[stop] != registers[stop]:
                return _MISTAKE, source, -1
            if registers[stop]:
                targets[moves], rates[moves] = 0, 1.0
                moves += 1
        for event in range(len(seeds) if source < 0 else 0 if registers[stop] else len(events)):
            rate = 1.0 if source < 0 else registers[events[event, 0]]
            if rate == 0:
                continue
            if not 0 < rate <= LARGEST_RATE:
                return _MISTAKE, source, event
            key, moved, past = np.uint64(0), source < 0, 0
            for v in range(width):
                if source < 0:
                    to[v] = seeds[event, v]
                else:
                    change = registers[events[event, v + 1]]
                    if change != np.floor(change) or not 0 <= registers[v] + change <= limits[0, v]:
                        return _MISTAKE, source, event
                    to[v] = states[source, v] + np.int64(change)
                    moved |= change != 0
                    past |= limits[2, v] if to[v] > limits[1, v] else 0
                key += np.uint64(to[v]) * strides[v]
            if past:
                cut[source] |= past
            if past or not moved:
                continue
            slot = (key >> np.uint64(shift)) & mask
            while table[slot]:
                same = True
                for v in range(width):
                    same &= states[table[slot] - 1, v] == to[v]
                if same:
                    break
                slot = (slot + np.uint64(1)) & mask
            if not table[slot]:
                if count == len(states):
                    return _FULL, count, 0
                for v in range(width):
                    states[count, v] = to[v]
                count += 1
                table[slot] = count
            if source >= 0:
                targets[moves], rates[moves] = table[slot] - 1, rate
                moves += 1
        source += 1
        starts[source] = moves
    return _DONE, count, 0
