"""`termhost stop`."""

import contextlib
from pathlib import Path

import click

from termhost.apps.keeper_client import KeeperClient
from termhost.cli.running import ask_server
from termhost.cli.shared import config_option, open_config, report, server_absent, with_database
from termhost.config import Config
from termhost.errors import TermhostError
from termhost.ipc.messages import Stop
from termhost.sessions.storage.folder import Folder
from termhost.store.database import Database, DatabaseUnavailable
from termhost.store.directory import Directory
from termhost.store.state_dir import StateDir

PATIENCE_SECONDS = 70
NOTHING = "Nothing to stop: there is no server and no session."


@click.command()
@config_option
def stop(file: Path | None) -> None:
    """End everything: the server, every session, and the keeper.

    Apps get SIGHUP, and SIGKILL after limits.grace_seconds.

    \b
    Example:
      termhost stop --config host.toml
    """
    config = open_config(file)
    state = StateDir(config.state_dir)
    if not (state.path.exists() or config.keeper_socket):
        report(config, NOTHING)
        return
    was_serving, count = state.create().is_served(), state.session_count()
    with contextlib.suppress(TermhostError):
        ask_server(config, Stop(end_sessions=True))
    with server_absent(config, PATIENCE_SECONDS) as absent:
        if not absent:
            raise TermhostError(f"the server of {state.path} has not stopped")
        with_database(config, lambda database: _end_everything(config, database))
    if was_serving:
        report(config, f"Stopped. Sessions ended: {count}.")
    else:
        report(config, f"No server was running. Sessions ended: {count}." if count else NOTHING)


async def _end_everything(config: Config, database: Database) -> None:
    state, keeper = StateDir(config.state_dir), KeeperClient(config)
    if await keeper.connect_if_running():
        await keeper.request("stop", grace=config.limits.grace_seconds)
        keeper.close()
    for path in state.sessions.iterdir():
        Folder(path).remove()
    # The next server does this too.
    with contextlib.suppress(DatabaseUnavailable):
        directory = Directory(database)
        await directory.publish([], await directory.ids_on(state.known_node_id()))
