"""What `termhost serve` keeps in a state folder when no configuration says what to serve.

A session belongs to an app's name, so each command has a name of its own for as long as it has
sessions. Another command with the same program gets another name, and so never their sessions.
"""

import asyncio
import contextlib
import functools
import itertools
import json
import os
import re
import secrets
import shlex
from pathlib import Path

from pydantic import BaseModel, TypeAdapter

from termhost import names
from termhost.apps.keeper_client import KeeperClient
from termhost.cli.servers import claim_when_settled
from termhost.cli.shared import config_without_file
from termhost.errors import TermhostError
from termhost.sessions.storage.folder import Description, Folder
from termhost.sessions.storage.recovery_queue import read_description
from termhost.store.passwords import hash_password, verify_password
from termhost.store.state_dir import StateDir
from termhost.util.files import read_text, write_private

MAX_QUICK_SERVERS = 50
DEMO_NAME = "demo"


class Command(BaseModel):
    """What was typed after `--`, and where. The demo has no words and no folder."""

    words: tuple[str, ...] = ()
    cwd: str = ""

    def __str__(self) -> str:
        return shlex.join(self.words) or "the demo"

    @property
    def program(self) -> str:
        return Path(self.words[0]).name if self.words else DEMO_NAME


class QuickState:
    """The sessions in one state folder, and the commands that they are of."""

    def __init__(self, state: StateDir) -> None:
        self.state = state
        self.sessions: list[Description] = []
        for path in state.sessions.glob("*"):
            with contextlib.suppress(TermhostError):
                self.sessions.append(read_description(Folder(path)))
        self._taken = {session.app for session in self.sessions}
        self.commands = {
            name: command for name, command in self._read().items() if name in self._taken
        }

    @functools.cached_property
    def running(self) -> dict[str, list[int]]:
        """The pids of each app. A session may have outlived its program, or the machine's boot."""
        return asyncio.run(self._ask_keeper()) if self.sessions else {}

    def name_for(self, command: Command) -> str:
        """The name that its sessions have, or else one that no session has."""
        for name, known in self.commands.items():
            if known == command:
                return name
        plain = re.sub(r"[^A-Za-z0-9_.+-]", "", command.program)[:32]
        plain = plain if names.is_app_name(plain) else "app"
        if plain not in self._taken or (
            plain not in self.commands and self._may_be_running(plain, command)
        ):
            return plain
        numbered = (f"{plain[:26]}-{number}" for number in itertools.count(2))
        return next(name for name in numbered if name not in self._taken)

    def remember(self, name: str, command: Command) -> None:
        commands = {
            key: each.model_dump() for key, each in (self.commands | {name: command}).items()
        }
        text = json.dumps({"version": 1, "commands": commands})
        write_private(self.state.commands, text.encode(), durable=True)

    def _read(self) -> dict[str, Command]:
        try:
            stored = json.loads(self.state.commands.read_bytes())["commands"]
            return TypeAdapter(dict[str, Command]).validate_python(stored)
        except (OSError, ValueError, KeyError, TypeError):
            return {}

    def _may_be_running(self, name: str, command: Command) -> bool:
        """For sessions whose command was not noted. Their processes can only show it is another."""
        if not (command.words and (pids := self.running.get(name))):
            return True
        with contextlib.suppress(OSError):
            words = os.fsdecode(Path(f"/proc/{pids[0]}/cmdline").read_bytes()).split("\0")[:-1]
            # A script's interpreter comes before it.
            for index, word in enumerate(words):
                if Path(word).name == command.program:
                    return tuple(words[index + 1 :]) == command.words[1:]
        return True

    async def _ask_keeper(self) -> dict[str, list[int]]:
        running: dict[str, list[int]] = {}
        with contextlib.closing(KeeperClient(config_without_file(self.state.path))) as keeper:
            await keeper.connect_if_running()
            for session in self.sessions:
                with contextlib.suppress(TermhostError):
                    reply, pty = await keeper.request("take", id=session.id)
                    if pty is not None:
                        os.close(pty)
                    if reply["running"]:
                        running.setdefault(session.app, []).append(reply["pid"])
        return running


def owner_password(state: StateDir) -> str:
    """It stays the same, so that a client can log in again after a restart."""
    path = state.create().owner_password
    if not (path.exists() and read_text(path).strip()):
        write_private(path, f"{secrets.token_urlsafe(9)}\n".encode(), durable=True)
    return read_text(path).strip()


def password_hash(state: StateDir, password: str) -> str:
    """The same from one start to the next, since a browser's token ends when the hash changes."""
    path = state.create().run / "owner-password.hash"
    with contextlib.suppress(TermhostError):
        if asyncio.run(verify_password(kept := read_text(path), password)):
            return kept
    hashed = asyncio.run(hash_password(password))
    write_private(path, hashed.encode())
    return hashed


def choose_folder(command: Command) -> tuple[int, StateDir]:
    """The first that no server has, those with sessions of `command` first. The default is 1."""
    default = StateDir.default()
    folders = [default, *map(default.beside, range(2, MAX_QUICK_SERVERS + 1))]
    numbered = list(enumerate(folders, 1))
    if folders[1].path.exists():
        numbered.sort(key=lambda each: not _has_noted_sessions(each[1], command))
    for number, state in numbered:
        if claim_when_settled(state):
            return number, state
    raise TermhostError(
        f"{MAX_QUICK_SERVERS} servers are running already; give this one a --state-dir"
    )


def _has_noted_sessions(state: StateDir, command: Command) -> bool:
    return command in QuickState(state).commands.values()
