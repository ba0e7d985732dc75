"""What a program that comes from curses expects of ttys, restartterm, tparm and the variables."""

import asyncio
import os
import re
import subprocess
import sys
import termios
import tty
from contextlib import closing
from pathlib import Path

import pytest

import curterm
from curterm import ERR, OK, Screen, SetupError, Style, restartterm, setupterm
from curterm.keys.capabilities import KEYS
from tests.support.callers import Program
from tests.support.lines import Line, no_terminal  # noqa: F401
from tests.support.programs import require
from tests.support.vterm import VTerm
from tests.support.waiting import until

pytestmark = pytest.mark.usefixtures("no_terminal")
PAGE = (Path(__file__).parents[2] / "docs/curterm.md").read_text()


@pytest.fixture
def line():
    with closing(Line()) as line:
        yield line


@pytest.fixture
def cooked():
    """A tty as a shell leaves it."""
    with closing(Line(pty=True)) as line:
        modes = termios.tcgetattr(line.fd)
        modes[1] |= termios.OPOST | termios.ONLCR
        modes[3] |= termios.ECHO | termios.ICANON
        termios.tcsetattr(line.fd, termios.TCSANOW, modes)
        yield line


def test_a_screen_is_painted_in_place_on_a_tty_that_processes_output(cooked):
    term, before, seen = setupterm("xterm", cooked.fd), termios.tcgetattr(cooked.fd), VTerm(24, 80)
    screen = Screen(term)
    for step, letter in enumerate("abc"):
        screen.virtual.addstr(2 + step, 10 + step, letter)
    screen.doupdate()
    term.flush()
    until(lambda: seen.feed(cooked.read()) or "c" in seen.text)
    assert seen.text.rstrip() == screen.virtual.text.rstrip()
    assert termios.tcgetattr(cooked.fd) == before
    term.putc(ord("\n"))
    assert until(cooked.read) == b"\r\n"


@pytest.mark.parametrize("restarts", [1, 2])
@pytest.mark.parametrize("paint_again", [False, True])
def test_endwin_after_restartterm_restores_the_terminal(line, restarts, paint_again):
    setupterm("xterm-256color", line.fd)
    window = curterm.current_screen().virtual
    window.addstr(0, 0, "picture")
    window.modes = curterm.Modes(cursor_visible=False, mouse=curterm.MouseMode.CLICKS)
    curterm.doupdate()
    for _ in range(restarts):
        restartterm("xterm", line.fd)
    if paint_again:
        curterm.doupdate()
    curterm.endwin()
    seen = VTerm(24, 80)
    seen.feed(b"shell$" + (sent := line.read()))
    assert seen.text.strip() == "shell$"
    switches = re.findall(rb"\x1b\[\?([\d;]+)([hl])", sent)
    modes = {mode: state for modes, state in switches for mode in modes.split(b";")}
    assert [modes[mode] for mode in (b"1000", b"1049", b"1", b"25")] == [b"l", b"l", b"l", b"h"]


def test_each_task_that_restarts_has_its_own_window(line):
    async def child(text):
        restartterm("vt100", line.fd)
        curterm.current_screen().virtual.addstr(1, 0, text)
        curterm.current_screen().pairs[1] = len(text), 0
        await asyncio.sleep(0)
        return curterm.current_screen().virtual.text.split()

    async def parent():
        setupterm("xterm", line.fd)
        screen = curterm.current_screen()
        screen.virtual.addstr(0, 0, "parent")
        assert await asyncio.gather(child("a"), child("bb")) == [["parent", "a"], ["parent", "bb"]]
        assert (screen.virtual.text.split(), screen.pairs) == (["parent"], {})

    asyncio.run(parent())


def test_the_window_and_the_colours_follow_a_restart_and_a_resize(line):
    Screen(setupterm("xterm", line.fd), colors=256).virtual.addstr(0, 0, "x", Style(fg=200))
    restartterm("xterm", line.fd, size=(40, 120))
    screen = curterm.current_screen()
    assert screen.virtual.size == (40, 120)
    curterm.doupdate()
    assert b"38;5;200" in line.read()
    screen.resize(10, 30)
    assert (screen.virtual.size, screen.virtual.text.strip()) == ((10, 30), "x")


def test_with_output_redirected_the_size_is_that_of_standard_error(cooked):
    termios.tcsetwinsize(cooked.fd, (30, 100))
    program = "import curterm; print(*curterm.setupterm('vt100', 1).size, curterm.def_prog_mode())"
    command, bare = [sys.executable, "-c", program], {"PATH": os.environ["PATH"]}
    assert subprocess.check_output(command, stderr=cooked.fd, env=bare) == b"30 100 0\n"


def test_the_shells_and_the_programs_modes_are_saved_and_restored(cooked, line):
    shell = termios.tcgetattr(cooked.fd)
    setupterm("xterm", cooked.fd)
    tty.setraw(cooked.fd)
    raw = termios.tcgetattr(cooked.fd)
    assert curterm.def_prog_mode() == OK
    restartterm("vt100", cooked.fd)
    assert (curterm.reset_shell_mode(), termios.tcgetattr(cooked.fd)) == (OK, shell)
    assert (curterm.reset_prog_mode(), termios.tcgetattr(cooked.fd)) == (OK, raw)
    assert curterm.def_shell_mode() == OK
    assert (curterm.reset_shell_mode(), termios.tcgetattr(cooked.fd)) == (OK, raw)
    setupterm("xterm", line.fd)
    assert curterm.def_prog_mode() == curterm.reset_shell_mode() == ERR


def test_capabilities_are_variables_of_the_current_terminal(line):
    assert not hasattr(curterm, "enter_ca_mode")
    with pytest.raises(curterm.CurtermError, match="call setupterm"):
        _ = curterm.columns
    setupterm("xterm", line.fd, size=(30, 100))
    assert curterm.enter_ca_mode == curterm.tigetstr("smcup")
    assert (curterm.lines, curterm.columns, curterm.auto_right_margin) == (30, 100, True)
    setupterm("vt52", line.fd)
    assert (curterm.enter_ca_mode, curterm.max_colors, curterm.hard_copy) == (None, -1, False)
    assert not hasattr(curterm, "enter_car_mode")


@pytest.mark.parametrize(
    ("template", "parameters"),
    [
        (b"\x1b[%i%p1%d;%p2%dH", ("5", "10")),
        (b"\x1b[%i%p1%d;%p2%dH", (5, b"10")),
        (b"%p1%d%p2%s", ("1", "text")),
        (b"%d", ("5",)),
        (b"", ("text",)),
    ],
)
def test_text_in_place_of_a_number_is_refused(template, parameters):
    with pytest.raises(TypeError, match="must be an integer"):
        curterm.tparm(template, *parameters)


def test_text_is_taken_where_it_is_printed_or_measured():
    assert curterm.tparm(b"%p1%d %p2%l%d %p2%s", 1, "é") == b"1 2 \xc3\xa9"
    assert curterm.tparm(b"%p1%p2%s%s", "a", b"b") == b"ba"


@pytest.mark.parametrize("form", ["-Q1", "-Q2"])
def test_terminfo_may_be_the_entry_itself(tmp_path, monkeypatch, form):
    (source := tmp_path / "entry.ti").write_text(
        "inline|alias|made up,\n\tcols#77, bel=\\377\\376?,\n"
    )
    subprocess.run([require("tic", "ncurses-bin"), "-o", tmp_path / "db", source], check=True)
    command = ["infocmp", "-A", tmp_path / "db", "-0", "-q", form, "inline"]
    monkeypatch.setenv("TERMINFO", subprocess.check_output(command, text=True).split()[-1])
    entry = curterm.load_entry("alias")
    assert (entry.numbers["cols"], entry.strings["bel"]) == (77, b"\xff\xfe?")
    assert curterm.load_entry("vt100").name == "vt100"
    monkeypatch.setenv("TERMINFO", os.environ["TERMINFO"][:30])
    with pytest.raises(SetupError, match="unknown terminal type"):
        curterm.load_entry("alias")


@pytest.mark.parametrize("value", [None, ""])
def test_with_no_term_errret_is_as_in_ncurses(monkeypatch, value):
    monkeypatch.delenv("TERM", raising=False)
    if value is not None:
        monkeypatch.setenv("TERM", value)
    with pytest.raises(SetupError, match="TERM is not set") as raised:
        setupterm()
    assert raised.value.errret == -1


def test_an_attribute_that_is_not_drawn_still_replaces_the_others():
    dump = b"\x88\x88\x88\x88ncurses 6.4\n_maxx=2\nrows:\n1:\\{BOLD}a\\{C0}b\\{LEFT}c\n"
    window = curterm.decode_dump(dump)[0]
    assert [style.attrs for style in window.rows[0].styles] == [curterm.A_BOLD, curterm.A_BOLD, 0]


def test_the_pages_whole_program_runs():
    program = re.search(r"## A whole program.*?```python\n(.*?)```", PAGE, re.DOTALL)[1]
    user = Program(["sh", "-c", '"$0" -c "$1"; stty -a', sys.executable, program], term="vt100")
    try:
        user.expect("Press keys").press("kcuu1")
        user.expect("name='up'").type("\x1b")
        user.expect("text='\\x1b'").type("q")
        assert user.exit_status() == 0
        assert b" icanon" in user.received
    finally:
        user.hang_up()


def test_the_page_has_every_keys_name():
    names = {key.name for key in KEYS.values() if not re.fullmatch(r"f\d+|kp_\d", key.name)}
    assert [name for name in names if f"`{name}`" not in PAGE] == []
