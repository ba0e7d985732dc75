"""The lines that have scrolled off a session's main screen.

They are kept as the emulator's formatter writes them: UTF-8 with SGR sequences, to which OSC 8 is
added. Each line and link starts in the plain style, and a line ends in CR LF. One that wrapped is
one line, so it fits any width, and the newest has no end while the rest of it is still on the
screen. Lines are numbered from the session's start, so a number stays good as old ones are dropped.
"""

import re
import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple, Protocol

NEWLINE = b"\r\n"
MAX_UNSENT_LINES = 3000
"""How many lines beyond its limit a history keeps for a terminal that has yet to get them."""
MAX_HISTORY_BYTES = 2 << 20
"""Or `_BYTES_PER_LINE` for each line of the limit, if that is more."""
_BYTES_PER_LINE = 256
_BLOCK_BYTES = 16 << 10
_RECENT_BLOCKS = 32
"""These stay uncompressed until the session is idle, since a flood drops them unread."""
LINK = re.compile(rb"\x1b\]8;;([^\a]*)\a")
_SEQUENCE = re.compile(rb"\x1b\[[^m]*m|" + LINK.pattern)


class Block(NamedTuple):
    """Some of the text. It may begin or end in the middle of a line."""

    lines: int
    """How many end in it."""
    size: int
    data: bytes
    packed: bool = False

    @property
    def text(self) -> bytes:
        return zlib.decompress(self.data) if self.packed else self.data

    def pack(self) -> "Block":
        return self if self.packed else self._replace(data=zlib.compress(self.data, 1), packed=True)


class Excerpt(NamedTuple):
    """The newest part of a history at one moment. Any thread may read it."""

    blocks: tuple[Block, ...] = ()
    start: int = 0
    end: int = 0
    """The number of the line that ends next."""

    def lines(self) -> Iterator[bytes]:
        """Those from `start` on, each with its end if it has one."""
        older = sum(block.lines for block in self.blocks) - (self.end - self.start)
        return _lines(self.blocks, older)

    def packed(self) -> "Excerpt":
        return self._replace(blocks=tuple(map(Block.pack, self.blocks)))


class Place(NamedTuple):
    line: int
    offset: int = 0
    """In characters, into a line that had no end."""

    def after(self, line: bytes) -> "Place":
        """Given the whole of this place's line, as far as it goes."""
        if line.endswith(NEWLINE):
            return Place(self.line + 1)
        return Place(self.line, len(_SEQUENCE.sub(b"", line).decode(errors="replace")))


class Reader(Protocol):
    """Sends the history to a terminal."""

    @property
    def place(self) -> Place:
        """Where what it has yet to send begins."""

    def cleared(self) -> None:
        """The app has erased the history."""

    def reflowed(self, old_end: Place) -> None:
        """A resize has moved lines between the history and the screen."""


class History:
    def __init__(self, limit: int = 0, saved: Excerpt | None = None) -> None:
        """With a `limit` of 0 it stays empty."""
        self.limit = limit
        self.end = Place(saved.end if saved else 0)
        self._blocks = deque(saved.blocks if saved and limit else ())
        self._lines = sum(block.lines for block in self._blocks)
        self._size = sum(block.size for block in self._blocks)
        self._readers: set[Reader] = set()
        self.unfinished = b"".join(self.since(self.end.line).lines())
        """The newest line, if it has no end."""
        self.end = self.end.after(self.unfinished)
        self.trim()

    @property
    def start(self) -> int:
        """The number of the oldest line within the limit."""
        return self.end.line - min(self._lines, self.limit)

    def since(self, line: int) -> Excerpt:
        """From that line on, or from the oldest that is still here."""
        end = self.end.line
        wanted, found, blocks = min(end - line, self._lines), 0, []
        for block in reversed(self._blocks):
            blocks.append(block)
            if (found := found + block.lines) > wanted:
                break
        return Excerpt(tuple(reversed(blocks)), end - wanted, end)

    def add_reader(self, reader: Reader) -> None:
        self._readers.add(reader)

    def remove_reader(self, reader: Reader) -> None:
        self._readers.discard(reader)
        self.trim()

    def append(self, text: bytes) -> None:
        blocks, lines = self._blocks, text.count(b"\n")
        self._lines += lines
        self._size += len(text)
        self.unfinished = text[text.rfind(b"\n") + 1 :] if lines else self.unfinished + text
        self.end = Place(self.end.line + lines)
        if self.unfinished:
            self.end = self.end.after(self.unfinished)
        if blocks and (last := blocks[-1]).size < _BLOCK_BYTES:
            blocks[-1] = Block(last.lines + lines, last.size + len(text), last.text + text)
        else:
            blocks.append(Block(lines, len(text), text))
            self.trim()
            if len(blocks) > _RECENT_BLOCKS:
                blocks[-1 - _RECENT_BLOCKS] = blocks[-1 - _RECENT_BLOCKS].pack()

    def remove_from(self, line: int) -> None:
        """Take back the newest lines, from one that `since` has given."""
        excerpt = self.since(line)
        for _ in excerpt.blocks:
            self._forget(self._blocks.pop())
        older = sum(block.lines for block in excerpt.blocks) - (excerpt.end - line)
        self.end, self.unfinished = Place(line - older), b""
        if older:
            self.append(b"".join(islice(_lines(excerpt.blocks), older)))

    def clear(self) -> None:
        self._blocks.clear()
        self._lines = self._size = 0
        self.end, self.unfinished = Place(self.end.line + bool(self.unfinished)), b""
        for reader in self._readers:
            reader.cleared()

    def reflowed(self, old_end: Place) -> None:
        for reader in self._readers:
            reader.reflowed(old_end)

    def trim(self) -> None:
        """Drop the blocks that neither the limit nor a reader calls for."""
        blocks, end = self._blocks, self.end.line
        unsent = max((end - reader.place.line for reader in self._readers), default=0)
        keep = min(max(self.limit, unsent), self.limit + MAX_UNSENT_LINES)
        room = max(MAX_HISTORY_BYTES, _BYTES_PER_LINE * self.limit)
        # The oldest line to keep may begin in the block in which the one before it ends.
        while len(blocks) > 1 and (self._lines - blocks[0].lines > keep or self._size > room):
            self._forget(blocks.popleft())

    def free_memory(self) -> None:
        self.trim()
        self._blocks = deque(map(Block.pack, self._blocks))

    def _forget(self, block: Block) -> None:
        self._lines -= block.lines
        self._size -= block.size


def _lines(blocks: Iterable[Block], skip: int = 0) -> Iterator[bytes]:
    begun = b""
    for block in blocks:
        if skip > block.lines:
            skip -= block.lines
            continue
        text = begun + block.text
        if skip:
            # From the end, since most often only the newest line is wanted.
            skipped = text.rsplit(b"\n", block.lines - skip + 1)[0]
            text, skip = text[len(skipped) + 1 :], 0
        lines = text.splitlines(keepends=True)
        begun = lines.pop() if lines and not lines[-1].endswith(NEWLINE) else b""
        yield from lines
    if begun:
        yield begun
