"""The codes that 8-bit computers have in place of ASCII. An entry names its own in `charset`."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from string import ascii_lowercase, ascii_uppercase, digits

from curterm.terminfo.entry import Entry

_REVERSED = 0xF0000
"""A reversed glyph is the private-use character this far above its byte."""
_FIRST_KEY = 0xA0
"""Where special keys go in translated input, clear of ASCII and of every control."""
_CONTROLS = bytes(range(0x20))


@dataclass(frozen=True, eq=False)
class NativeCode:
    name: str
    shown: Mapping[str, int]
    """The byte for each character that there is a glyph for."""
    stand_ins: Mapping[str, str]
    """The nearest glyph for common characters that have none."""
    typed: Mapping[int, str]
    """The ASCII character that each byte from the keyboard stands for."""
    reverse_bit: int = 0
    """Set in a character's byte to reverse it, where no control does that."""

    @property
    def codec(self) -> str:
        """Encodes glyphs, plain and reversed."""
        return f"curterm_{self.name}"

    def reversed(self, glyphs: str) -> str:
        return "".join(chr(_REVERSED + (self.shown[glyph] ^ self.reverse_bit)) for glyph in glyphs)


def _from(first: int, characters: str) -> dict[str, int]:
    return {character: byte for byte, character in enumerate(characters, first)}


def _at(characters: str, hexadecimal: str) -> dict[str, int]:
    return dict(zip(characters, bytes.fromhex(hexadecimal), strict=True))


def _keyboard(*rows: Mapping[str, int]) -> dict[int, str]:
    return {byte: character for row in rows for character, byte in row.items()}


_COMMON = _from(0x20, f" !\"#$%&'()*+,-./{digits}:;<=>?@")
_CONTROL_KEYS = _from(0, _CONTROLS.decode())

_COMMODORE_LETTERS = _from(0x41, ascii_lowercase) | _from(0xC1, ascii_uppercase)
_PETSCII = NativeCode(
    "petscii",
    shown=_COMMON
    | _COMMODORE_LETTERS
    | _from(0x5B, "[£]↑←")
    | _at("─│┼┌┐└┘├┤┬┴", "c0 dd db b0 ae ad bd ab b3 b2 b1")
    | _at("▌▄▔▁▏▒▕▂▃▎▍▗▖▝▘▚✓", "a1 a2 a3 a4 a5 a6 a7 af b9 b4 b5 ac bb bc be bf ba"),
    stand_ins=dict(zip("\\^_`{|}~█✔", "£↑▁'(│)-▒✓", strict=True)),
    typed=_keyboard(
        _CONTROL_KEYS,
        _COMMON,
        _COMMODORE_LETTERS,
        _from(0x5B, f"[\\]^_`{ascii_uppercase}{{|}}~"),
        # DEL; with Shift, Return, space, *, @, -, £ and the up arrow; with the Commodore key, @.
        _at("\x7f\r `{|}~_", "14 8d a0 c0 ba dd a9 de a4"),
    ),
)

_ATARI_TEXT = _COMMON | _from(0x41, f"{ascii_uppercase}[\\]^_") | _from(0x61, ascii_lowercase)
_ATASCII = NativeCode(
    "atascii",
    # The glyphs at NUL, LF and CR are left out, since telnet and modems tamper with those.
    shown=_ATARI_TEXT
    | _at("─│┼┌┐└┘├┤┬┴", "12 7c 13 11 05 1a 03 01 04 17 18")
    | _at("╱╲◢▗▝▘▂▖♣●▄▎▌◆♠", "06 07 08 09 0b 0c 0e 0f 10 14 15 16 19 60 7b")
    | _at("█▀▐", "a0 95 99"),
    stand_ins=dict(zip("`{|}~•", "'(│)-●", strict=True)),
    typed=_keyboard(
        _CONTROL_KEYS,
        _ATARI_TEXT,
        {character: byte | 0x80 for character, byte in _ATARI_TEXT.items()},
        # Up has the code of Ctrl-\, so Clear types that. Ctrl-Tab and Shift-Tab type } and ~.
        _at("`{|\x1c\x7f\t\r}~", "60 7b 7c 7d 7e 7f 9b 9e 9f"),
    ),
    reverse_bit=0x80,
)

_CODES = {code.name.encode(): code for code in (_PETSCII, _ATASCII)}


def native_code(entry: Entry) -> NativeCode | None:
    return _CODES.get(entry.strings.get("charset", b""))


@lru_cache(maxsize=128)
def keyboard_translation(entry: Entry) -> tuple[bytes | None, bytes]:
    """The arguments of `bytes.translate` that turn the keyboard's code into ASCII.

    Special keys get bytes of their own: many have a control's code, but are never that control.
    """
    if (code := native_code(entry)) is None:
        return None, b""
    table = {byte: ord(character) for byte, character in code.typed.items()}
    keys = {key[0] for name, key in entry.strings.items() if name.startswith("k") and key}
    keys -= set(entry.strings.get("kbs", b""))
    table |= {byte: place for place, byte in enumerate(sorted(keys), _FIRST_KEY)}
    untyped = bytes(byte for byte in range(256) if byte not in table)
    return bytes(table.get(byte, 0) for byte in range(256)), untyped


def _find_codec(name: str) -> codecs.CodecInfo | None:
    code = next((code for code in _CODES.values() if code.codec == name), None)
    if code is None:
        return None
    encoding = {ord(glyph): byte for glyph, byte in code.shown.items()}
    decoding = {byte: glyph for glyph, byte in encoding.items()}
    encoding |= {_REVERSED + byte: byte for byte in range(256)}
    return codecs.CodecInfo(
        lambda text, errors="strict": codecs.charmap_encode(text, errors, encoding),
        lambda data, errors="strict": codecs.charmap_decode(data, errors, decoding),
        name=name,
    )


codecs.register(_find_codec)
