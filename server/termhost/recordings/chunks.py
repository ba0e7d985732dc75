"""A recording of any format, as one stream of timed chunks of UTF-8."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from curterm import Size
from termhost.errors import TermhostError

SAMPLE_BYTES, SAMPLE_CHUNKS = 256 << 10, 2000
ENOUGH_EVIDENCE = 2000
"""Bytes beyond ASCII."""

_ASCII = bytes(range(128))


class Chunk(NamedTuple):
    time: float
    """Seconds from the start. They never fall."""
    output: bytes = b""
    size: Size | None = None


class CutRecording(TermhostError):
    """Raised after the last frame that could be read."""


@dataclass
class Recording:
    start: float
    size: Size | None
    chunks: Iterator[Chunk]


def in_utf8(chunks: Iterator[Chunk], encoding: str | None) -> Iterator[Chunk]:
    """With no `encoding`, it is UTF-8 or CP437.

    No single byte tells: C4 BF is a wall and a corner in CP437, and a letter in UTF-8. A stretch of
    output does, so one guess is made for the whole file, from where it first leaves ASCII.
    """
    damage = None
    if encoding is None:
        sample = []
        for chunk in chunks:
            if not chunk.output.isascii():
                sample.append(chunk)
                break
            yield chunk
        try:
            _extend(sample, chunks)
        except CutRecording as error:
            damage = error
        encoding, chunks = _guess(b"".join(each.output for each in sample)), chain(sample, chunks)
    for chunk in chunks:
        if encoding == "utf-8":
            yield chunk
        else:
            yield chunk._replace(output=chunk.output.decode(encoding, "replace").encode())
    if damage:
        raise damage


def _extend(sample: list[Chunk], chunks: Iterator[Chunk]) -> None:
    length = evidence = 0
    for chunk in chunks:
        sample.append(chunk)
        length += len(chunk.output)
        evidence += len(chunk.output.translate(None, _ASCII))
        if length > SAMPLE_BYTES or len(sample) > SAMPLE_CHUNKS or evidence > ENOUGH_EVIDENCE:
            return


def _guess(sample: bytes) -> str:
    """CP437 if most of what is beyond ASCII is not UTF-8. The last character may be unfinished."""
    text, used = codecs.utf_8_decode(sample, "ignore", False)
    invalid = used - len(text.encode())
    return "cp437" if 2 * invalid > len(sample.translate(None, _ASCII)) else "utf-8"
