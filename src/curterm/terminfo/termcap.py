"""The termcap interface, emulated over terminfo: capabilities by their two-character codes."""

import os
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeVar

from curterm.errors import SetupError
from curterm.terminfo import names
from curterm.terminfo.database import load_entry
from curterm.terminfo.entry import Entry
from curterm.terminfo.padding import strip_delays
from curterm.terminfo.parameters import expand
from curterm.terminfo.terminal import Terminal, cur_term, set_curterm, setupterm

_T = TypeVar("_T")

_HARDCOPY = 1
_SGR_RESET = re.compile(rb"^(\x1b\[|\x9b)0(?:;|(?=[a-zA-Z]))")
_PRIMARY_FONT = re.compile(rb"^(\x1b\[|\x9b)(?:(0);10|10;?)(?=.*m$)")


class _Termcap(NamedTuple):
    flags: dict[str, bool]
    numbers: dict[str, int]
    strings: dict[str, bytes]


def tgetent(name: str | None, fd: int = 1) -> int:
    """Make a terminal current: 1 on success, 0 if unknown or generic, -1 with no database."""
    try:
        terminal = setupterm(name, fd)
    except SetupError as error:
        if error.errret != _HARDCOPY:
            return error.errret
        # A termcap program can well drive a printing terminal.
        terminal = Terminal(load_entry(name or os.environ["TERM"]), fd)
        set_curterm(terminal)
    terminal.backspace = _termcap(terminal.entry).strings.get("bc")
    return 1


def tgetflag(code: str) -> int:
    """1 if set, else 0. As in tgetnum and tgetstr, only two characters of `code` count."""
    terminal = cur_term.get()
    return int(terminal is not None and _termcap(terminal.entry).flags.get(code[:2], False))


def tgetnum(code: str) -> int:
    """The value, or -1."""
    terminal = cur_term.get()
    if terminal is None:
        return -1
    size = {"li": terminal.number("lines"), "co": terminal.number("cols")}
    return size.get(code[:2], _termcap(terminal.entry).numbers.get(code[:2], -1))


def tgetstr(code: str) -> bytes | None:
    """The value in terminfo notation, or None."""
    terminal = cur_term.get()
    return _termcap(terminal.entry).strings.get(code[:2]) if terminal else None


@lru_cache(maxsize=64)
def _termcap(entry: Entry) -> _Termcap:
    termcap = _Termcap(
        _by_code(dict.fromkeys(entry.flags, True), names.boolnames, names.boolcodes),
        _by_code(entry.numbers, names.numnames, names.numcodes),
        _by_code(entry.strings, names.strnames, names.strcodes),
    )
    _add_obsolete(termcap)
    if "me" in termcap.strings:
        termcap.strings["me"] = _attributes_off(entry)
    return termcap


def _by_code(
    values: Mapping[str, _T], standard: Sequence[str], codes: Sequence[str]
) -> dict[str, _T]:
    """An extended capability is its own code, if it is two characters that are not taken."""
    named = {name: name for name in values if len(name) == 2 and name not in standard}
    named |= zip(codes, standard, strict=True)
    return {code: values[name] for code, name in named.items() if name in values}


def _add_obsolete(termcap: _Termcap) -> None:
    """Work out the capabilities that terminfo dropped because others imply them."""
    flags, numbers, strings = termcap
    flags["NL"] = strings.get("nw") == b"\n"
    if "le" in strings:
        flags["bs"] = strings["le"] == b"\b"
        if not flags["bs"]:
            strings["bc"] = strings["le"]
    if "i3" in strings:
        strings.setdefault("i2", strings["i3"])
    if "r2" in strings and not strings.keys() & {"r1", "r3"}:
        strings.setdefault("rs", strings["r2"])
    if "sg" in numbers and "us" in strings:
        numbers.setdefault("ug", numbers["sg"])


def _attributes_off(entry: Entry) -> bytes:
    """sgr0, less its leaving the alternate character set, which termcap programs do not expect.

    That part can only be told where sgr, with everything off, agrees with sgr0.
    """
    sgr0, sgr, smacs, rmacs = (entry.strings.get(n, b"") for n in ("sgr0", "sgr", "smacs", "rmacs"))
    off = _moved_last(rmacs, expand(sgr))
    on = _moved_last(smacs, expand(sgr, 0, 0, 0, 0, 0, 0, 0, 0, 1))
    if not _alike(off, _moved_last(rmacs, sgr0)) or _alike(off, on):
        return sgr0
    leave = strip_delays(rmacs)
    if leave and leave in off and len(off) > len(rmacs):
        return off.replace(leave, b"", 1)
    return _PRIMARY_FONT.sub(rb"\1\2", off)


def _moved_last(part: bytes, string: bytes) -> bytes:
    return string[len(part) :] + part if string.startswith(part) else string


def _alike(first: bytes, second: bytes) -> bool:
    """Whether one starts as the other, an SGR's leading 0 aside."""
    shorter, longer = sorted((_SGR_RESET.sub(rb"\1", s) for s in (first, second)), key=len)
    return bool(shorter) and longer.startswith(shorter)
