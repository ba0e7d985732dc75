"""The questions that are open on one call, so that a reply is expected only after its question.

A request for the cursor's position goes last, so its answer shows that no other is still to come.
"""

import math
import re
from collections.abc import Callable
from time import monotonic

from curterm import Entry, load_entry
from termhost.calls import answers
from termhost.calls.call import Call
from termhost.calls.families import Feature, features_of
from termhost.calls.in_flight import InFlight

LEAVING_SECONDS = 0.5
"""How long after a question a call stays for the answer, which a shell would otherwise get."""

_CURSOR_REQUESTS = (b"\x1b[6n", b"\x9b6n")
_CURSOR_REPORT = re.compile(rb"(?:\x1b\[|\x9b)\d+;\d+R")
_IDENTITY = re.compile(rb"\x1b/.|\x1b\[\?[\d;]*c")
# Whose `u9` asks a terminal to identify itself. A VT52 does not know the standard way.
_PROBES = ("ansi", "vt52")


class Questions:
    """`send` writes to the terminal. `on_answer` is called when `in_flight` may have changed."""

    def __init__(
        self, call: Call, send: Callable[[bytes], None], on_answer: Callable[[], None]
    ) -> None:
        self._call, self._send, self._on_answer = call, send, on_answer
        self.in_flight = InFlight(on_answer)
        self.opening = b""
        """What `open` has yet to ask."""
        self._request = b""
        self._asked_at = 0.0
        self._may_follow_up = False
        self._earlier_reports = call.info.reports_due
        """Those that were asked for under another type, or by another process."""

    @property
    def reports_due(self) -> int:
        return self._earlier_reports + self.in_flight.unanswered

    @property
    def seconds_to_stay(self) -> float:
        """How long a call that is ending should wait for answers."""
        if self.in_flight.owes_answer:
            return math.inf
        return max(0.0, self._asked_at + LEAVING_SECONDS - monotonic()) if self.reports_due else 0

    def prepare(self, entry: Entry) -> None:
        """Choose what suits a terminal of this type."""
        info = self._call.info
        self._earlier_reports = self.reports_due
        self.in_flight.forget()
        self.in_flight = InFlight(self._on_answer)
        # A command's own terminal is on no slow line, and has no app to tell.
        if not info.protocol:
            return
        request = entry.strings.get("u7", b"")
        is_modern = Feature.QUESTIONS in features_of(info.term or "")
        # An old terminal that keeps its screen is sent nothing but what has changed.
        may_ask = request in _CURSOR_REQUESTS and not info.baud and (is_modern or not info.token)
        self.opening = self._request = request if may_ask else b""
        if is_modern and not info.answers:
            self.opening, self._may_follow_up = answers.QUESTIONS + _CURSOR_REQUESTS[0], True

    def open(self) -> None:
        opening, self.opening = self.opening, b""
        if opening:
            # From the first column, the report cannot be mistaken for F3.
            self._ask(opening if self._call.info.token else b"\r" + opening)

    def sent(self, count: int) -> None:
        if self.in_flight.sent(count) and self._request:
            self._ask(self._request)

    def probe(self) -> None:
        """Ask a terminal of unknown type for it."""
        self._send(b"".join(load_entry(name).strings.get("u9", b"") for name in _PROBES))
        self._call.update(probed=True)

    def is_awaited(self, reply: bytes) -> bool:
        """Whether bytes that could also have been typed are an answer."""
        info = self._call.info
        if reply.endswith(b"R"):
            return self.reports_due > 0 and bool(info.answers or info.token)
        return info.probed and not features_of(info.term or "")

    def take(self, reply: bytes) -> bool:
        """Learn from `reply`. False if it may tell the terminal's type, which is for `identify`."""
        call = self._call
        if _CURSOR_REPORT.fullmatch(reply):
            self._take_report()
            return True
        if changes := answers.changes_for(reply, call.info):
            call.update(**changes)
        elif call.info.probed and _IDENTITY.fullmatch(reply):
            call.update(probed=False)
        elif self._may_follow_up and (question := answers.follow_up(reply)):
            self._may_follow_up = False
            self._ask(question + _CURSOR_REQUESTS[0])
        return call.info.term is not None

    def forget(self) -> None:
        """This process will read no more answers to what has been asked."""
        self._earlier_reports = 0
        self.in_flight.forget()

    def _take_report(self) -> None:
        if self.reports_due and not self._call.info.answers:
            self._call.update(answers=True)
        if self._earlier_reports:
            self._earlier_reports -= 1
            self._on_answer()
        else:
            self.in_flight.answered()

    def _ask(self, question: bytes) -> None:
        self.in_flight.requested(len(question))
        self._asked_at = monotonic()
        self._send(question)
