"""What every frontend is given for one connection, and the rules they share."""

import asyncio
from collections.abc import Coroutine
from dataclasses import dataclass, field
from typing import Any, TypeVar

from curterm import Size
from termhost.calls.call import Call, TerminalInfo
from termhost.calls.terminal_types import resolve
from termhost.config import MAX_BAUD, MIN_BAUD, Listener
from termhost.frontends.bridge import Bridge
from termhost.frontends.connection import Connection
from termhost.frontends.pacer import Pacer
from termhost.services import Services

T = TypeVar("T")

MIN_SIDE = 2


@dataclass
class ConnectionContext:
    """One connection with its listener's settings, as its frontend needs them."""

    services: Services
    listener: Listener
    connection: Connection
    calls: set[asyncio.Task[Any]]
    """Every call of this worker, for when it stops."""
    _pacer: Pacer = field(default_factory=Pacer)

    def first_info(self) -> TerminalInfo:
        listener = self.listener
        return TerminalInfo(
            self.connection.address,
            listener.protocol,
            flow_control=bool(listener.flow_control),
            flow_control_by_entry=listener.flow_control is None,
            init=listener.init and not listener.keeps_screen,
            local_echo=listener.local_echo,
            uppercase=listener.uppercase,
            ctrl_h=listener.ctrl_h,
            print_rate=listener.print_rate,
            **self._declared(),
        )

    def learn(self, call: Call, **claims: Any) -> None:
        """Take what the caller says of itself, within limits, unless the listener knows better."""
        limits = self.services.settings.config.limits
        if "size" in claims:
            sides = zip(claims["size"], (limits.lines, limits.columns), strict=True)
            claims["size"] = Size._make(n and max(MIN_SIDE, min(n, most)) for n, most in sides)
        if not MIN_BAUD <= claims.get("speed", 0) <= MAX_BAUD:
            claims.pop("speed", None)
        declared = self._declared()
        self._pacer.update(call, {name: claims[name] for name in claims.keys() - declared})

    def start(self, bridge: Bridge[T], work: Coroutine[None, None, T]) -> None:
        task = bridge.start(work)
        self.calls.add(task)
        task.add_done_callback(self.calls.discard)

    def _declared(self) -> dict[str, Any]:
        listener = self.listener
        declared = {
            "term": listener.term and resolve(listener.term),
            "size": listener.size and Size(*reversed(listener.size)),
            "charset": listener.charset or (listener.parity not in (None, "none") and "ascii"),
            "baud": listener.baud,
        }
        return {name: value for name, value in declared.items() if value}
