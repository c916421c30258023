"""A declared chain against sparse LU and the Storm model checker, and at a million states."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from harness import Row
from interpreters import PEERS
from sides import Call, Work

from topics import evaluating, orbit_levels

PRISM = """ctmc
module queue
  busy : [0..{servers}];
  orbit : [0..{top}];
  <> busy < {servers} -> {calls} : (busy' = busy + 1);
  <> busy = {servers} & orbit < {top} -> {calls} : (orbit' = orbit + 1);
  <> busy < {servers} & orbit > 0 -> orbit : (busy' = busy + 1) & (orbit' = orbit - 1);
  <> busy > 0 -> busy : (busy' = busy - 1);
endmodule
rewards true : orbit; endrewards
"""


def declared(servers: int, calls: float, retries: str = "orbit") -> dict[str, object]:
    events = [
        {"when": "busy < servers", "rate": calls, "change": {"busy": 1}},
        {"when": "busy == servers", "rate": calls, "change": {"orbit": 1}},
        {"when": "busy < servers and orbit > 0", "rate": retries, "change": {"busy": 1, "orbit": -1}},
        {"rate": "busy", "change": {"busy": -1}},
    ]
    state = {"busy": "servers", "orbit": "unlimited"}
    return {"model": "chain", "servers": servers, "state": state, "events": events}


def by_sparse_lu(servers: int, calls: float, levels: int) -> Work:
    from topics import retrial

    return retrial.by_sparse_lu(servers, calls, levels)


def by_storm(servers: int, calls: float, levels: int) -> Work:
    """Storm is told where to cut the orbit, and parses untimed. It builds and solves with its defaults."""
    import stormpy

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "queue.prism")
        path.write_text(PRISM.format(servers=servers, calls=calls, top=levels - 1))
        program = stormpy.parse_prism_program(str(path))
    asked = stormpy.parse_properties("R=? [LRA]", program)

    def mean_orbit() -> list[float]:
        model = stormpy.build_model(program, asked)
        return [stormpy.model_checking(model, asked[0]).get_value(model.initial_states[0])]

    return mean_orbit


def states_of(scenario: dict[str, object]) -> int:
    import dimension

    return dimension.evaluate(scenario).method.states


def rows() -> Iterator[Row]:
    queue = declared(100, 90.0)
    ours, states = Call(partial(evaluating, queue)), states_of(queue)
    work = f"`evaluate`, declared M/M/100/100, load 0.9, {states:,} states"
    for levels in (states // 101, orbit_levels(queue)):
        lu = Call(partial(by_sparse_lu, 100, 90.0, levels), f"SciPy `spsolve`, {101 * levels:,} states")
        yield Row(work, ours, lu, runs=31, tolerance=1e-7)
    yield Row(work, ours, Call(partial(by_storm, 100, 90.0, states // 101), "Storm", PEERS), tolerance=1e-4)
    large = declared(1000, 970.0)
    work = f"`evaluate`, declared M/M/1000/1000, load 0.97, {states_of(large):,} states"
    yield Row(work, Call(partial(evaluating, large)), memory=True)
    tail = Call(partial(evaluating, declared(100, 90.0, "4.4")))
    yield Row("`evaluate`, declared M/M/100/100, a constant retrial rate, exact tail", tail, runs=5)
