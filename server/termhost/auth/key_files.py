"""The files of keys that a server trusts: `auth.user_ca`, and its owner's ~/.ssh. These block."""

import contextlib
import stat
from pathlib import Path

from termhost.errors import TermhostError
from termhost.store.public_keys import (
    is_private_key,
    parse_public_keys,
    sift_public_keys,
    stored_form,
)
from termhost.util.files import read_text
from termhost.util.ssh_library import asyncssh


def read_authorities(path: Path | None) -> list[str]:
    if path is None:
        return []
    return parse_public_keys(read_text(path, errors="replace"), str(path), of_authority=True)


def owner_keys(folder: Path) -> tuple[list[str], list[str]]:
    """The keys that stand for the owner of a ~/.ssh, and a note on each line that was left out.

    They are those in authorized_keys, and those whose private half is there. Any other .pub file
    may be a colleague's.
    """
    try:
        keys, notes = _authorized_keys(folder / "authorized_keys")
    except TermhostError as error:
        keys, notes = [], [str(error)]
    for path in sorted(folder.glob("*")):
        with contextlib.suppress(TermhostError, OSError):
            if path.is_file() and is_private_key(text := read_text(path, errors="replace")):
                keys += _public_half(path, text)
    return list(dict.fromkeys(keys)), notes


def _authorized_keys(path: Path) -> tuple[list[str], list[str]]:
    try:
        mode = path.stat().st_mode
    except OSError:
        return [], []
    if mode & stat.S_IWOTH:
        raise TermhostError(f"{path} can be written by anyone")
    return sift_public_keys(read_text(path, errors="replace"), str(path))


def _public_half(path: Path, private: str) -> list[str]:
    try:
        # OpenSSH's format has it in the clear, even under a passphrase.
        return [stored_form(asyncssh.import_public_key(private.encode(errors="replace")))]
    except ValueError:
        beside = path.with_name(f"{path.name}.pub")
        return parse_public_keys(read_text(beside, errors="replace"), str(beside))
