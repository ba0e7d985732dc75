"""A chat room for any terminal. Run `python chat.py`, or `termhost serve --config chat.toml`.

Each member's session keeps the lines that it has been shown and the one being typed, so nobody
loses anything by a hang-up or a restart. All of them share one process, and so this module's set.
"""

import asyncio
import contextlib
import logging
import sys
from pathlib import Path

import curterm
import termhost
from curterm import Key, Text

KEPT_LINES = 100
LONGEST_LINE = 300
RUB_OUT, LEAVE = "\b\x7f", "\x03\x04"

members: set[termhost.AppSession] = set()


async def room(session: termhost.AppSession) -> None:
    members.add(session)
    try:
        if not session.state:  # Or else the server has restarted, and nobody has come.
            session.state.update(heard=[], typing="")
            await say(f"* {session.user} has joined")
        async for event in session:
            for key in typed(event):
                if key in LEAVE:
                    await say(f"* {session.user} has left")
                    return
                await press(session, key)
            draw(session)
    finally:
        members.remove(session)


def typed(event: termhost.AppEvent) -> str:
    match event:
        case Text(text):
            return text
        case Key("backspace" | "left" | "delete"):
            return "\b"
        case Key("kp_enter"):
            return "\r"
    return ""


async def press(session: termhost.AppSession, key: str) -> None:
    line = session.state["typing"]
    if key == "\r" and line:
        session.state["typing"] = ""
        await say(f"<{session.user}> {line}")
    elif key in RUB_OUT:
        session.state["typing"] = line[:-1]
    elif key.isprintable() and len(line) < LONGEST_LINE:
        session.state["typing"] = line + key


async def say(line: str) -> None:
    for member in members:
        heard = member.state["heard"]
        heard.append(line)
        del heard[:-KEPT_LINES]
    for member in list(members):
        draw(member)
        await asyncio.sleep(0)  # In a large room, other people's keys get their turn.


def draw(session: termhost.AppSession) -> None:
    window = session.window
    height, width = max(0, window.lines - 3), max(1, window.columns - 4)
    lines: list[str] = []
    for heard in reversed(session.state["heard"]):
        if len(lines) >= height:
            break
        lines[:0] = curterm.wrap(heard, width)
    window.erase()
    window.box(lines=window.lines - 1, title="Chat. Ctrl-D leaves")
    window.addtext(1, 2, "\n".join(lines[max(0, len(lines) - height) :]), lines=height)
    window.addstr(
        window.lines - 1, 0, curterm.wrap(f"> {session.state['typing']}_", width)[-1][:-1]
    )
    session.refresh()


async def main(config: str | Path) -> None:
    async with termhost.serve(config, apps={"chat": room}) as host:
        print("Listening on", *host.addresses, flush=True)
        await host.serve_forever()


if __name__ == "__main__":
    logging.basicConfig()
    logging.getLogger("termhost").setLevel(logging.INFO)
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(main(sys.argv[1] if sys.argv[1:] else Path(__file__).with_suffix(".toml")))
