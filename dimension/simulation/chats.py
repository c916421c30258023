"""Simulate agents who hold several chats. A new chat goes to the least busy agent on duty, and never moves.

A chat's work is its length if held alone. While its agent holds k, each advances at 1 / slowdown[k].
`agents` (2 * leaves,) is a tournament tree: agent a is the leaf at leaves + a, and each node has the leaf with the
earliest end and the leaf with the fewest chats among those below it. `work` (leaves * concurrency,) holds what
was left of each agent's chats at the agent's time `since`.
"""

import math

from dimension.markov.compiled import Floats
from dimension.simulation.primitives import inline, out_of_line
from dimension.simulation.records import Records

_OFF_DUTY = 2**30


@inline
def _play(agents: Records, node: int) -> None:
    left, right = agents[2 * node], agents[2 * node + 1]
    earlier = left if left.end <= right.end else right
    freer = left if left.rank <= right.rank else right
    agents[node].end, agents[node].ending = earlier.end, earlier.ending
    agents[node].rank, agents[node].freest = freer.rank, freer.freest


@out_of_line
def set_on_duty(agents: Records, on_duty: int) -> None:
    """The first `on_duty` agents take new chats. The others finish those that they hold."""
    leaves = len(agents) // 2
    for leaf in range(leaves, 2 * leaves):
        agent = agents[leaf]
        agent.rank = agent.held + _OFF_DUTY * (leaf - leaves >= on_duty)
        agent.ending = agent.freest = leaf
        agent.end = agent.end if agent.held else math.inf
    for node in range(leaves - 1, 0, -1):
        _play(agents, node)


@out_of_line
def change(agents: Records, work: Floats, slowdown: Floats, now: float, new: float) -> int:
    """Start a chat with the work `new`, or end the earliest if that is negative. Return the change in busy agents."""
    leaf = agents[1].ending if new < 0 else agents[1].freest
    agent, first = agents[leaf], (leaf - len(agents) // 2) * (len(slowdown) - 1)
    done, before, shortest = (now - agent.since) / slowdown[agent.held], agent.held, first
    for slot in range(first, first + before):
        work[slot] -= done
        shortest = slot if work[slot] < work[shortest] else shortest
    if new < 0:
        work[shortest] = work[first + before - 1]
    else:
        work[first + before] = new
    agent.held += -1 if new < 0 else 1
    agent.rank += agent.held - before
    least = math.inf
    for slot in range(first, first + agent.held):
        least = min(least, work[slot])
    agent.since, agent.end = now, now + max(least, 0.0) * slowdown[agent.held]
    while leaf > 1:
        leaf >>= 1
        _play(agents, leaf)
    return int(agent.held > 0) - int(before > 0)
