"""Everything that an app's output acts on. Given the same output it reaches the same state."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from curterm import Event
from termhost.emulator import AnsiBbs, Effects, Emulator, encode_bbs_key
from termhost.recordings.recorder import Bookmark
from termhost.sessions.spool import Spool


@dataclass(slots=True)
class OutputProcessor:
    emulator: Emulator
    encoding: str
    """A charset, or an emulation."""
    spool: Spool = field(default_factory=Spool)
    bookmark: Bookmark = field(default_factory=Bookmark)
    ansi: AnsiBbs | None = None

    def __post_init__(self) -> None:
        if self.encoding == "ansi-bbs":
            self.encoding, self.ansi = "cp437", self.ansi or AnsiBbs()

    def encode(self, events: Iterable[Event]) -> bytes:
        """What the app's terminal would send."""
        data = b""
        for event in events:
            data += (self.ansi and encode_bbs_key(event)) or self.emulator.encode(event)
        if self.encoding != "utf-8":
            data = data.decode(errors="replace").encode(self.encoding, "replace")
        return data

    def feed(
        self, output: bytes, print_limit: int, deadline: float = math.inf
    ) -> tuple[bytes, Effects]:
        """As `Emulator.feed`. Also returns the part of `output` for the screen, in UTF-8."""
        if self.ansi:
            shown, replies = self.ansi.translate(output, self.emulator.size)
            effects = self.emulator.feed(shown, deadline)
            return shown, effects._replace(replies=effects.replies + replies)
        if self.encoding != "utf-8":
            output = output.decode(self.encoding, "replace").encode()
        shown = self.spool.divert(output, print_limit)
        return shown, self.emulator.feed(shown, deadline)
