"""Plain text for a terminal outside full-screen mode, or for its printer."""

import re

from curterm.screen.cells import WIDE_TAIL
from curterm.screen.paint.charsets import Charset
from curterm.screen.paint.concealment import legible_cells
from curterm.screen.paint.controls import Controls
from curterm.screen.window import Window, split_cells

_PRINTER_CONTROLS = re.compile("([\t\n\f\r\b])")
_TERMINAL_CONTROLS = re.compile("([\n\r\b])")


def transcript(window: Window) -> str:
    """The window's legible text, down to its last line that has any."""
    text = "\n".join("".join(legible_cells(row)).rstrip() for row in window.rows).rstrip("\n")
    return text and text + "\n"


def newline(controls: Controls) -> bytes:
    """To the start of the next line, from any line. `nel` comes last: some only scroll."""
    down = [controls.get(name) or b"" for name in ("ind", "cud1")]
    feed = next((string for string in down if string.startswith(b"\n")), None)
    if feed is None and "nel" in controls:
        return controls.optional("nel")
    return (controls.get("cr") or b"\r") + (feed or down[1] or down[0] or b"\n")


def encode_text(charset: Charset, text: str) -> bytes:
    """Text with no control in it, in as many columns as it had."""
    if text.isascii() and text.isprintable() and charset.keeps_ascii:
        return text.encode()
    cells = split_cells(text)
    return "".join(
        charset.glyphs[cell, 2 if following == WIDE_TAIL else 1].text
        for cell, following in zip(cells, [*cells[1:], None], strict=False)
        if cell
    ).encode(charset.codec)


def for_printer(charset: Charset, text: str) -> bytes:
    parts = _PRINTER_CONTROLS.split(text)
    return b"".join(
        part.encode() if odd % 2 else encode_text(charset, part) for odd, part in enumerate(parts)
    )


def for_terminal(controls: Controls, charset: Charset, text: str) -> bytes:
    motions = {
        "\n": newline(controls),
        "\r": controls.get("cr") or b"\r",
        "\b": controls.get("cub1") or b"\b",
    }
    parts = _TERMINAL_CONTROLS.split(text.expandtabs())
    return b"".join(motions.get(part) or encode_text(charset, part) for part in parts)
