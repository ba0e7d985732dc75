"""Which key each key capability stands for.

Entries often give one code to several capabilities. `KEYS` is in order of precedence, the most
useful reading first: that is how `kbs` wins over a `kcub1` with the same code.
"""

from curterm.keys.events import Key, Modifier

_MAIN = {
    "kbs": "backspace",
    "kcuu1": "up",
    "kcud1": "down",
    "kcub1": "left",
    "kcuf1": "right",
    "kdch1": "delete",
    "khome": "home",
    "kend": "end",
    "kpp": "page_up",
    "knp": "page_down",
    "kich1": "insert",
    **{f"kf{number}": f"f{number}" for number in (*range(1, 64), 0)},
    "kent": "kp_enter",
    "kbeg": "begin",
}

# Each of these is the key with Shift; with a digit after it, the key with that xterm modifier.
_SHIFTED = {
    "kUP": "up",
    "kDN": "down",
    "kLFT": "left",
    "kRIT": "right",
    "kDC": "delete",
    "kHOM": "home",
    "kEND": "end",
    "kPRV": "page_up",
    "kNXT": "page_down",
    "kIC": "insert",
    "kBEG": "begin",
    "kCAN": "cancel",
    "kCMD": "command",
    "kCPY": "copy",
    "kCRT": "create",
    "kDL": "delete_line",
    "kEOL": "clear_line",
    "kEXT": "exit",
    "kFND": "find",
    "kHLP": "help",
    "kMOV": "move",
    "kMSG": "message",
    "kOPT": "options",
    "kPRT": "print",
    "kRDO": "redo",
    "kRES": "resume",
    "kRPL": "replace",
    "kSAV": "save",
    "kSPD": "suspend",
    "kUND": "undo",
}

_ALSO_SHIFTED = {
    "kcbt": "tab",
    "kcbt2": "tab",
    "kri": "up",
    "kind": "down",
    **{f"kF{number}": f"f{number}" for number in range(1, 17)},
}

_KEYPAD = {
    "kpZRO": "kp_0",
    **{f"kp{digit}": f"kp_{digit}" for digit in range(1, 10)},
    "kpADD": "kp_add",
    "kpSUB": "kp_subtract",
    "kpMUL": "kp_multiply",
    "kpDIV": "kp_divide",
    "kpDOT": "kp_decimal",
    "kpCMA": "kp_separator",
    "kpNUM": "num_lock",
}

_KEYPAD_GRID = {
    f"k{row}{column}": f"kp_{digit}"
    for row, digits in (("a", "789"), ("b", "456"), ("c", "123"))
    for column, digit in enumerate(digits, 1)
}

_OTHERS = {
    "kcan": "cancel",
    "kclo": "close",
    "kclr": "clear",
    "kcmd": "command",
    "kcpy": "copy",
    "kcrt": "create",
    "kctab": "clear_tab",
    "kdl1": "delete_line",
    "ked": "clear_to_end",
    "kel": "clear_line",
    "kext": "exit",
    "kfnd": "find",
    "khlp": "help",
    "khts": "set_tab",
    "kil1": "insert_line",
    "kll": "home_down",
    "kmov": "move",
    "kmrk": "mark",
    "kmsg": "message",
    "knxt": "next",
    "kopn": "open",
    "kopt": "options",
    "kprt": "print",
    "kprv": "previous",
    "krdo": "redo",
    "kref": "reference",
    "kres": "resume",
    "krfr": "refresh",
    "krmir": "exit_insert",
    "krpl": "replace",
    "krst": "restart",
    "ksav": "save",
    "kslt": "select",
    "kspd": "suspend",
    "ktbc": "clear_all_tabs",
    "kund": "undo",
}

KEYS: dict[str, Key] = {
    **{capability: Key(name) for capability, name in _MAIN.items()},
    **{
        capability + digit: Key(name, Modifier(int(digit or 2) - 1))
        for digit in ("", *"345678")
        for capability, name in _SHIFTED.items()
    },
    **{capability: Key(name, Modifier.SHIFT) for capability, name in _ALSO_SHIFTED.items()},
    **{capability: Key(name) for capability, name in (_KEYPAD | _KEYPAD_GRID | _OTHERS).items()},
}

STAND_INS = {"kfnd": "khome", "kslt": "kend", "kll": "kend", "kf0": "kf10"}
"""A key that serves as another on a keyboard without that one, as a VT220's Find does for Home."""

VAGUE = frozenset({*_KEYPAD_GRID, "kri", "kind"})
"""These name a place or an effect, and entries disagree on the key (`ka1` is 7 on an xterm and 1
on a VT100). Where the code is a well-known one, it says more than the capability does."""
