"""Write reference.md from the declarations of the options. A test holds the page to them."""

from pathlib import Path

from dimension.cli import SUMMARIES
from dimension.commands.options import COMMANDS, SIMULATION
from dimension.options import Declarations, Option
from dimension.planning.kinds import PlanKind

PAGE = Path(__file__).with_name("reference.md")
OPENING = """# Options

`make docs` writes this page from the code. In Python and in a scenario, `--paid-hours` is `paid_hours`; another name
is shown where it differs. Options marked \\* cannot stand in the command's [table of a scenario](scenarios.md#tables).
The [fields and targets](scenarios.md#fields) are flags too.
"""


def kinds(option: Option) -> str:
    if not option.serves:
        return ""
    names = [kind.name.lower() for kind in PlanKind if kind in option.serves]
    return "all" if len(names) == len(PlanKind) else ", ".join(names)


def table(options: Declarations, *, has_argument: bool = True, marks: bool = True) -> str:
    by_kind = any(option.serves for option in options.values())
    lines = ["| Option | Meaning | Serves |\n|---|---|---|" if by_kind else "| Option | Meaning |\n|---|---|"]
    for place, option in enumerate(options.values()):
        written = (
            option.name.upper() if has_argument and not place else f"{option.flag} {option.metavar}".strip()
        )
        name = (
            f"`{written}`"
            + (f" (`{option.name}`)" if option.word else "")
            + ("\\*" if marks and not option.stored else "")
        )
        cells = [name, f"{option.help} {option.more}".strip(), *([kinds(option)] if by_kind else [])]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def page() -> str:
    parts = [OPENING]
    for command, options in COMMANDS.items():
        parts.append(f"## `{command}`\n\n{SUMMARIES[command]}\n\n{table(options, marks=command != 'fit')}\n")
        if command == "plan":
            legend = "\n".join(
                f"| {kind.name.lower()} | {kind.value[0].upper()}{kind.value[1:]} |" for kind in PlanKind
            )
            told = "An option that does not serve the [kind of plan](plans.md#kinds-of-plan) is refused or noted."
            parts.append(f"{told}\n\n| Kind | It plans |\n|---|---|\n{legend}\n")
    parts.append(f"## Wherever something is simulated\n\n{table(SIMULATION, has_argument=False)}\n")
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
