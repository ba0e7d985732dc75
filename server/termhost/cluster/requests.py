"""What one termhost process asks of another, as JSON over a Unix socket or SSH."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, RootModel

from termhost.calls.call import Facts
from termhost.config import Settings
from termhost.errors import TermhostError
from termhost.sessions.outcome import Outcome, Ticket

Reply = dict[str, Any]


class Unreachable(TermhostError):
    """The other process could not be asked."""


class Broken(Unreachable):
    """It was asked, and the line went dead before it answered."""


class _Message(BaseModel):
    model_config = ConfigDict(defer_build=True)


class Visit(_Message):
    op: Literal["visit"] = "visit"
    ticket: Ticket
    facts: Facts
    typed_ahead: str = ""


class Return(_Message):
    """The answer to a `Visit`, with what the visit changed about the line."""

    outcome: Outcome
    term: str | None
    baud: int
    sent: int
    typed_ahead: str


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
    whole_node: bool


class Status(_Message):
    op: Literal["status"] = "status"


class Reload(_Message):
    op: Literal["reload"] = "reload"
    settings: Settings | None = None
    """Given by `serve` to its workers. `serve` itself reads the file."""


class Stop(_Message):
    op: Literal["stop"] = "stop"
    end_sessions: bool


Request = Visit | Start | Kill | Dump | Watchable | Status | Reload | Stop


class _AnyRequest(RootModel[Annotated[Request, Field(discriminator="op")]]):
    model_config = ConfigDict(defer_build=True)


def parse_request(text: str | bytes) -> Request:
    return _AnyRequest.model_validate_json(text).root


def checked(reply: Reply) -> Reply:
    if "error" in reply:
        raise TermhostError(reply["error"])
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
