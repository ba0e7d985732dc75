"""Making the SSH connection as `ssh` would: its configuration, agent, keys and known hosts."""

import contextlib
import getpass
import os
from pathlib import Path
from typing import Any

from termhost.client.known_hosts import add_known_host, read_known_hosts
from termhost.errors import TermhostError, reason
from termhost.util.ssh_library import ClientConfig, asyncssh

CONNECT_SECONDS = 10
KEEPALIVE_SECONDS = 3
PASSWORD_PROMPTS = 3
SSH_PORT = 22


class Dialer(asyncssh.SSHClient):
    """Asks questions on the first call only. Later ones use what it learnt then."""

    def __init__(
        self, destination: str, port: int | None, identities: list[Path], config: Path | None
    ) -> None:
        user, _, self.host = destination.rpartition("@")
        usual = Path.home() / ".ssh" / "config"
        paths = [config] if config else [usual] * usual.exists()
        given = user or (), self.host, port or ()
        try:
            settings = ClientConfig.load(None, paths, False, False, False, _local_user(), *given)
        except (asyncssh.ConfigParseError, OSError) as error:
            raise TermhostError(f"cannot use {paths[0]}: {reason(error)}") from None
        self._strictness = str(settings.get("StrictHostKeyChecking", "ask")).lower()
        self._known_hosts = [
            Path(name).expanduser()
            for option, default in (
                ("UserKnownHostsFile", "~/.ssh/known_hosts"),
                ("GlobalKnownHostsFile", "/etc/ssh/ssh_known_hosts"),
            )
            for name in _words(settings.get(option)) or [default]
        ]
        configured_keys = [Path(name).expanduser() for name in _words(settings.get("IdentityFile"))]
        self._options: dict[str, Any] = {
            "config": paths or None,
            "username": user or (),
            "port": port or (),
            "client_keys": [*identities, *filter(Path.exists, configured_keys)],
            "passphrase": self._passphrase_for,
            "gss_host": None,
            "agent_forwarding": False,
            "keepalive_interval": settings.get("ServerAliveInterval") or KEEPALIVE_SECONDS,
        }
        self._may_ask = True
        self._password: str | None = None
        self._passphrases: dict[str, str] = {}
        self._passwords_tried = 0
        self._accepted: asyncssh.SSHKey | None = None

    async def dial(self) -> asyncssh.SSHClientConnection:
        self._passwords_tried = 0
        connection = await asyncssh.connect(
            self.host,
            client_factory=lambda: self,
            known_hosts=read_known_hosts(self._known_hosts),
            connect_timeout=None if self._may_ask else CONNECT_SECONDS,
            **self._options,
        )
        self._may_ask = False
        return connection

    def connection_made(self, connection: asyncssh.SSHClientConnection) -> None:
        self._connection = connection

    def validate_host_public_key(
        self, host: str, address: str, port: int, key: asyncssh.SSHKey
    ) -> bool:
        """Called for a key that known_hosts does not vouch for."""
        if self._accepted or not self._may_ask:
            return key == self._accepted
        name = host if port == SSH_PORT else f"[{host}]:{port}"
        known = read_known_hosts(self._known_hosts)
        if known.match(host, address, None if port == SSH_PORT else port)[0]:
            raise asyncssh.HostKeyNotVerifiable(
                f"the host key of {name} has changed. Someone may be listening in; "
                f"if you know otherwise, run: ssh-keygen -R '{name}'"
            )
        question = f"{name} is unknown. Its key is {key.get_fingerprint()}. Trust it?"
        trusting = self._strictness in ("no", "off", "false", "accept-new")
        if not (trusting or (self._strictness == "ask" and _agrees(question))):
            return False
        self._accepted = key
        # As with ssh, a key that cannot be noted is still trusted for this run.
        with contextlib.suppress(OSError):
            add_known_host(self._known_hosts[0], name, key)
        return True

    def password_auth_requested(self) -> str | None:
        self._passwords_tried += 1
        if self._may_ask and self._passwords_tried <= PASSWORD_PROMPTS:
            user = self._connection.get_extra_info("username")
            self._password = _ask_secret(f"{user}@{self.host}'s password: ")
        elif self._passwords_tried > 1:
            return None
        return self._password

    def kbdint_auth_requested(self) -> str:
        return ""

    def kbdint_challenge_received(
        self, name: str, instructions: str, language: str, prompts: Any
    ) -> list[str] | None:
        """termhost lets guests in by this method, with no questions."""
        return None if prompts else []

    def _passphrase_for(self, key_file: str) -> str:
        """Asked for only once the server has said that it would take the key."""
        if self._may_ask and key_file not in self._passphrases:
            self._passphrases[key_file] = _ask_secret(f"Passphrase for {key_file}: ") or ""
        return self._passphrases.get(key_file, "")


def _agrees(question: str) -> bool:
    with contextlib.suppress(EOFError):
        return input(f"{question} (yes/no) ").strip().lower() in ("y", "yes")
    return False


def _ask_secret(prompt: str) -> str | None:
    with contextlib.suppress(EOFError):
        return getpass.getpass(prompt)
    return None


def _words(value: object) -> list[str]:
    return value if isinstance(value, list) else []


def _local_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return str(os.getuid())
