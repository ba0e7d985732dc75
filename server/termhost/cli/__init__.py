"""The `termhost` command. Each subcommand is a module, imported only when it is wanted."""

import importlib
import sys
from typing import Any

import click

from termhost.cli.hints import hint, meant_command
from termhost.cli.options import group_options
from termhost.errors import TermhostError, reason
from termhost.util.garbage import no_collecting

_COMMANDS = (
    *("serve", "check", "reload", "stop", "drain", "wall", "user"),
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

    def resolve_command(
        self, context: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in _COMMANDS and not context.resilient_parsing:
            meant = meant_command(args, _COMMANDS)
            guess = f" Did you mean `termhost {meant}`?" if meant else ""
            context.fail(f"No such command {args[0]!r}.{guess}")
        return super().resolve_command(context, args)

    def format_commands(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        """Each one's first sentence, which click would cut rather than wrap."""
        commands = {name: self.get_command(context, name) for name in _COMMANDS}
        rows = [(name, each.get_short_help_str(200)) for name, each in commands.items() if each]
        with formatter.section("Commands"):
            formatter.write_dl(rows)

    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except click.UsageError as error:
            if advice := hint(error):
                message = error.format_message().rstrip(".")
                raise click.UsageError(f"{message}. {advice}", error.ctx) from None
            raise
        except TermhostError as error:
            problem = str(error)
        except BrokenPipeError:
            raise
        except OSError as error:
            subject = f"{error.filename}: " if error.filename else ""
            problem = subject + reason(error)
        click.echo(f"termhost: {problem}", err=True)
        sys.exit(1)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="\b\nTab completion, for ~/.bashrc (or zsh_source, or fish_source):\n"
    '  eval "$(_TERMHOST_COMPLETE=bash_source termhost)"',
)
@group_options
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
