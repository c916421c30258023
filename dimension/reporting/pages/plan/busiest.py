"""This part shows the evidence, the classical answers and the sensitivity for the row that needs most."""

from dimension.reporting.document import Section
from dimension.reporting.pages import shared, size
from dimension.reporting.pages.plan.view import PlanView
from dimension.reporting.words import counted, sentence, show


def sections(view: PlanView, full: bool) -> list[Section]:
    if not full or (sized := view.result.busiest) is None:
        return []
    place = view.result.plan.busiest_row
    told = sentence(f"{view.row_words(place)} has {show(sized.model.offered_load())} erlangs")
    told += " in a rush." if view.is_rush else "."
    if (planned := int(view.rows["servers"][place])) != sized.decision.servers:
        why = (
            "the targets count over the whole day"
            if view.result.plan.days
            else "of the minimum or the simulation"
        )
        told += f" The plan gives it {counted(planned, view.model.server_word)}, because {why}."
    blocks = [*size.evidence_section(sized).blocks, *size.classical_section(sized).blocks]
    varied = shared.sensitivity_section(sized, resize=True)
    blocks += [*varied.blocks, *shared.system_section(sized.model).blocks]
    title = f"The busiest {view.row_word}, on its own"
    return [Section(title, [f"{told} Sized on its own:", *blocks], folded=True)]
