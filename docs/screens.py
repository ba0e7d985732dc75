"""Draws screens.svg: one session of dialog, as an xterm and as a legacy terminal show it.

The left half is from `termhost dump`. The right is what the tests' reference terminal made of the
bytes that `ssh` delivered to it. From the project's root:

    python -m docs.screens
"""

import contextlib
import tempfile
from pathlib import Path

from curterm.screen.window import Window
from termhost.recordings.svg import picture_size, render_svg
from tests.support.hosts import Host

SIZE = 17, 52
LEGACY = "vt100"
CAPTIONS = "Begun on an xterm…", "…and resumed on a DEC VT100"
GAP, CAPTION_HEIGHT = 16, 28
DIALOG = [
    *("dialog", "--no-shadow", "--title", "Café orders", "--checklist", "Table 4 would like:"),
    *("12", "44", "5", "Espresso", "double", "on", "Crème brûlée", "for two", "off"),
    *("Croissant", "warm", "on", "Soup", "of the day", "off", "Water", "still", "off"),
]


def pictures(host):
    xterm = host.ssh(size=SIZE).expect("Espresso", "Cancel")
    xterm.press("kcud1")
    xterm.type(" ")
    xterm.expect("[*] Crème")
    yield host.run("dump", host.sessions()[0]["id"], "--format", "svg").stdout
    legacy = host.ssh(term=LEGACY, size=SIZE).expect("[*] Creme", "Cancel")
    while legacy.read(0.5):
        pass
    yield render_svg(legacy.screen.window())


def side_by_side(halves):
    width, height = picture_size(Window.blank(*SIZE))
    wide, high = 2 * width + GAP, height + CAPTION_HEIGHT
    frame = f'width="{wide}" height="{high}" viewBox="0 0 {wide} {high}"'
    yield f'<svg xmlns="http://www.w3.org/2000/svg" {frame}>'
    for index, (caption, half) in enumerate(zip(CAPTIONS, halves, strict=True)):
        yield f'<g transform="translate({index * (width + GAP)})">'
        yield half.rstrip()
        yield (
            f'<text x="{width // 2}" y="{height + 20}" text-anchor="middle" fill="#808890" '
            f'font-family="sans-serif" font-size="15">{caption}</text></g>'
        )
    yield "</svg>\n"


def main():
    with tempfile.TemporaryDirectory() as folder:
        host = Host(Path(folder, "host"), apps={"orders": {"command": DIALOG}})
        with contextlib.closing(host.add_user("ada").start()):
            svg = "\n".join(side_by_side(pictures(host)))
    Path(__file__).with_suffix(".svg").write_text(svg, "utf-8")


if __name__ == "__main__":
    main()
