"""Setting a terminal up as `tput init` does, since termhost stands in for getty and login."""

import os
import re
from functools import lru_cache
from pathlib import Path

from curterm import Terminal, tparm

MAX_INIT_FILE_BYTES = 4096
_USUAL_TAB_WIDTH = 8

# These clear the screen or the history, move the cursor, reset the palette or resize.
_DISTURBING = re.compile(rb"\x1bc|\x1b\]R|\x1b\[(?:[0-3]?J|[\d;]*[Hr])")
_DISTURBING_MODES = {b"3", b"6", b"47", b"1047", b"1049"}
_PRIVATE_MODES = re.compile(rb"\x1b\[\?([\d;]+)([hl])")


def initialize(terminal: Terminal, *, is_modern: bool) -> None:
    """An emulator keeps what it shows. The entry's `iprog` is never run."""
    strings = terminal.entry.strings
    first, second, third = (strings.get(name, b"") for name in ("is1", "is2", "is3"))
    if is_modern:
        terminal.put(_undisturbing(first + second + third))
        return
    for string in (first, second, _margins(terminal), _tab_stops(terminal)):
        terminal.put(string)
    if "if" in strings:
        terminal.write(_init_file(strings["if"]))
    terminal.put(third)


def _undisturbing(string: bytes) -> bytes:
    def other_modes(found: re.Match[bytes]) -> bytes:
        modes = [mode for mode in found[1].split(b";") if mode not in _DISTURBING_MODES]
        return b"\x1b[?%b%b" % (b";".join(modes), found[2]) if modes else b""

    return _PRIVATE_MODES.sub(other_modes, _DISTURBING.sub(b"", string))


def _margins(terminal: Terminal) -> bytes:
    strings, last = terminal.entry.strings, terminal.columns - 1
    if "mgc" in strings:
        return strings["mgc"]
    if "smglr" in strings:
        return tparm(strings["smglr"], 0, last)
    if {"smglp", "smgrp"} <= strings.keys():
        return tparm(strings["smglp"], 0) + tparm(strings["smgrp"], last)
    if {"smgl", "smgr"} <= strings.keys():
        across = tparm(strings["cuf"], last) if "cuf" in strings else b" " * last
        back = strings.get("cr", b"\r")
        return back + strings["smgl"] + across + strings["smgr"] + back
    return b""


def _tab_stops(terminal: Terminal) -> bytes:
    strings, width = terminal.entry.strings, terminal.number("it")
    if width in (-1, _USUAL_TAB_WIDTH) or not {"tbc", "hts"} <= strings.keys():
        return b""
    back = strings.get("cr", b"\r")
    if width <= 1:
        return back + strings["tbc"]
    stops = (b" " * width + strings["hts"]) * ((terminal.columns - 1) // width)
    return back + strings["tbc"] + stops + back


@lru_cache(maxsize=32)
def _init_file(name: bytes) -> bytes:
    path = Path(os.fsdecode(name))
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(MAX_INIT_FILE_BYTES)
    except OSError:
        return b""
