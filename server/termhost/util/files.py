"""Reading the files people write, and writing private ones whole or not at all."""

import codecs
import os
from pathlib import Path

from termhost.errors import TermhostError, reason

MAX_TEXT_BYTES = 1 << 20

# UTF-32's marks begin like UTF-16's, so they come first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: Path, limit: int) -> bytes:
    """All of `path`. One that has more than `limit` bytes is refused, and not read to its end."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise TermhostError(f"cannot read {path}: {reason(error)}") from None
    if len(data) > limit:
        raise TermhostError(f"{path}: larger than {limit} bytes")
    return data


def read_text(path: Path, errors: str = "strict") -> str:
    """The text of `path`, whatever byte order mark and line endings its editor gave it."""
    return decode_text(read_bytes(path, MAX_TEXT_BYTES), str(path), errors)


def decode_text(data: bytes, source: str, errors: str = "strict") -> str:
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark))
    encoding = next(marked, "utf-8")
    try:
        text = data.decode(encoding, errors)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise TermhostError(
            f"{source}: line {line} is not {encoding.upper()} text; save it as UTF-8"
        ) from None
    if "\0" in text:
        raise TermhostError(
            f"{source}: holds NUL bytes (UTF-16 with no byte order mark?); save it as UTF-8"
        )
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def write_private(path: Path, data: bytes, *, durable: bool = False) -> None:
    """Replace `path` atomically with a file only its owner can read.

    A `durable` file is on the disk when this returns; any other survives a crash of the process.
    """
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        # Not `open`: each of its further system calls makes a thread queue for the interpreter.
        fd = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
        try:
            while data:
                data = data[os.write(fd, data) :]
            if durable:
                os.fsync(fd)
        finally:
            os.close(fd)
        draft.replace(path)
    except OSError:
        draft.unlink(missing_ok=True)
        raise
