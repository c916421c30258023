"""Run the `dimension` command, which parses, calls one function, and prints."""

import errno
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

import click

from dimension.cli.running import keep_letters, terminal_run
from dimension.errors import DimensionError, InputError, unknown
from dimension.feedback import Cancelled
from dimension.sanitize import without_passwords
from dimension.summaries import SUMMARIES
from dimension.version import __version__

_AUDIENCES = {
    "Start here": ("serve", "example"),
    "For planners of call centers and radio networks": ("size", "plan", "forecast", "fit", "review"),
    "For those who schedule and hire people": ("roster", "hire"),
    "For analysts who explore a system or a policy": ("evaluate", "sweep", "optimize", "simulate"),
    "For researchers": ("stability", "threshold"),
    "For the shell": ("completion",),
}
_JOBS = {
    "today": "`dimension plan` projects the rest of today, with --on-duty and --so-far",
    "shifts": "`dimension plan --shifts FILE` chooses shifts, and `dimension roster` gives them to people",
}


class _Commands(click.Group):
    """This group builds a command only when it is called, since its flags come from the models."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(SUMMARIES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in SUMMARIES:
            if ctx.resilient_parsing:
                return None
            if cmd_name in _JOBS:
                raise InputError(f"unknown command '{cmd_name}': {_JOBS[cmd_name]}.")
            raise unknown("command", cmd_name, SUMMARIES)
        from dimension.cli.commands import build

        return build(cmd_name, SUMMARIES[cmd_name])

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for audience, names in _AUDIENCES.items():
            with formatter.section(audience):
                formatter.write_dl([(f"{name:10}", SUMMARIES[name]) for name in names])


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(__version__, message="dimension %(version)s")
def dimension() -> None:
    """Size call centers and cellular cells whose customers try again.

    \b
    Example:
      dimension size --arrival-rate 300/30min --handle-time 4min \\
        --min-service-level 80% --answer-within 20s

    `dimension COMMAND --help` shows a command's flags and an example.
    Exit codes: 0 answered, 2 bad input, 3 no answer exists, 4 past a limit.
    """


def _refuse(message: str, code: int) -> int:
    line = "".join(c if c.isprintable() else " " for c in without_passwords(message))
    with suppress(OSError):
        keep_letters(sys.stderr, line)
        print("Error:", *line.split(), file=sys.stderr)
    return code


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    try:
        with terminal_run():
            # Tables expand their own patterns, and a formula's * is none.
            dimension.main(arguments, "dimension", standalone_mode=False, windows_expand_args=False)
    except click.exceptions.NoArgsIsHelpError as error:
        print(error.format_message())
    except click.ClickException as error:
        name = getattr(error, "option_name", "")
        own = f" For a chain's own measure, use --set {name[2:].replace('-', '_')}=VALUE."
        return _refuse(
            f"{error.format_message()}{own if name[:6] in ('--min-', '--max-') else ''} See --help.", 2
        )
    except DimensionError as error:
        return _refuse(error.message, error.exit_code)
    except MemoryError:
        return _refuse("this machine ran out of memory: ask for a smaller system or table.", 4)
    except (click.Abort, KeyboardInterrupt, Cancelled):
        return _refuse("interrupted.", 130)
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            return _refuse(f"the output cannot be written ({error.strerror}): free some space.", 2)
        if os.environ.get("DIMENSION_DEBUG"):
            raise
        return _refuse(
            f"a fault in dimension ({type(error).__name__}): set DIMENSION_DEBUG=1 and report what it prints.",
            1,
        )
    return 0


def run() -> NoReturn:
    # The solvers' matrices are small, so threads in BLAS would only cost start-up time and compete with workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing numba makes many objects and no garbage; collecting as often as usual wastes a fifth of a run.
    gc.set_threshold(200_000, 20, 20)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    code = main()
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            # Python would flush it again at exit, print a traceback and change the exit code.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
            code = code or 2
    gc.freeze()
    sys.exit(code)
