"""The TERMINAL and the screen that suit what is known of a call."""

from collections.abc import Callable
from typing import Any

from curterm import Entry, Screen, SetupError, Terminal, set_curterm
from termhost.calls.call import TerminalInfo
from termhost.calls.families import features_of, with_features
from termhost.calls.terminal_types import UNKNOWN_TERM, choose_charset, entry_or_dumb
from termhost.calls.uppercase import UppercaseScreen


def new_terminal(
    make: Callable[..., Terminal],
    info: TerminalInfo,
    fd: int,
    output: Callable[[list[bytes | float]], None],
) -> Terminal:
    """`make` is setupterm or restartterm."""
    line: dict[str, Any] = {"size": info.size, "baud": info.baud or info.speed, "output": output}
    entry = entry_for(info)
    try:
        terminal = make(info.term or UNKNOWN_TERM, fd, **line)
    except SetupError:
        # setupterm refuses a hardcopy terminal, and a type that only the node which took the
        # call knows. Both get the line-by-line view.
        set_curterm(terminal := Terminal(entry, fd, **line))
    terminal.entry = entry
    return terminal


def new_screen(terminal: Terminal, info: TerminalInfo) -> Screen:
    return (UppercaseScreen if info.uppercase else Screen)(
        terminal,
        charset=choose_charset(info, terminal.entry),
        colors=info.colors,
        # Some telnet clients show LF as CR LF, and nothing tells them from the others.
        feed_may_return=info.protocol == "telnet",
    )


def entry_for(info: TerminalInfo) -> Entry:
    name = info.term or UNKNOWN_TERM
    return with_features(entry_or_dumb(name), features_of(name, info.family, info.features))
