"""`size --open` finds the headcount for one volume of calls, from the plan of a week."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from dimension.advice import advising
from dimension.commands.options import keywords_of
from dimension.commands.results.parts import Inputs, Staffing
from dimension.commands.results.plan import PlanResult
from dimension.commands.results.records import Named
from dimension.commands.results.size import ClassicalChoice, SizeEvidence, SizeResult
from dimension.errors import InputError
from dimension.models import units
from dimension.models.scenario import Scenario

_TRAFFIC = ("arrival_rate", "erlangs", "load")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SizeWeekResult(SizeResult):
    """`size` returns this with `open`. The servers are those at the peak, and `rows` has the week's intervals."""

    command: ClassVar = "size"

    week: PlanResult

    def _explored(self, *, vary: bool) -> Self:
        return replace(self, week=self.week.finished())

    def assumptions(self) -> tuple[str, ...]:
        return self.week.assumptions()


def size_week(
    asked: Scenario, section: Mapping[str, object], written_calls: object, verify: bool
) -> SizeWeekResult:
    """`section` is the scenario's [size] table. `written_calls` are the calls given beside a built model."""
    import numpy as np
    import pandas as pd

    from dimension.commands.plan import plan_table
    from dimension.planning.inputs.volumes import spread
    from dimension.planning.options import read_options
    from dimension.readers.intervals.table import Intervals

    if "for" in section:
        raise InputError(
            "--for finds a value for one interval: leave out --open and --paid-hours.", field="solve_for"
        )
    if "erlangs" not in asked.model_class.fields():
        raise InputError(
            f"the {asked.model_class.name} model has no one volume to spread: leave out --open and --paid-hours.",
            field="open",
        )
    given = asked.built.to_mapping() | {"arrival_rate": written_calls} if asked.built else asked.fields
    calls = given.get("arrival_rate")
    if not isinstance(calls, str) or (volume := units.volume_in(calls)) is None or "load" in given:
        raise InputError(
            "a headcount needs calls with their period: give --calls 27355/month or 1200/day.",
            field="arrival_rate",
        )
    fields = {name: value for name, value in given.items() if name not in (*_TRAFFIC, "model", "servers")}
    sections = {**asked.sections, "plan": {**section, "verify": verify}}
    scenario = replace(asked, built=None, fields=fields, sections=sections, model_chosen=True)
    options = read_options(scenario, 1, None)
    if options.open is None:
        raise InputError(
            'a headcount needs the opening hours: give --open "Mon-Fri 08:00-20:00", or "24/7".', field="open"
        )
    count = units.number(volume[0], "arrival_rate")
    length = units.number(volume[1], "arrival_rate", zero=False)
    table = Intervals(
        table=pd.DataFrame({"calls": [count]}),
        row_numbers=np.ones(1, np.int64),
        calls=np.array([count]),
        length=np.array([length]),
        fresh=True,
    )
    with advising(None, keywords_of("size")) as reworded:
        week = plan_table(table, spread(table, options.open, options), scenario, options, None)
        notes = reworded(note.replace("--refine", "`dimension plan` with --refine") for note in week.notes)
    written = {name: value for name, value in options.written.items() if name != "verify"}
    inputs = {name: value for name, value in week.inputs.items() if name != "plan"}
    peak = {
        "servers": week.decision.peak_servers,
        "scheduled": week.decision.peak_scheduled,
        "scheduled_fractional": float(week.plan.rows["scheduled_fractional"].max()),
    }
    baselines = {
        name: ClassicalChoice(label=entry.label, servers=entry.get("peak_servers"))
        for name, entry in week.baselines.items()
    }
    unused = ["--servers is not used, as the headcount is what is asked for."] if "servers" in given else []
    return SizeWeekResult(
        inputs=Inputs.of(inputs, {"arrival_rate": calls, "size": written}),
        decision=Staffing.of({"fte": week.decision.fte}, peak),
        measures=week.measures,
        baselines=Named.of(baselines),
        method=week.method,
        evidence=SizeEvidence.of({key: part for key, part in week.evidence.items() if key != "reading"}),
        intervals=week.intervals,  # type: ignore[arg-type]
        notes=(*notes, *unused),
        table=week.interval_rows,
        model=week.model,
        targets=week.targets,
        sources=week.sources,
        solver=week.question.solver,
        effort=1.0,
        week=week,
    )
