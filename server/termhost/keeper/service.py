"""The keeper's loop: it answers servers, and leaves once it has none and holds nothing."""

import contextlib
import os
import pwd
import re
import selectors
import signal
import socket
import struct
import time
from collections.abc import Collection
from pathlib import Path

from termhost.keeper import processes, protocol
from termhost.keeper.app_table import SWEEP_SECONDS, AppTable, Held
from termhost.keeper.process_tree import mark_of
from termhost.keeper.protocol import Message

FIRST_CALL_SECONDS = 10
STALLED_SERVER_SECONDS = 1
"""A server that reads nothing for this long is dropped. It connects again and catches up."""
DEFAULT_GRACE_SECONDS = 10
MAX_ERROR_LENGTH = 1000


class Keeper:
    """Serves its own user and root, and `client`: a user who may run apps only as `allowed`."""

    def __init__(
        self, listener: socket.socket, path: Path, client: int | None, allowed: Collection[str]
    ) -> None:
        self._listener, self._path = listener, path
        self._client, self._allowed = client, allowed
        self._selector = selectors.DefaultSelector()
        self._apps = AppTable(self._selector, self._announce_exit)
        self._servers: dict[socket.socket, int] = {}
        self._awaiting_stop: list[tuple[socket.socket, int]] = []
        self._grace: float = DEFAULT_GRACE_SECONDS
        self._shutting_down = False
        self._wait_until = time.monotonic() + FIRST_CALL_SECONDS
        self._selector.register(listener, selectors.EVENT_READ, self._accept)

    def shut_down_on(self, numbers: Collection[signal.Signals]) -> None:
        """On one of these signals, end every session as usual, and then return from `run`."""
        signals, wakeup = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        signal.set_wakeup_fd(wakeup)
        for number in numbers:
            signal.signal(number, lambda *_: None)
        self._selector.register(signals, selectors.EVENT_READ, lambda: self._shut_down(signals))

    def run(self, stay: bool) -> None:
        while self._apps.ending if self._shutting_down else stay or self._is_needed():
            for key, _ in self._selector.select(self._longest_sleep()):
                key.data()
            self._apps.continue_suspended()
            self._apps.sweep()
            while self._awaiting_stop and not self._apps.ending:
                server, count = self._awaiting_stop.pop()
                self._send(server, {"count": count})

    def _longest_sleep(self) -> float | None:
        if self._apps.ending or time.monotonic() < self._wait_until:
            return SWEEP_SECONDS
        return max(0, self._apps.next_check - time.monotonic()) if self._apps.held else None

    def _shut_down(self, signals: int) -> None:
        self._selector.unregister(signals)
        self._shutting_down = True
        for session in list(self._apps.held):
            self._apps.end(session, mark_of(self._path, session), self._grace, announce=True)

    def _is_needed(self) -> bool:
        busy = self._servers or self._apps.held or self._apps.ending
        return bool(busy) or time.monotonic() < self._wait_until

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            server, _ = self._listener.accept()
            credentials = server.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
            _, uid, _ = struct.unpack("iII", credentials)
            if not (_is_trusted(uid) or uid == self._client):
                server.close()
                return
            server.settimeout(STALLED_SERVER_SECONDS)
            self._servers[server] = uid
            self._wait_until = 0
            self._selector.register(server, selectors.EVENT_READ, lambda: self._serve(server))

    def _serve(self, server: socket.socket) -> None:
        try:
            request, fd = protocol.receive(server)
        except (OSError, ValueError):
            self._drop(server)
            return
        try:
            self._answer(server, request, fd)
        except Exception as error:  # Whatever one request does, the other apps must live.
            self._send(server, {"error": str(error)[:MAX_ERROR_LENGTH]})
        finally:
            if fd is not None:
                os.close(fd)

    def _answer(self, server: socket.socket, request: Message, fd: int | None) -> None:
        apps = self._apps
        if "id" in request and not re.fullmatch(protocol.SESSION_ID, request["id"]):
            raise ValueError("that is not a session's id")
        match request:
            case {"op": "hello"}:
                self._send(server, {"version": protocol.VERSION, "pid": os.getpid()})
            case {"op": "configure", "grace": grace}:
                self._grace = float(grace)
                self._send(server, {})
            case {"op": "spawn" | "adopt"} if self._shutting_down:
                raise ValueError("the keeper is stopping")
            case {"op": "spawn", "id": session, "label": label} if session not in apps.held:
                user = self._user_for(self._servers[server], request["user"])
                pid, pty = processes.start(request, user, mark_of(self._path, session))
                apps.add(session, Held(label, pid, pty))
                self._send(server, {"pid": pid}, pty)
            case {"op": "list"}:
                self._send(server, {"ids": list(apps.held)})
            case {"op": "take", "id": session} if session in apps.held:
                app = apps.held[session]
                self._send(server, {"label": app.label, "pid": app.pid, **_state(app)}, app.pty)
            case {"op": "adopt", "id": session, "label": label, "pid": pid} if fd is not None:
                # Only the PTY's own leader, so that no server can have a stranger killed.
                if session not in apps.held and pid and pid == processes.session_leader(fd):
                    apps.add(session, Held(label, pid, os.dup(fd), is_child=False))
                self._send(server, _state(apps.held.get(session)))
            case {"op": "end", "id": session, "grace": grace}:
                # A session that this keeper does not hold may be another user's.
                if session in apps.held or _is_trusted(self._servers[server]):
                    apps.end(session, mark_of(self._path, session), float(grace))
                self._send(server, {})
            case {"op": "stop", "grace": grace}:
                self._awaiting_stop.append((server, len(apps.held)))
                for session in list(apps.held):
                    apps.end(session, mark_of(self._path, session), float(grace))
            case _:
                raise ValueError(f"the keeper cannot {request.get('op')} {request.get('id')}")

    def _user_for(self, requester: int, name: str | None) -> pwd.struct_passwd | None:
        """Whom to become; None to stay as is."""
        trusted = _is_trusted(requester)
        if name is None:
            return None if trusted else pwd.getpwuid(requester)
        user = pwd.getpwnam(name)
        if not (trusted or name in self._allowed or user.pw_uid == requester):
            raise PermissionError(f"the keeper was not started with --allow-user {name}")
        return None if user.pw_uid == os.geteuid() else user

    def _announce_exit(self, session: str, status: int | None) -> None:
        for server in list(self._servers):
            self._send(server, {"exited": session, "status": status})

    def _send(self, server: socket.socket, message: Message, fd: int | None = None) -> None:
        try:
            protocol.send(server, message, fd)
        except OSError:
            self._drop(server)

    def _drop(self, server: socket.socket) -> None:
        if self._servers.pop(server, None) is not None:
            self._selector.unregister(server)
            server.close()


def _is_trusted(uid: int) -> bool:
    return uid in (0, os.geteuid())


def _state(app: Held | None) -> Message:
    return {"running": bool(app and app.pidfd is not None), "status": app.status if app else None}
