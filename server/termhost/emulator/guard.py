"""What stands between an app's output and libghostty.

Output goes in by steps, none of which can take long, so that a turn can end on time. Text with the
commonest sequences goes in bulk. Any other sequence is a step of its own, and is looked at.

An unfinished sequence is in the emulator, and so in its snapshot, and is stopped if need be before
its last byte. Only a character that is cut short is held back, since its width is not yet known.
"""

import re
from collections.abc import Callable
from functools import partial
from time import monotonic
from typing import Any

from curterm import Size
from termhost.emulator import graphemes, scrollback, snapshots, syntax
from termhost.emulator._native import get, lib, mode_is_on, new, resize, set_mode, write
from termhost.emulator.history import History
from termhost.emulator.key_protocols import protocol_after
from termhost.emulator.render_states import mark_all_changed
from termhost.emulator.syntax import ESC, OSC
from termhost.emulator.usage import LINK_UNIT, MAX_STYLES, Allowance, Kind
from termhost.emulator.widths import (
    cut_character,
    has_mark,
    most_marks,
    with_stand_ins,
    without_marks,
)

MAX_STEP_BYTES = 4096
MAX_LINK_TEXT_BYTES = 4096

# Any byte can scroll the screen, so the larger that is, the shorter a step. Between left and right
# margins a scroll copies every cell, where otherwise it only renumbers rows.
_STEP_CELLS, _STEP_CELLS_IN_MARGINS = 1 << 26, 1 << 17
# The rows that a step scrolls off take memory that libghostty keeps, and time for each cell.
_SCROLLED_CELLS, _MOST_SCROLLED_CELLS = 1 << 13, 1 << 19
_MARGIN_MODE, _CLUSTER_MODE = 69, 2027
_LONGEST_LINK = 2048
"""libghostty ignores a longer one."""
_HEAD_BYTES = 32

_END_LINK, _PLAIN_PEN = b"\x1b]8;;\x07", b"\x1b[m"
_CONTINUATION = range(0x80, 0xC0)
_CONTINUATIONS = re.compile(rb"[\x80-\xbf]{1,3}")

_consumed = new("size_t")


class Guard:
    """Writes output to one terminal, within the limits on its cost and on what a screen holds."""

    def __init__(
        self,
        terminal: Any,
        size: Size,
        history: History,
        *,
        blank: bool,
        follow: Callable[[bytes], None] = lambda sequence: None,
    ) -> None:
        """`follow` is given each uncommon sequence, as soon as the terminal has had it."""
        self.busy = False
        """Whether some output has yet to be written."""
        self._terminal, self._history = terminal, history
        self._drain = scrollback.Drain(terminal, history, linked=not blank)
        self._allowance = Allowance(partial(snapshots.encode, terminal), blank=blank)
        self._output, self._at = b"", 0
        self._held = b""
        self._follow = follow
        self._repeats = 0
        self._dropping = False
        """Whether marks were dropped from the last text, whose end may have cut one in two."""
        self._head = b""
        """How the sequence that the terminal is in the middle of began."""
        self._link_room = 0
        """How much more text may be linked. Zero only if no link is open."""
        self._link_units = 0
        """What the open link counts for."""
        if not blank:
            self._link_opened(_LONGEST_LINK)
        self.resized(size)
        if not blank and (unfinished := snapshots.unfinished_sequence(terminal)).startswith(ESC):
            for fragment in syntax.FRAGMENT.findall(unfinished):
                self._head = syntax.head_with(self._head, fragment)[:_HEAD_BYTES]

    def resized(self, size: Size) -> None:
        self._size, self._cells = size, size.lines * size.columns
        self._follow_modes()

    def feed(self, output: bytes, deadline: float) -> None:
        """Write what was left over and then `output`, until the `monotonic` time `deadline`."""
        at, output = self._at, self._held + output
        if held := cut_character(output):
            output = output[: -len(held)]
        self._held = held
        if self.busy:
            output = self._output + output
        while self._repeats or at < len(output):
            if self._repeats:
                self._repeat()
            elif self._head:
                at = self._write_fragment(output, at)
            else:
                at = self._write_next(output, at)
            if self._history.limit:
                self._drain.after_step(self._size)
            if (self._repeats or at < len(output)) and monotonic() > deadline:
                self._output, self._at, self.busy = output, at, True
                return
        self._output, self._at, self.busy = b"", 0, False

    def flush(self) -> None:
        """Write what is held back, so that a snapshot has it."""
        if self._held and not self.busy:
            held, at, self._held = self._held, 0, b""
            while at < len(held):
                at = self._write_fragment(held, at) if self._head else self._write_next(held, at)

    def _write_next(self, output: bytes, at: int) -> int:
        """Each `_write` method takes one step from `at`, and returns where it got to."""
        text = output[at : at + self._step]
        if len(text) > self._step_lines and (lines := text.count(b"\n")) > self._step_lines:
            text = text[: len(text) * self._step_lines // lines]
        if ESC in text and (uncommon := syntax.UNCOMMON.search(text)):
            if not uncommon.start():
                return self._write_sequence(output, at)
            text = text[: uncommon.start()]
        if self._link_room or self._cells > MAX_STYLES or not text.isascii():
            if cut_character(text) and (rest := _CONTINUATIONS.match(output, at + len(text))):
                text += rest[0]
            return at + self._write_counted(text)
        lib.ghostty_terminal_vt_write(self._terminal, text, len(text))
        return at + len(text)

    def _write_counted(self, text: bytes) -> int:
        if text[0] in _CONTINUATION and self._dropping:
            return 1
        if text[0] in _CONTINUATION and not self._at_ground():
            # What the limits put before the text must not come inside a character.
            mark_all_changed(self._terminal)
            write(self._terminal, text[:1])
            return 1
        apart = False
        if self._clusters and not text.isascii():
            apart = self._must_write_apart()
            text = graphemes.first_character(text) if apart else graphemes.through_first_mark(text)
        length = len(text)
        if self._link_room:
            self._charge_link(length, moves=len(syntax.MOVE.findall(text)))
        if self._cells > MAX_STYLES and not self._allowance.take(Kind.STYLES, text.count(ESC) + 1):
            text = _PLAIN_PEN + syntax.PEN.sub(b"", text)
        marks = 0
        if not text.isascii():
            # An app that has asked for clusters measures by Unicode, as libghostty does.
            text = text if self._clusters else with_stand_ins(text)
            marks = most_marks(text)
            if marks and has_mark(text):
                mark_all_changed(self._terminal)  # To libghostty, a mark does not change its row.
        self._dropping = bool(marks) and not self._take_marks(marks)
        if self._dropping:
            text = without_marks(text)
        self._write(text, apart)
        return length

    def _must_write_apart(self) -> bool:
        return graphemes.must_not_grow(self._terminal, self._size.lines, self._has_margins)

    def _write(self, text: bytes, apart: bool) -> None:
        """If `apart`, a character that has a width does not join the one before."""
        if apart:
            set_mode(self._terminal, _CLUSTER_MODE, False)
        write(self._terminal, text)
        if apart:
            set_mode(self._terminal, _CLUSTER_MODE, self._clusters)

    def _write_sequence(self, output: bytes, at: int) -> int:
        whole = syntax.WHOLE_SEQUENCE.match(output, at)
        if whole is None:
            return self._write_fragment(output, at)
        if whole["repeat"] is not None:
            self._begin_repeat(whole["repeat"])
            return whole.end()
        write(self._terminal, whole[0])
        self._follow(whole[0])
        if whole["link"] == b";":
            self._link_room = 0
        elif whole["link"] is not None:
            self._link_opened(len(whole["link"]))
        elif whole["final"] and whole["final"] in b"hlmnpru":
            self._follow_modes(whole[0])
        elif whole["final"] == b"J" and syntax.ERASE_HISTORY.match(whole[0]):
            self._history.clear()
        return whole.end()

    def _write_fragment(self, output: bytes, at: int) -> int:
        """Part of a sequence that is cut, long or odd. The emulator says where it ends."""
        if not self._head:
            write(self._terminal, ESC)
            self._head = ESC
            return at + 1
        found = syntax.FRAGMENT.match(output, at, at + self._step)
        assert found
        fragment, head = found[0], syntax.head_with(self._head, found[0])
        repeat = syntax.REPEAT.match(head)
        if repeat:
            fragment = fragment[: fragment.index(b"b")]
        failure = lib.ghostty_terminal_vt_write_until_ground(
            self._terminal, fragment, len(fragment), _consumed
        )
        at += len(fragment) if failure else _consumed[0]
        if fragment.startswith(ESC):
            self._follow(self._head)  # That is how ST ends a string.
        if not failure:
            self._follow(head + b"\a" * head.startswith(OSC))
        self._head = head[:_HEAD_BYTES] if failure else b""
        if syntax.LINK.match(head):
            self._link_opened(_LONGEST_LINK)
        elif syntax.ERASE_HISTORY.match(head):
            self._history.clear()
        if repeat and failure:
            # The next ESC cancels what the emulator has of it.
            self._head = b""
            self._begin_repeat(repeat[1])
            return at + 1
        if not self._head and syntax.UNCOMMON.match(head):
            self._follow_modes(head)
        return at

    def _begin_repeat(self, digits: bytes) -> None:
        count = min(int(digits.lstrip(b"0")[:6] or 1), 0xFFFF)
        # More than a screenful changes only the column at which the cursor stops.
        count = min(count, self._cells + (count - self._cells) % self._size.columns)
        self._repeats = min(count, self._size.columns) if self._has_margins else count
        self._repeat()

    def _repeat(self) -> None:
        count = min(self._repeats, self._step)
        self._repeats -= count
        if self._link_room:
            self._charge_link(2 * count, moves=0)
        if self._cells > MAX_STYLES and not self._allowance.take(Kind.STYLES, 1):
            write(self._terminal, _PLAIN_PEN)
        if self._clusters:
            self._take_marks(count)
        self._write(b"\x1b[%db" % count, apart=self._clusters and self._must_write_apart())

    def _link_opened(self, length: int) -> None:
        self._drain.expect_links()
        self._link_room, self._link_units = MAX_LINK_TEXT_BYTES, 1 + length // LINK_UNIT

    def _charge_link(self, cells: int, moves: int) -> None:
        """End the open link, unless it may have `cells` more."""
        take = self._allowance.take
        # It becomes a new link whenever the cursor moves to another of the library's pages.
        units = self._link_units * (1 + moves)
        # libghostty can crash when linked text scrolls between left and right margins.
        allowed = cells < self._link_room and not self._has_margins
        if allowed and take(Kind.LINKS, units) and take(Kind.LINKED_CELLS, cells):
            self._link_room -= cells
        else:
            self._link_room = 0
            write(self._terminal, _END_LINK)

    def _take_marks(self, count: int) -> bool:
        if self._allowance.take(Kind.MARKS, count):
            return True
        # In this mode, characters that have a width of their own join too.
        set_mode(self._terminal, _CLUSTER_MODE, False)
        self._clusters = False
        return False

    def _follow_modes(self, sequence: bytes = b"") -> None:
        terminal = self._terminal
        self.key_protocol = protocol_after(terminal, sequence)
        # DECCOLM resizes the emulator, but the size is the caller's to choose.
        if get(terminal, lib.GHOSTTY_TERMINAL_DATA_COLS, "uint16_t") != self._size.columns:
            resize(terminal, *self._size)
        self._has_margins = mode_is_on(terminal, _MARGIN_MODE)
        self._clusters = mode_is_on(terminal, _CLUSTER_MODE)
        cells = _STEP_CELLS_IN_MARGINS if self._has_margins else _STEP_CELLS
        self._step = self._step_lines = max(1, min(cells // self._cells, MAX_STEP_BYTES))
        if self._history.limit:
            self._step = min(self._step, _MOST_SCROLLED_CELLS // self._size.columns)
            self._step_lines = _SCROLLED_CELLS // self._size.columns

    def _at_ground(self) -> bool:
        return bool(get(self._terminal, lib.GHOSTTY_TERMINAL_DATA_VT_GROUND, "bool"))
