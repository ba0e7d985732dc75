"""Where a recording stood at a checkpoint, so that a later server can catch up from there."""

from dataclasses import dataclass


@dataclass(slots=True)
class Bookmark:
    length: int | None = None
    """Of the file. None until the recording has been begun."""
    unfinished: bytes = b""
    """The start of a character whose rest the app had yet to write."""
