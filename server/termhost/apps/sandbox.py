"""The bubblewrap command that confines an app.

It sees the system's programs read-only, its working folder, and the paths its configuration
adds. It has no network, and sees no other process, no other user's folder and none of the
server's secrets.
"""

import os
import pwd
import shutil
import stat
from collections.abc import Iterator, Sequence
from os.path import lexists
from pathlib import Path

from termhost.config import App, Settings
from termhost.errors import TermhostError
from termhost.store.state_dir import StateDir

SYSTEM_FOLDERS = ("/usr", "/etc", "/bin", "/sbin", "/lib", "/lib32", "/lib64")

_ISOLATE = ["--unshare-all", "--cap-drop", "ALL"]
_SCRATCH = ["--proc", "/proc", "--dev", "/dev", "--tmpfs", "/tmp"]
# bwrap shares the app's terminal, and would die of a Ctrl-C that the app means to handle.
_SHIELD = ["/usr/bin/env", "--ignore-signal=HUP,INT,QUIT,TSTP"]
_UNSHIELD = ["/usr/bin/env", "--default-signal"]
# On the way to bwrap, so that the folder is made with the app's rights and not the server's.
_MAKE_FOLDER = ["/bin/sh", "-c", 'mkdir -p -- "$0" && exec "$@"']


def wrap(
    argv: list[str],
    app: App,
    cwd: str,
    settings: Settings,
    programs: Sequence[str] = (),
    shared: Sequence[Path] = (),
) -> list[str]:
    """`programs` are shown to it wherever they are. `shared` is what the server writes for it."""
    bwrap = shutil.which("bwrap")
    if bwrap is None:
        raise TermhostError("sandbox = true needs bwrap: install the bubblewrap package")
    readable = [Path(folder) for folder in SYSTEM_FOLDERS if Path(folder).exists()]
    readable += app.sandbox_read
    for program in map(Path, programs):
        if not any(program.is_relative_to(folder) for folder in readable):
            readable.append(program)
    writable = [*app.sandbox_write, *([Path(cwd)] if app.cwd else [])]

    mounts = {path: ["--ro-bind", str(path)] for path in readable}
    mounts |= {path: ["--bind", str(path)] for path in writable}
    # bwrap follows links, so nothing is mounted from where an app could have put one.
    mounts |= {path: ["--bind-try", str(path)] for path in shared if not _in_reach(path, settings)}
    exposed = dict(_exposed(list(mounts), app, settings))
    mounts |= {place: _cover_for(private) for place, private in exposed.items()}
    # Parents first, so that one user's folder shows through the cover over everyone's.
    options = [word for path in sorted(mounts) for word in (*mounts[path], str(path))]
    missing = [path for path in (*app.sandbox_write, *exposed.values()) if not lexists(path)]
    prelude = [word for path in missing for word in (*_MAKE_FOLDER, str(path))]
    confine = [bwrap, *_ISOLATE, *_SCRATCH, *options, "--chdir", cwd, "--"]
    return [*prelude, *_SHIELD, *confine, *_UNSHIELD, *argv]


def _in_reach(path: Path, settings: Settings) -> bool:
    """Whether `path` is inside a folder that some sandbox may write."""
    apps = settings.config.apps.values()
    roots = [root for app in apps for root in (app.users_folder or app.cwd, *app.sandbox_write)]
    return any(root in path.parents for root in roots)


def _exposed(mounts: list[Path], app: App, settings: Settings) -> Iterator[tuple[Path, Path]]:
    """Each place in the sandbox where `mounts` would show something private, and what that is."""
    secrets = {path.resolve() for path in _secrets(settings) if path and lexists(path)}
    # Also one that is still to be made. Those of other Unix users are closed by their mode.
    homes = {
        other.users_folder.resolve()
        for other in settings.config.apps.values()
        if other.users_folder and other.run_as == app.run_as
    }
    for mount in mounts:
        source = mount.resolve()
        # To mount the folder of all users by its own name is to ask for it.
        for private in secrets | (homes - {source}):
            if private.is_relative_to(source):
                hidden = _outermost_closed(source, private, app)
                yield mount / hidden.relative_to(source), hidden


def _cover_for(private: Path) -> list[str]:
    is_file = lexists(private) and not private.is_dir()
    return ["--ro-bind", os.devnull] if is_file else ["--tmpfs"]


def _secrets(settings: Settings) -> Iterator[Path | None]:
    config = settings.config
    yield from (settings.file, config.state_dir, config.keeper_socket)
    # The owner's password is there, and it may be where the host keys came from.
    yield StateDir.default().path
    yield config.cluster.secret_file if config.cluster else None
    yield from (listener.tls_key or listener.tls_certificate for listener in config.listen)


def _outermost_closed(source: Path, private: Path, app: App) -> Path:
    """bwrap has only the app's rights, so it cannot mount inside a folder the app cannot enter."""
    if app.run_as:
        account = pwd.getpwnam(app.run_as)
        for folder in filter(lexists, reversed(private.parents)):
            if source in folder.parents and not _can_enter(account, folder.stat()):
                return folder
    return private


def _can_enter(account: pwd.struct_passwd, folder: os.stat_result) -> bool:
    if folder.st_uid == account.pw_uid:
        return bool(folder.st_mode & stat.S_IXUSR)
    is_member = folder.st_gid in os.getgrouplist(account.pw_name, account.pw_gid)
    return bool(folder.st_mode & (stat.S_IXGRP if is_member else stat.S_IXOTH))
