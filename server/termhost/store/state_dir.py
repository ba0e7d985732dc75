"""The layout of `state_dir`."""

import contextlib
import fcntl
import glob
import os
import secrets
import socket
import time
from dataclasses import dataclass
from itertools import count, takewhile
from pathlib import Path

import platformdirs

from termhost.errors import TermhostError, reason
from termhost.util import unix
from termhost.util.files import write_private

LOCK_POLL_SECONDS = 0.02


@dataclass(frozen=True)
class StateDir:
    path: Path

    @classmethod
    def default(cls) -> "StateDir":
        return cls(platformdirs.user_state_path("termhost"))

    def beside(self, number: int) -> "StateDir":
        """The folder for a second, third or later server that was given none of its own."""
        return StateDir(self.path / "servers" / str(number))

    def with_those_beside(self) -> list["StateDir"]:
        others = takewhile(lambda state: state.path.is_dir(), map(self.beside, count(2)))
        return [self, *others]

    def session_count(self) -> int:
        return len(list(self.sessions.glob("*")))

    def create(self) -> "StateDir":
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            for folder in (self.path, self.run, self.sessions):
                folder.mkdir(mode=0o700, exist_ok=True)
        except OSError as error:
            raise TermhostError(f"cannot use state_dir {self.path}: {reason(error)}") from None
        return self

    def take_lock(self, patience: float = 0) -> int | None:
        """A descriptor that makes the folder one server's until it is closed; None if taken."""
        lock = os.open(self.serve_lock, os.O_CREAT | os.O_RDWR, 0o600)
        deadline = time.monotonic() + patience
        while True:
            with contextlib.suppress(BlockingIOError):
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return lock
            if time.monotonic() >= deadline:
                os.close(lock)
                return None
            time.sleep(LOCK_POLL_SECONDS)

    def is_served(self) -> bool:
        """Whether a server answers for the folder."""
        try:
            unix.connect(self.serve_socket, socket.SOCK_STREAM).close()
        except OSError:
            return False
        return True

    def act_as_owner(self) -> None:
        """Give up root for the folder's owner, lest root leave files the server cannot open."""
        with contextlib.suppress(FileNotFoundError):
            status = self.path.stat()
            if os.geteuid() == 0 and status.st_uid != 0:
                os.setegid(status.st_gid)
                os.seteuid(status.st_uid)

    def node_id(self) -> str:
        """The name of this installation in a shared database. Only `serve` may be first to ask."""
        if known := self.known_node_id():
            return known
        made = secrets.token_hex(4)
        write_private(self.path / "node-id", f"{made}\n".encode(), durable=True)
        return made

    def known_node_id(self) -> str:
        try:
            return (self.path / "node-id").read_text(errors="replace").strip()
        except FileNotFoundError:
            return ""

    def host_key(self, kind: str) -> Path:
        return self.path / f"ssh_host_{kind}_key"

    def host_keys(self) -> list[Path]:
        """Those that exist, and that this user may read."""
        paths = glob.glob(self.host_key("*").name, root_dir=self.path)  # noqa: PTH207
        return [self.path / name for name in paths if os.access(self.path / name, os.R_OK)]

    def worker_socket(self, index: int) -> Path:
        return self.run / f"worker-{index}.sock"

    @property
    def database(self) -> Path:
        return self.path / "termhost.db"

    @property
    def draining(self) -> Path:
        return self.path / "draining"

    @property
    def aborts(self) -> Path:
        return self.path / "aborts"

    @property
    def sessions(self) -> Path:
        return self.path / "sessions"

    @property
    def recordings(self) -> Path:
        return self.path / "recordings"

    @property
    def commands(self) -> Path:
        return self.path / "commands.json"

    @property
    def owner_password(self) -> Path:
        return self.path / "owner-password"

    @property
    def run(self) -> Path:
        return self.path / "run"

    @property
    def serve_lock(self) -> Path:
        return self.run / "serve.lock"

    @property
    def serve_claim(self) -> Path:
        return self.run / "serve.claim"

    @property
    def serve_socket(self) -> Path:
        return self.run / "serve.sock"

    @property
    def keeper_socket(self) -> Path:
        return self.run / "keeper.sock"
