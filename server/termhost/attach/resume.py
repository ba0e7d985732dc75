"""Resuming without a repaint, on a terminal that provably still shows what it was sent.

scr_init's rule is that the terminal has not been written to since the dump. Here that is checked
by counting: the dump notes how many bytes the terminal had been sent, and a later call that has
had exactly that many is looking at exactly that screen. With any other count it needs a repaint,
but the count still tells how much of the history it has.
"""

import contextlib
from collections.abc import Callable
from pathlib import Path
from weakref import WeakKeyDictionary

from curterm import OK, CurtermError, Window, encode_dump, read_dump, scr_dump, scr_init
from termhost.calls.terminal import CallerTerminal
from termhost.emulator import History, Place
from termhost.sessions.session import Session
from termhost.util.background import Timer, on_disk
from termhost.util.files import write_private

SETTLE_SECONDS = 0.1
"""How soon after a frame its dump is on the disk, for callers that can resume from one."""
_MOST_MARKS = 64
_SHOWN, _HELD, _UNUSED = "shown", "held", "unused"
"""The main screen shows the dump; has an older picture, under the dump; or has no picture yet."""

_in_lobby: WeakKeyDictionary[Session, tuple[str, Place]] = WeakKeyDictionary()
"""The call that last left each session for the lobby, and how far it has the history."""


class Delivered:
    """What a terminal has had of a session: from its last stay, and for its next."""

    def __init__(
        self, terminal: CallerTerminal, session: Session, holder: str, whole: Callable[[], bool]
    ) -> None:
        """`whole` says whether the session's last frame has been painted whole."""
        self._terminal, self._session, self._holder, self._whole = terminal, session, holder, whole
        self._path = session.delivered_dump
        self._inherited: Place | None = None
        self._marks: list[tuple[int, Place]] = []
        """Counts of bytes, and how far they took the history. Older ones are further apart."""
        self._settle = Timer(self._dump)

    async def inherit(self) -> bool:
        """Base the terminal's next update on the last dump. False if it needs a repaint."""
        terminal = self._terminal
        if not terminal.info.token:
            return False
        dump = await on_disk(_take, self._path)
        screen, notes = terminal.screen, dump[1] if dump else {}
        if notes.get("token") != terminal.info.token:
            screen.assume_main(False, either_screen=terminal.sent > 0)
            return False
        main = notes.get("main")
        screen.on_main = main == _SHOWN and screen.has_scrollback
        kept = dump is not None and main != _UNUSED and scr_init(dump, _proof(terminal)) == OK
        screen.on_main &= kept
        # Bytes beyond the dump's may have been anything, such as a login, so they are kept.
        is_prefix = terminal.sent <= _number(notes.get("sent", ""))
        screen.assume_main(is_prefix and main in (_SHOWN, _HELD), either_screen=not kept)
        self._inherited = _place_reached(notes.get("history", ""), terminal.info.received)
        return kept

    def first_place(self, history: History) -> Place:
        """Where the terminal's history stops, once it has inherited what it can."""
        holder, place = _in_lobby.pop(self._session, ("", None))
        place = place if holder == self._holder else self._inherited
        place = min(place or Place(history.start), history.end)
        self._mark(place)
        return place

    def painted(self, place: Place | None) -> None:
        if self._terminal.info.token:
            self._settle.start(SETTLE_SECONDS)
            if place and self._whole():
                self._mark(place)

    def close(self) -> None:
        self._settle.cancel()
        self._dump()

    def left_for_lobby(self, place: Place) -> None:
        _in_lobby[self._session] = self._holder, place

    def _mark(self, place: Place) -> None:
        marks = self._marks
        if not marks or marks[-1][1] != place:
            if len(marks) == _MOST_MARKS:
                del marks[1 : _MOST_MARKS // 2 : 2]
            marks.append((self._terminal.sent, place))

    def _dump(self) -> None:
        terminal, screen = self._terminal, self._terminal.screen
        if not (terminal.info.token and self._whole() and screen.physical):
            return
        notes = _proof(terminal)
        if screen.holds_main or screen.on_main:
            notes["main"] = (_SHOWN if screen.on_main else _HELD) if screen.holds_main else _UNUSED
        notes["history"] = ",".join(f"{sent}:{at.line}:{at.offset}" for sent, at in self._marks)
        with terminal.as_current():
            scr_dump(lambda window, notes: on_disk(_write, self._path, window, notes), notes)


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
