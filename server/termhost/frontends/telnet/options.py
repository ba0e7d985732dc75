"""Telnet's options, on telnetlib3's state machine, cut down to the ones a terminal needs."""

import asyncio
import struct
from collections import deque
from collections.abc import Callable

from telnetlib3.stream_writer import TelnetWriter
from telnetlib3.telopt import (
    AYT,
    BINARY,
    BRK,
    CHARSET,
    CMD_EOR,
    DO,
    DONT,
    EC,
    ECHO,
    EL,
    EOR,
    GA,
    IAC,
    IP,
    NAWS,
    NEW_ENVIRON,
    SB,
    SGA,
    TSPEED,
    TTYPE,
    WILL,
    WONT,
)

from termhost.calls.terminal_types import ENVIRONMENT, info_from_environment
from termhost.config import charset_named
from termhost.frontends.telnet.ttype import TypeCycle

_OFFERS = (ECHO, SGA, BINARY, CHARSET)
_OURS = (*_OFFERS, EOR)
_QUESTIONS = (TTYPE, NAWS, TSPEED, NEW_ENVIRON)
_THEIRS = (SGA, BINARY, CHARSET, *_QUESTIONS)
_CHARSETS = ["UTF-8", "CP437", "ISO-8859-1", "US-ASCII"]
_MID_COMMAND = (DO, DONT, WILL, WONT, SB)
_INTERRUPT = b"\x03"
_COMMAND_KEYS = {IP: _INTERRUPT, BRK: _INTERRUPT, EC: b"\x7f", EL: b"\x15"}


class SubnegotiationTooLong(Exception):
    pass


class TelnetOptions(TelnetWriter):
    """Refuses every other option, compression included, and tells `learn` what it finds out.

    As RFC 1143 has it, a request to change an option gets one answer, and an answer gets none.
    """

    def __init__(
        self,
        transport: asyncio.Transport,
        learn: Callable[..., None],
        subnegotiation_limit: int,
        on_are_you_there: Callable[[], None] = lambda: None,
    ) -> None:
        super().__init__(transport, None, server=True)
        self.slc_simulated = False
        self.awaited = {*_QUESTIONS, CHARSET}
        """The options whose answer has yet to come."""
        self._learn = learn
        self._limit = subnegotiation_limit
        self._subnegotiated = 0
        self._asked: set[bytes] = set()
        self._types = TypeCycle()
        self._typed = bytearray()
        self._wants_go_ahead = False
        self.set_ext_callback(TTYPE, self._on_type)
        self.set_ext_callback(NAWS, lambda lines, columns: learn(size=(lines, columns)))
        self.set_ext_callback(TSPEED, lambda transmit, receive: learn(speed=receive))
        self.set_ext_callback(NEW_ENVIRON, lambda values: learn(**info_from_environment(values)))
        self.set_ext_callback(CHARSET, self._on_charset)
        # Never USER, nor "everything": Windows' telnet crashes on them.
        self.set_ext_offer_callback(NEW_ENVIRON, lambda: ENVIRONMENT)
        self.set_ext_offer_callback(CHARSET, lambda: _CHARSETS)
        self.set_ext_send_callback(CHARSET, self._choose_charset)
        for command in _COMMAND_KEYS:
            self.set_iac_callback(command, lambda sent: self._typed.extend(_COMMAND_KEYS[sent]))
        self.set_iac_callback(AYT, lambda _: on_are_you_there())

    @property
    def type_is_promised(self) -> bool:
        return TTYPE in self.awaited and bool(self.remote_option.enabled(TTYPE))

    @property
    def prompt_mark(self) -> bytes:
        """What tells this client that an unfinished line is a prompt. Most need nothing."""
        if self.local_option.enabled(EOR):
            return IAC + CMD_EOR
        return IAC + GA if self._wants_go_ahead else b""

    def open(self) -> None:
        for option in _OFFERS:
            self.iac(WILL, option)
        for option in (SGA, BINARY, *_QUESTIONS):
            self.iac(DO, option)

    def typing_in(self, data: bytes, *, only_commands: bool = False) -> bytes:
        """Act on the commands in `data`, and return the keys that it stands for."""
        has_command = IAC in data.replace(IAC + IAC, b"")
        if not (has_command or self.iac_received or self.cmd_received in _MID_COMMAND):
            return b"" if only_commands else data.replace(IAC + IAC, IAC)
        for value in data:
            try:
                if self.feed_byte(bytes((value,))) and not only_commands:
                    self._typed.append(value)
            except (ValueError, LookupError, NotImplementedError, struct.error):
                pass  # A malformed command is no reason to drop a call.
            self._subnegotiated = self._subnegotiated + 1 if self.cmd_received == SB else 0
            if self._subnegotiated > self._limit:
                raise SubnegotiationTooLong
        typed = bytes(self._typed)
        self._typed.clear()
        return typed

    def handle_will(self, option: bytes) -> None:
        if option not in _THEIRS:
            self.send_iac(IAC + DONT + option)  # `iac` would refuse only the first time.
            return
        if not (self.remote_option.enabled(option) or self.pending_option.enabled(DO + option)):
            self.iac(DO, option)
        self.remote_option[option] = True
        self._ask_once(option)

    def handle_do(self, option: bytes) -> bool:
        if option not in _OURS:
            self.iac(WONT, option)
            return False
        self.iac(WILL, option)
        self.local_option[option] = True
        self._wants_go_ahead &= option != SGA
        self._ask_once(option)
        return True

    def handle_wont(self, option: bytes) -> None:
        if self.remote_option.enabled(option):
            self.iac(DONT, option)
        self.remote_option[option] = False
        self.awaited.discard(option)

    def handle_dont(self, option: bytes) -> None:
        if self.local_option.enabled(option):
            self.iac(WONT, option)
        # Only a refusal counts: a modem that answers nothing would show the marks as text.
        if option == SGA and not self._wants_go_ahead:
            self._wants_go_ahead = True
            self.iac(WILL, EOR)
        self.awaited.discard(option)

    def handle_subnegotiation(self, data: deque[bytes]) -> None:
        option = data[0]
        if option in _THEIRS:
            self.awaited.discard(option)
            super().handle_subnegotiation(data)

    def _ask_once(self, option: bytes) -> None:
        requests = {
            TTYPE: self.request_ttype,
            TSPEED: self.request_tspeed,
            NEW_ENVIRON: self.request_environ,
            CHARSET: self.request_charset,
        }
        if option in requests and option not in self._asked:
            self._asked.add(option)
            requests[option]()

    def _on_type(self, name: str) -> None:
        if not self._types.finished:
            self._types.answered(name)
            self._learn(**self._types.info)
        if not self._types.finished:
            self.awaited.add(TTYPE)
            self.request_ttype()

    def _on_charset(self, name: str) -> None:
        if charset := charset_named(name):
            self._learn(charset=charset)

    def _choose_charset(self, offers: list[str]) -> str | None:
        known = sorted(filter(charset_named, offers), key=lambda n: charset_named(n) != "utf-8")
        if known:
            self._on_charset(known[0])
        return known[0] if known else None
