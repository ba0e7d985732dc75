"""Keeping a lent call's facts current: a resize, or a late answer from its terminal.

Only changes travel, so that a resize does not undo what the user has chosen in the session's menu.
"""

from collections.abc import Callable

from pydantic import TypeAdapter

from termhost.calls.call import Call, Facts
from termhost.ipc.messages import Amend, Visit

_FACTS = TypeAdapter(Facts)


def report_changes(visit: Visit, call: Call, send: Callable[[Amend], None]) -> None:
    """From now on, `send` each way in which `call` differs from what the other side knows."""
    # The visit has a count of its own, which includes this call's output so far.
    known = vars(visit.facts) | {"received": call.facts.received}

    def report() -> None:
        if changes := {name: now for name, now in vars(call.facts).items() if now != known[name]}:
            known.update(changes)
            send(Amend(changes=changes))

    call.on_change = report
    report()


def amend(call: Call, news: Amend) -> None:
    call.update(**vars(_FACTS.validate_python(vars(call.facts) | news.changes)))
