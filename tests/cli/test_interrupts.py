"""Ctrl-C exits 130, whatever becomes of the KeyboardInterrupt on its way up."""

import signal
from contextlib import suppress

import pytest

import dimension

LINE = "evaluate --model retrial --servers 10 --arrival-rate 5 --service-rate 1 --retrial-rate 1 --out a.json"


@pytest.fixture(autouse=True)
def foreground():
    former = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, former) is signal.default_int_handler


@pytest.mark.parametrize("becomes", [SystemError, ImportError, dimension.InputError, MemoryError, None])
def test_an_interrupt_that_is_replaced_or_dropped_exits_130(run, monkeypatch, tmp_path, becomes):
    condition = dimension.Retrial.condition

    def interrupted(model):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        if becomes:
            raise becomes
        return condition(model)

    monkeypatch.setattr(dimension.Retrial, "condition", interrupted)
    done = run(LINE)
    assert (done.code, done.out, done.err) == (130, "", "Error: interrupted.\n")
    assert not list(tmp_path.iterdir())


def test_an_error_that_an_interrupt_caused_exits_130(run, monkeypatch):
    def interrupted(model):
        raise SystemError("a kernel returned a result with an exception set") from KeyboardInterrupt()

    monkeypatch.setattr(dimension.Retrial, "condition", interrupted)
    assert run(LINE).code == 130
