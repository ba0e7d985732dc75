"""Reaching the running server from a command."""

import asyncio
import re

from termhost.config import Config
from termhost.errors import TermhostError
from termhost.ipc import control
from termhost.ipc.messages import Broken, Request, Response, Unreachable
from termhost.keeper.protocol import SESSION_ID
from termhost.sessions.storage.folder import Folder
from termhost.store.directory import worker_of
from termhost.store.state_dir import StateDir


def ask_server(config: Config, request: Request) -> Response:
    state = StateDir(config.state_dir)
    try:
        return asyncio.run(control.ask(state.serve_socket, request))
    except Unreachable:
        raise TermhostError(f"no server is answering for {state.path}") from None


def ask_about(config: Config, session: str, request: Request) -> Response:
    """Any worker finds any session. Its own is asked first, as that needs no database."""
    state, worker = StateDir(config.state_dir), worker_of(_checked(session), config.workers)
    try:
        return asyncio.run(control.ask(state.worker_socket(worker), request))
    except Unreachable as error:
        if worker == 0 or isinstance(error, Broken):
            raise
    # `workers` may have been raised in the file since the server started.
    return asyncio.run(control.ask(state.worker_socket(0), request))


def stored_session(config: Config, session: str) -> Folder:
    path = StateDir(config.state_dir).sessions / _checked(session)
    if not path.is_dir():
        raise TermhostError(f"there is no session {session!r}")
    return Folder(path)


def _checked(session: str) -> str:
    if not re.fullmatch(SESSION_ID, session):
        raise TermhostError(f"there is no session {session!a:.40}; `termhost sessions` lists ids")
    return session
