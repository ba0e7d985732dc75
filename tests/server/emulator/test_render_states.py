"""Screens that share one of libghostty's copies see nothing of each other."""

from random import Random

import pytest

from curterm import Style
from termhost.emulator import Emulator, History, render_states
from tests.server.emulator.test_rows import scribble

SIZES = [(5, 40), (5, 40), (5, 40), (2, 9), (30, 100)]
OTHER_OUTPUT = [
    "",
    "\r\n" * 3,
    "漢字 e\u0301" * 9,
    "\x1b]4;1;#102030\a\x1b[31mredefined",
    "\x1b]104\a",
    "\x1b]11;#405060\a",
    "\x1b]8;;https://example.org\alink\x1b]8;;\a",
    "\x1b[?2026h",
    "\x1b[?2026l",
    "\x1b[?1049h",
    "\x1b[?1049l",
    "\x1b[?25l",
    "\x1b[5 q",
    "\x1b[0 q",
    "\x1bc",
]


@pytest.fixture
def window_with(monkeypatch):
    def window(emulator, own_states):
        monkeypatch.setattr(render_states, "MAX_OWN_STATES", own_states)
        return emulator.window()

    return window


@pytest.mark.parametrize("seed", range(10))
def test_a_screen_is_the_same_with_a_shared_copy_as_with_its_own(window_with, seed):
    random = Random(seed)
    pairs = [[Emulator(*size, history=History(10)) for _ in range(2)] for size in SIZES]
    for _ in range(300):
        sharing, owning = random.choice(pairs)
        output = random.choice(OTHER_OUTPUT) if random.random() < 0.4 else scribble(random)
        for emulator in sharing, owning:
            emulator.feed(output.encode())
        if random.random() < 0.1:
            sharing.free_memory(keep_rows=True)
        shared = window_with(sharing, 10_000 * (random.random() < 0.05))
        own = window_with(owning, 10_000)
        assert shared == own
        assert [row.wrapped for row in shared.rows] == [row.wrapped for row in own.rows]


def test_a_new_screen_shows_nothing_of_one_that_had_its_place_in_memory(window_with):
    for background in range(1, 50):
        emulator = Emulator(3, 10)
        window_with(emulator, 10_000)
        emulator.feed(f"\x1b[48;5;{background}m\x1b[2J".encode())
        window_with(emulator, 10_000)
        emulator.free_memory()
        assert window_with(emulator, 0).rows[2].styles[0] == Style(bg=background)
        del emulator


def test_only_so_many_screens_have_a_copy_until_one_is_idle(monkeypatch):
    monkeypatch.setattr(render_states, "_owners", owners := render_states.WeakSet())
    emulators = [Emulator(3, 10) for _ in range(render_states.MAX_OWN_STATES + 5)]
    for emulator in emulators:
        emulator.window()
    assert len(owners) == render_states.MAX_OWN_STATES
    emulators[0].free_memory(keep_rows=True)
    del emulators[1]
    assert len(owners) == render_states.MAX_OWN_STATES - 2
    emulators[-1].feed(b"typed")
    emulators[-1].window()
    assert len(owners) == render_states.MAX_OWN_STATES - 1
