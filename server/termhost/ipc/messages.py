"""What one termhost process asks of another, as JSON over a Unix socket or SSH.

Nodes are upgraded one at a time, so the keys, the `op`s and the errors' class names never change.
"""

from dataclasses import asdict, dataclass
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    RootModel,
    ValidationError,
)

from curterm import Focus, Key, Mouse, Paste, Size, Text
from termhost.apps.launch import Origin
from termhost.calls.call import TerminalInfo
from termhost.config import Settings
from termhost.errors import TermhostError
from termhost.sessions.outcome import AttachRequest, Outcome
from termhost.store.database import DatabaseUnavailable

Response = dict[str, Any]
Typing = Paste | Text | Key | Mouse | Focus


class Unreachable(TermhostError):
    """The other process could not be asked."""


class Broken(Unreachable):
    """It was asked, and the connection was lost before it answered."""


def _from_json(value: Any) -> Any:
    return value | value["ticket"] if isinstance(value, dict) and "ticket" in value else value


def _to_json(request: AttachRequest) -> dict[str, Any]:
    """Nodes of every release expect this shape."""
    ticket = asdict(request)
    return {"holder": ticket.pop("holder"), "rejoining": ticket.pop("rejoining"), "ticket": ticket}


class _Message(BaseModel):
    model_config = ConfigDict(defer_build=True, validate_by_name=True, serialize_by_alias=True)


class Attach(_Message):
    """Comes with a call, and is answered when that has left the session."""

    op: Literal["visit"] = "visit"
    request: Annotated[AttachRequest, BeforeValidator(_from_json), PlainSerializer(_to_json)] = (
        Field(validation_alias="booking", serialization_alias="booking")
    )
    info: TerminalInfo = Field(validation_alias="facts", serialization_alias="facts")
    typed_ahead: list[Typing]


class Amend(_Message):
    """What the frontend has learned about the caller since its `Attach` began."""

    op: Literal["amend"] = "amend"
    changes: dict[str, Any]


class AttachResult(_Message):
    """The answer to an `Attach`, with what has changed about the terminal meanwhile."""

    outcome: Outcome
    new_term: str | None
    baud: int
    sent: int
    typed_ahead: list[Typing]


class Start(_Message):
    op: Literal["start"] = "start"
    owner: str
    app: str
    size: Size
    ends_with_call: bool
    origin: Origin = Origin()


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


class Wall(_Message):
    op: Literal["wall"] = "wall"
    text: str
    reach: Literal["cluster", "node", "worker"] = "cluster"


class Status(_Message):
    op: Literal["status"] = "status"


class Reload(_Message):
    op: Literal["reload"] = "reload"
    settings: Settings | None = None
    """Given by `serve` to its workers. `serve` itself reads the file."""


class Stop(_Message):
    op: Literal["stop"] = "stop"
    end_sessions: bool


Request = Attach | Amend | Start | Kill | Dump | Watchable | Wall | Status | Reload | Stop


class _AnyRequest(RootModel[Annotated[Request, Field(discriminator="op")]]):
    model_config = ConfigDict(defer_build=True)


def parse_request(text: str | bytes) -> Request:
    try:
        return _AnyRequest.model_validate_json(text).root
    except ValidationError:
        raise TermhostError("The servers do not run the same version of termhost.") from None


# Those that the asking side treats differently from other errors.
_ERRORS = {kind.__name__: kind for kind in (Unreachable, Broken, DatabaseUnavailable)}


def failure(error: TermhostError) -> Response:
    """The reply that makes `checked` raise `error`."""
    return {"error": str(error), "kind": type(error).__name__}


def checked(reply: Response) -> Response:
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
