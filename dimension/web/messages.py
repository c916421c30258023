"""Reword messages, which are written for the command line, in the words of a form."""

import re
from collections.abc import Collection, Mapping

from dimension.advice import only_with
from dimension.models.synonyms import SYNONYMS

# The names under which a message may speak of a form's field.
_ALIASES = {
    **SYNONYMS,
    "for": "solve_for",
    "measure": "measures",
    "arrival_rate": "calls",
    "service": "handle_time",
    "patience_law": "patience",
    "retrial": "redial_time",
}
_OUTPUTS = {"out": "the download", "json": "the JSON", "scenario-out": "the fitted scenario"}
_STEPS = {"fit": "Describe your callers", "forecast": "Forecast", "roster": "Roster", "hire": "Hiring"}
_ADVICE = re.compile(r"(?:;|, and) --([a-z-]+) [^.;,']*(?=\.$)")
# Quoted text is the user's own, and a command line or a list of names is to be typed as it stands.
_NAMES = re.compile(
    r"""(?<!\w)'[^']*'(?!\w)|`dimension (?P<command>[a-z]+)`|`[^`]*`|Known: .*"""
    r"|(?<![\w-])--(?P<flag>[a-z][a-z-]*[a-z])(?: FILE(?:\.\w+)?)?"
    r"|(?<![\w.=-])(?P<name>[a-z]+(?:_[a-z]+)+|^[a-z]+(?= (?:is|has|does|needs|=) ))(?![\w=]|\.\w)"
)
_PLAINER = {
    r" \(or \w+_rate\)| or set it in the scenario| here or in the scenario|, or a \[targets\] table": "",
    r" To keep your answers for next time, add --scenario-out choices\.toml\.": "",
    r"\b(?:name one|name their column|name its column|choose) with (?=--[a-z-]+-column)": "set a column to ",
    r"write it as 0\.8 or 80%": "write one number, such as 80",
    r"^(\w+) is missing: give --[\w-]+\.": r"\1 is empty: fill it in.",
}
_SHARE = re.compile(r"(?:(?<=”) (=)| (is still|nearest is)) (\d[\d.]*\d(?:e-\d+)?|\d)")


def field_named(name: str, fields: Collection[str]) -> str | None:
    """Return the form's field that a message means by a flag, a field or a measure."""
    name = name.replace("-", "_")
    return next(
        (own for own in (name, _ALIASES.get(name), f"min_{name}", f"max_{name}") if own in fields), None
    )


def fields_in(message: str, fields: Collection[str]) -> list[str]:
    named = (field_named(found["flag"] or found["name"] or "", fields) for found in _NAMES.finditer(message))
    return list(filter(None, named))


def in_labels(message: str, labels: Mapping[str, str]) -> str:
    """Name each field by its label. Beside a scenario's text, the others are named by their keys."""
    has_scenario = "scenario" in labels

    def reworded(found: re.Match[str]) -> str:
        if found["command"]:
            the = "The" if message[: found.start()][-2:] in ("", ". ") else "the"
            if "horizon" in labels and found["command"] in _STEPS:
                return f"{the} step “{_STEPS[found['command']]}”"
            return f"{the} command “{found['command']}”" + ("" if has_scenario else " under “Any scenario”")
        if found["flag"] in _OUTPUTS:
            words = _OUTPUTS[found["flag"]]
            return "T" + words[1:] if message[: found.start()][-2:] in ("", ". ") else words
        field = field_named(found["flag"] or found["name"] or "", labels)
        if field and not (has_scenario and found["name"]):
            return f"“{labels[field]}”"
        return found["flag"].replace("-", "_") if found["flag"] else found[0]

    # A closing piece of advice is of no use if the screen has no field for it.
    advice = None if has_scenario else _ADVICE.search(message)
    if advice and not (advice[1] in _OUTPUTS or field_named(advice[1], labels)):
        message = message.replace(advice[0], "")
    return _NAMES.sub(reworded, message)


def as_refusal(message: str, labels: Mapping[str, str], *, is_about_share: bool) -> str:
    """Reword a refusal for a form, which has no scenario to write in, and which takes shares in percent."""
    for pattern, plainer in _PLAINER.items():
        message = re.sub(pattern, plainer, message)
    offered = [*labels, *(alias for alias, name in _ALIASES.items() if name in labels)]
    words = in_labels(only_with(offered, message) or message, labels)

    def in_percent(found: re.Match[str]) -> str:
        # Only the first setting is the target's; a later one is that of the field that was varied.
        if (found[1] and words[: found.start()].count("=")) or not is_about_share:
            return found[0]
        return f" {found[2] or 'of'} {100 * float(found[3]):.6g}%"

    return _SHARE.sub(in_percent, words)
