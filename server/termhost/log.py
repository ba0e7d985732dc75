"""One line per event, as text or JSON.

Values are quoted wherever they are not plain words, so nothing a caller sends can forge a line or
a field. A thread does the writing: a stalled log loses lines instead of stalling the server.
"""

import atexit
import contextlib
import json
import logging
import logging.handlers
import os
import queue
import re
import sys
import threading
import warnings
from collections import Counter
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import NamedTuple

MAX_VALUE_LENGTH = 500
MAX_QUEUED_LINES = 10_000
FINISH_SECONDS = 1

counts: Counter[str] = Counter()
"""How often each event has happened in this process; the metrics are made of it."""

_logger = logging.getLogger("termhost")
_PLAIN_WORD = re.compile(r"[\w.:/@+-]+", re.ASCII)


def info(event: str, **fields: object) -> None:
    _log(logging.INFO, event, fields)


def warning(event: str, **fields: object) -> None:
    _log(logging.WARNING, event, fields)


def failure(event: str, error: BaseException, **fields: object) -> None:
    """Report an exception, with its traceback."""
    _log(logging.ERROR, event, fields, error)


def bug(error: BaseException, **fields: object) -> None:
    """Report a fault of termhost's own."""
    failure("internal-error", error, **fields)


def _log(
    level: int, event: str, fields: dict[str, object], error: BaseException | None = None
) -> None:
    counts[event] += 1
    extra = {"event": event, "fields": fields}
    _logger.log(level, _Message(event, fields), extra=extra, exc_info=error)


class _Message(NamedTuple):
    """What the handlers of a program that embeds the server show, made only if they ask."""

    event: str
    fields: dict[str, object]

    def __str__(self) -> str:
        return _as_text([self.event], _bounded(self.fields))


class LineFormatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        event = getattr(record, "event", None) or record.getMessage()
        head = {"time": time, "level": record.levelname.lower(), "event": event}
        fields = _bounded(getattr(record, "fields", {}))
        if record.exc_info:
            fields["traceback"] = self.formatException(record.exc_info)
        return json.dumps(head | fields) if self._as_json else _as_text(head.values(), fields)


def _bounded(fields: dict[str, object]) -> dict[str, object]:
    return {
        name: value if isinstance(value, int | float) else str(value)[:MAX_VALUE_LENGTH]
        for name, value in fields.items()
        if value is not None
    }


def _as_text(head: Iterable[str], fields: dict[str, object]) -> str:
    return " ".join((*head, *(f"{name}={_quoted(str(value))}" for name, value in fields.items())))


def _quoted(value: str) -> str:
    return value if _PLAIN_WORD.fullmatch(value) else json.dumps(value)


class _DroppingHandler(logging.handlers.QueueHandler):
    queue: queue.Queue[logging.LogRecord]

    def wait_until_written(self) -> None:
        with (done := self.queue.all_tasks_done):
            done.wait_for(lambda: not self.queue.unfinished_tasks, FINISH_SECONDS)

    def enqueue(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(queue.Full):
            super().enqueue(record)


def start(log_format: str, level: str) -> None:
    """Send this process's log to standard error."""
    lines: queue.Queue[logging.LogRecord] = queue.Queue(MAX_QUEUED_LINES)
    handler = _DroppingHandler(lines)
    handler.setFormatter(LineFormatter(as_json=log_format == "json"))
    logging.basicConfig(handlers=[handler], level=logging.ERROR, force=True)
    _logger.setLevel(level.upper())
    # The protocol libraries report every oddity of every scanner.
    for library in ("asyncssh", "telnetlib3"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", module="asyncssh")
    threading.Thread(target=_write, args=[lines], name="log", daemon=True).start()
    atexit.register(flush)


def _write(lines: queue.Queue[logging.LogRecord]) -> None:
    # Not through sys.stderr: a stalled write would hold its lock, which Python needs to exit.
    while True:
        line = f"{lines.get().getMessage()}\n".encode(errors="backslashreplace")
        with contextlib.suppress(OSError):
            while line:
                line = line[os.write(sys.stderr.fileno(), line) :]
        lines.task_done()


def flush() -> None:
    """Wait for the last lines to be written, but not for a log that has stalled."""
    for handler in logging.getLogger().handlers:
        if isinstance(handler, _DroppingHandler):
            handler.wait_until_written()
