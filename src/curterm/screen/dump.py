"""Screen dumps in the text format of ncurses 6, scr_dump(5).

A dump is a magic line, `key=value` lines, `rows:`, and a numbered line for each row. ncurses skips
keys that it does not know, so ours hold what its format leaves out: colours, modes, which
characters are wide, the caller's notes, a version and a checksum.
"""

import os
import re
import tempfile
import zlib
from collections.abc import Iterator, Mapping
from io import BytesIO
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote, unquote

from curterm.errors import DumpError
from curterm.screen.cells import DEFAULT_COLOR, DIRECT_COLOR, WIDE_TAIL, Row
from curterm.screen.dump_rows import Colors, RowDecoder, RowEncoder
from curterm.screen.window import Modes, MouseMode, Window

FORMAT_VERSION = 1
MAX_DIMENSION = 16384
MAX_CELLS = 1 << 20
MAX_DUMP_BYTES = 64 << 20
MAX_HEADER_LINES = 2 * MAX_CELLS

StrPath = str | os.PathLike[str]
Dump = tuple[Window, dict[str, str]]

_MAGIC = "\x88\x88\x88\x88"
_TITLE = f"{_MAGIC}ncurses 6.0\n".encode("latin-1")
_OURS = "curterm."
_VERSION, _CHECKSUM, _MODES = "curterm.version", "curterm.crc32", "curterm.modes"
_PAIR, _WIDE, _NOTE = "curterm.pair.", "curterm.wide.", "curterm.note."
_NUMBER = re.compile(r"-?[0-9]{1,9}")


def encode_dump(window: Window, notes: Mapping[str, str] = {}) -> bytes:
    """`notes` are any text of the caller's own, which `decode_dump` gives back."""
    _check_size(window.lines, window.columns)
    encoder = RowEncoder()
    rows = [f"{number}:{encoder.encode(row)}\n" for number, row in enumerate(window.rows, 1)]
    header = [f"{key}={value}\n" for key, value in _header(window, encoder.pairs, notes)]
    body = "".join([*header, "rows:\n", *rows]).encode("ascii")
    data = b"%s%s=%08x\n%s" % (_TITLE, _CHECKSUM.encode(), zlib.crc32(_TITLE + body), body)
    if len(data) > MAX_DUMP_BYTES:
        raise DumpError(f"a screen dump cannot be larger than {MAX_DUMP_BYTES} bytes")
    return data


def decode_dump(data: bytes) -> Dump:
    """The window and the notes of a dump, be it ours or ncurses'."""
    return _load_whole(BytesIO(data))


def write_dump(path: StrPath, window: Window, notes: Mapping[str, str] = {}) -> None:
    """Replace the file at `path`, all at once or not at all, by one that only its owner reads."""
    data = encode_dump(window, notes)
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


def read_dump(path: StrPath) -> Dump:
    """OSError if the file cannot be read, DumpError if what it holds is wrong."""
    with Path(path).open("rb") as file:
        return _load_whole(file)


def load_dump(file: BinaryIO) -> Dump:
    """Read one dump from `file`, and nothing that follows it."""
    source = _Source(file)
    header = source.header()
    ours = any(key.startswith(_OURS) for key in header)
    if ours and header.get(_VERSION) != str(FORMAT_VERSION):
        version = header.get(_VERSION, "none")[:20]
        raise DumpError(f"the dump's format version is {version!a}, and we read {FORMAT_VERSION}")
    lines, columns = _number(header, "_maxy") + 1, _number(header, "_maxx") + 1
    _check_size(lines, columns)
    texts = [source.row(number) for number in range(1, lines + 1)]
    if ours and header.get(_CHECKSUM) != f"{source.checksum:08x}":
        raise DumpError("the dump is damaged: its checksum is wrong")
    decoder = RowDecoder(columns, _pairs(header))
    rows = [
        decoder.decode(text, _numbers(header, f"{_WIDE}{number}"))
        if ours
        else decoder.decode_foreign(text)
        for number, text in enumerate(texts, 1)
    ]
    window = Window(rows, (_number(header, "_cury"), _number(header, "_curx")), _modes(header))
    notes = {_unquote(key): _unquote(header[_NOTE + key]) for key in _keys(header, _NOTE)}
    return window.fitted(lines, columns), notes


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
        for _ in range(MAX_HEADER_LINES):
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
        if not line.startswith(f"{_CHECKSUM}="):
            self.checksum = zlib.crc32(data, self.checksum)
        return line


def _load_whole(file: BinaryIO) -> Dump:
    dump = load_dump(file)
    if file.read(1):
        raise DumpError("the dump goes on after its last row")
    return dump


def _check_size(lines: int, columns: int) -> None:
    if not (0 < lines <= MAX_DIMENSION and 0 < columns <= min(MAX_DIMENSION, MAX_CELLS // lines)):
        raise DumpError(
            f"a dump cannot be {lines}x{columns}: "
            f"the limits are {MAX_DIMENSION} each way and {MAX_CELLS} cells"
        )


def _header(
    window: Window, pairs: Mapping[Colors, int], notes: Mapping[str, str]
) -> Iterator[tuple[str, object]]:
    yield _VERSION, FORMAT_VERSION
    yield from zip(("_cury", "_curx"), window.cursor, strict=True)
    yield from (("_maxy", window.lines - 1), ("_maxx", window.columns - 1))
    # The state of a new full-screen window in ncurses, which takes a key left out for zero.
    yield from (("_flags", 14), ("flag", "_idcok"), ("_delay", -1), ("_bkgrnd", r"\s"))
    yield "_regbottom", window.lines - 1
    yield _MODES, " ".join(str(int(mode)) for mode in window.modes)
    for (foreground, background), pair in pairs.items():
        if pair:
            yield f"{_PAIR}{pair}", f"{foreground} {background}"
    for number, row in enumerate(window.rows, 1):
        if not all(row.cells):
            yield f"{_WIDE}{number}", _tails(row)
    for key, value in notes.items():
        yield _NOTE + _quote(key), _quote(value)


def _tails(row: Row) -> str:
    return " ".join([str(column) for column, cell in enumerate(row.cells) if cell == WIDE_TAIL])


def _quote(text: str) -> str:
    return quote(text, safe=" ,:/", errors="surrogateescape")


def _unquote(text: str) -> str:
    return unquote(text, errors="surrogateescape")


def _keys(header: Mapping[str, str], prefix: str) -> list[str]:
    return [key.removeprefix(prefix) for key in header if key.startswith(prefix)]


def _numbers(header: Mapping[str, str], key: str, count: int | None = None) -> list[int]:
    words = header.get(key, "0 " * (count or 0)).split(maxsplit=MAX_DIMENSION)
    if count not in (None, len(words)) or not all(map(_NUMBER.fullmatch, words)):
        raise DumpError(f"the dump's {key[:40]!a} has a wrong value")
    return [int(word) for word in words]


def _number(header: Mapping[str, str], key: str) -> int:
    return _numbers(header, key, 1)[0]


def _pairs(header: Mapping[str, str]) -> dict[int, Colors]:
    pairs = {}
    for key in _keys(header, _PAIR):
        foreground, background = colors = _numbers(header, _PAIR + key, 2)
        if not (_NUMBER.fullmatch(key) and all(map(_is_color, colors))):
            raise DumpError(f"the dump's colour pair {key[:20]!a} is wrong")
        pairs[int(key)] = foreground, background
    return pairs


def _is_color(color: int) -> bool:
    return DEFAULT_COLOR <= color < 256 or DIRECT_COLOR <= color < 2 * DIRECT_COLOR


def _modes(header: Mapping[str, str]) -> Modes:
    if _MODES not in header:
        return Modes()
    visible, shape, mouse, paste, focus = _numbers(header, _MODES, 5)
    if shape < 0 or mouse not in list(MouseMode):
        raise DumpError(f"the dump's {_MODES!a} has a wrong value")
    return Modes(bool(visible), shape, MouseMode(mouse), bool(paste), bool(focus))
