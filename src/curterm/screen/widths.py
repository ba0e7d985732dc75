"""Which cells are safe to send as they are, and which terminals measure differently.

Terminals carry width tables of every age. A character's width is settled if Unicode 3.2, older
than any of them, gives the same answer as today's. After any other the painter puts the cursor
back by absolute motion, so that a disagreement costs one glyph and not the rest of the line.
"""

import unicodedata

from wcwidth import wcwidth

_MAX_CODE_POINTS = 16
_EMOJI_PLANE = range(0x1F000, 0x20000)
_VARIATION_SELECTORS = "\ufe0e\ufe0f"
_NEVER_SENT = ("Cc", "Cs", "Zl", "Zp")
# These reorder the text around them, which is a control's work.
_BIDI_CONTROLS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")
_JOINER = "\u200d"
_SKIN_TONES = range(0x1F3FB, 0x1F400)
_REGIONAL_INDICATORS = range(0x1F1E6, 0x1F200)
REPLACEMENT = "\ufffd"


def harmless(cell: str) -> str:
    """The cell with nothing in it that a terminal would act on, and a base for its marks."""
    base, marks = cell[:1] or " ", cell[1:_MAX_CODE_POINTS]
    if not is_text(base):
        return REPLACEMENT
    if wcwidth(base) == 0 and unicodedata.category(base) != "Mc":
        base = " " if unicodedata.category(base) == "Cf" else " " + base
    return base + "".join(filter(is_text, marks))


def is_text(character: str) -> bool:
    return unicodedata.category(character) not in _NEVER_SENT and character not in _BIDI_CONTROLS


def _settled_width(character: str) -> int | None:
    category = unicodedata.ucd_3_2_0.category(character)
    if category in ("Cn", "Cf") or character in _VARIATION_SELECTORS:
        return None
    if category in ("Mn", "Me"):
        old = 0
    else:
        old = 2 if unicodedata.ucd_3_2_0.east_asian_width(character) in ("W", "F") else 1
    return old if old == wcwidth(character) else None


def _widest(character: str) -> int:
    if ord(character) in _EMOJI_PLANE:
        return 2
    width = _settled_width(character)
    return max(1, wcwidth(character)) if width is None else width


def disputed_reach(cell: str, width: int) -> int:
    """The most columns any terminal may give a harmless cell; 0 if all agree on `width`."""
    widths = [_settled_width(character) for character in cell]
    if None not in widths and sum(filter(None, widths)) == width:
        return 0
    return max(width, sum(map(_widest, cell)))


def continues(glyph: str, cell: str) -> bool:
    """Whether a terminal may draw `cell` as part of the glyph before it, as in an emoji sequence.

    The C library gives each part columns of its own, but they are joined only if sent together.
    """
    if not (glyph and cell) or cell[0].isascii() or len(glyph + cell) > _MAX_CODE_POINTS:
        return False
    if ord(cell[0]) in _REGIONAL_INDICATORS:
        return len(glyph) == 1 and ord(glyph) in _REGIONAL_INDICATORS
    return glyph[-1] == _JOINER or (ord(cell[0]) in _SKIN_TONES and not glyph.isascii())
