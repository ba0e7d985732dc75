"""The settings of `termhost serve` when its command line is all that it has."""

import contextlib
import getpass
import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from termhost import names
from termhost.auth.key_files import owner_keys
from termhost.cli.quick_state import (
    Command,
    QuickState,
    choose_folder,
    owner_password,
    password_hash,
)
from termhost.cli.shared import command_line, config_without_file, counted
from termhost.config import DEFAULT_ADDRESSES, USER_PLACEHOLDER, Endpoint, HostAccount, Settings
from termhost.config.file import validate_config
from termhost.daemon.checks import is_loopback
from termhost.errors import TermhostError
from termhost.frontends.sockets import listen_on
from termhost.frontends.web.files import has_xterm
from termhost.store.state_dir import StateDir

OFF = "off"
LOOPBACK = "127.0.0.1"
DEMO_USER = "demo"
DEMO_WEB = Endpoint(LOOPBACK, 8080)
_DEMO = [sys.executable, "-P", "-m", "termhost.demo"]


def parse_address(text: str) -> Endpoint | str:
    """`[HOST:]PORT`, or `OFF`."""
    if text.lower() == OFF:
        return OFF
    match = re.fullmatch(r"(?:(?:\[(.+)\]|([^:\s]*)):)?([0-9]{1,5})", text)
    if not match or int(match[3]) > 65535:
        raise click.BadParameter(
            f"{text!r} is not a port (2200), a host and a port (0.0.0.0:2200, [::]:2200) or {OFF}"
        )
    return Endpoint(match[1] or match[2] or LOOPBACK, int(match[3]))


def parse_variable(text: str) -> tuple[str, str]:
    """`KEY=VALUE`, or a `KEY` whose value is to be this process's."""
    key, has_value, value = text.partition("=")
    if not key:
        raise click.BadParameter(f"{text!r} has no name before the =")
    if not has_value and key not in os.environ:
        raise click.BadParameter(f"${key} is not set; write --env {key}=VALUE")
    return key, value if has_value else os.environ[key]


@dataclass(frozen=True)
class Flags:
    words: tuple[str, ...]
    guests: bool
    addresses: dict[str, Endpoint | str | None]
    """For each protocol: what its flag said, if it was given."""
    env: dict[str, str]
    state_dir: Path | None


class QuickServer:
    """Turns flags into settings, and knows what the owner should be told about them."""

    def __init__(self, flags: Flags) -> None:
        _check(flags)
        self._flags = flags
        self.command = Command(words=flags.words, cwd=str(Path.cwd()) if flags.words else "")
        if flags.state_dir:
            number, state = (
                1,
                StateDir(config_without_file(flags.state_dir).state_dir),
            )
        else:
            number, state = choose_folder(self.command)
        self._kept = QuickState(state)
        self._name = self._kept.name_for(self.command)
        self._addresses = _addresses(flags, number)
        if not flags.words and flags.addresses.get("web", OFF) is None:
            self._addresses |= _demo_web(number, self._addresses)
        config = validate_config(self._table(), Path.cwd(), "the command line")
        # Which of the default folders a server gets depends on what else is running.
        password_folder = state if flags.state_dir else StateDir.default()
        self.password = owner_password(password_folder) if flags.words else None
        account, self._keys_passed_over = (
            _owner(password_hash(state, self.password)) if self.password else (None, [])
        )
        self.settings = Settings(config=config, host_account=account)

    def remember(self) -> None:
        """Call this once the folder is this server's."""
        self._kept.remember(self._name, self.command)

    def flag_for(self, failure: str) -> str | None:
        """The flag that chooses the address which `failure` is about."""
        found = (kind for kind, at in self._addresses.items() if f" {at}: " in failure)
        return next((f"--{kind}" for kind in found), None)

    def risks(self) -> Iterator[str]:
        if self.command.words and self._flags.guests:
            yield (
                f"--guests lets anyone who can connect run {self.command} as you: whoever gets a "
                "shell or a file out of it has all of yours. A --config can give it a sandbox."
            )
        for kind, address in self._addresses.items():
            if self.password and kind != "ssh" and not is_loopback(address):
                yield (
                    f"--{kind} {address} takes your password unencrypted; "
                    f"--{kind} off leaves only SSH"
                )

    def notes(self) -> Iterator[str]:
        config, kept = self.settings.config, self._kept
        yield from self._keys_passed_over
        if stray := [word for word in self.command.words if word in _OWN_FLAGS]:
            yield f"{stray[0]} went to {self.command.program}; termhost's flags go before COMMAND."
        if self.command.words and (pids := kept.running.get(self._name)):
            yield f"Resuming {counted(len(pids), 'session')}; only new ones get a new environment."
        others = {name: len(pids) for name, pids in kept.running.items() if name != self._name}
        for name, count in others.items():
            other = kept.commands.get(name)
            where = f" in {other.cwd}" if other and other.cwd not in ("", self.command.cwd) else ""
            yield f"Still running: {counted(count, 'session')} of {other or name}{where}."
        if others:
            yield f"Serve that again to resume it, or see {command_line(config, 'sessions')}."
        if not self._flags.state_dir:
            for state in StateDir.default().with_those_beside():
                if state != kept.state and self.command in QuickState(state).commands.values():
                    yield f"Other sessions of this command are in {state.path}."

    def _table(self) -> dict[str, Any]:
        flags = self._flags
        app = {"command": list(flags.words) or _DEMO, "cwd": Path.cwd(), "env": flags.env}
        app["clipboard"] = bool(flags.words)
        one_user = not flags.words and not flags.guests and self._demo_is_private()
        guests = flags.guests or not (flags.words or one_user)
        no_login = {"user": DEMO_USER, "app": self._name} if one_user else {}
        return {
            "state_dir": self._kept.state.path,
            "auth": {"guests": guests, "any_name_is_guest": guests},
            "listen": [
                {"protocol": kind, "address": address, **no_login}
                for kind, address in self._addresses.items()
            ],
            "apps": {self._name: app},
            "log": {"level": "warning"},
        }

    def _demo_is_private(self) -> bool:
        """Then every call is the same person's, and resumes with no key or code."""
        owners = (each.owner for each in self._kept.sessions if each.app == self._name)
        has_guests = any(map(names.is_guest, owners))
        return all(map(is_loopback, self._addresses.values())) and not has_guests


_OWN_FLAGS = {"--guests", "--state-dir", "--web", *(f"--{kind}" for kind in DEFAULT_ADDRESSES)}


def _addresses(flags: Flags, number: int) -> dict[str, Endpoint]:
    """The second server's usual ports are one higher than the first's, and so on."""
    chosen = {}
    for kind, given in flags.addresses.items():
        if isinstance(given, Endpoint):
            chosen[kind] = given
        elif given is None and kind in DEFAULT_ADDRESSES:
            host, _, port = DEFAULT_ADDRESSES[kind].rpartition(":")
            chosen[kind] = Endpoint(host, int(port) + number - 1)
    return chosen


def _demo_web(number: int, others: dict[str, Endpoint]) -> dict[str, Endpoint]:
    """Nobody has asked for it, so it is left out where it cannot be had."""
    address = DEMO_WEB._replace(port=DEMO_WEB.port + number - 1)
    if has_xterm() and all(other.port != address.port for other in others.values()):
        with contextlib.suppress(TermhostError), listen_on(address):
            return {"web": address}
    return {}


def _check(flags: Flags) -> None:
    addresses = _addresses(flags, 1)
    if not addresses:
        given = " and ".join(f"--{kind} {OFF}" for kind, at in flags.addresses.items() if at)
        raise TermhostError(f"{given} leave no way to call; give one of them a port")
    for kind, address in addresses.items():
        twins = [f"--{other}" for other, at in addresses.items() if at == address]
        if len(twins) > 1 and address.port and flags.addresses[kind]:
            raise TermhostError(
                f"{' and '.join(twins)} both want {address}; move one or turn it off"
            )
    if USER_PLACEHOLDER in str(Path.cwd()):
        raise TermhostError(f"cannot serve from {Path.cwd()}, as {USER_PLACEHOLDER} is in its name")
    for text in (*flags.words, *flags.env, *flags.env.values(), str(Path.cwd())):
        if re.search("[\udc80-\udcff]", text):
            raise TermhostError(f"{os.fsencode(text)!r:.80} is not UTF-8 text")
    if flags.words and not shutil.which(flags.words[0], path=flags.env.get("PATH")):
        raise TermhostError(_no_such_program(*flags.words))


def _no_such_program(program: str, *arguments: str) -> str:
    path = Path(program)
    exists = os.path.exists(program)  # noqa: PTH110 (it takes a name of any length)
    if path.suffix == ".toml":
        return f"to serve a configuration, use `termhost serve --config {shlex.quote(program)}`"
    if exists and path.is_dir():
        return f"{program!r} is a folder, not a program"
    if exists and os.access(path, os.X_OK):
        meant = shlex.join([f"./{program}", *arguments])
        return f"{program!r} is not on $PATH; use `termhost serve -- {meant}`"
    if exists:
        return f"the program {program!r} is not executable: chmod +x it, or name its interpreter"
    problem = f"the program {program!r} was not found"
    if re.search(r"\s", program.strip()) and not arguments:
        meant = f"sh -c {shlex.quote(program)}" if re.search(r"[|&;<>$=]", program) else program
        return f"{problem}; use `termhost serve -- {meant}`"
    if re.match(r"\w+=", program):
        return f"{problem}; to set a variable, put `--env {shlex.quote(program)}` before the --"
    if re.fullmatch(r"(\S*:)?[0-9]+", program):
        return f"{problem}; to choose a port, use `--ssh {program}` or `--telnet {program}`"
    return problem


def _owner(hashed_password: str) -> tuple[HostAccount, list[str]]:
    """Whoever is running the command, and notes on those of their keys that cannot be used."""
    name = ""
    with contextlib.suppress(KeyError, OSError):
        name = getpass.getuser().lower()
    keys, passed_over = owner_keys(Path.home() / ".ssh")
    account = HostAccount(
        name=name if names.is_account_name(name) else "me",
        password_hash=hashed_password,
        keys=keys,
    )
    return account, passed_over
