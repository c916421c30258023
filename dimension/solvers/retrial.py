"""Solve the M/M/c/c retrial queue, by the continued fraction of Phung-Duc, Masuyama, Kasahara and Takahashi.

With phase-type times the system is a case of the bmap model, and goes to that solver.
"""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from dimension.errors import LimitError
from dimension.markov import pool_chain, truncation
from dimension.markov.birth_death import Rates
from dimension.markov.compiled import Floats, kernel
from dimension.markov.erlang import erlang_b, erlang_c, traffic_with_retrials
from dimension.markov.joint import Columns, joint_columns, require_listable
from dimension.markov.truncation import Levels, Window
from dimension.models.pool import Pool
from dimension.models.retrial import Retrial
from dimension.models.uncertainty import error_of
from dimension.solvers.base import Baseline, ClassicalLaw, Solution, Solver
from dimension.solvers.cell import with_customers

MAX_STATES = 5_000_000_000
_STATES_A_SECOND = 5e7
# Below this many seconds, loading the expansion's kernels would cost more than it saves.
_QUICK = 0.01


@kernel
def _levels(servers: int, load: float, retry: float, low: int, first: Floats, joint: Floats) -> Floats:
    """Return, for each orbit size, its mass, its mass with all busy, and two moments of busy - load.

    Time is in service times. From the top level down, x is a level's law over its full state's. It solves
    the paper's tridiagonal system (Theorem 2), here with pivots `load + excess`, which need no subtraction.
    The flow across the cut below a level then ties it to the next: n retry sum(x) p(c, n) = load p(c, n-1).
    Level k keeps the busy counts from first[k]. first is (levels,) and the result (levels, 4).
    `joint` is empty, or (levels, servers + 1 - first[0]) to receive the law itself.
    """
    count, base = len(first), int(first[0])
    sums, log_scale, log_step = np.empty((count, 4)), np.zeros(count), np.zeros(count)
    size = servers + 1 - base
    x, ratio, carried = np.zeros(size + 1), np.empty(size), np.empty(size)
    returning = 0.0
    for k in range(count - 1, -1, -1):
        start, leaving = int(first[k]) - base, (low + k) * retry
        # The excess is kept as a fraction, over / under, so that no step waits for a division.
        over, under, inflow = leaving, 1.0, 0.0
        for i in range(np.uint64(start), np.uint64(size - 1)):
            pivot = load * under + over
            share, busy = under / pivot, float(base + 1) + i
            # A retry from the level above lands on one busy server more; x is shifted by one for that.
            inflow = (load * inflow + returning * x[i]) * share
            ratio[i], carried[i] = busy * share, inflow
            over, under = leaving * pivot + busy * over, pivot
            if not 1e-150 < under < 1e150:
                over, under = over / under, 1.0
        value = unit = full = 1.0
        free, moment, square = 0.0, servers - load, (servers - load) ** 2
        for step in range(size - 1 - start):
            at = np.uint64(size - 2 - step)
            value = ratio[at] * value + carried[at] * unit
            if value > 1e100:
                # Under a light load the full state is vanishingly rare.
                log_scale[k] += math.log(value)
                shrink = 1 / value
                value, unit, full = 1.0, unit * shrink, full * shrink
                free, moment, square = free * shrink, moment * shrink, square * shrink
                for j in range(size - step, size if len(joint) else 0):
                    x[j] *= shrink
            x[at + np.uint64(1)], surplus = value, servers - load - 1 - step
            free += value
            moment += value * surplus
            square += value * surplus * surplus
        sums[k, 0], sums[k, 1], sums[k, 2], sums[k, 3] = free + full, full, moment, square
        for i in range(start, size if len(joint) else 0):
            joint[k, i] = x[i + 1] if i < size - 1 else full
        returning = load / free
        if k:
            log_step[k] = math.log(returning / leaving)
    log_full, largest, total = 0.0, -math.inf, 0.0
    for k in range(count):
        log_full += log_step[k]
        log_scale[k] += log_full
        largest = max(largest, log_scale[k])
    for k in range(count):
        log_scale[k] = math.exp(log_scale[k] - largest)
        total += log_scale[k] * sums[k, 0]
    for k in range(count):
        for f in range(4):
            sums[k, f] *= log_scale[k] / total
        for i in range(size if len(joint) else 0):
            joint[k, i] *= log_scale[k] / total
    return sums


def orbit_mode(model: Pool) -> float:
    """Return the orbit size at which Poisson retries would just balance the blocked calls."""
    load = model.offered_load()
    return (traffic_with_retrials(model.servers, load) - load) * model.service_rate / model.retrial_rate


def erlang_b_baseline(model: Pool) -> dict[str, float]:
    load = model.offered_load()
    blocking = erlang_b(model.servers, load)
    occupancy = {"occupancy": load * (1 - blocking) / model.servers} if model.servers else {}
    return {"blocking": blocking, "blocked_attempts": blocking, "all_busy": blocking, **occupancy}


def _has_phases(model: Retrial) -> bool:
    return not all(law.is_exponential for law in model.laws().values())


def _with_retrials_baseline(model: Retrial) -> dict[str, float]:
    """Return the paper's B_wr, which is Erlang B for the true rate of attempts, as if they were a Poisson stream."""
    plain = model.at(dict.fromkeys(model.laws())) if _has_phases(model) else model
    retries = RetrialSolver().solve(plain).measures["mean_orbit"] * model.retrial_rate
    blocking = erlang_b(model.servers, (model.arrival_rate + retries) * model.handle_time)
    return {"blocking": blocking, "blocked_attempts": blocking}


def _queue_baseline(model: Retrial) -> Mapping[str, float]:
    """Return the M/M/c queue, which instant retries tend to. Those who wait in it stand for the orbit."""
    if not (load := model.offered_load()):
        return idle_solution(model).measures
    Solver.require_stable(model)
    delayed = erlang_c(model.servers, load)
    return {
        "blocking": delayed,
        "mean_orbit": delayed * load / (model.servers - load),
        "mean_busy": load,
        "var_busy": load * (1 - delayed),
        "occupancy": load / model.servers,
    }


def _poisson(mean: float, count: int) -> float:
    return math.exp(count * math.log(mean) - mean - math.lgamma(count + 1)) if mean else float(not count)


def idle_solution(model: Pool) -> Solution:
    """Solve a pool that nobody calls."""
    full = float(not model.servers)
    measures = {
        name: full if "block" in name or name == "all_busy" else 0.0 for name in model.measure_names()
    }
    measures |= {"served_in_time": 1 - full} if "served_in_time" in measures else {}
    return Solution(measures, {"name": "closed form", "estimated_error": 0.0, "states": 1}, orbit=np.ones(1))


def _first_busy(model: Retrial, low: int, high: int) -> Floats:
    retry = model.retrial_rate * model.handle_time
    offered = model.offered_load() + retry * np.arange(low, high + 1)
    return truncation.lowest_busy(model.servers, offered)


def _first_window(model: Pool) -> Window:
    # Far out, each further orbit size is rarer by about the load on a server.
    tail = 8 - int(28 / math.log(model.offered_load() / model.servers))
    return truncation.window_around(orbit_mode(model), tail)


def _slow_retrial_states(model: Pool) -> float:
    """Estimate a direct solve's states. Return zero unless retrials are so slow that the orbit is never empty."""
    low, high = _first_window(model)
    if not low:
        return 0.0
    offered = model.offered_load() + low * model.retrial_rate * model.handle_time
    # The orbit spreads further than a Poisson count as the load nears one.
    rows = (high - low) / math.sqrt(1 - model.offered_load() / model.servers)
    return rows * (model.servers + 1 - float(truncation.lowest_busy(model.servers, np.array(offered))))


def _rates(model: Retrial) -> Rates:
    streams, servers = (model.arrival_rate, 0.0, model.service_rate, 0.0), model.servers
    return Rates(*streams, 1.0, 1.0, model.retrial_rate, servers, servers, servers)


def _expanded(model: Retrial) -> tuple[Floats, dict[str, object]] | None:
    """Return the means of 1, all busy and (busy - load)**2, alone and times the orbit's size, and the method."""
    servers, load = model.servers, model.offered_load()
    seconds = _slow_retrial_states(model) / _STATES_A_SECOND
    if seconds < _QUICK:
        return None

    def features(first: int, last: int) -> Floats:
        busy = np.arange(first, last + 1.0)
        return np.column_stack((np.ones(len(busy)), busy == servers, (busy - load) ** 2, busy))

    found = pool_chain.expanded(_rates(model), features, seconds)
    return found and (found.sums, found.method(abs(float(found.sums[0, 3]) / load - 1)))


def _solved(model: Retrial) -> tuple[Levels, float, float]:
    """Return the levels, and the mean and mean square of busy servers less the load."""
    load, retry = model.offered_load(), model.retrial_rate * model.handle_time
    moments = [0.0, 0.0]

    def solve(low: int, high: int) -> tuple[Floats, int]:
        first = _first_busy(model, low, high)
        states = int((model.servers + 1) * len(first) - first.sum())
        if states > MAX_STATES:
            raise truncation.too_large(states, MAX_STATES)
        sums = _levels(model.servers, load, retry, low, first, np.empty((0, 0)))
        moments[:] = sums[:, 2:].sum(axis=0).tolist()
        return np.ascontiguousarray(sums[:, :2]), states

    levels = truncation.solve_adaptively(solve, _first_window(model))
    return levels, moments[0], moments[1]


class RetrialSolver(Solver[Retrial]):
    states_a_second = _STATES_A_SECOND

    def solve_stable(self, model: Retrial) -> Solution:
        load = model.offered_load()
        if not load:
            return idle_solution(model)
        warnings: tuple[str, ...] = ()
        if _has_phases(model):
            from dimension.solvers import retrial_phases  # scipy.sparse is slow to import

            found = retrial_phases.solve(model)
            blocking, orbit, variance = (
                found.measures[key] for key in ("blocking", "mean_orbit", "var_busy")
            )
            method, law, warnings = dict(found.method), found.orbit, found.warnings
        elif expanded := _expanded(model):
            (sums, method), law = expanded, None
            (_, blocking, variance, _), (orbit, _, _, _) = sums.tolist()
        else:
            levels, surplus, variance = _solved(model)
            blocking = float(levels.sums[:, 1].sum())
            orbit = float(levels.sizes() @ levels.sums[:, 0])
            # Everybody is served in the end, so the mean number busy must come out as the load.
            method, law = levels.method("continued fraction", abs(surplus) / load), levels.orbit()
        # Each blocked attempt leads to one retry, and Little's law gives their rate whatever the pauses' law.
        retries = orbit * model.retrial_rate
        measures = {
            "blocking": blocking,
            "blocked_attempts": retries / (model.arrival_rate + retries),
            "mean_orbit": orbit,
            "mean_busy": load,
            "var_busy": variance,
            "occupancy": load / model.servers,
            "time_to_service": orbit / model.arrival_rate,
        }
        return with_customers(
            Solution(measures, method, warnings, orbit=law), _rates(model), model.served_within
        )

    def effort(self, solution: Solution) -> float:
        if "bmap" not in solution.method.get("name", ""):
            return super().effort(solution)
        from dimension.solvers.bmap import BmapSolver

        return BmapSolver().effort(solution)

    def orbit_law(self, model: Retrial) -> Floats | None:
        if error_of(model) or _slow_retrial_states(model) > _STATES_A_SECOND * truncation.LONGEST_FOR_A_LAW:
            return None
        try:
            return _solved(model)[0].orbit()
        except LimitError:
            return None

    def estimate(self, model: Retrial) -> Mapping[str, float]:
        """Blend Poisson retries, exact when retries are slow, with Erlang C, exact when they are instant."""
        self.require_stable(model)
        load = model.offered_load()
        offered = traffic_with_retrials(model.servers, load)
        slow, instant = erlang_b(model.servers, offered), erlang_c(model.servers, load)
        root = math.sqrt(model.retrial_rate * model.handle_time)
        weight = root / (root + 2 * math.sqrt(model.servers))
        orbit = offered * slow / root**2 + weight * instant * load / (model.servers - load)
        return {
            "blocking": (1 - weight) * slow + weight * instant,
            "blocked_attempts": slow,
            "mean_orbit": orbit,
            "time_to_service": orbit and orbit / model.arrival_rate,
            "occupancy": load / model.servers,
        }

    def baselines(self, model: Retrial) -> Mapping[str, Baseline[Retrial]]:
        return {
            "erlang_b": Baseline("Erlang B", erlang_b_baseline),
            "erlang_b_with_retrials": Baseline(
                "Erlang B with retrials", _with_retrials_baseline, in_plans=False
            ),
            "erlang_c": Baseline("Erlang C (M/M/c)", _queue_baseline, in_plans=False),
        }

    def classical_laws(self, model: Retrial, count: str) -> Mapping[str, ClassicalLaw]:
        unlimited = ClassicalLaw("M/M/infinity", partial(_poisson, model.offered_load()))
        return {"infinite_servers": unlimited} if count == "busy" else {}

    def distribution(self, model: Retrial) -> Columns:
        if not (load := model.offered_load()):
            return joint_columns(np.ones((1, 1)), orbit=0, busy=0)
        if _has_phases(model):
            from dimension.solvers import retrial_phases

            return retrial_phases.distribution(model)
        levels, _, _ = _solved(model)
        first = _first_busy(model, levels.low, levels.low + len(levels.sums) - 1)
        shape = len(first), model.servers + 1 - int(first[0])
        require_listable(shape)
        joint = np.zeros(shape)
        _levels(model.servers, load, model.retrial_rate * model.handle_time, levels.low, first, joint)
        return joint_columns(joint, orbit=levels.low, busy=int(first[0]))
