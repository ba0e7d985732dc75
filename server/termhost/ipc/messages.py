"""What one termhost process asks of another, as JSON over a Unix socket or SSH."""

import secrets
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, RootModel, ValidationError

from curterm.keys import Focus, Key, Mouse, Paste, Text
from termhost.calls.call import Facts
from termhost.config import Settings
from termhost.errors import TermhostError
from termhost.sessions.outcome import Outcome, Ticket
from termhost.store.database import DatabaseUnavailable

Reply = dict[str, Any]
Typing = Paste | Text | Key | Mouse | Focus


class Unreachable(TermhostError):
    """The other process could not be asked."""


class Broken(Unreachable):
    """It was asked, and the line went dead before it answered."""


@dataclass(frozen=True)
class Booking:
    """A ticket, and what tells one call's use of it from another's."""

    ticket: Ticket
    holder: str = field(default_factory=lambda: secrets.token_hex(8))
    rejoining: bool = False
    """The holder was cut off from the session, and must not take it from a later call."""


class _Message(BaseModel):
    model_config = ConfigDict(defer_build=True)


class Visit(_Message):
    op: Literal["visit"] = "visit"
    booking: Booking
    facts: Facts
    typed_ahead: list[Typing]


class Amend(_Message):
    """What the door has learned about the caller since its `Visit` began."""

    op: Literal["amend"] = "amend"
    changes: dict[str, Any]


class Return(_Message):
    """The answer to a `Visit`, with what the visit changed about the line."""

    outcome: Outcome
    new_term: str | None
    baud: int
    sent: int
    typed_ahead: list[Typing]


class Start(_Message):
    op: Literal["start"] = "start"
    owner: str
    app: str
    size: tuple[int, int]
    ends_with_call: bool


class Kill(_Message):
    op: Literal["kill"] = "kill"
    session: str
    cause: str


class Dump(_Message):
    op: Literal["dump"] = "dump"
    session: str


class Watchable(_Message):
    op: Literal["watchable"] = "watchable"
    apps: list[str]
    owner: str | None = None
    whole_node: bool = True


class Status(_Message):
    op: Literal["status"] = "status"


class Reload(_Message):
    op: Literal["reload"] = "reload"
    settings: Settings | None = None
    """Given by `serve` to its workers. `serve` itself reads the file."""


class Stop(_Message):
    op: Literal["stop"] = "stop"
    end_sessions: bool


Request = Visit | Amend | Start | Kill | Dump | Watchable | Status | Reload | Stop


class _AnyRequest(RootModel[Annotated[Request, Field(discriminator="op")]]):
    model_config = ConfigDict(defer_build=True)


def parse_request(text: str | bytes) -> Request:
    try:
        return _AnyRequest.model_validate_json(text).root
    except ValidationError:
        raise TermhostError("The servers do not run the same version of termhost.") from None


# Those that the asking side treats differently from other errors.
_ERRORS = {kind.__name__: kind for kind in (Unreachable, Broken, DatabaseUnavailable)}


def failure(error: TermhostError) -> Reply:
    """The reply that makes `checked` raise `error`."""
    return {"error": str(error), "kind": type(error).__name__}


def checked(reply: Reply) -> Reply:
    if "error" in reply:
        raise _ERRORS.get(reply["kind"], TermhostError)(reply["error"])
    return reply


@dataclass(frozen=True)
class LiveSession:
    """What the lobby shows of a session that can be watched."""

    id: str
    node: str
    owner: str
    app: str
    lines: int
    columns: int
    idle_seconds: float
    watchers: int
