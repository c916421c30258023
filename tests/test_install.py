"""The package as users get it: built, installed elsewhere, and read-only. `make test-install` runs this."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from served import Served

from dimension.cli.commands import EXAMPLES

pytestmark = pytest.mark.install

ROOT = Path(__file__).parents[1]
PYTHONS = os.environ.get("PYTHONS", sys.executable).split()


@pytest.mark.parametrize("python", PYTHONS)
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_every_command_works_after_installing(tmp_path, python, source):
    def call(*command):
        done = subprocess.run(
            list(map(str, command)), cwd=tmp_path, capture_output=True, text=True, env=environment
        )
        assert done.returncode == 0, done.stderr
        return done

    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    programs = tmp_path / "venv/bin"
    call(python, "-m", "venv", "venv")
    if source == "wheel":
        call(programs / "pip", "wheel", "--no-deps", "--wheel-dir", "dist", ROOT)
    call(
        programs / "pip",
        "install",
        *(tmp_path.glob("dist/*.whl") if source == "wheel" else [f"git+{ROOT.as_uri()}"]),
    )
    (package,) = tmp_path.glob("venv/lib/*/site-packages/dimension")
    assert (package / "py.typed").exists()
    # File modes do not stop root, but a file in the place of each cache folder stops anybody.
    for cache in list(package.rglob("__pycache__")):
        call("rm", "-r", cache)
        cache.touch()
    with Served(tmp_path / "workspace", [programs / "dimension"], environment) as served:
        assert served.ask("GET", "/static/calculator.js")[0] == 200
        assert served.work("calculate", "cell", {"cell": {"erlangs": "100", "max_blocking": "1"}})["html"]
    for example in (own for name, own in EXAMPLES.items() if name != "serve"):
        for line in example.replace("\\\n", "").splitlines():
            call(programs / "dimension", *shlex.split(line)[1:])
    assert "Compiling" not in call(programs / "dimension", "size", "call-center.toml").stderr
