"""Questions to a caller: typed lines as on a teletype, and single keys over a full screen."""

import asyncio
from collections.abc import Callable, Container
from itertools import takewhile
from operator import eq

from curterm.screen.cells import Attr, Style
from curterm.screen.window import Window, split_cells
from termhost.calls.call import HungUp
from termhost.calls.keystrokes import END_OF_INPUT, ENTER, INTERRUPT, edited, take_keystroke
from termhost.calls.scheduler import Projector
from termhost.calls.terminal import Line

HIGHLIGHT = Style(Attr.REVERSE.value)
MAX_ANSWER_LENGTH = 256
KEYS_PER_TURN = 32
REST_SECONDS = 0.02


class Declined(Exception):
    """The caller pressed Ctrl-C or Ctrl-D instead of answering."""


async def ask(
    line: Line,
    prompt: str,
    *,
    secret: bool = False,
    limit: int = MAX_ANSWER_LENGTH,
    unless: Callable[[], bool] = lambda: False,
) -> str:
    """A line of text; an empty one as soon as `unless` finds that the question is moot."""
    # A caller that types without reading gets no further, so echoes cannot pile up.
    await _until_sent(line)
    line.print(prompt)
    text = ""
    while not unless():
        before, keys = text, _take_turn(line, (ENTER, INTERRUPT, END_OF_INPUT))
        for key in keys:
            text = edited(text, key, limit)
        if not secret and text != before:
            kept = sum(takewhile(bool, map(eq, before, text)))
            line.print("\b \b" * len(split_cells(before[kept:])) + text[kept:])
        if keys and keys[-1] in (ENTER, INTERRUPT, END_OF_INPUT):
            line.print("\n")
            await _rest(line)
            if keys[-1] != ENTER:
                raise Declined
            return text
        if not line.outlet.idle:
            await _until_sent(line)
        else:
            await (_rest(line) if line.events else line.wait())
    line.print("\n")
    return ""


def _take_turn(line: Line, last: Container[str]) -> list[str]:
    """Some of the keystrokes that wait, and none after one of `last`."""
    keys: list[str] = []
    while len(keys) < KEYS_PER_TURN and (key := take_keystroke(line.events)) is not None:
        keys.append(key)
        if key.lower() in last:
            break
    return keys


async def _rest(line: Line) -> None:
    """Keep a caller who never stops typing from taking other callers' time."""
    if line.events:
        await asyncio.sleep(REST_SECONDS)
        if line.hung_up:
            raise HungUp


async def _until_sent(line: Line) -> None:
    while not line.outlet.idle:
        await line.wait()


async def read_key(line: Line, compose: Callable[[], Window], keys: Container[str]) -> str:
    """Show what `compose` returns until one of `keys` is pressed. Letters count as lower case."""
    with Projector(line, compose) as projector:
        while True:
            typed = _take_turn(line, keys)
            await _rest(line)
            if typed and typed[-1].lower() in keys:
                return typed[-1].lower()
            if not line.events:
                await line.wait()
                projector.request()


def with_status(window: Window, size: tuple[int, int], text: str) -> Window:
    """`window` at `size`, with `text` over its last line and the cursor after it."""
    lines, columns = size
    shown = window.fitted(lines, columns)
    # Many terminals cannot write their very last cell.
    shown.addstr(lines - 1, 0, " " * columns)
    shown.addstr(lines - 1, 0, text[: columns - 1], HIGHLIGHT)
    return shown


async def offer_fresh_start(line: Line, last_screen: Window, news: str) -> bool:
    """Show the last screen of a program that is gone, and ask whether to start it again."""
    still = Window(last_screen.rows)
    question = f"{news} Enter starts it again, q leaves."
    line.events.clear()
    key = await read_key(
        line, lambda: with_status(still, line.size, question), (ENTER, "q", INTERRUPT)
    )
    return key == ENTER
