"""What known families of terminals can do beyond their entries, which lag behind them.

It is added to an entry as extended capabilities, under the names that ncurses and tmux use, so
that painting asks the entry and never the family. A type that is not in the table gets nothing.
"""

import re
from dataclasses import replace
from enum import CONFORM, Flag, auto
from functools import lru_cache
from types import MappingProxyType
from typing import NamedTuple

from curterm import Entry


class Feature(Flag, boundary=CONFORM):
    """The values pass between nodes, so a new one goes last."""

    PASTE = auto()
    FOCUS = auto()
    CURSOR_SHAPE = auto()
    TITLE = auto()
    CLIPBOARD = auto()
    LINKS = auto()
    UNDERLINES = auto()
    SYNC = auto()
    KEYPAD = auto()
    OTHER_KEYS = auto()
    KITTY_KEYS = auto()
    QUESTIONS = auto()
    """It answers the questions of `answers`, or else shows nothing for them."""


_TITLE = b"\x1b]2;"
_STRINGS = {
    Feature.PASTE: {"BE": b"\x1b[?2004h", "BD": b"\x1b[?2004l"},
    Feature.FOCUS: {"fe": b"\x1b[?1004h", "fd": b"\x1b[?1004l"},
    Feature.CURSOR_SHAPE: {"Ss": b"\x1b[%p1%d q", "Se": b"\x1b[0 q"},
    Feature.TITLE: {"TS": _TITLE, "tsl": _TITLE, "fsl": b"\a"},
    Feature.CLIPBOARD: {"Ms": b"\x1b]52;%p1%s;%p2%s\a"},
    Feature.LINKS: {"Hls": b"\x1b]8;%?%p1%l%tid=%p1%s%;;%p2%s\x1b\\"},
    Feature.UNDERLINES: {
        "Smulx": b"\x1b[4:%p1%dm",
        "Setulc": b"\x1b[58:2::%p1%{65536}%/%d:%p1%{256}%/%{255}%&%d:%p1%{255}%&%dm",
        "Setulc1": b"\x1b[58:5:%p1%dm",
        "ol": b"\x1b[59m",
    },
    Feature.SYNC: {"Sync": b"\x1b[?2026%?%p1%{1}%-%tl%eh%;"},
    Feature.KEYPAD: {"Enkp": b"\x1b=", "Dskp": b"\x1b>"},
    Feature.OTHER_KEYS: {"Eneks": b"\x1b[>4;2m", "Dseks": b"\x1b[>4m"},
    # Later, so that it wins. It pops first, so that one Dseks undoes any number of these.
    Feature.KITTY_KEYS: {"Eneks": b"\x1b[<u\x1b[>1u", "Dseks": b"\x1b[<u"},
}

NO_FEATURES = Feature(0)
_BASIC = Feature.PASTE | Feature.TITLE | Feature.KEYPAD
_RXVT = _BASIC | Feature.FOCUS | Feature.CURSOR_SHAPE | Feature.QUESTIONS
_XTERM = _RXVT | Feature.CLIPBOARD | Feature.OTHER_KEYS
_RECENT = _XTERM | Feature.LINKS | Feature.UNDERLINES


class Family(NamedTuple):
    pattern: str
    """How its types begin, and its own name when it is asked."""
    features: Feature


FAMILIES = {
    "kitty": Family("(xterm-)?kitty", _RECENT | Feature.SYNC | Feature.KITTY_KEYS),
    "ghostty": Family("(xterm-)?ghostty", _RECENT | Feature.SYNC | Feature.KITTY_KEYS),
    "foot": Family("foot", _RECENT | Feature.SYNC | Feature.KITTY_KEYS),
    "alacritty": Family("alacritty", _RECENT | Feature.SYNC),
    "contour": Family("contour", _RECENT | Feature.SYNC),
    "iterm": Family("iterm2?", _RECENT | Feature.SYNC),
    "mintty": Family("mintty", _RECENT | Feature.SYNC),
    "rio": Family("rio", _RECENT | Feature.SYNC),
    "wezterm": Family("wezterm", _RECENT | Feature.SYNC),
    "konsole": Family("konsole", _RECENT),
    "ms-terminal": Family("ms-terminal", _RECENT),
    "tmux": Family("tmux", _RECENT),
    "vte": Family("vte|gnome", _RECENT),
    "mlterm": Family("mlterm", _XTERM),
    "st": Family("st(term)?(?=-|$)", _RXVT | Feature.CLIPBOARD),
    "rxvt": Family("u?rxvt", _RXVT),
    "screen": Family("screen", _RXVT),
    "putty": Family("putty(?!-(m[12]|vt100|sco))", _BASIC),
    "linux": Family("linux(?!-m[12])", Feature.PASTE),
    "xterm": Family(r"xterm(?=\()", _XTERM),
    # Most emulators give one of these as their type. Only what an app uses is sent to them, and
    # they would have got that over a direct connection too.
    "like-xterm-256color": Family("xterm-(256color|direct)", _RECENT),
    "like-xterm": Family("xterm(?!-(vt52|r5|r6|old|8bit))", _XTERM | Feature.LINKS),
}

# BBS terminals give this type, and lack the repeat that its entry has.
_BBS_TYPE = re.compile(r"ansi(-m|-mono)?|ansi80x\d+.*")


def family_of(name: str) -> str:
    """The family that a type, or a terminal's own name, belongs to. Empty for a legacy one."""
    name = name.lower()
    found = (key for key, family in FAMILIES.items() if re.match(rf"({family.pattern})\b", name))
    return next(found, "")


@lru_cache(maxsize=256)
def features_of(term: str, family: str = "", said: int = 0) -> Feature:
    """A terminal's word on its `family` and features counts only while its type is a modern one."""
    by_type = FAMILIES.get(family_of(term))
    return (FAMILIES.get(family, by_type).features | Feature(said)) if by_type else NO_FEATURES


@lru_cache(maxsize=256)
def with_features(entry: Entry, features: Feature) -> Entry:
    """`entry` as termhost uses it. What it has or cancels stays so, but for known faults."""
    added: dict[str, bytes] = {}
    for feature, capabilities in _STRINGS.items():
        if feature in features and entry.cancelled.isdisjoint(capabilities):
            added |= capabilities
    strings = added | dict(entry.strings)
    if "Se" in added:
        strings["Se"] = added["Se"]  # Many entries give a block, and not the user's own shape.
    if "Enkp" in strings and "smkx" in strings:
        # The keypad follows the app's instead: in this mode, PuTTY's sends F1 to F4.
        strings["smkx"] = strings["smkx"].replace(strings["Enkp"], b"")
    if _BBS_TYPE.fullmatch(entry.name):
        strings.pop("rep", None)
    if _BBS_TYPE.fullmatch(entry.name) or entry.name in ("ansi-bbs", "syncterm"):
        entry = replace(entry, flags=entry.flags | {"Pcfont"})
    return entry if strings == entry.strings else replace(entry, strings=MappingProxyType(strings))
