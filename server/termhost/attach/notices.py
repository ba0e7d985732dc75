"""A line or two of news over the foot of a screen."""

from dataclasses import replace
from textwrap import wrap

from curterm import Size, Window
from termhost.calls.prompts import HIGHLIGHT


def with_notice(window: Window, size: Size, text: str) -> Window:
    """`window` at `size`, with `text` over as many of its last lines as that takes."""
    lines, columns = size
    shown = window.fitted(lines, columns)
    # Many terminals cannot write their very last cell.
    wrapped = wrap(text, max(1, columns - 1))[:lines]
    for number, line in enumerate(wrapped, lines - len(wrapped)):
        shown.addstr(number, 0, " " * columns)
        shown.addstr(number, 0, line, HIGHLIGHT)
    return replace(shown, cursor=window.cursor)
