"""The decoder: a terminal's bytes in, events out, with no I/O and no timer of its own.

Bytes that may open a sequence are read as an answer to a query, else as the longest of the
entry's keys, else as a common ECMA-48 form, else as typing. While more bytes could change the
reading they are held, and the caller says with `flush` when it has waited long enough. Every
sequence has a greatest length, so what is held is bounded.
"""

import codecs
import time
from collections.abc import Callable, Mapping
from dataclasses import replace

from curterm.keys import ecma48, paste, replies
from curterm.keys.events import Event, Key, Mouse, Reply, Text
from curterm.keys.table import key_table
from curterm.terminfo.entry import Entry
from curterm.terminfo.native_codes import keyboard_translation

SHORTEST_TIMEOUT, LONGEST_TIMEOUT = 0.025, 1.0
_GAP_BITS = 100  # The time of ten characters: modems and serial servers pass bytes on in bursts.


def escape_timeout(baud: int) -> float:
    """Seconds to wait for the rest of a sequence on a line of this speed; 0 is unknown."""
    gap = _GAP_BITS / baud if baud > 0 else 0
    return min(max(gap, SHORTEST_TIMEOUT), LONGEST_TIMEOUT)


class KeyDecoder:
    def __init__(
        self,
        entry: Entry,
        charset: str = "utf-8",
        *,
        clock: Callable[[], float] = time.monotonic,
        keys: Mapping[bytes, Key] | None = None,
        is_awaited: Callable[[bytes], bool] | None = None,
    ) -> None:
        """`keys` gives codes a meaning other than the entry's.

        `is_awaited` is asked about bytes that are either keys or an answer, and says whether
        their question is open. Without it, they are whichever is likelier from such a terminal.
        """
        self.pending = False
        """The start of a sequence is held: call `flush` if nothing comes in `escape_timeout`."""
        self._charset = codecs.lookup(charset).name
        self._table = key_table(entry, self._charset, tuple((keys or {}).items()))
        self._is_awaited = is_awaited
        self._characters = codecs.getincrementaldecoder(charset)("replace")
        self._clock = clock
        self._held = b""
        self._paste: paste.PasteReader | None = None
        self._pressed_button = 0
        self._to_ascii = keyboard_translation(entry)

    def feed(self, data: bytes) -> list[Event]:
        data = data.translate(*self._to_ascii)
        if not (self._held or self._paste or self._table.opener.search(data)):
            text = self._characters.decode(data)
            return [Text(text)] if text else []
        events: list[Event] = []
        if self._paste and self._paste.is_abandoned(self._held + data):
            events += self._paste.finish(self._held)
            self._paste, self._held = None, b""
        events += self._read(self._held + data, timed_out=False)
        self.pending = bool(self._held) and not self._paste
        return events

    def flush(self) -> list[Event]:
        """Settle what is held. Half of a character, a paste or a report goes on waiting."""
        if not self.pending:
            return []
        self.pending = False
        return self._read(self._held, timed_out=True)

    def _read(self, data: bytes, *, timed_out: bool) -> list[Event]:
        found: list[Event | str] = []
        at = 0
        while at < len(data):
            if self._paste:
                pieces, at = self._paste.read(data, at)
                found += pieces
                if not self._paste.finished:
                    break
                self._paste = None
            elif (end := self._step(data, at, found, timed_out)) > at:
                at = end
            else:
                break
        self._held = data[at:]
        return _join_text(found)

    def _step(self, data: bytes, at: int, found: list[Event | str], timed_out: bool) -> int:
        """Read one run of text or one sequence into `found`. Returns its end, or `at` to wait."""
        opener = self._table.opener.search(data, at)
        end = opener.start() if opener else len(data)
        if end == at and not self._continues_character(data[at]):
            event, end, may_grow = self._sequence(data, at)
            if may_grow and (not timed_out or replies.UNMISTAKABLE.match(data, at)):
                return at
            if end > at:
                found.append(self._characters.decode(b"", True))
                self._accept(event, data[at:end], found)
                return end
        end = max(end, at + 1)
        found.append(self._characters.decode(data[at:end]))
        return end

    def _continues_character(self, byte: int) -> bool:
        return 0x80 <= byte < 0xC0 and bool(self._characters.getstate()[0])

    def _sequence(self, data: bytes, at: int) -> tuple[Event | None, int, bool]:
        """The sequence at `at`, its end (`at` for none), and whether more data could change it."""
        key, end, may_grow = self._table.longest(data, at)
        if (reply := replies.REPLY.match(data, at)) and self._is_reply(reply[0], end - at):
            return Reply(reply[0]), reply.end(), may_grow
        may_grow = may_grow or bool(replies.UNFINISHED.fullmatch(data, at))
        if key or not self._table.speaks_ecma48:
            return key, end, may_grow
        if not (common := ecma48.SEQUENCE.match(data, at)):
            return None, at, may_grow or bool(ecma48.UNFINISHED.fullmatch(data, at))
        event = ecma48.interpret(common)
        if event or common[0] in (paste.START, paste.END):
            return event, common.end(), may_grow
        return None, at, may_grow

    def _is_reply(self, data: bytes, key_length: int) -> bool:
        if len(data) < key_length or not replies.AMBIGUOUS.fullmatch(data):
            return len(data) > key_length
        if self._is_awaited:
            return self._is_awaited(data)
        # All that an ECMA-48 terminal says in this form is that it is in its VT52 mode.
        return len(data) > key_length and (data == b"\x1b/Z" or not self._table.speaks_ecma48)

    def _accept(self, event: Event | None, code: bytes, found: list[Event | str]) -> None:
        if isinstance(event, Mouse):
            found.append(self._with_button(event))
        elif event:
            found.append(event)
        elif code == paste.START:
            self._paste = paste.PasteReader(self._charset, self._clock)

    def _with_button(self, mouse: Mouse) -> Mouse:
        """The X10 form does not say which button was released."""
        if mouse.action == "press" and mouse.button <= 3:
            self._pressed_button = mouse.button
        elif mouse.action == "release" and not mouse.button:
            return replace(mouse, button=self._pressed_button)
        return mouse


def _join_text(found: list[Event | str]) -> list[Event]:
    events: list[Event] = []
    typed = ""
    for item in found:
        if isinstance(item, str):
            typed += item
        else:
            events += (Text(typed), item) if typed else (item,)
            typed = ""
    return [*events, Text(typed)] if typed else events
