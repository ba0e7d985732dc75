"""What `termhost serve` prints once it can be called."""

import shlex
import socket
from collections.abc import Iterator

from termhost import names
from termhost.cli.shared import command_line
from termhost.config import Endpoint, Listener, Settings
from termhost.frontends.ssh.host_keys import load_host_keys
from termhost.store.state_dir import StateDir

_EVERY_ADDRESS = {"0.0.0.0": "IPv4", "::": "IPv6"}


def invitation(
    settings: Settings, what: str, addresses: list[Endpoint], password: str | None
) -> Iterator[str]:
    config = settings.config
    listeners = list(zip(config.listen, addresses, strict=True))
    pages = " or ".join(_page(each, at) for each, at in listeners if each.protocol == "web")
    commands = [
        _call(each, at, _user(settings, each)) for each, at in listeners if each.protocol != "web"
    ]
    if pages:
        yield f"termhost is serving {what}. Open {pages}{' or call it with:' if commands else ''}"
    else:
        yield f"termhost is serving {what}. Call it with:"
    yield from (f"  {command}" for command in commands)
    for listener, address in listeners:
        if family := _EVERY_ADDRESS.get(address.host):
            yield f"{listener.protocol} is open on every {family} address ({address})."
    if any(listener.asks_login for listener in config.listen):
        yield from _logins(settings, password)
    if _has_ssh(settings):
        for key in load_host_keys(StateDir(config.state_dir)):
            kind = key.get_algorithm().removeprefix("ssh-").upper()
            yield f"Host key: {kind:7} {key.get_fingerprint()}"
    yield f"State folder: {config.state_dir}"


def _user(settings: Settings, listener: Listener) -> str:
    if settings.host_account:
        return settings.host_account.name
    if listener.user:
        return listener.user
    return names.GUEST if settings.config.auth.guests or not listener.asks_login else "USER"


def _page(listener: Listener, address: Endpoint) -> str:
    if listener.origins and not listener.proxy_from:
        return f"{listener.origins[0]}/"
    host = socket.gethostname() if address.host in _EVERY_ADDRESS else address.host
    return f"{'https' if listener.tls_certificate else 'http'}://{Endpoint(host, address.port)}/"


def _call(listener: Listener, address: Endpoint, user: str) -> str:
    host = shlex.quote(socket.gethostname()) if address.host in _EVERY_ADDRESS else address.host
    if listener.protocol == "ssh":
        return f"ssh -t -p {address.port} {user}@{host}"
    if listener.tls_certificate:
        return f"telnet -z ssl {host} {address.port}"
    return f"{'telnet' if listener.protocol == 'telnet' else 'nc'} {host} {address.port}"


def _logins(settings: Settings, password: str | None) -> Iterator[str]:
    config, owner = settings.config, settings.host_account
    if owner:
        by_key = "a key from ~/.ssh, or with " if owner.keys and _has_ssh(settings) else ""
        yield f"Log in as {owner.name} with {by_key}the password {password}"
    if config.auth.guests:
        yield f"Guests log in as {names.GUEST}."
    if config.auth.registration:
        yield f"Anyone can make an account by logging in as {names.NEW}."
    if settings.file:
        yield f"Add an account with {command_line(config, 'user add USER')}."


def _has_ssh(settings: Settings) -> bool:
    return any(listener.protocol == "ssh" for listener in settings.config.listen)
