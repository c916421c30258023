"""A command's page, with the parts that every report shares."""

from dataclasses import replace
from importlib import import_module
from typing import Any

from dimension.reporting.document import Block, Bullets, Code, Document, Section
from dimension.reporting.words import counted, figure, listed, sentence, show
from dimension.search.answer import Answer
from dimension.version import __version__

_LONGEST_INPUTS = 20_000


def _page(name: str) -> Any:
    return import_module(f"dimension.reporting.pages.{name}")


def method_words(answer: Answer) -> str:
    method = answer.method
    parts = [str(method.get("name", ""))]
    if method.get("states"):
        parts.append(counted(method["states"], "state"))
    if method.get("solves"):
        parts.append(counted(method["solves"], "solve"))
    if method.get("seed") is not None:
        parts.append(f"seed {method['seed']}")
    if error := method.get("estimated_error"):
        parts.append(
            f"estimated relative error {error:.0e}"
            if error < 1e-4
            else f"estimated error {figure(100 * error, 2)}%"
        )
    return sentence("; ".join(filter(None, parts))) + "."


def _assumptions(answer: Answer) -> list[Section]:
    if answer.model is None:
        return []
    laws = [
        f"{name.removesuffix('_law')} ({law.name})"
        for name, law in answer.model.laws().items()
        if not law.is_exponential
    ]
    times = "Times are exponential: their standard deviation equals their mean."
    if laws:
        times = f"Times are exponential, except for {listed(laws)}."
    return [
        Section(
            "Assumptions",
            [Bullets([*answer.model.assumptions, times, *answer.for_report.get("assumptions", ())])],
        )
    ]


def _method(answer: Answer) -> Section:
    told = ("name", "states", "solves", "seed", "estimated_error")
    more = [
        f"{sentence(key.replace('_', ' '))}: {show(value)}"
        for key, value in answer.method.items()
        if key not in told and isinstance(value, str | int | float)
    ]
    return Section("Method and error", [method_words(answer), *([Bullets(more)] if more else [])])


def _inputs(answer: Answer) -> Section:
    from dimension.reporting.data import as_toml

    command = answer.for_report.get("rerun", f"dimension {answer.command} scenario.toml")
    text = as_toml(answer.inputs)
    blocks: list[Block] = [
        f"Made by dimension {__version__}. To repeat it, save this as scenario.toml and run `{command}`."
    ]
    if answer.command == "fit":
        blocks = [f"Made by dimension {__version__}, with these options."]
    if len(text) > _LONGEST_INPUTS:
        return Section(
            "Inputs", [f"Made by dimension {__version__}. The inputs are too long to print; --json has them."]
        )
    return Section("Inputs", [*blocks, Code(text)])


def document(answer: Answer, *, full: bool) -> Document:
    page: Document = _page(answer.command).build(answer, full)
    sections = list(page.sections)
    if "verification" in answer.evidence:
        sections.append(_page("verification").section(answer))
    if full:
        sections += [*_assumptions(answer), _method(answer), _inputs(answer)]
    if answer.is_approximate:
        page = replace(page, headline=f"An approximation only. {page.headline}")
    time_unit = page.time_unit or (answer.model.time_unit if answer.model else None)
    warnings = tuple(dict.fromkeys((*answer.warnings, *page.warnings)))
    return replace(
        page, sections=[part for part in sections if part.blocks], warnings=warnings, time_unit=time_unit
    )
