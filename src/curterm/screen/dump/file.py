"""Screen dumps in the text format of ncurses 6, scr_dump(5).

A dump is a magic line, `key=value` lines, `rows:`, and a numbered line for each row. ncurses reads
ours and we read its. Ours have a checksum on their second line, which covers all the others.
"""

import os
import tempfile
import threading
import time
import zlib
from collections.abc import Iterable, Iterator, Mapping
from io import BytesIO
from pathlib import Path
from typing import BinaryIO, TypeVar

from curterm.errors import DumpError
from curterm.screen.dump.decorations import with_spans
from curterm.screen.dump.header import CHECKSUM, Header, check_size, header_lines
from curterm.screen.dump.rows import NO_PAIRS, Pairs, RowDecoder, RowEncoder
from curterm.screen.window import Window

MAX_DUMP_BYTES = 16 << 20
MAX_HEADER_LINES = 1 << 19

StrPath = str | os.PathLike[str]
Dump = tuple[Window, dict[str, str]]

_Item = TypeVar("_Item")
_TURN_SECONDS = 0.001
_MAGIC = "\x88\x88\x88\x88"
_TITLE = f"{_MAGIC}ncurses 6.0\n".encode("latin-1")


def encode_dump(window: Window, notes: Mapping[str, str] = {}, pairs: Pairs = NO_PAIRS) -> bytes:
    """`notes` are any text of the caller's own, which `decode_dump` gives back.

    Colours that are among `pairs` keep those numbers, which are all that ncurses goes by.
    """
    check_size(window.lines, window.columns)
    encoder = RowEncoder(pairs)
    numbered = _in_turns(enumerate(window.rows, 1))
    rows = [f"{number}:{encoder.encode(row)}\n" for number, row in numbered]
    header = [f"{line}\n" for line in _in_turns(header_lines(window, encoder.numbers, notes))]
    body = "".join([*header, "rows:\n", *rows]).encode("ascii")
    data = b"%s%s=%08x\n%s" % (_TITLE, CHECKSUM.encode(), zlib.crc32(_TITLE + body), body)
    if len(data) > MAX_DUMP_BYTES:
        raise DumpError(f"a screen dump cannot be larger than {MAX_DUMP_BYTES} bytes")
    return data


def decode_dump(data: bytes, pairs: Pairs = NO_PAIRS) -> Dump:
    """The window and the notes of a dump. One of ncurses' gets its colours from `pairs`."""
    return _load_whole(BytesIO(data), pairs)


def write_dump(
    path: StrPath, window: Window, notes: Mapping[str, str] = {}, pairs: Pairs = NO_PAIRS
) -> None:
    """Replace the file at `path`, all at once or not at all, by one that only its owner reads."""
    data = encode_dump(window, notes, pairs)
    target = Path(path)
    if target.exists() and not target.is_file():
        # A device or a pipe is there to be written to, not replaced.
        target.write_bytes(data)
        return
    target = Path(os.path.realpath(target))
    fd, name = tempfile.mkstemp(dir=target.parent, prefix=".dump-")
    try:
        with os.fdopen(fd, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(fd)
        Path(name).replace(target)
    except BaseException:
        Path(name).unlink(missing_ok=True)
        raise


def read_dump(path: StrPath, pairs: Pairs = NO_PAIRS) -> Dump:
    """OSError if the file cannot be read, DumpError if what it holds is wrong."""
    with Path(path).open("rb") as file:
        return _load_whole(file, pairs)


def is_foreign(path: StrPath) -> bool:
    """Whether the dump at `path` was written by ncurses."""
    start = _TITLE + CHECKSUM.encode()
    with Path(path).open("rb") as file:
        return file.read(len(start)) != start


def load_dump(file: BinaryIO, pairs: Pairs = NO_PAIRS) -> Dump:
    """Read one dump from `file`, and nothing that follows it."""
    source = _Source(file)
    header = Header(source.header())
    lines, columns = header.size()
    texts = [source.row(number) for number in range(1, lines + 1)]
    header.verify(source.checksum)
    if header.ours:
        decoder = RowDecoder(columns, header.pairs())
        wrapped, decorations, rows = header.wrapped(), header.decorations(), []
        for number, text in _in_turns(enumerate(texts, 1)):
            row = decoder.decode(text, header.tails(number), number in wrapped)
            rows.append(with_spans(row, header.spans(number), decorations))
    else:
        rows = list(map(RowDecoder(columns, pairs).decode_foreign, texts))
    window = Window(
        rows, header.cursor(), header.modes(), keys=header.key_mode(), title=header.title()
    )
    return window.fitted(lines, columns), header.notes()


def _in_turns(items: Iterable[_Item]) -> Iterator[_Item]:
    """Outside the main thread, sleep for a millisecond after each millisecond of work.

    An event loop gives up the interpreter's lock at every system call, and would otherwise wait
    5 ms each time to get it back.
    """
    in_background = threading.current_thread() is not threading.main_thread()
    since = time.monotonic()
    for item in items:
        yield item
        if in_background and time.monotonic() - since > _TURN_SECONDS:
            time.sleep(_TURN_SECONDS)
            since = time.monotonic()


class _Source:
    """The lines of a dump: bounded, and added up for the checksum."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._room = MAX_DUMP_BYTES
        self.checksum = 0

    def header(self) -> dict[str, str]:
        magic = self._file.read(len(_MAGIC))
        if magic != _MAGIC.encode("latin-1"):
            raise DumpError("this is not a screen dump in the format of ncurses 6")
        self.checksum = zlib.crc32(magic)
        self._line()
        header: dict[str, str] = {}
        for _ in _in_turns(range(MAX_HEADER_LINES)):
            line = self._line()
            if line == "rows:":
                return header
            key, equals, value = line.partition("=")
            if not equals:
                raise DumpError(f"the dump's header holds {line[:20]!a}, which is not key=value")
            header[key] = value
        raise DumpError(f"the dump's header has more than {MAX_HEADER_LINES} lines")

    def row(self, number: int) -> str:
        label, colon, text = self._line().partition(":")
        if label != str(number) or not colon:
            raise DumpError(f"row {number} of the dump is missing")
        return text

    def _line(self) -> str:
        data = self._file.readline(self._room)
        self._room -= len(data)
        if not data.endswith(b"\n"):
            limit = f"larger than {MAX_DUMP_BYTES} bytes"
            raise DumpError(f"the dump is {'cut short' if self._room else limit}")
        line = data[:-1].decode("latin-1")
        if not line.startswith(f"{CHECKSUM}="):
            self.checksum = zlib.crc32(data, self.checksum)
        return line


def _load_whole(file: BinaryIO, pairs: Pairs) -> Dump:
    dump = load_dump(file, pairs)
    if file.read(1):
        raise DumpError("the dump goes on after its last row")
    return dump
