"""The printf conversions of parameterised strings, by C's rules where Python's differ."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

MAX_WIDTH = 10_000

# A colon keeps a leading - or + from being read as an operator.
FORMAT = rb"(?::[-+# ]*|[# ]*)\d*(?:\.\d*)?[cdoxXs]"

_PARTS = re.compile(rb":?([-+# 0]*)(\d*)(?:\.(\d*))?(.)")
_PREFIXES = {b"x": b"0x", b"X": b"0X"}

# NUL would end a C string, so terminfo has always sent 0x80, which a 7-bit terminal reads as NUL.
_CHARACTERS = (b"\x80", *(bytes([code]) for code in range(1, 256)))


class _Conversion(NamedTuple):
    flags: bytes
    width: int
    precision: int | None
    letter: bytes

    def justified(self, text: bytes) -> bytes:
        return text.ljust(self.width) if b"-" in self.flags else text.rjust(self.width)


def number_formatter(form: bytes) -> Callable[[int], bytes]:
    if form == b"d":
        return b"%d".__mod__
    if form.endswith(b"c"):
        return lambda value: _CHARACTERS[value & 0xFF]
    return partial(_format_number, _parse(form))


def string_formatter(form: bytes) -> Callable[[bytes], bytes]:
    conversion = _parse(form)
    return lambda value: conversion.justified(value[: conversion.precision])


def _parse(form: bytes) -> _Conversion:
    flags, width, precision, letter = _PARTS.findall(form)[0]
    if any(len(digits) > 9 or int(digits or 0) > MAX_WIDTH for digits in (width, precision)):
        return _Conversion(b"", 0, None, letter)
    return _Conversion(
        flags, int(width or 0), int(precision or 0) if b"." in form else None, letter
    )


def _format_number(conversion: _Conversion, value: int) -> bytes:
    flags, width, precision, letter = conversion
    magnitude = abs(value) if letter == b"d" else value & 0xFFFF_FFFF
    digits = (b"%" + letter) % magnitude if magnitude else b""
    digits = digits.zfill(1 if precision is None else precision)
    prefix = b""
    if letter == b"d":
        prefix = b"-" if value < 0 else b"+" if b"+" in flags else b" " if b" " in flags else b""
    elif b"#" in flags and letter == b"o":
        prefix = b"" if digits.startswith(b"0") else b"0"
    elif b"#" in flags and value:
        prefix = _PREFIXES[letter]
    if b"0" in flags and b"-" not in flags and precision is None:
        digits = digits.zfill(width - len(prefix))
    return conversion.justified(prefix + digits)
