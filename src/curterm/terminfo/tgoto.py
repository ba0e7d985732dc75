"""tgoto: cursor addressing from a terminfo string, or from one in termcap's older notation."""

import re
from collections.abc import Callable
from typing import overload

from curterm.terminfo.terminal import cur_term
from curterm.terminfo.xopen import MaybeString, tparm

_CODE = re.compile(rb"%(>..|\+.|.?)", re.DOTALL)

_NUMBER_FORMATS: dict[bytes, Callable[[int], bytes]] = {
    b"d": lambda value: b"%d" % value,
    b"2": lambda value: b"%02d" % (value % 100),
    b"3": lambda value: b"%03d" % (value % 1000),
}
_CHANGES_TO_NEXT: dict[bytes, Callable[[int], int]] = {
    b"B": lambda value: 16 * (value // 10) + value % 10,
    b"D": lambda value: value - 2 * (value % 16),
}
_CHANGES_TO_BOTH: dict[bytes, Callable[[int], int]] = {
    b"i": lambda value: value + 1,
    b"n": lambda value: value ^ 0o140,
}


@overload
def tgoto(template: bytes, column: int, line: int) -> bytes: ...
@overload
def tgoto(template: MaybeString, column: int, line: int) -> bytes | None: ...
def tgoto(template: MaybeString, column: int, line: int) -> bytes | None:
    """Note that the column comes first, unlike in tparm."""
    if (
        isinstance(template, bytes)
        and b"$<" not in template
        and b"p" not in _CODE.findall(template)
    ):
        terminal = cur_term.get()
        return _Expansion(line, column, terminal.backspace if terminal else None).of(template)
    return tparm(template, line, column)


class _Expansion:
    """Termcap has no stack: each code that prints uses up the next of the two values."""

    def __init__(self, line: int, column: int, backspace: bytes | None) -> None:
        self._waiting = {"line": line, "column": column}
        self._backspace = backspace
        self._correction = b""

    def of(self, template: bytes) -> bytes:
        return _CODE.sub(self._apply, template) + self._correction

    def _apply(self, match: re.Match[bytes]) -> bytes:
        code, operands = match[1][:1], match[1][1:]
        axis, value = next(iter(self._waiting.items()), ("spare", 0))
        if code in _NUMBER_FORMATS or code in (b".", b"+"):
            self._waiting.pop(axis, None)
            if code in _NUMBER_FORMATS:
                return _NUMBER_FORMATS[code](value)
            return self._character(axis, value + sum(operands))
        if code in _CHANGES_TO_NEXT:
            self._waiting[axis] = _CHANGES_TO_NEXT[code](value)
        elif code in _CHANGES_TO_BOTH:
            self._waiting = {a: _CHANGES_TO_BOTH[code](v) for a, v in self._waiting.items()}
        elif code == b">" and operands and value > operands[0]:
            self._waiting[axis] = value + operands[1]
        elif code == b"r":
            self._waiting = dict(reversed(self._waiting.items()))
        return b"%" if code == b"%" else b""

    def _character(self, axis: str, value: int) -> bytes:
        """A NUL may be dropped on the way, so go one column too far and come back with BC."""
        if value == 0 and axis == "column" and self._backspace:
            self._correction = self._backspace
            return b"\x01"
        return bytes([value & 0xFF or 0x80])
