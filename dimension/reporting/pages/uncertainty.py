"""Build the part of a page that says what forecast error does to one system."""

from dimension.commands.results.base import Result
from dimension.commands.results.parts import Uncertainty
from dimension.models.base import Model
from dimension.models.uncertainty import assurance_of, error_of, part_errors
from dimension.reporting.document import Axis, Block, Chart, Mark, Section, Series, Table
from dimension.reporting.labels import heading_of
from dimension.reporting.pages.shared import judged_value, lead_measures
from dimension.reporting.words import percent, sentence


def headline_words(model: Model, command: str = "") -> str:
    """Say what the page's measures are taken over."""
    if command == "stability":
        return "That is at the forecast demand: the forecast error has no effect here."
    error = f"a forecast error of {percent(error_of(model))}"
    if len(set(part_errors(model).values())) > 1:
        error = f"forecast errors that differ by type, up to {percent(error_of(model))}"
    if level := assurance_of(model):
        return (
            f"The figures are for the demand that is not exceeded on {percent(level)} of days, given {error}."
        )
    return f"The figures are averages over {error}."


def chance_words(chance: float) -> str:
    return "over 99.9%" if chance > 0.999 else "under 0.1%" if chance < 0.001 else percent(chance)


def section(result: Result, *, full: bool) -> Section:
    model, found = result.model, result.evidence["uncertainty"]
    assert model is not None and isinstance(found, Uncertainty)
    days = {"As forecast": found.get("at_forecast"), "Averaged over the error": found.get("on_average")}
    if "assurance" in found:
        days[f"{found.demand_factor - 1:+.1%} on the forecast"] = result.measures
    else:
        days["Averaged over the error"] = result.measures
    names = lead_measures(model, result.targets)[:3]
    rows = [
        [label, *(judged_value(model, result.targets, name, measures) for name in names)]
        for label, measures in days.items()
        if measures
    ]
    header = ["Demand", *(heading_of(model, name) for name in names)]
    blocks: list[Block] = [Table(header, rows, marked=[len(rows) - 1])]
    if "chance" in found:
        remedy = "" if "assurance" in found else " --assurance 90% asks for nine days in ten."
        blocks.append(f"The demand lets the targets hold on {chance_words(found.chance)} of days.{remedy}")
    if "costs" in found:
        word = f"{model.server_word}s"
        levels, servers = [cost.assurance for cost in found.costs], [cost.servers for cost in found.costs]
        blocks.append(
            Table(["Assurance", *map(percent, levels)], [[sentence(word), *(f"{n:,}" for n in servers)]])
        )
        if full:
            chosen = (
                [Mark("chosen", found.assurance, result.decision["servers"])] if "assurance" in found else []
            )
            series = [Series(word, levels, servers, "marked")]
            axes = Axis("assurance", "share"), Axis(word, "count")
            blocks.append(Chart(f"{sentence(word)} against assurance.", *axes, series, chosen))
    return Section("If the forecast is off", blocks)
