"""This part shows the evidence, the classical answers and the sensitivity for the row that needs most."""

from dataclasses import replace

from dimension.reporting.document import Section
from dimension.reporting.pages import shared, size
from dimension.reporting.pages.plan.view import PlanView
from dimension.reporting.words import sentence, show


def sections(view: PlanView, full: bool) -> list[Section]:
    if not full or (sized := view.result.busiest) is None:
        return []
    row, load = view.row_words(view.result.plan.busiest_row), show(sized.model.offered_load())
    blocks = [*size.evidence_section(sized).blocks, *size.classical_section(sized).blocks]
    varied = shared.sensitivity_section(sized, resize=True)
    return [
        Section("The busiest row", [sentence(f"{row} has {load} erlangs. Sized on its own:"), *blocks]),
        replace(varied, title=f"{varied.title} in the busiest row"),
        replace(shared.system_section(sized.model), title="The inputs of the busiest row"),
    ]
