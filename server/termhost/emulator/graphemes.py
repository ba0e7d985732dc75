"""Keeping libghostty from wrapping a grapheme cluster where it would crash.

In mode 2027 a character can make the cluster before it wide. One in the last column then wraps, and
the library fetches its marks from the row above the cursor. They are not there if the wrap did not
move down, as on the last row below a scroll region. Such a cluster is therefore left as it is.
"""

import re
from functools import lru_cache
from typing import Any

from termhost.emulator._native import check, get, grid_ref, lib, new, sized
from termhost.emulator.rows import CLUSTERS, WORD_BYTES, Flag

_CHARACTER = re.compile(rb"[\xc2-\xf4][\x80-\xbf]*")
_JOINS_ANY = 0x600
"""A narrow character that makes a cluster with whatever follows."""
_NARROW = Flag("wide", lib.GHOSTTY_CELL_WIDE_NARROW)

# Made once. Only the event loop's thread feeds an emulator.
_point, _cell = new("PointS", {"tag": lib.GHOSTTY_POINT_TAG_ACTIVE}), sized("GridRef")
_word = new("uint64_t")


def must_not_grow(terminal: Any, lines: int, has_margins: bool) -> bool:
    """Whether the next character might join such a cluster."""
    if not get(terminal, lib.GHOSTTY_TERMINAL_DATA_CURSOR_PENDING_WRAP, "bool"):
        return False
    place = _point.value
    place.y = get(terminal, lib.GHOSTTY_TERMINAL_DATA_CURSOR_Y, "uint16_t")
    if not has_margins and place.y != lines - 1:
        return False  # From here a wrap always moves down.
    place.x = get(terminal, lib.GHOSTTY_TERMINAL_DATA_CURSOR_X, "uint16_t")
    check(grid_ref(terminal, _point[0], _cell), "grid_ref")
    lib.ghostty_grid_ref_cell(_cell, _word)
    word = _word[0].to_bytes(WORD_BYTES, "little")
    return all(_NARROW.of(word) + CLUSTERS.of(word))


def first_character(text: bytes) -> bytes:
    """The first that is not ASCII, or else all that comes before that."""
    found = _CHARACTER.search(text)
    return text[: found.start() or found.end()] if found else text


def through_first_mark(text: bytes) -> bytes:
    """As much as cannot both make such a cluster and add to it."""
    mark = next(filter(_leaves_narrow, text.decode(errors="ignore")), "").encode()
    return text[: text.index(mark) + len(mark)] if mark else text


@lru_cache(maxsize=4096)
def _leaves_narrow(character: str) -> bool:
    codes, width = [_JOINS_ANY, ord(character)], new("uint8_t")
    joins = character > "\xff" and lib.ghostty_unicode_grapheme_width(codes, 2, width) == 2
    return bool(joins and width[0] < 2)
