"""C's global variables, as properties of the `curterm` module that follow the current terminal."""

from types import ModuleType

from curterm.errors import CurtermError
from curterm.terminfo import names
from curterm.terminfo.terminal import Terminal, cur_term, current_terminal
from curterm.terminfo.tty import SPEEDS

_FLAGS = dict(zip(names.boolfnames, names.boolnames, strict=True))
_NUMBERS = dict(zip(names.numfnames, names.numnames, strict=True))
_STRINGS = dict(zip(names.strfnames, names.strnames, strict=True))


class _NoTerminal(CurtermError, AttributeError):
    """An AttributeError too, so that `hasattr` and tools that inspect modules work."""


class ModuleWithVariables(ModuleType):
    def __getattr__(self, name: str) -> int | bytes | None:
        """The capabilities by their long names, such as `enter_ca_mode` and `columns`."""
        if not (name in _FLAGS or name in _NUMBERS or name in _STRINGS):
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        if (terminal := cur_term.get()) is None:
            raise _NoTerminal(f"{name} needs a terminal: call setupterm first")
        if name in _FLAGS:
            return _FLAGS[name] in terminal.entry.flags
        if name in _NUMBERS:
            return terminal.number(_NUMBERS[name])
        return terminal.entry.strings.get(_STRINGS[name])

    @property
    def cur_term(self) -> Terminal | None:
        return cur_term.get()

    @cur_term.setter
    def cur_term(self, terminal: Terminal | None) -> None:
        cur_term.set(terminal)

    @property
    def ttytype(self) -> str:
        return self.cur_term.name if self.cur_term else ""

    @property
    def PC(self) -> bytes:
        return self.cur_term.pad_byte if self.cur_term else b"\0"

    @PC.setter
    def PC(self, byte: bytes) -> None:
        if not isinstance(byte, bytes) or len(byte) != 1:
            raise ValueError(f"PC is one byte, not {byte!r}")
        current_terminal().pad_byte = byte

    @property
    def UP(self) -> bytes | None:
        return self.cur_term.cursor_up if self.cur_term else None

    @UP.setter
    def UP(self, string: bytes | None) -> None:
        current_terminal().cursor_up = string

    @property
    def BC(self) -> bytes | None:
        return self.cur_term.backspace if self.cur_term else None

    @BC.setter
    def BC(self, string: bytes | None) -> None:
        current_terminal().backspace = string

    @property
    def ospeed(self) -> int:
        """The termios code of the fastest standard speed that the line reaches."""
        baud = self.cur_term.baud if self.cur_term else 0
        return max((speed, code) for code, speed in SPEEDS.items() if speed <= baud)[1]

    @ospeed.setter
    def ospeed(self, code: int) -> None:
        if code not in SPEEDS:
            raise ValueError(f"ospeed is a termios code such as termios.B9600, not {code!r}")
        current_terminal().baud = SPEEDS[code]
