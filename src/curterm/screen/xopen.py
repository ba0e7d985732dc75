"""The X/Open screen functions: a thin layer over the current terminal's Screen.

Unlike a Screen's methods, they have flushed the terminal by the time they return.
"""

import time
from typing import Final

from curterm.errors import ERR, OK
from curterm.screen.cells import DEFAULT_COLOR, Attr, Style
from curterm.screen.screen import Screen
from curterm.terminfo.terminal import Terminal, current_terminal
from curterm.terminfo.tty import unprocessed
from curterm.terminfo.xopen import Putc, putchar

A_NORMAL: Final = Attr.NORMAL
A_STANDOUT: Final = Attr.STANDOUT
A_UNDERLINE: Final = Attr.UNDERLINE
A_REVERSE: Final = Attr.REVERSE
A_BLINK: Final = Attr.BLINK
A_DIM: Final = Attr.DIM
A_BOLD: Final = Attr.BOLD
A_ALTCHARSET: Final = Attr.ALTCHARSET
A_INVIS: Final = Attr.INVIS
A_PROTECT: Final = Attr.PROTECT
A_ITALIC: Final = Attr.ITALIC
A_COLOR: Final = 0xFF00

WA_NORMAL: Final = A_NORMAL
WA_STANDOUT: Final = A_STANDOUT
WA_UNDERLINE: Final = A_UNDERLINE
WA_REVERSE: Final = A_REVERSE
WA_BLINK: Final = A_BLINK
WA_DIM: Final = A_DIM
WA_BOLD: Final = A_BOLD
WA_ALTCHARSET: Final = A_ALTCHARSET
WA_INVIS: Final = A_INVIS
WA_PROTECT: Final = A_PROTECT
WA_ITALIC: Final = A_ITALIC

MAX_PAIR: Final = 32767
_PAIR_SHIFT = 8


def current_screen() -> Screen:
    """The Screen last made for the current terminal, or a new one if there is none."""
    terminal = current_terminal()
    return terminal.screen if isinstance(terminal.screen, Screen) else Screen(terminal)


def doupdate() -> int:
    """Make the terminal show the virtual screen."""
    screen = current_screen()
    screen.doupdate()
    _flush(screen.terminal)
    return OK


def endwin() -> int:
    """Leave full-screen mode. The next doupdate returns to it."""
    screen = current_screen()
    screen.endwin()
    _flush(screen.terminal)
    return OK


def mvcur(old_line: int, old_column: int, line: int, column: int) -> int:
    """Move the cursor now, by the cheapest means. -1 for the old position means unknown."""
    screen = current_screen()
    moved = screen.move_cursor((old_line, old_column), (line, column))
    _flush(screen.terminal)
    return OK if moved else ERR


def init_pair(pair: int, fg: int, bg: int) -> int:
    """Define a colour pair, from 1 up. -1 is the terminal's own colour."""
    screen = current_screen()
    if not (0 < pair <= MAX_PAIR and screen.has_color(fg) and screen.has_color(bg)):
        return ERR
    screen.pairs[pair] = fg, bg
    return OK


def color_pair(pair: int) -> int:
    """The bits that select a pair up to 255 among the attributes given to vidputs."""
    return pair << _PAIR_SHIFT & A_COLOR


def vidputs(attrs: int, putc: Putc) -> int:
    """Pass `putc` the bytes that put the terminal in these attributes and colour pair."""
    return vid_puts(attrs, (int(attrs) & A_COLOR) >> _PAIR_SHIFT, None, putc)


def vidattr(attrs: int) -> int:
    """vidputs to standard output."""
    return vidputs(attrs, putchar)


def vid_puts(attrs: int, pair: int, opts: None, putc: Putc) -> int:
    """vidputs with the colour pair given apart. `opts` is reserved, and must be None."""
    if opts is not None or not 0 <= pair <= MAX_PAIR:
        return ERR
    screen = current_screen()
    colors = screen.pairs.get(pair, (DEFAULT_COLOR, DEFAULT_COLOR))
    for piece in screen.change_pen(Style(int(attrs) & ~A_COLOR, *colors)):
        if isinstance(piece, bytes):
            for byte in piece:
                putc(byte)
        else:
            time.sleep(piece)
    return OK


def vid_attr(attrs: int, pair: int, opts: None = None) -> int:
    """vid_puts to standard output."""
    return vid_puts(attrs, pair, opts, putchar)


def _flush(terminal: Terminal) -> None:
    """An `output` function may write to the tty too."""
    with unprocessed(terminal.fd):
        terminal.flush()
