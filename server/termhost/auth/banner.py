"""The banner: text from the configuration, or the picture in `banner_file`."""

import asyncio
from functools import lru_cache

from curterm import PLAIN, Style, Window
from termhost import log
from termhost.calls.terminal import CallerTerminal
from termhost.config import Config
from termhost.config.file import read_banner
from termhost.emulator import draw_art, drawn_width
from termhost.errors import TermhostError

_drawn = lru_cache(maxsize=1)(draw_art)


async def load_banner(config: Config) -> str | Window:
    """The file is read each time, so that it can be changed without a reload."""
    if config.banner_file:
        try:
            return _drawn(await asyncio.to_thread(read_banner, config.banner_file))
        except TermhostError as error:
            log.warning("banner-not-read", cause=error)
    return config.banner


def print_banner(terminal: CallerTerminal, banner: str | Window) -> None:
    if isinstance(banner, str):
        terminal.print(banner and banner.rstrip() + "\n\n")
        return
    terminal.print("")
    screen, flags, columns = terminal.screen, terminal.cur_term.entry.flags, terminal.size.columns
    wraps_at_once = "am" in flags and "xenl" not in flags
    for whole in banner.rows:
        width, start = min(drawn_width(whole), columns), 0
        cells, ends, styles = whole.fitted(width).runs
        for end, style in zip(ends, styles, strict=True):
            _change_pen(terminal, style)
            screen.print("".join(cells[start:end]))
            start = end
        _change_pen(terminal, PLAIN)
        if width < columns or not wraps_at_once:
            screen.print("\n")
    terminal.print("\n")


def _change_pen(terminal: CallerTerminal, style: Style) -> None:
    for piece in terminal.screen.change_pen(style):
        if isinstance(piece, bytes):
            terminal.cur_term.write(piece)
        else:
            terminal.cur_term.delay(piece)
