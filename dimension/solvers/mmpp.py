"""The MMPP/M/N retrial queue, exactly and by Fedorova's heavy-load gamma law."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from dimension.errors import InputError, LimitError
from dimension.models.matrices import phase_shares
from dimension.models.mmpp import Mmpp
from dimension.models.retrial import Retrial
from dimension.solvers import truncation
from dimension.solvers.base import Baseline, Solution, Solver
from dimension.solvers.compiled import Floats
from dimension.solvers.erlang import erlang_b
from dimension.solvers.joint import joint_columns, require_listable
from dimension.solvers.ladder import Ladder
from dimension.solvers.retrial import RetrialSolver, erlang_b_baseline, idle_solution, usual_orbit
from dimension.solvers.truncation import Levels

MAX_LEVEL_ENTRIES = 50_000_000
LIGHTEST_HEAVY_LOAD = 0.9


class _Chain:
    """States are numbered by busy servers, then by phase."""

    def __init__(self, model: Mmpp) -> None:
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
        self.ladder = Ladder(
            within.reshape(-1, 2 * phases + 1), down.reshape(-1, 2 * phases + 1), np.diag(self.rates)
        )

    def _lowest(self, orbits: Floats) -> Floats:
        offered = (self.rates.min() + self.model.retrial_rate * orbits) * self.model.handle_time
        return truncation.lowest_busy(self.model.servers, offered)

    def sums(self, features: Floats, low: int, high: int) -> tuple[Floats, int]:
        starts = (self._lowest(np.arange(low, high + 1.0)) - self.first) * len(self.rates)
        return self.ladder.sums(features, low, starts)

    def levels(self) -> Levels:
        """With the features 1, all busy, the rate of blocked arrivals, and busy servers."""
        features = np.zeros((len(self.busy), len(self.rates), 4))
        features[:, :, 0], features[:, :, 3] = 1.0, self.busy[:, None]
        features[-1, :, 1], features[-1, :, 2] = 1.0, self.rates
        window = truncation.window_around(usual_orbit(self.model), 64)
        return truncation.settled(lambda low, high: self.sums(features.reshape(-1, 4), low, high), window)


def gamma_law(model: Mmpp) -> dict[str, float]:
    """Theorem 1: near full load, (1 - load) times the orbit size is gamma with shape `gamma`, rate `beta`."""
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


def _gamma_below(law: Mapping[str, float], sizes: int) -> Floats:
    """The chance of an orbit of at most 0, 1, ...: the paper's p(i) is F(i + 1) - F(i)."""
    from scipy.special import gammainc

    return np.asarray(gammainc(law["gamma"], law["rate"] * np.arange(1.0, sizes + 1)))


def _approximate(model: Mmpp) -> Solution:
    law, load = gamma_law(model), model.offered_load()
    if load < LIGHTEST_HEAVY_LOAD * model.servers * (1 - 1e-9):
        raise InputError(
            f"the heavy-load approximation is meaningless below a load of {LIGHTEST_HEAVY_LOAD:.0%}, and "
            f"{model.servers:,} servers have {load / model.servers:.1%}: leave out approximation."
        )
    measures = {"mean_orbit": law["mean_orbit"], "mean_busy": load, "occupancy": load / model.servers}
    warning = (
        "This is the heavy-load approximation, not an exact answer. Its error is unknown here; "
        "it shrinks as the load nears 100% and grows with the number of servers."
    )
    return Solution(measures, {"name": "heavy-load approximation", "estimated_error": None}, (warning,))


def _poisson(model: Mmpp) -> Mapping[str, float]:
    twin = Retrial(
        servers=model.servers,
        arrival_rate=model.total_rate(),
        service_rate=model.service_rate,
        retrial_rate=model.retrial_rate,
    )
    measures = RetrialSolver().solve(twin).measures
    return {**measures, "all_busy": measures["blocking"]}


class MmppSolver(Solver[Mmpp]):
    def solve_stable(self, model: Mmpp) -> Solution:
        if not (load := model.offered_load()):
            return idle_solution(model)
        if model.approximation == "heavy-load":
            return _approximate(model)
        try:
            levels = _Chain(model).levels()
        except LimitError as refusal:
            raise LimitError(
                f"{refusal} Near full load, --approximation heavy-load gives an estimate."
            ) from None
        _, all_busy, blocked, busy = levels.sums.sum(axis=0).tolist()
        measures = {
            "blocking": min(blocked / model.total_rate(), 1.0),
            "all_busy": min(all_busy, 1.0),
            "mean_orbit": float(levels.sizes() @ levels.sums[:, 0]),
            "mean_busy": load,
            "occupancy": load / model.servers,
        }
        error = max(levels.error, abs(busy / load - 1)) + truncation.ROUNDING
        return Solution(
            measures, levels.method("block elimination") | {"estimated_error": error}, orbit=levels.orbit()
        )

    def estimate(self, model: Mmpp) -> Mapping[str, float]:
        """Erlang B within each phase, as if phases were long."""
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

    def approximations(self, model: Mmpp, solution: Solution) -> Mapping[str, Mapping[str, Any]]:
        if not model.total_rate():
            return {}
        found: dict[str, Any] = {"label": "Heavy-load gamma law", **gamma_law(model), "distance": None}
        if solution.orbit is not None:
            below = _gamma_below(found, len(solution.orbit))
            found["distance"] = float(np.abs(below - np.cumsum(solution.orbit)).max())
            found["orbit"] = np.diff(below, prepend=0.0)
        elif (sizes := int(found["mean_orbit"] * (1 + 6 / math.sqrt(found["gamma"])))) < 2_000_000:
            found["orbit"] = np.diff(_gamma_below(found, sizes + 2), prepend=0.0)
        return {"heavy_load": found}

    def distribution(self, model: Mmpp) -> Mapping[str, Any]:
        if not model.total_rate():
            return joint_columns(np.array([[phase_shares(model.generator)]]), orbit=0, busy=0, phase=0)
        chain = _Chain(model)
        levels, size = chain.levels(), len(chain.ladder.within)
        require_listable((max(len(levels.sums), size), size))
        features = np.column_stack((np.ones(size), np.eye(size)))
        sums, _ = chain.sums(features, levels.low, levels.low + len(levels.sums) - 1)
        joint = sums[:, 1:].reshape(len(sums), len(chain.busy), -1)
        return joint_columns(joint, orbit=levels.low, busy=chain.first, phase=0)
