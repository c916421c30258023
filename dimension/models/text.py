"""Read a user's file as text, whatever program saved it."""

import codecs
import re
from pathlib import Path

from dimension.errors import InputError, LimitError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 949, 950)),
    "gb18030",
]


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        too_large = path.stat().st_size > limit
        if not too_large:
            with path.open("rb") as file:
                data = file.read() if path.is_file() else file.read(limit + 1)
            too_large = len(data) > limit
    except FileNotFoundError:
        raise InputError(f"{path} does not exist: check the name and the folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path} cannot be read ({reason}): name a readable file.") from None
    if too_large:
        raise LimitError(f"{path} is larger than the limit of {limit // 2**20} MB: split it.")
    return data


def _legacy_encoding(data: bytes) -> str:
    """Return the likeliest Windows code page, judged by the distinct words that are not ASCII."""

    from chardet import detect

    lines = b"\n".join(line for line in data[:20_000_000].splitlines() if not line.isascii())[:200_000]
    words = b" ".join(
        dict.fromkeys(word for word in re.findall(rb"[\x40-\xff]+", lines) if not word.isascii())
    )
    guesses = [detect(words, include_encodings=_CODE_PAGES)]
    # The detector knows running text, and takes Cyrillic capitals for Arabic.
    if (cyrillic := words.decode("cp1251", "replace")).isupper():
        lowered = detect(cyrillic.lower().encode("cp1251", "replace"), include_encodings=_CODE_PAGES)
        if codecs.lookup(lowered["encoding"] or "ascii").name == "cp1251":
            guesses.append(lowered)
    name = codecs.lookup(max(guesses, key=lambda guess: guess["confidence"])["encoding"] or "ascii").name
    # Western European is the commonest. A few signs or accents among ASCII letters cannot be another script.
    is_latin = name in ("cp1250", "cp1254", "cp1257")
    evidence = rb"[a-zA-Z][\x80-\xff]|[\x80-\xff][a-zA-Z]" if is_latin else rb"[\x80-\xff].?[\x80-\xff]"
    differs = name != "ascii" and words.decode(name, "replace") != words.decode("cp1252", "replace")
    return name if differs and re.search(evidence, words) else "cp1252"


def decode(data: bytes, source: object, encoding: str | None = None) -> tuple[str, str]:
    """Return the text with plain line ends, and the name of its encoding."""
    found = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:4096]
    if found is None and head.count(0) > len(head) // 4:
        found = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        try:
            text = data.decode(found or "utf-8")
        except UnicodeDecodeError:
            if found:
                raise
            found = _legacy_encoding(data)
            text = data.decode(found)
    except LookupError:
        raise InputError(
            f"encoding {encoding!r} is unknown: give one such as utf-8 or cp1252.", field="encoding"
        ) from None
    except UnicodeError:
        raise InputError(f"{source} is not {found} text: save it as UTF-8.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{source} is not a text file: save it as UTF-8 text.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, found or "utf-8"
