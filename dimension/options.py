"""An option of a command is declared once, as an `Option`. This imports nothing heavy.

Its flag, its entry in the function's docstring, its key in a scenario and its line in the reference follow from that.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from enum import Enum
from pathlib import Path
from typing import Any

from dimension.errors import InputError, brief, flag
from dimension.models import units
from dimension.sources import files_in


@dataclass(frozen=True)
class Option:
    help: str
    metavar: str = ""
    """The word for the value in --help. A switch has none, and a file has FILE."""
    type: str = "str"
    """The keyword's type, as the signature writes it."""
    _: KW_ONLY
    name: str = ""
    """The keyword, which `declare` fills in."""
    word: str = ""
    """The flag's name, if it is not the keyword."""
    heading: str = ""
    """The heading under which --help lists it."""
    more: str = ""
    """Details for the docstring and the reference, which --help leaves out."""
    parser: Callable[[object, str], object] | None = None
    """Takes the value and the name. Without a parser or choices, the value is passed on as it was given."""
    choices: tuple[str, ...] = ()
    default: object = None
    inert: str | None = None
    """A choice that asks for nothing, although it is not the default."""
    serves: frozenset[Enum] = frozenset()
    """The kinds of question on which it has an effect, for a command that has several."""
    noted: frozenset[Enum] = frozenset()
    """The other kinds for which it draws a note. For the rest it is refused."""
    needs: str = ""
    """The option without which it is refused."""
    stored: bool = True
    """Whether a scenario may hold it, in the command's table."""
    repeats: bool = False
    """Whether the flag may be given several times."""
    minor: bool = False
    """Whether --help only names it, and leaves its description to --help-all."""

    @property
    def flag(self) -> str:
        return flag(self.word or self.name)

    @property
    def is_switch(self) -> bool:
        return not self.metavar

    @property
    def is_file(self) -> bool:
        return self.metavar == "FILE"

    @property
    def is_table(self) -> bool:
        """Say whether it takes a table, which may come in several files."""
        return "TableSource" in self.type

    def read(self, value: object) -> Any:
        """Return the parsed value, or the default in place of None."""
        if value is None:
            return False if self.is_switch else self.default
        if self.is_switch:
            return units.switch(value, self.name)
        if self.choices:
            return units.choice(value, self.name, self.choices)
        return self.parser(value, self.name) if self.parser else value

    def is_set(self, value: object) -> bool:
        """Say whether a parsed value asks for something that leaving the option out would not."""
        if isinstance(value, str | int):
            return value not in (self.read(None), self.inert)
        return value is not None


Declarations = Mapping[str, Option]


def declare(heading: str = "", /, **options: Option) -> dict[str, Option]:
    """Give each option its name, and this heading unless it has one."""
    return {name: replace(own, name=name, heading=own.heading or heading) for name, own in options.items()}


def declared_in(holder: type, heading: str) -> dict[str, Option]:
    """Return the options that a class declares, each as ``name: Annotated[type, Option(...)]``."""
    hints = holder.__annotations__.items()
    return declare(
        heading, **{name: hint.__metadata__[0] for name, hint in hints if hasattr(hint, "__metadata__")}
    )


def files_among(options: Iterable[Option], values: Mapping[str, object]) -> list[Path]:
    return [path for option in options if option.is_file for path in files_in(values.get(option.name))]


def structured(text: str, name: str) -> object:
    """Return a flag's text, or the list or table that it spells in TOML."""
    if not text.lstrip().startswith(("[", "{", '"')):
        return text
    from dimension.models.scenario import parse_toml

    try:
        return parse_toml(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        raise InputError(
            f"{name} is {brief(text)}, which is not valid TOML: write a list as [1, 2].", field=name
        ) from None


def assignments(given: Sequence[str], name: str, example: str) -> dict[str, object]:
    """Read repeated NAME=VALUE flags as a mapping."""
    found = {}
    for entry in given:
        key, equals, value = entry.partition("=")
        key = key.strip().replace("-", "_")
        if not equals or not key or key in found:
            raise InputError(
                f"{flag(name)} {brief(entry)} is not understood: name each field once, as in {example}.",
                field=name,
            )
        found[key] = structured(value.strip(), key)
    return found
