import os

import pytest

from termhost.emulator import History
from tests.fuzz.runner import TARGETS, run

CASES = {"hostile": 40, "large": 3, "ordinary": 40, "doors": 30}


@pytest.mark.parametrize("target", TARGETS)
def test_the_first_seeds_find_nothing(target):
    seeds = range(CASES.get(target, 150))
    assert run(target, seeds) == (seeds[-1], None)


def test_an_abort_and_an_exception_are_reported_with_their_seed(monkeypatch):
    monkeypatch.setitem(TARGETS, "raises", lambda rng: 1 / (rng.random() > 0.5))
    monkeypatch.setitem(TARGETS, "dies", lambda rng: os.kill(os.getpid(), 9))
    seed, problem = run("raises", range(9))
    assert (seed, problem.splitlines()[-1]) == (1, "ZeroDivisionError: division by zero")
    assert run("dies", range(4, 9)) == (4, "it dies with status -9")


def test_a_history_that_begins_with_an_empty_wrapped_row_can_be_read():
    history = History(10)
    history.append(b"")
    assert list(history.since(0).lines()) == []
