"""The X/Open functions that save the current terminal's screen to a file and bring it back.

They return OK or ERR. A failure changes nothing, and its cause is logged to `curterm` at INFO.

Given a path they block. An event loop leaves the file to a thread: it gives scr_dump a function
that takes the dump, and the others what `read_dump` has returned.
"""

import logging
import time
from collections.abc import Callable, Mapping
from functools import wraps
from pathlib import Path
from typing import BinaryIO, ParamSpec

from curterm.errors import ERR, OK, DumpError
from curterm.screen.dump.file import (
    Dump,
    StrPath,
    encode_dump,
    is_foreign,
    load_dump,
    read_dump,
    write_dump,
)
from curterm.screen.dump.rows import NO_PAIRS, Pairs
from curterm.screen.screen import Screen
from curterm.screen.window import Modes, Window
from curterm.screen.xopen import current_screen
from curterm.terminfo import tty
from curterm.terminfo.terminal import Terminal, cur_term

Save = Callable[[Window, dict[str, str]], object]
"""Takes a copy of the virtual screen and its notes, as `write_dump` does after its path."""

_P = ParamSpec("_P")
_log = logging.getLogger("curterm")

# The notes that scr_dump leaves for scr_init.
_TIME, _TTY, _ENDED = "time", "tty", "ended"


def _ok_or_err(function: Callable[_P, None]) -> Callable[_P, int]:
    @wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> int:
        try:
            function(*args, **kwargs)
        except (OSError, DumpError) as error:
            _log.info("%s failed: %s", function.__name__, error)
            return ERR
        return OK

    return wrapper


@_ok_or_err
def scr_dump(path: StrPath | Save, notes: Mapping[str, str] = {}) -> None:
    """Write the virtual screen to `path`, atomically, with any notes of the caller's own."""
    screen = current_screen()
    notes = {**notes, _TTY: tty.watch_writes(screen.terminal.fd), _TIME: str(time.time_ns())}
    if screen.physical is None and screen.terminal.written:
        notes[_ENDED] = "yes"
    if callable(path):
        path(screen.virtual.copy(), notes)
    else:
        write_dump(path, screen.virtual, notes, screen.pairs)


@_ok_or_err
def scr_restore(path: StrPath | Dump) -> None:
    """Make the dump the virtual screen, cut or padded to the terminal, for doupdate to show."""
    screen = current_screen()
    window, _ = _read(screen, path)
    screen.virtual = window.fitted(*screen.terminal.size)


@_ok_or_err
def scr_init(path: StrPath | Dump, proof: Mapping[str, str] = {}) -> None:
    """Take the dump for what the terminal shows, so that doupdate sends only the difference.

    Only a tty tells whether it has been written to since the dump. For any other terminal, `proof`
    is notes that the dump must have, such as a count of the bytes that the terminal has received.
    """
    _inherit(current_screen(), path, proof)


@_ok_or_err
def scr_set(path: StrPath | Dump, proof: Mapping[str, str] = {}) -> None:
    """scr_init and scr_restore in one."""
    screen = current_screen()
    screen.virtual = _inherit(screen, path, proof).copy()


@_ok_or_err
def putwin(window: Window, file: BinaryIO) -> None:
    """Write a window to an open file. Several may follow one another."""
    file.write(encode_dump(window, pairs=_defined_pairs()))


def getwin(file: BinaryIO) -> Window | None:
    """Read the next window from an open file. None if there is none, or it is damaged."""
    try:
        return load_dump(file, _defined_pairs())[0]
    except (OSError, DumpError) as error:
        _log.info("getwin failed: %s", error)
        return None


def _defined_pairs() -> Pairs:
    return current_screen().pairs if cur_term.get() else NO_PAIRS


def _read(screen: Screen, source: StrPath | Dump) -> Dump:
    return source if isinstance(source, tuple) else read_dump(source, screen.pairs)


def _inherit(screen: Screen, source: StrPath | Dump, proof: Mapping[str, str]) -> Window:
    window, notes = _read(screen, source)
    path = None if isinstance(source, tuple) else source
    # A program that uses ncurses is expected to have called endwin before scr_dump.
    ended, foreign = _ENDED in notes, path is not None and is_foreign(path)
    if not (proof.items() <= notes.items() if proof else _untouched(screen.terminal, path, notes)):
        raise DumpError("the terminal has been written to since the dump")
    if not screen.assume(_left_by_endwin(window) if ended else window):
        raise DumpError("the terminal has another size, no addressing, or rmcup and nrrmc")
    if ended or foreign:
        _return_to_full_screen(screen)
    return window


def _untouched(terminal: Terminal, path: StrPath | None, notes: dict[str, str]) -> bool:
    try:
        moment = int(notes[_TIME])
    except (KeyError, ValueError):
        if path is None:
            raise DumpError("the dump does not say when it was made") from None
        moment = Path(path).stat().st_mtime_ns
    mark = notes.get(_TTY, "")
    return not (terminal.written_since(moment) or tty.written_since(terminal.fd, moment, mark))


def _left_by_endwin(window: Window) -> Window:
    """endwin switches the modes off and erases below the text."""
    used = max((y + 1 for y, row in enumerate(window.rows) if not row.text.isspace()), default=0)
    blanks = Window.blank(window.lines - used, window.columns).rows
    return Window(window.rows[:used] + blanks, window.cursor, Modes())


def _return_to_full_screen(screen: Screen) -> None:
    strings = screen.terminal.entry.strings
    for name in ("smcup", "enacs", "smkx"):
        screen.terminal.put(strings.get(name, b""))
    # Without nrrmc, smcup should bring the picture back, but xterm and its kin clear it.
    if "smcup" in strings:
        screen.invalidate()
