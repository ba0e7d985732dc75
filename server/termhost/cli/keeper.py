"""`termhost keeper`."""

import os

import click

from termhost.apps.keeper_client import KEEPER_COMMAND


@click.command(context_settings={"ignore_unknown_options": True}, add_help_option=False)
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def keeper(arguments: tuple[str, ...]) -> None:
    """Run the keeper as a service of its own, for keeper_socket."""
    # A fresh interpreter, so that nothing but the standard library is loaded in it.
    os.execv(KEEPER_COMMAND[0], [*KEEPER_COMMAND, *arguments])
