"""The X/Open terminfo functions: a thin layer over the current terminal.

They return what the manual pages say, with None for a null pointer. Those that write have
written by the time they return.
"""

import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Final, Literal, TypeGuard, overload

from curterm.errors import ERR, OK
from curterm.terminfo.entry import Kind
from curterm.terminfo.padding import strip_delays
from curterm.terminfo.parameters import MAX_PARAMETERS, expand, text_parameters
from curterm.terminfo.terminal import Terminal, cur_term, current_terminal
from curterm.terminfo.tty import TtyModes, get_modes, set_modes, tty_for

NOT_A_STRING: Final = -1
"""C's `(char *) -1`: what tigetstr gives for a name that is not a string capability."""

MaybeString = bytes | Literal[-1] | None
Putc = Callable[[int], object]


def tigetflag(name: str) -> int:
    """1 if set, 0 if absent or cancelled, -1 if `name` is not a boolean capability."""
    entry = current_terminal().entry
    return int(name in entry.flags) if entry.knows(name, Kind.FLAG) else -1


def tigetnum(name: str) -> int:
    """The value, -1 if absent or cancelled, -2 if `name` is not a numeric capability."""
    terminal = current_terminal()
    return terminal.number(name) if terminal.entry.knows(name, Kind.NUMBER) else -2


def tigetstr(name: str) -> MaybeString:
    """The value, None if absent or cancelled, -1 if `name` is not a string capability."""
    entry = current_terminal().entry
    return entry.strings.get(name) if entry.knows(name, Kind.STRING) else NOT_A_STRING


@overload
def tparm(template: bytes, *parameters: int | bytes | str) -> bytes: ...
@overload
def tparm(template: MaybeString, *parameters: int | bytes | str) -> bytes | None: ...
def tparm(template: MaybeString, *parameters: int | bytes | str) -> bytes | None:
    """Instantiate `template`, with the current terminal's static variables. Text goes as UTF-8."""
    if not _is_string(template):
        return None
    if len(parameters) > MAX_PARAMETERS:
        raise TypeError(f"tparm takes at most {MAX_PARAMETERS} parameters, not {len(parameters)}")
    terminal = cur_term.get()
    values = [_parameter(template, index, value) for index, value in enumerate(parameters)]
    return expand(template, *values, statics=terminal.statics if terminal else None)


def tputs(string: MaybeString, affected: int, putc: Putc) -> int:
    """Pass `string` and its padding to `putc`, a byte at a time.

    A Terminal's own `putc` gets it in one write, padded for that terminal whichever is current.
    """
    if not _is_string(string):
        return ERR
    owner = getattr(putc, "__self__", None)
    if isinstance(owner, Terminal) and getattr(putc, "__func__", None) is Terminal.putc:
        owner.put(string, affected)
        owner.flush()
        return OK
    terminal = cur_term.get()
    for piece in terminal.padded(string, affected) if terminal else [strip_delays(string)]:
        if not isinstance(piece, bytes):
            time.sleep(piece)
        elif putc is putchar:
            _write_stdout(piece)
        else:
            for byte in piece:
                putc(byte)
    return OK


def putp(string: MaybeString) -> int:
    """tputs to standard output, whatever descriptor setupterm was given."""
    return tputs(string, 1, putchar)


def putchar(byte: int) -> None:
    """Write one byte to standard output, after whatever has been printed there."""
    _write_stdout(bytes([byte & 0xFF]))


def mcprint(data: bytes) -> int:
    """Send `data` to the terminal's printer, and count the bytes it got. OSError on failure."""
    terminal = current_terminal()
    printed = terminal.mcprint(data)
    terminal.flush()
    return printed


def def_prog_mode() -> int:
    """Save the tty's modes as the program's. setupterm has saved them as both kinds."""
    terminal = current_terminal()
    terminal.prog_mode = get_modes(tty_for(terminal.fd))
    return OK if terminal.prog_mode else ERR


def def_shell_mode() -> int:
    terminal = current_terminal()
    terminal.shell_mode = get_modes(tty_for(terminal.fd))
    return OK if terminal.shell_mode else ERR


def reset_prog_mode() -> int:
    terminal = current_terminal()
    return _restore(terminal, terminal.prog_mode)


def reset_shell_mode() -> int:
    terminal = current_terminal()
    return _restore(terminal, terminal.shell_mode)


def _is_string(value: MaybeString) -> TypeGuard[bytes]:
    if isinstance(value, bytes):
        return True
    if value is None or value == NOT_A_STRING:
        return False
    raise TypeError(f"a capability string is bytes, not {type(value).__name__}")


def _parameter(template: bytes, index: int, value: int | bytes | str) -> int | bytes:
    if isinstance(value, int):
        return value
    if not isinstance(value, bytes | str):
        raise TypeError(f"a parameter is an int, bytes or str, not {type(value).__name__}")
    if index not in text_parameters(template):
        raise TypeError(
            f"parameter {index + 1} of {template!r} must be an integer, not {type(value).__name__}"
        )
    return value.encode() if isinstance(value, str) else value


def _restore(terminal: Terminal, modes: TtyModes | None) -> int:
    terminal.flush()
    return OK if modes and set_modes(tty_for(terminal.fd), modes) else ERR


def _write_stdout(data: bytes) -> None:
    sys.stdout.flush()
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.buffer.write(data)
    else:
        sys.stdout.write(data.decode("latin-1"))
    sys.stdout.flush()
    # scr_init must hear of this if standard output is the terminal.
    if terminal := cur_term.get():
        with suppress(OSError):
            if os.path.sameopenfile(sys.stdout.fileno(), terminal.fd):
                terminal.written += len(data)
                terminal.last_output = time.time_ns()
