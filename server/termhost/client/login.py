"""Proving who the user is, with the keys and methods that ssh would try, in its order."""

import contextlib
import getpass
import itertools
import os
import sys
from collections.abc import AsyncGenerator, Sequence
from pathlib import Path
from typing import Any

from termhost.client.settings import Settings
from termhost.errors import reason
from termhost.util.ssh_library import asyncssh

_METHODS = {
    "publickey": "PubkeyAuthentication",
    "keyboard-interactive": "KbdInteractiveAuthentication",
    "password": "PasswordAuthentication",
}


class Questions:
    """Talks to the user until the first connection is made. After that the screen is the app's."""

    def __init__(self, batch: bool) -> None:
        self._batch = batch
        self.closed = False

    def close(self) -> None:
        self.closed = True

    def tell(self, text: str) -> None:
        if not self.closed:
            sys.stderr.write(printable(text).rstrip("\n") + "\n")

    def confirm(self, question: str, fingerprint: str) -> bool:
        while (answer := self.ask(question, echo=True)) is not None:
            if answer.strip().lower() in ("y", "yes") or answer.strip() == fingerprint:
                return True
            if answer.strip().lower() in ("", "n", "no"):
                break
            question = "Please type yes, no or the fingerprint: "
        return False

    def ask(self, prompt: str, echo: bool = False) -> str | None:
        if not (self.closed or self._batch):
            with contextlib.suppress(EOFError):
                return input(printable(prompt)) if echo else getpass.getpass(printable(prompt))
        return None


def printable(text: str) -> str:
    """A server's words must not control the terminal."""
    return "".join(each for each in text if each.isprintable() or each == "\n")


class Login:
    """Answers a server's requests for proof. Later connections get the last answers given."""

    def __init__(self, settings: Settings, questions: Questions) -> None:
        self._settings, self._questions = settings, questions
        self._answers: dict[str, str] = {}
        self._key_files: dict[Path, Sequence[asyncssh.SSHKeyPair]] = {}

    @property
    def methods(self) -> list[str]:
        order = self._settings.text("PreferredAuthentications") or ",".join(_METHODS)
        return [
            name
            for name in order.split(",")
            if name in _METHODS and self._settings.flag(_METHODS[name])
        ]

    def answer(self, prompt: str, attempt: int, echo: bool = False) -> str | None:
        """None when there are no attempts left. They count from 1 on each connection."""
        if self._questions.closed:
            return self._answers.get(prompt) if attempt == 1 else None
        if attempt > self._settings.number("NumberOfPasswordPrompts"):
            return None
        if attempt > 1 and prompt in self._answers:
            self._questions.tell("That was not accepted. Try again.")
        if (answer := self._questions.ask(prompt, echo)) is not None:
            self._answers[prompt] = answer
        return answer

    async def keys(self) -> AsyncGenerator[asyncssh.SSHKeyPair, None]:
        """The order matters: a guest is known by the first key offered."""
        settings = self._settings
        files = settings.paths("IdentityFile")
        certificates = [*settings.paths("CertificateFile"), *(Path(f"{f}-cert.pub") for f in files)]
        named = [*_public_halves(files), *_public_halves(certificates)]
        async with contextlib.AsyncExitStack() as stack:
            held = await self._agent_keys(stack)
            first = [key for data in named for key in held if key.public_data == data]
            others = [] if settings.flag("IdentitiesOnly") else held
            offered = set()
            on_disk = (pair for file in files for pair in self._read(file, certificates))
            for pair in itertools.chain(first, others, on_disk):
                if pair.public_data not in offered:
                    offered.add(pair.public_data)
                    yield pair

    async def _agent_keys(self, stack: contextlib.AsyncExitStack) -> list[asyncssh.SSHKeyPair]:
        sockets = self._settings.paths("IdentityAgent")
        if not self._settings.has("IdentityAgent") or sockets == [Path("SSH_AUTH_SOCK")]:
            sockets = [Path(name) for name in [os.environ.get("SSH_AUTH_SOCK")] if name]
        for path in sockets:
            with contextlib.suppress(OSError, ValueError):
                agent = await stack.enter_async_context(asyncssh.connect_agent(str(path)))
                return list(await agent.get_keys())
        return []

    def _read(self, file: Path, certificates: list[Path]) -> Sequence[asyncssh.SSHKeyPair]:
        """Each file is read once, so a key that has been unlocked stays so."""
        if file not in self._key_files:
            self._key_files[file] = []
            try:
                self._key_files[file] = self._load(file, list(filter(Path.exists, certificates)))
            except FileNotFoundError:
                pass
            except (OSError, ValueError) as error:
                # A public key here only picks one of the agent's.
                if file.suffix != ".pub":
                    self._questions.tell(f"Warning: cannot use the key {file}: {reason(error)}")
        return self._key_files[file]

    def _load(self, file: Path, certificates: list[Path]) -> Sequence[asyncssh.SSHKeyPair]:
        # asyncssh calls this once the server has said that it would take the key.
        passphrase: Any = self._passphrase
        if b"ENCRYPTED" in file.read_bytes() and not _public_half(file):
            passphrase = self._passphrase(str(file))  # It cannot even be offered while locked.
        return asyncssh.load_keypairs([file], passphrase, certificates)

    def _passphrase(self, file: str) -> str:
        prompt, attempt = f"Passphrase for {file}: ", 1
        while passphrase := self.answer(prompt, attempt):
            with contextlib.suppress(ValueError):
                asyncssh.read_private_key(file, passphrase)
                return passphrase
            attempt += 1
        return ""


def _public_halves(files: Sequence[Path]) -> list[bytes]:
    return [data for file in files if (data := _public_half(file))]


def _public_half(file: Path) -> bytes | None:
    """`file` may be a certificate, a public key, or a private one with or without a `.pub`."""
    with contextlib.suppress(OSError, ValueError):
        return asyncssh.read_certificate(file).public_data
    for name in (f"{file}.pub", str(file)):
        with contextlib.suppress(OSError, ValueError):
            return asyncssh.read_public_key(name).public_data
    return None
