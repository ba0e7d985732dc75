"""Every string that an entry can produce for a screen of one size, and the action of each.

Parameterised strings are not parsed: each is expanded for all the parameters that fit the screen.
That reads any cursor addressing scheme, however odd, and nothing that the entry does not offer.
"""

import re
from functools import lru_cache
from itertools import combinations, product
from pathlib import Path
from typing import NamedTuple

from curterm.screen.cells import DEFAULT_COLOR
from curterm.terminfo.padding import strip_delays
from curterm.terminfo.parameters import expand
from tests.conformance.joined_sgr import SgrPieces
from tests.conformance.video import Video


class Action(NamedTuple):
    method: str
    arguments: tuple = ()
    delay: bytes = b""
    """The string that it came from, if that asks for padding."""


# Where an entry gives one string to two capabilities, the earlier wins.
FIXED = {
    "clear": ("clear",),
    "cr": ("carriage_return",),
    "home": ("address", 0, 0),
    "cub1": ("backspace",),
    "cuf1": ("move_right", 1),
    "cud1": ("move_down", 1),
    "cuu1": ("move_down", -1),
    "nel": ("new_line",),
    "il1": ("delete_lines", -1),
    "dl1": ("delete_lines", 1),
    "ind": ("scroll", 1),
    "ri": ("scroll", -1),
    "ht": ("tab", 1),
    "cbt": ("tab", -1),
    "el": ("erase", 1 << 16),
    "el1": ("erase_to_start",),
    "ed": ("erase_below",),
    "smir": ("set_mode", "insert", True),
    "rmir": ("set_mode", "insert", False),
    "ich1": ("insert_characters", 1),
    "dch1": ("delete_characters", 1),
    "smam": ("set_mode", "am", True),
    "rmam": ("set_mode", "am", False),
    "sc": ("save_cursor",),
    "rc": ("restore_cursor",),
}
SHARED = {
    ("cud1", "ind"): ("index", 1),
    ("cuu1", "ri"): ("reverse_index", 1),
    ("smir", "rmir"): ("set_mode", "insert", None),
    ("smam", "rmam"): ("set_mode", "am", None),
}
COUNTED = {
    "cud": ("move_down", 1),
    "cuu": ("move_down", -1),
    "cuf": ("move_right", 1),
    "cub": ("move_right", -1),
    "il": ("delete_lines", -1),
    "dl": ("delete_lines", 1),
    "indn": ("scroll", 1),
    "rin": ("scroll", -1),
    "dch": ("delete_characters", 1),
    "ich": ("insert_characters", 1),
    "ech": ("erase", 1),
}
# These leave the picture alone, unless they are made of the strings above.
INCIDENTAL = {
    "op": ("change_pen", 0, 0, DEFAULT_COLOR),
    "civis": ("set_mode", "cursor", False),
    "cnorm": ("set_mode", "cursor", True),
    "cvvis": ("set_mode", "cursor", True),
    "mc5": ("set_mode", "printer", True),
    "mc4": ("set_mode", "printer", False),
    **dict.fromkeys(("smcup", "is1", "is2", "is3"), ("lose_cursor",)),
    **dict.fromkeys(("bel", "flash", "enacs", "smkx", "rmkx", "smdc", "rmdc"), ("nothing",)),
    **dict.fromkeys(("rmcup", "ip", "rmp", "oc", "BE", "BD", "fe", "fd", "Se"), ("nothing",)),
    **dict.fromkeys(("u7", "mgc"), ("nothing",)),
}


def cases(name, lines, columns):
    """The parameters that a capability can be given, each with its method and arguments."""
    match name:
        case "cup":
            return ((at, "address", at) for at in product(range(lines), range(columns)))
        case "hpa":
            return (((column,), "address", (None, column)) for column in range(columns))
        case "vpa":
            return (((line,), "address", (line, None)) for line in range(lines))
        case "csr":
            return ((span, "set_region", span) for span in combinations(range(lines), 2))
        case "rep":
            runs = product(range(32, 256), range(1, columns + 1))
            return ((run, "repeat", run) for run in runs)
        case "XM" | "Ss":
            return (((number,), "nothing", ()) for number in range(7))
    method, sign = COUNTED[name]
    return (((count,), method, (sign * count,)) for count in range(1, max(lines, columns) + 1))


def prefixes_of(codes):
    return {code[:end] for code in codes for end in range(1, len(code))}


@lru_cache(maxsize=256)
def family(name, template, lines, columns):
    """The actions of all the expansions of one capability, and their prefixes."""
    delay = template if b"$<" in template else b""
    actions = {}
    for parameters, method, arguments in cases(name, lines, columns):
        code = strip_delays(expand(template, *parameters))
        actions.setdefault(code, Action(method, arguments, delay))
    return actions, prefixes_of(actions)


class Repertoire:
    def __init__(self, entry, lines, columns):
        self.entry = entry
        self.video = Video(entry)
        self.pad = entry.strings.get("pad", b"\0")[:1]
        self.actions, self.prefixes = {}, set()
        # Later families replace earlier ones, and fixed strings replace both.
        for name in ("XM", "Ss", *reversed(COUNTED), "csr", "vpa", "hpa", "cup"):
            self._add_family(name, lines, columns)
        self._add_fixed(lines)
        self._add_video()
        self._add_incidental()
        self.sgr_pieces = SgrPieces(self.actions, self.video.code("rmacs"))
        self.actions.pop(b"", None)
        openers = {code[0] for code in self.actions}
        plain = bytes(sorted(set(range(32, 127)) - openers))
        self.text = re.compile(b"[%b]+(?=[ -~])" % re.escape(plain))
        """Characters that open no string. The last of a run is left, since it may open a rep."""
        self._add_family("rep", lines, columns)

    def _add_family(self, name, lines, columns):
        if template := self.entry.strings.get(name):
            actions, prefixes = family(name, template, lines, columns)
            self.actions |= actions
            self.prefixes |= prefixes

    def _add(self, code, method, *arguments):
        is_text = len(code) == 1 and b" " <= code <= b"~"
        if code not in self.actions and not is_text:
            self.actions[code] = Action(method, arguments)
            self.prefixes |= prefixes_of([code])

    def _add_fixed(self, lines):
        code, strings = self.video.code, self.entry.strings
        meanings = {
            code(one): does for (one, other), does in SHARED.items() if code(one) == code(other)
        }
        if code("ind") == b"\n":
            meanings[b"\n"] = ("index", 1)
        elif code("cud1") == b"\n":
            meanings[b"\n"] = ("line_feed",)
        fixed = FIXED | {"ll": ("address", lines - 1, 0)}
        for name, does in fixed.items():
            meanings.setdefault(code(name), does)
        for string, (method, *arguments) in meanings.items():
            # The terminal cannot know which of several was sent, so none of their delays is owed.
            rivals = {strings[name] for name in fixed if name in strings and code(name) == string}
            ambiguous = len(rivals) != 1 or string in self.actions
            self.actions[string] = Action(
                method, tuple(arguments), b"" if ambiguous else rivals.pop()
            )
        self.prefixes |= prefixes_of(meanings)
        # An ind that is home, dl1 and cup works from anywhere, as its parts do.
        if code("home") and code("ind").startswith(code("home")) and self.is_composite(code("ind")):
            del self.actions[code("ind")]

    def _add_video(self):
        for code, arguments in self.video.pen_changes():
            self._add(code, "change_pen", *arguments)
        self._add(self.video.code("op"), *INCIDENTAL["op"])
        for code, arguments in self.video.color_changes():
            self._add(code, "set_color", *arguments)

    def _add_incidental(self):
        for name, does in INCIDENTAL.items():
            if not self.is_composite(code := self.video.code(name)):
                self._add(code, *does)
        if (tab_stops := Path(self.video.code("if").decode())).is_file():
            self._add(tab_stops.read_bytes(), "lose_cursor")

    def is_composite(self, code):
        """Whether `code` is two or more known strings in a row."""
        return any(
            code[:end] in self.actions
            and (code[end:] in self.actions or self.is_composite(code[end:]))
            for end in range(1, len(code))
        )

    def longest(self, data, start):
        """The longest string at `start`, its end, and whether more data could make a longer one."""
        code, found, found_end = b"", None, start
        for at in range(start, len(data)):
            longer = code + data[at : at + 1]
            if longer in self.actions:
                found, found_end = longer, at + 1
            if longer in self.prefixes:
                code = longer
            elif found == longer or not code or data[at : at + 1] != self.pad:
                return found, found_end, False
        return found, found_end, True


@lru_cache(maxsize=16)
def repertoire(entry, lines, columns):
    return Repertoire(entry, lines, columns)
