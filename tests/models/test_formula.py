import numpy as np
import pytest

from dimension.errors import InputError
from dimension.models.formula import Formula


def value(text, **names):
    return Formula(text, "cost", names)(names)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2*x**2 - x/4", 18.25),
        ("-x**2 + 7 // 2 + 7 % 2", -5),
        ("min(x, 2, 5) + max(x, 1) + abs(-x)", 8),
        ("sqrt(x + 1) + log(exp(2)) + log10(100) + floor(2.5) + ceil(2.5)", 11),
        ("(x > 2) + (x > 2) + (1 < x <= 2)", 2),
        ("(x == 3 and not x < 0) - (x < 0 or x != 3)", 1),
        ("10 if x > 5 else where(x, 20, 30)", 20),
        ("where(x == 3, 0, 1/(x - 3))", 0),
        ("x +\n 1", 4),
    ],
)
def test_arithmetic(text, expected):
    assert value(text, x=3) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text", ["1/(x-3)", "min(1/(x-3), 2)", "1/(1/(x-3))", "sqrt(-x)", "x**x**x**x", "x % 0"]
)
def test_an_undefined_step_is_never_hidden(text):
    assert not np.isfinite(value(text, x=3))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("__import__('os').getpid()", "not plain arithmetic"),
        ("x.real", "not plain arithmetic"),
        ("x[0]", "not plain arithmetic"),
        ("'a' * 3", "not plain arithmetic"),
        ("lambda: 1", "not a formula"),
        ("[k for k in x]", "not a formula"),
        ("1e999", "not plain arithmetic"),
        ("open(1)", "unknown function"),
        ("sqrt(1, 2)", "wrong number"),
        ("9**9**9", "huge"),
        ("x**100000", "huge"),
        ("x^2", r"\*\*"),
        ("-" * 100 + "x", "nests"),
        ("(" * 900 + "x" + ")" * 900, "not a formula"),
        ("x+" * 5000 + "x", "characters"),
        ("x +", "not a formula"),
        ("x\0", "not a formula"),
        ("", "give a formula"),
        (None, "give a formula"),
    ],
    ids=lambda text: str(text)[:20].replace("\0", ""),
)
def test_refusals(text, said):
    with pytest.raises(InputError, match=said):
        value(text, x=3)


def test_an_unknown_name_lists_the_known_ones_but_not_a_whole_table():
    with pytest.raises(InputError, match=r"did you mean 'servers'.*servers, lost") as refusal:
        Formula("sevrers", "cost", ["servers", "lost", *(f"rate_{k}" for k in range(40_000))])
    assert len(str(refusal.value)) < 1000
