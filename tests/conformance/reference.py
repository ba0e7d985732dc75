"""A terminal of any type, driven only by its terminfo entry.

    terminal = ReferenceTerminal("wy50", 24, 80)
    terminal.feed(output)
    assert "hello" in terminal.text and not terminal.faults

It takes the longest of the entry's strings at each point, and any other printable byte as text.
Not modelled: `in`, `ul`, `xsb`, `ip`, status lines, colour pairs (`scp`), multi-byte charsets, and
strings that depend on static variables.
"""

import copy

from curterm.screen.cells import BLANK, PLAIN, Row
from curterm.screen.window import Modes, Window
from curterm.terminfo.database import load_entry
from tests.conformance.delays import pad_bytes_owed
from tests.conformance.display import COOKIE, GARBLED, Display
from tests.conformance.joined_sgr import SGR, UNFINISHED_SGR
from tests.conformance.repertoire import repertoire


class ReferenceTerminal:
    def __init__(self, name, lines=24, columns=80, *, charset="ascii", baud=0):
        """With a `baud`, a string that lacks its padding is a fault."""
        self.entry = load_entry(name)
        self.charset, self.baud = charset, baud
        self._repertoire = repertoire(self.entry, lines, columns)
        self.video = self._repertoire.video
        self._display = Display(self.entry, lines, columns)
        self._held = b""
        self._printed = b""
        self._padding_owed = 0

    def feed(self, data):
        self._read(self._held + bytes(data), final=False)

    def scramble(self):
        """Leave the screen as an earlier program might: full of something, the cursor anywhere."""
        self._display.scramble()

    def window(self):
        display = self._settled()._display
        rows = _spread_cookies(display.rows) if display.numbers.get("xmc") else display.rows
        return Window(
            [Row(*zip(*row, strict=True)) for row in rows],
            (display.line, display.column),
            Modes(cursor_visible=display.modes["cursor"]),
        )

    @property
    def text(self):
        return self.window().text

    @property
    def cursor(self):
        display = self._settled()._display
        return display.line, display.column

    @property
    def cursor_known(self):
        """False where the entry leaves the position open, and `cursor` is a VT100's."""
        display = self._settled()._display
        return bool(display.line_known and display.column_known)

    @property
    def faults(self):
        """What was sent that the entry does not define."""
        return self._settled()._display.faults

    @property
    def printed(self):
        """What was sent between mc5 and mc4."""
        return self._settled()._printed

    def _settled(self):
        """The terminal if no more came. Held bytes may yet grow, so they are tried on a copy."""
        if not self._held:
            return self
        twin = copy.copy(self)
        twin._display = self._display.copy()
        twin._read(self._held, final=True)
        return twin

    def _read(self, data, final):
        at = 0
        while at < len(data):
            step = self._print if self._display.modes["printer"] else self._step
            if (end := step(data, at, final)) == at:
                break
            at = end
        self._held = data[at:]

    def _print(self, data, at, final):
        off = self.video.code("mc4")
        job, found, _ = data[at:].partition(off) if off else (b"", b"", b"")
        if not (found or final):
            return at
        self._printed += job
        self._display.modes["printer"] = not found
        return at + len(job + found)

    def _step(self, data, at, final):
        """Act on what starts at `at`. Returns its end, or `at` to wait for more."""
        known = self._repertoire
        if self._padding_owed > 0 and data.startswith(known.pad, at):
            self._padding_owed -= 1
            return at + 1
        if run := known.text.match(data, at):
            self._write(run[0])
            return run.end()
        code, end, may_grow = known.longest(data, at)
        if not code and known.sgr_pieces:
            if (sgr := SGR.match(data, at)) and (pieces := known.sgr_pieces.split(sgr[1])):
                for method, arguments, _ in pieces:
                    getattr(self._display, method)(*arguments)
                return sgr.end()
            may_grow |= bool(UNFINISHED_SGR.match(data, at))
        if may_grow and not final:
            return at
        if code:
            self._act(code, padded=end - at - len(code))
            return end
        if data[at : at + 1] in (known.pad, b"\0"):
            return at + 1
        if may_grow and data[at] < 32:
            return len(data)  # The start of a string, whose rest is still on its way.
        self._write(data[at : at + 1])
        return at + 1

    def _act(self, code, padded):
        self._check_padding()
        method, arguments, delay = self._repertoire.actions[code]
        if method == "repeat":
            self._write(bytes(arguments[:1]) * arguments[1])
        else:
            getattr(self._display, method)(*arguments)
        if self.baud and b"$<" in delay and not self._is_ambiguous(code):
            self._padding_owed = pad_bytes_owed(delay, self.entry, self.baud) - padded

    def _is_ambiguous(self, code):
        """Whether `code` could also be other strings and padding, which owe no such delay."""
        return code.startswith(self._repertoire.pad) or self._repertoire.is_composite(code)

    def _check_padding(self):
        if self._padding_owed > 0:
            self._display.fault(f"{self._padding_owed} pad bytes too few")
        self._padding_owed = 0

    def _write(self, data):
        self._check_padding()
        if len(data) > 1 and not self._display.alternate and data.isascii() and b"~" not in data:
            self._display.write(data.decode())
        else:
            self._display.write("".join(map(self._character, data)))

    def _character(self, byte):
        glyphs, printable = self.video.glyphs, 32 <= byte < 127
        if self._display.alternate:
            return glyphs.get(byte, BLANK if byte == 32 else GARBLED)
        if printable and not (byte == ord("~") and "hz" in self.entry.flags):
            return chr(byte)
        if byte >= 128 and self.charset != "ascii":
            return bytes([byte]).decode(self.charset, "replace")
        if byte in glyphs and not printable and not self.video.code("smacs"):
            return glyphs[byte]
        self._display.fault(f"unknown byte {bytes([byte])}")
        return ""


def _spread_cookies(rows):
    """On an xmc terminal a cell has the attributes of the last cookie before it."""
    attrs = 0
    for row in rows:
        spread = []
        for character, style in row:
            if character == COOKIE:
                attrs = style.attrs
                spread.append((BLANK, PLAIN))
            else:
                spread.append((character, style._replace(attrs=attrs)))
        yield spread
