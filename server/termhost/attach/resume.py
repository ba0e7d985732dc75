"""Resuming without a repaint, on a terminal that provably still shows what it was sent.

scr_init's rule is that the terminal has not been written to since the dump. Here that is checked
by counting: the dump notes how many bytes the terminal had been sent, and a later call that has
had exactly that many is looking at exactly that screen.
"""

import contextlib
from pathlib import Path

from curterm import OK, CurtermError, Window, encode_dump, read_dump, scr_dump, scr_init
from termhost.calls.terminal import CallerTerminal
from termhost.util.background import on_disk
from termhost.util.files import write_private


def dump_delivered(terminal: CallerTerminal, path: Path) -> None:
    """Call this only while the virtual screen has been painted whole."""
    if terminal.info.token and terminal.screen.physical:
        with terminal.as_current():
            scr_dump(lambda window, notes: on_disk(_write, path, window, notes), _proof(terminal))


async def inherit_screen(terminal: CallerTerminal, path: Path) -> bool:
    """Base the terminal's next update on the dump, if that is what it is showing."""
    dump = await on_disk(_take, path) if terminal.info.token else None
    return dump is not None and scr_init(dump, _proof(terminal)) == OK


def _proof(terminal: CallerTerminal) -> dict[str, str]:
    return {
        "token": terminal.info.token,
        "sent": str(terminal.sent),
        "terminal": f"{terminal.cur_term.entry.name},{terminal.charset},{terminal.info.colors}",
    }


def _write(path: Path, window: Window, notes: dict[str, str]) -> None:
    # Without it, the next call gets a repaint.
    with contextlib.suppress(OSError):
        write_private(path, encode_dump(window, notes))


def _take(path: Path) -> tuple[Window, dict[str, str]] | None:
    try:
        dump = read_dump(path)
        path.unlink()
    except (CurtermError, OSError):
        return None
    return dump
