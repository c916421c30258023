"""An Optuna study holds each solved point in full, so that a search can be resumed or shared."""

import json
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.exceptions import UpdateFinishedTrialError
from optuna.storages import BaseStorage, RDBStorage
from optuna.trial import Trial, TrialState

from dimension import feedback
from dimension.errors import InputError, brief
from dimension.quiet import ignoring_warnings, quiet_logger
from dimension.search.optimize import storage as stores
from dimension.search.optimize.problem import Outcome, Problem
from dimension.search.optimize.space import Point, SearchVariable
from dimension.solvers.base import Solution

DEFAULT_NAME = "dimension"
_SECONDS_BETWEEN_READS = 0.1
_SOLUTION_PARTS = ("measures", "method", "warnings", "intervals", "chosen")


class Study:
    """With no `store` it lives in memory. One in a database is `shared`: other machines may add to it."""

    def __init__(self, problem: Problem, store: BaseStorage | None = None, name: str = DEFAULT_NAME):
        self.problem, self.shared = problem, isinstance(store, RDBStorage)
        goals = [objective.goal for objective in problem.objectives]
        self.optuna = optuna.create_study(
            storage=store, study_name=name, directions=goals, load_if_exists=True
        )
        self.outcomes: dict[Point, Outcome] = {}
        self.sampled: list[Point] = []
        """The point of each finished trial that a sampler proposed."""
        self._read: set[int] = set()
        self._due = 0.0

    @property
    def distributions(self) -> dict[str, BaseDistribution]:
        return {variable.name: _distribution(variable) for variable in self.problem.variables}

    def keep_real_ranges(self) -> None:
        """Go on with real numbers for a whole parameter, if the study was begun so by an earlier release."""
        begun = self.optuna.user_attrs.get("question")
        over = begun.get("over", {}) if isinstance(begun, dict) else {}

        def as_begun(variable: SearchVariable) -> SearchVariable:
            match over.get(variable.name):
                case [float(low), float(high)] if variable.kind == "count" and (low, high) == (
                    variable.at(0),
                    variable.at(1),
                ):
                    return SearchVariable(variable.name, "number", low, high, (low,) if low == high else ())
            return variable

        self.problem = replace(self.problem, variables=tuple(map(as_begun, self.problem.variables)))

    def claim(self, question: Mapping[str, object], where: str, remedy: str) -> None:
        """Tie a new study to this question, and refuse one that was begun on another."""
        asked = json.loads(json.dumps(question))
        begun = self.optuna.user_attrs.get("question")
        if begun is None and not self.optuna.get_trials(deepcopy=False):
            self.optuna.set_user_attr("question", asked)
        elif not isinstance(begun, dict):
            raise InputError(f"{where} was made by another program: {remedy}.", field="study")
        elif changed := [key for key in {**begun, **asked} if begun.get(key) != asked.get(key)]:
            raise InputError(
                f"{where} was begun under a different scenario ({', '.join(changed)} changed): "
                f"restore the scenario, or {remedy}.",
                field="study",
            )

    def refresh(self) -> None:
        with stores.guarded():
            trials = self.optuna.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
        for trial in trials:
            if trial.number not in self._read and "outcome" in trial.user_attrs:
                self._read.add(trial.number)
                outcome = _restored(trial.user_attrs["outcome"])
                self.outcomes.setdefault(outcome.point, outcome)
                if trial.user_attrs["outcome"]["sampled"]:
                    self.sampled.append(outcome.point)
        self._due = time.monotonic() + _SECONDS_BETWEEN_READS

    def unfinished(self) -> list[Trial]:
        """Return the trials begun and never told: a killed run's, or those that another is solving now."""
        with stores.guarded():
            begun = self.optuna.get_trials(deepcopy=False, states=[TrialState.RUNNING])
            # A database refuses a second value for a parameter, which another machine may be about to set.
            return [
                Trial(self.optuna, trial._trial_id)
                for trial in begun
                if not self.shared or len(trial.params) == len(self.distributions)
            ]

    def find(self, point: Point) -> Outcome | None:
        if point not in self.outcomes and time.monotonic() > self._due:
            self.refresh()
        return self.outcomes.get(point)

    def add(self, outcome: Outcome) -> None:
        """Record a point that no sampler proposed."""
        trial = optuna.create_trial(
            params=self.problem.named(outcome.point),
            distributions=self.distributions,
            values=self._values(outcome),
            user_attrs={"outcome": _stored(outcome, sampled=False)},
            constraints={"miss": outcome.violation},
        )
        with stores.guarded():
            self.optuna.add_trial(trial)

    def tell(self, trial: Trial, outcome: Outcome) -> None:
        """Record a sampler's trial, unless another process has finished it meanwhile."""
        with stores.guarded(), suppress(UpdateFinishedTrialError), ignoring_warnings():
            trial.set_user_attr("outcome", _stored(outcome, sampled=True))
            trial.set_constraint("miss", outcome.violation)
            self.optuna.tell(trial, self._values(outcome), skip_if_finished=True)

    def _values(self, outcome: Outcome) -> list[float]:
        return list(outcome.values) or [goal.sign * float("inf") for goal in self.problem.objectives]


def _distribution(variable: SearchVariable) -> BaseDistribution:
    if variable.continuous:
        return FloatDistribution(variable.low, variable.high, log=variable.log)
    if variable.listed:
        return CategoricalDistribution(variable.choices)
    return IntDistribution(int(variable.at(0)), int(variable.at(1)))


def _stored(outcome: Outcome, *, sampled: bool) -> object:
    solution = {part: getattr(outcome.solution, part) for part in _SOLUTION_PARTS}
    record = {**vars(outcome), "solution": solution, "sampled": sampled}
    record["miss"] = record.pop("violation")  # its name in stored studies
    # A solver may hand back numpy's numbers or any kind of mapping.
    return json.loads(json.dumps(record, default=lambda x: x.tolist() if hasattr(x, "tolist") else dict(x)))


def _restored(record: Mapping[str, Any]) -> Outcome:
    parts = dict(record["solution"])
    parts["warnings"] = tuple(parts["warnings"])
    parts["intervals"] = {name: tuple(ends) for name, ends in parts["intervals"].items()}
    point, values = tuple(record["point"]), tuple(record["values"])
    return Outcome(point, values, record["miss"], Solution(**parts), record["fault"], record["reason"])


def quiet_optuna() -> AbstractContextManager[None]:
    return quiet_logger("optuna", optuna.logging.ERROR)


@contextmanager
def kept_study(
    problem: Problem, question: Mapping[str, object], study: object, storage: object
) -> Iterator[Study]:
    """`study` is a file; with `storage` it is the study's name in that database."""
    if not isinstance(study, str | os.PathLike | None) or study == "":
        raise InputError(f"study is {brief(study)}: give a file's path.", field="study")
    if "://" in str(study):
        raise InputError("study is a URL: give it as --storage; --study is a file or a name.", field="study")
    with quiet_optuna():
        if storage is None:
            name, where, other = DEFAULT_NAME, f"the study {study}", "file"
            store = stores.journal(Path(str(study)))
        else:
            name = str(study or DEFAULT_NAME)
            store, where, other = stores.database(storage), f"the study {brief(name)} in the database", "name"
        with stores.guarded():
            kept = Study(problem, store, name)
            kept.keep_real_ranges()
            kept.claim({**question, "over": kept.problem.over()}, where, f"give a new {other} in --study")
        kept.refresh()
        if kept.outcomes:
            feedback.notice(f"Resuming {where}, which holds {len(kept.outcomes):,} solved choices.")
        try:
            yield kept
        except (KeyboardInterrupt, feedback.Cancelled):
            feedback.notice(f"Every finished trial is kept in {where}: run the same command to resume.")
            raise
