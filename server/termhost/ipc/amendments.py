"""Keeping the info of a call that was handed over current: a resize, or a late answer.

Only changes travel, so that a resize does not undo what the user has chosen in the session's menu.
"""

import contextlib
from collections.abc import Callable, Iterator

from pydantic import TypeAdapter

from termhost.calls.call import Call, TerminalInfo
from termhost.ipc.messages import Amend, Attach

_INFO = TypeAdapter(TerminalInfo)


@contextlib.contextmanager
def reporting_changes(attach: Attach, call: Call, send: Callable[[Amend], None]) -> Iterator[None]:
    """Meanwhile, `send` each way in which `call` differs from what the other side knows."""
    # The message has a count of its own, which includes this call's output so far.
    known = vars(attach.info) | {"received": call.info.received}

    def report() -> None:
        if changes := {name: now for name, now in vars(call.info).items() if now != known[name]}:
            known.update(changes)
            send(Amend(changes=changes))

    report()
    call.add_listener(report)
    try:
        yield
    finally:
        call.remove_listener(report)


def amend(call: Call, news: Amend) -> None:
    call.update(**vars(_INFO.validate_python(vars(call.info) | news.changes)))
