"""An option is declared once. The signatures, the flags, the docstrings and the reference are held to that."""

import ast
import inspect
import runpy
import typing
from pathlib import Path

import pytest

import dimension
from dimension.cli import SUMMARIES
from dimension.cli.commands import build
from dimension.commands.keywords import Keywords
from dimension.commands.options import COMMANDS, SIMULATION

DOCS = Path(__file__).parents[2] / "docs"


def alternatives(annotation):
    """The members of a union, as they are written."""
    match annotation:
        case ast.Constant(value=str(text)):
            return alternatives(ast.parse(text, mode="eval").body)
        case ast.BinOp(left=left, right=right):
            return alternatives(left) | alternatives(right)
    return {ast.unparse(annotation)} - {"None"}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_signature_has_the_declared_options_with_their_types(command):
    function, options = inspect.unwrap(getattr(dimension, command)), COMMANDS[command]
    arguments = ast.parse(inspect.getsource(function)).body[0].args
    written = {each.arg: alternatives(each.annotation) for each in (*arguments.args, *arguments.kwonlyargs)}
    (shared,) = typing.get_args(function.__annotations__[arguments.kwarg.arg])
    assert written.keys() <= options.keys() <= written.keys() | shared.__annotations__.keys()
    assert next(iter(written)) == next(iter(options))
    for name, types in written.items():
        declared = "bool" if options[name].is_switch else options[name].type
        assert types == alternatives(ast.Constant(declared)), name


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_has_one_flag_and_stands_in_the_docstring(command):
    names = [parameter.name for parameter in build(command, SUMMARIES[command]).params]
    assert len(names) == len(set(names))
    for name, option in COMMANDS[command].items():
        assert name in names
        assert f"\n{name} : " in getattr(dimension, command).__doc__
        assert option.help in getattr(dimension, command).__doc__


def test_the_simulation_keywords_are_the_declared_ones():
    assert SIMULATION.keys() <= Keywords.__annotations__.keys()


def test_the_reference_pages_are_up_to_date():
    for path, text in runpy.run_path(str(DOCS / "write_reference.py"))["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, f"{path.name}: run `make docs`"
