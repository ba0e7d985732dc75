"""OpenSSH's known_hosts files, and its lists of revoked keys.

asyncssh's reader is not used, since it matches more widely than ssh: by address as well as by
name, and by the name without its port.
"""

import base64
import contextlib
import hmac
import os
import re
import secrets
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from termhost.client.ssh_config import matches
from termhost.errors import TermhostError, reason
from termhost.util.ssh_library import HostKey, asyncssh

AUTHORITY, REVOKED = "@cert-authority", "@revoked"

_ENTRY = re.compile(rf"[ \t]*(?:({AUTHORITY}|{REVOKED})[ \t]+)?([^#@\s]\S*)[ \t]+(.*)", re.ASCII)
_KRL_MAGIC = b"SSHKRL\n\0"


@dataclass(frozen=True)
class Entry:
    """One line of a known_hosts file."""

    marker: str | None
    key: asyncssh.SSHKey
    source: str
    line: int


def entries_for(name: str, text: str, source: str) -> Iterator[Entry]:
    """As ssh does, this skips a line that makes no sense."""
    for number, line in enumerate(text.split("\n"), 1):
        with contextlib.suppress(ValueError):
            if (entry := _ENTRY.match(line)) and _is_named(name, entry[2]):
                yield Entry(entry[1], _public_key(entry[3]), source, number)


def text_of(path: Path) -> str:
    try:
        return path.read_bytes().decode(errors="replace")
    except OSError:
        return ""


def add_known_host(path: Path, name: str, key: asyncssh.SSHKey, hashed: bool) -> None:
    path.parent.mkdir(mode=0o700, exist_ok=True)
    unfinished = text_of(path)[-1:] not in ("", "\n")
    name = _hash(name, secrets.token_bytes(20)) if hashed else name
    with path.open("a") as file:
        file.write("\n" * unfinished + f"{name} {key.export_public_key().decode()}")


def is_revoked(host_key: HostKey, path: Path) -> bool:
    """`path` is a list of public keys, or a key revocation list made by ssh-keygen."""
    try:
        data = path.read_bytes()
        if data.startswith(_KRL_MAGIC):
            return _is_in_krl(host_key, path)
        lines = map(str.strip, os.fsdecode(data).split("\n"))
        listed = [_public_key(line) for line in lines if line and not line.startswith("#")]
    except (OSError, ValueError) as error:
        raise TermhostError(f"cannot use RevokedHostKeys {path}: {reason(error)}") from None
    return host_key.key in listed or host_key.authority in listed


def _is_in_krl(host_key: HostKey, path: Path) -> bool:
    command = ["ssh-keygen", "-Qf", str(path), "/dev/stdin"]
    try:
        result = subprocess.run(command, input=host_key.line, capture_output=True, check=False)
    except FileNotFoundError:
        raise ValueError("a list in this format needs ssh-keygen to be installed") from None
    if result.returncode not in (0, 1):
        raise ValueError(result.stderr.decode(errors="replace"))
    return result.returncode == 1


def _public_key(text: str) -> asyncssh.SSHKey:
    """Without its comment, which may be in any encoding."""
    fields = " ".join(text.split()[:2]).encode("ascii", "replace")
    try:
        return asyncssh.import_public_key(fields)
    except asyncssh.KeyImportError:
        return asyncssh.import_certificate(fields).key


def _is_named(name: str, names: str) -> bool:
    if names.startswith("|1|"):
        return names == _hash(name, base64.b64decode(names.split("|")[2]))
    return matches(name, names.lower().split(","))


def _hash(name: str, salt: bytes) -> str:
    parts = salt, hmac.digest(salt, name.encode(), "sha1")
    return "|1|" + "|".join(base64.b64encode(part).decode() for part in parts)
