"""Trials proposed by Optuna's samplers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from optuna.samplers import BaseSampler, NSGAIISampler, RandomSampler, TPESampler
from optuna.trial import Trial, TrialState

from dimension.search.optimize import storage
from dimension.search.optimize.ledger import Ledger
from dimension.search.optimize.space import Point, Variable
from dimension.search.optimize.study import Study, quiet_optuna

# TPE's cost for a trial grows with the trials before it, and fastest with several objectives.
_MOST_TPE_FRONT_TRIALS = 400


def sample(ledger: Ledger, trials: int, seed: int, *, at_random: bool = False) -> None:
    """Run trials until the study holds `trials` finished ones, from this run or any other."""
    with quiet_optuna():
        study = ledger.study or Study(ledger.problem)
        sampler = RandomSampler if at_random else _learning_sampler(ledger, trials, study.shared)
        while (left := trials - len(study.sampled)) > 0:
            _run_round(ledger, study, min(left, ledger.workers), sampler, seed)
            study.refresh()
    ledger.many(study.sampled)


def _learning_sampler(ledger: Ledger, trials: int, shared: bool) -> Callable[..., BaseSampler]:
    problem = ledger.problem
    if len(problem.objectives) > 1 and trials > _MOST_TPE_FRONT_TRIALS:
        return NSGAIISampler
    startup = min(max(10, 4 * len(problem.variables), trials // 5), max(trials // 2, 1))
    in_company = shared or ledger.workers > 1
    return lambda seed: TPESampler(seed=seed, n_startup_trials=startup, constant_liar=in_company)


def _run_round(
    ledger: Ledger, study: Study, size: int, sampler: Callable[..., BaseSampler], seed: int
) -> None:
    waiting: dict[Point, list[Trial]] = {}
    try:
        with storage.guarded():
            for _ in range(size):
                trial = study.optuna.ask()
                # Seeded by the trial's number, a resumed run or a second machine never replays the first.
                own_seed = np.random.SeedSequence([seed, trial.number]).generate_state(1)[0]
                study.optuna.sampler = sampler(seed=int(own_seed))
                point = tuple(_suggested(trial, variable) for variable in ledger.problem.variables)
                waiting.setdefault(point, []).append(trial)
        for outcome in ledger.solve(list(waiting)):
            for trial in waiting.pop(outcome.point):
                study.tell(trial, outcome)
        for point in list(waiting):
            for trial in waiting.pop(point):
                study.tell(trial, ledger.seen[point])
    except KeyboardInterrupt:
        for trials in waiting.values():
            for trial in trials:
                study.optuna.tell(trial, state=TrialState.FAIL)
        raise


def _suggested(trial: Trial, variable: Variable) -> Any:
    if variable.continuous:
        return trial.suggest_float(variable.name, variable.low, variable.high, log=variable.log)
    if variable.listed:
        return trial.suggest_categorical(variable.name, variable.choices)
    return trial.suggest_int(variable.name, int(variable.at(0)), int(variable.at(1)))
