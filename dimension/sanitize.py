"""Make users' text safe to show or save."""

import re

# Control characters but tab and line ends, the overrides of text direction, and what XML forbids.
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202d\u202e\ufffe\uffff]")
_SURROGATE = re.compile(r"[\ud800-\udfff]")
_LINE_BREAK = re.compile(r"[\t\n\r\u2028\u2029]")
# A URL that went through pathlib has one slash left. A password may hold @, / or a space.
_URL_PASSWORD = re.compile(r"((?<=\w\w):/{1,2}[^\s:/]{0,200}:)(?:\S{0,500}|.{0,100}?)@")
_NAMED_PASSWORD = re.compile(r"((?:password|passwd|pwd)=)[^\s&;'\"]+", re.IGNORECASE)


def without_controls(text: str) -> str:
    """Put a space for each control character but tab and line ends, and U+FFFD for each lone surrogate."""
    if text.isprintable():
        return text
    return _SURROGATE.sub("\N{REPLACEMENT CHARACTER}", _CONTROL.sub(" ", text))


def printable(text: str) -> str:
    """Return the text in a form that cannot break a line or steer a terminal."""
    return text if text.isprintable() else _LINE_BREAK.sub(" ", without_controls(text))


def without_passwords(text: str) -> str:
    """Replace the password of each URL or connection string with ***."""
    if "@" not in text and "=" not in text:
        return text
    return _NAMED_PASSWORD.sub(r"\1***", _URL_PASSWORD.sub(r"\1***@", text))
