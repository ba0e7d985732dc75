"""An xterm that nobody sees: it takes an app's output, and gives windows and snapshots."""

import contextlib
import math
from functools import partial
from pathlib import Path
from typing import Any

from curterm import Event, Size, Window
from termhost.emulator import keyboard, scrollback, snapshots
from termhost.emulator._native import (
    check,
    create,
    ffi,
    get,
    lib,
    mode_is_on,
    new,
    resize,
    set_mode,
    version,
)
from termhost.emulator.aborts import blaming, label, scratch
from termhost.emulator.effects import CALLBACKS, Effects, gathered
from termhost.emulator.extensions import Extensions
from termhost.emulator.frames import DEFAULT_CURSOR, Frames
from termhost.emulator.guard import Guard
from termhost.emulator.history import History
from termhost.emulator.modes import Mode, Status, read_status
from termhost.emulator.refill import refilled
from termhost.emulator.render_states import XTERM_PALETTE
from termhost.emulator.rows import Colors
from termhost.errors import SnapshotError

SNAPSHOT_FORMAT = f"pyghostty {version}"
MAX_UNFINISHED_BYTES = 1 << 16
"""The longest escape sequence that a snapshot can be taken in the middle of."""

_BLINK_MODE = 12
_TERM = ffi.from_buffer(b"xterm-256color")
_OPTIONS = [
    (lib.GHOSTTY_TERMINAL_OPT_KITTY_IMAGE_STORAGE_LIMIT, new("uint64_t", 0)),
    (lib.GHOSTTY_TERMINAL_OPT_APC_MAX_BYTES, new("size_t", 4096)),
    (lib.GHOSTTY_TERMINAL_OPT_CLIPBOARD_WRITE_MAX_BYTES, new("size_t", 0)),
    (lib.GHOSTTY_TERMINAL_OPT_GLYPH_PROTOCOL, new("bool", False)),
    (lib.GHOSTTY_TERMINAL_OPT_CONTINUATION_MAX_BYTES, new("size_t", MAX_UNFINISHED_BYTES)),
    (lib.GHOSTTY_TERMINAL_OPT_DEFAULT_CURSOR_STYLE, DEFAULT_CURSOR),
    (lib.GHOSTTY_TERMINAL_OPT_COLOR_PALETTE, XTERM_PALETTE),
    (lib.GHOSTTY_TERMINAL_OPT_TERMINFO_NAME, new("String", {"ptr": _TERM, "len": len(_TERM)})),
    *CALLBACKS,
]


class Emulator:
    status: Status

    def __init__(
        self,
        lines: int,
        columns: int,
        source: Path | None = None,
        history: History | None = None,
        _terminal: Any = None,
    ) -> None:
        """`source` is the session's folder or the recording to blame, should libghostty abort."""
        self.size = Size(lines, columns)
        self._label = label(source)
        self.history = history or History()
        self._extensions = Extensions()
        self._frames: Frames | None = None
        self._window: Window | None = None
        self._showed_cursor = False
        self._use(_terminal or create("Terminal", "terminal", columns, lines), blank=not _terminal)

    @classmethod
    def from_snapshot(
        cls, snapshot: bytes, source: Path | None = None, history: History | None = None
    ) -> "Emulator":
        terminal = blaming(label(source), snapshots.decode, snapshot)
        lines = get(terminal, lib.GHOSTTY_TERMINAL_DATA_ROWS, "uint16_t")
        columns = get(terminal, lib.GHOSTTY_TERMINAL_DATA_COLS, "uint16_t")
        return cls(lines, columns, source, history, terminal)

    @property
    def busy(self) -> bool:
        """Whether a deadline has left output for the next `feed`."""
        return self._guard.busy

    def feed(self, output: bytes, deadline: float = math.inf) -> Effects:
        """Interpret what is left over, and then `output`, until the `monotonic` time `deadline`."""
        return blaming(self._label, self._feed, output, deadline)

    def resize(self, lines: int, columns: int) -> Effects:
        self.free_memory()
        blaming(self._label, self._reflow, Size(lines, columns))
        # This repairs any wide character that the new edge has cut in two.
        with contextlib.suppress(SnapshotError):
            self.snapshot()
        return self.feed(b"")

    def window(self) -> Window:
        """The screen now. It is shared: copy it before drawing on it."""
        if self._window is None:
            self._frames = self._frames or Frames(self._terminal, *self.size)
            modes, shown = self.status.modes, self.status.shown
            self._window = blaming(self._label, self._frames.next, shown, self._extensions.followed)
            self._window.keys = keyboard.callers_mode(modes, self._guard.key_protocol)
            self._showed_cursor = shown.cursor_visible
        return self._window

    @property
    def modes(self) -> frozenset[Mode]:
        return self.status.modes

    @property
    def colors(self) -> Colors | None:
        """Those that the app had redefined at the last `window`."""
        return self._frames.redefined if self._frames else None

    @property
    def hid_cursor(self) -> bool:
        """Since the last `window`. Many apps hide it for as long as they are drawing."""
        return self._showed_cursor and not self.status.shown.cursor_visible

    def encode(self, event: Event) -> bytes:
        """What an xterm in the app's present modes would send for `event`."""
        return keyboard.encode(
            event, self.status.modes, self._guard.key_protocol, self._terminal, self.size
        )

    def snapshot(self) -> bytes:
        self._window = None  # A repair may change it.
        blaming(self._label, self._guard.flush)
        return blaming(self._label, snapshots.encode, self._terminal)

    def free_memory(self, *, keep_rows: bool = False) -> None:
        """Give back the memory that only drawing needs. Rows that are kept need no repainting."""
        if self._frames is not None:
            self._frames.free_memory()
        if not keep_rows:
            self._frames = self._window = None

    def _feed(self, output: bytes, deadline: float) -> Effects:
        self._guard.feed(output, deadline)
        self.status, self._window = read_status(self._terminal), None
        return gathered.take()

    def _use(self, terminal: Any, *, blank: bool) -> None:
        self._terminal = terminal
        blinks = mode_is_on(terminal, _BLINK_MODE)  # Setting the default cursor resets it.
        for option, value in _OPTIONS:
            check(lib.ghostty_terminal_set(terminal, option, value), "option")
        set_mode(terminal, _BLINK_MODE, blinks)
        scrollback.allow(terminal, bool(self.history.limit))
        follow = partial(self._extensions.follow, terminal)
        with scratch:
            self._guard = Guard(terminal, self.size, self.history, blank=blank, follow=follow)
            self.status = read_status(terminal)

    def _reflow(self, size: Size) -> None:
        history, old_end = self.history, self.history.end
        self._guard.flush()
        if not self.busy and (terminal := refilled(self._terminal, self.size, size.lines, history)):
            self._use(terminal, blank=False)
        resize(self._terminal, *size)
        self.size = size
        self._guard.resized(size)
        if history.limit:
            scrollback.drain_main_screen(self._terminal, size, history)
            history.reflowed(old_end)
