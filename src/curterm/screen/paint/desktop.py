"""What an emulator has outside its cells: a title, a clipboard, and a moment at which it draws."""

import re
from base64 import b64encode

from curterm.screen.paint.charsets import Charset
from curterm.screen.paint.controls import Controls
from curterm.screen.widths import is_text
from curterm.terminfo.parameters import expand

MAX_TITLE_CHARACTERS = 256
MAX_CLIPBOARD_BYTES = 1 << 17

_OSC = b"\x1b]"
_SAVE_TITLE, _RESTORE_TITLE = b"\x1b[22;0t", b"\x1b[23;0t"
_BEGIN, _END = 1, 2
# Pasted into a shell, an ESC could end bracketed paste.
_NOT_COPIED = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]")


class Title:
    """Each method returns what to send. The terminal's own title is saved before the first."""

    def __init__(self, controls: Controls, charset: Charset) -> None:
        self._controls, self._charset = controls, charset
        # On other terminals TS leads to a status line, which is the user's.
        is_window = controls.is_ecma48 and controls.optional("TS").startswith(_OSC)
        self._is_offered = is_window and "fsl" in controls
        self._is_saved = False
        self._shown = ""

    def show(self, title: str) -> bytes:
        if title == self._shown or not self._is_offered:
            return b""
        self._shown = title
        text = "".join(filter(is_text, title[:MAX_TITLE_CHARACTERS]))
        was_saved, self._is_saved = self._is_saved, bool(text)
        if text:
            return _SAVE_TITLE * (not was_saved) + self._set(text)
        # A terminal that cannot restore its own is left with none.
        return (self._set("") + _RESTORE_TITLE) * was_saved

    def _set(self, text: str) -> bytes:
        if not self._charset.is_unicode:
            # In an 8-bit character set, some letters are controls that would end the string.
            text = text.encode("ascii", "replace").decode()
        return self._controls.optional("TS") + text.encode() + self._controls.optional("fsl")


class Synchronizer:
    """Brackets each frame, however many pieces it is sent in, so that it appears all at once."""

    def __init__(self, controls: Controls) -> None:
        self._begin = controls.get("Sync", _BEGIN) or b""
        self._end = controls.get("Sync", _END) or b""
        self._is_due = self._is_open = False

    def begin(self) -> None:
        """A frame that turns out to be empty gets no brackets."""
        self._is_due = bool(self._begin) and not self._is_open

    def opened(self, output: bytes) -> bytes:
        if self._is_due and output:
            self._is_due, self._is_open = False, True
            return self._begin + output
        return output

    def end(self) -> bytes:
        was_open, self._is_due, self._is_open = self._is_open, False, False
        return self._end if was_open else b""


def copy_to_clipboard(controls: Controls, text: str, primary: bool) -> bytes:
    """Empty if the terminal has no clipboard, or the text is too long."""
    data = _NOT_COPIED.sub("", text[: MAX_CLIPBOARD_BYTES + 1]).encode()
    if max(len(text), len(data)) > MAX_CLIPBOARD_BYTES:
        return b""
    return expand(controls.entry.strings.get("Ms", b""), b"p" if primary else b"c", b64encode(data))
