import gc
import os
import shlex
from dataclasses import dataclass

# Before numpy loads: test workers would otherwise fight over BLAS threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from chromium import Browser

from dimension.cli import main


def pytest_configure():
    # Importing and compiling make millions of lasting objects, which the default collector walks again and again.
    gc.set_threshold(100_000, 20, 20)


@dataclass
class Run:
    code: int
    out: str
    err: str


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DIMENSION_DEBUG", "1")
    # Command lines are tried here for what they say, so past days get a tenth of their simulated calls.
    monkeypatch.setattr("dimension.commands.review._CALLS", 1_000_000)
    monkeypatch.setattr("dimension.commands.review._CALLS_WITH_PLAN", 200_000)
    monkeypatch.setattr("dimension.estimation.calibration._CALLS", 80_000)

    def run_line(line):
        code = main(shlex.split(line) if isinstance(line, str) else line)
        return Run(code, *capsys.readouterr())

    return run_line


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    opened = Browser(tmp_path_factory.mktemp("profile"))
    yield opened
    opened.close()
