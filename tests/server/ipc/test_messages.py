"""What passes between processes arrives as it was sent."""

import dataclasses
import json
from pathlib import Path

import pytest

from curterm import Size
from curterm.keys import Focus, Key, Modifier, Mouse, Paste, Text
from termhost.calls.call import Call, TerminalInfo
from termhost.config.file import load_config
from termhost.errors import TermhostError
from termhost.ipc.amendments import amend, reporting_changes
from termhost.ipc.messages import (
    Attach,
    Broken,
    Unreachable,
    checked,
    failure,
    parse_request,
)
from termhost.sessions.outcome import AttachRequest
from termhost.store.database import DatabaseUnavailable

REQUEST = AttachRequest("0123456789", "ada", has_lobby=True, holder="ab")
INFO = TerminalInfo(
    "::1", "ssh", "vt100", Size(24, 80), "cp437", speed=1200, baud=9600, received=2**61
)


def test_an_attach_keeps_all_info_and_every_kind_of_key():
    typed = [
        *(Text("é\0\x1b"), Paste("x", True, False), Focus(False)),
        *(Key("up", Modifier.SHIFT | Modifier.CTRL), Key("left", control="\b")),
        Mouse("press", 1, 2, 3),
    ]
    attach = Attach(request=REQUEST, info=INFO, typed_ahead=typed)
    assert parse_request(attach.model_dump_json()) == attach


def known_part(message, known):
    """A released node ignores the keys that it does not know."""
    if not isinstance(known, dict):
        return message
    return {key: known_part(message[key], value) for key, value in known.items()}


def test_an_attach_has_the_shape_that_released_nodes_use():
    ticket = {"session": "0123456789", "user": "ada", "watching": False, "has_lobby": True}
    booking = {"ticket": ticket, "holder": "ab", "rejoining": False}
    attach = Attach(request=REQUEST, info=INFO, typed_ahead=[])
    released = {"op": "visit", "booking": booking, "typed_ahead": []}
    released["facts"] = {
        "address": "::1",
        "protocol": "ssh",
        "term": "vt100",
        "size": [24, 80],
        "charset": "cp437",
        "locale_charset": None,
        "colors": None,
        "speed": 1200,
        "baud": 9600,
        "flow_control": False,
        "print_rate": 80,
        "token": "",
        "received": 2**61,
    }
    assert known_part(json.loads(attach.model_dump_json()), released) == released
    assert parse_request(json.dumps(released)) == attach


def test_only_what_the_frontend_learns_is_amended():
    frontend, told = Call(None, INFO), dataclasses.replace(INFO, received=5)
    session = Call(None, dataclasses.replace(told, term="vt52"))
    frontend.update(speed=300)
    attach = Attach(request=REQUEST, info=told, typed_ahead=[])
    with reporting_changes(
        attach, frontend, lambda news: amend(session, parse_request(news.model_dump_json()))
    ):
        frontend.update(size=(30, 100))
    assert session.info == dataclasses.replace(told, term="vt52", speed=300, size=(30, 100))


@pytest.mark.parametrize("kind", [TermhostError, Unreachable, Broken, DatabaseUnavailable])
def test_an_error_keeps_its_kind(kind):
    with pytest.raises(TermhostError, match=r"^why$") as raised:
        checked(json.loads(json.dumps(failure(kind("why")))))
    assert raised.type is kind


def test_a_request_of_another_version_gets_a_plain_answer():
    with pytest.raises(TermhostError, match="same version"):
        parse_request('{"op": "teleport"}')


def test_the_kubernetes_configuration_is_valid():
    config = load_config(Path(__file__).parents[3] / "deploy" / "kubernetes" / "termhost.toml")
    assert config.cluster.address.host == "POD_NAME.termhost-nodes"
