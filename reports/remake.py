"""Remake the gallery: python reports/remake.py [NAME ...].

The first line of each scenario here is its command. An example table that it names is made on the way.
"""

import contextlib
import io
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

from dimension.cli import main
from dimension.commands.options import COMMANDS
from dimension.examples import EXAMPLES, content

GALLERY = Path(__file__).resolve().parent


def command_of(scenario: Path) -> list[str]:
    _, command, *flags = shlex.split(scenario.read_text(encoding="utf-8").splitlines()[0].removeprefix("#"))
    reads_table = next(iter(COMMANDS[command].values())).is_table
    named = ["--scenario", scenario.name] if reads_table else [scenario.name]
    return [command, *named, *flags, "--report", f"{scenario.stem}.md"]


def remake(scenario: Path) -> None:
    arguments = command_of(scenario)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copy(scenario, folder)
        for name, example in EXAMPLES.items():
            if example.file in arguments and example.file != scenario.name:
                Path(example.file).write_text(content(name), encoding="utf-8")
        with contextlib.redirect_stdout(io.StringIO()):
            if code := main(arguments):
                sys.exit(code)
        for old in GALLERY.glob(f"{scenario.stem}-[0-9].png"):
            old.unlink()
        for made in (*Path().glob("*.md"), *Path().glob("*.png")):
            shutil.copy(made, GALLERY)


if __name__ == "__main__":
    for scenario in [GALLERY / f"{name}.toml" for name in sys.argv[1:]] or sorted(GALLERY.glob("*.toml")):
        remake(scenario)
