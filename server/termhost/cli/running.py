"""Reaching the running server, and its sessions, from a command."""

import asyncio
import contextlib
import re

import click

from termhost.cli.shared import command_line, config_without_file, with_database
from termhost.config import Config
from termhost.config.file import load_config
from termhost.errors import TermhostError
from termhost.ipc import control
from termhost.ipc.messages import Broken, Request, Response, Unreachable
from termhost.keeper.protocol import SESSION_ID
from termhost.sessions.storage.folder import Folder
from termhost.store.directory import Directory, worker_of
from termhost.store.state_dir import StateDir

_MATCHES_SHOWN = 5


def ask_server(config: Config, request: Request) -> Response:
    state = StateDir(config.state_dir)
    try:
        return asyncio.run(control.ask(state.serve_socket, request))
    except Unreachable:
        raise TermhostError(
            f"no server is answering for {state.path}; {command_line(config, 'serve')} starts one"
        ) from None


def ask_about(config: Config, session: str, request: Request) -> Response:
    """Any worker finds any session. Its own is asked first, as that needs no database."""
    state, worker = StateDir(config.state_dir), worker_of(_checked(config, session), config.workers)
    try:
        return asyncio.run(control.ask(state.worker_socket(worker), request))
    except Unreachable as error:
        if worker == 0 or isinstance(error, Broken):
            raise
    # `workers` may have been raised in the file since the server started.
    return asyncio.run(control.ask(state.worker_socket(0), request))


def find_session(config: Config, start: str) -> str:
    """The id of the one session whose id begins with `start`."""
    state, prefix = StateDir(config.state_dir), start.strip().lower()
    known = _local_ids(state)
    # A session has no folder here if it is on another node, or could not be saved.
    if prefix not in known and (config.database or state.database.exists()):
        records = with_database(config, lambda database: Directory(database).all())
        known |= {record.id for record in records}
    matches = sorted(each for each in known if prefix and each.startswith(prefix))
    if not matches:
        raise _unknown(config, start)
    if len(matches) > 1:
        shown = ", ".join(matches[:_MATCHES_SHOWN]) + ", ..." * (len(matches) > _MATCHES_SHOWN)
        raise TermhostError(f"{len(matches)} ids begin with {start!a} ({shown}); type more of one")
    return matches[0]


def stored_session(config: Config, session: str) -> Folder:
    path = StateDir(config.state_dir).sessions / _checked(config, session)
    if not path.is_dir():
        raise _unknown(config, session)
    return Folder(path)


def _complete_id(context: click.Context, argument: click.Parameter, start: str) -> list[str]:
    file, folder = context.params.get("file"), context.meta.get("--state-dir")
    with contextlib.suppress(TermhostError, OSError, RuntimeError):
        # The shell has not yet replaced a ~.
        config = load_config(file.expanduser()) if file else config_without_file(folder)
        known = _local_ids(StateDir(config.state_dir))
        return sorted(each for each in known if each.startswith(start))
    return []


session_argument = click.argument("session", metavar="ID", shell_complete=_complete_id)


def _local_ids(state: StateDir) -> set[str]:
    return {path.name for path in state.sessions.glob("*") if re.fullmatch(SESSION_ID, path.name)}


def _checked(config: Config, session: str) -> str:
    if not re.fullmatch(SESSION_ID, session):
        raise _unknown(config, session)
    return session


def _unknown(config: Config, session: str) -> TermhostError:
    return TermhostError(
        f"there is no session {session!a:.40} in {config.state_dir}; "
        f"{command_line(config, 'sessions')} lists ids"
    )
