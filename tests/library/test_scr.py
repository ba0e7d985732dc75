"""scr_dump, scr_restore, scr_init and scr_set, judged by what an emulator ends up showing."""

import logging
import subprocess
from contextlib import redirect_stdout

import pytest

import curterm
from curterm import ERR, OK, Attr, Style, Window
from curterm.terminfo.source import parse_source
from tests.support import ncurses_dumps
from tests.support.lines import Line, no_terminal  # noqa: F401
from tests.support.ncurses_dumps import COLUMNS, LINES
from tests.support.vterm import VTerm

pytestmark = pytest.mark.usefixtures("no_terminal")


class Desk:
    """An emulator at the far end of a line."""

    def __init__(self, pty):
        self.line, self.emulator = Line(pty), VTerm(LINES, COLUMNS)

    def setupterm(self, name="xterm-256color", size=(LINES, COLUMNS)):
        """As a new process would, knowing nothing of earlier terminals."""
        curterm.set_curterm(None)
        return curterm.setupterm(name, self.line.fd, size=size)

    def doupdate(self):
        curterm.doupdate()
        self.emulator.feed(sent := self.line.read())
        return sent

    def shows(self, window):
        return self.emulator.window() == window


@pytest.fixture
def desk(request):
    desk = Desk(pty=getattr(request, "param", None) == "pty")
    yield desk
    desk.line.close()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "screen.dump"


def paint(desk, name="xterm-256color", lines=LINES):
    desk.setupterm(name)
    window = curterm.current_screen().virtual
    for line in range(lines):
        color = 200 if "color" in name else -1
        window.addstr(line, line, f"line {'abcdef'[line] * 9}", Style(Attr.BOLD, color))
    desk.doupdate()
    return window.copy()


def test_restore_repaints_with_colours(desk, path):
    window = paint(desk)
    assert curterm.scr_dump(path) == OK
    desk.emulator = VTerm(LINES, COLUMNS)
    desk.setupterm()
    assert curterm.scr_restore(path) == OK
    assert desk.line.read() == b""
    desk.doupdate()
    assert desk.shows(window)


def test_restore_fits_another_size(desk, path):
    window = paint(desk)
    curterm.scr_dump(path)
    desk.setupterm(size=(3, 40))
    assert curterm.scr_init(path) == ERR
    assert curterm.scr_restore(path) == OK
    assert curterm.current_screen().virtual == window.fitted(3, 40)


def test_restartterm_keeps_the_virtual_screen(desk):
    window = paint(desk)
    curterm.restartterm("vt100", desk.line.fd, size=(LINES, COLUMNS))
    desk.emulator = VTerm(LINES, COLUMNS)
    assert b"38;5" not in desk.doupdate()
    assert desk.emulator.text == window.text


@pytest.mark.parametrize("desk", ["pipe", "pty"], indirect=True)
@pytest.mark.parametrize("afresh", [False, True])
def test_set_sends_only_the_difference(desk, path, afresh):
    paint(desk)
    curterm.scr_dump(path)
    if afresh:
        desk.setupterm()
    assert curterm.scr_set(path) == OK
    window = curterm.current_screen().virtual
    window.addstr(2, 0, "new")
    assert len(desk.doupdate()) < 30
    assert desk.shows(window)
    assert "line fff" in window.text


def test_init_leaves_the_virtual_screen(desk, path):
    window = paint(desk)
    curterm.scr_dump(path)
    desk.setupterm()
    assert curterm.scr_init(path) == OK
    assert curterm.current_screen().physical == window
    desk.doupdate()
    assert desk.shows(Window.blank(LINES, COLUMNS))


@pytest.mark.parametrize(
    ("name", "lines", "repainted"),
    [("vt100", 4, False), ("vt100", LINES, False), ("xterm", 4, True)],
)
def test_a_screen_is_inherited_after_endwin(desk, path, name, repainted, lines):
    window = paint(desk, name, lines)
    curterm.endwin()
    curterm.scr_dump(path)
    desk.setupterm(name)
    assert curterm.scr_set(path) == OK
    sent = desk.doupdate()
    assert desk.shows(window)
    assert (b"line c" in sent) == repainted
    assert sent.rindex(curterm.tigetstr("smkx")) > sent.rindex(curterm.tigetstr("rmkx"))


def test_a_screen_is_inherited_from_ncurses(desk, path):
    pieces = [(1, 1, "from ncurses", Attr.BOLD, 0)]
    desk.emulator.feed(ncurses_dumps.write(path, pieces, (0, 0), "vt100"))
    desk.setupterm("vt100")
    assert curterm.scr_set(path) == OK
    curterm.current_screen().virtual.addstr(2, 1, "to curterm")
    assert b"ncurses" not in desk.doupdate()
    assert desk.emulator.text.split() == ["from", "ncurses", "to", "curterm"]


def test_pairs_colour_a_dump_by_ncurses(desk, path):
    ncurses_dumps.write(path, [(0, 0, "x", 0, 5)], (0, 0))
    desk.setupterm()
    curterm.init_pair(5, 100, 4)
    assert curterm.scr_restore(path) == OK
    assert curterm.current_screen().virtual.rows[0].styles[0] == Style(0, 100, 4)


def write_then_setupterm(terminal):
    terminal.putc(65)
    curterm.setupterm("xterm-256color", terminal.fd, size=(LINES, COLUMNS))


@pytest.mark.parametrize(
    "disturb",
    [lambda term: term.putc(65), lambda term: term.write(b"queued"), write_then_setupterm],
)
def test_declined_after_a_write_by_this_process(desk, path, disturb, caplog):
    caplog.set_level(logging.INFO)
    paint(desk)
    curterm.scr_dump(path)
    disturb(curterm.cur_term)
    assert curterm.scr_init(path) == curterm.scr_set(path) == ERR
    assert "written to since the dump" in caplog.text


def test_declined_after_putp_to_the_same_terminal(desk, path):
    paint(desk)
    curterm.scr_dump(path)
    curterm.putp(b"elsewhere")
    assert curterm.scr_init(path) == OK
    with open(desk.line.fd, "w", closefd=False) as same, redirect_stdout(same):
        curterm.putp(b"here")
    assert curterm.scr_init(path) == ERR


@pytest.mark.parametrize("desk", ["pty"], indirect=True)
def test_declined_after_a_write_by_another_process(desk, path):
    paint(desk)
    curterm.scr_dump(path)
    subprocess.run(["echo", "hello"], stdout=desk.line.fd, check=True)
    desk.setupterm()
    assert curterm.scr_init(path) == ERR
    assert curterm.scr_dump(path) == curterm.scr_init(path) == OK


@pytest.mark.parametrize(
    ("capabilities", "status"), [("rmcup=x, nrrmc,", ERR), ("rmcup=x,", OK), ("nrrmc,", OK)]
)
def test_declined_with_rmcup_and_nrrmc(path, capabilities, status):
    entry = parse_source(rf"test|a test, cup=\E[%p1%d;%p2%dH, {capabilities}")[0]
    curterm.set_curterm(curterm.Terminal(entry, -1))
    assert curterm.scr_dump(path) == OK
    assert curterm.scr_init(path) == status


@pytest.mark.parametrize("function", [curterm.scr_restore, curterm.scr_init, curterm.scr_set])
def test_a_bad_file_leaves_the_screen_as_it_was(desk, path, function):
    window = paint(desk)
    assert function(path) == curterm.scr_dump(path / "no folder") == ERR
    path.write_bytes(curterm.encode_dump(Window.blank(LINES, COLUMNS))[:-5])
    assert function(path) == ERR
    screen = curterm.current_screen()
    assert screen.virtual == screen.physical == window


def test_with_an_output_function_and_dumps_in_memory_nothing_touches_a_file_or_the_descriptor():
    sent, dumps = [], []

    def call():
        sent.clear()
        curterm.setupterm("vt100", -1, size=(LINES, COLUMNS), baud=0, output=sent.extend)
        return curterm.current_screen()

    call().virtual.addstr(1, 2, "kept")
    curterm.doupdate()
    assert curterm.mcprint(b"job") == 3
    assert (b"kept" in sent[0], sent[1]) == (True, b"\x1b[5ijob\x1b[4i")
    assert curterm.scr_dump(lambda *dump: dumps.append(dump), {"received": "57"}) == OK
    dump = curterm.decode_dump(curterm.encode_dump(*dumps[0]))

    call()
    assert curterm.scr_init(dump, {"received": "58"}) == ERR
    assert curterm.scr_init(dump, {"received": "57"}) == curterm.scr_restore(dump) == OK
    curterm.doupdate()
    assert sent == [b"\x1b[2;7H"]
    assert curterm.scr_init((dump[0], {})) == ERR
