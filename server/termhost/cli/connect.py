"""`termhost connect`."""

import asyncio
import sys
import warnings
from pathlib import Path

import click

from termhost.client.redial import stay_connected
from termhost.client.settings import SSH_PORT, Settings, line

_EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


@click.command()
@click.argument("destination", metavar="[USER@]HOST[:PORT]")
@click.argument("app", nargs=-1, metavar="[APP]")
@click.option("-p", "--port", type=click.IntRange(1, 65535), metavar="PORT", help="The SSH port.")
@click.option("-l", "--user", metavar="USER", help="The name to log in with.")
@click.option("-i", "--identity", multiple=True, type=_EXISTING_FILE, help="A private key.")
@click.option("-J", "--jump", metavar="HOST", help="Go through this host.")
@click.option("-o", "--option", multiple=True, metavar="KEY=VALUE", help="A line of ssh_config.")
@click.option(
    "-F",
    "--ssh-config",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Read this instead of ~/.ssh/config.",
)
# Neither changes anything: ssh needs the one, and every other subcommand takes the other.
@click.option("-t", count=True, hidden=True, expose_value=False)
@click.option("--config", hidden=True, expose_value=False)
def connect(
    destination: str,
    app: tuple[str, ...],
    port: int | None,
    user: str | None,
    identity: tuple[Path, ...],
    jump: str | None,
    option: tuple[str, ...],
    ssh_config: Path | None,
) -> None:
    """Call a termhost over SSH, and stay connected.

    It calls again by itself after a lost link or a restart. Meanwhile the screen is left alone,
    and Ctrl-C gives up. Settings, keys and known hosts are those of ssh.

    \b
    Examples:
      termhost connect localhost:2222
      termhost connect ada@example.org notes
    """
    flags = [("Port", port), ("User", user), *(("IdentityFile", file) for file in identity)]
    overrides = [line(keyword, value) for keyword, value in flags if value]
    overrides += [f"ProxyJump {jump}"] if jump else []
    settings = Settings(destination, [*overrides, *option], ssh_config)
    if port and port != settings.port:
        raise click.UsageError(f"-p {port} and {destination} name different ports.")
    command = " ".join(app) or settings.text("RemoteCommand")
    if app and app[0].isdigit() and not port and settings.port == SSH_PORT:
        click.echo(
            f"Asking for the app {app[0]}. For a port, write {destination}:{app[0]}.", err=True
        )
    # Some key exchanges draw a deprecation warning, which would land on the app's screen.
    warnings.filterwarnings("ignore", module="asyncssh")
    sys.exit(asyncio.run(stay_connected(settings, command)))
