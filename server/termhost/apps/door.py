"""What a BBS door needs before it starts: its terminal's settings, and a drop file.

A shell does both on the way to the door, as the door's Unix user and inside its sandbox. So the
server writes nothing where an app could have left a link, and the door can read what is written.
"""

import hashlib
import time
from dataclasses import dataclass
from pathlib import PurePath

from curterm import Size
from termhost.config import App

DOOR_SIZE = Size(24, 80)
BOARD, SYSOP, PLACE = "termhost", "Sysop", "Internet"
BAUD, LEVEL = 38400, 10
MINUTES_LEFT = 546
"""The most whose seconds fit a DOS door's 16-bit integer."""

_SET_ERASE = ["/bin/sh", "-c", 'stty erase ^H -iutf8; exec "$@"', "emulation"]
_WRITE = 'mkdir -p -- "${1%/*}" && rm -f -- "$1" && printf %s "$2" >"$1" && shift 2 && exec "$@"'


@dataclass(frozen=True)
class DropInfo:
    """What a drop file tells a door."""

    identity: str
    name: str
    node: int
    lines: int

    def user_number(self, bits: int) -> int:
        """Accounts have no numbers, so this is a hash: the same on every node, and never 0."""
        digest = hashlib.sha256(self.identity.encode()).digest()
        return int.from_bytes(digest) % ((1 << bits) - 1) + 1


def fixed_size(app: App, callers: Size) -> Size | None:
    """A door learns its page length once, so it keeps the height of the call that starts it."""
    if app.size:
        return Size(*reversed(app.size))
    return DOOR_SIZE._replace(lines=max(callers.lines, DOOR_SIZE.lines)) if app.emulation else None


def drop_path(app: App, name: str) -> str:
    """With placeholders, and from the app's working folder. No two sessions share the default."""
    if not app.drop_file or "/" in app.drop_file:
        return app.drop_file or ""
    return f"/tmp/{app.drop_file}" if app.sandbox else f"drop/{name}/{{node}}/{app.drop_file}"


def with_drop_file(word: str, path: str) -> str:
    folder = path.rpartition("/")[0]
    return word.replace("{drop_file}", path).replace("{drop_dir}", folder) if path else word


def environment(app: App, name: str) -> dict[str, str]:
    terminal = {"TERM": "ansi", "LANG": "C"} if app.emulation else {}
    return terminal | ({"TERMHOST_DROP_FILE": drop_path(app, name)} if app.drop_file else {})


def prelude(app: App, path: str, info: DropInfo) -> list[str]:
    """The words to put before the door's own. Every value is an argument, and none is parsed."""
    words = _SET_ERASE if app.emulation else []
    if path:
        text = "".join(f"{line}\r\n" for line in _FORMATS[PurePath(path).name.lower()](info))
        words = [*words, "/bin/sh", "-c", _WRITE, "drop_file", path, text]
    return words


def _door32_sys(info: DropInfo) -> list[object]:
    stdio, handle, ansi = 0, 0, 1
    user = [info.user_number(31), info.name, info.name]
    return [stdio, handle, BAUD, BOARD, *user, LEVEL, MINUTES_LEFT, ansi, info.node]


def _door_sys(info: DropInfo) -> list[object]:
    today, now = time.strftime("%m/%d/%y"), time.strftime("%H:%M")
    phone, unlimited = "000-000-0000", 9999
    fields: dict[int, object] = {
        1: "COM1:",
        2: BAUD,
        3: 8,
        4: info.node,
        5: BAUD,
        6: "Y",
        7: "N",
        8: "N",
        9: "N",  # The sysop's screen, printer and bells.
        10: info.name,
        11: PLACE,
        12: phone,
        13: phone,
        14: "",
        15: LEVEL,
        16: 1,
        17: today,
        18: 60 * MINUTES_LEFT,
        19: MINUTES_LEFT,
        20: "GR",
        21: info.lines,
        22: "N",
        25: "12/31/99",
        26: info.user_number(15),
        27: "Z",
        31: unlimited,
        32: "01/01/70",
        33: "",
        34: "",
        35: SYSOP,
        36: info.name,
        37: "00:00",
        38: "Y",
        39: "N",
        40: "Y",
        41: 7,
        43: today,
        44: now,
        45: now,
        46: unlimited,
        50: "",
    }
    return [fields.get(line, 0) for line in range(1, 53)]


def _dorinfo1_def(info: DropInfo) -> list[object]:
    line, networked, ansi, fossil = ["COM1", f"{BAUD} BAUD,N,8,1"], 0, 1, -1
    user = [info.name, "", PLACE]
    return [BOARD, SYSOP, "", *line, networked, *user, ansi, LEVEL, MINUTES_LEFT, fossil]


_FORMATS = {"door32.sys": _door32_sys, "door.sys": _door_sys, "dorinfo1.def": _dorinfo1_def}
