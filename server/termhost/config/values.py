"""The kinds of value that settings have, and how each is read."""

import os
import re
from encodings.aliases import aliases
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
)

from termhost import names
from termhost.errors import TermhostError

MIN_BAUD, MAX_BAUD = 50, 4_000_000
MAX_SCREEN_SIDE = 1000
DROP_FILES = ("door32.sys", "door.sys", "dorinfo1.def")

_CHARSETS = {"utf_8": "utf-8", "cp437": "cp437", "latin_1": "latin-1", "ascii": "ascii"}


def charset_named(name: str) -> str | None:
    """The charset that `name` is a spelling of, if it is one that termhost speaks."""
    # Not codecs.lookup, which would import and remember whatever a caller names.
    spelling = re.sub(r"[^a-z0-9]+", "_", name.lower()).replace("iso88591", "latin_1")
    return _CHARSETS.get(aliases.get(spelling, spelling))


class Endpoint(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def _endpoint(value: object) -> object:
    if isinstance(value, Endpoint | list):
        return value
    match = re.fullmatch(r"(?:\[(.+)\]|([^:\s]+)):([0-9]{1,5})", str(value))
    if not match or int(match[3]) > 65535:
        raise ValueError('must be a host and a port, such as "127.0.0.1:2222" or "[::]:22"')
    return Endpoint(match[1] or match[2], int(match[3]))


def _size(value: object) -> object:
    if not isinstance(value, str):
        return value
    match = re.fullmatch(r"([0-9]+) *[xX×] *([0-9]+)", value)
    if not match:
        raise ValueError('must be columns and lines, such as "80x24"')
    return int(match[1]), int(match[2])


def _charset(name: str) -> str:
    if charset := charset_named(name):
        return charset
    raise ValueError(f"must be one of {', '.join(_CHARSETS.values())}")


def _menu(path: str) -> str:
    titles = [title.strip() for title in path.split("/")]
    if not (all(titles) and path.isprintable()):
        raise ValueError('must be titles with slashes between, such as "Games/NetHack"')
    return "/".join(titles)


def _key(key: str) -> str:
    if not re.fullmatch("[A-PR-Za-pr-z0-9]", key):
        raise ValueError("must be one letter or digit, other than q")
    return key.lower()


def _drop_file(path: str) -> str:
    if path.rpartition("/")[2].lower() not in DROP_FILES:
        raise ValueError(f"must be one of {', '.join(DROP_FILES)}, with or without a folder")
    return path


def _user(name: str) -> str:
    try:
        return names.account_name(name)
    except TermhostError as error:
        raise ValueError(str(error)) from None


def _not_empty(path: object) -> object:
    if path == "":
        raise ValueError('is empty; write "." for the folder of this file')
    return path


def beside_config(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder") or Path.cwd()
    if "\0" in str(path):
        raise ValueError("cannot hold a NUL")
    try:
        return Path(os.path.normpath(folder / path.expanduser()))
    except RuntimeError:
        raise ValueError("starts at the home of a user who does not exist") from None


Address = Annotated[Endpoint, BeforeValidator(_endpoint)]
CharsetName = Annotated[str, AfterValidator(_charset)]
FilePath = Annotated[Path, BeforeValidator(_not_empty), AfterValidator(beside_config)]
UserName = Annotated[str, AfterValidator(_user)]
Argument = Annotated[str, Field(pattern=r"^[^\x00]*$")]
Count = Annotated[int, Field(gt=0, strict=True)]
Seconds = Annotated[float, Field(gt=0, le=10**9, strict=True)]
Side = Annotated[int, Field(ge=2, le=MAX_SCREEN_SIDE)]
ScreenSize = Annotated[tuple[Side, Side], BeforeValidator(_size)]
"""Columns and lines, as people say them."""
MenuPath = Annotated[str, AfterValidator(_menu)]
DropFile = Annotated[Argument, AfterValidator(_drop_file)]
MenuKey = Annotated[str, AfterValidator(_key)]
Resource = Literal["as", "core", "cpu", "data", "fsize", "nofile", "nproc", "stack"]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True, defer_build=True)
