"""Solve the MMPP/M/N retrial queue, exactly and by Fedorova's heavy-load gamma law."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from dimension.errors import InputError, LimitError
from dimension.markov import meixner, truncation
from dimension.markov.block_tridiagonal import ALL, DOWN, UP, moments
from dimension.markov.compiled import Floats, Ints
from dimension.markov.erlang import erlang_b
from dimension.markov.joint import Columns, joint_columns, require_listable
from dimension.markov.qbd import Qbd
from dimension.markov.truncation import Levels, Window
from dimension.models.matrices import phase_shares
from dimension.models.mmpp import Mmpp
from dimension.models.retrial import Retrial
from dimension.models.uncertainty import error_of
from dimension.solvers.base import Baseline, Solution, Solver
from dimension.solvers.retrial import RetrialSolver, erlang_b_baseline, idle_solution, orbit_mode

MAX_LEVEL_ENTRIES = 50_000_000
LIGHTEST_HEAVY_LOAD = 0.9
# The expansion converges where retrials are slow, and that is where the direct solver needs most orbit sizes.
_SLOW_RETRIALS = 0.02  # retrials in a service time
_LONGEST_EXPANSION = 2.0  # seconds
_MOST_STATES_FOR_A_LAW = 60_000_000


def _features(model: Mmpp, first: int) -> Floats:
    """Return 1, all busy, the rate of blocked arrivals and busy servers, by busy servers from `first`, then phase."""
    busy, rates = np.arange(first, model.servers + 1), model.scaled_rates()
    features = np.zeros((len(busy), len(rates), 4))
    features[:, :, 0], features[:, :, 3] = 1.0, busy[:, None]
    features[-1, :, 1], features[-1, :, 2] = 1.0, rates
    return features.reshape(-1, 4)


def _expanded(model: Mmpp, seconds: float) -> meixner.Expansion | None:
    """Solve by the Meixner expansion.

    A level's moments go by polynomial, then by an orthogonal function of the phase, of which the first is 1.
    """
    rates, orbit = np.array(model.scaled_rates()), orbit_mode(model)
    phases, same = len(rates), np.eye(len(rates))
    basis = np.linalg.qr(np.column_stack((np.ones(phases), same[:, 1:])))[0]
    arriving, switching = basis.T * rates @ basis, basis.T @ np.array(model.generator) @ basis
    switching[:, 0] = 0.0
    operators = [*[meixner.SAME] * 3, meixner.RETRIES, meixner.DEPARTURES, meixner.JOINING]
    by_phase = same, arriving, switching, same, same, arriving
    offered = (rates.min() + model.retrial_rate * orbit / 2) * model.handle_time
    lowest = int(truncation.lowest_busy(model.servers, np.array(offered)))

    def system_on(window: Window) -> meixner.System:
        busy = np.arange(window[0], window[1] + 1)
        weights, free = np.zeros((3, len(operators), len(busy))), busy < model.servers
        weights[DOWN, 0], weights[UP, 1], weights[ALL, 2] = busy * model.service_rate, free, 1.0
        retrying = model.retrial_rate * free
        weights[UP, 3], weights[ALL, 4], weights[ALL, 5] = retrying, -retrying, ~free
        mode = (model.total_rate() + model.retrial_rate * orbit) * model.handle_time

        def solve(matrices: Floats, bands: Ints) -> Floats:
            blocks = np.array(
                [np.kron(matrices[k], factor) for k, factor in zip(operators, by_phase, strict=True)]
            )
            middle = int(min(max(mode, window[0]), window[1])) - window[0]
            x = moments(blocks, (bands[operators] + 1) * phases - 1, weights, middle)
            by_state: Floats = x.reshape(len(busy), -1, phases) @ (basis * basis[0, 0]).T
            return by_state.transpose(0, 2, 1).reshape(len(busy) * phases, -1)

        return meixner.System(solve, _features(model, window[0]))

    return meixner.expand(system_on, (lowest, model.servers), model.servers, orbit, seconds, phases=phases)


class _MmppChain:
    """This is the direct solver's chain. Its states are numbered by busy servers, then by phase."""

    def __init__(self, model: Mmpp, most_states: float = math.inf) -> None:
        self.most_states = most_states
        self.model, self.rates = model, np.array(model.scaled_rates())
        phases = len(self.rates)
        self.first = int(self._lowest(np.zeros(1))[0])
        self.busy = np.arange(self.first, model.servers + 1)
        if (entries := len(self.busy) * phases * (2 * phases + 1)) > MAX_LEVEL_ENTRIES:
            raise truncation.too_large(entries, MAX_LEVEL_ENTRIES, "rates for one orbit size")
        within, down = np.zeros((2, len(self.busy), phases, 2 * phases + 1))
        for phase, row in enumerate(model.generator):
            within[:, phase, phases - phase : 2 * phases - phase] = row
        within[:, :, phases] = 0.0
        within[:, :, 0] = self.busy[:, None] * model.service_rate
        within[:-1, :, -1], down[:-1, :, -1] = self.rates, model.retrial_rate
        band = (-1, 2 * phases + 1)
        self.qbd = Qbd(within.reshape(band), down.reshape(band), np.diag(self.rates))

    def _lowest(self, orbits: Floats) -> Floats:
        offered = (self.rates.min() + self.model.retrial_rate * orbits) * self.model.handle_time
        return truncation.lowest_busy(self.model.servers, offered)

    def sums(self, features: Floats, low: int, high: int) -> tuple[Floats, int]:
        starts = (self._lowest(np.arange(low, high + 1.0)) - self.first) * len(self.rates)
        if (states := len(self.qbd.within) * len(starts) - starts.sum()) > self.most_states:
            raise truncation.too_large(states, self.most_states)
        return self.qbd.sums(features, low, starts)

    def levels(self) -> Levels:
        window = truncation.window_around(orbit_mode(self.model), 64)
        return truncation.solve_adaptively(partial(self.sums, _features(self.model, self.first)), window)


def gamma_law(model: Mmpp) -> dict[str, float]:
    """Apply Theorem 1: near full load, (1 - load) times the orbit is gamma with shape `gamma` and rate `beta`."""
    rates, shares = np.array(model.scaled_rates()), np.array(phase_shares(model.generator))
    mean = model.total_rate()
    # v Q = r (mean I - rates) fixes v up to a multiple of r; the added term makes its entries sum to zero.
    generator = np.array(model.generator)
    pinned = generator - (np.abs(generator).max() or 1.0) * np.outer(np.ones(len(rates)), shares)
    deviation = np.linalg.solve(pinned.T, shares * (mean - rates))
    beta = mean / (float(deviation @ rates) + mean)
    gamma = 1 + mean * beta / (model.servers * model.retrial_rate)
    rate = (1 - model.offered_load() / model.servers) * beta
    return {"beta": beta, "gamma": gamma, "rate": rate, "mean_orbit": gamma / rate}


def _gamma_cdf(law: Mapping[str, float], sizes: int) -> Floats:
    """Return the chance of an orbit of at most 0, 1, ... The paper's p(i) is F(i + 1) - F(i)."""
    from scipy.special import gammainc

    return np.asarray(gammainc(law["gamma"], law["rate"] * np.arange(1.0, sizes + 1)))


def _approximate(model: Mmpp) -> Solution:
    law, load = gamma_law(model), model.offered_load()
    if load < LIGHTEST_HEAVY_LOAD * model.servers * (1 - 1e-9):
        raise InputError(
            f"the heavy-load approximation is meaningless below a load of {LIGHTEST_HEAVY_LOAD:.0%}, and "
            f"{model.servers:,} servers have {load / model.servers:.1%}: leave out approximation.",
            field="approximation",
        )
    measures = {"mean_orbit": law["mean_orbit"], "mean_busy": load, "occupancy": load / model.servers}
    warning = (
        "This is the heavy-load approximation, not an exact answer. Its error is unknown here; "
        "it shrinks as the load nears 100% and grows with the number of servers."
    )
    return Solution(measures, {"name": "heavy-load approximation", "estimated_error": None}, (warning,))


def _poisson(model: Mmpp) -> Mapping[str, float]:
    rates = {"service_rate": model.service_rate, "retrial_rate": model.retrial_rate}
    poisson = Retrial.from_mapping({"servers": model.servers, "arrival_rate": model.total_rate(), **rates})
    measures = RetrialSolver().solve(poisson).measures
    return {**measures, "all_busy": measures["blocking"]}


class MmppSolver(Solver[Mmpp]):
    states_a_second = 6e6

    def solve_stable(self, model: Mmpp) -> Solution:
        if not (load := model.offered_load()):
            return idle_solution(model)
        if model.approximation == "heavy-load":
            return _approximate(model)
        slow = model.retrial_rate * model.handle_time <= _SLOW_RETRIALS
        if slow and (expansion := _expanded(model, _LONGEST_EXPANSION)):
            (_, all_busy, blocked, busy), (orbit, *_) = expansion.sums.tolist()
            method, law = expansion.method(abs(busy / load - 1)), None
        else:
            try:
                levels = _MmppChain(model).levels()
            except LimitError as refusal:
                hint = "Near full load, --approximation heavy-load gives an estimate."
                raise LimitError(f"{refusal.message} {hint}") from None
            _, all_busy, blocked, busy = levels.sums.sum(axis=0).tolist()
            orbit = float(levels.sizes() @ levels.sums[:, 0])
            method, law = levels.method("block elimination", abs(busy / load - 1)), levels.orbit()
        measures = {
            "blocking": min(blocked / model.total_rate(), 1.0),
            "all_busy": min(all_busy, 1.0),
            "mean_orbit": orbit,
            "mean_busy": load,
            "occupancy": load / model.servers,
        }
        return Solution(measures, method, orbit=law)

    def estimate(self, model: Mmpp) -> Mapping[str, float]:
        """Apply Erlang B within each phase, as if phases were long."""
        self.require_stable(model)
        phases = zip(phase_shares(model.generator), model.scaled_rates(), strict=True)
        full = [(share * erlang_b(model.servers, rate * model.handle_time), rate) for share, rate in phases]
        blocked = math.fsum(chance * rate for chance, rate in full)
        return {
            "blocking": blocked and blocked / model.total_rate(),
            "all_busy": sum(chance for chance, _ in full),
            "occupancy": model.offered_load() / model.servers,
        }

    def baselines(self, model: Mmpp) -> Mapping[str, Baseline[Mmpp]]:
        return {
            "poisson": Baseline("Poisson traffic with retrials", _poisson),
            "erlang_b": Baseline("Erlang B", erlang_b_baseline),
        }

    def orbit_law(self, model: Mmpp) -> Floats | None:
        if model.approximation or error_of(model):
            return None
        try:
            return _MmppChain(model, _MOST_STATES_FOR_A_LAW).levels().orbit()
        except LimitError:
            return None

    def approximations(self, model: Mmpp, solution: Solution) -> Mapping[str, Mapping[str, object]]:
        if not model.total_rate():
            return {}
        law = gamma_law(model)
        found: dict[str, object] = {"label": "Heavy-load gamma law", **law, "distance": None}
        exact = self.orbit_law(model) if "terms" in solution.method else solution.orbit
        if exact is not None:
            below = _gamma_cdf(law, len(exact))
            found["distance"] = float(np.abs(below - np.cumsum(exact)).max())
            found["orbit"] = np.diff(below, prepend=0.0)
        elif (sizes := int(law["mean_orbit"] * (1 + 6 / math.sqrt(law["gamma"])))) < 2_000_000:
            found["orbit"] = np.diff(_gamma_cdf(law, sizes + 2), prepend=0.0)
        return {"heavy_load": found}

    def distribution(self, model: Mmpp) -> Columns:
        if not model.total_rate():
            return joint_columns(np.array([[phase_shares(model.generator)]]), orbit=0, busy=0, phase=0)
        chain = _MmppChain(model)
        levels, size = chain.levels(), len(chain.qbd.within)
        require_listable((max(len(levels.sums), size), size))
        features = np.column_stack((np.ones(size), np.eye(size)))
        sums, _ = chain.sums(features, levels.low, levels.low + len(levels.sums) - 1)
        joint = sums[:, 1:].reshape(len(sums), len(chain.busy), -1)
        return joint_columns(joint, orbit=levels.low, busy=chain.first, phase=0)
