"""Telnet's commands and option changes, as RFC 854, 885 and 1143 have them."""

import asyncio
import socket

import pytest

from termhost.frontends.telnet.options import TelnetOptions
from tests.server.frontends.test_arbitrary_bytes import Sink
from tests.support.apps import key_logger
from tests.support.telnet import DO, DONT, ECHO, IAC, NAWS, SGA, WILL, WONT, TelnetCaller

EOR, LINEMODE = b"\x19", b"\x22"
END_OF_RECORD, DM, IP, AYT, EC, EL, GA = (
    IAC + bytes([code]) for code in (239, 242, 244, 246, 247, 248, 249)
)


def after(*commands):
    """The answer to each command, after the opening offers, and what then marks a prompt."""

    async def negotiate():
        sink, answers = Sink(), []
        options = TelnetOptions(sink, lambda **claims: None, 100)
        options.open()
        for command in commands:
            sink.written = b""
            options.typing_in(IAC + command)
            answers.append(sink.written.removeprefix(IAC))
        return answers, options.prompt_mark

    return asyncio.run(negotiate())


@pytest.mark.parametrize(
    ("option", "asked", "answered"),
    [
        (ECHO, [DO, DO, DONT, DONT, DO, DO], [None, None, WONT, None, WILL, None]),
        (ECHO, [DONT, DONT, DO], [None, None, WILL]),
        (NAWS, [WILL, WILL, WONT, WONT, WILL, WILL], [None, None, DONT, None, DO, None]),
        (NAWS, [WONT, WONT, WILL], [None, None, DO]),
        (LINEMODE, [WILL, WILL, WONT, DO, DO, DONT], [DONT, DONT, None, WONT, WONT, None]),
    ],
)
def test_a_request_for_a_change_gets_one_answer_and_nothing_else_gets_any(option, asked, answered):
    answers, _ = after(*(verb + option for verb in asked))
    assert answers == [verb + option if verb else b"" for verb in answered]


@pytest.mark.parametrize(
    ("commands", "mark"),
    [
        ([], b""),
        ([DO + SGA], b""),
        ([DONT + SGA], GA),
        ([DONT + SGA, DONT + EOR], GA),
        ([DONT + SGA, DO + EOR], END_OF_RECORD),
        ([DONT + SGA, DO + SGA], b""),
    ],
)
def test_prompts_are_marked_only_for_a_client_that_asks(commands, mark):
    assert after(*commands)[1] == mark


def test_commands_reach_the_app_as_keys_or_not_at_all(serve):
    host = serve(apps={"keys": key_logger()}, listen=[{"protocol": "telnet", "login": False}])
    caller = host.keep(TelnetCaller(host.port("telnet"))).expect("typed:")
    caller.type(b"a" + EC + EL)
    caller.expect(r"typed:a\x7f\x15")

    # In a Synch, BSD's client makes the IAC urgent, and PuTTY the DM.
    caller.socket.send(b"dropped" + IP + IAC, socket.MSG_OOB)
    caller.type(DM[1:] + b"b")
    caller.expect(r"typed:a\x7f\x15\x03b")
    caller.socket.send(b"dropped" + DM, socket.MSG_OOB)
    caller.type(b"c")
    caller.expect(r"typed:a\x7f\x15\x03bc").type(AYT)
    caller.expect("[Yes]")
