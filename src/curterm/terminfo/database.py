"""Finding entries by name: in the places that ncurses searches, then among those we ship.

Names may come from the network. One is only ever a single, plain component of a path, and
nothing is remembered about names: the cache is keyed by what the files hold.
"""

import base64
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from curterm.errors import SetupError
from curterm.terminfo.compiled import MAX_ENTRY_BYTES, parse_compiled
from curterm.terminfo.entry import Entry
from curterm.terminfo.source import shipped_entries

SYSTEM_DIRECTORIES = (
    "/etc/terminfo",
    "/lib/terminfo",
    "/usr/share/terminfo",
    "/usr/lib/terminfo",
    "/usr/local/share/terminfo",
)
MAX_CACHED_ENTRIES = 256

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9+._-]{0,127}")
_parse_cached = lru_cache(maxsize=MAX_CACHED_ENTRIES)(parse_compiled)


def load_entry(name: str) -> Entry:
    """The description of a terminal type. Its aliases give the same object."""
    if not _NAME.fullmatch(name):
        raise SetupError(f"{name[:40]!a} is not the name of a terminal type")
    if (entry := _inline_entry()) and name in entry.names:
        return entry
    directories = _directories()
    for directory in directories:
        # Hexadecimal folders are for file systems that ignore case.
        for folder in (name[0], f"{ord(name[0]):02x}"):
            if entry := _read_entry(directory / folder / name):
                return entry
    if entry := shipped_entries().get(name):
        return entry
    if not directories:
        raise SetupError(f"no terminfo database was found to look up {name!r} in", errret=-1)
    raise SetupError(f"unknown terminal type {name!r}")


def entry_names() -> list[str]:
    """Every name that `load_entry` can find, aliases included, in order."""
    found = (path.name for directory in _directories() for path in _entry_files(directory))
    return sorted({*filter(_NAME.fullmatch, found), *shipped_entries()})


def _inline_entry() -> Entry | None:
    """$TERMINFO may be a compiled entry itself, as `infocmp -0 -Q` prints it."""
    form, _, text = os.environ.get("TERMINFO", "").partition(":")
    if form not in ("b64", "hex"):
        return None
    try:
        data = bytes.fromhex(text) if form == "hex" else base64.urlsafe_b64decode(text + "==")
        return _parse_cached(data)
    except (ValueError, SetupError):
        return None  # It may be meant for another type, and must not keep that from being found.


def _directories() -> list[Path]:
    home = os.environ.get("HOME")
    places = [os.environ.get("TERMINFO"), home and f"{home}/.terminfo"]
    if listed := os.environ.get("TERMINFO_DIRS"):
        for place in listed.split(":"):
            places += [place] if place else SYSTEM_DIRECTORIES
    places += SYSTEM_DIRECTORIES
    # Unlike Path.is_dir, os.path.isdir takes a folder that we may not enter for a missing one.
    return [Path(p) for p in dict.fromkeys(places) if p and os.path.isdir(p)]  # noqa: PTH112


def _entry_files(directory: Path) -> Iterator[Path]:
    for pattern in ("?/*", "[0-7][0-9a-f]/*"):
        with suppress(OSError):
            yield from directory.glob(pattern)


def _read_entry(path: Path) -> Entry | None:
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            data = file.read(MAX_ENTRY_BYTES + 1)
    except PermissionError:
        return None
    except OSError as error:
        raise SetupError(f"cannot read the terminfo entry {path}: {error.strerror}") from error
    try:
        return _parse_cached(data)
    except SetupError as error:
        raise SetupError(f"the terminfo entry {path} is damaged: {error}") from None
