"""The ways in which a question is refused, each with its exit code."""

from collections.abc import Iterable, Mapping


class DimensionError(Exception):
    """A refusal. Its message is one line: the cause, then the remedy."""

    exit_code = 1


class InputError(DimensionError, ValueError):
    """The question is malformed."""

    exit_code = 2


class NoAnswerError(DimensionError):
    """The question is sound but has no answer, such as a target that cannot be met."""

    exit_code = 3


class UnstableError(NoAnswerError):
    """The system has no steady state."""


class LimitError(DimensionError):
    """The answer lies past a stated limit, or a method did not converge."""

    exit_code = 4


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the likeliest one suggested."""
    from difflib import get_close_matches

    names = list(known)
    close = get_close_matches(str(name).lower(), names, n=1, cutoff=0.6)
    hint = f"did you mean '{close[0]}'? " if close else ""
    return InputError(f"unknown {what} {brief(name)}: {hint}Known: {', '.join(names) or 'none'}.")


def refuse_unknown(what: str, given: Mapping[str, object], known: Iterable[str]) -> None:
    names = list(known)
    for name in given:
        if name not in names:
            raise unknown(what, name, names)


def brief(value: object) -> str:
    """A user's value, quoted and cut to fit in a one-line message."""
    if isinstance(value, int) and abs(value) > 10**30:
        return "a huge number"
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
