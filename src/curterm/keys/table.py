"""An entry's key capabilities as a table from codes to keys, built once per entry."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from curterm.keys import ecma48
from curterm.keys.capabilities import KEYS, STAND_INS, VAGUE
from curterm.keys.events import Key
from curterm.terminfo.entry import Entry
from curterm.terminfo.native_codes import keyboard_translation

MAX_CODE = 64
"""The most bytes in a key's code. Longer ones are ignored."""

_DEL = b"\x7f"
_C1_FORMS = {b"\x1b[": b"\x9b", b"\x1bO": b"\x8f"}
_ALWAYS_TEXT = {b"\x1b", b"\x03", b"\x1c"}
_OPENS_AS_TEXT = re.compile(rb"[\t\r -~]")
_UTF8_LEAD = range(0xC2, 0xF5)
_DELAY = re.compile(rb"\$<[\d.*/]+>")
_CSI = re.compile(rb"(?:\x1b\[|\x9b)[\d;%?A-K]")
_TELLTALES = ("cup", "cuu1", "clear", "el", "kcuu1")


@dataclass(frozen=True, slots=True)
class KeyTable:
    keys: Mapping[bytes, Key]
    prefixes: frozenset[bytes]
    """Every start of a code, short of the whole."""
    speaks_ecma48: bool
    opener: re.Pattern[bytes]
    """Finds the next byte that may be more than a typed character."""

    def longest(self, data: bytes, start: int) -> tuple[Key | None, int, bool]:
        """The longest key at `start`, its end, and whether more data could make a longer one."""
        key, key_end = None, start
        for end in range(start + 1, len(data) + 1):
            code = data[start:end]
            if code in self.keys:
                key, key_end = self.keys[code], end
            if code not in self.prefixes:
                return key, key_end, False
        return key, key_end, True


@lru_cache(maxsize=128)
def key_table(entry: Entry, charset: str, overrides: tuple[tuple[bytes, Key], ...]) -> KeyTable:
    speaks_ecma48 = any(_CSI.search(entry.strings.get(name, b"")) for name in _TELLTALES)
    keys: dict[bytes, Key] = {}
    for capability in KEYS:
        code = _code(entry, capability)
        if code not in keys and _is_usable(code, charset == "utf-8"):
            keys[code] = _key(entry, capability, code)
    if _DEL not in keys or keys[_DEL].name != "delete":
        keys[_DEL] = Key("backspace", control="\x7f")
    keys |= overrides
    openers = {0x1B}
    # A terminal may be set to 8-bit controls whatever its entry says. In CP437 they are letters.
    if speaks_ecma48 and not b"\x9b".decode(charset, "ignore").strip("\x9b"):
        keys = {_other_form(code): key for code, key in keys.items()} | keys
        openers |= set(b"".join(_C1_FORMS.values()))
    openers |= {code[0] for code in keys}
    return KeyTable(
        keys,
        frozenset(code[:end] for code in keys for end in range(1, len(code))),
        speaks_ecma48,
        re.compile(b"[%b]" % re.escape(bytes(sorted(openers)))),
    )


def _code(entry: Entry, capability: str) -> bytes:
    code = entry.strings.get(capability, b"").translate(*keyboard_translation(entry))
    # A compiled entry cannot hold NUL, and has \200 in its place.
    return _DELAY.sub(b"", code).replace(b"\x80", b"\0")


def _other_form(code: bytes) -> bytes:
    """The same code with 8-bit controls, if it has 7-bit ones, and the other way round."""
    for seven, eight in _C1_FORMS.items():
        if code.startswith(seven):
            return eight + code[2:]
        if code.startswith(eight):
            return seven + code[1:]
    return code


def _is_usable(code: bytes, utf8: bool) -> bool:
    """Whether the code can be a key without taking a character away from the typist."""
    return (
        0 < len(code) <= MAX_CODE
        and code not in _ALWAYS_TEXT
        and not _OPENS_AS_TEXT.match(code)
        and not (utf8 and code[0] in _UTF8_LEAD)
    )


def _key(entry: Entry, capability: str, code: bytes) -> Key:
    if capability in VAGUE and (known := _well_known(code)):
        return known
    if capability in STAND_INS and STAND_INS[capability] not in entry.strings:
        capability = STAND_INS[capability]
    if len(code) == 1 and (code < b" " or code == _DEL):
        is_left_too = capability == "kbs" and code == _code(entry, "kcub1")
        return replace(KEYS[capability], control=code.decode(), alias="left" * is_left_too)
    return KEYS[capability]


def _well_known(code: bytes) -> Key | None:
    # A VT52's keypad is a VT100's, with ESC ? for SS3.
    sequence = ecma48.SEQUENCE.fullmatch(code.replace(b"\x1b?", b"\x1bO"))
    event = ecma48.interpret(sequence) if sequence else None
    return event if isinstance(event, Key) else None
