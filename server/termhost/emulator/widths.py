"""Giving each character the width that the app's C library gives it, and finding those of none.

libghostty's widths are those of a later Unicode, and cannot be changed. So it is given an
unassigned character of the right width in place of each on which the two differ, and what is read
from it has the originals put back.
"""

import ctypes
import locale
import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import groupby
from operator import itemgetter

from termhost.emulator._native import lib

# A stand-in's number is its place here, and snapshots hold stand-ins: add only at the end.
_RANGES = (
    *((0x115F, 0x115F), (0x2630, 0x2637), (0x268A, 0x268F), (0x2E3A, 0x2E3B), (0x3164, 0x3164)),
    *((0x3248, 0x324F), (0xFE0F, 0xFE0F), (0xFFA0, 0xFFA0), (0xFFF9, 0xFFFB), (0x1171E, 0x1171E)),
    *((0x13430, 0x1343F), (0x1D300, 0x1D356), (0x1D360, 0x1D376), (0x1F1E6, 0x1F1FF)),
)
_DISPUTED = [code for first, last in _RANGES for code in range(first, last + 1)]
_FIRST_STAND_IN = {0: 0xE0200, 1: 0xD0000, 2: 0x3F000}
"""By width."""
_EMOJI_SELECTOR = 0xFE0F
"""libghostty drops it after a digit, where it is part of a keycap."""
_CTYPE_MASK = 1 << locale.LC_CTYPE


def libc_widths(codes: Iterable[int]) -> list[int]:
    """In an app's locale. -1 for a character that it does not know."""
    libc = ctypes.CDLL(None)
    libc.newlocale.restype = libc.uselocale.restype = ctypes.c_void_p
    utf8 = ctypes.c_void_p(libc.newlocale(_CTYPE_MASK, b"C.UTF-8", None))
    previous = ctypes.c_void_p(libc.uselocale(utf8))
    try:
        return list(map(libc.wcwidth, codes))
    finally:
        libc.uselocale(previous)
        if utf8:
            libc.freelocale(utf8)


def _any_of(characters: Iterable[bytes]) -> re.Pattern[bytes]:
    groups = groupby(sorted(characters), lambda character: character[:-1])
    choices = (b"%s[%s]" % (head, bytes(each[-1] for each in group)) for head, group in groups)
    return re.compile(b"|".join(choices) or b"(?!)")


_STAND_INS = {
    chr(code).encode(): chr(_FIRST_STAND_IN[width] + number).encode()
    for number, (code, width) in enumerate(zip(_DISPUTED, libc_widths(_DISPUTED), strict=True))
    if width >= 0
    and (code == _EMOJI_SELECTOR or width != lib.ghostty_unicode_codepoint_width(code))
}
ORIGINALS = {
    first + number: code
    for first in _FIRST_STAND_IN.values()
    for number, code in enumerate(_DISPUTED)
}
_ORIGINAL_BYTES = {chr(new).encode(): chr(old).encode() for new, old in ORIGINALS.items()}
_ANY_DISPUTED, _ANY_STAND_IN = _any_of(_STAND_INS), _any_of(_ORIGINAL_BYTES)
_PAIRS = {
    lead: {each[:2] for each in group} for lead, group in groupby(sorted(_STAND_INS), itemgetter(0))
}
"""The first two bytes of the characters that need a stand-in, by the first."""
_CUT = re.compile(rb"(?:[\xc2-\xdf]|[\xe0-\xef][\x80-\xbf]?|[\xf0-\xf4][\x80-\xbf]{0,2})\Z")
_ZERO_OR_NARROW_LEAD, _WIDE_LEAD = 0xF3, 0xF0

_MARK_LEADS = bytes([0xCC, 0xCD, 0xD2, *range(0xD6, 0xE4), 0xEA, 0xED, 0xEF, 0xF0, 0xF3])
"""The first bytes, in UTF-8, of characters that can join the one before."""
_OTHER_BYTES = bytes(set(range(256)) - set(_MARK_LEADS))
_ASCII = bytes(range(0x80))
_MAYBE_MARK = re.compile(b"[%s][\x80-\xbf]*" % _MARK_LEADS)


def with_stand_ins(text: bytes) -> bytes:
    # To look for single bytes is far quicker, and rules out most text.
    for lead, pairs in _PAIRS.items():
        if lead in text and any(pair[1] in text and pair in text for pair in pairs):
            return _ANY_DISPUTED.sub(lambda found: _STAND_INS[found[0]], text)
    return text


def with_originals(text: bytes) -> bytes:
    if _ZERO_OR_NARROW_LEAD in text or _WIDE_LEAD in text:
        return _ANY_STAND_IN.sub(lambda found: _ORIGINAL_BYTES[found[0]], text)
    return text


def cut_character(output: bytes) -> bytes:
    """The end of `output`, if that is only the start of a character."""
    found = output[-1:] > b"\x7f" and _CUT.search(output, max(0, len(output) - 3))
    return found[0] if found else b""


def most_marks(text: bytes) -> int:
    return len(text.translate(None, _OTHER_BYTES))


def without_marks(text: bytes) -> bytes:
    return _MAYBE_MARK.sub(_unless_mark, text)


def has_mark(text: bytes) -> bool:
    return any(map(_is_mark, set(text.translate(None, _ASCII).decode(errors="ignore"))))


@lru_cache(maxsize=4096)
def _is_mark(character: str) -> bool:
    return not lib.ghostty_unicode_codepoint_width(ord(character))


def _unless_mark(found: re.Match[bytes]) -> bytes:
    """A character that is cut short may turn out to be a mark."""
    character = found[0].decode(errors="ignore")[:1]
    return found[0] if character and not _is_mark(character) else b""
