"""The search starts from single pools, descends on ever longer runs, and checks on fresh random numbers."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dimension import feedback
from dimension.errors import UnstableError
from dimension.markov.compiled import Floats, Ints
from dimension.models.base import Model
from dimension.models.sharing import SharedCounts, shared_counts
from dimension.objectives.targets import Target
from dimension.search.groups.descent import Linearization
from dimension.search.groups.margins import StaffingProblem, Trials
from dimension.search.groups.pools import SinglePools, part_of, size_pools
from dimension.search.groups.programs import cheapest_cover, rounded
from dimension.search.groups.refusals import refuse_tight_bounds, unmet
from dimension.search.sizing import NO_TRAFFIC
from dimension.simulation.registry import simulator_of
from dimension.simulation.sampling import substream
from dimension.simulation.settings import MIN_CUSTOMERS, Settings
from dimension.simulation.steady import steady_state
from dimension.solvers.base import Solution, Solver

# The check's length in the system's longest durations, and its bounds in customers.
_CHECK_LENGTH, _SHORTEST_CHECK, _LONGEST_CHECK = 50_000, 2_000_000, 24_000_000
_SHORTEST_RUN = 30
_FULL_RUNS_UP_TO = 24
"""With more groups than this, the runs are shortened in proportion."""
_POLISHING_RUNS, _CHANGES_OF_MIX, _REPAIRS, _MOST_GROWTHS = 10, 2, 9, 40
_DIFFERENCE = 0.2
"""The step of a difference, over the root of the servers. A step of one drowns in the noise of a large center."""
_TOLERANCE, _MOST_CAUTION = 0.008, 0.15
"""In margins. An interval may reach the first past a bound, about 0.13 points at 80%."""
_AIM = 0.002
_FRICTION = 0.004
"""The charge for moving a server, in the cheapest one's cost. Shorter runs are noisier, and are charged more."""
_WORTH_TRIMMING = 0.0015
"""The saving, as a share of the cost, for which a cheaper staffing is sought and checked."""
_EFFORT_IN_TURN = 0.15
_NEAR, _FAR = 0.6, -1.5
"""A search follows another whose traffic differs by less than the first share, unless a margin is below the second."""
_FOLLOWING_RUNS = 3
_SMALL = 30
"""With fewer servers, each is worth so much that a follower trims as thoroughly as any search."""
_AIM_OF_A_FOLLOWER = 0.004
"""A follower seeks a margin of this times the root of its servers past `_SMALL`, which often saves a second check."""


@dataclass(frozen=True)
class _Stage:
    stream: int
    """Of random numbers."""
    length: float
    """Of a run, as a share of the check's."""
    reach: float = 0.0
    """The most that a group changes in a round, over the root of the servers."""
    rounds: int = 1
    strictness: float = 20.0


_ROUGH = (_Stage(1, 1 / 250, 0.5, 6, 1.3), _Stage(2, 1 / 80, 0.3, 3, 1.3))
_CALIBRATION, _BY_TOTAL, _FINE = _Stage(3, 1 / 3), _Stage(4, 1 / 40, 0.3, 2), _Stage(5, 1 / 14, 0.15)
_CHECK, _FOLLOWING = _Stage(6, 1.0), _Stage(7, 1 / 30, rounds=2)


@dataclass(frozen=True)
class Lead:
    """A finished search passes this on to the search of a similar system."""

    loads: Floats
    """The erlangs of each part."""
    servers: Ints
    pooled: int
    """The total that single pools suggested."""
    slopes: Floats
    offset: Floats
    """By how much the check's margins exceeded those of the short runs, which the next search shares."""


@dataclass(frozen=True)
class GroupSizing:
    model: Model
    solution: Solution
    """From the check, whose random numbers the search had not seen."""
    pools: SinglePools
    lead: "Lead | None" = None


class _Search:
    def __init__(
        self, problem: StaffingProblem, settings: Settings, effort: float, advance: Callable[[float], None]
    ) -> None:
        self.problem, self.settings, self.advance, self.runs = problem, settings, advance, 0
        self.loads = {name: pool.offered_load() or 0.0 for name, pool in problem.shared.alone.items()}
        self.aim = 0.0
        """The margin that the search seeks beyond the targets. Only one that follows a lead has any."""
        self.pools = size_pools(problem.shared, problem.targets, settings.seed)
        self.start = cheapest_cover(problem.shared, self.pools, problem.costs, problem.low, problem.high)
        first = problem.staffed(self.start)
        self.memory = simulator_of(first).system(first).memory
        usual = min(max(_CHECK_LENGTH * self.memory, _SHORTEST_CHECK), _LONGEST_CHECK)
        self.length = settings.customers or int(max(effort * usual, 10 * _SHORTEST_RUN * self.memory))
        self.friction = _FRICTION * min(math.sqrt(usual / self.length), 4.0)

    def _count(self, customers: int) -> None:
        self.runs += 1
        self.advance(customers / 1e6)

    def trials(self, stage: _Stage) -> Trials:
        share = stage.length * min(1.0, _FULL_RUNS_UP_TO / len(self.start))
        customers = int(max(share * self.length, _SHORTEST_RUN * self.memory, 2 * MIN_CUSTOMERS))
        return Trials(self.problem, customers, substream(self.settings.seed, stage.stream), self._count)

    def check(self, servers: Ints, stage: _Stage) -> Solution | None:
        """Simulate a staffing at this stage's length. Return None if it proves overloaded."""
        seed = substream(self.settings.seed, stage.stream) % 2**31
        settings = Settings(max(int(stage.length * self.length), MIN_CUSTOMERS), seed=seed)
        if stage is _CHECK:
            customers = self.settings.customers if self.settings.precision else self.length
            settings = replace(self.settings, customers=customers, seed=seed)
        try:
            Solver.require_stable(model := self.problem.staffed(servers))
            found = steady_state(model, settings, for_search=True)
        except UnstableError:
            return None
        self._count(found.method["customers"])
        return found

    def cautious_margins(self, checked: Solution | None, stage: _Stage = _CHECK) -> Floats | None:
        """Return the margins, less what each interval would reach past the tolerance in a run of the check's length."""
        if checked is None:
            return None
        problem = self.problem
        margins = problem.margins(checked.measures)
        worse = {
            target.measure: checked.intervals[target.measure][not target.is_floor]
            for target in problem.targets
            if target.measure in checked.intervals
        }
        reach = (margins - problem.margins(worse)) * math.sqrt(stage.length)
        return margins - np.clip(reach - _TOLERANCE, 0, _MOST_CAUTION)

    def grown(self, servers: Ints, margins: Floats | None) -> Ints:
        """Add servers for whatever is missed, without the help of slopes."""
        problem, names = self.problem, list(self.problem.shared.counts)
        missed = (
            [None]
            if margins is None
            else [part_of(problem.targets[k]) for k in np.flatnonzero(margins < 0).tolist()]
        )
        added = np.zeros_like(servers)
        for part in missed:
            for each in [part] if part in problem.shared.alone else problem.shared.alone:
                able = [names.index(name) for name in problem.shared.serving(each or "")]
                if able := [group for group in able if servers[group] < problem.high[group]]:
                    load = problem.shared.alone[each or ""].offered_load() or 0.0
                    added[min(able, key=problem.costs.__getitem__)] += math.ceil(0.2 * math.sqrt(load))
        return np.asarray(np.minimum(servers + added, problem.high), np.int64)

    def descend(
        self, trials: Trials, servers: Ints, stage: _Stage, total: int | None = None
    ) -> tuple[Ints, Linearization]:
        for _ in range(_MOST_GROWTHS):
            if trials.margins(servers) is not None:
                break
            servers = self.grown(servers, None)
        scale = math.sqrt(servers.sum())
        radius, step = (max(1, round(reach * scale)) for reach in (stage.reach, _DIFFERENCE))
        for _ in range(stage.rounds):
            linear = Linearization(
                trials, servers, trials.slopes(servers, step), stage.strictness, self.friction
            )
            servers, before = linear.improved(servers, radius, total), servers
            if servers is before:
                break
        return servers, linear

    def calibrated(self, trials: Trials, servers: Ints, margins: Floats | None) -> Trials:
        """Shift the trials' margins so that they agree with a longer run's at one staffing."""
        if margins is not None and (seen := trials.margins(servers)) is not None:
            trials.offset += margins - seen
        return trials

    def candidate(self) -> tuple[Ints, Linearization]:
        """Return the best staffing by the search's own random numbers."""
        servers = self.start
        for stage in _ROUGH:
            servers, linear = self.descend(self.trials(stage), servers, stage)
        rough, margins = servers, self.cautious_margins(self.check(servers, _CALIBRATION), _CALIBRATION)
        # A whole server is worth many changes of mix, so the totals on both sides of the need are searched apart.
        trials = self.calibrated(self.trials(_BY_TOTAL), rough, margins)
        fewer = (
            int(rough.sum()) - 1 if margins is None else math.floor(rough.sum() + linear.shortfall(margins))
        )
        found = [self.descend(trials, rough, _BY_TOTAL, total) for total in (fewer, fewer + 1)]
        servers = min((each for each, _ in found), key=found[0][1].merit)
        servers, linear = self.descend(self.calibrated(self.trials(_FINE), rough, margins), servers, _FINE)
        return linear.polished(servers, _POLISHING_RUNS), linear

    def followed(self, lead: Lead) -> tuple[Ints, Linearization] | None:
        """Scale a similar system's answer to this one, and improve it by a few short runs.

        Return None if the scaled answer is overloaded or far from the targets.
        """
        problem, trials = self.problem, self.trials(_FOLLOWING)
        serves = np.array([[part in own for part in self.loads] for own in problem.shared.serves.values()])
        # Each group grows with the traffic that it can serve, and the total as the single pools' total does.
        mix = lead.servers * (serves @ list(self.loads.values()) + 1e-9) / (serves @ lead.loads + 1e-9)
        total = lead.servers.sum() + self.start.sum() - lead.pooled
        servers = np.clip(rounded(mix * total / max(mix.sum(), 1e-9)), problem.low, problem.high)
        trials.offset += lead.offset - self.aim
        if (margins := trials.margins(servers)) is None or margins.min() < _FAR:
            return None
        # A server's effect falls as the root of the system's size. Averaging old and new slopes halves their noise.
        scale = math.sqrt(max(servers.sum(), 1))
        own = trials.slopes(servers, max(1, round(_DIFFERENCE * scale)), central=False)
        slopes = (own + lead.slopes * math.sqrt(lead.servers.sum()) / scale) / 2
        linear = Linearization(trials, servers, slopes, _FOLLOWING.strictness, self.friction)
        for _ in range(_FOLLOWING.rounds):
            servers = min(servers, linear.stepped(servers, 1, self.friction, None), key=linear.merit)
        return linear.polished(servers, _FOLLOWING_RUNS), linear

    def moved(self, linear: Linearization, servers: Ints, runs: int) -> Ints:
        if self.aim and servers.sum() >= _SMALL:
            return linear.polished(servers, _FOLLOWING_RUNS)
        return linear.polished(linear.improved(servers, 1), runs)

    def repaired(self, linear: Linearization, servers: Ints, margins: Floats | None, attempt: int) -> Ints:
        """Choose what to check after a miss: another mix at first, then one more server, then many."""
        if margins is not None and attempt < _CHANGES_OF_MIX:
            moved = self.moved(linear, servers, _POLISHING_RUNS // 2)
            if moved is not servers:
                return moved
        if margins is not None and attempt < _REPAIRS - 3:
            moved = linear.resized(servers, int(servers.sum()) + 1)
            if moved.sum() > servers.sum():
                return moved
        return self.grown(servers, margins)

    def trimmed(self, linear: Linearization, servers: Ints, attempt: int) -> Ints:
        """Choose what to check after a pass: a staffing that saves enough to repay the check, or else this one."""
        costs = self.problem.costs
        enough = costs @ servers - max(_WORTH_TRIMMING * (costs @ servers), 0.5 if attempt else 0.0)
        if costs @ linear.stepped(servers, 1, 0.0, None) > enough:
            return servers
        moved = self.moved(linear, servers, _POLISHING_RUNS)
        return moved if costs @ moved <= enough else servers

    def best(self, lead: Lead | None) -> tuple[Ints, Solution, Linearization]:
        """Return the cheapest staffing that passed the check, that check, and the last linearization."""
        refuse_tight_bounds(self.trials(_BY_TOTAL), self.start, self.pools, _MOST_CAUTION)
        self.aim = _AIM_OF_A_FOLLOWER * math.sqrt(max(self.start.sum() - _SMALL, 1))
        if not (followed := lead and self.followed(lead)):
            self.aim = 0.0
        servers, linear = followed or self.candidate()
        held, costs = None, self.problem.costs
        for attempt in range(_REPAIRS + 1):
            checked = self.check(servers, _CHECK)
            margins = self.cautious_margins(checked)
            # Each attempt aims a little higher, as the check and the trials differ by more than a constant.
            aim = _AIM * (1 + attempt) + self.aim
            self.calibrated(linear.trials, servers, None if margins is None else margins - aim)
            if checked and margins is not None and margins.min() >= -1e-12:
                held, moved = (servers, checked), self.trimmed(linear, servers, attempt)
            else:
                moved = self.repaired(linear, servers, margins, attempt)
            dearer = held is not None and costs @ (moved - held[0]) > -0.5 * (held[0] is not servers) - 1e-9
            if attempt == _REPAIRS or dearer or (moved == servers).all():
                break
            servers = moved
        if held is None and followed:
            return self.best(None)
        if held is None:
            raise unmet(self.problem, servers, margins, checked.measures if checked else {})
        return *held, linear


def _nearest(leads: Sequence[Lead], loads: Floats) -> Lead | None:
    def distance(lead: Lead) -> float:
        return float(np.abs(lead.loads - loads).sum() / min(lead.loads.sum(), loads.sum()))

    return min((lead for lead in leads if distance(lead) <= _NEAR), key=distance, default=None)


def size_groups(
    model: Model,
    shared: SharedCounts,
    targets: Sequence[Target],
    settings: Settings,
    effort: float = 1.0,
    leads: Sequence[Lead] = (),
) -> GroupSizing:
    """Return the cheapest staffing found. Unless `settings` gives the customers, `effort` scales each run's length."""
    problem = StaffingProblem(model, shared, targets)
    if not shared.alone:
        return GroupSizing(problem.staffed(problem.low), NO_TRAFFIC, SinglePools({}, 0))
    with feedback.progress("Searching; millions of calls simulated") as advance:
        search = _Search(problem, settings, effort, advance)
        loads = np.array(list(search.loads.values()))
        servers, checked, linear = search.best(_nearest(leads, loads))
    method = {
        **checked.method,
        "name": f"best found by a search on {checked.method['name']}, checked on fresh random numbers",
        "seed": settings.seed,
        "solves": search.runs,
    }
    lead = Lead(loads, servers, int(search.start.sum()), linear.slopes, linear.trials.offset + search.aim)
    return GroupSizing(problem.staffed(servers), replace(checked, method=method), search.pools, lead)


def size_in_turn(
    systems: Iterable[tuple[Model, Sequence[Target]]], settings: Settings
) -> Iterator[GroupSizing]:
    """Yield the cheapest staffing found for each of a plan's intervals, which have the same groups.

    Each search starts from the answer for the most similar interval before it, if there is one.
    """
    leads: dict[object, list[Lead]] = {}
    for model, targets in systems:
        shared = shared_counts(model)
        assert shared is not None
        alike = leads.setdefault((*shared.alone, *targets), [])
        found = size_groups(model, shared, targets, settings, _EFFORT_IN_TURN, alike)
        if found.lead:
            alike.append(found.lead)
        yield found
