"""OpenSSH's known_hosts files: the user's, to which new hosts are added, and the system's."""

import contextlib
import os
from pathlib import Path

from termhost.util.ssh_library import asyncssh


def read_known_hosts(paths: list[Path]) -> asyncssh.SSHKnownHosts:
    known = asyncssh.SSHKnownHosts()
    for path in paths:
        for line in _text_of(path).splitlines():
            # ssh skips a line that it cannot make sense of.
            with contextlib.suppress(ValueError):
                known.load(line)
    return known


def add_known_host(path: Path, name: str, key: asyncssh.SSHKey) -> None:
    path.parent.mkdir(mode=0o700, exist_ok=True)
    unfinished = _text_of(path)[-1:] not in ("", "\n")
    with path.open("a") as file:
        file.write("\n" * unfinished + f"{name} {key.export_public_key().decode()}")


def _text_of(path: Path) -> str:
    return path.read_text(errors="replace") if os.access(path, os.R_OK) else ""
