"""The reader of compiled terminfo entries, as term(5) lays them out.

A file is a header, the names, and then flags, numbers, string offsets and a string table whose
meanings are given by position. A second such section may follow, which names its own
capabilities. The two formats differ only in the width of numbers.
"""

import struct
from collections.abc import Iterable, Sequence

from curterm.errors import SetupError
from curterm.terminfo.entry import Capability, Entry, Kind, Missing, Value
from curterm.terminfo.names import boolnames, numnames, strnames

MAX_ENTRY_BYTES = 32768
_MAX_EXPANSION = 8 * MAX_ENTRY_BYTES
_NUMBER_FORMATS = {0o432: "h", 0o1036: "i"}


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._position = 0
        self._string_bytes = 0

    @property
    def exhausted(self) -> bool:
        return self._position >= len(self._data)

    def take(self, count: int) -> bytes:
        start, self._position = self._position, self._position + count
        if self._position > len(self._data):
            raise SetupError("it is cut short")
        return self._data[start : self._position]

    def integers(self, code: str, count: int) -> tuple[int, ...]:
        return struct.unpack(f"<{count}{code}", self.take(count * struct.calcsize(code)))

    def sizes(self, count: int) -> tuple[int, ...]:
        sizes = self.integers("h", count)
        if min(sizes) < 0:
            raise SetupError("a header holds a negative size")
        return sizes

    def align(self) -> None:
        self._position += self._position % 2

    def string(self, table: bytes, offset: int) -> bytes:
        end = table.find(0, offset)
        if offset < 0 or end < 0:
            raise SetupError("a string lies outside its table")
        # Offsets may overlap, so a small file could otherwise stand for a huge entry.
        self._string_bytes += end - offset
        if self._string_bytes > _MAX_EXPANSION:
            raise SetupError(f"its strings come to more than {_MAX_EXPANSION} bytes")
        return table[offset:end]

    def strings(self, table: bytes, offsets: Iterable[int]) -> list[Value]:
        return [_missing(at) if at in (-1, -2) else self.string(table, at) for at in offsets]


def parse_compiled(data: bytes) -> Entry:
    """The entry in `data`, or a SetupError that says what is wrong with it."""
    if len(data) > MAX_ENTRY_BYTES:
        raise SetupError(f"it is larger than {MAX_ENTRY_BYTES} bytes")
    reader = _Reader(data)
    number_format = _NUMBER_FORMATS.get(reader.integers("h", 1)[0])
    if number_format is None:
        raise SetupError("it is not a compiled terminfo entry")
    title_size, *counts, table_size = reader.sizes(5)
    title = reader.string(reader.take(title_size), 0).decode("latin-1")
    flags, numbers, offsets = _read_values(reader, number_format, counts)
    strings = reader.strings(reader.take(table_size), offsets)
    capabilities = [
        *_named(boolnames, Kind.FLAG, flags),
        *_named(numnames, Kind.NUMBER, numbers),
        *_named(strnames, Kind.STRING, strings),
    ]
    reader.align()
    if not reader.exhausted:
        capabilities += _read_extended(reader, number_format)
    return Entry.build(title, capabilities)


def _read_values(
    reader: _Reader, number_format: str, counts: Sequence[int]
) -> tuple[list[Value], list[Value], tuple[int, ...]]:
    flags = reader.integers("b", counts[0])
    reader.align()
    numbers = reader.integers(number_format, counts[1])
    return (
        [flag > 0 or _missing(flag) for flag in flags],
        [number if number >= 0 else _missing(number) for number in numbers],
        reader.integers("h", counts[2]),
    )


def _read_extended(reader: _Reader, number_format: str) -> list[Capability]:
    *counts, _, table_size = reader.sizes(5)
    flags, numbers, offsets = _read_values(reader, number_format, counts)
    name_offsets = reader.integers("h", sum(counts))
    table = reader.take(table_size)
    strings = reader.strings(table, offsets)
    # The names follow the values in the table, and their offsets count from there.
    name_table = table[sum(len(s) + 1 for s in strings if isinstance(s, bytes)) :]
    names = [reader.string(name_table, offset).decode("latin-1") for offset in name_offsets]
    return [
        *_named(names, Kind.FLAG, flags),
        *_named(names[len(flags) :], Kind.NUMBER, numbers),
        *_named(names[len(flags) + len(numbers) :], Kind.STRING, strings),
    ]


def _named(names: Sequence[str], kind: Kind, values: list[Value]) -> list[Capability]:
    return [(name, kind, value) for name, value in zip(names, values, strict=False)]


def _missing(code: int) -> Missing:
    return Missing.CANCELLED if code == -2 else Missing.ABSENT
