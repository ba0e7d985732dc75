"""The hyperlinks of a row, which the emulator's formatter leaves out."""

import re
from bisect import bisect_right
from itertools import groupby
from typing import Any, NamedTuple

from curterm import Runs
from termhost.emulator._native import array, check, ffi, grid_ref, lib, new, sized
from termhost.emulator.rows import Flag

MAX_ROW_LINK_BYTES = 8192
"""An address is sent again for each stretch of text, so a row's stretches share this many."""
_LONGEST_ADDRESS = 2048

_LINKED, _STRETCH = Flag("hyperlink", 1), re.compile(rb"\x01+")

# Made once. Only the event loop's thread takes frames.
_point, _cell = new("PointS"), sized("GridRef")
_address, _length = array("uint8_t", _LONGEST_ADDRESS), new("size_t")
_address_bytes = ffi.buffer(_address)


class Link(NamedTuple):
    start: int
    end: int
    address: str


def read_links(
    terminal: Any, line: int, words: bytes, origin: int = lib.GHOSTTY_POINT_TAG_ACTIVE
) -> tuple[Link, ...]:
    """Only the cell says which link it has, so each linked one is asked."""
    _point.tag, _point.value.y = origin, line
    check(grid_ref(terminal, _point[0], _cell), "grid_ref")
    links: list[Link] = []
    room = MAX_ROW_LINK_BYTES
    for stretch in _STRETCH.finditer(_LINKED.of(words)):
        start = stretch.start()
        for address, cells in groupby(map(_address_at, range(*stretch.span()))):
            end = start + len(list(cells))
            if (room := room - len(address)) < 0:
                return tuple(links)
            links.append(Link(start, end, address.decode(errors="replace")))
            start = end
    return tuple(links)


def with_links(runs: Runs, links: tuple[Link, ...]) -> Runs:
    cells, ends, styles = runs
    starts = [link.start for link in links]
    edges = sorted({*ends, *starts, *(link.end for link in links)} - {0})
    linked = []
    for start in (0, *edges[:-1]):
        style, link = styles[bisect_right(ends, start)], links[bisect_right(starts, start) - 1]
        if link.start <= start < link.end:
            style = style.decorated(style.decoration._replace(link=link.address))
        linked.append(style)
    return cells, edges, linked


def _address_at(column: int) -> bytes:
    _cell.x = column
    too_long = lib.ghostty_grid_ref_hyperlink_uri(_cell, _address, _LONGEST_ADDRESS, _length)
    return b"" if too_long else _address_bytes[: _length[0]]
