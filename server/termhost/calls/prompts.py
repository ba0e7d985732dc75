"""Questions to a caller: typed lines as on a teletype, and single keys over a full screen."""

import asyncio
from collections.abc import Callable, Container
from itertools import takewhile
from operator import eq

from curterm import Attr, Size, Style, Window, split_cells
from termhost.calls.call import HungUp
from termhost.calls.keystrokes import END_OF_INPUT, ENTER, INTERRUPT, edited, take_keystroke
from termhost.calls.scheduler import FrameScheduler
from termhost.calls.terminal import CallerTerminal

HIGHLIGHT = Style(Attr.REVERSE.value)
MAX_ANSWER_LENGTH = 256
KEYS_PER_TURN = 32
REST_SECONDS = 0.02


class Declined(Exception):
    """The caller pressed Ctrl-C or Ctrl-D instead of answering."""


async def ask(
    terminal: CallerTerminal,
    prompt: str,
    *,
    secret: bool = False,
    limit: int = MAX_ANSWER_LENGTH,
    unless: Callable[[], bool] = lambda: False,
) -> str:
    """A line of text; an empty one as soon as `unless` finds that the question is moot."""
    # A caller that types without reading gets no further, so echoes cannot pile up.
    await _until_sent(terminal)
    terminal.print(prompt)
    text = ""
    while not unless():
        before, keys = text, _take_turn(terminal, (ENTER, INTERRUPT, END_OF_INPUT))
        for key in keys:
            text = edited(text, key, limit)
        if not secret and text != before:
            kept = sum(takewhile(bool, map(eq, before, text)))
            terminal.print("\b \b" * len(split_cells(before[kept:])) + text[kept:])
        if keys and keys[-1] in (ENTER, INTERRUPT, END_OF_INPUT):
            terminal.print("\n")
            await _rest(terminal)
            if keys[-1] != ENTER:
                raise Declined
            return text
        if not terminal.output.idle:
            await _until_sent(terminal)
        else:
            await (_rest(terminal) if terminal.events else terminal.wait())
    terminal.print("\n")
    return ""


def _take_turn(terminal: CallerTerminal, last: Container[str]) -> list[str]:
    """Some of the keystrokes that wait, and none after one of `last`."""
    keys: list[str] = []
    while len(keys) < KEYS_PER_TURN and (key := take_keystroke(terminal.events)) is not None:
        keys.append(key)
        if key.lower() in last:
            break
    return keys


async def _rest(terminal: CallerTerminal) -> None:
    """Keep a caller who never stops typing from taking other callers' time."""
    if terminal.events:
        await asyncio.sleep(REST_SECONDS)
        if terminal.hung_up:
            raise HungUp


async def _until_sent(terminal: CallerTerminal) -> None:
    while not terminal.output.idle:
        await terminal.wait()


async def read_key(
    terminal: CallerTerminal, compose: Callable[[], Window], keys: Container[str]
) -> str:
    """Show what `compose` returns until one of `keys` is pressed. Letters count as lower case."""
    with FrameScheduler(terminal, compose) as scheduler:
        while True:
            typed = _take_turn(terminal, keys)
            await _rest(terminal)
            if typed and typed[-1].lower() in keys:
                return typed[-1].lower()
            if not terminal.events:
                await terminal.wait()
                scheduler.request()


def with_status(window: Window, size: Size, text: str) -> Window:
    """`window` at `size`, with `text` over its last line and the cursor after it."""
    lines, columns = size
    shown = window.fitted(lines, columns)
    # Many terminals cannot write their very last cell.
    shown.addstr(lines - 1, 0, " " * columns)
    shown.addstr(lines - 1, 0, text[: columns - 1], HIGHLIGHT)
    return shown


async def offer_fresh_start(terminal: CallerTerminal, news: str) -> bool:
    """Ask, over the virtual screen, whether to start again the program that left it."""
    still = Window(terminal.screen.virtual.rows)
    question = f"{news} Enter starts it again, q leaves."
    terminal.events.clear()
    key = await read_key(
        terminal, lambda: with_status(still, terminal.size, question), (ENTER, "q", INTERRUPT)
    )
    return key == ENTER
