"""How the measures change with one or two fields."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from dimension.errors import InputError, LimitError, NoAnswerError, brief, refuse_unknown, unknown
from dimension.models import matrices, units
from dimension.models.base import Model
from dimension.models.fields import overlaid, plain
from dimension.models.scenario import Scenario
from dimension.objectives.targets import Target, all_hold
from dimension.search import ranges
from dimension.search.answer import Answer
from dimension.search.evaluate import predicted, staffing
from dimension.search.parallel import map_in_order
from dimension.search.question import Question, ask
from dimension.search.sizing import Sizer
from dimension.solvers.base import Solution, Solver

KEYS = ("over", "cases", "measures", "distribution", "compare")


@dataclass(frozen=True)
class _Work:
    solver: Solver[Any]
    targets: Sequence[Target]
    shown: Sequence[str]
    sizing: bool
    marginal: str | None

    def __call__(self, model: Model) -> tuple[list[dict[str, Any]], Solution | Exception]:
        """The rows of one point, and its solution or why it has none."""
        try:
            model, solution, row = self._solved(model)
            rows = self._marginal(model) if self.marginal else [row]
        except (NoAnswerError, LimitError) as error:
            return [{}], error
        return rows, Solution({}, solution.method, solution.warnings)

    def _solved(self, model: Model) -> tuple[Model, Solution, dict[str, Any]]:
        baselines = self.solver.baselines(model)
        if self.sizing:
            sizer = Sizer(model, self.solver, self.targets)
            model, solution = sizer.fewest()
            row = staffing(model)
            for name, baseline in baselines.items():
                chosen = sizer.classical(baseline)
                row[f"{name}_servers"] = chosen and staffing(chosen)["servers"]
            solution = replace(solution, warnings=(*solution.warnings, *sizer.warnings))
            return model, solution, row | dict(solution.measures)
        solution = self.solver.solve(model)
        row = {**solution.chosen, **solution.measures}
        for name, baseline in baselines.items():
            said = predicted(baseline, model)
            row |= {f"{name}_{measure}": said[measure] for measure in self.shown if measure in said}
        for name, found in self.solver.approximations(model, solution).items():
            row |= {f"{name}_{key}": value for key, value in found.items() if isinstance(value, float)}
        if self.targets:
            row["meets_targets"] = all_hold(self.targets, solution.measures)
        return model, solution, row

    def _marginal(self, model: Model) -> list[dict[str, Any]]:
        from pandas import DataFrame

        joint = DataFrame(dict(self.solver.distribution(model)))
        if self.marginal not in joint.columns[:-1]:
            raise unknown("distribution", self.marginal, joint.columns[:-1])
        chances = joint.groupby(self.marginal)["probability"].sum()
        return [{str(self.marginal): value, "probability": chance} for value, chance in chances.items()]


def _cases(given: Any) -> dict[str, dict[str, Any]]:
    cases = {}
    for position, case in enumerate(matrices.items(given, "cases", "a list of tables"), start=1):
        if not isinstance(case, Mapping):
            raise InputError(f"cases entry {position} is {brief(case)}: give a table of a label and fields.")
        label = str(case.get("label", f"case {position}"))
        if label in cases:
            raise InputError(f"cases has the label {brief(label)} twice: give each its own.")
        cases[label] = {key: value for key, value in case.items() if key != "label"}
    return cases


def _shown(given: Any, question: Question, first: Model) -> list[str]:
    """The columns to show: measures, or figures of an approximation such as heavy_load_distance."""
    known = list(first.measure_names())
    if given is None:
        return list(dict.fromkeys(target.measure for target in question.targets)) or known[:1]
    names = [str(name) for name in matrices.items([given] if isinstance(given, str) else given, "measures")]
    if not set(names) <= set(known) and staffing(first):
        known += _Work(question.solver, (), (), False, None)(first)[0][0]
    refuse_unknown("measure", dict.fromkeys(names), dict.fromkeys(known))
    return list(dict.fromkeys(names))


def _compared(given: Any, shown: Sequence[str], points: int) -> dict[str, Any]:
    """Figures from elsewhere, such as a paper's table, to show beside one measure."""
    if not isinstance(given, Mapping):
        raise InputError(f"compare is {brief(given)}: give a table of label, measure and values.")
    refuse_unknown("key of compare", given, ("label", "measure", "values"))
    if (measure := given.get("measure", shown[0])) not in shown:
        raise unknown("measure of compare", measure, shown)
    values = matrices.items(given.get("values"), "compare.values")
    if len(values) != points:
        raise InputError(
            f"compare.values has {len(values)} entries: give one for each of the {points} points."
        )
    return {
        "label": str(given.get("label", "Given")),
        "measure": measure,
        "values": [
            value if value == "" else units.number(value, "compare.values", signed=True) for value in values
        ],
    }


def _over(section: Mapping[str, Any], cases: int) -> Mapping[str, Any]:
    over = section.get("over", {})
    if not isinstance(over, Mapping) or not 1 <= len(over) + bool(cases) <= 2:
        raise InputError(
            "a sweep varies one or two fields: give --over servers=10..50, or over = { servers = [10, 20] } in [sweep]."
        )
    return {str(path).replace("-", "_"): given for path, given in over.items()}


def sweep(scenario: Scenario, *, workers: int | None = None, scheduler: str | None = None) -> Answer:
    from pandas import DataFrame

    section = scenario.section("sweep", KEYS)
    cases = _cases(section["cases"]) if "cases" in section else {}
    over = _over(section, len(cases))
    stand_ins = {path: ranges.first_of(given, path) for path, given in over.items() if "." not in path}
    refuse_unknown("field to sweep", stand_ins, scenario.model_class.fields())
    question = ask(scenario, scenario.model(**next(iter(cases.values()), {}) | stand_ins))
    model, clock = question.model, scenario.clock(question.model)
    axes = {path: ranges.values_of(given, model.kind_at(path), path, clock) for path, given in over.items()}
    variants = {label: _variant(scenario, model, stand_ins, changes) for label, changes in cases.items()}
    if (count := math.prod(map(len, axes.values())) * max(len(cases), 1)) > ranges.MAX_POINTS:
        raise LimitError(
            f"the sweep has {count:,} points, past the limit of {ranges.MAX_POINTS:,}: give fewer."
        )
    points: list[dict[str, Any]] = [
        dict(zip(axes, values, strict=True)) for values in product(*axes.values())
    ]
    models = [variant.at(point) for point in points for variant in variants.values() or [model]]
    points = [point | {"case": label} for point in points for label in cases] or points

    shown = _shown(section.get("measures"), question, models[0])
    sizing = bool(question.targets) and "servers" in model.fields() and not staffing(models[0])
    marginal = section.get("distribution") and str(section["distribution"])
    echo: dict[str, Any] = {"over": axes, "measures": shown, "distribution": marginal or None}
    if cases:
        echo["cases"] = [_case_echo(label, variants[label], changes) for label, changes in cases.items()]
    if "compare" in section:
        echo["compare"] = compare = _compared(section["compare"], shown, len(points))
        points = [
            point | {"compared": None if value == "" else value}
            for point, value in zip(points, compare["values"], strict=True)
        ]
    work = _Work(question.solver, question.targets, shown, sizing, marginal)
    results = map_in_order(work, models, workers=workers, scheduler=scheduler, label="Sweeping")
    rows = [point | row for point, (found, _) in zip(points, results, strict=True) for row in found]
    solution = _summary([outcome for _, outcome in results])
    inputs = question.inputs(sweep=plain(echo))
    # What only the first case sets must not reach the others when these inputs are run again.
    private = {key for case in echo.get("cases", ()) for key in model.fields() if key not in case}
    return question.answer(
        "sweep",
        model,
        solution,
        inputs={key: value for key, value in inputs.items() if key not in private},
        decision={"points": len(points), "sized": sizing},
        measures={},
        rows=DataFrame(rows),
    )


def _variant(
    scenario: Scenario, model: Model, stand_ins: Mapping[str, Any], changes: Mapping[str, Any]
) -> Model:
    if scenario.built is not None:
        return model.replace(**changes)
    kind = scenario.model_class
    return kind.from_mapping(overlaid(kind, overlaid(kind, stand_ins, scenario.fields), changes))


def _case_echo(label: str, variant: Model, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The whole variant, since a changed law may also change the mean that the echoed scenario states."""
    return {"label": label} | {key: value for key, value in variant.to_mapping().items() if key != "model"}


def _summary(outcomes: Sequence[Solution | Exception]) -> Solution:
    """The methods and the worst error of many solves, with a warning for those that failed."""
    solved = [outcome for outcome in outcomes if isinstance(outcome, Solution)]
    failed = [outcome for outcome in outcomes if isinstance(outcome, Exception)]
    if not solved:
        raise failed[0]
    warnings = [warning for solution in solved for warning in solution.warnings]
    for kind, fate in ((NoAnswerError, "have no answer"), (LimitError, "lie past a limit")):
        if errors := [error for error in failed if isinstance(error, kind)]:
            warnings.append(
                f"{len(errors)} of {len(outcomes)} points {fate} and are left blank. The first: {errors[0]}"
            )
    return Solution(
        {}, merged_methods([solution.method for solution in solved]), tuple(dict.fromkeys(warnings))[-10:]
    )


def merged_methods(methods: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """One description of many solves: their names, and the largest error and size."""
    merged: dict[str, Any] = {"name": ", ".join(dict.fromkeys(method["name"] for method in methods))}
    for key in ("estimated_error", "threshold_error", "states", "seed"):
        if values := [method[key] for method in methods if method.get(key) is not None]:
            merged[key] = max(values)
    return merged
