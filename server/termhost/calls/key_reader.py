"""From a caller's bytes to events, by the entry and by what is known of the line."""

import contextlib
import re
from collections.abc import Callable, Iterator

from curterm import Entry, Event, Key, KeyDecoder, Reply, Screen, escape_timeout
from termhost.calls.call import TerminalInfo
from termhost.calls.families import features_of
from termhost.calls.local_echo import LocalEcho
from termhost.calls.output_queue import BITS_PER_BYTE, OutputQueue
from termhost.calls.questions import Questions
from termhost.calls.uppercase import LowerCase
from termhost.util.background import Timer
from termhost.util.descriptor import Descriptor, FairShare

READ_BYTES = 1024
XON, XOFF = b"\x11", b"\x13"
_FLOW_CONTROL = re.compile(b"[%s%s]" % (XON, XOFF))
ANSWER_GAP_SECONDS = 0.25
"""How long the rest of a sequence is waited for, while the terminal owes an answer."""


class KeyReader:
    """Gives `deliver` what the caller types. Flow control and answers are taken out."""

    _decoder: KeyDecoder

    def __init__(
        self,
        link: Descriptor,
        output: OutputQueue,
        questions: Questions,
        echo: LocalEcho | None,
        deliver: Callable[[list[Event]], None],
    ) -> None:
        self._link, self._reading, self._share = link, link.reading, FairShare(link.reading)
        self._output, self._questions = output, questions
        self._echo = echo
        self._deliver = self._usual = deliver
        self._lower_case: LowerCase | None = None
        self._bypass: Callable[[bytes], None] | None = None
        self._escape = Timer(self._give_up_on_escape)

    def set_up(self, info: TerminalInfo, screen: Screen) -> None:
        self._screen, entry, charset = screen, screen.terminal.entry, screen.charset
        if info.uppercase and not self._lower_case:
            self._lower_case = LowerCase()
        keys = _chosen_keys(info, entry)
        self._decoder = KeyDecoder(entry, charset, keys=keys, is_awaited=self._questions.is_awaited)
        self._baud = info.baud or info.speed
        by_entry = info.flow_control_by_entry and "xon" in entry.flags
        self._obeys_xoff = info.flow_control or (by_entry and info.baud > 0)
        # An emulator's XOFF is a key, however slow its link.
        self._obeys_xoff_if_slow = by_entry and not features_of(info.term or "")
        if not (self._obeys_xoff or self._obeys_xoff_if_slow) and self._output.stopped:
            self._output.set_stopped(False)

    @contextlib.contextmanager
    def redirected(self, deliver: Callable[[list[Event]], None]) -> Iterator[None]:
        self._deliver = deliver
        try:
            yield
        finally:
            self._deliver = self._usual

    @contextlib.contextmanager
    def bypassed(self, on_bytes: Callable[[bytes], None]) -> Iterator[None]:
        self._bypass = on_bytes
        try:
            yield
        finally:
            self._bypass = None

    @property
    def has_unread(self) -> bool:
        """Whether input may be waiting on the link, which an offer would overtake."""
        return self._reading.paused or self._link.has_unread

    def offer(self, data: bytes) -> bool:
        """Take `data` as if it had been read from the link. False if it has to go that way."""
        if self._reading.paused or len(data) > READ_BYTES:
            return False
        self.feed(data)
        return True

    def feed(self, data: bytes) -> None:
        with self._share:
            self._decode(data)

    def flush(self) -> None:
        """Settle what is held, since no more is coming."""
        self._pass_on(self._decoder.flush())

    def close(self) -> None:
        self._escape.cancel()

    def _decode(self, data: bytes) -> None:
        if self._obeys_xoff or self._obeys_xoff_if_slow:
            data = self._without_flow_control(data)
        if self._bypass:
            self._bypass(data)
            return
        self._escape.cancel()
        # A cursor report ends with R, and may be the last one that is awaited.
        while 0 < (end := data.find(b"R") + 1) < len(data) and self._questions.reports_due:
            self._pass_on(self._decoder.feed(data[:end]))
            data = data[end:]
        events = self._decoder.feed(data)
        if self._decoder.pending:
            self._wait_for_escape()
        self._pass_on(events)

    def _without_flow_control(self, data: bytes) -> bytes:
        obeys = self._obeys_xoff or self._questions.in_flight.is_slow or self._output.stopped
        if obeys and (signals := _FLOW_CONTROL.findall(data)):
            self._output.set_stopped(signals[-1] == XOFF)
            return _FLOW_CONTROL.sub(b"", data)
        return data

    def _pass_on(self, events: list[Event]) -> None:
        if Reply in map(type, events):
            take = self._questions.take
            events = [each for each in events if not (isinstance(each, Reply) and take(each.data))]
        if not events:
            return
        if self._echo:
            self._echo.typed(events, self._screen)
        if self._lower_case:
            events = list(map(self._lower_case.convert, events))
        self._deliver(events)

    def _wait_for_escape(self) -> None:
        line = self._questions.in_flight
        seconds = escape_timeout(int(line.rate * BITS_PER_BYTE) or self._baud)
        self._escape.start(max(seconds, ANSWER_GAP_SECONDS) if line.owes_answer else seconds)

    def _give_up_on_escape(self) -> None:
        if self._reading.paused:
            # The rest of the sequence may be waiting unread.
            self._wait_for_escape()
        else:
            self.flush()


def _chosen_keys(info: TerminalInfo, entry: Entry) -> dict[bytes, Key]:
    """The codes that the caller's tty or the listener gives another meaning than the entry."""
    keys = {}
    modes = dict(info.tty_modes)
    erase = bytes([modes.get("VERASE", 0x7F)])
    if b"\0" < erase < b" " and erase not in b"\t\n\r\x03\x1b\x1c" + entry.strings.get("kbs", b""):
        is_left_too = erase == entry.strings.get("kcub1")
        keys[erase] = Key("backspace", control=erase.decode(), alias="left" * is_left_too)
    if modes.get("VINTR") == 0x7F:
        keys[b"\x7f"] = Key("interrupt", control="\x03")
    if info.term is None and info.charset in (None, "ascii"):
        keys[b"\x9b"] = Key("kp_enter")  # An Atari's Return.
    if info.ctrl_h:
        keys[b"\b"] = Key(info.ctrl_h)
    return keys
