"""From what a client calls itself to an entry that exists, and the charset that goes with it."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache

from curterm import CurtermError, Entry, load_entry
from termhost.calls.call import TerminalInfo
from termhost.config import charset_named

UNKNOWN_TERM = "dumb"
TRUE_COLOR = 1 << 24

_LOCALE_VARIABLES = ("LC_ALL", "LC_CTYPE", "LANG")
ENVIRONMENT = (*_LOCALE_VARIABLES, "COLORTERM")
"""All that is read of a caller's environment. None of it reaches an app."""
RESUME_VARIABLE = "TERMHOST_RESUME"
"""Set by `termhost connect`: its token, a colon, and how many bytes it has received so far."""

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9+._/-]{0,63}")
# Over telnet, VTNT is Windows' binary console protocol and not the entry of that name.
_UNUSABLE = {"vtnt"}

# IANA's spellings, as patterns for ncurses' own.
_SPELLINGS = [
    (r"(?:dec|digital)-(.*)", r"\1"),
    (r"(?:wyse-?|wy-)(\d.*)", r"wy\1"),
    (r"(?:televideo|tvi)-(\d.*)", r"tvi\1"),
    (r"(?:heath|zenith)-h?(\d+)", r"h\1"),
    (r"teletype-(\d+)", r"tty\1"),
    (r"(adm|hp|vt|ibm)-(\d.*)", r"\1\2"),
]
_MODERN = "alacritty|contour|foot|ghostty|gnome|iterm|kitty|konsole|mintty|rio|st|vte|wezterm"
# Families, and the entry that stands in for a member which this host does not have.
_RELATIVES = [
    (rf"(xterm-)?({_MODERN})\b.*|xterm.*(256|direct|truecolor).*", "xterm-256color"),
    (r"(screen|tmux|putty|rxvt|mlterm|ms-terminal).*256.*", "xterm-256color"),
    (r"(screen|tmux|putty|rxvt|mlterm|ms-terminal|cygwin|.*xterm).*", "xterm"),
    (r"(cterm|syncterm).*", "syncterm"),
    (r"(ansi|pcansi|scoansi|pc-ansi).*", "ansi"),
    (r"vt[2-5]\d\d.*", "vt220"),
    (r"vt1\d\d.*", "vt100"),
]
_CHARSETS = [
    (r"syncterm.*|ansi-bbs|pcansi.*|ansi|ansi\.sys.*|scoansi.*", "cp437"),
    (
        rf"({_MODERN})\b.*|(xterm|screen|tmux|putty|linux|rxvt-unicode|mlterm|ms-terminal).*",
        "utf-8",
    ),
]


@lru_cache(maxsize=256)
def resolve(claimed: str) -> str | None:
    """The nearest type to `claimed` that there is a usable entry for."""
    if not _NAME.fullmatch(claimed) or claimed.lower() in _UNUSABLE:
        return None
    return next(filter(_is_usable, _candidates(claimed)), None)


def _candidates(claimed: str) -> Iterator[str]:
    name = claimed.lower()
    # First, since the entry called dec-vt100 is a screen reader's and not the terminal's.
    for pattern, spelling in _SPELLINGS:
        if match := re.fullmatch(pattern, name):
            name = match.expand(spelling)
            yield name
    yield from (claimed, claimed.lower())
    relative = next((kin for pattern, kin in _RELATIVES if re.fullmatch(pattern, name)), None)
    if relative == "xterm-256color":
        yield relative
    while (stem := re.sub(r"[-./+][^-./+]*$", "", name)) != name:
        yield (name := stem)
    if relative:
        yield relative


def _is_usable(name: str) -> bool:
    try:
        entry = load_entry(name)
    except CurtermError:
        return False
    return "gn" not in entry.flags and not _is_building_block(entry)


def _is_building_block(entry: Entry) -> bool:
    """These are named as `ansi+cup` is. But a `+` also ends some models' names: `qvt119+-25`."""
    if not re.search(r"\+[^-]", entry.name):
        return "+" in entry.name and "cup" not in entry.strings
    return not re.search(r"\d\+w?pp$", entry.name)


def entry_or_dumb(name: str) -> Entry:
    try:
        return load_entry(name)
    except CurtermError:
        return load_entry(UNKNOWN_TERM)


def choose_charset(info: TerminalInfo, entry: Entry) -> str:
    if info.charset:
        return info.charset
    name = info.term or UNKNOWN_TERM
    usual = next((charset for pattern, charset in _CHARSETS if re.fullmatch(pattern, name)), None)
    # A locale describes the machine that ssh runs on. A VT52 plugged into it is still a VT52.
    if info.locale_charset and entry.strings.get("cup", b"").startswith(b"\x1b["):
        return info.locale_charset
    return usual or "ascii"


def is_seven_bit(info: TerminalInfo) -> bool:
    """Whether no character that is typed has its eighth bit set."""
    entry = entry_or_dumb(info.term or UNKNOWN_TERM)
    return choose_charset(info, entry) == "ascii" and "charset" not in entry.strings


def info_from_environment(environment: Mapping[str, str]) -> dict[str, object]:
    info: dict[str, object] = {}
    if locale := next(filter(None, map(environment.get, _LOCALE_VARIABLES)), None):
        _, named, codeset = locale.partition("@")[0].rpartition(".")
        # ASCII is a part of any charset that termhost does not speak.
        fallback = "ascii" if named or locale in ("C", "POSIX") else None
        info["locale_charset"] = charset_named(codeset) or fallback
    if environment.get("COLORTERM", "").lower() in ("truecolor", "24bit"):
        info["colors"] = TRUE_COLOR
    return info
