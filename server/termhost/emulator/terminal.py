"""An xterm that nobody sees: it takes an app's output, and gives windows and snapshots."""

from typing import Any, NamedTuple

from curterm import Event, Size, Window
from termhost.emulator import keyboard, redraw
from termhost.emulator._native import (
    TYPES,
    check,
    create,
    ffi,
    lib,
    new,
    version,
)
from termhost.emulator.frames import Frames, Mode, read_modes
from termhost.errors import SnapshotError

SNAPSHOT_FORMAT = f"pyghostty {version}"
MAX_UNFINISHED_BYTES = 1 << 16
"""The longest escape sequence that a snapshot can be taken in the middle of."""

_OPTIONS = [
    # Callers see only the screen. With no history, a flood is also parsed five times as fast.
    (lib.GHOSTTY_TERMINAL_OPT_SCROLLBACK_MAX_BYTES, new("size_t", 0)),
    (lib.GHOSTTY_TERMINAL_OPT_KITTY_IMAGE_STORAGE_LIMIT, new("uint64_t", 0)),
    (lib.GHOSTTY_TERMINAL_OPT_APC_MAX_BYTES, new("size_t", 4096)),
    (lib.GHOSTTY_TERMINAL_OPT_CLIPBOARD_WRITE_MAX_BYTES, new("size_t", 0)),
    (lib.GHOSTTY_TERMINAL_OPT_GLYPH_PROTOCOL, new("bool", False)),
    (lib.GHOSTTY_TERMINAL_OPT_CONTINUATION_MAX_BYTES, new("size_t", MAX_UNFINISHED_BYTES)),
]


class Effects(NamedTuple):
    """What output causes besides drawing."""

    replies: bytes = b""
    rang: bool = False


_NO_EFFECTS = Effects()


class _Effects:
    """Where the callbacks gather them. Feeding is synchronous, so this serves every emulator."""

    replies = bytearray()
    rang = False


def _on_reply(terminal: Any, userdata: Any, data: Any, length: int) -> None:
    reply = ffi.buffer(data, length)[:]
    # Keys arrive in xterm's encoding, so the offer of kitty's keyboard protocol is withheld.
    if not (reply.startswith(b"\x1b[?") and reply.endswith(b"u")):
        _Effects.replies += reply


def _on_bell(terminal: Any, userdata: Any) -> None:
    _Effects.rang = True


_OPTIONS += [
    (lib.GHOSTTY_TERMINAL_OPT_WRITE_PTY, ffi.callback(TYPES["TerminalWritePtyFn"].item, _on_reply)),
    (lib.GHOSTTY_TERMINAL_OPT_BELL, ffi.callback(TYPES["TerminalBellFn"].item, _on_bell)),
]


class Emulator:
    def __init__(self, lines: int, columns: int, _terminal: Any = None) -> None:
        self.size = Size(lines, columns)
        self._terminal = _terminal or create("Terminal", "terminal", columns, lines)
        self._frames: Frames | None = None
        self._window: Window | None = None
        self._modes: frozenset[Mode] | None = None
        for option, value in _OPTIONS:
            check(lib.ghostty_terminal_set(self._terminal, option, value), "option")

    @classmethod
    def from_snapshot(cls, snapshot: bytes) -> "Emulator":
        decoder = new("SnapshotDecoder")
        out = new("Terminal")
        check(
            lib.ghostty_snapshot_decoder_new_buf(ffi.NULL, decoder, snapshot, len(snapshot)),
            "decoder",
        )
        retain = lib.GHOSTTY_SNAPSHOT_DECODER_OPT_RETAIN_CONTINUATION
        lib.ghostty_snapshot_decoder_set(decoder[0], retain, new("bool", True))
        failure = lib.ghostty_snapshot_decoder_decode(decoder[0], out)
        lib.ghostty_snapshot_decoder_free(decoder[0])
        if failure:
            raise SnapshotError("the emulator cannot read it")
        terminal = ffi.gc(out[0], lib.ghostty_terminal_free)
        lines, columns = new("uint16_t"), new("uint16_t")
        lib.ghostty_terminal_get(terminal, lib.GHOSTTY_TERMINAL_DATA_ROWS, lines)
        lib.ghostty_terminal_get(terminal, lib.GHOSTTY_TERMINAL_DATA_COLS, columns)
        return cls(lines[0], columns[0], terminal)

    @classmethod
    def from_window(cls, window: Window, modes: list[int]) -> "Emulator":
        """An emulator that shows `window` with the given modes on: what a screen dump can tell."""
        emulator = cls(window.lines, window.columns)
        emulator.feed(redraw.commands(window, modes))
        return emulator

    def feed(self, output: bytes) -> Effects:
        lib.ghostty_terminal_vt_write(self._terminal, output, len(output))
        self._window = self._modes = None
        if not (_Effects.replies or _Effects.rang):
            return _NO_EFFECTS
        effects = Effects(bytes(_Effects.replies), _Effects.rang)
        _Effects.replies.clear()
        _Effects.rang = False
        return effects

    def resize(self, lines: int, columns: int) -> Effects:
        # The cell's size in pixels matters only to reports that ask for it.
        check(lib.ghostty_terminal_resize(self._terminal, columns, lines, 8, 16), "resize")
        self.size = Size(lines, columns)
        self.rest()
        return self.feed(b"")

    def window(self) -> Window:
        """The screen now. It is shared: copy it before drawing on it."""
        if self._window is None:
            self._frames = self._frames or Frames(self._terminal, *self.size)
            self._window = self._frames.next(self.modes)
        return self._window

    @property
    def modes(self) -> frozenset[Mode]:
        if self._modes is None:
            self._modes = read_modes(self._terminal)
        return self._modes

    @property
    def mid_frame(self) -> bool:
        """Whether the app has said that what it has drawn so far is not to be shown yet."""
        return Mode.SYNCHRONIZED in self.modes

    def encode(self, event: Event) -> bytes:
        """What an xterm in the app's present modes would send for `event`."""
        return keyboard.encode(event, self.modes, self._terminal, self.size)

    def snapshot(self) -> bytes:
        data, length = new("uint8_t*"), new("size_t")
        if lib.ghostty_snapshot_encode_alloc(self._terminal, ffi.NULL, data, length):
            raise SnapshotError("the app is in the middle of an overlong escape sequence")
        snapshot: bytes = ffi.buffer(data[0], length[0])[:]
        lib.ghostty_free(ffi.NULL, data[0], length[0])
        return snapshot

    def rest(self) -> None:
        """Give back the memory that only drawing needs."""
        if self._frames is not None:
            self._frames.close()
        self._frames = self._window = None
