"""Reading other systems' accounts: dgamelaunch's database or file, and /etc/shadow."""

import contextlib
import sqlite3
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from termhost import names
from termhost.errors import TermhostError
from termhost.store import crypt_hashes
from termhost.util.files import decode_text, read_bytes

MAX_FILE_BYTES = 256 << 20
MAX_EMAIL_LENGTH = 254

_SQLITE = b"SQLite format 3\0"
_BANNED, _FIXED_PASSWORD = 2, 4


class Entry(NamedTuple):
    place: str
    """Where in the file it is, for the report."""
    spelling: str
    password_hash: str | None
    email: str = ""
    locked: bool = False
    fixed_password: bool = False

    @property
    def name(self) -> str:
        return self.spelling.lower()


@dataclass
class Batch:
    """What a file holds. No line of the report has a hash in it."""

    entries: dict[str, Entry] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    """On each account that cannot be taken."""
    notes: list[str] = field(default_factory=list)
    _checkable: dict[str, bool] = field(default_factory=dict)

    def add(self, entry: Entry) -> None:
        if problem := self._problem_with(entry):
            self.problems.append(f"{_about(entry)}: {problem}")
            return
        if not _is_storable(entry.email):
            self.note(entry, "its e-mail address is left out: it is too long, or not UTF-8 text")
            entry = entry._replace(email="")
        if entry.password_hash is None:
            self.note(entry, "it has no password, and needs `termhost user passwd` or a key")
        self.entries[entry.name] = entry

    def note(self, entry: Entry, remark: str) -> None:
        self.notes.append(f"{_about(entry)}: {remark}")

    def refuse(self, entry: Entry, problem: str) -> None:
        del self.entries[entry.name]
        self.problems.append(f"{_about(entry)}: {problem}")

    def _problem_with(self, entry: Entry) -> str | None:
        if not (entry.spelling.isascii() and names.is_account_name(entry.name)):
            return names.RULE
        if earlier := self.entries.get(entry.name):
            return f"{earlier.place} has {earlier.spelling}, and names match without case"
        if entry.password_hash is None:
            return None
        if (scheme := crypt_hashes.scheme_of(entry.password_hash)) is None:
            return "its password hash is damaged, of an unknown kind, or too costly to check"
        if not self._checkable.get(scheme):
            self._checkable[scheme] = crypt_hashes.can_check(entry.password_hash)
        return None if self._checkable[scheme] else f"this system cannot check its {scheme} hash"


def read_dgamelaunch(path: Path) -> Batch:
    batch, data = Batch(), read_bytes(path, MAX_FILE_BYTES)
    rows = _rows(path) if data.startswith(_SQLITE) else _dgamelaunch_lines(data, path, batch)
    for place, name, email, password, flags in rows:
        if not (flags or "0").isdecimal():
            batch.problems.append(f"{place}, {name!a:.40}: its flags are not a number")
            continue
        stored, bits = crypt_hashes.DGAMELAUNCH + password if password else None, int(flags or 0)
        batch.add(
            Entry(place, name, stored, email, bool(bits & _BANNED), bool(bits & _FIXED_PASSWORD))
        )
    return batch


def read_shadow(path: Path) -> Batch:
    batch, passed_over = Batch(), 0
    for place, fields in _lines(read_bytes(path, MAX_FILE_BYTES), path):
        if len(fields) != 9 or not all(day.lstrip("-").isdecimal() for day in fields[2:8] if day):
            batch.problems.append(f"{place}: it is not shadow's nine fields, with days in numbers")
            continue
        name, stored, expires = fields[0], fields[1].lstrip("!"), int(fields[7] or -1)
        locked = fields[1].startswith("!") or 0 < expires <= time.time() / 86400
        entry = Entry(place, name, stored, locked=locked)
        if stored in ("", "x") or stored.startswith("*"):
            passed_over += 1
        elif name == "root":
            batch.note(entry, "it is left out, so that no caller can guess at its password")
        else:
            batch.add(entry)
    if passed_over:
        batch.notes.append(f"left out for having no password, as system accounts do: {passed_over}")
    return batch


READERS: dict[str, Callable[[Path], Batch]] = {
    "dgamelaunch": read_dgamelaunch,
    "shadow": read_shadow,
}


def _lines(data: bytes, path: Path) -> Iterator[tuple[str, list[str]]]:
    if data.startswith(_SQLITE):
        raise TermhostError(f"{path} is an SQLite database; try --from dgamelaunch")
    for number, line in enumerate(decode_text(data, str(path), "replace").split("\n"), 1):
        line = line.strip().strip("\x1a\ufeff")
        if line and not line.startswith("#"):
            yield f"line {number}", [each.strip() for each in line.split(":")]


def _dgamelaunch_lines(data: bytes, path: Path, batch: Batch) -> Iterator[tuple[str, ...]]:
    for place, fields in _lines(data, path):
        if len(fields) == 9 and "@" not in fields[1]:
            batch.problems.append(f"{place}: it looks like shadow's; try --from shadow")
        elif len(fields) < 4:
            batch.problems.append(f"{place}: it is not username:email:password:env")
        else:
            yield place, *fields[:3], ""


def _rows(path: Path) -> list[tuple[str, ...]]:
    select = "SELECT id, username, email, password, flags FROM dglusers ORDER BY id"
    try:
        connection = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)
        with contextlib.closing(connection):
            connection.text_factory = bytes
            rows = connection.execute(select).fetchall()
    except sqlite3.Error as error:
        raise TermhostError(f"{path} cannot be read as dgamelaunch's database: {error}") from None
    return [(f"id {_text(row[0])!a:.22}".replace("'", ""), *map(_text, row[1:])) for row in rows]


def _text(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value)


def _is_storable(email: str) -> bool:
    return len(email) <= MAX_EMAIL_LENGTH and email.isprintable() and "\ufffd" not in email


def _about(entry: Entry) -> str:
    return f"{entry.place}, {entry.spelling!a:.40}"
