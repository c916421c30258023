"""Reword messages, which are written for the command line, in the words of a form."""

import re
from collections.abc import Mapping

from dimension.advice import only_with
from dimension.models.synonyms import SYNONYMS

# The names under which a message may speak of a form's field.
ALIASES = {
    **SYNONYMS,
    "for": "solve_for",
    "measure": "measures",
    "arrival_rate": "calls",
    "service": "handle_time",
    "patience_law": "patience",
    "retrial": "redial_time",
}
# Quoted text is the user's own, and a whole command line is to be typed as it stands.
_NAMES = re.compile(
    r"""(?<!\w)'[^']*'(?!\w)|`dimension (?P<command>[a-z]+)`|`[^`]*`"""
    r"|(?<![\w-])--(?P<flag>[a-z][a-z-]*[a-z])"
    r"|(?<![\w.=-])(?P<name>[a-z]+(?:_[a-z]+)+|^[a-z]+(?= (?:is|has|needs|=) ))(?![\w=]|\.\w)"
)
_ABOUT_SCENARIOS = re.compile(
    r" \(or \w+_rate\)| or set it in the scenario| here or in the scenario|, or a \[targets\] table"
    r"| To keep your answers for next time, [^ ]+ --scenario-out choices\.toml\."
)


def field_named(name: str, labels: Mapping[str, str]) -> str | None:
    """Return the form's field that a message means by a flag, a field or a measure."""
    name = name.replace("-", "_")
    return next(
        (own for own in (name, ALIASES.get(name), f"min_{name}", f"max_{name}") if own in labels), None
    )


def fields_in(message: str, labels: Mapping[str, str]) -> list[str]:
    named = (field_named(found["flag"] or found["name"] or "", labels) for found in _NAMES.finditer(message))
    return list(filter(None, named))


def in_labels(message: str, labels: Mapping[str, str]) -> str:
    """Name each field by its label. Advice on flags that the form lacks is left out, unless it has a scenario."""
    has_scenario = "scenario" in labels

    def reworded(found: re.Match[str]) -> str:
        if found["command"]:
            return f"the command “{found['command']}”" + ("" if has_scenario else " under “Any scenario”")
        if field := field_named(found["flag"] or found["name"] or "", labels):
            is_key = has_scenario and found["name"] and field != found["name"]
            return found[0] if is_key else f"“{labels[field]}”"
        return found["flag"].replace("-", "_") if found["flag"] else found[0]

    if not has_scenario:
        offered = [*labels, *(alias for alias, name in ALIASES.items() if name in labels)]
        message = only_with(offered, _ABOUT_SCENARIOS.sub("", message)) or message
    return _NAMES.sub(reworded, message)
