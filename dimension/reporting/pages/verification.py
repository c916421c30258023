"""Build the part of a page that compares the answer with a simulation."""

from dimension.commands.results.base import Result
from dimension.commands.results.parts import Verification
from dimension.reporting.document import Block, Bullets, Section, Table
from dimension.reporting.labels import interval_words, scoped_label, shown_measures, target_words, value_of
from dimension.reporting.pages.simulate import VERDICTS, run_words
from dimension.reporting.words import sentence


def section(result: Result) -> Section:
    model = result.model
    found: Verification = result.evidence["verification"]
    assert model is not None
    entries = [
        (name, found.measures[name])
        for name in shown_measures(model, result.targets)
        if name in found.measures
    ]
    rows = [
        [
            sentence(scoped_label(model, name)),
            value_of(model, name, entry.answer),
            value_of(model, name, entry.simulated),
            interval_words(model, name, entry.interval),
            "inside" if entry.inside else "just outside" if entry.agrees else "DISAGREES",
        ]
        for name, entry in entries
    ]
    differing = [k for k, (_, entry) in enumerate(entries) if not entry.agrees]
    blocks: list[Block] = [
        f"A separate simulation of this system {'agrees' if found.agrees else 'disagrees'} with the answer. "
        + run_words(found.method, model),
        Table(["Measure", "Answer", "Simulated", "Confidence interval", "The answer lies"], rows, differing),
    ]
    if any(entry.agrees and not entry.inside for _, entry in entries):
        blocks.append("Chance alone puts a right answer just outside its interval now and then.")
    notes = [
        f"{sentence(target_words(model, target))}, in the simulation: {VERDICTS[found.targets[target.name]]}."
        for target in result.targets
        if target.measure in found.measures
    ]
    if notes := [*notes, *found.warnings]:
        blocks.append(Bullets(notes))
    return Section("Checked by simulation", blocks)
