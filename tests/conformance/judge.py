"""What it means for a window to come out right on a terminal of some type.

Text and cursor must be exact, and nothing undefined may have been sent. Attributes, colours and
line drawing must be exact where the entry offers them; where it does not, any stand-in will do,
but plain cells must stay plain.
"""

from functools import cache

from curterm.screen.cells import BLANK, DEFAULT_COLOR, PLAIN, Row, Style
from curterm.screen.window import Window
from tests.conformance.display import ALTERNATE, VIDEO
from tests.conformance.video import ENTER

ASCII_LINES = {"─": "-", "│": "|", **dict.fromkeys("┌┐└┘├┤┬┴┼", "+")}


class Judge:
    def __init__(self, video):
        self.video = video
        entry, code = video.entry, video.code
        # An attribute that takes up a cell cannot be shown without moving or losing text.
        cookies = "xmc" in entry.numbers or "xt" in entry.flags
        offered = sum(
            bit
            for bit, name in ENTER.items()
            if code(name) in video.entering and (not video.sgr or video.through_sgr(bit))
        )
        can_end = code("sgr0") or video.sgr
        self.attributes = 0 if cookies or not can_end else offered & VIDEO
        self.draws_lines = not cookies and bool(offered & ALTERNATE or not code("smacs"))
        self.has_color = (
            entry.numbers.get("colors", 0) >= 8
            and bool(code("op"))
            and bool((code("setaf") and code("setab")) or (code("setf") and code("setb")))
        )
        inserts = code("ich") or code("ich1") or (code("smir") and code("rmir"))
        unwraps = code("rmam") and code("smam")
        self.reaches_last_cell = bool("am" not in entry.flags or inserts or unwraps)
        self.style_is_right = cache(self._style_is_right)
        self._within_reach = cache(self._row_within_reach)

    def within_reach(self, window):
        """`window` with only what the entry offers, as a careful curses program would draw it."""
        return Window([self._within_reach(row) for row in window.rows], window.cursor)

    def _row_within_reach(self, row):
        lines = self.video.line_bytes if self.draws_lines else ()
        styles = {style: self._style_within_reach(style) for style in set(row.styles)}
        return Row(
            tuple(cell if cell in lines else ASCII_LINES.get(cell, cell) for cell in row.cells),
            tuple(map(styles.get, row.styles)),
        )

    def _style_within_reach(self, style):
        attrs = style.attrs & self.attributes
        return style._replace(attrs=attrs) if self.has_color else Style(attrs)

    def objection(self, terminal, wanted):
        """The first way in which `terminal` fails to show `wanted`, or None."""
        if faults := terminal.faults:
            return faults[0]
        shown = terminal.window()
        for line, rows in enumerate(zip(wanted.rows, shown.rows, strict=True)):
            if rows[0] != rows[1] and (wrong := self._row_objection(line, *rows, wanted.lines)):
                return wrong
        if shown.cursor != wanted.cursor or not terminal.cursor_known:
            where = shown.cursor if terminal.cursor_known else "an unknown place"
            return f"the cursor is at {where}, not {wanted.cursor}"
        return None

    def _row_objection(self, line, wanted, shown, lines):
        cells = list(zip(*wanted, *shown, strict=True))
        if line == lines - 1 and not self.reaches_last_cell:
            cells.pop()
        for column, (text, style, shown_text, shown_style) in enumerate(cells):
            if text != shown_text and not self._stands_in(text, shown_text):
                return f"({line}, {column}) shows {shown_text!r}, not {text!r}"
            if text == BLANK and not shown_style.attrs:
                shown_style = Style(0, style.fg, shown_style.bg)  # No ink, so no ink colour.
            if style != shown_style and not self.style_is_right(style, shown_style):
                return f"({line}, {column}) has {shown_style}, not {style}"
        return None

    def _stands_in(self, wanted, shown):
        if wanted == "~":
            return "hz" in self.video.entry.flags
        byte = self.video.line_bytes.get(wanted)
        if byte is None:
            return shown == ASCII_LINES.get(wanted)
        if shown == self.video.glyphs[byte]:
            return True
        if not self.video.code("smacs") and chr(byte).isascii():
            return shown in (chr(byte), ASCII_LINES.get(wanted))
        return not self.draws_lines and shown == ASCII_LINES.get(wanted)

    def _style_is_right(self, wanted, shown):
        colored = (wanted.fg, wanted.bg) != (DEFAULT_COLOR, DEFAULT_COLOR)
        if colored and not self.has_color:
            return True
        if (wanted.fg, wanted.bg) != (shown.fg, shown.bg):
            return False
        if wanted.attrs & ~self.attributes:
            return True
        if wanted.attrs == PLAIN.attrs or shown.attrs == PLAIN.attrs:
            return wanted.attrs == shown.attrs
        if shown.attrs == self.video.through_sgr(wanted.attrs):
            return True
        looks = [look for bit, look in self.video.looks.items() if wanted.attrs & bit]
        enough = any if "ma" in self.video.entry.numbers else all
        extra = shown.attrs
        for look in looks:
            extra &= ~look
        return enough(shown.attrs & look for look in looks) and not extra
