"""The bubblewrap command that confines an app.

It sees the system's programs read-only, its working folder, and the paths its configuration
adds. It has no network, and sees no other process and none of the server's secrets.
"""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from termhost.config import App, Settings
from termhost.errors import TermhostError

SYSTEM_FOLDERS = ("/usr", "/etc", "/bin", "/sbin", "/lib", "/lib32", "/lib64")


def wrap(argv: list[str], app: App, cwd: str, settings: Settings) -> list[str]:
    bwrap = shutil.which("bwrap")
    if bwrap is None:
        raise TermhostError("sandbox = true needs bwrap: install the bubblewrap package")
    readable = [Path(folder) for folder in SYSTEM_FOLDERS if Path(folder).exists()]
    readable += app.sandbox_read
    if not any(Path(argv[0]).is_relative_to(folder) for folder in readable):
        readable.append(Path(argv[0]))
    writable = [*app.sandbox_write, *([Path(cwd)] if app.cwd else [])]

    options = ["--unshare-all", "--cap-drop", "ALL"]
    options += ["--proc", "/proc", "--dev", "/dev", "--tmpfs", "/tmp"]
    mounts = dict.fromkeys(readable, "--ro-bind") | dict.fromkeys(writable, "--bind")
    for path in sorted(mounts):
        options += [mounts[path], str(path), str(path)]
    for secret in _secrets(settings):
        options += _cover(secret, list(mounts))
    # bwrap shares the app's terminal, and would die of a Ctrl-C that the app means to handle.
    shield = ["/usr/bin/env", "--ignore-signal=HUP,INT,QUIT,TSTP"]
    unshield = ["/usr/bin/env", "--default-signal"]
    return [*shield, bwrap, *options, "--chdir", cwd, "--", *unshield, *argv]


def _secrets(settings: Settings) -> Iterator[Path]:
    config = settings.config
    keys = (listener.tls_key or listener.tls_certificate for listener in config.listen)
    cluster_secret = config.cluster and config.cluster.secret_file
    for path in (settings.file, cluster_secret, *keys, config.keeper_socket, config.state_dir):
        if path and os.path.lexists(path):
            yield path.resolve()


def _cover(secret: Path, mounts: list[Path]) -> Iterator[str]:
    """Hide `secret` wherever one of `mounts` would show it."""
    for mount in mounts:
        if secret.is_relative_to(mount.resolve()):
            inside = str(mount / secret.relative_to(mount.resolve()))
            yield from ("--tmpfs", inside) if secret.is_dir() else ("--ro-bind", os.devnull, inside)
