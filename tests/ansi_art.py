"""python -m tests.ansi_art FOLDER: how many of its .ANS files callers see as ansilove draws them.

A door shows each file to a caller on an xterm in UTF-8, and to one on SyncTERM in CP437. What their
terminals then hold is drawn in ansilove's font, and must match its picture in every pixel. It needs
Debian's ansilove and Pillow.
"""

import contextlib
import functools
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageChops

from curterm import Attr
from tests.conformance.reference import ReferenceTerminal
from tests.support.apps import script
from tests.support.hosts import Host
from tests.support.telnet import TelnetCaller

COLUMNS, WIDTH, HEIGHT = 80, 8, 16
QUIET_SECONDS = 1
FONT = " ☺☻♥♦♣♠•◘○◙♂♀♪♫☼►◄↕‼¶§▬↨↑↓→←∟↔▲▼" + bytes(range(32, 256)).decode("cp437")
FONT = FONT.replace("\x7f", "⌂")
PC_ORDER = [0, 4, 2, 6, 1, 5, 3, 7, 8, 12, 10, 14, 9, 13, 11, 15]
CALLERS = {"utf-8": "xterm-256color", "cp437": "syncterm"}
DOOR = r"""printf 'File? '; read -r name; printf '\f'; cat "$name"; read x"""


class PcTerminal(ReferenceTerminal):
    def _character(self, byte):
        return FONT[byte]

    def _write(self, data):
        self._display.write("".join(map(self._character, data)))


def ansilove(path, scratch, *options):
    command = ["ansilove", "-q", "-f", "80x25", *options, "-o", scratch / "art.png", path]
    subprocess.run(command, check=True, capture_output=True)
    return Image.open(scratch / "art.png").convert("RGB")


def load_cells(scratch):
    """Gives the picture of a character in two colours."""
    every = bytes(byte for look in range(256) for code in range(256) for byte in (code, look))
    (scratch / "font.bin").write_bytes(every)
    sheet = ansilove(scratch / "font.bin", scratch, "-i", "-c", "256")

    @functools.cache
    def cell(text, style):
        fg, bg = 7 if style.fg < 0 else style.fg, max(style.bg, 0)
        fg |= 8 * bool(style.attrs & Attr.BOLD)
        if text not in FONT or max(fg, bg) > 15:
            return Image.new("RGB", (WIDTH, HEIGHT), (1, 2, 3))
        x, y = FONT.index(text) * WIDTH, (PC_ORDER[bg] * 16 + PC_ORDER[fg]) * HEIGHT
        return sheet.crop((x, y, x + WIDTH, y + HEIGHT))

    return cell


def first_difference(window, expected, cell):
    seen = Image.new("RGB", (COLUMNS * WIDTH, window.lines * HEIGHT))
    for line, row in enumerate(window.rows):
        for column, look in enumerate(zip(*row, strict=True)):
            seen.paste(cell(*look), (column * WIDTH, line * HEIGHT))
    difference = ImageChops.difference(seen, expected.crop((0, 0, *seen.size)))
    if box := difference.getbbox():
        line = box[1] // HEIGHT
        strip = difference.crop((0, line * HEIGHT, seen.width, (line + 1) * HEIGHT))
        column, row = strip.getbbox()[0] // WIDTH, window.rows[line]
        return (
            f"line {line + 1}, column {column + 1}: {row.cells[column]!r} {row.styles[column][:3]}"
        )
    return None


def judge(port, charset, path, expected, cell):
    # Blank lines at the end are not in the picture, and must not scroll it.
    size = max(24, expected.height // HEIGHT + 4, path.read_bytes().count(b"\n") + 4), COLUMNS
    with contextlib.closing((caller := TelnetCaller(port, CALLERS[charset], size)).socket):
        if charset == "cp437":
            caller.screen = PcTerminal(CALLERS[charset], *size)
        caller.until(lambda: b"File?" in caller.received)
        caller.type(f"{path.name}\r")
        patience = 0.05
        while True:
            while caller.read(patience):
                pass
            difference = first_difference(caller.screen.window(), expected, cell)
            if not difference or patience == QUIET_SECONDS:
                return difference
            patience = QUIET_SECONDS


def main(folder):
    paths = sorted(path for path in folder.iterdir() if path.suffix.lower() == ".ans")
    right = dict.fromkeys(CALLERS, 0)
    config = {
        "apps": {"art": script(DOOR, emulation="ansi-bbs", cwd=folder)},
        "listen": [{"protocol": "telnet", "login": False, "charset": each} for each in CALLERS],
        "limits": {"lines": 1000},
    }
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        cell = load_cells(scratch)
        with contextlib.closing(Host(scratch / "host", **config)) as host:
            host.start()
            for path in paths:
                expected = ansilove(path, scratch)
                for charset, port in zip(CALLERS, host.ports, strict=True):
                    difference = judge(port, charset, path, expected, cell)
                    right[charset] += not difference
                    if difference:
                        print(f"{path.name} in {charset}: {difference}", flush=True)
    for charset, count in right.items():
        print(f"{charset}: {count} of {len(paths)}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
