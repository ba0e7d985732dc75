"""Back-pressure between an SSH channel and a descriptor, for servers and clients alike."""

from termhost.util.descriptor import Pause
from termhost.util.pump import FdPump
from termhost.util.ssh_library import asyncssh


class PumpedSession:
    """The part of an asyncssh session that makes its channel and an `FdPump` wait for each other.

    A subclass makes the pump, with `_send` and `_pause_receiving` as its callbacks, and feeds it.
    """

    _channel: asyncssh.SSHServerChannel[bytes] | asyncssh.SSHClientChannel[bytes] | None = None
    _pump: FdPump | None = None

    def pause_writing(self) -> None:
        """The peer's window is full, so the descriptor is left unread."""
        if self._pump:
            self._pump.sending.set(Pause.OUTPUT_FULL, True)

    def resume_writing(self) -> None:
        if self._pump:
            self._pump.sending.set(Pause.OUTPUT_FULL, False)

    def _send(self, data: bytes) -> None:
        if self._channel and not self._channel.is_closing():
            self._channel.write(data)

    def _pause_receiving(self, paused: bool) -> None:
        """While the descriptor is full, the peer is granted no more window."""
        if self._channel:
            (self._channel.pause_reading if paused else self._channel.resume_reading)()
