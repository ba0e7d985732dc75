"""An .ANS file as a picture, as wide as its SAUCE record says and as high as what it draws."""

import codecs
import unicodedata
from dataclasses import replace

from curterm import Row, Size, Window
from termhost.emulator.ansi_bbs import AnsiBbs, Pen, in_cp437
from termhost.emulator.terminal import Emulator

MAX_ART_SIZE = Size(200, 255)
_USUAL_COLUMNS = 80
_SAUCE_BYTES, _WIDTH, _FLAGS, _ICE = 128, slice(96, 98), 105, 1
_END_OF_FILE = b"\x1a"


def draw_art(file: bytes) -> Window:
    columns, pen = _USUAL_COLUMNS, Pen()
    if (sauce := file[-_SAUCE_BYTES:]).startswith(b"SAUCE00") and len(sauce) == _SAUCE_BYTES:
        columns = min(int.from_bytes(sauce[_WIDTH], "little") or columns, MAX_ART_SIZE.columns)
        file, pen = file[:-_SAUCE_BYTES], replace(pen, ice=bool(sauce[_FLAGS] & _ICE))
    file = _as_drawn(file).partition(_END_OF_FILE)[0].replace(b"\n", b"\r\n")
    emulator = Emulator(MAX_ART_SIZE.lines, max(2, columns))
    emulator.feed(AnsiBbs(pen).translate(file, emulator.size)[0])
    rows = [Row(*row) for row in emulator.window().rows]
    emulator.free_memory()
    while len(rows) > 1 and not drawn_width(rows[-1]):
        rows.pop()
    return Window(rows)


def drawn_width(row: Row) -> int:
    """Up to the last cell that shows anything."""
    cells, styles = row.cells, row.styles
    drawn = (n for n in range(row.columns, 0, -1) if cells[n - 1] != " " or styles[n - 1].bg >= 0)
    return next(drawn, 0)


def _as_drawn(file: bytes) -> bytes:
    """Editors also save art as Unicode. CP437's blocks and shades are never valid UTF-8."""
    is_utf16 = file.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = file.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        return file
    # But some of its lines are: a wall and a corner, C4 BF, would be a letter that it lacks.
    text = unicodedata.normalize("NFC", text)
    is_unicode = is_utf16 or file.startswith(codecs.BOM_UTF8) or _has_cp437(text)
    return in_cp437(text, "replace") if is_unicode else file


def _has_cp437(text: str) -> bool:
    return any(in_cp437(character, "ignore") for character in set(text) if not character.isascii())
