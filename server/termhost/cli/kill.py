"""`termhost kill`."""

from pathlib import Path

import click

from termhost.apps.keeper_client import KeeperClient
from termhost.cli.running import ask_about, find_session, session_argument, stored_session
from termhost.cli.shared import config_option, open_existing, report, server_absent, with_database
from termhost.config import Config
from termhost.errors import TermhostError
from termhost.ipc.messages import Kill, Unreachable
from termhost.sessions.storage.recovery_queue import stored_ids
from termhost.store.database import Database
from termhost.store.directory import Directory
from termhost.store.state_dir import StateDir


@click.command()
@session_argument
@config_option
def kill(session: str, file: Path | None) -> None:
    """End a session.

    Its app gets SIGHUP, and SIGKILL after limits.grace_seconds. The start of an ID is enough.

    \b
    Example:
      termhost kill 3f9c01ab72 --config host.toml
    """
    config = open_existing(file)
    session = find_session(config, session)
    kill_session(config, session, "the operator ended it")
    report(config, f"Ended {session}.")


def kill_session(config: Config, session: str, cause: str) -> None:
    async def without_server(database: Database) -> None:
        folder, keeper = stored_session(config, session), KeeperClient(config)
        if await keeper.connect_if_running():
            await keeper.request("end", id=session, grace=config.limits.grace_seconds)
            keeper.close()
        folder.remove()
        await Directory(database).remove(session)

    with server_absent(config) as absent:
        if absent:
            with_database(config, without_server)
            return
    try:
        ask_about(config, session, Kill(session=session, cause=cause))
    except Unreachable:
        raise
    except TermhostError:
        # A session that the server could not recover is unknown to it, but still has its folder.
        if session not in stored_ids(StateDir(config.state_dir)):
            raise
        with_database(config, without_server)
