"""`termhost serve`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from termhost import log
from termhost.cli.invitation import invitation
from termhost.cli.options import CONFIG_VARIABLE, config_option, typed
from termhost.cli.quick import DEMO_WEB, Flags, QuickServer, parse_address, parse_variable
from termhost.cli.servers import claim, running_servers
from termhost.cli.shared import command_line, counted
from termhost.config import DEFAULT_ADDRESSES, Config, Endpoint, Settings
from termhost.config.file import load_config
from termhost.daemon import runtime
from termhost.daemon.checks import examine, is_loopback
from termhost.daemon.server import Server
from termhost.errors import TermhostError
from termhost.store.state_dir import StateDir
from termhost.util.files import write_private


def _listener_option(
    protocol: str, help: str = ""
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    return click.option(
        f"--{protocol}",
        metavar="[HOST:]PORT|off",
        callback=lambda _context, _option, text: None if text is None else parse_address(text),
        help=help or f"Instead of {DEFAULT_ADDRESSES[protocol]}.",
    )


@click.command(context_settings={"allow_interspersed_args": False})
@click.argument("command", nargs=-1, type=click.Path(readable=False), metavar="[-- COMMAND...]")
@click.option("--guests", is_flag=True, help="Let anyone who can connect run COMMAND.")
@_listener_option("ssh")
@_listener_option("telnet")
@_listener_option("web", f"Serve browsers too. The demo does on {DEMO_WEB}, if that is free.")
@click.option(
    "--env",
    multiple=True,
    metavar="KEY=VALUE",
    callback=lambda _context, _option, texts: dict(map(parse_variable, texts)),
    help="Set a variable for COMMAND; repeat for more.",
)
@config_option
def serve(
    command: tuple[str, ...],
    guests: bool,
    env: dict[str, str],
    file: Path | None,
    **addresses: Endpoint | str | None,
) -> None:
    """Run the server. Stopping it leaves sessions running.

    COMMAND runs in this folder, with your environment; with --guests, with only what --env gives.
    A bare PORT is on this machine only. A second server takes the next ports, and a state folder
    of its own.

    \b
    Examples:
      termhost serve                       the demo, on this machine only
      termhost serve -- nano notes.txt     one program, for your own account
      termhost serve --guests -- cmatrix   the same, for anyone who can connect
      termhost serve --ssh 0.0.0.0:2200 --telnet off -- htop
      termhost serve --config host.toml
    """
    runtime.keep_capabilities_from_children()
    if file is None:
        in_order = dict(sorted(addresses.items()))
        _serve_quickly(QuickServer(Flags(command, guests, in_order, env, typed("--state-dir"))))
        return
    for flag, value in {"guests": guests, "env": env, **addresses, "": command}.items():
        if value:
            raise TermhostError(_conflict(file, f"--{flag}" if flag else f"-- {command[0]}"))
    _serve_file(file)


def _conflict(file: Path, given: str) -> str:
    if typed("--config"):
        return f"--config {file} says what to serve and where; drop {given}, or put it in the file"
    return f"${CONFIG_VARIABLE} names {file}, which says what to serve; unset it to use {given}"


def _serve_file(file: Path) -> None:
    settings = Settings(config=load_config(file), file=file.absolute())
    found = examine(settings)
    if found.errors:
        raise TermhostError(f"{file}: {found.errors[0]}")
    server = _open(settings)
    what = ", ".join(settings.config.apps)
    _run(server, settings, what, None, [*found.failures, *found.warnings], [])


def _serve_quickly(quick: QuickServer) -> None:
    found = examine(quick.settings)
    if found.errors:
        raise TermhostError(found.errors[0])
    try:
        server = _open(quick.settings)
    except TermhostError as error:
        if flag := quick.flag_for(str(error)):
            raise TermhostError(
                f"{error}; choose another with {flag} PORT, or {flag} off"
            ) from None
        raise
    quick.remember()
    risks = [*found.failures, *quick.risks()]
    _run(server, quick.settings, str(quick.command), quick.password, risks, list(quick.notes()))


def _open(settings: Settings) -> Server:
    state = StateDir(settings.config.state_dir)
    if state.is_served():
        stop = running_servers().get(state.path.resolve())
        raise TermhostError(
            f"another termhost is already serving {state.path}; use another state folder, or end "
            f"it and its sessions with `termhost stop{f' {stop}' if stop else ''}`"
        )
    server = Server(settings)
    claim(state, settings.file)
    copy_default_host_keys(settings.config)
    return server


def copy_default_host_keys(config: Config) -> None:
    """Give a new installation on loopback the keys that its owner's ssh knows that address by."""
    state = StateDir(config.state_dir)
    if state.known_node_id() or state.host_keys() or config.cluster:
        return
    ssh = [listener for listener in config.listen if listener.protocol == "ssh"]
    if ssh and all(is_loopback(each.address) and not each.proxy_from for each in ssh):
        for path in StateDir.default().host_keys():
            write_private(state.path / path.name, path.read_bytes(), durable=True)


def _run(
    server: Server,
    settings: Settings,
    what: str,
    password: str | None,
    risks: list[str],
    notes: list[str],
) -> None:
    def on_ready() -> None:
        for risk in risks:
            log.warning("risk", what=risk)
        lines = [*invitation(settings, what, server.addresses, password), *notes]
        click.echo("\n".join([*lines, "Ctrl-C stops the server and leaves sessions running."]))

    def on_stopped(kept: int) -> None:
        if not kept:
            click.echo("Stopped.")
            return
        click.echo(
            f"Stopped. {counted(kept, 'session')} {'is' if kept == 1 else 'are'} still running: "
            f"serve again to resume, or use {command_line(settings.config, 'stop')}."
        )

    runtime.run(settings.config, server.run(on_ready, on_stopped))
