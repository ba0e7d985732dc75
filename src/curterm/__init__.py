"""The low-level curses interface, for any number of terminals at once.

State belongs to objects: a Terminal, its Screen, its KeyDecoder. The X/Open and termcap functions
act on `cur_term`, of which each thread and asyncio task has its own.
"""

import sys

from curterm.errors import ERR, OK, CurtermError, DumpError, SetupError
from curterm.keys import (
    Event,
    Focus,
    Key,
    KeyDecoder,
    Modifier,
    Mouse,
    Paste,
    Reply,
    Text,
    escape_timeout,
)
from curterm.screen.cells import (
    DEFAULT_COLOR,
    PLAIN,
    WIDE_TAIL,
    Attr,
    Decoration,
    Row,
    Runs,
    Style,
    Underline,
    rgb,
)
from curterm.screen.dump.file import decode_dump, encode_dump, read_dump, write_dump
from curterm.screen.paint.colors import rgb_of
from curterm.screen.paint.concealment import is_concealed, legible_cells
from curterm.screen.paint.plain_text import transcript
from curterm.screen.paint.updater import SharedUpdates
from curterm.screen.scr import getwin, putwin, scr_dump, scr_init, scr_restore, scr_set
from curterm.screen.screen import Screen
from curterm.screen.window import KeyMode, Modes, MouseMode, Window, split_cells
from curterm.screen.xopen import (
    A_ALTCHARSET,
    A_BLINK,
    A_BOLD,
    A_COLOR,
    A_DIM,
    A_INVIS,
    A_ITALIC,
    A_NORMAL,
    A_PROTECT,
    A_REVERSE,
    A_STANDOUT,
    A_UNDERLINE,
    WA_ALTCHARSET,
    WA_BLINK,
    WA_BOLD,
    WA_DIM,
    WA_INVIS,
    WA_ITALIC,
    WA_NORMAL,
    WA_PROTECT,
    WA_REVERSE,
    WA_STANDOUT,
    WA_UNDERLINE,
    color_pair,
    current_screen,
    doupdate,
    endwin,
    init_pair,
    mvcur,
    vid_attr,
    vid_puts,
    vidattr,
    vidputs,
)
from curterm.terminfo.database import entry_names, load_entry
from curterm.terminfo.entry import Entry
from curterm.terminfo.names import (
    boolcodes,
    boolfnames,
    boolnames,
    numcodes,
    numfnames,
    numnames,
    strcodes,
    strfnames,
    strnames,
)
from curterm.terminfo.padding import pad
from curterm.terminfo.parameters import expand
from curterm.terminfo.termcap import tgetent, tgetflag, tgetnum, tgetstr
from curterm.terminfo.terminal import (
    Terminal,
    del_curterm,
    restartterm,
    set_curterm,
    setterm,
    setupterm,
    use_env,
)
from curterm.terminfo.tgoto import tgoto
from curterm.terminfo.tty import Size, line_speed, watch_writes, written_since
from curterm.terminfo.variables import ModuleWithVariables
from curterm.terminfo.xopen import (
    NOT_A_STRING,
    mcprint,
    putchar,
    putp,
    tigetflag,
    tigetnum,
    tigetstr,
    tparm,
    tputs,
)

# These differ by context, so write `curterm.cur_term`: importing one would copy its value.
cur_term: Terminal | None
ttytype: str
PC: bytes
UP: bytes | None
BC: bytes | None
ospeed: int
sys.modules[__name__].__class__ = ModuleWithVariables

__all__ = [
    "A_ALTCHARSET",
    "A_BLINK",
    "A_BOLD",
    "A_COLOR",
    "A_DIM",
    "A_INVIS",
    "A_ITALIC",
    "A_NORMAL",
    "A_PROTECT",
    "A_REVERSE",
    "A_STANDOUT",
    "A_UNDERLINE",
    "DEFAULT_COLOR",
    "ERR",
    "NOT_A_STRING",
    "OK",
    "PLAIN",
    "WA_ALTCHARSET",
    "WA_BLINK",
    "WA_BOLD",
    "WA_DIM",
    "WA_INVIS",
    "WA_ITALIC",
    "WA_NORMAL",
    "WA_PROTECT",
    "WA_REVERSE",
    "WA_STANDOUT",
    "WA_UNDERLINE",
    "WIDE_TAIL",
    "Attr",
    "CurtermError",
    "Decoration",
    "DumpError",
    "Entry",
    "Event",
    "Focus",
    "Key",
    "KeyDecoder",
    "KeyMode",
    "Modes",
    "Modifier",
    "Mouse",
    "MouseMode",
    "Paste",
    "Reply",
    "Row",
    "Runs",
    "Screen",
    "SetupError",
    "SharedUpdates",
    "Size",
    "Style",
    "Terminal",
    "Text",
    "Underline",
    "Window",
    "boolcodes",
    "boolfnames",
    "boolnames",
    "color_pair",
    "current_screen",
    "decode_dump",
    "del_curterm",
    "doupdate",
    "encode_dump",
    "endwin",
    "entry_names",
    "escape_timeout",
    "expand",
    "getwin",
    "init_pair",
    "is_concealed",
    "legible_cells",
    "line_speed",
    "load_entry",
    "mcprint",
    "mvcur",
    "numcodes",
    "numfnames",
    "numnames",
    "pad",
    "putchar",
    "putp",
    "putwin",
    "read_dump",
    "restartterm",
    "rgb",
    "rgb_of",
    "scr_dump",
    "scr_init",
    "scr_restore",
    "scr_set",
    "set_curterm",
    "setterm",
    "setupterm",
    "split_cells",
    "strcodes",
    "strfnames",
    "strnames",
    "tgetent",
    "tgetflag",
    "tgetnum",
    "tgetstr",
    "tgoto",
    "tigetflag",
    "tigetnum",
    "tigetstr",
    "tparm",
    "tputs",
    "transcript",
    "use_env",
    "vid_attr",
    "vid_puts",
    "vidattr",
    "vidputs",
    "watch_writes",
    "write_dump",
    "written_since",
]
