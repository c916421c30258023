"""Keep a study in a journal file or a database. No message here may quote a database's URL."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from optuna.exceptions import StorageInternalError
from optuna.storages import BaseStorage, JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock

from dimension.errors import InputError, LimitError

_JOURNAL_OPENING = b'{"op_code":'
# A lock that a killed run left behind is broken after this long.
_STALE_LOCK_SECONDS = 3
_CONNECT_SECONDS = 10
_ATTEMPTS = 4
_bad_file = partial(InputError, field="study")
_URL_FORM = "write it as postgresql://user:password@host/database, with %40 for an @ in the password"
# A driver's own words can hold pieces of a mistyped URL, so they are only searched, never shown.
_CAUSES = {
    "password": "refused the user or the password: correct them",
    "authentication": "refused the user or the password: correct them",
    "does not exist": "has no such database or user: create it, or correct the URL",
    "permission denied": "does not let this user create tables: grant that right",
}


class _JournalLock(JournalFileOpenLock):
    """Whoever takes it drops the half record that a killed run can leave, as the next would be appended to it."""

    def __init__(self, path: Path) -> None:
        super().__init__(str(path), grace_period=_STALE_LOCK_SECONDS)
        self.path = path

    def acquire(self) -> bool:
        super().acquire()
        try:
            with self.path.open("r+b") as file:
                file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
                if file.read(1) not in (b"\n", b""):
                    file.seek(0)
                    file.truncate(file.read().rfind(b"\n") + 1)
        except BaseException:
            self.release()
            raise
        return True

    def release(self) -> None:
        # Another process breaks the lock of one that was paused for too long.
        with suppress(RuntimeError):
            super().release()


def journal(path: Path) -> BaseStorage:
    lock = _JournalLock(path)
    try:
        if path.exists():
            _require_journal(path)
            lock.acquire()
            try:
                _blank_torn_records(path)
            finally:
                lock.release()
        return JournalStorage(JournalFileBackend(str(path), lock))
    except OSError as error:
        raise _bad_file(f"the study {path} cannot be used ({error.strerror}): give another file.") from None
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AssertionError):
        raise _bad_file(f"the study {path} is damaged: delete it or give another file.") from None


def _require_journal(path: Path) -> None:
    if path.is_file():
        with path.open("rb") as file:
            if _JOURNAL_OPENING.startswith(file.read(len(_JOURNAL_OPENING))):
                return
    raise _bad_file(f"{path} exists and is not a study: name a new file in --study.")


def _blank_torn_records(path: Path) -> None:
    """Overwrite with spaces each half record to which another was appended. Readers' offsets stay valid."""
    with path.open("r+b") as file:
        position = 0
        for line in file.readlines():
            if (torn := line[: max(line.rfind(_JOURNAL_OPENING), 0)]).strip():
                file.seek(position)
                file.write(b" " * len(torn))
            position += len(line)


def database(url: object) -> BaseStorage:
    from sqlalchemy.exc import SQLAlchemyError

    address, options = _address(url)
    for attempt in range(1, _ATTEMPTS + 1):
        try:
            return RDBStorage(address, engine_kwargs=options)
        except ImportError:
            refusal = "needs a driver: pip install 'retrial-dimension[postgres]'"
            break
        except (SQLAlchemyError, StorageInternalError, RuntimeError, ValueError, AssertionError) as error:
            said = str(error).lower()
        causes = (cause for words, cause in _CAUSES.items() if words in said)
        refusal = next(causes, "could not be opened: check its host and port, and that the server is running")
        if "connect" in said or "resolve" in said:
            break
        # Two machines that start together race to create the tables.
        time.sleep(0.2 * attempt)
    raise InputError(f"the database in --storage {refusal}.", field="storage")


def _address(url: object) -> tuple[str, dict[str, object]]:
    from sqlalchemy import make_url
    from sqlalchemy.exc import ArgumentError

    try:
        address = make_url(str(url))
    except (ArgumentError, ValueError):
        address = None
    backend = address and address.get_backend_name()
    if backend == "sqlite":
        return str(url), {}
    if not address or backend not in ("postgres", "postgresql") or "@" in (address.host or ""):
        raise InputError(f"storage is not a PostgreSQL URL: {_URL_FORM}.", field="storage")
    options = {"connect_args": {"connect_timeout": _CONNECT_SECONDS}, "pool_pre_ping": True}
    return address.set(drivername="postgresql+psycopg").render_as_string(hide_password=False), options


@contextmanager
def guarded() -> Iterator[None]:
    """Turn a store that fails during a search into a refusal."""
    try:
        yield
    except json.JSONDecodeError:
        raise LimitError(
            "the study was damaged during the run: run again; finished trials are safe."
        ) from None
    except Exception as error:
        from sqlalchemy.exc import SQLAlchemyError

        if not isinstance(error, OSError | SQLAlchemyError | StorageInternalError):
            raise
        cause = error.strerror if isinstance(error, OSError) else "the database stopped answering"
        raise LimitError(
            f"the study could not be kept ({cause}): mend that and run again; finished trials are safe."
        ) from None
