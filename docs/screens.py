"""Draws screens.svg, of the demo, and lobby.svg: each on a colour xterm and on a legacy terminal.

Every half is what one of the tests' emulators made of the bytes that a real `ssh` or `telnet`
delivered to it. From the project's root:

    python -m docs.screens
"""

import contextlib
import sys
import tempfile
from pathlib import Path

from curterm import Window
from termhost.recordings.svg import picture_size, render_svg
from tests.support.hosts import PASSWORD, SHELL, Host

SIZE = 22, 52
GAP, CAPTION_HEIGHT = 16, 28
DEMO = {"demo": {"command": [sys.executable, "-m", "termhost.demo"]}}
GAMES = {
    "nethack": {**SHELL, "title": "NetHack", "watch": True},
    "angband": {**SHELL, "title": "Angband", "watch": True},
    "rogue": {**SHELL, "title": "Rogue", "watch": True},
    "scores": {**SHELL, "title": "High scores"},
}
BANNER = "Hang up when you like: your game waits for you."


def settled(caller):
    while caller.read(0.3):
        pass
    return render_svg(caller.screen.window())


def demo(host):
    xterm = host.ssh(size=SIZE).expect("termhost demo")
    xterm.type("Typed on an xterm.")
    yield "Begun by ssh on an xterm…", settled(xterm.expect("on an xterm."))
    host.restart()
    vt52 = host.telnet(term="vt52", size=SIZE).log_in("ada", PASSWORD).expect("on an xterm.")
    vt52.type("\rAnd on a VT52, after kill -9.")
    yield "…resumed by telnet on a VT52, after kill -9", settled(vt52.expect("after kill"))


def lobby(host):
    for user, app in ("ada", "angband"), ("bob", "nethack"), ("cleo", "nethack"), ("dora", "rogue"):
        host.ssh(user, app).expect("ready>")
    host.callers[0].hang_up()
    for caption, term in ("On an xterm", "xterm-256color"), ("On a VT52", "vt52"):
        caller = host.ssh(term=term, size=SIZE).expect("3 playing")
        yield caption, settled(caller)


def side_by_side(halves):
    width, height = picture_size(Window.blank(*SIZE))
    wide, high = 2 * width + GAP, height + CAPTION_HEIGHT
    frame = f'width="{wide}" height="{high}" viewBox="0 0 {wide} {high}"'
    yield f'<svg xmlns="http://www.w3.org/2000/svg" {frame}>'
    for index, (caption, half) in enumerate(halves):
        yield f'<g transform="translate({index * (width + GAP)})">'
        yield half.rstrip()
        yield (
            f'<text x="{width // 2}" y="{height + 20}" text-anchor="middle" fill="#808890" '
            f'font-family="sans-serif" font-size="15">{caption}</text></g>'
        )
    yield "</svg>\n"


def draw(name, pictures, **config):
    with tempfile.TemporaryDirectory() as folder:
        host = Host(Path(folder, "host"), **config)
        with contextlib.closing(host.add_user("ada", "bob", "cleo", "dora").start()):
            svg = "\n".join(side_by_side(pictures(host)))
    Path(__file__).with_name(name).write_text(svg, "utf-8")


if __name__ == "__main__":
    draw("screens.svg", demo, apps=DEMO)
    draw("lobby.svg", lobby, apps=GAMES, banner=BANNER)
