"""The records of libghostty's snapshot, which its src/terminal/snapshot/ describes."""

import functools
import struct
from collections.abc import Iterator
from typing import NamedTuple

ENVELOPE_BYTES = 10
PAGE_TAG = 3

_HEADER, _WORD = struct.Struct("<HI"), struct.Struct("<I")  # tag, length
_PAYLOAD = _HEADER.size + _WORD.size
_CRC32C_POLYNOMIAL, _ALL_BITS = 0x82F63B78, 0xFFFFFFFF

_PAGE = struct.Struct("<2xHHH12x")  # rows, styles, links
_ROW = struct.Struct("<BH")  # flags, cells
_CLUSTER = struct.Struct("<4xH")  # marks
_STYLE_BYTES, _MARK_BYTES = 18, 4
_EXPLICIT_ID = 2
_FULL_CELL_BYTES, _LINK_FLAG_BYTE = 8, 5
_UNLINKED = bytes(byte for byte in range(256) if not byte & 0x20)


class Page(NamedTuple):
    styles: int
    link_lengths: list[int]
    linked_cells: int
    marks: int
    clusters_at: int
    """Where the record's last section begins: a count, and then each cluster."""


def records(snapshot: bytes) -> Iterator[tuple[int, bytes]]:
    """The tag of each, and the whole of it."""
    at = ENVELOPE_BYTES
    while at + _PAYLOAD <= len(snapshot):
        tag, length = _HEADER.unpack_from(snapshot, at)
        start, at = at, at + _PAYLOAD + length
        yield tag, snapshot[start:at]


def make_record(tag: int, payload: bytes) -> bytes:
    header = _HEADER.pack(tag, len(payload))
    return header + _WORD.pack(_crc(header + payload)) + payload


def read_page(record: bytes) -> Page:
    rows, styles, links = _PAGE.unpack_from(record, _PAYLOAD)
    at = _PAYLOAD + _PAGE.size + styles * _STYLE_BYTES
    lengths, linked_cells = [], 0
    for _ in range(links):
        # Its number, the kind of its id, its id, and its address.
        id_length = _WORD.unpack_from(record, at + 3)[0] if record[at + 2] == _EXPLICIT_ID else 0
        lengths.append(id_length + _WORD.unpack_from(record, at + 7 + id_length)[0])
        at += 11 + lengths[-1]
    for _ in range(rows):
        flags, cells = _ROW.unpack_from(record, at)
        start, cell_bytes = at + _ROW.size, 1 << (flags >> 4 & 3)
        at = start + cells * cell_bytes
        if links and cell_bytes == _FULL_CELL_BYTES:
            cell_flags = record[start + _LINK_FLAG_BYTE : at : cell_bytes]
            linked_cells += len(cell_flags.translate(None, _UNLINKED))
    (clusters,) = _WORD.unpack_from(record, at)
    marks = max(0, len(record) - at - _WORD.size - clusters * _CLUSTER.size) // _MARK_BYTES
    return Page(styles, lengths, linked_cells, marks, at)


def with_clusters_recounted(snapshot: bytes) -> bytes:
    """libghostty can keep a cluster that no cell has any more. It then announces more of them than
    it writes, and refuses to read the result. Damage of any other kind is left for it to find."""
    try:
        fixed = [_recounted(each) if tag == PAGE_TAG else each for tag, each in records(snapshot)]
    except (struct.error, IndexError):
        return snapshot
    return snapshot[:ENVELOPE_BYTES] + b"".join(fixed)


def _recounted(page: bytes) -> bytes:
    start = read_page(page).clusters_at
    at, clusters = start + _WORD.size, 0
    while at < len(page):
        at += _CLUSTER.size + _CLUSTER.unpack_from(page, at)[0] * _MARK_BYTES
        clusters += 1
    count = _WORD.pack(clusters)
    if page.startswith(count, start) or page != make_record(PAGE_TAG, page[_PAYLOAD:]):
        return page
    return make_record(PAGE_TAG, page[_PAYLOAD:start] + count + page[start + _WORD.size :])


def _crc(data: bytes) -> int:
    crc, table = _ALL_BITS, _crc_table()
    for byte in data:
        crc = crc >> 8 ^ table[crc & 0xFF ^ byte]
    return crc ^ _ALL_BITS


@functools.cache
def _crc_table() -> list[int]:
    table = list(range(256))
    for _ in range(8):
        table = [crc >> 1 ^ _CRC32C_POLYNOMIAL * (crc & 1) for crc in table]
    return table
