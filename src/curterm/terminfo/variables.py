"""C's global variables, as properties of the `curterm` module that follow the current terminal."""

from types import ModuleType

from curterm.terminfo.terminal import Terminal, cur_term, current_terminal
from curterm.terminfo.tty import SPEEDS


class ModuleWithVariables(ModuleType):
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
