"""Painting on the main screen, judged by what libvterm shows and what it saves."""

import ctypes
from math import inf
from random import Random

import pytest

from curterm import PLAIN, Attr, Screen, Size, Style, Terminal, Window, load_entry
from tests.support.vterm import Cell, VTerm, cell_text

SIZE = Size(8, 30)
WORDS = ["", "alpha", "a longer line of text", "日本語", "x" * 30]
OnSave = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, ctypes.POINTER(Cell), ctypes.c_void_p)
SAVE_CALLBACK = 2


class SavingVTerm(VTerm):
    def __init__(self):
        super().__init__(*SIZE)
        self.saved = saved = []

        def on_save(columns, cells, _user):
            saved.append("".join(map(cell_text, cells[:columns])).rstrip())
            return 1

        self._on_save = OnSave(on_save)
        self._callbacks.after[SAVE_CALLBACK] = ctypes.cast(self._on_save, ctypes.c_void_p)


def connect(term="xterm-256color"):
    vterm = SavingVTerm()

    def output(pieces):
        vterm.feed(b"".join(piece for piece in pieces if isinstance(piece, bytes)))

    screen = Screen(Terminal(load_entry(term), -1, size=SIZE, baud=0, output=output))
    return screen, vterm


def paint(screen, **limits):
    while not screen.doupdate(**limits):
        pass
    screen.terminal.flush()


def any_row(random):
    window = Window.blank(1, SIZE.columns)
    style = random.choice([PLAIN, Style(Attr.BOLD, fg=2)])
    window.addstr(0, 0, random.choice(WORDS) + random.choice(["", str(random.random())]), style)
    return window.rows[0]


@pytest.mark.parametrize("term", ["xterm-256color", "vt100", "vt220", "linux", "tmux-256color"])
@pytest.mark.parametrize("seed", range(3))
def test_only_the_rows_given_are_saved_whatever_else_moves(term, seed):
    (screen, vterm), random = connect(term), Random(seed)
    vterm.feed(b"mine\r\n")
    rows, expected = [any_row(random) for _ in range(SIZE.lines)], ["mine"]
    screen.on_main = True
    for _ in range(60):
        count, top = random.choice([1, 1, 2, 7, 8, 20]), random.choice([0, 0, 1, 4])
        new = [any_row(random) for _ in range(count)]
        match random.randrange(5):
            case 0 | 1:
                gone, rows = (rows + new)[:count], (rows + new)[count:]
                screen.scroll_off(gone)
                expected += [row.text.rstrip() for row in gone]
            case 2:
                rows[top:] = (rows[top:] + new)[count:]
            case 3:
                rows[top:] = (new + rows[top:])[:-count]
            case 4:
                screen.invalidate()
        screen.virtual = Window(rows.copy(), (random.randrange(SIZE.lines), 3))
        paint(screen, seconds=random.choice([0, inf]), room=random.choice([None, 40]))
        assert (vterm.saved, vterm.text) == (expected, screen.virtual.text)
        assert vterm.cursor == screen.virtual.cursor and not vterm.alternate_screen


@pytest.mark.parametrize("left_on", [b"", b"\x1b[?1049h"])
def test_text_follows_the_old_whichever_screen_a_dead_program_left(left_on):
    screen, vterm = connect()
    vterm.feed(b"\x1b[?1049h\x1b[?1049l" + b"old\r\n" * 9 + b"last" + left_on)
    screen.assume(Window.blank(*SIZE))
    screen.assume_main(False, either_screen=True)
    screen.invalidate()
    screen.endwin()
    screen.print("new")
    screen.terminal.flush()
    assert vterm.text.endswith("old\nlast\nnew") and not vterm.alternate_screen


def test_a_terminal_that_is_no_emulator_has_no_scrollback():
    assert [connect(term)[0].has_scrollback for term in ("vt52", "dumb", "vt220")] == [0, 0, 1]
