"""The errors that more than one part of the server knows."""


class TermhostError(Exception):
    """A failure whose message names the cause in one line, fit to show as it is."""


class SnapshotError(Exception):
    """The emulator's state cannot be saved, or cannot be read back."""


def reason(error: BaseException) -> str:
    """The cause of `error` as one line, without Python's `[Errno 2]` decoration."""
    text = error.strerror if isinstance(error, OSError) and error.strerror else str(error)
    return " ".join(text.split()) or type(error).__name__
