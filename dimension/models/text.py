"""Reading a user's file as text, whatever saved it."""

import codecs
from pathlib import Path

from dimension.errors import InputError, LimitError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949"]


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
    """Western European, unless the text has whole words outside ASCII, which that seldom does."""
    import re

    unusual = b"\n".join(line for line in data[:2_000_000].splitlines() if not line.isascii())[:100_000]
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", unusual):
        from charset_normalizer import from_bytes

        if best := from_bytes(unusual, cp_isolation=_CODE_PAGES).best():
            return best.encoding
    return "cp1252"


def decode(data: bytes, source: object, encoding: str | None = None) -> tuple[str, str]:
    """The text with plain line ends, and the name of its encoding."""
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
        raise InputError(f"encoding {encoding!r} is unknown: give one such as utf-8 or cp1252.") from None
    except UnicodeError:
        raise InputError(f"{source} is not {found} text: save it as UTF-8.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{source} is not a text file: save it as UTF-8 text.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, found or "utf-8"
