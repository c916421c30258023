"""Find the files that a user means by a path, a pattern, a folder or a list of those. This imports nothing heavy."""

import glob
import os
import re
import shlex
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from dimension.errors import InputError, brief

ONLY_HERE = "DIMENSION_ONLY_HERE"
"""While this is in the environment, which worker processes inherit, only the current folder's files are read."""
FILE_ROWS = 10_000_000
"""Row 4 of the second of several files has the number 2 * FILE_ROWS + 4."""
SAVED_FORECAST = re.compile(rb'\s*\{[^{]{0,150}"command":\s*"forecast"')
TABLE_NAME = re.compile(r".+\.(csv|tsv|txt|log|xls[xmb]?|ods)([.-]\d[-\d]*)?|queue_log[-.\d]*", re.IGNORECASE)


def is_files(source: object) -> bool:
    """Say whether a source is a path, or a list of paths."""
    parts = source if isinstance(source, list | tuple) else [source]
    return bool(parts) and all(isinstance(part, str | os.PathLike) for part in parts)


def is_pattern(path: Path) -> bool:
    return bool(re.search(r"[*?\[]", str(path))) and not os.path.lexists(path)


def _found(path: Path) -> list[Path]:
    """Patterns are expanded here, since the shells of Windows leave that to the program."""
    if ONLY_HERE in os.environ and (path.name != str(path) or path.name == ".."):
        raise InputError(f"{brief(str(path))} lies outside this run: add the file, and give only its name.")
    if is_pattern(path):
        pattern = os.path.expanduser(path)
        # A folder such as "Exports [old]" is a name, though it would pass for a pattern.
        names = glob.glob(pattern, recursive=True) or glob.glob(pattern.replace("[", "[[]"), recursive=True)
    elif os.path.isdir(path):
        names = [
            name for name in glob.glob(glob.escape(str(path)) + "/*") if TABLE_NAME.fullmatch(Path(name).name)
        ]
    else:
        return [path]
    # Excel keeps a lock file named ~$... beside a workbook that is open.
    return [
        Path(name) for name in names if os.path.isfile(name) and not Path(name).name.startswith("~$")
    ] or [path]


def files_in(source: object) -> tuple[Path, ...]:
    """Return each file once, in the order of their names. A path that stands for no file is returned as it is."""
    if not is_files(source):
        return ()
    parts: Sequence[Any] = source if isinstance(source, list | tuple) else [source]
    paths = [path for part in parts for path in _found(Path(part))]
    if len(paths) == 1:
        return tuple(paths)
    paths.sort(key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path).casefold()))
    return tuple({os.path.abspath(path): path for path in paths}.values())


def is_json(source: object) -> bool:
    """Say whether a source is JSON, other than a forecast, which is only a table. The page adds .txt to the name."""
    for path in files_in(source)[:1]:
        if path.name.lower().endswith((".json", ".json.txt")):
            with suppress(OSError), path.open("rb") as file:
                return not SAVED_FORECAST.match(file.read(200))
            return True
    return False


def file_names(paths: Sequence[Path]) -> list[str]:
    """Return the files' names, with their folders if the names alone do not tell them apart."""
    names = [path.name for path in paths]
    if len(set(names)) == len(names):
        return names
    shared = next(
        (
            k
            for k, parts in enumerate(zip(*(path.parts for path in paths), strict=False))
            if len(set(parts)) > 1
        ),
        0,
    )
    return ["/".join(path.parts[shared:]) for path in paths]


def _quoted(name: str) -> str:
    if re.fullmatch(r"[\w./-]+", name):
        return name
    # Double quotes serve on Windows too, but other shells expand $ and the like inside them.
    return f'"{name}"' if re.fullmatch(r"[\w./ ()-]+", name) else shlex.quote(name)


def as_arguments(names: Sequence[str]) -> str:
    """Return names as a command line takes them."""
    return " ".join(map(_quoted, names))


def along_axis(rows: Sequence[int]) -> list[int]:
    """Return the rows' places on a chart. Those of several files are counted through."""
    return list(range(1, len(rows) + 1) if max(rows, default=0) > FILE_ROWS else rows)


def source_in_words(paths: Sequence[Path]) -> str:
    return f"the table in {len(paths):,} files" if paths[1:] else str(paths[0]) if paths else "the table"
