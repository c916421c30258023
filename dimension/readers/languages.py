"""Put a heading, a unit or an outcome into English words, by the dictionary in `languages.toml`."""

import re
import tomllib
import unicodedata
from functools import cache
from importlib.resources import files

_FIRST, _LAST = ("avg", "total"), ("duration", "date", "time", "rate", "type", "name", "id")
"""English puts these words before and after the others, where other languages may not."""


@cache
def _dictionary() -> tuple[dict[str, str], frozenset[str], re.Pattern[str]]:
    """Return each phrase's English, the doubtful phrases, and a pattern that finds any phrase."""
    languages = tomllib.loads(files(__package__).joinpath("languages.toml").read_text("utf-8"))
    doubtful = frozenset(re.split(r",\s+", languages.pop("doubtful")))
    english = {
        phrase: meaning
        for words in languages.values()
        for meaning, phrases in words.items()
        for phrase in phrases.split(", ")
    }
    return english, doubtful, re.compile(rf"\b(?:{'|'.join(sorted(english, key=len, reverse=True))})\b")


def without_accents(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.replace("\N{LATIN CAPITAL LETTER O WITH STROKE}", "O"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def translated(words: list[str]) -> list[str] | None:
    """Translate words that are in lower case and have no accents. Return None if none is surely foreign."""
    english, doubtful, phrases = _dictionary()
    text = " ".join(words)
    if doubtful.issuperset(phrases.findall(text)):
        return None
    text = phrases.sub(lambda found: english[found[0]], text)
    return re.sub(r"\bnot? answer(ed)?\b", "abandoned", text).split()


def in_english_order(words: list[str]) -> list[str]:
    """Turn "time avg talk" into "avg talk time", and "hour start" into "start time"."""
    if len(words) > 1 and not {"per", "half", "busy", "day"} & set(words):
        words = ["time" if word == "hour" else word for word in words]
    return sorted(
        words, key=lambda word: -1 if word in _FIRST else _LAST.index(word) + 1 if word in _LAST else 0
    )


def in_english(text: str) -> str:
    """Translate a cell, such as an outcome or a unit."""
    words = translated(re.findall(r"[^\W_]+", without_accents(text[:200]).casefold()))
    return text if words is None else " ".join(words)
