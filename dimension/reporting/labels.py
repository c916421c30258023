"""Put a model's measures, fields and targets in a reader's words."""

from collections.abc import Iterable, Mapping, Sequence

from dimension.models.base import Model
from dimension.models.parameters import PREFIX
from dimension.objectives.targets import Target
from dimension.reporting.document import Axis
from dimension.reporting.words import NOTHING, listed, sentence, show


def label_of(model: Model, name: str) -> str:
    """Return the label of a measure, a field or a path such as classes.0.retrial_rate."""
    if measure := model.measure_names().get(name):
        return measure.label
    name = name.removeprefix(PREFIX)
    return f"{model.server_word}s" if name == "servers" else name if "." in name else name.replace("_", " ")


def scoped_label(model: Model, name: str) -> str:
    """Return a measure's label, with the time within which it counts."""
    return label_of(model, name) + _within(model, name)


def _within(model: Model, name: str) -> str:
    scope = model.scope_of(name)
    return "" if scope is None else f" within {show(scope, 'time', model.time_unit)}"


def shown_measures(model: Model, targets: Iterable[Target] = ()) -> list[str]:
    """Return the model's measures, but for those that do not apply to it and have no target."""
    hidden = set(model.inapplicable()) - {target.measure for target in targets}
    return [name for name in model.measure_names() if name not in hidden]


def kind_of(model: Model, name: str) -> str:
    measure = model.measure_names().get(name)
    return measure.kind if measure else "count" if name == "scheduled" else model.kind_at(name)


def value_of(model: Model, name: str, value: object) -> str:
    """Format the value of a measure or field, with its unit."""
    return show(value, kind_of(model, name), model.time_unit)


def heading_of(model: Model, name: str) -> str:
    return sentence(label_of(model, name))


def axis_of(model: Model, name: str, *, log: bool = False) -> Axis:
    return Axis(label_of(model, name), kind_of(model, name), log)


def facts(model: Model, measures: Mapping[str, float], names: Iterable[str]) -> str:
    """List measures with their values, such as 'service level 81% and occupancy 90%'."""
    return listed(f"{label_of(model, name)} {value_of(model, name, measures.get(name))}" for name in names)


def interval_words(model: Model, name: str, interval: Sequence[float | None] | None) -> str:
    if not interval:
        return NOTHING
    for extra in range(4):
        low, high = (show(end, kind_of(model, name), model.time_unit, extra) for end in interval)
        if low != high:
            return f"{low} to {high}"
    return value_of(model, name, interval[0])


def value_against(model: Model, target: Target, value: float | None) -> str:
    """Format a measure's value with enough digits to show on which side of the target it lies."""
    kind = kind_of(model, target.measure)
    for extra in range(7):
        text = show(value, kind, model.time_unit, extra)
        if value is None or text != show(target.value, kind, model.time_unit, extra):
            break
    return text


def bound_words(model: Model, target: Target) -> str:
    bound = show(target.value, kind_of(model, target.measure), model.time_unit, 3)
    return f"{'at least' if target.is_floor else 'at most'} {bound}{_within(model, target.measure)}"


def target_words(model: Model, target: Target) -> str:
    return f"{label_of(model, target.measure)} {bound_words(model, target)}"
