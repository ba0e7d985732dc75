"""What an entry's attribute, colour and line-drawing strings mean.

One string often serves for several attributes (`smso` and `rev`). The terminal cannot tell which
was meant, so a cell written after it has them all.
"""

import re
from functools import lru_cache

from curterm.screen.cells import DEFAULT_COLOR, Attr
from curterm.terminfo.padding import strip_delays
from curterm.terminfo.parameters import expand
from tests.conformance.display import ALTERNATE, UNKNOWN_COLOR, VIDEO

# The first nine are in the order of sgr's parameters.
ENTER = {
    int(Attr.STANDOUT): "smso",
    int(Attr.UNDERLINE): "smul",
    int(Attr.REVERSE): "rev",
    int(Attr.BLINK): "blink",
    int(Attr.DIM): "dim",
    int(Attr.BOLD): "bold",
    int(Attr.INVIS): "invis",
    int(Attr.PROTECT): "prot",
    ALTERNATE: "smacs",
    int(Attr.ITALIC): "sitm",
    int(Attr.STRIKE): "smxx",
}
SGR_PARAMETERS = tuple(ENTER)[:9]
EXIT = {"smso": "rmso", "smul": "rmul", "smacs": "rmacs", "sitm": "ritm", "smxx": "rmxx"}
SETF_ORDER = (0, 4, 2, 6, 1, 5, 3, 7)

# Where several characters share a glyph, the terminal shows the first of them here.
LINE_DRAWING = dict(
    zip("qxnlkmjtuvw`afg~,+.-hi0oprsyz{|}", "─│┼┌┐└┘├┤┴┬◆▒°±·←→↓↑░☃█⎺⎻⎼⎽≤≥π≠£", strict=True)
)

# The one fact used that entries do not state: ECMA-48's SGR 0 ends every attribute and colour.
SGR_ZERO = re.compile(rb"(\x1b\[|\x9b)(0*m|0*;[\d;]*m)")
ANY_SGR = re.compile(rb"(\x1b\[|\x9b)[\d;]*m")


def sgr_code(template, attrs):
    return strip_delays(expand(template, *(int(bool(attrs & bit)) for bit in SGR_PARAMETERS)))


@lru_cache(maxsize=256)
def sgr_meanings(template):
    """Each expansion of sgr, with the attributes of the simplest requests that give it."""
    simplest = {}
    for choice in sorted(range(512), key=int.bit_count):
        attrs = sum(bit for index, bit in enumerate(SGR_PARAMETERS) if choice >> index & 1)
        code = sgr_code(template, attrs)
        count, meaning = simplest.setdefault(code, (choice.bit_count(), attrs))
        if count == choice.bit_count():
            simplest[code] = count, meaning | attrs
    return {code: meaning for code, (_, meaning) in simplest.items()}


class Video:
    def __init__(self, entry):
        self.entry = entry
        self.sgr = entry.strings.get("sgr")
        self.entering = {}
        for bit, name in ENTER.items():
            # A string that also ends the attribute says nothing that can be relied on.
            if (code := self.code(name)) not in (b"", self.code("sgr0"), self.code(EXIT.get(name))):
                self.entering[code] = self.entering.get(code, 0) | bit
        self.looks = {
            bit: self.entering.get(self.code(name), 0) | self.through_sgr(bit)
            for bit, name in ENTER.items()
        }
        """For each attribute, those that a cell may have after a request for it."""
        acsc = entry.strings.get("acsc", b"")
        pairs = dict(zip(acsc[::2].decode("latin-1"), acsc[1::2], strict=False))
        self.line_bytes = {glyph: pairs[key] for key, glyph in LINE_DRAWING.items() if key in pairs}
        self.glyphs = {byte: glyph for glyph, byte in reversed(self.line_bytes.items())}

    def code(self, name):
        return strip_delays(self.entry.strings.get(name, b""))

    def through_sgr(self, attrs):
        if not self.sgr:
            return 0
        code = sgr_code(self.sgr, attrs)
        meaning = sgr_meanings(self.sgr)[code]
        return meaning and meaning | self.entering.get(code, 0)

    def pen_changes(self):
        """Each attribute string with the arguments of `Display.change_pen`, by precedence."""
        sgr_sets = VIDEO | self.through_sgr(ALTERNATE) & ALTERNATE
        for code, on in sgr_meanings(self.sgr).items() if self.sgr else ():
            yield code, self._change(code, sgr_sets, on and on | self.entering.get(code, 0))
        yield self.code("sgr0"), self._change(self.code("sgr0"), VIDEO, 0)
        for code, on in self.entering.items():
            yield code, self._change(code, 0, on)
        leaving = {}
        for bit, name in ENTER.items():
            code = self.code(EXIT.get(name))
            leaving[code] = leaving.get(code, 0) | bit | self.looks[bit]
        for code, off in leaving.items():
            yield code, self._change(code, off, 0)
        if SGR_ZERO.search(code := self.code("op")):
            yield code, self._change(code, 0, 0)

    def _change(self, code, off, on):
        if self.code("rmacs") and self.code("rmacs") in code:
            off |= ALTERNATE
        if SGR_ZERO.search(code):
            font = ALTERNATE if ANY_SGR.fullmatch(self.code("smacs")) else 0
            return off | VIDEO | font, on, DEFAULT_COLOR
        if code == self.code("op"):
            return off, on, DEFAULT_COLOR
        return off, on, UNKNOWN_COLOR if off & VIDEO == VIDEO else None

    def color_changes(self):
        """Each colour string with the arguments of `Display.set_color`."""
        strings = self.entry.strings
        count = min(self.entry.numbers.get("colors", 0), 256)
        for side, ansi, legacy, default in ("fg", "setaf", "setf", 39), ("bg", "setab", "setb", 49):
            if "AX" in self.entry.flags:
                yield b"\x1b[%dm" % default, (side, DEFAULT_COLOR)
            for color in range(count) if ansi in strings else ():
                yield strip_delays(expand(strings[ansi], color)), (side, color)
            for color in range(count) if legacy in strings else ():
                number = color & ~7 | SETF_ORDER[color & 7]
                yield strip_delays(expand(strings[legacy], number)), (side, color)
