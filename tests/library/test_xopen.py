"""The terminfo and termcap functions, as their manual pages describe them."""

import asyncio
import errno
import os
import subprocess
import sys
import termios
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from threading import Barrier

import pytest

import curterm
from curterm import ERR, OK, CurtermError, SetupError, Terminal, setupterm
from curterm.terminfo.source import parse_source
from tests.support.lines import Line, no_terminal  # noqa: F401

pytestmark = pytest.mark.usefixtures("no_terminal")


@pytest.fixture
def line():
    with closing(Line()) as line:
        yield line


@pytest.fixture
def pty():
    with closing(Line(pty=True)) as line:
        yield line


def made_up(capabilities, fd=-1, **options):
    terminal = Terminal(parse_source(f"test|a test, {capabilities}")[0], fd, **options)
    curterm.set_curterm(terminal)
    return terminal


def test_output_needs_no_flush(line):
    term = setupterm("vt100", line.fd)
    assert curterm.tputs(curterm.tparm(curterm.tigetstr("cup"), 4, 10), 1, term.putc) == OK
    assert line.read() == b"\x1b[5;11H"
    term.putc(ord("x"))
    assert line.read() == b"x"
    assert term.written == 8


def test_the_queue_is_handed_over_in_order(line):
    term = made_up("npc, xon, flash=A$<50>B,", line.fd)
    term.write(b"1")
    term.put(b"2$<50>")
    term.put(term.entry.strings["flash"])
    assert term.take() == [b"12A", 0.05, b"B"]
    assert term.take() == []
    assert line.read() == b""


def test_flush_waits_for_room_on_a_non_blocking_descriptor(line):
    os.set_blocking(line.fd, False)
    term = setupterm("vt100", line.fd)
    term.write(data := bytes(range(256)) * 2000)
    with ThreadPoolExecutor() as pool, open(line.far_end, "rb", closefd=False) as reader:
        received = pool.submit(reader.read, len(data))
        term.flush()
        assert received.result() == data


def test_tputs_calls_any_function_and_waits_in_between(monkeypatch):
    sent = []
    monkeypatch.setattr(time, "sleep", sent.append)
    made_up("npc,")
    assert curterm.tputs(b"a$<10*>b", 3, sent.append) == OK
    assert sent == [97, 0.03, 98]


def test_tputs_pads_for_the_terminal_whose_putc_it_has(line):
    slow = made_up("", line.fd, baud=9600)
    setupterm("vt100")
    curterm.tputs(b"a$<2>", 1, slow.putc)
    assert line.read() == b"a\0\0"


def test_putp_goes_to_standard_output(line, capfdbinary):
    setupterm("vt100", line.fd)
    print("before", end="")
    assert curterm.putp(curterm.tigetstr("el")) == OK
    assert capfdbinary.readouterr().out == b"before\x1b[K"
    assert line.read() == b""


def test_absent_cancelled_and_wrong_kind():
    term = made_up("am, bw@, it#8, xmc@, bel=^G, cr@, XT, Xs=x,")
    flags = ["am", "XT", "km", "bw", "it", "Xs", "nonsense"]
    assert [curterm.tigetflag(name) for name in flags] == [1, 1, 0, 0, -1, -1, -1]
    assert [curterm.tigetnum(name) for name in ("it", "pb", "xmc", "am")] == [8, -1, -1, -2]
    strings = ["bel", "Xs", "cup", "cr", "XT"]
    assert [curterm.tigetstr(name) for name in strings] == [b"\a", b"x", None, None, -1]
    assert term.entry.cancelled == {"bw", "xmc", "cr"}


@pytest.mark.parametrize("missing", [None, curterm.NOT_A_STRING])
def test_a_missing_string_passes_through_as_an_error(missing):
    assert curterm.tparm(missing, 1) is curterm.tgoto(missing, 1, 2) is None
    assert curterm.putp(missing) == ERR


def test_misuse_is_named():
    with pytest.raises(CurtermError, match="call setupterm first"):
        curterm.tigetstr("cup")
    with pytest.raises(TypeError, match="is bytes, not str"):
        curterm.tparm("cup", 1, 2)
    with pytest.raises(TypeError, match="not float"):
        curterm.tparm(b"%p1%d", 1.5)
    with pytest.raises(TypeError, match="at most 9"):
        curterm.tparm(b"", *range(10))


def test_static_variables_belong_to_the_terminal():
    first = setupterm("vt100")
    curterm.tparm(b"%p1%l%PZ", "seven é")
    setupterm("vt100")
    assert curterm.tparm(b"%gZ%d") == b"0"
    curterm.set_curterm(first)
    assert curterm.tparm(b"%gZ%d") == b"8"


@pytest.mark.parametrize(("name", "errret"), [("tty33", 1), ("no-such-type", 0)])
def test_a_failure_leaves_the_current_terminal(name, errret):
    term = setupterm("vt100")
    for function in (setupterm, curterm.restartterm, curterm.setterm):
        with pytest.raises(SetupError, match=name) as failure:
            function(name)
        assert failure.value.errret == errret
    assert curterm.cur_term is term


def test_the_type_defaults_to_the_environment(monkeypatch):
    monkeypatch.setenv("TERM", "vt100-am")
    assert (setupterm().entry.name, curterm.ttytype, curterm.cur_term.fd) == (
        "vt100",
        "vt100-am",
        1,
    )
    monkeypatch.delenv("TERM")
    with pytest.raises(SetupError, match="TERM is not set"):
        setupterm()


def test_where_the_size_comes_from(pty, monkeypatch):
    def size(**options):
        setupterm("vt100", pty.fd, **options)
        return curterm.tigetnum("lines"), curterm.tgetnum("co")

    assert size() == (24, 80)
    termios.tcsetwinsize(pty.fd, (30, 100))
    assert size() == (30, 100)
    monkeypatch.setenv("LINES", "40")
    monkeypatch.setenv("COLUMNS", "wide")
    assert size() == (40, 100)
    assert size(size=(50, 132)) == (50, 132)
    assert size(size=(0, 0)) == (24, 80)
    curterm.use_env(False)
    assert size() == (24, 80)
    assert size(size=(50, 132)) == (50, 132)


def test_where_the_speed_comes_from(pty, line):
    modes = termios.tcgetattr(pty.fd)
    modes[4] = modes[5] = termios.B1200
    termios.tcsetattr(pty.fd, termios.TCSANOW, modes)
    modes = termios.tcgetattr(pty.fd)
    assert setupterm("vt100", line.fd).baud == 0
    assert setupterm("vt100", pty.fd, baud=300).baud == 300
    assert curterm.restartterm("vt52", pty.fd).baud == 1200
    assert curterm.ospeed == termios.B1200
    assert termios.tcgetattr(pty.fd) == modes


def test_set_and_del_curterm():
    first, second = setupterm("vt100"), setupterm("vt52")
    assert curterm.set_curterm(first) is second
    assert curterm.del_curterm(second) == OK
    assert curterm.tigetstr("home") == b"\x1b[H"
    assert curterm.del_curterm(first) == OK
    assert (curterm.cur_term, curterm.ttytype) == (None, "")
    assert curterm.del_curterm(None) == ERR


HOMES = {"vt100": b"\x1b[H", "vt52": b"\x1bH", "adm3a": b"\x1e"}


def test_each_thread_has_its_own_terminal():
    barrier = Barrier(len(HOMES))

    def work(name):
        setupterm(name)
        barrier.wait()
        return curterm.ttytype, curterm.tigetstr("home")

    with ThreadPoolExecutor(len(HOMES)) as pool:
        assert dict(pool.map(work, HOMES)) == HOMES
    assert curterm.cur_term is None


def test_each_task_has_its_own_terminal():
    async def work(name):
        curterm.tgetent(name)
        await asyncio.sleep(0)
        return curterm.ttytype, curterm.tgetstr("ho")

    async def main():
        return dict(await asyncio.gather(*map(work, HOMES)))

    assert asyncio.run(main()) == HOMES


@pytest.mark.parametrize(
    ("capabilities", "data", "sent", "printed"),
    [
        ("mc5=<$<5>, mc4=>,", b"a\0$<5\xff", b"<a\0$<5\xff>", 6),
        ("mc5=(, mc4=END,", b"aEENDNDb", b"(abEND", 2),
        ("mc5p=[%p1%d], mc5=<, mc4=>,", b"a>b", b"[3]a>b", 3),
        ("mc5p=[%p1%d],", bytes(256), b"[255]" + bytes(255) + b"[1]\0", 256),
    ],
    ids=["on and off", "no early end", "counted", "counted in parts"],
)
def test_mcprint(line, capabilities, data, sent, printed):
    made_up(capabilities, line.fd, baud=9600)
    assert curterm.mcprint(data) == printed
    assert line.read() == sent


@pytest.mark.parametrize(
    ("capabilities", "code"),
    [("", errno.ENODEV), ("mc5=<,", errno.ENODEV), ("mc5p=x,", errno.EBADF)],
)
def test_mcprint_fails_with_errno(capabilities, code):
    made_up(capabilities)
    with pytest.raises(OSError, match=f"Errno {code}"):
        curterm.mcprint(b"text")


def test_termcap_codes_are_two_characters():
    assert (curterm.tgetflag("am"), curterm.tgetnum("co"), curterm.tgetstr("cm")) == (0, -1, None)
    assert curterm.tgetent("xterm-256color") == 1
    assert curterm.tgetnum("Colours") == 256
    assert curterm.tgetflag("AX") == curterm.tgetflag("amber") == 1
    assert curterm.tgetstr("c") is curterm.tgetstr("smxx") is None
    assert curterm.tgetstr("me") == b"\x1b[0m"
    assert curterm.tgetent("no-such-type") == 0
    assert curterm.tgetent("tty33") == 1
    assert curterm.tgetflag("hc") == 1


def test_termcap_variables(line):
    curterm.tgetent("vt52", line.fd)
    assert (curterm.PC, curterm.UP, curterm.BC, curterm.ospeed) == (b"\0", b"\x1bA", b"\x1bD", 0)
    curterm.PC, curterm.ospeed = b"*", termios.B2400
    curterm.tputs(b"a$<10>", 1, curterm.cur_term.putc)
    assert line.read() == b"a**"
    with pytest.raises(ValueError, match="termios code"):
        curterm.ospeed = 2400
    curterm.tgetent("adm3a")
    assert (curterm.PC, curterm.UP, curterm.BC) == (b"\0", b"\v", None)


@pytest.mark.parametrize(
    ("template", "column", "line", "expected"),
    [
        (b"%i%p1%d;%p2%dH", 10, 4, b"5;11H"),
        (b"%i%d;%dH", 10, 4, b"5;11H"),
        (b"=%+ %+ ", 10, 4, b"=$*"),
        (b"%r%2,%3%%", 7, 4, b"07,004%"),
        (b"%>\x05\x10%d;%>\x05\x10%d", 6, 5, b"5;22"),
        (b"%B%.%D%.", 35, 12, b"\x12\x1d"),
        (b"%n%.%.", 1, 2, b"ba"),
        (b"%.%.", 0, 0, b"\x80\x01\x1bD"),
        (b"%%p%d$5", 1, 2, b"%p2$5"),
    ],
)
def test_tgoto(template, column, line, expected):
    curterm.tgetent("vt52")
    assert curterm.tgoto(template, column, line) == expected


def test_the_library_stands_alone():
    program = "import sys; from curterm import *; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "curterm" in loaded
    assert not {"termhost", "asyncio", "socket", "curses", "ctypes"} & set(loaded)
