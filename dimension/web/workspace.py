"""Keep runs, and the files that were added for them, in a folder.

runs/ID/ has run.json, scenario.toml, the tables that were read, and results/. files/DIGEST/NAME is a file that was
added, or that one step made for the next. .jobs/ has the runs that are still being made.
"""

import hashlib
import json
import os
import re
import secrets
import shutil
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from pathlib import Path

from dimension.errors import InputError, brief
from dimension.reporting.files import DEVICE_NAME, write_all
from dimension.sanitize import printable
from dimension.sources import TABLE_NAME

FORMAT = 1
SCENARIO, RESULTS, _RECORD = "scenario.toml", "results", "run.json"
_UNUSED_SECONDS = 7 * 86400
_LONGEST_NAME = 120
_STORED = re.compile(r"[0-9a-f]{16}/\w[\w ().-]*")

Values = Mapping[str, Mapping[str, str]]
"""What was typed in each field, by form."""


class NotKept(InputError):
    """The workspace has no such run or file."""


@dataclass(frozen=True, kw_only=True)
class RunRecord:
    """This is a run's run.json. The scenario and the results beside it are ordinary files."""

    name: str
    made: str
    command: str
    command_line: str
    headline: str
    figures: Mapping[str, str]
    screen: str
    values: Values
    """What was typed on that screen."""
    as_scenario: Values
    """What asks the same under "Any scenario"."""

    def write(self, folder: Path) -> None:
        content = json.dumps({"format": FORMAT, **asdict(self)}, indent=2)
        write_all({folder / _RECORD: content.encode()})


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="milliseconds")


def _table_name(written: str) -> str:
    """Return a name that is a table's on every system: no path, pattern, flag, device or program."""
    name = re.sub(r"[^\w ().-]", "_", re.split(r"[/\\]", written)[-1])
    name = re.sub(r"^\W+|[ .]+$", "", name[-60:]) or "table"
    name = f"_{name}" if DEVICE_NAME.match(name) else name
    return name if TABLE_NAME.fullmatch(name) else f"{name}.txt"


def link(source: str | Path, place: str | Path) -> None:
    """Give a file a second name, so that many runs on one export take its space once."""
    try:
        os.link(source, place)
    except OSError:
        shutil.copyfile(source, place)


class Workspace:
    def __init__(self, root: Path) -> None:
        self.root = root.absolute()
        self._runs, self._files, self._jobs = (self.root / name for name in ("runs", "files", ".jobs"))

    def prepare(self) -> None:
        try:
            # Call logs hold phone numbers, so other users may not look in.
            self.root.mkdir(0o700, parents=True, exist_ok=True)
            for folder in (self._runs, self._files, self._jobs):
                folder.mkdir(0o700, exist_ok=True)
            self.new_job().rmdir()
        except OSError as error:
            raise InputError(
                f"{self.root} cannot be the workspace ({error.strerror}): name another folder with --workspace.",
                field="workspace",
            ) from None
        self._remove_unused()

    def _remove_unused(self) -> None:
        """Remove the added files that no run needs, once the forms that name them are unlikely to come back."""
        records, unreadable = self.runs()
        named = json.dumps([asdict(record) for record in records.values()])
        stored = [] if unreadable else [own for own in self._files.iterdir() if own.name not in named]
        for folder in (*stored, *self._jobs.iterdir()):
            # The workspace may be a folder that had a files/ of its own.
            is_ours = re.fullmatch("[0-9a-f]{16}", folder.name)
            if is_ours and time.time() - folder.stat().st_mtime > _UNUSED_SECONDS:
                shutil.rmtree(folder, ignore_errors=True)

    def add_file(self, name: str, content: bytes) -> str:
        """Store a file, and return the name by which forms know it."""
        stored = f"{hashlib.sha256(content).hexdigest()[:16]}/{_table_name(name)}"
        (self._files / stored).parent.mkdir(parents=True, exist_ok=True)
        write_all({self._files / stored: content})
        return stored

    def file(self, stored: str) -> Path:
        if not (_STORED.fullmatch(stored) and (self._files / stored).is_file()):
            raise NotKept(f"{brief(stored.rpartition('/')[2])} is not in the workspace: add it again.")
        return self._files / stored

    def new_job(self) -> Path:
        folder = self._jobs / secrets.token_hex(8)
        folder.mkdir(parents=True)
        return folder

    def keep(self, job: Path, command: str) -> str:
        """Move a finished job among the runs, whole, and return its id."""
        run = f"{datetime.now():%Y%m%d-%H%M%S}-{command}-{job.name[:4]}"
        self._runs.mkdir(exist_ok=True)
        job.rename(self._runs / run)
        return run

    def _ids(self) -> list[str]:
        return [record.parent.name for record in self._runs.glob(f"*/{_RECORD}")]

    def folder(self, run: str) -> Path:
        if run not in self._ids():
            raise NotKept(f"there is no run {brief(run)}: it may have been deleted.")
        return self._runs / run

    def record(self, run: str) -> RunRecord:
        return _read(self.folder(run) / _RECORD)

    def runs(self) -> tuple[dict[str, RunRecord], list[str]]:
        """Return the runs by id, the newest first, and a sentence on each that cannot be opened."""
        records, unreadable = {}, []
        for run in self._ids():
            try:
                records[run] = _read(self._runs / run / _RECORD)
            except InputError as error:
                unreadable.append(error.message)
        return dict(sorted(records.items(), key=lambda own: own[1].made, reverse=True)), unreadable

    def results(self, run: str) -> Sequence[str]:
        with suppress(OSError):
            return sorted(os.listdir(self.folder(run) / RESULTS))
        return ()

    def result(self, run: str, name: str) -> Path:
        path = self.folder(run) / (name if name == SCENARIO else f"{RESULTS}/{name}")
        if name not in (SCENARIO, *self.results(run)) or not path.is_file():
            raise NotKept(f"this run has no {brief(name)}: change it and run it again.")
        return path

    def rename(self, run: str, name: str) -> None:
        if not (name := printable(name).strip()) or len(name) > _LONGEST_NAME:
            raise InputError(f"Give a name of 1 to {_LONGEST_NAME} letters.", field="name")
        replace(self.record(run), name=name).write(self.folder(run))

    def copy(self, run: str) -> str:
        record, job = self.record(run), self.new_job()
        shutil.copytree(self.folder(run), job, symlinks=True, dirs_exist_ok=True)
        replace(record, name=f"{record.name[: _LONGEST_NAME - 7]} (copy)", made=now()).write(job)
        return self.keep(job, record.command)

    def delete(self, run: str) -> None:
        # It leaves the list in one move, so that a file that is open elsewhere cannot leave half a run.
        job = self.new_job()
        self.folder(run).rename(job / run)
        shutil.rmtree(job, ignore_errors=True)


def _read(path: Path) -> RunRecord:
    try:
        content = json.loads(path.read_bytes())
        if content.pop("format") == FORMAT:
            record = RunRecord(**content)
            datetime.fromisoformat(record.made)
            return record
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        raise InputError(f"{path} is damaged: restore it, or remove its folder.") from None
    raise InputError(f"{path} is from a later release: upgrade dimension.")
