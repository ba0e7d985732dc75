"""The `termhost` command. Each subcommand is a module, imported only when it is wanted."""

import importlib
import sys
from typing import Any

import click

from termhost.errors import TermhostError, reason
from termhost.util.garbage import no_collecting

_COMMANDS = (
    *("serve", "check", "reload", "stop", "drain", "user"),
    *("sessions", "dump", "kill", "connect", "recordings", "play", "export", "migrate", "keeper"),
)


class _Commands(click.Group):
    def list_commands(self, context: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, context: click.Context, name: str) -> click.Command | None:
        if name not in _COMMANDS:
            return None
        with no_collecting():
            command: click.Command = getattr(importlib.import_module(f"termhost.cli.{name}"), name)
        return command

    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except TermhostError as error:
            sys.exit(f"termhost: {error}")
        except BrokenPipeError:
            raise
        except OSError as error:
            subject = f"{error.filename}: " if error.filename else ""
            sys.exit(f"termhost: {subject}{reason(error)}")


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="termhost", message="termhost %(version)s")
def main() -> None:
    """Host curses programs over SSH and telnet, with sessions that resume on any terminal.

    \b
    Examples:
      termhost serve                        try the demo, on this machine only
      termhost serve -- htop                host one program for your own account
      termhost serve --config host.toml     host what a configuration says
      termhost user add ada --key ada.pub --config host.toml
    """
