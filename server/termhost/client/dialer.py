"""Making the SSH connection as `ssh` would: directly, by a jump host or by a proxy command."""

import asyncio
import contextlib
import os
import socket
import subprocess
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from termhost.client.host_check import HostCheck
from termhost.client.login import Login, Questions, printable
from termhost.client.settings import Settings
from termhost.client.ssh_config import expand, shell_command
from termhost.errors import TermhostError, reason
from termhost.util.background import Timer, spawn
from termhost.util.ssh_library import (
    HostKey,
    algorithms,
    asyncssh,
    check_host_key,
    greeting_is_foreign,
    omit_empty_packets,
)

CONNECT_SECONDS = 10
GREETING_SECONDS = 1.5
"""How long a server that has begun with other words has to name itself as SSH."""
KEEPALIVE_SECONDS = 3
MAX_JUMPS = 8

_FAMILIES = {"inet": socket.AF_INET, "inet6": socket.AF_INET6}
_NOT_SSH = "it does not speak SSH. If that is a telnet port, use the SSH port, or call with telnet"


class Unreachable(TermhostError):
    """The link or the server is down."""


class Dialer:
    """Connects to one host, as often as it is asked to."""

    def __init__(self, settings: Settings, questions: Questions, depth: int = 0) -> None:
        self.settings, self._questions = settings, questions
        self._host_check, self._login = HostCheck(settings, questions), Login(settings, questions)
        self._jump = None
        if settings.flag("ProxyUseFdpass"):
            raise TermhostError("ProxyUseFdpass is not supported")
        if jumps := settings.text("ProxyJump"):
            if depth == MAX_JUMPS:
                raise TermhostError(f"ProxyJump goes round in a circle, or past {MAX_JUMPS} hosts")
            earlier, _, last = expand(jumps, settings.tokens).rpartition(",")
            overrides = [f"ProxyJump {earlier}"] if earlier else []
            self._jump = Dialer(Settings(last, overrides, settings.config), questions, depth + 1)

    async def dial(self) -> asyncssh.SSHClientConnection:
        """Raises `Unreachable` if calling again may help, and otherwise `TermhostError`."""
        try:
            return await self._connect()
        except (OSError, ValueError, asyncssh.Error) as error:
            final = isinstance(error, asyncssh.HostKeyNotVerifiable | asyncssh.PermissionDenied)
            where = f"{self.settings.host} port {self.settings.port}"
            message = f"cannot connect to {where}: {printable(_cause(error))}"
            raise (TermhostError if final else Unreachable)(message) from None

    async def _connect(self) -> asyncssh.SSHClientConnection:
        settings, first = self.settings, not self._questions.closed
        async with contextlib.AsyncExitStack() as route:
            options = self._options() | await self._open_route(route)
            # A proxy command may have questions of its own.
            usual = None if first and "sock" in options else CONNECT_SECONDS
            seconds = settings.number("ConnectTimeout") or usual
            deadline = asyncio.timeout(seconds)

            def verify(host_key: HostKey, address: str) -> bool:
                if first:
                    deadline.reschedule(None)  # The user may take any time over a question.
                return self._host_check.verify(host_key, address)

            attempt = _Attempt(settings, self._questions, self._login, verify)
            try:
                async with deadline, contextlib.aclosing(attempt.keys):
                    connection = await asyncssh.connect(
                        settings.host, settings.port, client_factory=lambda: attempt, **options
                    )
            except TimeoutError:
                raise TimeoutError(f"no answer from an SSH server in {seconds} s") from None
            finally:
                if attempt.is_foreign:
                    raise ConnectionError(_NOT_SSH)
            spawn(_close_after(connection, route.pop_all()))
        omit_empty_packets(connection)
        return connection

    async def _open_route(self, route: contextlib.AsyncExitStack) -> dict[str, Any]:
        """The options that have asyncssh use a proxy, which lasts until `route` is closed."""
        settings = self.settings
        if self._jump:
            jump = await self._jump.dial()
            route.callback(jump.abort)
            return {"tunnel": jump}
        if not (command := settings.text("ProxyCommand")):
            return {}
        near, far = socket.socketpair()
        route.enter_context(near)
        # Once the screen is the app's, the command must neither write on it nor read its keys.
        hidden = self._questions.closed
        with far:
            proxy = subprocess.Popen(  # noqa: ASYNC220
                shell_command(f"exec {expand(command, settings.tokens)}"),
                stdin=far.fileno(),
                stdout=far.fileno(),
                stderr=subprocess.DEVNULL if hidden else None,
                start_new_session=hidden,
            )
        route.callback(proxy.terminate)
        return {"sock": near.dup()}

    def _options(self) -> dict[str, Any]:
        settings = self.settings
        bind_address = settings.text("BindAddress")
        options: dict[str, Any] = {
            "config": None,
            "known_hosts": ([], [], []),
            "client_keys": None,
            "gss_host": None,
            "x509_trusted_certs": None,
            "username": settings.user,
            "preferred_auth": self._login.methods or ["none"],
            "family": _FAMILIES.get(settings.text("AddressFamily"), socket.AF_UNSPEC),
            "local_addr": (bind_address, 0) if bind_address else None,
            "tcp_keepalive": settings.flag("TCPKeepAlive"),
            "login_timeout": 0,
            "keepalive_interval": settings.number("ServerAliveInterval") or KEEPALIVE_SECONDS,
            "keepalive_count_max": settings.number("ServerAliveCountMax") or 1,
        }
        for option, keyword in [
            ("kex_algs", "KexAlgorithms"),
            ("encryption_algs", "Ciphers"),
            ("mac_algs", "MACs"),
            ("server_host_key_algs", "HostKeyAlgorithms"),
        ]:
            if not (names := algorithms(option, settings.text(keyword))):
                raise TermhostError(f"none of the {keyword} is supported: {settings.text(keyword)}")
            is_host_key = keyword == "HostKeyAlgorithms"
            options[option] = self._host_check.preferred(names) if is_host_key else names
        return options


class _Attempt(asyncssh.SSHClient):
    """asyncssh's callbacks for one connection, which pass its questions on."""

    def __init__(
        self,
        settings: Settings,
        questions: Questions,
        login: Login,
        verify: Callable[[HostKey, str], bool],
    ) -> None:
        self.keys = login.keys()
        self.is_foreign = False
        """Whether the server has spoken some other protocol."""
        self._settings, self._questions, self._login = settings, questions, login
        self._verify = verify
        self._host_key: asyncssh.SSHKey | None = None
        self._trusted = False
        self._asked: Counter[str] = Counter()
        self._greeting = Timer(self._check_greeting)

    def connection_made(self, connection: asyncssh.SSHClientConnection) -> None:
        self._connection = connection
        check_host_key(connection, self._host_key_received)
        self._greeting.start(GREETING_SECONDS)

    def connection_lost(self, error: Exception | None) -> None:
        self._greeting.cancel()
        self.is_foreign = greeting_is_foreign(self._connection)

    def auth_banner_received(self, text: str, language: str) -> None:
        self._questions.tell(text)

    async def public_key_auth_requested(self) -> asyncssh.SSHKeyPair | None:
        return await anext(self.keys, None)

    def password_auth_requested(self) -> str | None:
        return self._answer(f"{self._settings.user}@{self._settings.host}'s password: ")

    def kbdint_auth_requested(self) -> str | None:
        """termhost lets guests in by this method, with no questions."""
        self._asked[""] += 1
        tries = self._settings.number("NumberOfPasswordPrompts")
        return "" if self._trusted and self._asked[""] <= tries else None

    def kbdint_challenge_received(
        self, name: str, instructions: str, language: str, prompts: Sequence[tuple[str, bool]]
    ) -> list[str] | None:
        for text in filter(None, (name, instructions)):
            self._questions.tell(text)
        whose = f"({self._settings.user}@{self._settings.host})"
        answers = [self._answer(f"{whose} {prompt}", echo) for prompt, echo in prompts]
        return None if None in answers else [answer or "" for answer in answers]

    def _answer(self, prompt: str, echo: bool = False) -> str | None:
        self._asked[prompt] += 1
        return self._login.answer(prompt, self._asked[prompt], echo) if self._trusted else None

    def _host_key_received(self, host_key: HostKey) -> None:
        if self._host_key:
            if host_key.key != self._host_key:
                raise asyncssh.HostKeyNotVerifiable("the host key changed during the connection")
            return
        self._host_key = host_key.key
        self._greeting.cancel()
        address = (self._connection.get_extra_info("peername") or [""])[0]
        try:
            self._trusted = self._verify(host_key, address)
        except TermhostError as error:
            raise asyncssh.HostKeyNotVerifiable(str(error)) from None

    def _check_greeting(self) -> None:
        if greeting_is_foreign(self._connection):
            self._connection.abort()
        else:
            self._greeting.start(GREETING_SECONDS)


def _cause(error: Exception) -> str:
    """asyncio words every failure to connect as "Connect call failed"."""
    if isinstance(error, OSError) and error.errno and error.errno > 0:
        return os.strerror(error.errno)
    return reason(error)


async def _close_after(
    connection: asyncssh.SSHClientConnection, route: contextlib.AsyncExitStack
) -> None:
    async with route:
        await connection.wait_closed()
