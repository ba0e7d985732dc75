"""Everything that an app's output acts on. Given the same output it reaches the same state."""

import math
from dataclasses import dataclass, field

from termhost.emulator import Effects, Emulator
from termhost.recordings.recorder import Bookmark
from termhost.sessions.spool import Spool


@dataclass(slots=True)
class OutputProcessor:
    emulator: Emulator
    encoding: str
    spool: Spool = field(default_factory=Spool)
    bookmark: Bookmark = field(default_factory=Bookmark)

    def feed(
        self, output: bytes, print_limit: int, deadline: float = math.inf
    ) -> tuple[bytes, Effects]:
        """As `Emulator.feed`. Also returns the part of `output` for the screen, in UTF-8."""
        if self.encoding != "utf-8":
            output = output.decode(self.encoding, "replace").encode()
        shown = self.spool.divert(output, print_limit)
        return shown, self.emulator.feed(shown, deadline)
