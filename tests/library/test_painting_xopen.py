"""mvcur, vidputs and their kin, through the current terminal."""

import os
import termios

import pytest

import curterm
from curterm import ERR, OK
from curterm.screen import xopen
from curterm.screen.screen import Screen
from tests.support.entries import require_entry
from tests.support.lines import Line, no_terminal  # noqa: F401
from tests.support.vterm import VTerm

pytestmark = pytest.mark.usefixtures("no_terminal")


@pytest.fixture
def connect():
    opened = []

    def connect(name, baud=0, pty=False):
        require_entry(name)
        opened.append(line := Line(pty))
        curterm.setupterm(name, line.fd, size=(24, 80), baud=baud)
        return line

    yield connect
    for line in opened:
        line.close()


def collected(function, *arguments):
    output = bytearray()
    assert function(*arguments, output.append) == OK
    return bytes(output)


@pytest.mark.parametrize(
    ("name", "move", "output"),
    [
        ("vt100", (5, 5, 5, 5), b""),
        ("vt100", (5, 5, 5, 4), b"\b"),
        ("vt100", (5, 5, 6, 0), b"\r\n"),
        ("vt100", (5, 5, 0, 0), b"\x1b[H"),
        ("vt100", (5, 5, 5, 60), b"\x1b[55C"),
        ("vt100", (-1, -1, 5, 4), b"\x1b[6;5H"),
        ("vt100", (5, 99, 5, 4), b"\x1b[6;5H"),
        ("xterm", (15, 70, 15, 4), b"\x1b[5G"),
        ("adm3a", (5, 5, 4, 6), b"\x0b\x0c"),
        ("wy50", (-1, -1, 23, 0), b"\x1e\x0b"),
        ("vt52", (0, 0, 0, 16), b"\t\t"),
    ],
)
def test_mvcur_takes_the_cheapest_way_at_once(connect, name, move, output):
    line = connect(name)
    assert xopen.mvcur(*move) == OK
    assert line.read() == output


def test_mvcur_counts_padding(connect):
    line = connect("c100", baud=300)
    xopen.mvcur(5, 5, 5, 0)
    assert line.read() == b"\r"
    line = connect("c100", baud=19200)
    xopen.mvcur(5, 5, 5, 0)
    assert line.read() == b"\x1ba% "


@pytest.mark.parametrize(("name", "to"), [("vt100", (24, 0)), ("vt100", (0, -1)), ("dumb", (0, 0))])
def test_mvcur_fails_where_the_cursor_cannot_go(connect, name, to):
    line = connect(name)
    assert xopen.mvcur(5, 5, *to) == ERR
    assert line.read() == b""


def test_mvcur_suspends_attributes_without_msgr(connect):
    line = connect("hp2621")
    collected(xopen.vidputs, xopen.A_UNDERLINE)
    xopen.mvcur(5, 5, 5, 4)
    assert line.read() == b"\x1b&d@\b\x1b&dD"


def test_vidputs_sets_exactly_the_attributes_given(connect):
    connect("xterm-256color")
    vterm = VTerm(1, 10)
    assert xopen.init_pair(3, 1, 200) == OK
    steps = (xopen.A_BOLD | xopen.A_UNDERLINE, xopen.A_ITALIC | xopen.color_pair(3), xopen.A_NORMAL)
    for attrs in steps:
        vterm.feed(collected(xopen.vidputs, attrs) + b"x")
    vterm.feed(collected(xopen.vid_puts, xopen.WA_STANDOUT, 3, None) + b"x")
    vterm.feed(collected(xopen.vidputs, xopen.A_ALTCHARSET) + b"q")
    row = vterm.window().rows[0]
    assert row.styles[:4] == (
        (steps[0], -1, -1),
        (xopen.A_ITALIC, 1, 200),
        (0, -1, -1),
        (xopen.A_REVERSE, 1, 200),
    )
    assert row.cells[4] == "─"


def test_vidputs_sends_cookies_when_asked(connect):
    connect("tvi925")
    assert collected(xopen.vidputs, xopen.A_STANDOUT) == b"\x1bG4"
    assert collected(xopen.vidputs, xopen.A_STANDOUT) == b""


def test_vidattr_and_vid_attr_write_to_standard_output(connect, capfdbinary):
    line = connect("vt100")
    assert xopen.vidattr(xopen.A_BOLD) == xopen.vid_attr(xopen.WA_NORMAL, 0, None) == OK
    assert (capfdbinary.readouterr().out, line.read()) == (b"\x1b[1m\x1b[m", b"")


def test_bad_pairs_and_options_are_errors(connect):
    connect("xterm")
    assert xopen.init_pair(0, 1, 2) == xopen.init_pair(1, 8, 0) == ERR
    assert xopen.vid_attr(0, -1) == xopen.vid_attr(0, 0, "reserved") == ERR


def test_doupdate_knows_what_mvcur_and_vidputs_have_done(connect):
    line, vterm = connect("xterm"), VTerm()
    xopen.doupdate()
    xopen.mvcur(0, 0, 9, 9)
    xopen.vidputs(xopen.A_BOLD, curterm.cur_term.putc)
    xopen.current_screen().virtual.addstr(0, 0, "plain")
    xopen.doupdate()
    vterm.feed(line.read())
    assert vterm.window() == xopen.current_screen().virtual
    xopen.endwin()
    vterm.feed(line.read())
    assert not vterm.alternate_screen


def test_a_line_feed_stays_one_on_a_cooked_tty(connect):
    line = connect("vt100", pty=True)
    modes = termios.tcgetattr(line.fd)
    modes[1] |= termios.OPOST | termios.ONLCR
    termios.tcsetattr(line.fd, termios.TCSANOW, modes)
    xopen.mvcur(5, 5, 6, 5)
    assert os.read(line.far_end, 9) == b"\n"
    assert termios.tcgetattr(line.fd) == modes


def test_the_current_screen_is_the_last_made_and_survives_restartterm(connect):
    line = connect("vt100")
    assert xopen.current_screen() is xopen.current_screen()
    screen = Screen(curterm.cur_term, charset="ascii")
    assert xopen.current_screen() is screen
    screen.virtual.addstr(1, 0, "café")
    curterm.restartterm("vt52", line.fd)
    xopen.doupdate()
    assert line.read().endswith(b"\x1bH\x1bJ\x1bBcafe")
