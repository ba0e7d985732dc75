"""Resuming without a repaint, on a terminal that provably still shows what it was sent.

Beside the dump of the physical screen goes the number of bytes that made it. A later call that
has had exactly that many, and no byte since, is looking at exactly that screen: so scr_init's
rule, that the terminal has not been written to, is checked by counting.
"""

import contextlib
from pathlib import Path

from curterm.errors import CurtermError
from curterm.screen.dump.file import encode_dump, read_dump
from curterm.screen.window import Window
from termhost.calls.terminal import Line
from termhost.util.background import on_disk
from termhost.util.files import write_private


def remember(line: Line, path: Path) -> None:
    if line.facts.token and (physical := line.screen.physical):
        on_disk(_write, path, physical.copy(), _proof(line))


async def recall(line: Line, path: Path) -> bool:
    """Base the line's next update on the remembered screen, if it is the one being shown."""
    if not line.facts.token:
        return False
    taken = await on_disk(_take, path)
    return taken is not None and taken[1] == _proof(line) and line.screen.assume(taken[0])


def _proof(line: Line) -> dict[str, str]:
    return {
        "token": line.facts.token,
        "sent": str(line.sent),
        "terminal": f"{line.terminal.entry.name},{line.charset},{line.facts.colors}",
    }


def _write(path: Path, window: Window, proof: dict[str, str]) -> None:
    # Without it, the next call gets a repaint.
    with contextlib.suppress(OSError):
        write_private(path, encode_dump(window, proof))


def _take(path: Path) -> tuple[Window, dict[str, str]] | None:
    try:
        taken = read_dump(path)
        path.unlink()
    except (CurtermError, OSError):
        return None
    return taken
