"""Write outputs whole or not at all, and never over an input."""

import errno
import os
import re
import stat
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from dimension import feedback
from dimension.errors import InputError

TABLE_SUFFIXES = (".csv", ".xlsx", ".json")
REPORT_SUFFIXES = (".html", ".htm", ".md", ".xlsx")
DEVICE_NAME = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE)
"""Windows takes a file of such a name for a device."""
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def _same(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except (OSError, ValueError):
        return os.path.realpath(one) == os.path.realpath(other)


def check_output(path: Path, suffixes: tuple[str, ...], others: Iterable[Path]) -> None:
    """Refuse a path that cannot take the output. `others` are inputs and further outputs."""
    if "\0" in str(path):
        raise InputError("the output's name has a null character: choose another name.")
    if any(_same(path, other) for other in others):
        raise InputError(f"{path} is an input or another output of this command: choose another name.")
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"{path} has an ending that is not known here: use {' or '.join(suffixes)}.")
    folder = Path(os.path.realpath(path)).parent
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder: name a file.")
    if not os.path.isdir(folder):
        raise InputError(f"the folder of {path} does not exist: create it or choose another.")
    if not os.access(folder, os.W_OK) or (os.path.exists(path) and not os.access(path, os.W_OK)):
        raise InputError(f"{path} may not be written: choose another place.")


def check_folder(path: Path, others: Iterable[Path]) -> None:
    """Refuse a path that cannot be a folder of outputs. It is made when they are written."""
    if not os.path.isdir(path):
        if os.path.lexists(path):
            raise InputError(f"{path} is a file: name a folder.")
        check_output(path, (), others)
    elif not os.access(path, os.W_OK):
        raise InputError(f"{path} may not be written: choose another place.")


def write_all(
    contents: Mapping[Path, bytes], inputs: Iterable[Path] = (), folder: Path | None = None
) -> None:
    """Write every file beside its place first, then move them all in. `folder` is made if it is missing."""
    kept, drafts = list(inputs), {}
    made = None if folder is None or os.path.isdir(folder) else folder
    try:
        if made:
            (path := made).mkdir()
        for path, content in contents.items():
            check_output(path, (), kept)
            place = Path(os.path.realpath(path))
            draft = place.with_name(f".{uuid.uuid4().hex}.tmp")
            drafts[draft] = place
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if place.exists():
                draft.chmod(stat.S_IMODE(place.stat().st_mode))
        feedback.stop_if_cancelled()
        for draft, path in drafts.items():
            draft.replace(path)
    except OSError as error:
        remedy = "free some space" if error.errno in _FULL else "close it if it is open"
        raise InputError(
            f"{path} cannot be written ({error.strerror}): {remedy}, or choose another place."
        ) from None
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)
        if made:
            # This succeeds only if nothing was written.
            with suppress(OSError):
                made.rmdir()
