"""What a file leaves open is asked once, with flags that work, and the answers can be kept."""

import ast
import json
import re
import tomllib
from pathlib import Path

import pytest

import dimension
from dimension.advice import only_with
from dimension.cli import SUMMARIES
from dimension.cli.commands import build
from dimension.commands.options import COMMANDS, keywords_of
from dimension.errors import flag
from dimension.planning.days.replay import FILE_OPTIONS
from dimension.readers.options import HISTORY_OPTIONS

PACKAGE = Path(dimension.__file__).parent
OF_ONE_COMMAND = [PACKAGE / "planning/workforce" / name for name in ("hiring", "roster")]
FLAGS = "--min-service-level 80% --answer-within 20s"
ODD = "Slot no,Stamp,Widgets,Gadgets,Mean work / 1,{0} 09:00,50,3,4:00 / 2,{0} 09:30,60,4,4:10"


def flags_of(command):
    return {name for parameter in build(command, "").params for name in parameter.opts} | {"--help"}


def flags_in(text):
    """Advice that names another command may name that one's flags."""
    text = re.sub(r"[^.;:]*`[^`]*`[^.;:]*", "", text)
    return set(re.findall(r"(?<![\w-])--[a-z][a-z-]*[a-z]", text))


def messages(*patterns):
    """Yield each text in the source that names a flag, with X for what is filled in."""
    for path in (path for pattern in patterns for path in PACKAGE.glob(pattern)):
        if path.parent in OF_ONE_COMMAND and "planning/**/*.py" in patterns:
            continue
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        parts = {id(part) for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
        parts |= {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.JoinedStr | ast.Constant) and id(node) not in parts:
                values = getattr(node, "values", [node])
                text = "".join(str(part.value) if isinstance(part, ast.Constant) else "X" for part in values)
                if flags_in(text) - {text}:
                    yield text


@pytest.mark.parametrize(
    ("command", "sources", "offered"),
    [
        (
            "plan",
            ["planning/**/*.py", "commands/plan.py", "readers/intervals/*.py", "readers/values/*.py"],
            None,
        ),
        ("fit", ["estimation/*.py", "commands/fit.py"], None),
        ("forecast", ["estimation/forecasting/*.py", "commands/forecast.py", "commands/backtest.py"], None),
        ("size", ["commands/size*.py"], None),
        ("hire", ["planning/workforce/hiring/*.py", "commands/hire.py"], None),
        ("roster", ["planning/workforce/roster/*.py", "commands/roster*.py"], None),
        *((name, [f"commands/{name}.py"], None) for name in ("evaluate", "sweep", "optimize", "simulate")),
        *((name, [f"commands/{name}.py"], None) for name in ("stability", "threshold")),
        ("fit", ["readers/**/*.py"], COMMANDS["fit"]),
        ("forecast", ["readers/**/*.py"], HISTORY_OPTIONS),
        ("forecast", ["planning/**/*.py"], keywords_of("forecast")),
        ("plan", ["readers/**/*.py"], FILE_OPTIONS),
        ("size", ["readers/**/*.py"], ()),
        ("size", ["planning/**/*.py"], keywords_of("size")),
    ],
)
def test_every_message_offers_only_the_commands_flags(command, sources, offered):
    """`offered` is what the command lets through from code that it shares with others."""
    allowed = flags_of(command) if offered is None else flags_of(command) & set(map(flag, offered))
    texts = [text if offered is None else only_with(offered, text) for text in messages(*sources)]
    assert [text for text in texts if flags_in(text) - allowed] == []


def test_every_flag_in_any_message_exists():
    known = set().union(*map(flags_of, SUMMARIES))
    assert [text for text in messages("**/*.py") if flags_in(text) - known - {"--min", "--max"}] == []


@pytest.mark.parametrize(
    ("message", "kept"),
    [
        (
            "'a: --b' is odd: give --decimal point.",
            "'a: --b' is odd: write the numbers without thousands marks.",
        ),
        ("It is no date: fill it in, or give --date-column none.", "It is no date: fill it in."),
        ("Dates are day first; --date-order overrides. Fine.", "Dates are day first. Fine."),
        ("It may run on (give --transfer-column) or not.", "It may run on or not."),
        (
            "It has no calls: name one with --calls-column; likely 'n'.",
            "It has no calls: head that column 'calls'; likely 'n'.",
        ),
        ("It is 1.5 h long: give --open.", "It is 1.5 h long: give --open."),
    ],
)
def test_advice_without_a_flag(message, kept):
    assert only_with(["open"], message) == kept


def test_a_side_table_is_not_sent_to_the_main_tables_flags(run, write):
    write("Start,Calls,AHT / 2026-03-16 09:00,5,4:00 / 2026-03-16 09:30,5,4:00")
    write("start;end;cost / 09:00;10:00;1.204", "shifts.csv"), write(ODD.format("2026-03-16"), "odd.csv")
    assert run(f"plan table.csv {FLAGS} --shifts shifts.csv").err.endswith("without thousands marks.\n")
    assert "head that column 'calls'; likely" in run(f"plan table.csv {FLAGS} --replay odd.csv").err


def test_all_that_is_open_is_asked_at_once_and_answered_once(run, write):
    write(ODD.format("03/04/2026")), write(ODD.format("10/04/2026"), "next.csv")
    asked = run(f"plan table.csv {FLAGS}").err
    assert "leaves 3 things open" in asked and asked.count("Its columns are") == 1
    assert re.search(
        r"date-order.*calls-column.*likely 'Widgets' or 'Gadgets'\..*-time-column; likely 'Mean work'\.",
        asked,
    )
    answers = "--date-order dmy --calls-column Widgets --handle-time-column 'Mean work'"
    first = run(f"plan table.csv {FLAGS} {answers} --scenario-out choices.toml --json")
    second = run("plan next.csv --scenario choices.toml --json")
    assert json.loads(first.out)["decision"] == json.loads(second.out)["decision"]


def test_a_logs_choices_are_kept_with_its_fit(run, write):
    rows = (f"03/04/2026 09:{k:02}:07,{k % 7 + 1},{(100 + k) * (k % 5 > 0)}" for k in range(50))
    write(" / ".join(["Start,Wait,Spent", *rows]))
    assert "leaves 3 things open" in run("fit table.csv").err
    answers = "--date-order dmy --handle-time-column Spent --duration-unit s"
    first = json.loads(run(f"fit table.csv {answers} --scenario-out fitted.toml --out fit.json --json").out)
    for scenario in ("fitted.toml", "fit.json"):
        assert (
            json.loads(run(f"fit table.csv --scenario {scenario} --json").out)["measures"]
            == first["measures"]
        )
        assert run(f"size {scenario} {FLAGS}").code == 0


def test_a_historys_choices_are_kept(run, write):
    write(" / ".join(["Day,Widgets,Gadgets", *(f"2026-03-{day:02},{100 + day},7" for day in range(1, 29))]))
    assert flags_in(run("forecast table.csv").err) == {"--calls-column", "--erlangs-column"}
    first = run("forecast table.csv --calls-column Widgets --scenario-out choices.toml")
    assert run("forecast table.csv --scenario choices.toml").out == first.out


def test_only_choices_are_saved_and_columns_by_their_headings(write, tmp_path):
    asked = {"date_order": "dmy", "calls_column": 3, "handle_time_column": 5, "max_asa": "20s"}
    dimension.plan(write(ODD.format("03/04/2026")), **asked).save(path := tmp_path / "choices.toml")
    saved = tomllib.loads(path.read_text())["plan"]
    assert saved == {"date_order": "dmy", "calls_column": "Widgets", "handle_time_column": "Mean work"}
