"""Everything that an app's output acts on. Given the same output it reaches the same state."""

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

    def feed(self, output: bytes, print_limit: int) -> tuple[bytes, Effects]:
        """Interpret `output`. Returns the part that was for the screen, in UTF-8."""
        if self.encoding != "utf-8":
            output = output.decode(self.encoding, "replace").encode()
        shown = self.spool.divert(output, print_limit)
        return shown, self.emulator.feed(shown)
