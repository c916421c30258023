"""Do what the page asks for. Each task runs in a worker process, in a folder of its own, and returns JSON."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from pathlib import Path
from typing import Any

import pandas as pd

from dimension import feedback
from dimension.commands.evaluate import EvaluateResult
from dimension.commands.results.base import Result
from dimension.commands.results.fit import FitResult
from dimension.commands.results.plan import PlanResult
from dimension.commands.results.roster import RosterResult
from dimension.errors import InputError, LimitError, brief, few
from dimension.examples import content
from dimension.models.scenario import is_target, parsed, unwrapped
from dimension.models.text import decode
from dimension.planning.today.given import read_on_duty
from dimension.readers.options import FIT_OPTIONS, INTERVAL_OPTIONS
from dimension.reporting import calendars, data, html, output
from dimension.reporting.document import Block, Bullets, Chart, Document
from dimension.reporting.files import write_all
from dimension.reporting.frame import document
from dimension.reporting.labels import heading_of, label_of, value_of
from dimension.sources import file_names
from dimension.web import columns, history, templating
from dimension.web.faults import fault
from dimension.web.forms import Form, FormField, forms, role_label
from dimension.web.invocation import Invocation, invocation_of, typed
from dimension.web.messages import in_labels
from dimension.web.shifts import suggested_shifts
from dimension.web.workspace import RESULTS, SCENARIO, RunRecord, Values, Workspace, link, now

Outcome = dict[str, Any]
_UNIT_SIZES = {"min": 60.0, "%": 0.01, "ms": 0.001, "MB": 8.0}
_HABITS = ("patience", "redial", "redial_time", "handle_time", "availability")
_SO_FAR = {"min_service_level": "level_so_far", "max_abandoned": "abandoned_so_far", "max_asa": "asa_so_far"}
_FOR_COMMAND_LINE = "Save it with --out"
_ROWS = re.compile(r"\b(in|for|at|From) rows? (\d+(?:, \d+)*)\b(?: \([^)]*\))?")


@dataclass(frozen=True)
class Order:
    """An order is a form, what was typed on its screen, and where to work."""

    form: Form
    values: Values
    workspace: Workspace
    fed: str | None = None
    narrow: bool = False

    def invocation(self) -> Invocation:
        """Return the call, with its files put in the current folder."""
        call = invocation_of(self.form, self.values, self.fed)
        for stored, name in call.files().items():
            link(self.workspace.file(stored), name)
        return call


def _reading(form: Form, values: Values) -> dict[str, str]:
    """Return the user's corrections to how a table is read."""
    return {name: text for name, text in typed(form, values).items() if form.fields[name].control != "file"}


def _for_today(order: Order) -> Order:
    """Ask for what a projection lacks. The calls so far are the export's own, unless others are given."""
    fields, texts, data = order.form.fields, typed(order.form, order.values), order.values.get("data", {})
    given = Counter(own.option for name, own in fields.items() if name in texts)
    if not (given["on_duty"] or given["roster"]):
        raise InputError("Fill in “Agents on duty”, or add them by interval or as a roster.", field="agents")
    if isinstance(read_on_duty(texts.get("agents", 0), "on_duty"), str):
        # The command would take it for a file's name.
        raise InputError(f"“Agents on duty” is {brief(texts['agents'])}: give a number.", field="agents")
    if given["so_far"] and "so_far" not in texts:
        needed = ["calls_so_far", *(name for target, name in _SO_FAR.items() if target in texts)]
        if name := next((name for name in needed if name not in texts), None):
            raise InputError(f"Fill in “{fields[name].label}” too.", field=name)
    if given["so_far"]:
        return order
    stored, options = data.get("table", ""), _reading(forms()["data"], order.values)
    is_log = "log" in data.get("tags", "").split()
    options.pop("rows", None)
    if is_log and options.keys() - {"interval"}:
        raise InputError("Fill in “Calls so far”, which a corrected log cannot give.", field="calls_so_far")
    if options and not is_log:
        files = {f"export-{k}-{Path(own).name}": own for k, own in enumerate(stored.splitlines(), 1)}
        for name, own in files.items():
            link(order.workspace.file(own), name)
        stored = order.workspace.add_file("so-far.csv", history.as_corrected(list(files), options))
    return replace(order, values={**order.values, "today": {**order.values["today"], "so_far": stored}})


def _with_times(note: str, order: Order) -> str:
    """Name rows by their times if an earlier step made the table, since the user has not seen that."""
    # A note on another table, such as the people, starts with its name.
    if not (order.fed and _ROWS.search(note)) or re.match(r"In the |--[a-z-]+: |\S+\.\w+\b", note):
        return note
    starts = pd.read_csv(order.workspace.file(order.fed), dtype=str)["start"].str[:16].str.replace("T", " ")

    def named(found: re.Match[str]) -> str:
        times = [starts.get(int(row) - 2, row) for row in found[2].split(", ")]
        return f"{found[1]} the interval{'s' if times[1:] else ''} of {', '.join(times)}"

    return _ROWS.sub(named, note)


def _reworded(page: Document, result: Result, order: Order) -> Document:
    labels, sought = order.form.labels(), order.values.get(order.form.name, {}).get("unknown", "")[4:]
    if isinstance(result, EvaluateResult) and (value := result.measures.get(sought)) is not None:
        said = f"{heading_of(result.model, sought)}: {value_of(result.model, sought, value)}. "
        if label_of(result.model, sought) not in page.headline:
            page = replace(page, headline=said + page.headline)

    def block(own: Block) -> Block:
        if isinstance(own, Bullets):
            return Bullets([in_labels(item, labels) for item in own.items])
        return in_labels(own, labels) if isinstance(own, str) else own

    def is_kept(own: Block) -> bool:
        return not (isinstance(own, str) and own.startswith(_FOR_COMMAND_LINE))

    sections = [
        replace(part, blocks=list(map(block, filter(is_kept, part.blocks)))) for part in page.sections
    ]
    notes = [in_labels(_with_times(note, order), labels) for note in page.warnings]
    return replace(page, warnings=notes, sections=sections)


def _in_unit(field: FormField, value: float, rounding: str | None = None, digits: int = 5) -> str:
    if isinstance(value, int):
        return str(value)
    figure = Context(digits, rounding).create_decimal(f"{value / _UNIT_SIZES.get(field.unit, 1.0):.12g}")
    return f"{figure.normalize():f}" + ("%" if field.unit == "%" and 0 < figure < 1 else "")


def _found(result: Result, field: FormField) -> str:
    """Return the unknown's value, rounded to the side on which the targets hold, since it may become an input."""
    if is_target(field.name):
        value, is_most = result.measures.get(field.name[4:]), field.name.startswith("min_")
    else:
        value, is_most = result.decision.get(field.name), result.decision.get("bound") == "largest"
    return "" if value is None else _in_unit(field, value, ROUND_FLOOR if is_most else ROUND_CEILING)


def calculate(order: Order) -> Outcome:
    """Answer the calculator with the main chart and the first two tables, and keep nothing."""
    result = order.invocation().result()
    page = document(result.charted(), full=False)
    tables = [part for part in page.sections if not any(isinstance(own, Chart) for own in part.blocks)]
    page = _reworded(replace(page, sections=[part for part in tables if not part.folded][:2]), result, order)
    unknown = order.form.fields.get(order.values.get(order.form.name, {}).get("unknown", ""))
    return {
        "html": html.content(page, narrow=order.narrow),
        "headline": page.headline,
        "found": _found(result, unknown) if unknown else "",
    }


def read(order: Order) -> Outcome:
    form, options = order.form, _reading(order.form, order.values)
    given = order.invocation().keywords()["log"]
    files = [given] if isinstance(given, str) else given
    kind = options.pop("rows", "")
    found = columns.preview(
        files, {k: v for k, v in options.items() if k in INTERVAL_OPTIONS | FIT_OPTIONS}, kind
    )
    readable = FIT_OPTIONS if found.is_log else INTERVAL_OPTIONS
    roles = {
        name.removesuffix("_column"): own.label
        for name, own in form.fields.items()
        if own.control == "column" and name in readable and own.when in ("", *found.tags)
    }
    picture = templating.render(
        "columns.html",
        preview=found,
        roles=roles,
        role_label=role_label,
        reworded=lambda text: in_labels(text, form.labels()),
    )
    refusal = {"error": fault(found.error, form, order.values)} if found.error else {}
    is_history = form.name == "data" and {"calls", "history"} <= set(found.tags)
    return {
        "html": picture,
        "tags": found.tags,
        **refusal,
        **(history.outlook(files, options) if is_history else {}),
    }


def _written(result: Result, page: Document) -> dict[Path, bytes]:
    folder, name = Path(RESULTS), result.command
    files = {folder / f"{name}.json": output.encoded(result, ".json")}
    if result.table is not None:
        files[folder / f"{name}.csv"] = output.encoded(result, ".csv")
    if isinstance(result, FitResult):
        files[folder / "fitted.toml"] = output.encoded(result, ".toml")
    if isinstance(result, RosterResult) and calendars.has_dates(result):
        files[folder / "calendars.zip"] = calendars.as_zip(result)
    try:
        files |= output.rendered(result, page, folder / f"{name}.xlsx")
    except LimitError:
        page = replace(
            page, warnings=[*page.warnings, "The rows do not fit in a workbook: download them as CSV."]
        )
    return files | output.rendered(result, page, folder / f"{name}.html")


def _for_next_steps(result: Result, order: Order) -> Outcome:
    outcome: Outcome = {}
    if result.command in ("fit", "forecast"):
        name = "forecast.csv" if result.command == "forecast" else "calls-from-log.csv"
        outcome["fed"] = order.workspace.add_file(name, output.encoded(result, ".csv"))
    if isinstance(result, FitResult):
        outcome["log"] = few(file_names(result.sources), 2)
        fields, fitted = forms()["habits"].fields, _habits_in(result)
        outcome["habits"] = {name: _in_unit(fields[name], own, digits=3) for name, own in fitted.items()}
        # Only a log's own table has the reconnects taken out.
        if order.form.name == "data" and (reconnect := result.measures.reconnect):
            outcome["habits"]["reconnect"] = _in_unit(fields["reconnect"], reconnect, digits=3)
    if isinstance(result, PlanResult):
        outcome["shifts"] = suggested_shifts(result.plan)
    return outcome


def _habits_in(result: FitResult) -> dict[str, float]:
    """Return the habits that the log can tell. A chance of a redial means nothing without its pause."""
    known = {name: value for name in _HABITS if (value := result.measures[name]) is not None}
    return {name: value for name, value in known.items() if name != "redial" or "redial_time" in known}


def run(order: Order) -> Outcome:
    """Write a whole run into the current folder."""
    call = (_for_today(order) if order.form.name == "today" else order).invocation()
    result = call.result()
    page = _reworded(document(result.finished(), full=True), result, order)
    with feedback.progress("Writing the report"):
        Path(RESULTS).mkdir()
        write_all({Path(SCENARIO): call.scenario.encode(errors="replace"), **_written(result, page)})
    # A table that an earlier step made goes by the name of the export behind it.
    export = order.values.get("data", {}).get("table", "").splitlines()
    tables = [
        Path(own).name for stored in call.files() for own in (export if stored == order.fed else [stored])
    ]
    queue = order.values.get("data", {}).get("queue") if order.fed else call.keywords().get("queue")
    only = f", only {brief(queue)}" if queue else ""
    RunRecord(
        name=f"{page.title} ({few(dict.fromkeys(tables), 2)}{only})" if tables else page.title,
        made=now(),
        command=call.command,
        command_line=call.command_line(),
        headline=page.headline,
        figures={own.label: own.value for own in page.figures},
        screen=order.form.screen,
        values=order.values,
        as_scenario=call.as_values(),
    ).write(Path())
    return {"keep": call.command, **(_for_next_steps(result, order) if order.form.screen == "/plan" else {})}


def open_scenario(order: Order) -> Outcome:
    """Return the text of an added scenario. A stored result gives the scenario that it answered."""
    path = order.workspace.file(order.fed or "")
    text = decode(path.read_bytes(), path.name.removesuffix(".txt"))[0]
    try:
        stored = parsed(text, Path())
    except InputError:
        # The editor is the place to correct it.
        return {"scenario": text}
    return {"scenario": data.as_toml(unwrapped(stored)) if "command" in stored else text}


def _example(name: str, workspace: Workspace, **more: Mapping[str, str]) -> Order:
    form = forms()[name]
    values = {
        own.name: {key: f.example for key, f in own.fields.items() if f.example} for own in forms().values()
    }
    values[name] |= {"unknown": "servers"}
    return Order(form, {key: own | dict(more.get(key, {})) for key, own in values.items()}, workspace)


def warm_up(workspace: Workspace) -> None:
    """Load what the first page needs, which on the first start means compiling it."""
    calculate(_example("call-center", workspace))


def compile_kernels(order: Order) -> Outcome:
    """Go through the other kinds of work once. numba stores what it compiles, and every worker then finds it."""
    import dimension

    calculate(_example("cell", order.workspace))
    for name in ("day", "history"):
        Path(f"{name}.csv").write_text(content(name), encoding="utf-8")
    scenario = parsed(content("call-center"), Path())
    dimension.plan("day.csv", scenario)
    dimension.forecast("history.csv")
    dimension.simulate(scenario, servers=43, customers=2000)
    return {}


TASKS: dict[str, Callable[[Order], Outcome]] = {
    task.__name__: task for task in (calculate, read, run, open_scenario, compile_kernels)
}
