"""What to send for a cell, in the terminal's character set and always in the cell's own width.

UTF-8 takes the cell as it is, box drawing included. Other terminals get the first of these that
they have: the character, the entry's line drawing for it, a plainer relative, an ASCII likeness.
An entry with a native code has that, whatever character set is asked for.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from anyascii import anyascii

from curterm.screen.drawing import ACS_LETTERS, LIKENESSES, plainer
from curterm.screen.memo import Memo
from curterm.screen.paint.controls import Controls
from curterm.screen.widths import disputed_reach, harmless
from curterm.terminfo.native_codes import native_code

CHARSETS = ("utf-8", "cp437", "latin-1", "ascii")
SPECIAL = "\0"
WIDE = "\3"

_DELETE, _CSI = 0x7F, 0x9B
_C1_CONTROLS = range(0x80, 0xA0)
# CP437 has letters among the C1 codes, but terminals that show them still obey CSI.
_BARRED_BYTES = {"cp437": (_CSI, 0xFF), "latin-1": (*_C1_CONTROLS, 0xAD)}
# An entry with the flag Pcfont shows these codes of CP437 as they are. Left out are the controls
# that it obeys, and XOFF.
_PC_CODES = (*range(1, 7), *range(0x0E, 0x13), *range(0x14, 0x1A), *range(0x1C, 0x20))
_PC_FONT = dict(zip("☺☻♥♦♣♠♫☼►◄↕¶§▬↨↑↓∟↔▲▼⌂¢", map(chr, (*_PC_CODES, _DELETE, _CSI)), strict=True))
_ZMODEM_HEADER = re.compile(rb"\x18(?=[A-D\0]|\Z)")


class Glyph(NamedTuple):
    """What is sent for one cell."""

    text: str
    """In UTF-8 the cell's text; otherwise a character for each column, which encodes as a byte."""
    alternate: bool = False
    """Whether it is in the alternate character set."""
    reach: int = 0
    """Where terminals dispute the width, the most columns it may take."""


class Charset:
    """Finds the glyph for each cell on one kind of terminal."""

    def __init__(self, controls: Controls, name: str, line_drawing: bool) -> None:
        if name not in CHARSETS:
            raise ValueError(f"unknown charset {name!r}: use one of {', '.join(CHARSETS)}")
        self.name = name
        self.native = native = native_code(controls.entry)
        self.is_unicode = name == "utf-8" and not native
        self.codec = native.codec if native else "utf-8" if self.is_unicode else "latin-1"
        """Turns the text of glyphs into bytes."""
        self._lacks_tilde = "hz" in controls.flags
        self.keeps_ascii = not (self._lacks_tilde or native)
        self._drawing = _line_drawing(controls) if line_drawing and name != "cp437" else {}
        self.has_pc_font = line_drawing and name == "cp437" and "Pcfont" in controls.flags
        if self.has_pc_font:
            self._drawing = {character: Glyph(code) for character, code in _PC_FONT.items()}
        self.glyphs = Memo(self._glyph)
        """Keyed by a cell and its width."""
        self.simple = Memo(self._simple)
        """A cell's glyph if that is one ordinary character in one column; else WIDE or SPECIAL."""
        self.unchanged = Memo[str, bool](lambda cell: cell == self.simple[cell] > WIDE)
        """Whether a cell is its own glyph, in one column."""

    def _simple(self, cell: str) -> str:
        text, alternate, reach = self.glyphs[cell, 1]
        if len(text) != 1 or alternate or not cell:
            return SPECIAL
        if not self.is_unicode:
            return text if text > WIDE else SPECIAL
        if text != cell:
            return SPECIAL
        return text if not reach else WIDE if not disputed_reach(cell, 2) else SPECIAL

    def _glyph(self, key: tuple[str, int]) -> Glyph:
        cell, width = harmless(key[0]), key[1]
        if self._lacks_tilde:
            cell = cell.replace("~", "`")
        if self.is_unicode:
            return Glyph(cell, reach=disputed_reach(cell, width))
        character = unicodedata.normalize("NFC", cell)[0]
        for choice in (character, plainer(character)):
            if (glyph := self._exact(choice)) and width == 1:
                return glyph
        likeness = LIKENESSES.get(plainer(character)) or anyascii(character)
        if not likeness.isprintable() or (len(likeness) > 2 and likeness[0] == ":"):
            likeness = ""  # An emoji comes back as its :name:.
        if self._lacks_tilde:
            likeness = likeness.replace("~", "-")
        if self.native:
            likeness = "".join(self.native.stand_ins.get(each, each) for each in likeness)
        return Glyph((likeness or "?")[:width].ljust(width))

    def _exact(self, character: str) -> Glyph | None:
        if self.native:
            glyph = self.native.stand_ins.get(character, character)
            return Glyph(glyph) if glyph in self.native.shown else None
        encoded = character.encode(self.name, "ignore")
        if encoded and encoded[0] not in _BARRED_BYTES.get(self.name, ()):
            return Glyph(encoded.decode("latin-1"))
        return self._drawing.get(character)


def without_zmodem(output: bytes) -> bytes:
    """In a PC's font ↑ is CAN, and a letter after it starts a download: save the cursor between."""
    return _ZMODEM_HEADER.sub(b"\x18\x1b[s", output)


def _line_drawing(controls: Controls) -> dict[str, Glyph]:
    pairs = controls.entry.strings.get("acsc", b"").decode("latin-1")
    offered = dict(zip(pairs[::2], pairs[1::2], strict=False))
    alternate = "smacs" in controls
    corner = offered.get(ACS_LETTERS["┌"], "")
    if not alternate and corner.isascii() and corner.isalnum():
        return {}  # The entry has lost the string that would make these more than letters.
    return {
        character: Glyph(offered[letter], alternate)
        for character, letter in ACS_LETTERS.items()
        if letter in offered and _is_safe(ord(offered[letter]), character)
    }


def _is_safe(byte: int, character: str) -> bool:
    """Some entries draw with control codes, which emulators of the terminal may not show."""
    if byte in _C1_CONTROLS:
        return byte != _CSI and unicodedata.name(character).startswith("BOX")
    return byte >= ord(" ") and byte != _DELETE


charset_for = lru_cache(maxsize=64)(Charset)
