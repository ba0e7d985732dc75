"""libvterm through ctypes: an emulator that shares no code with the product, to judge its output.

It is an xterm-like terminal in UTF-8. It keeps bold, underline, italic, blink, reverse and strike,
but neither dim nor invisible, and at most six code points in a cell.
"""

import codecs
import ctypes
import re
import weakref
from ctypes import POINTER, byref, c_char_p, c_int, c_size_t, c_uint8, c_uint32, c_void_p
from functools import cache

import pytest

from curterm.screen.cells import BLANK, DEFAULT_COLOR, WIDE_TAIL, Attr, Row, Style, rgb
from curterm.screen.window import Modes, MouseMode, Window

ATTRIBUTE_BITS = {
    0x01: Attr.BOLD,
    0x06: Attr.UNDERLINE,
    0x08: Attr.ITALIC,
    0x10: Attr.BLINK,
    0x20: Attr.REVERSE,
    0x40: Attr.STRIKE,
}
COLOR_INDEXED, COLOR_DEFAULT = 0x01, 0x06
SECOND_HALF = 0xFFFFFFFF
CURSOR_VISIBLE, ALTERNATE_SCREEN, MOUSE = 1, 3, 8


class Position(ctypes.Structure):
    _fields_ = (("line", c_int), ("column", c_int))


class Cell(ctypes.Structure):
    _fields_ = (
        ("characters", c_uint32 * 6),
        ("width", c_uint8),
        # In C a struct of bit fields, whose layout depends on the library's version past bit 6.
        ("attributes", c_uint32),
        ("fg", c_uint8 * 4),
        ("bg", c_uint8 * 4),
    )


OnOutput = ctypes.CFUNCTYPE(None, c_void_p, c_size_t, c_void_p)
OnProperty = ctypes.CFUNCTYPE(c_int, c_int, POINTER(c_int), c_void_p)


class ScreenCallbacks(ctypes.Structure):
    _fields_ = (("before", c_void_p * 3), ("on_property", OnProperty), ("after", c_void_p * 8))


SIGNATURES = {
    "vterm_new": (c_void_p, c_int, c_int),
    "vterm_free": (None, c_void_p),
    "vterm_set_utf8": (None, c_void_p, c_int),
    "vterm_set_size": (None, c_void_p, c_int, c_int),
    "vterm_input_write": (c_size_t, c_void_p, c_char_p, c_size_t),
    "vterm_output_set_callback": (None, c_void_p, OnOutput, c_void_p),
    "vterm_obtain_state": (c_void_p, c_void_p),
    "vterm_obtain_screen": (c_void_p, c_void_p),
    "vterm_state_get_cursorpos": (None, c_void_p, POINTER(Position)),
    "vterm_screen_set_callbacks": (None, c_void_p, POINTER(ScreenCallbacks), c_void_p),
    "vterm_screen_enable_altscreen": (None, c_void_p, c_int),
    "vterm_screen_reset": (None, c_void_p, c_int),
    "vterm_screen_get_cell": (c_int, c_void_p, Position, POINTER(Cell)),
}


@cache
def library():
    try:
        loaded = ctypes.CDLL("libvterm.so.0")
    except OSError:
        pytest.skip("needs libvterm: install libvterm0")
    for name, (result, *arguments) in SIGNATURES.items():
        function = getattr(loaded, name)
        function.restype, function.argtypes = result, arguments
    return loaded


def cell_text(cell):
    points = cell.characters[:]
    if points[0] == SECOND_HALF:
        return WIDE_TAIL
    return "".join(map(chr, points[: (*points, 0).index(0)])) or BLANK


def cell_color(kind, *values):
    if kind & COLOR_DEFAULT:
        return DEFAULT_COLOR
    return values[0] if kind & COLOR_INDEXED else rgb(*values)


@cache
def cell_style(bits, fg, bg):
    attrs = sum(int(attr) for mask, attr in ATTRIBUTE_BITS.items() if bits & mask)
    return Style(attrs, cell_color(*fg), cell_color(*bg))


def one_mode_at_a_time(match):
    """Unlike xterm, libvterm 0.1 heeds only the first mode of `CSI ? 1006 ; 1000 h`."""
    return b"".join(b"\x1b[?%s%s" % (mode, match[2]) for mode in match[1].split(b";"))


class VTerm:
    def __init__(self, lines=24, columns=80):
        self.lines, self.columns = lines, columns
        self._library = lib = library()
        self._handle = lib.vterm_new(lines, columns)
        weakref.finalize(self, lib.vterm_free, self._handle)
        self._unfinished = b""
        self._replies = replies = bytearray()
        self._properties = properties = {CURSOR_VISIBLE: 1, ALTERNATE_SCREEN: 0, MOUSE: 0}

        def on_output(data, size, _user):
            replies.extend(ctypes.string_at(data, size))

        def on_property(which, value, _user):
            if which in properties:
                properties[which] = value[0]
            return 1

        # The library keeps only pointers to these.
        self._on_output = OnOutput(on_output)
        self._callbacks = ScreenCallbacks(on_property=OnProperty(on_property))
        lib.vterm_set_utf8(self._handle, 1)
        lib.vterm_output_set_callback(self._handle, self._on_output, None)
        self._screen = lib.vterm_obtain_screen(self._handle)
        lib.vterm_screen_set_callbacks(self._screen, byref(self._callbacks), None)
        lib.vterm_screen_enable_altscreen(self._screen, 1)
        lib.vterm_screen_reset(self._screen, 1)

    def feed(self, data):
        # libvterm can mangle a character that is split between two writes.
        data = self._unfinished + bytes(data)
        _, whole = codecs.utf_8_decode(data, "replace", False)
        self._unfinished = data[whole:]
        data = re.sub(rb"\x1b\[\?(\d+(?:;\d+)+)([hl])", one_mode_at_a_time, data[:whole])
        self._library.vterm_input_write(self._handle, data, len(data))

    def resize(self, lines, columns):
        self.lines, self.columns = lines, columns
        self._library.vterm_set_size(self._handle, lines, columns)

    def replies(self):
        """What the terminal has answered to queries since the last call."""
        answered = bytes(self._replies)
        self._replies.clear()
        return answered

    @property
    def cursor(self):
        position = Position()
        state = self._library.vterm_obtain_state(self._handle)
        self._library.vterm_state_get_cursorpos(state, byref(position))
        return position.line, position.column

    @property
    def cursor_visible(self):
        return bool(self._properties[CURSOR_VISIBLE])

    @property
    def alternate_screen(self):
        return bool(self._properties[ALTERNATE_SCREEN])

    @property
    def mouse(self):
        return MouseMode(self._properties[MOUSE])

    @property
    def text(self):
        """The lines, without blanks at the end of each, joined as `Window.text` joins them."""
        return self.window().text

    def window(self):
        modes = Modes(cursor_visible=self.cursor_visible, mouse=self.mouse)
        return Window([self._row(line) for line in range(self.lines)], self.cursor, modes)

    def _row(self, line):
        cells, styles = [], []
        cell = Cell()
        for column in range(self.columns):
            self._library.vterm_screen_get_cell(self._screen, Position(line, column), cell)
            cells.append(cell_text(cell))
            # libvterm leaves a stale pen under the second half of a wide character.
            if cells[-1] == WIDE_TAIL and styles:
                styles.append(styles[-1])
            else:
                styles.append(cell_style(cell.attributes & 0x7F, bytes(cell.fg), bytes(cell.bg)))
        return Row(tuple(cells), tuple(styles))
