"""`termhost keeper`."""

import os

import click

from termhost.apps.keeper_client import KEEPER_COMMAND


@click.command()
@click.argument("socket", type=click.Path(readable=False))
@click.option("--client", metavar="USER", help="The user that the server runs as.")
@click.option(
    "--allow-user",
    multiple=True,
    metavar="USER",
    help="A user that the server may name in run_as; repeat for more.",
)
@click.option("--on-demand", is_flag=True, help="Detach, and exit once no app is held.")
def keeper(socket: str, client: str | None, allow_user: tuple[str, ...], on_demand: bool) -> None:
    """Run the keeper as a service of its own.

    The keeper starts apps and holds their terminals. SOCKET is the server's keeper_socket; a
    server without one starts a keeper by itself.

    \b
    Example:
      termhost keeper /run/termhost/keeper.sock --client termhost
    """
    options = [f"--allow-user={user}" for user in allow_user]
    options += [f"--client={client}"] * bool(client) + ["--on-demand"] * on_demand
    # A fresh interpreter, so that nothing but the standard library is loaded in it.
    os.execv(KEEPER_COMMAND[0], [*KEEPER_COMMAND, *options, "--", socket])
