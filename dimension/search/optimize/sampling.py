"""Run the trials that Optuna's samplers propose."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import chain
from typing import cast

import numpy as np
from optuna.exceptions import UpdateFinishedTrialError
from optuna.samplers import BaseSampler, NSGAIISampler, RandomSampler, TPESampler
from optuna.trial import Trial

from dimension.search.optimize import storage
from dimension.search.optimize.cache import SolveCache
from dimension.search.optimize.space import Point, SearchVariable, Value
from dimension.search.optimize.study import Study, quiet_optuna

# TPE's cost for a trial grows with the trials before it, and fastest with several objectives.
_MOST_TPE_FRONT_TRIALS = 400


def sample(cache: SolveCache, trials: int, seed: int, *, at_random: bool = False) -> None:
    """Run trials until the study holds `trials` finished ones, from this run or any other."""
    with quiet_optuna():
        study = cache.study or Study(cache.problem)
        sampler = RandomSampler if at_random else _learning_sampler(cache, trials, study.shared)
        _run_round(cache, study, study.unfinished(), sampler, seed)
        while (left := trials - len(study.sampled)) > 0:
            new = (study.optuna.ask() for _ in range(min(left, cache.workers)))
            _run_round(cache, study, new, sampler, seed)
    cache.many(study.sampled)


def _learning_sampler(cache: SolveCache, trials: int, shared: bool) -> Callable[..., BaseSampler]:
    problem = cache.problem
    if len(problem.objectives) > 1 and trials > _MOST_TPE_FRONT_TRIALS:
        return NSGAIISampler
    startup = min(max(10, 4 * len(problem.variables), trials // 5), max(trials // 2, 1))
    parallel = shared or cache.workers > 1
    return lambda seed: TPESampler(seed=seed, n_startup_trials=startup, constant_liar=parallel)


def _run_round(
    cache: SolveCache, study: Study, trials: Iterable[Trial], sampler: Callable[..., BaseSampler], seed: int
) -> None:
    """A trial that is cut off stays unfinished in the study, for the next run to take up."""
    waiting: dict[Point, list[Trial]] = {}
    with storage.guarded():
        for trial in trials:
            # Seed by the trial's number, so that a resumed run or a second machine repeats no trial.
            own_seed = np.random.SeedSequence([seed, trial.number]).generate_state(1)[0]
            study.optuna.sampler = sampler(seed=int(own_seed))
            with suppress(UpdateFinishedTrialError):
                point = tuple(_suggested(trial, variable) for variable in cache.problem.variables)
                waiting.setdefault(point, []).append(trial)
    # First each new point as it finishes, then those that were already known.
    for outcome in chain(cache.solve(list(waiting)), map(cache.one, list(waiting))):
        for trial in waiting.pop(outcome.point, ()):
            study.tell(trial, outcome)
    study.refresh()


def _suggested(trial: Trial, variable: SearchVariable) -> Value:
    if variable.continuous:
        return trial.suggest_float(variable.name, variable.low, variable.high, log=variable.log)
    if variable.listed:
        return cast(Value, trial.suggest_categorical(variable.name, variable.choices))
    return trial.suggest_int(variable.name, int(variable.at(0)), int(variable.at(1)))
