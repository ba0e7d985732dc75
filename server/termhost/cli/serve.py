"""`termhost serve`."""

import asyncio
import contextlib
import getpass
import re
import secrets
import sys
from pathlib import Path

import click

from termhost import log, names
from termhost.cli.shared import config_option
from termhost.config import DEFAULT_ADDRESSES, Config, Endpoint, HostAccount, Settings
from termhost.config_file import load_config, validate_config
from termhost.daemon import runtime
from termhost.daemon.checks import examine
from termhost.daemon.runtime import keep_capabilities_from_children
from termhost.daemon.server import Server
from termhost.errors import TermhostError
from termhost.store.passwords import hash_password
from termhost.store.public_keys import parse_public_keys
from termhost.util.files import read_text

_DEMO = [sys.executable, "-P", "-m", "termhost.demo"]


@click.command(context_settings={"allow_interspersed_args": False})
@click.argument("command", nargs=-1, metavar="[-- COMMAND...]")
@click.option("--guests", is_flag=True, help="Let anyone who can connect run COMMAND.")
@click.option("--ssh", metavar="HOST:PORT", help="Without --config: instead of 127.0.0.1:2222.")
@click.option("--telnet", metavar="HOST:PORT", help="Without --config: instead of 127.0.0.1:2323.")
@config_option
def serve(
    command: tuple[str, ...], guests: bool, ssh: str | None, telnet: str | None, file: Path | None
) -> None:
    """Run the server. Stopping it leaves sessions running.

    \b
    Examples:
      termhost serve                       the demo, for guests, on this machine only
      termhost serve -- nano notes.txt     one program, for your own account
      termhost serve --guests -- htop      the same, for anyone who can connect
      termhost serve --config host.toml
    """
    keep_capabilities_from_children()
    if file and (command or guests or ssh or telnet):
        raise TermhostError("--config says what to serve and where; it takes nothing else")
    password = None
    if file:
        settings = Settings(config=load_config(file), file=file.absolute())
    else:
        settings = Settings(config=_quick_config(command, guests or not command, ssh, telnet))
        if command:
            password = secrets.token_urlsafe(9)
            settings.host_account = _host_account(password)

    found = examine(settings)
    if found.errors:
        raise TermhostError(f"{file}: {found.errors[0]}" if file else found.errors[0])
    server = Server(settings)

    def on_ready() -> None:
        # The demo gives a caller no way out of it, whoever it runs as.
        for risk in (*found.failures, *(found.warnings if file or command else ())):
            log.warning("risk", what=risk)
        click.echo(_invitation(settings, server.addresses, password))

    runtime.run(settings.config, server.run(on_ready, click.echo))


def _quick_config(
    command: tuple[str, ...], guests: bool, ssh: str | None, telnet: str | None
) -> Config:
    name = re.sub(r"[^A-Za-z0-9_.+-]", "", Path(command[0]).name)[:32] if command else "demo"
    app = {"command": list(command) or _DEMO, "cwd": Path.cwd()}
    given = {"ssh": ssh, "telnet": telnet}
    addresses = {kind: given[kind] or usual for kind, usual in DEFAULT_ADDRESSES.items()}
    table = {
        "auth": {"guests": guests, "any_name_is_guest": guests},
        "listen": [{"protocol": kind, "address": where} for kind, where in addresses.items()],
        "apps": {name if names.is_app_name(name) else "app": app},
        "log": {"level": "warning"},
    }
    return validate_config(table, Path.cwd(), "the command line")


def _host_account(password: str) -> HostAccount:
    """Whoever is running the command, with the keys in their ~/.ssh."""
    try:
        name = getpass.getuser().lower()
    except (KeyError, OSError):
        name = ""
    keys = []
    folder = Path.home() / ".ssh"
    for path in (*folder.glob("*.pub"), folder / "authorized_keys"):
        with contextlib.suppress(TermhostError):
            for line in read_text(path).splitlines():
                # A key with options is restricted in ways that termhost would not keep to.
                with contextlib.suppress(TermhostError):
                    keys += parse_public_keys(line, str(path))
    return HostAccount(
        name=name if names.is_account_name(name) else "me",
        password_hash=asyncio.run(hash_password(password)),
        keys=keys,
    )


def _invitation(settings: Settings, addresses: list[Endpoint], password: str | None) -> str:
    config, account = settings.config, settings.host_account
    user = account.name if account else names.GUEST if config.auth.guests else "USER"
    lines = [f"termhost is serving {', '.join(config.apps)}. Call it with:", ""]
    for listener, (host, port) in zip(config.listen, addresses, strict=True):
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        if listener.protocol == "ssh":
            lines.append(f"  ssh -t -p {port} {user}@{host}")
        elif listener.tls_certificate:
            lines.append(f"  telnet -z ssl {host} {port}")
        else:
            lines.append(f"  {'telnet' if listener.protocol == 'telnet' else 'nc'} {host} {port}")
    lines.append("")
    if account:
        lines.append(f"Log in as {user} with a key from ~/.ssh, or with the password {password}")
    if config.auth.guests:
        lines.append(f"Guests log in as {names.GUEST}.")
    return "\n".join([*lines, "Ctrl-C stops the server and leaves sessions running."])
