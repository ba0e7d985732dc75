"""Questions to a caller: typed lines as on a teletype, and single keys over a full screen."""

from collections.abc import Callable, Container

from curterm.screen.cells import Attr, Style
from curterm.screen.window import Window, split_cells
from termhost.calls.keystrokes import END_OF_INPUT, ENTER, INTERRUPT, edited, take_keystroke
from termhost.calls.line import Line
from termhost.calls.projector import Projector

HIGHLIGHT = Style(Attr.REVERSE.value)
MAX_ANSWER_LENGTH = 256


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
        key = take_keystroke(line.events)
        if key is None:
            await line.wait()
        elif key == ENTER:
            line.print("\n")
            return text
        elif key in (INTERRUPT, END_OF_INPUT):
            line.print("\n")
            raise Declined
        else:
            before, text = text, edited(text, key, limit)
            if not secret and text != before:
                rubbed_out = len(split_cells(before[len(text) :]))
                line.print("\b \b" * rubbed_out + text[len(before) :])
                await _until_sent(line)
    line.print("\n")
    return ""


async def _until_sent(line: Line) -> None:
    while not line.outlet.idle:
        await line.wait()


async def read_key(line: Line, compose: Callable[[], Window], keys: Container[str]) -> str:
    """Show what `compose` returns until one of `keys` is pressed. Letters count as lower case."""
    with Projector(line, compose) as projector:
        while True:
            key = take_keystroke(line.events)
            if key is None:
                await line.wait()
                projector.request()
            elif key.lower() in keys:
                return key.lower()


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
