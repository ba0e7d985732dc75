"""A session's folder, and the formats of the files in it.

    session.json    whose it is, and of which app
    screen.dump     the screen at the last checkpoint, in scr_dump's format
    snapshot        the emulator's whole state at that checkpoint, the history and the print spool
    journal.N       output since then
    aborted.TIME    an empty file for each time that its output made the emulator abort
    blocked         an empty file, while its Python app is keeping the event loop to itself
    transfer        an empty file, while a ZMODEM transfer runs
    delivered.dump  what the last caller's terminal was sent, if it can prove that it got it

Everything here blocks, and so runs on the disk thread or on files that it has just read.
"""

import contextlib
import functools
import shutil
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from curterm import (
    Size,
    Terminal,
    Window,
    current_screen,
    encode_dump,
    load_entry,
    scr_dump,
    set_curterm,
)
from termhost import names
from termhost.config import CharsetName
from termhost.emulator import AnsiBbs, Excerpt
from termhost.errors import SnapshotError
from termhost.keeper.protocol import SESSION_ID
from termhost.recordings.recorder import Bookmark
from termhost.sessions.spool import Spool
from termhost.sessions.storage.journal import MAX_SEGMENT_BYTES, segment_paths
from termhost.util.clock import Moment
from termhost.util.files import write_private

_CRC_BYTES = 4


class Description(BaseModel):
    """session.json."""

    model_config = ConfigDict(defer_build=True)

    version: Literal[1] = 1
    id: Annotated[str, Field(pattern=SESSION_ID)]
    owner: str
    app: str
    started: float
    address: str = ""
    """Of the call that started it."""
    encoding: CharsetName = "utf-8"
    python: bool = False
    """Whether the app is a coroutine, and not a command."""
    emulation: Literal["ansi-bbs"] | None = None
    transfers: bool = False
    ends_with_call: bool = False
    recorded: bool = False
    ttyrec: str = ""
    """The path of the ttyrec that is being written, if one is."""
    node_number: int = 0
    fixed_size: Size | None = None
    private: bool = False
    """Whether the player has turned watching off."""
    detached_at: float | None = None
    detached_on: tuple[str, float] = ("", 0.0)
    """The same moment as a boot's id and its uptime."""
    token: str = ""
    exited: bool = False
    status: int | None = None

    @property
    def output_encoding(self) -> str:
        return self.emulation or self.encoding

    @property
    def detached(self) -> Moment | None:
        return Moment(self.detached_at, *self.detached_on) if self.detached_at else None

    @property
    def user(self) -> str:
        """The name of `owner`, which is an identity."""
        return names.name_of(self.owner)


class SnapshotHeader(BaseModel):
    """The first line of `snapshot`. The emulator's own format follows it, and a CRC of both."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64", defer_build=True)

    version: Literal[1] = 1
    emulator: str
    journal: int
    dump_crc: int
    spool: Spool
    bookmark: Bookmark
    history: Excerpt = Excerpt()
    ansi: AnsiBbs | None = None


@dataclass(frozen=True)
class Checkpoint:
    """A session's state at one moment, copied for the disk thread."""

    window: Window
    modes: list[int]
    emulator: str
    """Whose format `snapshot` is in."""
    snapshot: bytes
    """Empty if the emulator could not make one."""
    spool: Spool
    bookmark: Bookmark
    journal: int
    """The number of the first journal segment that comes after it."""
    history: Excerpt
    ansi: AnsiBbs | None = None


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path

    @property
    def description(self) -> Path:
        return self.path / "session.json"

    @property
    def dump(self) -> Path:
        return self.path / "screen.dump"

    @property
    def snapshot(self) -> Path:
        return self.path / "snapshot"

    @property
    def delivered(self) -> Path:
        return self.path / "delivered.dump"

    @property
    def blocked(self) -> Path:
        return self.path / "blocked"

    def describe(self, description: str) -> None:
        self.path.mkdir(mode=0o700, exist_ok=True)
        write_private(self.description, description.encode())

    def save(self, checkpoint: Checkpoint) -> None:
        """Each file says which journal follows it, so a crash between the steps loses nothing."""
        modes = ",".join(f"{mode:d}" for mode in checkpoint.modes)
        dump = _dump(checkpoint.window, {"journal": str(checkpoint.journal), "modes": modes})
        header = SnapshotHeader(
            emulator=checkpoint.emulator,
            journal=checkpoint.journal,
            dump_crc=zlib.crc32(dump),
            spool=checkpoint.spool,
            bookmark=checkpoint.bookmark,
            history=checkpoint.history.packed(),
            ansi=checkpoint.ansi,
        )
        # The snapshot first: a dump without one means that the snapshot was lost.
        self.write_snapshot(header, checkpoint.snapshot)
        write_private(self.dump, dump)
        for number, path in segment_paths(self.path).items():
            if number < checkpoint.journal:
                path.unlink()

    def save_dump(self, window: Window, notes: dict[str, str]) -> None:
        write_private(self.dump, _dump(window, notes))

    def write_snapshot(self, header: SnapshotHeader, state: bytes) -> None:
        snapshot = b"%s\n%s" % (header.model_dump_json().encode(), state)
        write_private(self.snapshot, snapshot + _crc(snapshot))

    def read_snapshot(self) -> tuple[SnapshotHeader, bytes]:
        """Checked whole, since the emulator's decoder is native code that every session shares."""
        data = self.snapshot.read_bytes()
        snapshot, crc = data[:-_CRC_BYTES], data[-_CRC_BYTES:]
        if crc != _crc(snapshot):
            raise SnapshotError("it is damaged")
        header, _, state = snapshot.partition(b"\n")
        try:
            return SnapshotHeader.model_validate_json(header), state
        except ValidationError:
            raise SnapshotError("it is of another version") from None

    def prepare_for_recovery(self) -> None:
        """Remove what a killed server was writing, and bring the rest into the page cache."""
        for path in self.path.glob("*"):
            with contextlib.suppress(OSError):
                if path.name.startswith("."):
                    path.unlink()
                else:
                    with path.open("rb", buffering=0) as file:
                        file.read(MAX_SEGMENT_BYTES)

    def keep_only_dump(self) -> None:
        """Once output has gone unjournalled, the snapshot and journal would pass for exact."""
        for path in (self.snapshot, *segment_paths(self.path).values()):
            with contextlib.suppress(OSError):
                path.unlink()

    def remove(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)


def _dump(window: Window, notes: dict[str, str]) -> bytes:
    """A session may have no caller, so its screen is dumped from a terminal with no descriptor."""
    dumps = []
    previous = set_curterm(Terminal(_dumb_entry(), -1, size=window.size, baud=0))
    current_screen().virtual = window
    scr_dump(lambda *dump: dumps.append(encode_dump(*dump)), notes)
    set_curterm(previous)
    return dumps[0]


_dumb_entry = functools.cache(lambda: load_entry("dumb"))


def _crc(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(_CRC_BYTES, "little")
