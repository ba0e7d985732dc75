"""What is wrong with an installation, or risky about it, short of running it."""

import contextlib
import ipaddress
import os
import pwd
import stat
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from curterm import entry_names
from termhost.apps import sandbox
from termhost.apps.importing import find_function
from termhost.apps.launch import APP_TERM, find_program, system_account
from termhost.auth.key_files import read_authorities
from termhost.calls.terminal_types import resolve
from termhost.cluster.secret import ClusterSecret
from termhost.config import App, Endpoint, Listener, Settings
from termhost.config.file import read_banner, suggestion
from termhost.errors import TermhostError, reason
from termhost.frontends.sockets import tls_context
from termhost.frontends.web.files import NO_XTERM, has_xterm
from termhost.store.engines import check_sqlite_version, parse_url
from termhost.store.state_dir import StateDir

SANDBOX_TRIAL_SECONDS = 10


@dataclass
class Findings:
    errors: list[str] = field(default_factory=list)
    """No server starts with one of these."""
    failures: list[str] = field(default_factory=list)
    """The server can start, but something will not work or is not private."""
    warnings: list[str] = field(default_factory=list)


def examine(settings: Settings) -> Findings:
    config, found = settings.config, Findings()
    if not config.apps:
        found.errors.append("there are no apps: add an [apps.NAME] section with a command")
    for name, app in config.apps.items():
        with _noting(found.errors.append, f"apps.{name}"):
            if app.python:
                find_function(settings, name)
                continue
            _check_app(app)
            with _noting(found.failures.append, f"apps.{name} will not start"):
                _check_isolation(settings, app)
        found.warnings += (f"apps.{name} {risk}" for risk in _risks(app))
    for number, listener in enumerate(config.listen, 1):
        with _noting(found.errors.append, f"listen[{number}]"):
            _check_listener(listener)
        if listener.protocol == "web" and not has_xterm():
            found.failures.append(f"listen[{number}]: {NO_XTERM}")
        if listener.user and listener.allow_from is None and _is_public(listener):
            found.warnings.append(
                f"listen[{number}] makes anyone who can connect {listener.user}. Set allow_from."
            )
    for key in ("registration", "any_name_is_guest", "user_ca"):
        if settings.authenticate and getattr(config.auth, key):
            found.errors.append(f"auth.{key} cannot go with authenticate, which decides on names")
    with _noting(found.errors.append, "auth.user_ca"):
        read_authorities(config.auth.user_ca)
    if config.banner_file:
        with _noting(found.errors.append, "banner_file"):
            read_banner(config.banner_file)
    with _noting(found.errors.append, "database"):
        if config.database:
            parse_url(config.database)
        else:
            check_sqlite_version()
    if config.cluster:
        with _noting(found.errors.append, "cluster.secret_file"):
            ClusterSecret(config.cluster.secret_file)
    if resolve(APP_TERM) != APP_TERM:
        found.failures.append(f"apps need the terminfo entry {APP_TERM}: install ncurses-base")
    found.failures += _permissions(settings)
    return found


@contextlib.contextmanager
def _noting(note: Callable[[str], None], subject: str) -> Iterator[None]:
    try:
        yield
    except TermhostError as error:
        note(f"{subject}: {error}")


def _check_app(app: App) -> None:
    system_account(app)
    for words in filter(None, (app.command, app.before, app.after)):
        find_program(app, words[0])
    # The folder of an app that runs as someone else may be closed to the server.
    if app.cwd and not (app.users_folder or app.run_as or app.cwd.is_dir()):
        raise TermhostError(f"cwd {app.cwd} is not a folder")


def _check_isolation(settings: Settings, app: App) -> None:
    if settings.config.keeper_socket is None and os.geteuid() not in (0, _uid_of(app)):
        raise TermhostError("run_as needs a keeper that runs as root; see keeper_socket")
    if app.sandbox:
        bare = app.model_copy(update={"cwd": None, "sandbox_write": []})
        trial = sandbox.wrap(["/usr/bin/true"], bare, "/", settings)
        # A separate keeper's rights are not this process's, so a trial here would show nothing.
        if settings.config.keeper_socket is None:
            _try_sandbox(trial, _uid_of(app))


def _try_sandbox(command: list[str], uid: int) -> None:
    # Also for root acting as the owner of state_dir, which bwrap takes for a setuid trick.
    user, group = (None, None) if uid == os.getuid() else (uid, os.getegid())
    try:
        result = subprocess.run(
            command,
            capture_output=True,
            text=True,
            timeout=SANDBOX_TRIAL_SECONDS,
            user=user,
            group=group,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise TermhostError(f"no sandbox can be had: {reason(error)}") from None
    if result.returncode:
        raise TermhostError(f"no sandbox can be had: {' '.join(result.stderr.split())}")


def _check_listener(listener: Listener) -> None:
    tls_context(listener)
    if listener.term and not resolve(listener.term):
        nearest = suggestion(listener.term, entry_names())
        raise TermhostError(f"there is no terminfo entry {listener.term!r}{nearest}")


def _uid_of(app: App) -> int:
    with contextlib.suppress(KeyError):
        return pwd.getpwnam(app.run_as or "").pw_uid
    return os.geteuid()


def _risks(app: App) -> Iterator[str]:
    uid = _uid_of(app)
    if uid == 0:
        yield (
            "runs as root: a caller who gets a shell or a file out of it has this whole machine. "
            "Set run_as."
        )
    elif uid == os.geteuid() and not app.sandbox:
        # On loopback too: every account, and every user of this machine, is someone else.
        yield (
            "runs unsandboxed as the server's own user: a caller who gets a "
            "shell or a file out of it has the host keys, the accounts and every session. "
            "Set run_as or sandbox."
        )


def _is_public(listener: Listener) -> bool:
    return bool(listener.proxy_from) or not is_loopback(listener.address)


def is_loopback(address: Endpoint) -> bool:
    try:
        return ipaddress.ip_address(address.host).is_loopback
    except ValueError:
        return address.host == "localhost"


def _permissions(settings: Settings) -> Iterator[str]:
    config, state = settings.config, StateDir(settings.config.state_dir)
    if _others_may(stat.S_IWOTH, settings.file):
        yield "every user of this machine can change this file, and so what runs: chmod o-w it"
    nearest = next(path for path in (state.path, *state.path.parents) if os.path.exists(path))  # noqa: PTH110
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK, effective_ids=True)):
        yield f"state_dir: cannot write in {nearest}"
        return
    secrets: list[Path | None] = [state.database, state.sessions, *state.host_keys()]
    secrets += [state.owner_password]
    secrets += [config.cluster.secret_file if config.cluster else None]
    secrets += [listener.tls_key for listener in config.listen]
    for path in secrets:
        if _others_may(stat.S_IRWXO, path):
            yield f"{path} is open to every user of this machine: chmod o-rwx it"


def _others_may(rights: int, path: Path | None) -> bool:
    try:
        return bool(path and path.stat().st_mode & rights)
    except OSError:
        return False
