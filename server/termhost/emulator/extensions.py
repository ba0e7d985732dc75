"""The sequences of xterm's that libghostty ignores, or keeps to itself."""

import re
from typing import Any

from termhost.emulator._native import ffi, get, lib, mode_is_on, new
from termhost.emulator.answers import BACKGROUND, FOREGROUND, color_report, scheme_report
from termhost.emulator.effects import gathered

MAX_SAVED_TITLES = 10

_KNOWN = re.compile(
    rb"\x1b\[(?:(?P<size>18t)|(?P<save>22(?:;[02]?(?:;0)?)?t)|(?P<restore>23(?:;[02]?(?:;0)?)?t)"
    rb"|(?P<scheme>\?996n)|(?P<reverse>\?(?:\d*;)*5(?:;\d*)*h))"
    rb"|\x1b\](?P<colors>1[01];[ -~]*)"
)
_DEFAULT_COLORS = {
    FOREGROUND: lib.GHOSTTY_TERMINAL_DATA_COLOR_FOREGROUND,
    BACKGROUND: lib.GHOSTTY_TERMINAL_DATA_COLOR_BACKGROUND,
}
_REVERSE_VIDEO = 5

_title, _color = new("String"), new("ColorRgb")


def title_of(terminal: Any) -> bytes:
    lib.ghostty_terminal_get(terminal, lib.GHOSTTY_TERMINAL_DATA_TITLE, _title)
    return ffi.buffer(_title.ptr, _title.len)[:] if _title.len else b""


class Extensions:
    """Acts on them for one terminal."""

    __slots__ = ("_saved_titles", "followed")

    def __init__(self) -> None:
        self._saved_titles: tuple[bytes, ...] = ()
        self.followed = 0
        """How many sequences it has been given, known or not."""

    def follow(self, terminal: Any, sequence: bytes) -> None:
        """Called when the terminal has had all of `sequence`, and nothing after it."""
        self.followed += 1
        found = _KNOWN.match(sequence)
        if found is None:
            return
        match found.lastgroup:
            case "size":
                lines = get(terminal, lib.GHOSTTY_TERMINAL_DATA_ROWS, "uint16_t")
                columns = get(terminal, lib.GHOSTTY_TERMINAL_DATA_COLS, "uint16_t")
                gathered.reply(b"\x1b[8;%d;%dt" % (lines, columns))
            case "save":
                self._saved_titles = (*self._saved_titles, title_of(terminal))[-MAX_SAVED_TITLES:]
            case "restore" if self._saved_titles:
                _set_title(terminal, self._saved_titles[-1])
                self._saved_titles = self._saved_titles[:-1]
            case "scheme":
                gathered.reply(scheme_report())
            # An xterm's visual bell reverses the screen for a moment.
            case "reverse" if mode_is_on(terminal, _REVERSE_VIDEO):
                gathered.flash()
            case "colors":
                _report_colors(terminal, found[0], b"\a" if sequence.endswith(b"\a") else b"\x1b\\")


def _set_title(terminal: Any, title: bytes) -> None:
    text = ffi.from_buffer(title)
    string = new("String", {"ptr": text, "len": len(title)})
    lib.ghostty_terminal_set(terminal, lib.GHOSTTY_TERMINAL_OPT_TITLE, string)


def _report_colors(terminal: Any, sequence: bytes, terminator: bytes) -> None:
    """libghostty has answered for those that the app has set itself."""
    first, *values = sequence[2:].split(b";")
    for which, value in enumerate(values, int(first)):
        key = _DEFAULT_COLORS.get(which)
        if value == b"?" and key and lib.ghostty_terminal_get(terminal, key, _color):
            gathered.reply(color_report(which) + terminator)
