"""The output that makes a fresh emulator show a given window."""

from collections.abc import Iterator
from itertools import groupby

from curterm import DEFAULT_COLOR, Attr, Style, Window, rgb_of
from termhost.emulator.modes import Mode

_SGR = {
    Attr.BOLD: 1,
    Attr.DIM: 2,
    Attr.ITALIC: 3,
    Attr.BLINK: 5,
    Attr.REVERSE: 7,
    Attr.STANDOUT: 7,
    Attr.INVIS: 8,
    Attr.STRIKE: 9,
}


def redraw(window: Window, modes: list[int]) -> Iterator[bytes]:
    """A row at a time, with the given modes on: all that a screen dump can tell."""
    parts = [f"\x1b[?{mode:d}h" for mode in Mode if mode in modes and mode != Mode.SYNCHRONIZED]
    parts.append(f"\x1b]2;{_cleaned(window.title)}\a")
    link, runs_on = "", False
    for line, row in enumerate(window.rows, 1):
        if not runs_on:
            parts.append(f"\x1b[{line}H")
        runs_on = row.wrapped
        for style, run in groupby(zip(row.styles, row.cells, strict=True), lambda cell: cell[0]):
            parts.append(f"\x1b[{';'.join(map(str, _parameters(style)))}m")
            if style.decoration.link != link:
                link = style.decoration.link
                parts.append(f"\x1b]8;;{_cleaned(link)}\a")
            parts += (text for _, text in run)
        yield "".join(parts).encode(errors="replace")
        parts.clear()
    line, column = window.cursor
    parts.append(f"\x1b]8;;\a\x1b[m\x1b[{line + 1};{column + 1}H\x1b[{window.modes.cursor_shape} q")
    if not window.modes.cursor_visible:
        parts.append("\x1b[?25l")
    yield "".join(parts).encode()


def _cleaned(text: str) -> str:
    return "".join(filter(str.isprintable, text))


def _parameters(style: Style) -> Iterator[int | str]:
    yield 0
    yield from (code for attr, code in _SGR.items() if style.attrs & attr)
    underline, underline_color, _ = style.decoration
    if style.attrs & Attr.UNDERLINE:
        yield f"4:{underline:d}"
    for code, color in ((38, style.fg), (48, style.bg), (58, underline_color)):
        if color > 255:
            yield from (code, 2, *rgb_of(color))
        elif color != DEFAULT_COLOR:
            yield from (code, 5, color)
