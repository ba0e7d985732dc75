"""Resuming without a repaint, on a terminal that provably still shows what it was sent.

scr_init's rule is that the terminal has not been written to since the dump. Here that is checked
by counting: the dump notes how many bytes the terminal had been sent, and a later call that has
had exactly that many is looking at exactly that screen. With any other count it needs a repaint,
but the count still tells how much of the history it has.
"""

import contextlib
from pathlib import Path
from typing import NamedTuple

from curterm import OK, CurtermError, Window, encode_dump, read_dump, scr_dump, scr_init
from termhost.calls.terminal import CallerTerminal
from termhost.emulator import Place
from termhost.util.background import on_disk
from termhost.util.files import write_private

_MOST_MARKS = 64
_SHOWN, _HELD, _UNUSED = "shown", "held", "unused"
"""The main screen shows the dump; has an older picture, under the dump; or has no picture yet."""


class Inheritance(NamedTuple):
    """What a terminal has from its last call."""

    screen: bool = False
    place: Place | None = None
    """How far it has the history."""


class Delivered:
    """What one call has sent to a terminal that has a token, for that terminal's next call."""

    def __init__(self, terminal: CallerTerminal, path: Path) -> None:
        self._terminal, self._path = terminal, path
        self._marks: list[tuple[int, Place]] = []
        """Counts of bytes, and how far they took the history. Older ones are further apart."""

    def mark(self, place: Place) -> None:
        """Note that the history has been sent as far as `place`."""
        marks = self._marks
        if not marks or marks[-1][1] != place:
            if len(marks) == _MOST_MARKS:
                del marks[1 : _MOST_MARKS // 2 : 2]
            marks.append((self._terminal.sent, place))

    def dump(self) -> None:
        """Call this only while the virtual screen has been painted whole."""
        terminal, screen = self._terminal, self._terminal.screen
        if not (terminal.info.token and screen.physical):
            return
        notes = _proof(terminal)
        if screen.holds_main or screen.on_main:
            notes["main"] = (_SHOWN if screen.on_main else _HELD) if screen.holds_main else _UNUSED
        notes["history"] = ",".join(f"{sent}:{at.line}:{at.offset}" for sent, at in self._marks)
        with terminal.as_current():
            scr_dump(lambda window, notes: on_disk(_write, self._path, window, notes), notes)

    async def inherit(self) -> Inheritance:
        """Base the terminal's next update on the last dump, as far as it is what it is showing."""
        terminal = self._terminal
        if not terminal.info.token:
            return Inheritance()
        dump = await on_disk(_take, self._path)
        screen, notes = terminal.screen, dump[1] if dump else {}
        if notes.get("token") != terminal.info.token:
            screen.assume_main(False, either_screen=terminal.sent > 0)
            return Inheritance()
        main = notes.get("main")
        screen.on_main = main == _SHOWN and screen.has_scrollback
        kept = dump is not None and main != _UNUSED and scr_init(dump, _proof(terminal)) == OK
        screen.on_main &= kept
        # Bytes beyond the dump's may have been anything, such as a login, so they are kept.
        is_prefix = terminal.sent <= _number(notes.get("sent", ""))
        screen.assume_main(is_prefix and main in (_SHOWN, _HELD), either_screen=not kept)
        return Inheritance(kept, _place_reached(notes.get("history", ""), terminal.info.received))


def _proof(terminal: CallerTerminal) -> dict[str, str]:
    return {
        "token": terminal.info.token,
        "sent": str(terminal.sent),
        "terminal": f"{terminal.cur_term.entry.name},{terminal.charset},{terminal.info.colors}",
    }


def _place_reached(marks: str, received: int) -> Place | None:
    place = None
    for mark in marks.split(","):
        match list(map(_number, mark.split(":"))):
            case [sent, line, offset] if place is None or sent <= received:
                place = Place(line, offset)
    return place


def _number(text: str) -> int:
    return int(text) if text.isdecimal() else 0


def _write(path: Path, window: Window, notes: dict[str, str]) -> None:
    # Without it, the next call gets a repaint.
    with contextlib.suppress(OSError):
        write_private(path, encode_dump(window, notes))


def _take(path: Path) -> tuple[Window, dict[str, str]] | None:
    try:
        dump = read_dump(path)
        path.unlink()
    except (CurtermError, OSError):
        return None
    return dump
