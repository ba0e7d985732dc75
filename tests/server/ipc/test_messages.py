"""What passes between processes arrives as it was sent."""

import dataclasses
import json
from pathlib import Path

import pytest

from curterm.keys import Focus, Key, Modifier, Mouse, Paste, Text
from termhost.calls.call import Call, Facts
from termhost.config_file import load_config
from termhost.errors import TermhostError
from termhost.ipc.amendments import amend, report_changes
from termhost.ipc.messages import (
    Booking,
    Broken,
    Unreachable,
    Visit,
    checked,
    failure,
    parse_request,
)
from termhost.sessions.outcome import Ticket
from termhost.store.database import DatabaseUnavailable

BOOKING = Booking(Ticket("0123456789", "ada"))
FACTS = Facts("::1", "ssh", "vt100", (24, 80), "cp437", speed=1200, baud=9600, received=2**61)


def test_a_visit_keeps_every_fact_and_every_kind_of_key():
    typed = [
        *(Text("é\0\x1b"), Paste("x", True, False), Focus(False)),
        *(Key("up", Modifier.SHIFT | Modifier.CTRL), Key("left", control="\b")),
        Mouse("press", 1, 2, 3),
    ]
    visit = Visit(booking=BOOKING, facts=FACTS, typed_ahead=typed)
    assert parse_request(visit.model_dump_json()) == visit


def test_only_what_the_door_learns_is_amended():
    door, told = Call(None, FACTS), dataclasses.replace(FACTS, received=5)
    session = Call(None, dataclasses.replace(told, term="vt52"))
    door.update(speed=300)
    visit = Visit(booking=BOOKING, facts=told, typed_ahead=[])
    report_changes(visit, door, lambda news: amend(session, parse_request(news.model_dump_json())))
    door.update(size=(30, 100))
    assert session.facts == dataclasses.replace(told, term="vt52", speed=300, size=(30, 100))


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
